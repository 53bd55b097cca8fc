"""When information is lost or doubtful: running on sight, a neutral direction, and a change of direction."""

import pytest

from ssb import errors
from ssb.faults import Condition
from tests.control import spec
from tests.control.rig import Train, info

FAR = {"dect_m": 1000, "ddev_m": 1000}
MISSED = "Errore_appuntamento_SSC"


def miss_a_point(train):
    train.point(10, "avviso", "Gx/Vx alt", dect_m=20)
    train.run_to(60)


def pass_with_leave(aspect):
    return lambda train: (train.press("supero_rosso"), train.point(10, "avviso", aspect))


def lose_reception(train, fault=errors.DEMODULATOR_SILENT):
    deaf = Condition(train.faults, fault)
    deaf.set(True)
    train.wait(1)
    deaf.set(False)


LOSSES = [
    ("missed_point", miss_a_point),
    ("refused_point", lambda train: train.pass_over([10_000], [None])),
    ("refused_point", lambda train: train.pass_over([10_000, 12_000], [info(nid_pi=1), info(nid_pi=2)])),
    ("refused_point", lambda train: train.point(10, contact_m=0.2)),
    ("refused_point", lambda train: train.point(10, 14)),
    ("rosso_passed", lambda train: train.point(10, "avviso", "R")),
    ("rosso_passed", pass_with_leave("R")),
    ("rosso_passed", pass_with_leave("dark")),
    ("reception_lost", lose_reception),
    ("reception_lost", lambda train: lose_reception(train, errors.DEMODULATOR_OVERLOAD)),
    ("change_of_cab", lambda train: (train.change_cab(), train.change_cab())),
]


@pytest.mark.parametrize(("reason", "lose"), LOSSES)
def test_once_the_next_signal_is_unknown_the_ceiling_is_on_sight(reason, lose):
    train = Train(27, on_sight_kmh=40)
    lose(train)
    train.rearm()
    assert (train.on_sight, train.permitted_kmh, train.brake) == (reason, 40, "none")
    train.change_speed(46)
    assert [(e.command, e.cause, e.limit_kmh) for e in train.of("brake")][-2:] == [
        ("alert", "on_sight", 40),
        ("emergency", "on_sight", 40),
    ]


def on_sight(**settings):
    train = Train(27, **settings)
    miss_a_point(train)
    train.rearm(27)
    return train


@pytest.mark.parametrize("tip", spec.TIPS)
def test_only_a_signal_at_a_proceed_aspect_ends_it(tip):
    for aspect in spec.ASPECTS:
        train = on_sight()
        train.point(80, tip, aspect, vlin_kmh=100, **FAR)
        ends = tip in spec.SIGNAL_TIPS and aspect not in ("R", "dark")
        told = [(True, "missed_point"), *[(False, "proceed_aspect")] * ends]
        assert [(e.on, e.reason) for e in train.of("on_sight")] == told, aspect


def test_no_code_cd_packet_infill_or_signal_for_the_other_direction_lifts_it():
    train = on_sight(rsc=True)
    train.point(80, "avviso", "V", dir=1)
    train.rails("270")
    train.rails("75")
    train.cd(113)
    train.rails("infill")
    assert (train.lamps, train.permitted_kmh) == ({"RSC", "Ico_infill_nessun_vincolo"}, 30)


def test_with_the_direction_neutral_only_the_signal_that_sets_it_ends_it():
    train = Train(27)
    train.change_cab()
    train.change_speed(27)
    train.point(10, "avviso", "V", dect_m=20, dir=1)
    assert train.on_sight
    train.point(30, "protezione", "V", dir=1)
    assert (train.on_sight, train.permitted_kmh) == (None, 300)


def test_on_sight_v_next_is_neutral_so_the_next_ceiling_is_vdev():
    train = on_sight(rsc=True)
    assert train.limits.v_next_kmh is None
    train.rails("120*")
    train.point(120, "protezione", "R/Gx/Vx", vdev_kmh=60, **FAR)
    assert (train.ceiling, train.limits.v_next_kmh) == (60, 60)


@pytest.mark.parametrize(("kmh", "dect_m"), [(0, 0), (27, 1000)], ids=["at a stand", "with an appointment"])
def test_lost_reception_is_no_doubt_if_a_missed_point_would_show(kmh, dect_m):
    train = Train(27)
    train.point(10, dect_m=dect_m)
    train.change_speed(kmh)
    lose_reception(train)
    assert train.on_sight is None


