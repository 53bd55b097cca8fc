"""The braking arithmetic, against the same model in floating point."""

import math

import pytest

from ssb import terms
from ssb.control import braking
from ssb.control.curves import Curves
from ssb.control.limits import Limit
from ssb.settings import Settings
from ssb_tools.bench.train import model_deceleration_ms2
from tests.control import spec

TRAINS = [
    {},
    {"braked_weight_percent": 30, "brake_safety_percent": 50, "brake_build_up_ms": 20_000},
    {"braked_weight_percent": 65, "brake_build_up_ms": 0},
    {"braked_weight_percent": 250, "brake_safety_percent": 100, "brake_build_up_ms": 3333},
]


def brake(fr, **train):
    each = braking.Braking(Settings(train))
    each.set_gradient(fr)
    return each


def curves(*limits, fr=0, **settings):
    """Each limit is (km/h, metres ahead)."""
    settings = Settings(settings)
    made = tuple(Limit(settings, cause) for cause in range(len(limits)))
    for limit, (kmh, ahead_m) in zip(made, limits, strict=True):
        limit.set(kmh)
        limit.start_mm = round(ahead_m * 1000)
    each = Curves(settings, made)
    each.braking.set_gradient(fr)
    each.refresh()
    return each


def assert_distances(each, model, speeds_cms):
    """The firmware drops what is under a centimetre, in each of two terms."""
    for speed_cms in speeds_cms:
        stopping_mm = each.stopping_mm(speed_cms)
        assert isinstance(stopping_mm, int) and stopping_mm < 2**30
        assert -0.01 < model.stopping_m(speed_cms / 100) * 1000 - stopping_mm < 21, speed_cms


@pytest.mark.parametrize("train", TRAINS, ids=str)
def test_the_stopping_distance_at_every_fr(train):
    for fr in range(16):
        assert_distances(brake(fr, **train), spec.Brake(fr, **train), range(0, 10_001, 125))


def test_the_stopping_distance_of_every_braked_weight():
    for percent in range(30, 251):
        for share in (50, 73, 90, 97):
            train = {"braked_weight_percent": percent, "brake_safety_percent": share}
            assert_distances(brake(0, **train), spec.Brake(0, **train), (1000, 8000))


def test_the_speed_gained_while_the_brake_builds_up_is_rounded_up():
    """With a pull of 79 mm/s², 1519 ms gives 12.0001 cm/s, and 10 s gives exactly 79."""
    for build_up_ms in (*range(0, 20_000, 250), 1519, 10_000):
        train = {"brake_build_up_ms": build_up_ms}
        assert_distances(brake(2, **train), spec.Brake(2, **train), (3000,))


def test_the_curves_never_count_on_more_than_the_conversion_model_gives():
    for percent in range(30, 251):
        model = spec.Brake(0, percent, brake_safety_percent=100)
        for kmh in range(5, 301, 5):
            counted = model.low if kmh / 3.6 < model.knee else model.high
            assert counted + 0.04 <= model_deceleration_ms2(percent, kmh) + 1e-9


def test_until_a_point_gives_fr_the_steepest_fall_is_assumed():
    assert_distances(braking.Braking(Settings()), spec.Brake(9), (2500,))


def test_the_square_root_is_rounded_down():
    squares = [
        *range(70),
        *(root * root - less for root in range(9, 32_768, 127) for less in (0, 1)),
        2**30 - 1,
    ]
    assert [braking._square_root(square) for square in squares] == [math.isqrt(square) for square in squares]


@pytest.mark.parametrize("train", TRAINS, ids=str)
@pytest.mark.parametrize("lead_ms", [0, 5000])
def test_the_speed_that_fills_a_distance_is_the_inverse_of_the_stopping_distance(train, lead_ms):
    for fr in (0, 9):
        each, model = brake(fr, **train), spec.Brake(fr, **train)
        for speed_cms in range(500, 9000, 250):
            room_mm = round((model.stopping_m(speed_cms / 100) + speed_cms * lead_ms / 100_000) * 1000)
            found_cms = each.speed_cms(room_mm, lead_ms)
            assert isinstance(found_cms, int) and -1 <= found_cms - speed_cms <= 0


