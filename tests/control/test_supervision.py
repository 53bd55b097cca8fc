"""The brake command, Train Trip and Supero Rosso."""

import pytest

from ssb import errors, pins
from ssb.control.logic import Control
from ssb.events import EventLog
from ssb.faults import Condition
from ssb.settings import Settings
from tests.control import spec
from tests.control.rig import Train

FAR = {"dect_m": 1000, "ddev_m": 1000}
MODES = ["SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo"]


def braked():
    train = Train(54, train_max_speed_kmh=40)
    assert (train.brake, train.cause) == ("emergency", "train_maximum")
    return train


@pytest.mark.req("CSV&CV-SyRS-0116")
@pytest.mark.parametrize(("aspect", "target_kmh"), [("G", 0), ("G/V", 30), ("Gx/Vx", 60)])
@pytest.mark.parametrize(("mode", "fr"), list(zip(MODES, (0, 5, 15), strict=True)))
def test_a_target_gives_the_alert_and_three_seconds_later_the_brake(aspect, target_kmh, mode, fr):
    train = Train(90, mode=mode)
    train.point(10, "avviso", aspect, dect_m=2000, fr=fr)
    train.run_until(lambda: train.brake == "emergency")
    alert, emergency = train.of("brake")
    assert spec.on_the_safe_side(2010 - emergency.m, spec.Brake(fr).command_m(90, target_kmh))
    assert (alert.command, alert.m) == ("alert", emergency.m - 75)
    for event in (alert, emergency):
        assert (event.cause, event.error, event.limit_kmh, event.limit_at_m) == (
            "signal_target",
            None,
            target_kmh,
            2010,
        )


@pytest.mark.parametrize(("first_fr", "fr"), [(0, 7), (7, 0)], ids=["steeper", "gentler"])
def test_each_point_but_a_tag_gives_the_gradient_of_every_curve(first_fr, fr):
    train = Train(90)
    train.line_data(10, vrall_kmh=60, drall_m=1000, fr=first_fr)
    train.line_data(30, fr=fr)
    train.point(50, "tag", fr=first_fr)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    assert spec.on_the_safe_side(1010 - braked_m, spec.Brake(fr).command_m(90, 60))


@pytest.mark.req("CSV&CV-SyRS-0116")
@pytest.mark.parametrize(
    ("kmh", "command"), [(63, "none"), (63.18, "alert"), (64.98, "alert"), (65.16, "emergency")]
)
def test_a_signals_ceiling_is_supervised(kmh, command):
    train = Train(kmh)
    train.point(10, "protezione", "R/V", vdev_kmh=60, **FAR)
    train.cycle()
    told = [(e.command, e.cause, e.limit_kmh, e.limit_at_m) for e in train.of("brake")]
    assert told == [(command, "signal_ceiling", 60, None)] * (command != "none")


def test_a_target_that_has_been_reached_is_a_ceiling():
    train = Train(27)
    train.point(10, "avviso", "G/V", dect_m=20)
    train.run_to(31)
    train.change_speed(36)
    brake = train.of("brake")[-1]
    assert (brake.command, brake.cause, brake.limit_at_m) == ("emergency", "signal_target", None)


def test_a_target_far_behind_still_holds():
    train = Train(360)
    train.point(10, "avviso", "G", dect_m=20)
    train.leap_to(101_000)
    assert (train.permitted_kmh, train.target, len(train.of("limits"))) == (30, (0, 30), 2)


def test_the_alert_ends_by_itself_but_not_on_a_flicker_of_the_speed():
    train = Train(63.18, train_max_speed_kmh=60)
    for kmh in (63, 62.82, 63.18, 62.82):
        train.change_speed(kmh)
    assert train.commands == ["alert"]
    train.change_speed(62.64)
    train.change_speed(63)
    assert [(e.command, e.cause, e.limit_kmh) for e in train.of("brake")][1:] == [("none", "cleared", None)]


def test_the_brake_stays_on_until_standstill_and_rearming():
    train = braked()
    train.change_speed(0.18)
    train.press("rearm")
    train.stop()
    train.press("acknowledge", "supero_rosso", "rsc_on", "activate", "deactivate", "confirm_data", "reverse")
    assert train.commands == ["emergency"]
    train.press("rearm")
    assert (train.brake, train.cause) == ("none", "cleared")


def test_a_rearm_button_that_is_stuck_down_does_not_rearm():
    train = braked()
    train.hold("rearm")
    train.stop()
    train.hold("rearm", "acknowledge")
    assert train.brake == "emergency"


