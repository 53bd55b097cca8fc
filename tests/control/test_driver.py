"""What the unit asks of the driver: train data, the vigilance pedal, and acknowledging codes."""

import pytest

from ssb import codes, errors, pins, terms
from tests.control import spec
from tests.control.rig import Train

GOODS = (600, 100, 70, 1)
FAR = {"dect_m": 3000, "ddev_m": 3000}


def standing(**settings):
    train = Train(0, on_sight_kmh=160, **settings)
    train.stop()
    return train


def enter(train, *data):
    verdict = train.control.train_data.offer(*data)
    train.control.train_data.mark_shown()
    train.cycle()
    return terms.DATA_VERDICT_NAMES[verdict]


def in_use(train):
    return [
        (e.length_m, e.max_speed_kmh, e.braked_weight_percent, e.brake_position)
        for e in train.of("train_data")
    ]


@pytest.mark.parametrize("confirmed", [False, True], ids=["in Attesa", "on a mission"])
def test_train_data_are_used_only_once_they_are_confirmed(confirmed):
    train = standing(train_data_confirmed=confirmed, train_max_speed_kmh=60)
    before = (train.brake, train.permitted_kmh)
    assert enter(train, *GOODS) == "offered"
    train.wait(5)
    assert (train.brake, train.permitted_kmh, in_use(train)) == (*before, [])
    train.press("confirm_data")
    assert (train.brake, train.permitted_kmh, in_use(train)) == ("none", 100, [(600, 100, 70, "G")])
    assert train.on_sight == "train_data"
    train.press("confirm_data")
    assert train.refusals == [("confirm_data", "no_new_data")]


def test_the_curves_then_follow_the_new_data():
    train = standing()
    enter(train, *GOODS)
    train.press("confirm_data")
    train.change_speed(72)
    train.point(20, "avviso", "G", dect_m=2000)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    model = spec.Brake(train_length_m=600, braked_weight_percent=70, brake_position="G")
    assert spec.on_the_safe_side(2020 - braked_m, model.command_m(72, 0))


def test_so_does_the_ceiling_by_braking_grade():
    train = standing(warning_distance_m=500)
    enter(train, *GOODS)
    train.press("confirm_data")
    model = spec.Brake(train_length_m=600, braked_weight_percent=70, brake_position="G")
    assert model.distance_m(train.permitted_kmh) <= 500 < model.distance_m(train.permitted_kmh + 1.1)


def test_with_no_entry_the_stored_data_are_confirmed():
    train = standing(train_data_confirmed=False, brake_position="G")
    train.press("confirm_data")
    assert in_use(train) == [(200, 300, 105, "G")]


@pytest.mark.parametrize(
    ("index", "lowest", "highest"), [(0, 10, 2000), (1, 10, 300), (2, 30, 250), (3, 0, 1)]
)
def test_each_value_is_checked_and_a_bad_entry_ends_the_one_before(index, lowest, highest):
    train = standing()
    entries = (
        (*GOODS[:index], value, *GOODS[index + 1 :]) for value in (lowest - 1, lowest, highest, highest + 1)
    )
    verdicts = ["refused_range", "offered", "offered", "refused_range"]
    assert [enter(train, *entry) for entry in entries] == verdicts
    train.press("confirm_data")
    assert ([e.verdict for e in train.of("train_data_offer")], in_use(train)) == (verdicts, [])


def test_an_entry_is_refused_on_the_move_and_lapses_when_the_train_moves():
    train = standing()
    enter(train, *GOODS)
    train.change_speed(0.18)
    enter(train, *GOODS)
    train.stop()
    train.press("confirm_data")
    assert [e.verdict for e in train.of("train_data_offer")] == ["offered", "withdrawn", "refused_moving"]
    assert in_use(train) == []


@pytest.mark.parametrize("replaces", [False, True])
def test_an_entry_that_has_not_been_shown_back_cannot_be_confirmed_nor_can_the_old_data(replaces):
    train = standing(train_data_confirmed=False)
    if replaces:
        enter(train, *GOODS)
    train.control.train_data.offer(10, 300, 250, 0)
    train.press("confirm_data")
    assert (train.brake, in_use(train), train.refusals) == (
        "emergency",
        [],
        [("confirm_data", "data_not_shown")],
    )


