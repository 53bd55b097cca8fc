"""Setting the direction from two points, and the appointment with the next point."""

import pytest

from tests.control import spec
from tests.control.rig import Train

NOT_SET = "Errore_direzione_SSC"
MISSED = "Errore_appuntamento_SSC"


def neutral(kmh=90, **settings):
    return Train(kmh, direction="neutral", **settings)


@pytest.mark.req("GPI-SyRS-0028", "GPI-SyRS-0042")
@pytest.mark.parametrize("second", spec.TIPS)
def test_every_cell_of_table_2(second):
    for first in spec.TIPS:
        train = neutral(180)
        train.point(5, first, dect_m=20, ddev_m=20)
        train.point(15, second, dect_m=20, ddev_m=20)
        logical = first not in spec.NOT_AFTER[second]
        assert train.directions == ["normal"] * logical, first
        assert train.errors == [NOT_SET] * (not logical and second != "tag"), first


@pytest.mark.req("GPI-SyRS-0028")
@pytest.mark.parametrize(("same_dir", "in_window", "logical"), spec.DIRECTION_TABLE_1)
@pytest.mark.parametrize("dir_bit", [0, 1])
def test_every_row_of_table_1(same_dir, in_window, logical, dir_bit):
    train = neutral()
    train.point(10, "avviso", dect_m=100, dir=dir_bit)
    assert train.directions == []
    second = "protezione" if logical else "avviso"
    train.point(110 if in_window else 50, second, dir=dir_bit if same_dir else 1 - dir_bit)
    if spec.DIRECTION_TABLE_1[same_dir, in_window, logical]:
        assert (train.directions, train.errors, train.brake) == ([("normal", "reverse")[dir_bit]], [], "none")
    else:
        assert (train.directions, train.errors, train.brake) == ([], [NOT_SET], "emergency")


@pytest.mark.req("GPI-SyRS-0027")
@pytest.mark.parametrize(
    ("first", "settings", "opens_m"),
    [
        ({"tip": "avviso", "dect_m": 100}, {}, 100 - 20 - 5),
        ({"tip": "avviso", "dect_m": 600}, {}, 600 - 30 - 5),
        ({"tip": "avviso", "dect_m": 100}, {"toll_percent": 10, "toll_min_m": 0}, 100 - 10 - 5),
        ({"tip": "linea", "dect_m": 100}, {}, 75),
        ({"tip": "pvpl", "dect_m": 100}, {}, 75),
        ({"tip": "protezione", "dect_m": 100, "drall_m": 100}, {}, 75),
        ({"tip": "protezione", "aspect": "R", "dect_m": 100, "ddev_m": 90}, {}, 75),
    ],
    ids=str,
)
def test_on_the_main_route_the_window_opens_at_dapp_less_toll_less_5(first, settings, opens_m):
    for early_m, directions in ((0, ["normal"]), (0.001, [])):
        train = neutral(180, **settings)
        train.point(10, **first)
        train.point(10 + opens_m - early_m, "pvpl")
        assert train.directions == directions


@pytest.mark.req("GPI-SyRS-0027", "CSV&CV-SyRS-0121")
@pytest.mark.parametrize(
    "first",
    [
        {"tip": "protezione", "dect_m": 1000, "drall_m": 500},
        {"tip": "pvpl", "dect_m": 1000, "drall_m": 500},
        {"tip": "protezione", "aspect": "R/V", "ddev_m": 1000},
        {"tip": "partenza_dv", "ddev_m": 1000},
        {"tip": "protezione", "aspect": "R", "dect_m": 1000, "ddev_m": 1000},
        {"tip": "tag", "dect_m": 1000},
    ],
    ids=["D_OB is not D_APP", "PVPL", "diverging", "DV", "undefined", "TAG"],
)
def test_otherwise_the_window_opens_at_once(first):
    train = neutral()
    train.point(10, **first)
    train.point(18, "pvpl", contact_m=2)
    assert train.directions == ["normal"]


