"""Table 1 of the fixed signals, "Calcolo obiettivo e tetto", and its nineteen notes."""

import pytest

from tests.control import spec
from tests.control.rig import Train

pytestmark = pytest.mark.req("CSV&CV-SyRS-0115")

TRAIN_M = 20
FAR = {"dect_m": 1000, "ddev_m": 900}


def short_train(kmh=180, **settings):
    return Train(kmh, train_length_m=TRAIN_M, **settings)


def ceiling_ends_m(train):
    return train.run_until(lambda: train.ceiling is None)


def shown(train, at_m):
    """The `limits` event, with distances counted from the point."""
    limits = train.limits
    d_app_m, target_m = (None if m is None else m - at_m for m in (limits.next_pi_at_m, limits.target_at_m))
    return limits.route, d_app_m, target_m, limits.target_kmh, limits.ceiling_kmh, limits.v_next_kmh


@pytest.mark.req("CSV&CV-SyRS-0116", "CSV&CV-SyRS-0121", "CSV&CV-SyRS-0001", "CSV&CV-SyRS-0002")
@pytest.mark.parametrize("aspect", spec.ASPECTS)
@pytest.mark.parametrize(
    ("dect", "ddev", "drall", "vdev", "dldev", "v_next"),
    [(1000, 900, 0, 60, 50, None), (800, 1200, 200, 100, 0, 60), (0, 0, 0, 0, 0, None)],
    ids=["plain", "DRALL and V_next", "all neutral"],
)
def test_every_cell_for_every_type_of_signal(aspect, dect, ddev, drall, vdev, dldev, v_next):
    """Notes 1 to 7, 12, 13 and 15."""
    for tip in spec.SIGNAL_TIPS:
        train = short_train(360)
        if v_next:
            train.point(8, "avviso", "Gx/Vx", dect_m=20, contact_m=2)
        fields = {"dect_m": dect, "ddev_m": ddev, "drall_m": drall, "vdev_kmh": vdev, "dldev_m": dldev}
        train.point(20, tip, aspect, **fields)
        expected = spec.table_1(
            aspect,
            tip,
            dect=dect,
            ddev=ddev,
            drall=drall,
            vdev=vdev,
            dldev=dldev,
            train_m=TRAIN_M,
            v_next=v_next,
        )
        assert shown(train, 20) == (*expected[:5], expected.v_next_kmh), tip
        assert train.aspect == aspect
        if expected.ceiling_for_m:
            assert ceiling_ends_m(train) == 20 + expected.ceiling_for_m, tip
        elif expected.ceiling_kmh:
            train.run_to(110)
            assert train.ceiling == expected.ceiling_kmh, tip


@pytest.mark.parametrize(
    ("dect_m", "ddev_m", "drall_m", "d_app_m", "route"),
    [
        (1000, 990, 0, 1000, "main"),
        (1000, 1000, 0, 1000, "undefined"),
        (990, 1000, 0, 1000, "undefined"),
        (1000, 990, 1000, 1000, "main"),
        (1000, 990, 900, 900, "undefined"),
    ],
)
def test_the_route_past_a_rosso(dect_m, ddev_m, drall_m, d_app_m, route):
    train = short_train()
    train.point(10, "protezione", "R", dect_m=dect_m, ddev_m=ddev_m, drall_m=drall_m)
    assert shown(train, 10)[:2] == (route, d_app_m)


@pytest.mark.parametrize("tip", ["partenza_ct", "partenza_dv"])
@pytest.mark.parametrize(("dldev_m", "drall_m", "for_m"), [(50, 100, 50), (150, 100, 100), (0, 100, 100)])
def test_rossos_ceiling_at_a_partenza_holds_over_the_smaller_length_given(tip, dldev_m, drall_m, for_m):
    train = short_train()
    train.point(10, tip, "R", dldev_m=dldev_m, drall_m=drall_m, vdev_kmh=100, **FAR)
    assert train.ceiling == 30
    assert ceiling_ends_m(train) == 10 + for_m


@pytest.mark.parametrize(("at_m", "ends_m"), [(10, 410), (10.001, 411)])
def test_a_diverging_ceiling_holds_for_dldev_and_the_whole_train(at_m, ends_m):
    """Notes 5 and 6."""
    train = Train(180, train_length_m=300)
    train.point(at_m, "partenza_dv", "V", dldev_m=100, vdev_kmh=60, **FAR)
    assert ceiling_ends_m(train) == ends_m