def test_confirming_new_data_releases_no_brake_and_lifts_no_limit_of_the_line():
    train = Train(54, on_sight_kmh=160)
    train.point(10, "avviso", "G", dect_m=40)
    train.stop()
    enter(train, 10, 300, 250, 0)
    train.press("confirm_data")
    assert (train.brake, train.target, train.permitted_kmh) == ("emergency", (0, 50), 30)


@pytest.mark.parametrize(("length_m", "counted_m"), [(300, 300), (50, 100)])
@pytest.mark.parametrize("linea", [False, True])
def test_a_diverging_ceiling_is_held_for_the_longer_of_the_old_train_and_the_new(length_m, counted_m, linea):
    train = Train(18, train_length_m=100)
    train.point(10, "partenza_dv", "V", vdev_kmh=30, **FAR)
    if linea:
        train.point(20, "linea", **FAR)
    train.stop()
    enter(train, length_m, 160, 105, 0)
    train.press("confirm_data")
    train.change_speed(18)
    assert train.run_until(lambda: train.ceiling is None) == pytest.approx(10.05 + counted_m, abs=0.06)


# Vigilance


def vigilance(train):
    return [(round(event.t, 2), event.state) for event in train.of("vigilance")]


def test_vigilance_is_off_unless_set():
    train = Train()
    train.wait(6)
    assert train.events == []


@pytest.mark.parametrize(("held", "warns_s"), [((), 2.5), (("pedal",), 55)], ids=["let go", "held"])
def test_a_pedal_that_is_not_moved_gives_a_warning_and_2_5_s_later_the_brake_and_the_alarm(held, warns_s):
    train = Train(vigilance=True, held=() if held else ("pedal",))
    train.wait(1)
    train.hold(*held)
    train.wait(warns_s - 0.02)
    assert (train.brake, vigilance(train)) == ("none", [])
    train.cycle()
    assert (train.brake, train.cause) == ("alert", "vigilance")
    train.wait(2.48)
    assert (train.brake, train.outputs & pins.VIGILANCE_REQUEST) == ("alert", 0)
    train.cycle()
    assert (train.brake, train.cause) == ("emergency", "vigilance")
    assert train.outputs & pins.VIGILANCE_REQUEST
    assert [state for _, state in vigilance(train)] == ["warning", "alarm"]


def test_moving_the_pedal_in_the_last_cycle_of_the_warning_ends_it():
    train = Train(vigilance=True, held=["pedal"])
    train.hold()
    train.wait(4.96)
    train.hold("pedal")
    train.wait(50)
    assert (train.commands, [state for _, state in vigilance(train)]) == (
        ["alert", "none"],
        ["warning", "quiet"],
    )


def test_one_stray_sample_is_no_movement_of_the_pedal():
    train = Train(vigilance=True)
    for cycle in range(260):
        train.inputs = pins.PEDAL * (cycle % 10 == 0)
        train.cycle()
    assert train.brake == "emergency"


@pytest.mark.parametrize(("kmh", "brake"), [(4.86, "none"), (5.04, "emergency")])
def test_vigilance_works_above_5_kmh(kmh, brake):
    train = Train(kmh, vigilance=True)
    train.wait(6)
    assert train.brake == brake


def test_the_brake_and_the_alarm_stay_until_rearming_at_a_stand():
    train = Train(18, vigilance=True)
    train.wait(6)
    train.press("pedal", "rearm")
    train.stop()
    assert (train.brake, bool(train.outputs & pins.VIGILANCE_REQUEST)) == ("emergency", True)
    train.rearm()
    train.wait(2)
    assert (train.brake, train.outputs & pins.VIGILANCE_REQUEST, vigilance(train)[-1][1]) == (
        "none",
        0,
        "quiet",
    )


def test_the_warning_does_not_hide_an_emergency_for_speed():
    train = Train(54, vigilance=True, train_max_speed_kmh=60)
    train.wait(3)
    train.change_speed(66)
    assert (train.brake, train.cause) == ("emergency", "train_maximum")


