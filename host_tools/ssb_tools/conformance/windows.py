"""The five tests that move one parameter across its window (§4.5.2.1 and §4.5.2.3 to §4.5.2.6)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ssb_tools.conformance.rig import Equipment, Finding, Job, Rig, disturbance, story
from ssb_tools.rsc import spec
from ssb_tools.rsc.signals import Keyed

_SECONDS = 8
_JUST_PAST = 0.01

# The test's requirement, and the field of the carrier that it moves
_TESTS = {
    "V4.013": "current_a",
    "V4.015": "frequency_hz",
    "V4.030": "depth_percent",
    "V4.026": "rate_cpm",
    "V4.027": "duty_percent",
}


@dataclass(frozen=True)
class _Trial:
    """One parameter of one carrier of one equipment."""

    equipment: Equipment
    is_added: bool
    name: str
    at_most_current: bool = False

    @property
    def most_a(self) -> float:
        """The most that this carrier may have, beside the other (V4.019, V4.022)."""
        if not all(spec.CODES[self.equipment.code]):
            return spec.CURRENT_A[spec.ADDED_HZ if self.is_added else self.equipment.base_hz].high
        return (
            spec.TRACK_MOST_A / 2 if self.is_added else spec.TRACK_MOST_A - spec.CURRENT_A[spec.ADDED_HZ].low
        )

    def carriers(self, value: float, rng: np.random.Generator) -> list[Keyed]:
        carriers = self.equipment.carriers(rng)
        at = -1 if self.is_added else 0
        if self.at_most_current:
            carriers[at] = replace(carriers[at], current_a=self.most_a)
        carriers[at] = replace(carriers[at], **{self.name: value})  # type: ignore[arg-type]
        if self.is_added and len(carriers) == 2:
            carriers[0] = replace(carriers[0], current_a=max(carriers[0].current_a, carriers[1].current_a))
        return carriers

    def fault(
        self, rig: Rig, rng: np.random.Generator, value: float, valid: bool, disturbed: bool
    ) -> str | None:
        """A valid signal must give its code and hold it. An invalid one may give only the other carrier's."""
        noise = disturbance(rng, _SECONDS) if disturbed else []
        changes = rig.changes([*self.carriers(value, rng), *noise], _SECONDS)
        codes = [code for _, code in changes]
        base_cpm, added_cpm = spec.CODES[self.equipment.code]
        rest = (base_cpm, 0) if self.is_added else (0, added_cpm)
        if (
            codes == [self.equipment.code]
            if valid
            else all(spec.CODES[code] in (rest, (0, 0)) for code in codes)
        ):
            return None
        return (
            f"{self.equipment}, {self.name} = {value:g}{', disturbed' if disturbed else ''}: "
            f"must be {'accepted' if valid else 'refused'}, but gave {story(changes)}"
        )

    def threshold(self, rig: Rig, rng: np.random.Generator, accepted: float, refused: float) -> float:
        for _ in range(4 if rig.quick else 6):
            middle = (accepted + refused) / 2
            if self.fault(rig, rng, middle, valid=True, disturbed=False):
                refused = middle
            else:
                accepted = middle
        return round((accepted + refused) / 2, 2)


def _run(
    requirement: str, hz: float, cpm: int, trials: list[_Trial], rig: Rig, rng: np.random.Generator
) -> Finding:
    window = spec.windows(hz, cpm)[_TESTS[requirement]]
    faults: list[str | None] = []
    lows, highs = [], []
    for trial in trials:
        high = trial.most_a if trial.name == "current_a" else window.high
        width = window.low - window.reject_low
        invalid = [window.reject_low - _JUST_PAST, window.reject_low - width]
        if window.reject_high:
            invalid += [window.reject_high + _JUST_PAST, window.reject_high + width]
            highs.append(trial.threshold(rig, rng, window.high, window.reject_high))
        else:
            invalid.append(0)
        lows.append(trial.threshold(rig, rng, window.low, window.reject_low))
        for disturbed in (False, True):
            faults += [trial.fault(rig, rng, value, True, disturbed) for value in (window.low, high)]
            faults += [trial.fault(rig, rng, value, False, disturbed) for value in invalid]
    figures = {
        "reject_below": window.reject_low,
        "lower_threshold_min": min(lows),
        "lower_threshold_max": max(lows),
        "accept_from": window.low,
    }
    if window.reject_high:
        figures |= {
            "accept_to": window.high,
            "upper_threshold_min": min(highs),
            "upper_threshold_max": max(highs),
            "reject_above": window.reject_high,
        }
    return Finding(requirement, f"{hz:g} Hz at {cpm} cpm", figures, [fault for fault in faults if fault])


def jobs(rig: Rig) -> Iterator[tuple[str, Job]]:
    """A job for each test, carrier and rate, over every equipment that has them; when quick, over one."""
    groups: dict[tuple[float, int], list[Equipment]] = {}
    for code, (base_cpm, added_cpm) in spec.CODES.items():
        for equipment in rig.equipments(code):
            if base_cpm:
                groups.setdefault((equipment.base_hz, base_cpm), []).append(equipment)
            if added_cpm:
                groups.setdefault((spec.ADDED_HZ, added_cpm), []).append(equipment)
    for turn, (requirement, name) in enumerate(_TESTS.items()):
        for (hz, cpm), group in sorted(groups.items()):
            currents = (False, True) if name == "depth_percent" else (False,)
            trials = [_Trial(one, hz == spec.ADDED_HZ, name, most) for one in group for most in currents]
            yield (
                requirement,
                partial(
                    _run, requirement, hz, cpm, [trials[(turn + cpm) % len(trials)]] if rig.quick else trials
                ),
            )