@pytest.mark.req("GPI-SyRS-0042")
def test_a_tag_as_the_second_telegram_becomes_the_first():
    train = neutral()
    train.point(10, "avviso", dect_m=1000, dir=0)
    train.point(20, "tag", dir=1)
    assert (train.directions, train.errors) == ([], [])
    train.point(30, "avviso", dir=1)
    assert (train.directions, train.errors) == (["reverse"], [])


@pytest.mark.req("GPI-SyRS-0028")
def test_a_point_that_ends_the_chain_is_no_first_telegram():
    train = neutral()
    train.point(10, "avviso", dect_m=0)
    train.point(20, "avviso", dect_m=20)
    assert (train.directions, train.errors) == ([], [])
    train.point(40, "avviso", dect_m=0)
    train.point(50, "protezione", dect_m=0)
    assert (train.directions, train.errors) == ([], [NOT_SET])


@pytest.mark.req("GPI-SyRS-0028")
def test_a_second_telegram_that_fails_is_the_first_of_the_next_pair():
    train = neutral()
    train.point(10, "avviso", dect_m=20, dir=0)
    train.point(30, "avviso", dect_m=20, dir=1)
    train.point(50, "protezione", dir=1)
    assert (train.directions, train.errors) == (["reverse"], [NOT_SET])


@pytest.mark.req("GPI-SyRS-0058")
@pytest.mark.parametrize(("dir_bit", "name"), [(0, "normal"), (1, "reverse")])
def test_the_point_that_a_cd_packet_announced_sets_the_direction_alone(dir_bit, name):
    train = neutral()
    train.cd(110, 7, 20)
    train.point(20, nid_pi=7, dir=dir_bit)
    assert (train.directions, train.errors) == ([name], [])


@pytest.mark.req("GPI-SyRS-0058")
def test_an_announced_point_does_not_change_a_direction_that_is_set():
    train = Train()
    train.cd(110, 7, 20)
    assert train.point(20, nid_pi=7, dir=1).accepted
    assert train.directions == []


@pytest.mark.req("GPI-SyRS-00xx8")
def test_a_valid_tag_for_the_other_direction_starts_anew():
    """Footnote 5."""
    train = Train()
    train.point(10, "tag", dir=0)
    assert train.directions == []
    train.point(20, "tag", dir=1)
    assert train.directions == ["neutral"]
    train.point(30, "avviso", dir=1)
    assert (train.directions, train.errors) == (["neutral", "reverse"], [])


def test_with_the_direction_set_neither_sequence_nor_window_is_checked():
    train = Train()
    train.point(10, "avviso", dect_m=1000)
    assert train.point(20, "avviso").accepted
    assert train.errors == []


def test_a_change_of_cab_forgets_the_direction_and_the_first_telegram():
    train = Train(kmh=18)
    train.change_cab()
    assert train.directions == ["neutral"]
    train.change_speed(18)
    train.point(10, "avviso", dect_m=20)
    train.change_cab()
    train.change_speed(18)
    train.point(10, "protezione")
    assert (train.directions, train.errors) == (["neutral"], [])


def failed_while_inactive():
    train = neutral(mode="PredSSC_Non_Attivo")
    train.point(10, "avviso", dect_m=20)
    train.point(20, "avviso", dect_m=0)
    return train


@pytest.mark.req("GPI-SyRS-0040", "GPI-SyRS-0041")
def test_a_direction_error_while_inactive_brakes_only_on_activation():
    train = failed_while_inactive()
    assert ([(e.name, e.vital) for e in train.of("error")], train.brake) == ([(NOT_SET, False)], "none")
    train.press("activate")
    assert [(e.name, e.vital) for e in train.of("error")] == [(NOT_SET, False), (NOT_SET, True)]
    assert train.brake == "emergency"
    train.stop()
    train.press("deactivate")
    train.press("activate")
    assert (len(train.errors), train.modes[-1]) == (2, "PredSSC_Attivo")