# Acknowledged codes


def on_code(code, kmh=27, **settings):
    train = Train(kmh, **{"rsc": True, "rsc_logic": True, **settings})
    train.rails(code, 0.1)
    return train


FALLING = ["270**", "270*", "270", "180*", "180", "120**", "120*", "120", "75", "AC"]


@pytest.mark.parametrize("first", codes.NAMES)
def test_a_restrictive_change_of_code_awaits_acknowledgement_and_no_other_does(first):
    base = {"infill": "AC", "120+infill": "120"}
    for second in codes.NAMES:
        train = on_code(first)
        train.rails(second, 0.02)
        falls = FALLING.index(base.get(second, second)) > FALLING.index(base.get(first, first))
        awaited = falls and second != "infill" and (first, second) != ("75", "AC")
        assert [(e.awaited, e.code) for e in train.of("acknowledgement")] == [(True, second)] * awaited


@pytest.mark.parametrize(("pressed_s", "causes"), [(3, []), (3.02, ["not_acknowledged"])])
def test_it_must_come_within_3_s(pressed_s, causes):
    train = on_code("270")
    train.rails("180", pressed_s - 0.02)
    train.press("acknowledge")  # it counts in its second cycle
    train.wait(4)
    assert [e.cause for e in train.of("brake")] == causes
    assert [(e.awaited, e.code) for e in train.of("acknowledgement")] == [(True, "180"), (False, "180")]
    train.rearm()
    assert train.brake == "none"


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda t: t.rails("75", 0.08),
        lambda t: t.rails("270", 0.08),
        lambda t: t.hold("acknowledge", "rsc_off"),
    ],
    ids=["a further fall", "the code returns", "RSC is taken out"],
)
def test_nothing_else_gives_more_time_nor_does_a_button_that_was_down_already(meanwhile):
    train = on_code("270")
    train.hold("acknowledge")
    train.rails("180", 1)
    meanwhile(train)
    train.wait(2)
    assert train.cause == "not_acknowledged"


@pytest.mark.parametrize("settings", [{"rsc_logic": False}, {"rsc": False}], ids=str)
def test_nothing_is_asked_unless_it_is_set_and_rsc_is_inserted(settings):
    train = on_code("270", **settings)
    train.rails("75")
    train.rails("AC")
    assert train.commands == []


def test_75_to_ac_is_a_train_trip():
    train = on_code("75")
    train.rails("AC", 0.02)
    assert (train.errors, train.cause, train.on_sight) == (["Train_Trip"], "train_trip", "rosso_passed")


def test_with_supero_rosso_it_is_none_and_the_point_may_still_come():
    train = on_code("75")
    train.press("supero_rosso")
    train.rails("AC")
    assert train.on_sight == "rosso_passed"
    train.point(40, "protezione_bacc", "R")
    assert train.commands == []


@pytest.mark.parametrize(("after_m", "trips"), [(99, []), (101, ["Train_Trip"])])
def test_the_leave_covers_a_code_that_is_lost_just_after_its_rosso(after_m, trips):
    train = on_code("75")
    train.press("supero_rosso")
    train.point(10, "protezione_bacc", "R")
    train.run_to(train.m + after_m)
    train.rails("AC")
    assert train.errors == trips
    train.rails("75", 0.02)
    train.rails("AC", 0.02)
    assert train.errors == [*trips, "Train_Trip"]


def test_after_an_entry_is_refused_the_stored_data_cannot_be_confirmed():
    train = standing(train_data_confirmed=False)
    enter(train, 750, 100, 25, 1)
    train.press("confirm_data")
    assert (train.brake, train.refusals) == ("emergency", [("confirm_data", "data_refused")])
    enter(train, *GOODS)
    train.press("confirm_data")
    assert train.brake == "none"


def test_acknowledging_a_code_leaves_the_errors_on_display():
    train = on_code("270")
    train.control.cab.show_error(errors.POINT_MISSED)
    train.rails("180", 0.1)
    train.press("acknowledge")
    assert "Errore" in train.lamps
