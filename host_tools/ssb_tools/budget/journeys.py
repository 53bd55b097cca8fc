"""The journeys that `ssb bench` counts. Their brakes are a test rig's, so that they are short."""

from collections.abc import Callable
from typing import Any

from ssb import PERIOD_MS
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.unit import Sample, UnitUnderTest
from ssb_tools.errors import FirmwareError
from ssb_tools.events import Event
from ssb_tools.rsc.track import TrackCurrent

#: The unit's stages, in their order.
STAGES = ("pins", "rsc", "balises", "control", "diagnostics")

EVERYTHING_ON = {"direction": "normal", "rsc": True, "vigilance": True, "rsc_logic": True}

# A message leaves a second after its error, so one is in flight most of the time.
_HURRIED = {**EVERYTHING_ON, "t_sms_s": 1, "t_inv_s": 1, "t_sms_on_s": 1}
_NOISE = [{"kind": "demodulator_noise", "at_s": 0.5}]
_NOISE_A = 0.3
_PEDAL = [
    {"do": do, "at_s": at_s} for do, at_s in (("pedal_down", 0.5), ("pedal_up", 40), ("pedal_down", 41))
]


def run(
    scenario: Scenario, unit: UnitUnderTest, on_cycle: Callable[[Sample], None] | None = None
) -> list[Event]:
    """A journey with noise at the demodulator has noise in the rails too."""
    journey = Journey(scenario, unit, on_cycle=on_cycle)
    if scenario.fault:
        journey.track_current = TrackCurrent(noise_a=_NOISE_A)
    events = list(journey.events())
    if crash := next((event for event in events if event["event"] == "exception"), None):
        raise FirmwareError(f"the measured journey failed at {crash['t']} s, in the stage {crash['stage']}")
    return events


def hard() -> dict[str, Scenario]:
    return {"top speed": top_speed(), "busy line": busy_line()}


def top_speed() -> Scenario:
    """300 km/h over ASK balises and long, short and spoilt Eurobalises, with noise between them."""
    kinds: list[dict[str, Any]] = [
        {},
        {"kind": "ask", "contact_m": 0.6},
        {"long": False},
        {"bit_error_rate": 0.0005},
    ]
    balises = [
        {
            "at_m": 50 + 11.3 * n,
            "m_contatore": 111,
            "nid_pi": 1 + n,
            "d_controllo_diametri_m": 900,
            **kinds[n % 4],
        }
        for n in range(24)
    ]
    return build(
        {
            "run": {"until_m": 340},
            "train": {"speed_kmh": 300, "max_speed_kmh": 300},
            "ssb": _HURRIED,
            "action": _PEDAL,
            "rsc": [{"code": "270**"}],
            "scmt": balises,
            "fault": _NOISE,
        }
    )


def _busy_points(count: int, apart_m: float) -> list[dict[str, Any]]:
    """Each changes the gradient and every limit, and every other one has a flat battery."""
    distances = {"dvvlin1_m": 3000, "dvvlin2_m": 4000, "drall_m": 3000, "lrall_m": 300}
    limits = (
        {"fr": 0, "vlin_kmh": 155, "vvlin1_kmh": 140, "vvlin2_kmh": 120, "vrall_kmh": 60, **distances},
        {"fr": 1, "vlin_kmh": 150, "vvlin1_kmh": 135, "vvlin2_kmh": 115, "vrall_kmh": 70, **distances},
    )
    kinds: list[dict[str, Any]] = [
        {"tip": "avviso_bacc", "aspect": "Gx", "dect_m": 1400},
        {"tip": "pvpl_flat", "dect_m": 1400, "long": True},
    ]
    return [{"at_m": 110 + apart_m * n, **limits[n % 2], **kinds[n % 2]} for n in range(count)]


def busy_line() -> Scenario:
    """150 km/h in noise over SSC points with every field in use; then a new code, the brake, a stand.

    The train stops on a Eurobalise.
    """
    points = _busy_points(13, 17.7)
    balises = [
        {"at_m": 101 + 35.4 * n, "m_contatore": 1, "kind": ("eurobalise", "ask")[n % 2]} for n in range(6)
    ]
    return build(
        {
            "run": {"until_s": 19},
            "train": {"speed_kmh": 150, "brake_delay_s": 0, "deceleration_ms2": 5},
            "ssb": _HURRIED,
            "action": _PEDAL,
            "pi": points,
            "rsc": [{"code": "180*"}, {"at_m": 240, "code": "75"}, {"at_m": 400, "code": "120+infill"}],
            "scmt": [*balises, {"at_m": 600, "m_contatore": 110, "contact_m": 200}],
            "fault": _NOISE,
        }
    )


def piled_up() -> Scenario:
    """150 km/h in noise, under two carriers, with a long Eurobalise read in each cycle that closes a point.

    The points are 21 cycles apart. That has no factor in common with the 50 cycles of a second, so one of
    the 50 points meets each cycle of the timetable of diagnostics and telemetry.
    """
    cycle_m = 150 / 3.6 * PERIOD_MS / 1000
    line = {
        "run": {"until_s": 24.5},
        "train": {"speed_kmh": 150, "brake_delay_s": 30},  # it keeps its speed, whatever the unit commands
        "ssb": _HURRIED,
        "action": _PEDAL,
        "pi": _busy_points(50, 21 * cycle_m),
        "rsc": [{"code": "270**"}],
    }
    with UnitUnderTest() as unit:
        closed_m = [event["m"] for event in run(build(line), unit) if event["event"] == "pi"]
    # A telegram is read in the cycle after the one in which it is heard.
    balises = [{"at_m": at_m - 1.7 * cycle_m, "contact_m": 0.4, "m_contatore": 1} for at_m in closed_m]
    return build({**line, "scmt": balises, "fault": _NOISE})


def plain_line() -> Scenario:
    """One block section of coded line at 140 km/h, after another."""
    points = [
        {"at_m": 100 + 1350 * n, "tip": "avviso_bacc", "aspect": "V", "dect_m": 1350, "vlin_kmh": 150}
        for n in range(2)
    ]
    return build(
        {
            "run": {"until_m": 2700},
            "train": {"speed_kmh": 140},
            "ssb": EVERYTHING_ON,
            "action": _PEDAL,
            "pi": points,
            "rsc": [{"code": "270"}],
        }
    )