@pytest.mark.parametrize("train", TRAINS, ids=str)
def test_the_speed_rises_with_the_room_and_its_square_fits_a_viper_word(train, monkeypatch):
    def checked_root(square):
        assert isinstance(square, int) and 0 <= square < 2**30
        return math.isqrt(square)

    monkeypatch.setattr(braking, "_square_root", checked_root)
    each = brake(0, **train)
    speeds_cms = [each.speed_cms(room_mm, 3001) for room_mm in (-(10**8), *(3**n for n in range(19)))]
    assert speeds_cms[0] <= 0
    assert [min(cms, 10_000) for cms in speeds_cms] == sorted(min(cms, 10_000) for cms in speeds_cms)


def test_endless_room_allows_any_speed():
    assert brake(0).speed_cms(500_000_000, 0) == 10_000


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
    assert (each.quiet_cms, shown) == (alert_cms, (math.ceil(kmh * 1000 / 36), alert_cms, emergency_cms))


@pytest.mark.req("CSV&CV-SyRS-0116")
@pytest.mark.parametrize("ahead_m", [20, 0, -20])
def test_the_release_speed_is_30_kmh_with_no_margin_but_the_measured_speeds_noise(ahead_m):
    each = curves((0, ahead_m))
    assert (each.permitted_cms(), each.demand(842), each.demand(843)) == (
        834,
        terms.RELEASED,
        terms.EMERGENCY,
    )


@pytest.mark.parametrize("target_kmh", [0, 30, 100])
@pytest.mark.parametrize("kmh", [108, 180])
@pytest.mark.parametrize(("settings", "lead_s"), [({}, 3), ({"alert_lead_ms": 500}, 0.5)])
def test_the_alert_comes_its_lead_time_before_the_brake_to_the_millimetre(target_kmh, kmh, settings, lead_s):
    speed_cms = round(kmh / 0.036)
    each = brake(3)
    at_mm = each.stopping_mm(speed_cms) - each.braked_mm(math.ceil(target_kmh / 0.036)) + 10_000
    assert at_mm == pytest.approx(spec.Brake(3).command_m(kmh, target_kmh) * 1000, abs=21)
    lead_mm = round(speed_cms * 10 * lead_s)
    demands = [
        terms.COMMAND_NAMES[curves((target_kmh, mm / 1000), fr=3, **settings).demand(speed_cms)]
        for mm in (at_mm + lead_mm + 1, at_mm + lead_mm, at_mm + 1, at_mm)
    ]
    assert demands == ["none", "alert", "alert", "emergency"]


@pytest.mark.parametrize("target_kmh", [0, 60])
def test_the_three_speeds_shown_lie_on_the_curves(target_kmh):
    """The permitted speed comes two seconds before the alert."""
    for shown, lead_s in ((Curves.permitted_cms, 5), (Curves.alert_cms, 3), (Curves.intervention_cms, 0)):
        ahead_m = spec.Brake().command_m(108, target_kmh, lead_s)
        assert 2999 <= shown(curves((160, 0), (target_kmh, ahead_m), (30, 5000))) <= 3000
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


def test_with_no_limit_any_speed_is_allowed():
    each = curves((999, 0))
    assert (each.demand(10_000), each.quiet_cms, each.permitted_cms()) == (terms.RELEASED, 10_000, 10_000)


@pytest.mark.parametrize(
    ("shown", "lead_ms"), [("permitted_cms", 5000), ("alert_cms", 3000), ("intervention_cms", 0)]
)
def test_each_speed_shown_has_its_own_lead_time_to_the_millisecond(shown, lead_ms):
    for ahead_mm in range(900_000, 901_000, 10):
        assert getattr(curves((0, ahead_mm / 1000)), shown)() == brake(0).speed_cms(
            ahead_mm - 10_000, lead_ms
        )