def test_errors_that_are_not_vital_leave_no_doubt():
    train = Train()
    train.point(10, "pvpl", contact_m=1)
    train.point(20, 13)
    train.point(30, dir=1)
    assert (len(train.errors), train.on_sight) == (3, None)


@pytest.mark.req("GPI-SyRS-0054")
@pytest.mark.parametrize("telegrams", [[None, None], [info(nid_pi=1), info(nid_pi=2)]])
def test_in_an_ignora_pi_zone_a_garbled_point_is_ignored_too(telegrams):
    train = Train()
    train.cd(114, distance_m=50)
    assert train.pass_over([10_000, 12_000], telegrams).reason == "ignored_by_cd"
    assert (train.errors, train.on_sight) == ([], None)
    train.pass_over([60_000, 62_000], telegrams)
    assert train.brake == "emergency"


# A neutral direction. In this mode a failed sequence does not brake, so only the limits protect the train.


def neutral(kmh=90, **settings):
    return Train(kmh, direction="neutral", mode="PredSSC_Non_Attivo", **settings)


def braked_for(train):
    """The limit that brakes the train, as (km/h, at m)."""
    train.run_until(lambda: train.brake == "emergency")
    brake = train.of("brake")[-1]
    return brake.limit_kmh, brake.limit_at_m


@pytest.mark.parametrize(
    ("second", "target"),
    [
        ({"aspect": "V", "dect_m": 2000}, (0, 1010)),
        ({"aspect": "G", "dect_m": 2000}, (0, 1010)),
        ({"tip": "linea", "dect_m": 2000}, (0, 1010)),
        ({"aspect": "G", "dect_m": 800}, (0, 830)),
        ({"aspect": "Gx/Vx", "dect_m": 600}, (60, 630)),
    ],
    ids=str,
)
@pytest.mark.parametrize("third", [False, True])
def test_with_the_direction_neutral_a_point_can_bring_a_target_nearer_and_never_lift_one(
    second, target, third
):
    train = neutral()
    train.point(10, "avviso", "G", dect_m=1000)
    train.point(30, dir=1, **second)
    if third:
        train.point(50, "avviso", "G", dect_m=3000)
        train.point(70, "avviso", "V", dect_m=3000, dir=1)
    assert braked_for(train) == target


def test_with_the_direction_neutral_a_ceiling_is_not_lifted_until_a_signal_has_the_direction_set():
    train = neutral(18, train_length_m=10)
    train.point(10, "protezione", "R/V", vdev_kmh=60, **FAR)
    train.point(30, "avviso", "V", dir=1, **FAR)
    train.point(50, "tag")
    train.point(70, "linea", **FAR)
    assert (train.directions, train.ceiling, train.permitted_kmh) == (["normal"], None, 60)
    train.point(90, "protezione", "V", **FAR)
    assert train.permitted_kmh == 300


def test_a_ceiling_that_is_retained_brakes_as_the_signals_ceiling():
    train = neutral(54, train_length_m=10)
    train.point(10, "protezione", "R/V", vdev_kmh=60, **FAR)
    train.point(30, "avviso", "V", dir=1, **FAR)
    train.run_to(100)
    train.change_speed(72)
    assert (train.ceiling, train.brake, train.cause) == (None, "emergency", "signal_ceiling")


def test_the_point_that_sets_the_direction_takes_over():
    train = neutral(18)
    train.point(10, "avviso", "G", dect_m=100, dir=1)
    train.point(30, "avviso", "G", dect_m=20)
    train.point(50, "protezione", "V")
    train.run_to(200)
    assert (train.permitted_kmh, train.commands) == (300, [])


@pytest.mark.parametrize(
    ("path", "target"), [("75", (0, 1010)), ("180", (0, 1910)), ("(AC) 120", (30, 1010))]
)
def test_a_code_restricts_at_the_place_that_a_point_in_doubt_replaced(path, target):
    train = neutral(rsc=True)
    train.rails("270")
    train.point(100, "avviso_bacc", "V", dect_m=910)
    train.point(120, "avviso", "V", dect_m=3000, dir=1)
    train.point(140, "avviso", "V", dect_m=3000)
    for code in path.split():
        train.rails(code.strip("()"), 0.5)
    assert braked_for(train) == target


