"""The braking arithmetic against the same model in floating point, and the curves that it gives."""

import math

import pytest

from ssb import terms
from ssb.control import braking
from ssb.control.curves import Curves
from ssb.control.limits import Limit, LimitTable
from ssb.control.train_data import Train
from ssb.settings import Settings
from tests.checkout import Checkout
from tests.control import spec

TRAINS = [
    {},
    {"braked_weight_percent": 65, "brake_build_up_ms": 0, "brake_safety_percent": 100},
    {"braked_weight_percent": 80, "brake_position": "G", "train_length_m": 750},
    {"braked_weight_percent": 250, "brake_safety_percent": 100, "brake_build_up_ms": 3333},
]
WORST = {
    "braked_weight_percent": 30,
    "brake_safety_percent": 50,
    "brake_position": "G",
    "train_length_m": 2000,
}


def brake(fr, **train):
    each = braking.Braking(Settings(train))
    each.set_gradient(fr)
    return each


def curves(*limits, fr=0, **settings):
    """Each limit is (km/h, metres ahead)."""
    made = [Limit(Settings(settings), cause) for cause in range(len(limits))]
    for limit, (kmh, ahead_m) in zip(made, limits, strict=True):
        limit.set(kmh)
        limit.start_mm = round(ahead_m * 1000)
    return Curves(Settings(settings), Train(Settings(settings)), brake(fr, **settings), [LimitTable(made)])


def assert_agrees(fr, kmh, target_kmh=0, **train):
    unit_m = braking.distance_m(Settings(train), fr, kmh, target_kmh)
    exact_m, rounded_m = (
        spec.Brake(fr, **train, rounded=each).distance_m(kmh, target_kmh) for each in (0, 1)
    )
    assert exact_m - 0.1 <= unit_m <= 1.002 * rounded_m + 0.1, (fr, kmh, train)


@pytest.mark.parametrize(("position", "length_m", "metres"), [("P", 200, 607), ("G", 500, 835)])
def test_the_models_published_stops_from_100_kmh_on_the_level(position, length_m, metres, monkeypatch):
    monkeypatch.setattr(braking, "FALL_PERMILLE", (0,))
    train = {"braked_weight_percent": 100, "brake_position": position, "train_length_m": length_m}
    stop_m = braking.distance_m(Settings({**train, "brake_safety_percent": 100}), 0, 100)
    assert stop_m == pytest.approx(metres, abs=0.5)