def test_a_vital_error_brakes_and_is_named_and_the_first_cause_stands():
    train = Train()
    train.faults.report(errors.BATTERY_FLAT)
    train.cycle()
    assert train.brake == "none"
    for error in (errors.LATE_CYCLE, errors.ROLL_BACK):
        train.faults.report(error)
        train.cycle()
    [brake] = train.of("brake")
    assert (train.brake, brake.cause, brake.error) == (
        "emergency",
        "vital_error",
        "Errore_ciclo (Scadenza mancata)",
    )
    train.stop()
    train.press("rearm")
    assert train.brake == "none"


def test_nothing_rearms_while_a_vital_fault_stands():
    train = Train(0)
    fault = Condition(train.faults, errors.DEMODULATOR_SILENT)
    fault.set(True)
    train.stop()
    train.press("rearm")
    fault.set(False)
    train.cycle()
    assert train.commands == ["emergency"]
    train.press("rearm")
    assert train.brake == "none"


def test_a_vital_error_in_the_cycle_of_rearming_wins():
    train = braked()
    train.stop()
    train.inputs = pins.REARM
    train.cycle()
    train.faults.report(errors.LATE_CYCLE)
    train.cycle()
    assert (train.commands, train.of("refused")[0].error) == (
        ["emergency"],
        "Errore_ciclo (Scadenza mancata)",
    )


def test_a_refused_rearm_names_the_fault_and_says_if_it_needs_a_restart():
    train = Train(0)
    Condition(train.faults, errors.RADIO_DOWN).set(True)
    Condition(train.faults, errors.SAMPLES_LOST).set(True)
    train.stop()
    train.press("rearm", "activate")
    train.faults.fail(errors.WHEEL_STILL)
    train.faults.fail(errors.EXCEPTION)
    train.press("rearm")
    assert [(e.reason, e.error) for e in train.of("refused")] == [
        ("fault_stands", "Errore_captatori (Campioni persi)"),
        ("wrong_mode", None),
        ("needs_restart", "Errore_odometria (Ruota ferma)"),
    ]


@pytest.mark.parametrize(("rsc", "cycles"), [(False, 10), (True, 125)])
def test_a_unit_starts_braked_until_its_inputs_have_had_time_to_show_a_fault(rsc, cycles):
    train = Train(0, flying_start=False, rsc=rsc)  # its first cycle has no step
    train.cycle(cycles - 2)
    assert (train.brake, train.commands, train.on_sight) == ("emergency", [], "restart")
    train.cycle()
    assert (train.brake, train.permitted_kmh) == ("none", 30)
    train.change_speed(27)
    assert train.commands == ["none"]


def test_a_flying_start_must_be_asked_for():
    control = Control(Settings({"train_data_confirmed": True}), EventLog())
    assert not control.supervisor.outputs & pins.BRAKE_RELEASE and control.on_sight.active


def test_a_unit_that_starts_on_a_moving_train_is_released_only_at_a_stand_by_rearming():
    train = Train(18, flying_start=False)
    train.stop()
    assert (train.commands, train.errors) == (["emergency"], ["Avvio in marcia"])
    train.press("rearm")
    assert train.brake == "none"


def test_confirming_the_train_data_does_not_cut_the_start_up_checks_short():
    train = Train(0, flying_start=False, train_data_confirmed=False, rsc=True)
    train.wait(1)
    train.press("confirm_data")
    train.wait(2)
    assert [e.cause for e in train.of("brake")] == ["train_data_not_confirmed", "starting", "cleared"]


def test_rearming_in_attesa_ends_the_vital_error_and_leaves_the_brake_to_the_train_data():
    train = Train(0, train_data_confirmed=False)
    train.faults.report(errors.WATCHDOG_RESET)
    train.stop()
    train.press("rearm")
    train.press("confirm_data")
    causes = ["train_data_not_confirmed", "vital_error", "train_data_not_confirmed", "cleared"]
    assert [e.cause for e in train.of("brake")] == causes


@pytest.mark.req("CSV&CV-SyRS-0116")
@pytest.mark.parametrize(
    ("kmh", "command"), [(30.24, "none"), (30.42, "alert"), (31.86, "alert"), (32.04, "emergency")]
)
def test_the_release_speed_alerts_at_30_kmh_and_brakes_2_kmh_above(kmh, command):
    train = Train(kmh)
    train.point(10, "avviso", "G", dect_m=20)
    assert train.brake == command


def test_the_ceiling_by_braking_grade_is_the_speed_that_stops_within_the_warning_distance():
    train = Train(90, warning_distance_m=1000)
    for at_m, fr in ((10, 0), (30, 5), (50, 9)):
        train.line_data(at_m, fr=fr)
        model, kmh = spec.Brake(fr), train.permitted_kmh
        assert model.distance_m(kmh) <= 1000 < model.distance_m(kmh + 1.3)
    assert train.commands == []
    train.change_speed(train.permitted_kmh + 6)
    assert (train.brake, train.cause) == ("emergency", "braking_grade")