@pytest.mark.parametrize(
    ("announcing", "ceiling"), [("G/V", 30), ("Gx/Vx", 60), ("Gx/Vx alt", 100), ("G", 60)]
)
@pytest.mark.parametrize("between", [None, "linea", "pvpl", "tag"])
def test_the_v_next_in_a_ceiling_is_that_of_the_signal_before(announcing, ceiling, between):
    train = short_train()
    train.point(10, "avviso", announcing, **FAR)
    if between:
        train.point(20, between, **FAR)
    train.point(30, "protezione", "R/G/V", vdev_kmh=60, **FAR)
    assert (train.ceiling, train.limits.v_next_kmh) == (ceiling, 30)


def test_with_a_neutral_dapp_no_target_is_set_and_the_last_one_goes():
    """Note 7."""
    train = short_train()
    train.point(10, "avviso", "G", dect_m=1000)
    train.point(20, "protezione", "G", dect_m=0, ddev_m=500)
    assert (train.aspect, train.target) == ("G", None)


@pytest.mark.parametrize("tip", ["linea", "pvpl"])
@pytest.mark.parametrize("aspect", [aspect for aspect in spec.TABLE_1 if aspect != "R"])
@pytest.mark.parametrize(("signal", "beyond_m"), [("protezione", 600), ("protezione_bacc", 900)])
def test_a_linea_or_pvpl_recalibrates_and_leaves_the_aspect(tip, aspect, signal, beyond_m):
    """Notes 8 to 11 and 14. Its own AS, a Rosso here, is ignored."""
    train = short_train()
    train.point(10, signal, aspect, **FAR)
    train.point(20, tip, "R", dect_m=700, ddev_m=800, drall_m=300)
    row = spec.TABLE_1[aspect]
    target_m = {None: None, "D_OB": 700, "D_OB+": 700 + beyond_m}[row.target]
    assert shown(train, 20)[:4] == ("main", 300 if tip == "pvpl" else 700, target_m, row.target_kmh)
    assert (train.aspect, train.limits.v_next_kmh, train.errors) == (aspect, row.v_next_kmh, [])


def test_a_pvpl_with_no_drall_makes_its_appointment_at_dect():
    """Note 10."""
    train = short_train()
    train.point(10, "pvpl", dect_m=700)
    assert (train.aspect, shown(train, 10)) == (None, ("main", 700, None, None, None, None))


def test_a_linea_with_no_distance_ends_the_chain_and_leaves_the_target():
    train = short_train()
    train.point(10, "avviso", "G", dect_m=1000)
    train.point(20, "linea")
    assert (train.target, train.limits.next_pi_at_m) == ((0, 1010), None)


def test_a_tag_leaves_the_line_equipped_as_it_was():
    """Note 14."""
    train = short_train()
    train.point(10, "avviso_bacc", "Gx", **FAR)
    train.point(20, "tag")
    train.point(30, "linea", dect_m=500)
    assert train.target == (0, 30 + 500 + 900)


def test_drall_as_an_appointment_still_starts_a_slowdown_that_has_a_speed():
    """Note 15."""
    train = short_train(90)
    train.point(10, "protezione", "V", drall_m=100, vrall_kmh=30, **FAR)
    train.cycle()
    assert (train.limits.next_pi_at_m, train.cause) == (110, "slowdown")


@pytest.mark.parametrize("tip", sorted(spec.ROSSO_30_TO_NEXT_POINT - spec.DV | {"partenza_ct"}))
@pytest.mark.parametrize("ending", ["linea", "avviso"])
def test_a_linea_or_a_signal_lifts_rossos_ceiling_at_once_but_a_pvpl_or_tag_does_not(tip, ending):
    """Note 16."""
    train = short_train()
    train.point(10, tip, "R", **FAR)
    train.point(20, "pvpl", **FAR)
    train.point(30, "tag")
    assert train.ceiling == 30
    train.point(40, ending, **FAR)
    assert train.ceiling is None


NOTE_17 = [("protezione", aspect) for aspect in sorted(spec.NOTE_17_ASPECTS)]
NOTE_17 += [(tip, aspect) for tip in sorted(spec.DV) for aspect in ("V", "G", "R")]


@pytest.mark.parametrize(("tip", "aspect"), NOTE_17)
@pytest.mark.parametrize("ending", ["linea", "avviso"])
def test_a_linea_or_a_signal_starts_the_train_length_count_of_a_diverging_ceiling(tip, aspect, ending):
    """Note 17."""
    train = short_train()
    train.point(10, tip, aspect, vdev_kmh=30, dldev_m=500, **FAR)
    train.point(20, "pvpl", **FAR)
    train.point(60, ending, **FAR)
    assert train.ceiling == 30
    assert ceiling_ends_m(train) == 60 + TRAIN_M


