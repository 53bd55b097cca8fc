"""Distance and speed from the encoder, and the faults that they show."""

import math

import pytest

from ssb import errors
from ssb.control.odometry import Odometry, cms
from ssb.events import EventLog
from ssb.faults import Condition, Faults
from ssb.settings import Settings
from tests.control.rig import MM_WHEEL, Train, info

JUMP, ROLL_BACK, STILL = "Salto di velocita", "Retrocessione", "Ruota ferma"


class Wheel:
    """Odometry alone. With the default wheel, a count is a millimetre."""

    def __init__(self, count=0, **settings):
        self.log = EventLog()
        self.faults = Faults(self.log)
        self.odometry = Odometry(Settings({**MM_WHEEL, **settings}), self.faults)
        self.count = count
        self.odometry.update(count)

    def turn(self, *counts, ms=20):
        """Returns the steps in mm."""
        steps_mm = []
        for each in counts:
            self.count += each
            self.odometry.update(self.count & 0xFFFF, round(1000 * ms))
            steps_mm.append(self.odometry.step_mm)
        return steps_mm


def test_a_limit_in_cm_per_second_is_rounded_up():
    assert [cms(kmh) for kmh in range(400)] == [-(-kmh * 100_000 // 3600) for kmh in range(400)]


@pytest.mark.parametrize(("diameter_mm", "per_turn"), [(920, 4096), (400, 16384), (1500, 400), (1500, 401)])
@pytest.mark.parametrize("kmh", [-20, 5, 300])
def test_distance_and_speed_follow_the_wheel_across_the_counters_wrap(diameter_mm, per_turn, kmh):
    count_mm = math.pi * diameter_mm / per_turn
    counts = round(kmh / 0.18 / count_mm)
    wheel = Wheel(65_500, wheel_diameter_mm=diameter_mm, encoder_counts_per_turn=per_turn)
    run_mm = sum(wheel.turn(*[counts] * 500))
    rounding_mm = 1 + abs(500 * counts) / 65536 + abs(run_mm) * 2.1e-6  # of a step, a count, and pi
    assert abs(run_mm - 500 * counts * count_mm) <= rounding_mm
    assert wheel.odometry.speed_cms == pytest.approx(abs(counts) * count_mm * 5, abs=2.5)
    assert wheel.faults.standing == 0


def test_speed_is_the_mean_of_the_last_four_cycles_and_is_known_from_the_first_step():
    wheel = Wheel()
    assert (wheel.odometry.speed_cms, wheel.odometry.step_mm, wheel.odometry.standstill) == (0, 0, False)
    speeds_cms = []
    for step_mm in (100, 108, 116, 120, 120, 120, 120):
        wheel.turn(step_mm)
        speeds_cms.append(wheel.odometry.speed_cms)
    assert speeds_cms == [500, 510, 530, 555, 580, 595, 600]


@pytest.mark.parametrize(
    "moved", [[], [1, 0, 0, 0], [0] * 60 + [1, 0, 0, 0]], ids=["at start", "once", "again"]
)
def test_standstill_is_ten_cycles_with_no_speed(moved):
    wheel = Wheel()
    wheel.turn(*moved, *[0] * 9)
    assert not wheel.odometry.standstill
    wheel.turn(0)
    assert wheel.odometry.standstill
    wheel.turn(-1)
    assert not wheel.odometry.standstill


@pytest.mark.parametrize(
    ("step_mm", "change_mm", "trusted"),
    [(0, 14, True), (0, 15, False), (0, -14, True), (0, -15, False), (1000, 45, True), (1000, 46, False)],
)
def test_a_jump_in_speed_is_more_than_12_mm_two_counts_and_3_percent_in_a_cycle(step_mm, change_mm, trusted):
    wheel = Wheel()
    wheel.turn(step_mm, step_mm + change_mm)
    assert wheel.faults.standing == (not trusted)


@pytest.mark.parametrize(("counts", "trusted"), [(2000, True), (2001, False), (-2000, True), (-2001, False)])
def test_a_step_of_more_than_360_kmh_is_not_believed(counts, trusted):
    wheel = Wheel()
    assert wheel.turn(counts) == [counts * trusted]
    assert wheel.faults.standing == (not trusted)


def test_an_encoder_that_sticks_brakes_until_a_reset():
    train = Train()
    train.step_mm = 0
    train.wait(1)
    train.press("rearm")
    assert (train.errors, train.brake) == ([JUMP], "emergency")


@pytest.mark.parametrize(("settings", "allowed_m"), [({}, 2), ({"roll_back_cm": 50}, 0.5)])
def test_rolling_back_too_far_brakes_and_can_be_rearmed(settings, allowed_m):
    train = Train(-0.18, **settings)
    from_m = train.m + 0.001  # the first step has been counted
    assert train.run_until(lambda: train.errors) == pytest.approx(from_m - allowed_m - 0.001)
    assert (train.errors, train.brake) == ([ROLL_BACK], "emergency")
    from_m = train.m
    train.stop()
    train.press("rearm")
    assert train.brake == "none"
    train.change_speed(-0.18)
    assert train.run_until(lambda: train.brake != "none") == pytest.approx(from_m - allowed_m - 0.001)


@pytest.mark.parametrize(("forward_mm", "back_mm"), [(0, 50), (20, 70), (50, 100), (80, 100)])
def test_roll_back_counts_from_the_furthest_point_reached(forward_mm, back_mm):
    wheel = Wheel(roll_back_cm=10)
    wheel.turn(*[-1] * 50, *[1] * forward_mm, *[-1] * back_mm)
    assert not wheel.faults.vital_error
    wheel.turn(-1)
    assert wheel.faults.vital_error


def test_from_the_other_cab_forward_is_the_other_way_and_roll_back_starts_anew():
    wheel = Wheel(roll_back_cm=10)
    wheel.turn(*[-1] * 50)
    wheel.odometry.reverse()
    assert wheel.turn(*[1] * 100) == [-1] * 100
    assert not wheel.faults.vital_error
    assert wheel.turn(1, -3) == [-1, 3]
    assert wheel.faults.vital_error
    wheel.odometry.reverse()
    assert wheel.turn(2) == [2]


@pytest.mark.parametrize("step_mm", [1999, -1999, 2000, -2000])
def test_places_are_reported_to_the_nearest_decimetre_over_kilometres(step_mm):
    wheel = Wheel()
    wheel.turn(*[step_mm] * 1249)
    ran_mm = 1250 * step_mm  # with the cycle before the first count
    aheads_mm = range(0, 200)
    assert [wheel.odometry.along_line_dm(mm) for mm in aheads_mm] == [
        (ran_mm + mm + 50) // 100 for mm in aheads_mm
    ]
    wheel.odometry.reverse()
    assert wheel.odometry.along_line_dm(7000) == (ran_mm - 7000 + 50) // 100


@pytest.mark.parametrize(
    ("km", "step_mm", "reported_km"), [(49_999, 2000, -50_000), (-50_000, -2000, 49_999)]
)
def test_the_reported_place_wraps_at_50000_km(km, step_mm, reported_km):
    wheel = Wheel()
    wheel.odometry.odometer_km = km
    wheel.turn(*[step_mm] * 499)
    assert wheel.odometry.along_line_dm(0) == reported_km * 10_000


@pytest.mark.parametrize(("still_cycles", "faulty"), [(49, False), (50, True), (200, True)])
def test_a_point_that_comes_to_a_train_at_rest_for_a_second_shows_a_dead_encoder(still_cycles, faulty):
    train = Train(0.18)
    train.wait(2)
    train.change_speed(0)  # the speed has been 0 for one cycle, and the point comes in one more
    train.cycle(still_cycles - 2)
    train.stand_over(info())
    train.press("rearm")
    assert (train.errors, train.brake) == (([STILL], "emergency") if faulty else ([], "none"))


@pytest.mark.parametrize(
    ("counts", "error"), [(0, 0), (1, errors.STARTED_MOVING), (-1, errors.STARTED_MOVING)]
)
def test_a_unit_that_must_start_at_rest(counts, error):
    odometry = Odometry(Settings(MM_WHEEL), faults := Faults(log := EventLog()), must_start_at_rest=True)
    for count in (100, 100 + counts, 101 + counts):
        odometry.update(count)
    assert (faults.vital_error, log.written) == (error, abs(counts))


def test_a_train_that_stands_on_a_point_may_lose_it_and_hear_it_again():
    train = Train(0)
    train.stand_over(info(), cycles=100)
    train.wait(5)
    train.stand_over(info())
    train.stand_over(None)  # nor does noise show anything
    assert train.errors == []
    train.stand_over(info(nid_pi=2))
    assert train.errors == [STILL]


@pytest.mark.parametrize("fault", [errors.DEMODULATOR_SILENT, errors.DEMODULATOR_OVERLOAD])
@pytest.mark.parametrize(("cycles_after", "brake"), [(49, "none"), (50, "emergency")])
def test_a_point_that_is_first_heard_as_the_demodulator_returns_is_no_dead_encoder(
    fault, cycles_after, brake
):
    train = Train(0)
    deaf = Condition(train.faults, fault)
    deaf.set(True)
    train.wait(3)
    deaf.set(False)
    train.cycle(cycles_after)
    train.stand_over(info())
    train.press("rearm")
    assert train.brake == brake


@pytest.mark.parametrize("late_ms", [13, 40, 45, 200])
@pytest.mark.parametrize("mm_per_ms", [-5, 25, 90])
def test_a_late_cycle_has_a_longer_step_at_the_same_speed(late_ms, mm_per_ms):
    wheel = Wheel(roll_back_cm=2000)
    for ms in (20, 20, late_ms, 20, late_ms, late_ms, 20, 20, 20, 20):
        assert wheel.turn(mm_per_ms * ms, ms=ms) == [mm_per_ms * ms]
        assert (wheel.odometry.speed_cms, wheel.odometry.pace_mm) == (abs(mm_per_ms) * 100, mm_per_ms * 20)
    assert wheel.faults.standing == 0


@pytest.mark.parametrize(
    ("late_mm", "trusted"), [(0, False), (1116, True), (1118, False), (884, True), (882, False)]
)
def test_a_jump_in_a_late_cycle_is_still_found(late_mm, trusted):
    """From 500 mm a period, the pace may change by 29 mm in each of the two periods."""
    wheel = Wheel()
    wheel.turn(500, 500)
    wheel.turn(late_mm, ms=40)
    assert wheel.faults.standing == (not trusted)


@pytest.mark.parametrize("ms", [80, 200])
def test_a_step_as_long_as_four_cycles_is_its_own_window_for_the_speed(ms):
    wheel = Wheel()
    wheel.turn(100, 100)
    wheel.turn(round(5.5 * ms), ms=ms)
    assert wheel.odometry.speed_cms == 550


def test_a_point_that_only_the_other_cab_hears_is_no_dead_encoder():
    train = Train(0)
    train.wait(3)
    train.press("reverse")
    train.stand_over(info())
    assert train.errors == []


@pytest.mark.parametrize("late_ms", [0.3, 0.49, 0.51, 3])
def test_a_reading_that_is_a_little_late_is_no_jump(late_ms):
    wheel = Wheel()
    for ms in (20, 20, 20 + late_ms, 20 - late_ms, 20):
        wheel.turn(round(45 * ms), ms=ms)
        assert wheel.odometry.speed_cms == pytest.approx(4500, abs=4)
    assert wheel.faults.standing == 0


@pytest.mark.parametrize(("kmh", "errors"), [(1.8, []), (0, [STILL])])
def test_a_point_that_the_train_stopped_on_may_be_read_only_later(kmh, errors):
    train = Train(kmh)
    train.wait(2)
    train.stand_over(None)
    train.stop()
    train.wait(2)
    train.stand_over(info())
    assert train.errors == errors


@pytest.mark.parametrize("heard", ["V", "V-", "-V", "V---", "-V--", "--V-", "---V"])
def test_one_valid_telegram_anywhere_in_a_cycle_shows_a_dead_encoder(heard):
    train = Train(0)
    train.wait(2)
    train.hear([info() if each == "V" else None for each in heard])
    assert train.errors == [STILL]


@pytest.mark.parametrize("step_mm", [100, -100])
def test_a_wheel_that_turns_round_at_the_same_speed_is_a_jump(step_mm):
    wheel = Wheel()
    wheel.turn(step_mm, step_mm, -step_mm)
    assert wheel.faults.standing


@pytest.mark.parametrize("heading", [1, -1])
def test_the_odometer_stays_a_small_integer_over_1200_km_either_way(heading):
    wheel = Wheel()
    if heading < 0:
        wheel.odometry.reverse()
    wheel.turn(*[heading * 20_000] * 60_000, ms=200)
    assert wheel.odometry.along_line_dm(0) == heading * 60_001 * 200
    assert abs(wheel.odometry.odometer_mm) < 2**30