@pytest.mark.parametrize("train", TRAINS, ids=str)
def test_the_distance_to_a_stop_and_to_a_lower_speed_at_every_fr(train):
    for fr in range(16):
        for kmh in range(36, 360, 36):
            assert_agrees(fr, kmh, **train)
            assert_agrees(fr, kmh, kmh // 2, **train)


def test_the_deceleration_of_every_braked_weight_in_every_band():
    for percent in range(30, 251):
        for kmh in (72, 90, 108, 144, 180, 288):
            assert_agrees(0, kmh, kmh - 36, braked_weight_percent=percent, brake_safety_percent=100)


@pytest.mark.parametrize("position", ["P", "G"])
def test_the_build_up_by_length_and_brake_position(position):
    """From 20 m/s, with everything else alike, a second of build-up is a little over 20 m."""
    for length_m in (10, 399, 400, 401, 660, 899, 900, 901, 1500, 2000):
        train = {"brake_position": position, "train_length_m": length_m}
        model = spec.Brake(**train)
        for target_kmh, seconds in ((0, model.stopping_s), (36, model.slowing_s)):
            if seconds <= 20:
                alike = Settings({"brake_build_up_ms": round(seconds * 1000)})
                expected_m = braking.distance_m(alike, 0, 72, target_kmh)
                assert braking.distance_m(Settings(train), 0, 72, target_kmh) == pytest.approx(
                    expected_m, abs=0.35
                )
            assert_agrees(0, 72, target_kmh, **train)


def test_until_a_point_gives_fr_the_steepest_fall_is_assumed():
    assert braking.Braking(Settings()).distance_mm(2500, 0) == brake(9).distance_mm(2500, 0)


def test_the_worst_train_on_the_steepest_fall_stays_within_31_bits():
    each = brake(9, **WORST)
    assert 10**8 < each.distance_mm(10_000, 0) < each.reach_mm(10_000) < 2**30


def test_a_brake_that_the_gradient_overcomes_is_counted_as_1_cm_per_second_squared():
    assert_agrees(9, 36, **{**WORST, "brake_build_up_ms": 0})


@pytest.mark.parametrize("train", TRAINS, ids=str)
@pytest.mark.parametrize("lead_ms", [0, 5000])
@pytest.mark.parametrize("target_cms", [0, 400])
def test_the_speed_that_fills_a_distance_is_the_inverse_of_the_distance(train, lead_ms, target_cms):
    for fr in (0, 9):
        each = brake(fr, **train)
        for speed_cms in range(500, 9000, 250):
            room_mm = each.distance_mm(speed_cms, target_cms) + speed_cms * lead_ms // 100
            assert -2 <= each.speed_cms(room_mm, target_cms, lead_ms) - speed_cms <= 1


@pytest.mark.parametrize("train", [*TRAINS, WORST], ids=str)
def test_the_speed_rises_with_the_room_from_none_to_any(train):
    each = brake(0, **train)
    speeds_cms = [
        min(each.speed_cms(mm, 0, 3001), 10_000) for mm in (-(10**8), *(3**n for n in range(19)), 9 * 10**8)
    ]
    assert speeds_cms == sorted(speeds_cms) and speeds_cms[0] <= 0 and speeds_cms[-1] == 10_000


@pytest.mark.parametrize("train", [*TRAINS, WORST], ids=str)
def test_no_distance_or_speed_is_a_float_which_would_allocate(train):
    each = brake(5, **train)
    results = (each.distance_mm(3001, 401), each.reach_mm(3001), each.speed_cms(900_001, 401, 3001))
    assert {type(result) for result in results} == {int}


@pytest.mark.parametrize(("share", "passes"), [(0.98, False), (1, True), (1.03, False)])
def test_the_self_test_finds_braking_arithmetic_that_is_out(monkeypatch, share, passes):
    right = braking.Braking.distance_mm
    monkeypatch.setattr(braking.Braking, "distance_mm", lambda *case: int(share * right(*case)))
    assert braking.self_test() == passes


_STOP = """
import ssb_tools
from ssb.control import braking
from ssb.settings import Settings
from ssb_tools.bench import journey, scenario
giallo = {"at_m": 10, "tip": "avviso", "aspect": "G", "dect_m": 300}
train = {"speed_kmh": 54, "braked_weight_percent": 100, "brake_position": "P"}
events = journey.run(scenario.build({"train": train, "pi": [giallo]}))
braked_m = next(e["m"] for e in events if e.get("command") == "emergency")
print(sum(e["event"] == "error" for e in events), 310 - braked_m, events[-1]["m"] - braked_m)
"""


def test_a_lab_replaces_the_tables_in_one_place_for_the_unit_and_the_bench(tmp_path):
    """With these, 15 m/s takes 2 s and then 1 m/s². The unit counts on 90 % of it, and a fall of 10 ‰."""
    copy = Checkout(tmp_path)
    tables = "firmware/ssb/control/braking_tables.py"
    copy.edit(tables, "(4, 6, 8, 11, 13, 16, 20, 25, 30, 35)", "(10, 20, 50)")
    copy.edit(tables, "(0.076, 7.5e-3, 0.0, 0.0)", "(0.0, 0.01, 0.0, 0.0)")
    copy.edit(tables, "(2.3,  0.0, 0.17)", "(2.0, 0.0, 0.0)")
    errors, braked_before_m, true_stop_m = map(float, copy.python(_STOP).split())
    assert errors == 0
    assert braked_before_m == pytest.approx(10 + 30.2 + 15.196**2 / (2 * (0.9 - 0.0981)), abs=0.6)
    assert true_stop_m == pytest.approx(30 + 15**2 / 2, abs=0.5)


@pytest.mark.parametrize(
    ("settings", "alert_kmh", "emergency_kmh"),
    [({}, 3, 5), ({"alert_margin_kmh": 1, "emergency_margin_kmh": 9}, 1, 9)],
)
@pytest.mark.parametrize("kmh", [5, 30, 60, 155])
@pytest.mark.parametrize("ahead_m", [0, -100])
def test_over_a_ceiling_the_alert_and_the_brake_come_above_their_margins(
    settings, alert_kmh, emergency_kmh, kmh, ahead_m
):
    each = curves((kmh, ahead_m), **settings)
    alert_cms, emergency_cms = (math.ceil((kmh + more) * 1000 / 36) for more in (alert_kmh, emergency_kmh))
    speeds_cms = (alert_cms, alert_cms + 1, emergency_cms, emergency_cms + 1)
    demands = [terms.COMMAND_NAMES[each.demand(speed_cms)] for speed_cms in speeds_cms]
    assert demands == ["none", "alert", "alert", "emergency"]
    shown = (each.permitted_cms(), each.alert_cms(), each.intervention_cms())
    assert shown == (math.ceil(kmh * 1000 / 36), alert_cms, emergency_cms)


@pytest.mark.parametrize("target_kmh", [0, 30, 100])
@pytest.mark.parametrize("kmh", [108, 180])
@pytest.mark.parametrize(("settings", "lead_s"), [({}, 3), ({"alert_lead_ms": 500}, 0.5)])
def test_the_alert_comes_its_lead_time_before_the_brake_to_the_millimetre(target_kmh, kmh, settings, lead_s):
    speed_cms = round(kmh / 0.036)
    at_mm = brake(3).distance_mm(speed_cms, math.ceil(target_kmh / 0.036)) + 10_000
    lead_mm = round(speed_cms * 10 * lead_s)
    demands = [
        terms.COMMAND_NAMES[curves((target_kmh, mm / 1000), fr=3, **settings).demand(speed_cms)]
        for mm in (at_mm + lead_mm + 1, at_mm + lead_mm, at_mm + 1, at_mm)
    ]
    assert demands == ["none", "alert", "alert", "emergency"]


@pytest.mark.parametrize("target_kmh", [0, 10, 60])
def test_the_three_speeds_shown_lie_on_the_curves(target_kmh):
    """The permitted speed comes two seconds before the alert."""
    for shown, lead_s in ((Curves.permitted_cms, 5), (Curves.alert_cms, 3), (Curves.intervention_cms, 0)):
        ahead_m = spec.Brake().command_m(108, target_kmh, lead_s)
        assert 2995 <= shown(curves((110, 0), (target_kmh, ahead_m), (30, 5000))) <= 3000
        assert shown(curves((target_kmh, ahead_m), (80, 0))) == shown(curves((80, 0)))
        assert shown(curves((target_kmh, 5))) == shown(curves((target_kmh, 0)))


@pytest.mark.parametrize(
    ("limits_kmh", "demand", "cause"),
    [
        ((999, 120, 104, 104), "alert", 2),
        ((104, 120, 60, 30), "emergency", 2),
        ((60, 104), "emergency", 0),
        ((999, 120), "none", None),
    ],
)
def test_the_first_limit_that_asks_for_the_most_is_the_cause(limits_kmh, demand, cause):
    each = curves(*((kmh, 0) for kmh in limits_kmh))
    assert terms.COMMAND_NAMES[each.demand(3000)] == demand
    assert cause is None or each.limit.cause == cause


@pytest.mark.parametrize(
    ("end_mm", "demand", "permitted_cms"), [(-199_999, "emergency", 834), (-200_000, "none", 10_000)]
)
def test_a_limit_holds_until_the_tail_is_past_its_end(end_mm, demand, permitted_cms):
    each = curves((30, -500), train_length_m=200)
    each.tables[0].all[0].end_mm = end_mm
    assert (terms.COMMAND_NAMES[each.demand(3000)], each.permitted_cms()) == (demand, permitted_cms)


def test_with_no_limit_any_speed_is_allowed():
    each = curves((999, 0))
    assert (each.demand(10_000), each.permitted_cms()) == (terms.RELEASED, 10_000)


@pytest.mark.parametrize(("further_mm", "demand"), [(15_000, "alert"), (15_001, "none")])
def test_an_alert_before_a_target_ends_half_a_second_of_running_before_its_curve(further_mm, demand):
    alert_mm = brake(0).distance_mm(3000, 0) + 10_000 + 90_000
    assert (
        terms.COMMAND_NAMES[curves((0, (alert_mm + further_mm) / 1000)).demand(3000, alerting=True)] == demand
    )


def test_a_table_of_build_ups_that_lacks_the_train_is_refused(monkeypatch):
    monkeypatch.setattr(braking.tables, "BUILD_UP", ())
    with pytest.raises(ValueError, match="no row for this train"):
        brake(0)