def test_a_linea_does_not_start_a_count_again_that_is_running():
    """Note 17."""
    train = Train(180, train_length_m=100)
    train.point(10, "partenza_dv", "V", vdev_kmh=30, dldev_m=50, **FAR)
    train.point(80, "linea", **FAR)
    train.point(100, "linea", **FAR)
    assert ceiling_ends_m(train) == 10 + 50 + 100


def test_the_tail_clears_a_slow_route_before_a_faster_one_holds():
    train = Train(180, train_length_m=100)
    train.point(10, "protezione", "R/V", vdev_kmh=30, **FAR)
    train.point(50, "partenza_dv", "V", vdev_kmh=60, dldev_m=200, **FAR)
    assert train.run_until(lambda: train.ceiling != 30) == 150
    assert train.ceiling == 60
    assert ceiling_ends_m(train) == 350


@pytest.mark.parametrize(("first", "second"), [(30, 60), (60, 30)])
def test_two_routes_under_one_train_hold_the_lower_speed_until_both_are_clear(first, second):
    train = Train(180, train_length_m=100)
    train.point(10, "protezione", "R/V", vdev_kmh=first, **FAR)
    train.point(30, "protezione", "R/V", vdev_kmh=second, **FAR)
    assert train.ceiling == 30
    train.point(50, "linea", **FAR)
    assert (train.run_until(lambda: train.ceiling != 30), train.ceiling) == (150, None)


def test_a_later_route_that_is_nearly_clear_does_not_cut_the_count_of_an_earlier_one():
    train = Train(180, train_length_m=200)
    train.point(10, "protezione", "R/V", vdev_kmh=30, **FAR)
    train.point(30, "partenza_dv", "R", dldev_m=50, **FAR)
    train.point(50, "linea", **FAR)
    assert ceiling_ends_m(train) == 230


@pytest.mark.parametrize("m_contatore", [110, 111, 112, 113])
@pytest.mark.parametrize(
    ("tip", "aspect", "target"),
    [
        ("avviso", "G", (0, 330)),
        ("avviso", "Gx", (0, 930)),
        ("protezione_bacc", "R/Gx", (0, 1230)),
        ("avviso", "Gx/Vx", (60, 330)),
        ("avviso", "V", None),
    ],
)
def test_a_cd_packet_recalibrates_and_leaves_the_aspect(m_contatore, tip, aspect, target):
    """Notes 18 and 19."""
    train = short_train()
    train.point(10, tip, aspect, **FAR)
    train.cd_at(30, m_contatore, 7, 300)
    assert (train.aspect, train.target, train.limits.next_pi_at_m) == (aspect, target, 330)


def test_a_cd_packet_that_says_to_ignore_recalibrates_nothing():
    train = short_train()
    train.point(10, "avviso", "G", **FAR)
    train.cd_at(30, 114, 7, 300)
    assert (train.target, train.limits.next_pi_at_m) == ((0, 1010), 1010)


@pytest.mark.parametrize(
    ("age_us", "behind_m"), [(6000, 0.3), (100_000, 5), (1_900_000, 95), (9_000_000, 100)]
)
def test_a_cd_packets_distance_counts_from_its_balise(age_us, behind_m):
    """An age is taken as two seconds at most, which keeps the product within 31 bits."""
    train = short_train()
    train.point(10, "avviso", "G", **FAR)
    train.cd_at(130, 110, 7, 300, age_us=age_us)
    assert (train.target, train.limits.next_pi_at_m) == ((0, 430 - behind_m), 430 - behind_m)


def test_the_appointment_that_a_cd_packet_makes_is_kept_with_its_own_tolerance():
    train = short_train()
    train.point(10, "avviso", "V", **FAR)
    train.cd_at(30, 110, 7, 50)
    assert train.run_until(lambda: train.errors) == 30 + 50 + 20 + 5 + 1


def test_limits_are_reported_only_when_they_change():
    train = short_train()
    train.point(10, "avviso", "G", dect_m=1000)
    train.point(20, "linea", dect_m=990)
    train.point(30, "linea", dect_m=970)
    train.point(40, "linea", dect_m=970)
    assert [limits.target_at_m for limits in train.of("limits")] == [1010, 1000, 1010]
