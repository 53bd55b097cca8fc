"""How many cycles pass between a reason to brake and the brake's output."""

from typing import Any

from ssb import PERIOD_MS, pins
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import Sample, UnitUnderTest
from ssb_tools.errors import FirmwareError

_POINTS: tuple[dict[str, Any], ...] = (
    {"tip": "protezione", "aspect": "R"},
    {"tip": "avviso", "aspect": "G", "dect_m": 100},
    {"tip": "linea", "vlin_kmh": 50},
)
_GIALLO = {"at_m": 20, "tip": "avviso", "aspect": "G", "dect_m": 700}
_VERDE = {"at_m": 20, "tip": "avviso_bacc", "aspect": "V", "dect_m": 500}


def cycles(runtime: str) -> dict[str, int]:
    """From a point's closing, from a newly published code, and from the true speed's crossing of a curve."""
    return {
        "point": max(_cycles_after(runtime, "pi", pi=[{"at_m": 20, **point}]) for point in _POINTS),
        "code": _cycles_after(runtime, "rsc", pi=[_VERDE], rsc=[{"at_m": 30, "code": "75"}]),
        "curve": _cycles_after(runtime, None, pi=[_GIALLO]),
    }


def _cycles_after(runtime: str, kind: str | None, **line: Any) -> int:
    scenario = build({"run": {"until_m": 200}, "ssb": {"direction": "normal", "rsc": True}, **line})
    samples: list[Sample] = []
    with UnitUnderTest(runtime) as unit:
        journey = Journey(scenario, unit, on_cycle=samples.append)
        while not journey.finished and not (samples and _is_braked(samples[-1])):
            journey.step()
        braked = samples[-1]
        journey.step()  # on the chip, a long cycle's pins are seen a step before its events
    if kind:
        reasons_s = [event["t"] for event in journey.told if event["event"] == kind]
    else:  # the curve is given in whole cm/s, rounded down
        reasons_s = [s.t for s in samples if s.kmh / 0.036 > s.output.intervention_cms + 1] or [braked.t]
    if not _is_braked(braked) or not reasons_s:
        raise FirmwareError(f"the unit did not brake for the cause that times its reaction: {line}")
    return max(0, round(float(braked.t - reasons_s[0]) * 1000 / PERIOD_MS))


def _is_braked(sample: Sample) -> bool:
    return not sample.output.pins & pins.BRAKE_RELEASE