@pytest.mark.req("GPI-SyRS-0040", "GPI-SyRS-0041")
@pytest.mark.parametrize("tip", spec.TIPS)
def test_a_later_signal_clears_the_pending_error_but_a_tag_linea_or_pvpl_does_not(tip):
    train = failed_while_inactive()
    train.point(30, tip, vdev_kmh=100)
    train.press("activate")
    assert train.brake == ("none" if tip in spec.SIGNAL_TIPS else "emergency")


@pytest.mark.req("GPI-SyRS-0040", "GPI-SyRS-0041")
@pytest.mark.parametrize("mode", ["SSC", "PredSSC_Attivo"])
def test_in_the_other_modes_a_direction_error_brakes_at_once_and_is_not_kept(mode):
    train = neutral(mode=mode)
    train.point(10, "avviso", dect_m=20)
    train.point(20, "avviso")
    assert train.brake == "emergency"
    train.stop()
    train.press("deactivate")
    train.press("activate")
    assert train.errors == [NOT_SET]


@pytest.mark.req("GPI-SyRS-0041")
def test_activation_with_no_error_pending_raises_none():
    train = neutral(mode="PredSSC_Non_Attivo")
    train.press("activate")
    assert (train.modes, train.errors) == (["PredSSC_Attivo"], [])


@pytest.mark.parametrize("direction", ["neutral", "normal"])
@pytest.mark.parametrize(
    ("at_m", "dect_m", "missed_at_m"),
    [(10, 100, 135.5), (9.999, 100, 135), (10, 600, 645.5), (9.999, 600, 645)],
)
def test_a_point_that_has_not_come_by_dapp_plus_toll_plus_5_is_missed(direction, at_m, dect_m, missed_at_m):
    train = Train(direction=direction)
    train.point(at_m, dect_m=dect_m)
    train.run_to(missed_at_m + 10)
    assert [(e.m, e.name, e.vital) for e in train.of("error")] == [(missed_at_m, MISSED, True)]
    assert (train.brake, train.limits.next_pi_at_m) == ("emergency", None)


def test_a_missed_point_leaves_its_target_in_force():
    train = Train()
    train.point(10, "avviso", "G", dect_m=100)
    train.run_to(150)
    assert (train.errors, train.target) == ([MISSED], (0, 110))


def test_a_point_that_is_being_read_is_not_missed():
    train = Train()
    train.point(10, dect_m=100)
    train.point(137, "protezione")
    train.run_to(300)
    assert train.errors == []


@pytest.mark.parametrize(
    ("passer_by", "at_m", "missed_at_m"),
    [
        ({"tip": "tag"}, 110, 135.5),
        ({"dir": 1}, 110, 135.5),
        ({"tip": "tag"}, 136, 141.5),
        ({"dir": 1}, 136, 141.5),
    ],
    ids=str,
)
def test_tags_and_points_for_the_other_direction_neither_keep_nor_break_it(passer_by, at_m, missed_at_m):
    """One that is being read puts the error off until it has been judged."""
    train = Train()
    train.point(10, dect_m=100)
    train.point(at_m, dect_m=1000, **passer_by)
    train.run_to(150)
    assert [e.m for e in train.of("error") if e.vital] == [missed_at_m]


def test_the_end_of_the_chain_makes_no_appointment():
    train = Train()
    train.point(10, dect_m=100)
    train.point(50, "protezione", dect_m=0)
    train.run_to(200)
    assert (train.errors, train.limits.next_pi_at_m) == ([], None)


@pytest.mark.req("GPI-SyRS-0027")
def test_a_window_stays_open_however_far_the_train_runs():
    train = neutral(360)
    train.point(10, "tag")
    train.leap_to(100_100)
    train.point(100_110)
    assert train.directions == ["normal"]