def test_a_train_that_the_gradient_overcomes_may_still_creep():
    train = Train(0, warning_distance_m=100, braked_weight_percent=30, flying_start=False)
    assert train.permitted_kmh == 5


@pytest.mark.req("CSV&CV-SyRS-0116", "CSV&CV-SyRS-0137")
@pytest.mark.parametrize("mode", MODES)
def test_a_train_that_creeps_up_at_the_release_speed_is_tripped_at_the_rosso(mode):
    train = Train(30.06, mode=mode)
    train.point(10, "avviso", "G", dect_m=50)
    train.run_to(55)
    assert train.commands == []
    train.point(60, "protezione", "R", **FAR)
    assert ([(e.name, e.vital) for e in train.of("error")], train.cause) == (
        [("Train_Trip", True)],
        "train_trip",
    )


@pytest.mark.parametrize("tip", spec.TIPS)
def test_only_a_signal_at_rosso_or_dark_trips(tip):
    for aspect in spec.ASPECTS:
        train = Train(180)
        train.point(10, tip, aspect)
        assert train.errors == ["Train_Trip"] * (tip in spec.SIGNAL_TIPS and aspect in ("R", "dark")), aspect


def test_a_rosso_for_the_other_direction_does_not_trip():
    train = Train()
    train.point(10, "protezione", "R", dir=1)
    assert train.brake == "none"


def test_supero_rosso_passes_one_rosso():
    train = Train(27)
    train.press("supero_rosso")
    for at_m, tip in ((10, "tag"), (20, "linea"), (30, "pvpl")):
        train.point(at_m, tip, "R")
    assert train.lamps == {"Supero_Rosso"}
    train.point(40, "protezione", "R", **FAR)
    assert (train.errors, train.commands, train.lamps, train.ceiling) == ([], [], set(), 30)
    train.point(50, "partenza_ct", "R", **FAR)
    assert train.errors == ["Train_Trip"]


def test_a_signal_at_another_aspect_uses_supero_rosso_up():
    train = Train(27)
    train.press("supero_rosso")
    train.point(10, "protezione", "V")
    train.cycle()
    assert (train.lamps, train.permitted_kmh) == (set(), 300)


@pytest.mark.parametrize(
    ("settings", "kmh", "taken"),
    [
        ({}, 30.42, True),
        ({}, 30.6, False),
        ({"supero_rosso_kmh": 22}, 22.32, True),
        ({"supero_rosso_kmh": 22}, 22.5, False),
    ],
    ids=str,
)
def test_supero_rosso_is_taken_at_up_to_its_speed(settings, kmh, taken):
    train = Train(kmh, **settings)
    train.press("supero_rosso")
    assert (train.lamps, train.commands) == ({"Supero_Rosso"} if taken else set(), [])


def test_supero_rosso_is_a_ceiling():
    train = Train(27)
    train.press("supero_rosso")
    train.change_speed(36)
    assert [(e.command, e.cause, e.limit_kmh) for e in train.of("brake")][-1] == (
        "emergency",
        "supero_rosso",
        30,
    )


@pytest.mark.parametrize(
    ("kmh", "settings", "cycles"),
    [
        (0, {}, 60 * 50),
        (18, {}, 2000),
        (0, {"supero_rosso_s": 2}, 100),
        (0.18, {"supero_rosso_m": 10, "supero_rosso_s": 600}, 10_000),
    ],
    ids=str,
)
def test_supero_rosso_lapses_after_60_s_or_200_m(kmh, settings, cycles):
    train = Train(kmh, **settings)
    train.press("supero_rosso")
    train.cycle(cycles - 4)
    assert (train.lamps, train.permitted_kmh) == ({"Supero_Rosso"}, 30)
    train.cycle()
    assert (train.lamps, train.permitted_kmh) == (set(), 300)
    train.change_speed(27)
    train.point(train.m + 10, "protezione", "R")
    assert train.errors == ["Train_Trip"]


def test_supero_rosso_lapses_by_the_clock_however_late_the_cycles_are():
    train = Train(0)
    train.press("supero_rosso")
    train.elapsed_ms = 200
    train.cycle(300)
    assert train.lamps == set()


def test_a_new_target_is_not_judged_on_the_curve_of_the_one_before():
    train = Train(108)
    train.point(10, "avviso", "G", dect_m=2000)
    train.point(30, "avviso", "Gx/Vx alt", dect_m=500)
    train.cycle(5)
    assert train.commands == []