def test_table_2_read_to_the_letter_also_restricts_at_the_place_that_was_replaced():
    train = neutral(rsc=True)
    train.point(100, "avviso_bacc", "V", dect_m=910)
    train.point(120, "avviso", "V", dect_m=3000, dir=1)
    train.rails("270", 0.5)
    train.rails("120", 0.5)
    assert braked_for(train) == (30, 1010)


@pytest.mark.parametrize("direction", [0, 1])
def test_a_v_next_from_a_signal_for_the_other_direction_does_not_raise_vdev(direction):
    for aspect, vdev_kmh in (("Gx/Vx alt", 30), ("G/V", 100)):
        train = neutral(18)
        train.point(10, "avviso", aspect, dir=1 - direction, **FAR)
        train.point(30, "tag", dir=direction)
        train.point(50, "protezione", "R/V", vdev_kmh=vdev_kmh, dir=direction, **FAR)
        assert train.ceiling == 30


def test_with_the_direction_neutral_the_gradient_only_gets_steeper():
    train = neutral()
    train.point(10, "avviso", "G", dect_m=1500, fr=6)
    train.point(30, "avviso", "V", dect_m=3000, fr=0, dir=1)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    assert spec.on_the_safe_side(1510 - braked_m, spec.Brake(6).command_m(90, 0))


def test_after_a_change_of_cab_the_gradient_is_the_steepest_until_the_direction_is_set():
    train = Train(18, on_sight_kmh=160)
    train.change_cab()
    train.change_speed(90)
    train.point(30, "avviso", "G", dect_m=1500, fr=0, dir=1)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    assert spec.on_the_safe_side(1530 - braked_m, spec.Brake(9).command_m(90, 0))


def test_a_change_of_cab_ends_what_was_retained():
    train = neutral(18, on_sight_kmh=160)
    train.point(10, "protezione", "R/G", vdev_kmh=60, ddev_m=100)
    train.point(30, "avviso", "V", dir=1)
    train.change_cab()
    assert train.permitted_kmh == 160


@pytest.mark.parametrize("mode", ["SSC", "PredSSC_Non_Attivo"])
def test_a_direction_error_is_a_doubt_once_it_is_vital(mode):
    train = Train(18, direction="neutral", mode=mode)
    train.point(10, **FAR)
    train.point(30, dir=1, **FAR)
    assert (train.on_sight is None) == (mode != "SSC")
    train.press("activate")
    assert train.on_sight == "direction_error"


@pytest.mark.parametrize("q_dir", [0, 1])
@pytest.mark.parametrize(("distance_m", "target_m"), [(2000, 1010), (500, 600), (0, 1010)])
def test_with_the_direction_neutral_a_cd_packet_for_one_direction_only_restricts(q_dir, distance_m, target_m):
    train = neutral(18)
    train.point(10, "avviso", "G", dect_m=1000)
    train.cd_at(100, 113, 7, distance_m, q_dir=q_dir)
    train.rails("infill")
    assert (train.target, train.lamps) == ((0, target_m), set())
    assert train.point(150, "protezione", "R", nid_pi=8).accepted


def test_such_a_packet_counts_its_distance_from_where_it_was_heard():
    train = neutral(180)
    train.point(10, "avviso", "G", dect_m=3000)
    train.cd_at(100, 113, 7, 2500, q_dir=1, age_us=20_000)  # a metre ago
    assert train.target == (0, 2599)


@pytest.mark.req("GPI-SyRS-0058")
def test_such_a_packet_still_lets_the_point_that_it_names_set_the_direction():
    train = neutral()
    train.cd(110, 7, 20, q_dir=1)
    train.point(20, nid_pi=7, contact_m=1)
    assert train.directions == ["normal"]


# A change of direction on the move (GPI, footnote 5)


def turned(aspect="G", kmh=27, **settings):
    """The signal at 10 m announces a place at 410 m, with TOLL + 5 m of 25 m. Then DIR changes."""
    train = Train(kmh, **settings)
    train.point(10, "avviso", aspect, dect_m=400)
    train.point(30, "tag", dir=1)
    train.point(50, "avviso", "V", dect_m=2000, dir=1, vlin_kmh=155)
    assert train.directions == ["neutral", "reverse"]
    return train


@pytest.mark.parametrize(("aspect", "target"), [("G", (0, 410)), ("G/V", (30, 410))])
def test_a_change_of_direction_lifts_no_target_that_is_still_ahead(aspect, target):
    assert braked_for(turned(aspect, 54)) == target


@pytest.mark.parametrize("aspect", ["G", "Gx", "V"])
@pytest.mark.parametrize(("at_m", "ends"), [(384.9, False), (385.1, True), (434.9, True)])
def test_a_signal_within_toll_of_the_place_that_was_announced_ends_the_doubt(aspect, at_m, ends):
    train = turned(aspect)
    train.point(at_m, "protezione", "V", dir=1)
    train.run_to(500)
    assert train.errors == [MISSED] * (not ends)
    assert train.permitted_kmh == (155 if ends else 30)


def test_if_none_comes_a_point_is_missed_and_the_direction_must_be_found_again():
    train = turned()
    train.point(410, "protezione", "R")
    assert train.run_until(lambda: MISSED in train.errors) == pytest.approx(435.1, abs=0.11)
    assert (train.directions[-1], train.on_sight) == ("neutral", "missed_point")
    train.rearm()
    train.point(500, "avviso", dect_m=20)
    train.point(520, "protezione")
    assert (train.errors.count(MISSED), train.permitted_kmh) == (1, 155)


@pytest.mark.parametrize("tag_m", [395, 415], ids=["just before the place", "just past it"])
def test_a_change_of_direction_within_toll_of_the_announced_place_is_in_doubt_too(tag_m):
    train = Train(27)
    train.point(10, "avviso", "V", dect_m=400, vlin_kmh=60)
    train.point(tag_m, "tag", dir=1)
    train.point(425, "linea", dir=1, dect_m=2000, vlin_kmh=155)
    train.run_to(700)
    assert (train.errors, train.on_sight) == ([MISSED], "missed_point")


def test_a_second_change_of_direction_still_awaits_the_first_place():
    train = turned()
    train.point(70, "tag")
    train.point(90, "avviso", "V", dect_m=2000)
    assert train.run_until(lambda: train.errors) == pytest.approx(435.1, abs=0.11)


def test_a_change_of_direction_does_not_end_running_on_sight_before_it_is_proved():
    train = Train(27)
    train.press("supero_rosso")
    train.point(10, "avviso", "R", dect_m=400)
    train.point(30, "tag", dir=1)
    train.point(50, "avviso", "V", dir=1, **FAR)
    assert train.on_sight


def test_with_no_appointment_a_change_of_direction_awaits_nothing():
    train = Train(27)
    train.point(10, "avviso", "V", vlin_kmh=60)
    train.point(30, "tag", dir=1)
    train.point(50, "avviso", "V", dir=1, vlin_kmh=100)
    train.run_to(300)
    assert (train.errors, train.permitted_kmh) == ([], 100)


def test_a_point_at_the_place_that_leaves_the_direction_neutral_passes_the_doubt_on_to_the_next_place():
    train = Train(27, mode="PredSSC_Non_Attivo")
    train.point(10, "avviso", "V", dect_m=100)
    train.point(30, "tag", dir=1)
    train.point(110, "protezione", "V", dect_m=100)
    train.point(130, "avviso", "V", dect_m=2000, dir=1)
    assert train.run_until(lambda: MISSED in train.errors) == pytest.approx(235.1, abs=0.11)


@pytest.mark.parametrize("aspect", ["G", "V"])
def test_a_linea_at_the_place_proves_no_change_of_direction(aspect):
    train = turned(aspect)
    train.point(410, "linea", dir=1, dect_m=2000)
    train.run_to(500)
    assert train.errors == [MISSED]


def test_a_change_of_direction_keeps_a_target_whose_appointment_has_ended():
    train = Train(54)
    train.point(10, "avviso", "G", dect_m=1000)
    train.point(20, "linea")
    train.point(30, "tag", dir=1)
    train.point(50, "avviso", "V", dir=1, dect_m=3000)
    assert braked_for(train) == (0, 1010)
    assert train.run_until(lambda: train.errors) == pytest.approx(1010 + 49 + 5, abs=0.4)


@pytest.mark.parametrize("dect_m", [100, 0])
def test_on_sight_with_no_place_to_await_only_the_second_signal_after_a_change_of_direction_ends_it(dect_m):
    train = on_sight()
    train.point(80, "tag", dir=1)
    train.point(100, "avviso", "V", dir=1, dect_m=dect_m)
    assert train.on_sight
    train.point(200, "protezione", "V", dir=1)
    assert not train.on_sight


def test_a_change_of_cab_ends_the_wait_for_a_signal():
    train = turned()
    train.change_cab()
    train.change_speed(27)
    train.run_to(450)
    assert train.errors == []
