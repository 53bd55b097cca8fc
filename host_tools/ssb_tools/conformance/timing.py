"""The tests of time: decoding (§4.5.2.7), gaps (§4.5.2.8) and the reaction to a code (§4.5.2.9)."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ssb.settings import Settings
from ssb_tools.conformance.rig import Equipment, Finding, Job, Rig, disturbance, story
from ssb_tools.rsc import signals, spec
from ssb_tools.rsc.signals import Keyed, Source

_RESTRICTIVE_S, _PERMISSIVE_S = 5.5, 7.0  # Table 4-10
_PARAMETERS = ("current_a", "frequency_hz", "rate_cpm", "duty_percent")
_NOMINAL_A = {50.0: 5.0, 83.3: 5.0, spec.ADDED_HZ: 3.0}  # the specification names none


def _at_limits(carriers: Sequence[Keyed], sides: dict[str, int]) -> list[Keyed]:
    """Puts each named parameter at the trackside's lower (0) or upper (1) limit."""
    moved = []
    for carrier in carriers:
        hz = carrier.frequency_hz
        most_a = spec.CURRENT_A[hz].high
        if len(carriers) == 2:  # the added current is the smaller, and the two add up to 20 A at most
            most_a = (
                spec.TRACK_LEAST_A[hz]
                if hz == spec.ADDED_HZ
                else spec.TRACK_MOST_A - spec.TRACK_LEAST_A[spec.ADDED_HZ]
            )
        limits = {
            "current_a": (spec.TRACK_LEAST_A[hz], most_a),
            "frequency_hz": (hz - spec.TRACK_OFFSET_HZ, hz + spec.TRACK_OFFSET_HZ),
            "rate_cpm": spec.TRACK_RATE_CPM[round(carrier.rate_cpm)],
            "duty_percent": spec.TRACK_DUTY_PERCENT,
        }
        moved.append(replace(carrier, **{name: limits[name][side] for name, side in sides.items()}))  # type: ignore[arg-type]
    return moved


class _Pair:
    """Times one change of code again and again, and keeps what went wrong."""

    def __init__(self, old: str, new: str, rig: Rig, rng: np.random.Generator) -> None:
        self.old, self.new, self.rig, self.rng = old, new, rig, rng
        self.is_restrictive = spec.RANK[new] < spec.RANK[old]
        self.limit_s = _RESTRICTIVE_S if self.is_restrictive else _PERMISSIVE_S
        self.faults: list[str] = []
        self.detours = 0
        self.runs = 0

    def time(self, before: list[Keyed], after: list[Keyed], lead_s: float, disturbed: bool = False) -> float:
        """No signal for `lead_s`, then each code: 10 s of it (V4.153), or less when there is no lead."""
        old_s, new_s = (10.0, 10.0) if lead_s else (5.0, self.limit_s + 0.1)
        change_s = lead_s + old_s + self.rng.uniform(0, 0.02)  # anywhere in a cycle
        sources: list[Source] = [
            signals.sequence([(lead_s, []), (change_s - lead_s, before), (new_s + 1, after)])
        ]
        if disturbed:
            sources += disturbance(self.rng, change_s + new_s)
        changes = self.rig.changes(sources, change_s + new_s)
        earlier = ["AC"] + [code for t, code in changes if t <= change_s]
        later = [(t - change_s, code) for t, code in changes if t > change_s]
        arrived = bool(later) and later[-1][1] == self.new
        seconds = later[-1][0] if arrived else new_s
        ceiling = max(spec.RANK[self.old], spec.RANK[self.new])
        if (
            earlier[-1] != self.old
            or seconds > self.limit_s
            or any(spec.RANK[code] > ceiling for _, code in changes)
        ):
            self.faults.append(f"with the change at {change_s:.2f} s, it gave {story(changes)}")
        self.runs += 1
        self.detours += len(later) > 1
        return seconds

    def finding(self, requirement: str, figures: dict[str, float]) -> Finding:
        kind = "restrictive" if self.is_restrictive else "permissive"
        rounded = {name: round(value, 2) for name, value in figures.items()}
        counts = {"limit_s": self.limit_s, "runs": self.runs, "via_another_code": self.detours}
        return Finding(
            requirement, f"{self.old} to {self.new}", {"change": kind, **rounded, **counts}, self.faults
        )

    def equipments(self) -> list[tuple[Equipment, Equipment]]:
        ways = self.rig.equipments("120")
        pairs = [(replace(way, code=self.old), replace(way, code=self.new)) for way in ways]
        return [pairs[self.rng.integers(len(pairs))]] if self.rig.quick else pairs


def _decoding(old: str, new: str, rig: Rig, rng: np.random.Generator) -> Finding:
    pair = _Pair(old, new, rig, rng)
    times = [
        pair.time(before.carriers(rng), after.carriers(rng), 0, disturbed)
        for before, after in pair.equipments()
        for disturbed in ((True,) if rig.quick else (False, True))
    ]
    return pair.finding("V4.028", {"worst_s": max(times)})


def _reaction(old: str, new: str, rig: Rig, rng: np.random.Generator) -> Finding:
    pair = _Pair(old, new, rig, rng)
    ways = itertools.cycle(pair.equipments())

    def time(old_sides: dict[str, int], new_sides: dict[str, int]) -> float:
        before, after = (way.carriers(rng, _NOMINAL_A) for way in next(ways))
        return pair.time(_at_limits(before, old_sides), _at_limits(after, new_sides), 0 if rig.quick else 10)

    def corner() -> dict[str, int]:
        return {name: int(rng.integers(2)) for name in _PARAMETERS}

    nominal = [time({}, {}) for _ in range(2 if rig.quick else 12)]
    limits = [{name: side} for name in _PARAMETERS for side in (0, 1)]
    if rig.quick:
        limits = [limits[rng.integers(len(limits))]]
    at_limit = [[time(sides, sides) for _ in range(1 if rig.quick else 2)] for sides in limits]
    together = [time(corner(), corner()) for _ in range(0 if rig.quick else 8)]
    spread_s = statistics.mean(nominal) + 3 * statistics.stdev(nominal)
    if spread_s > pair.limit_s:
        pair.faults.append(f"the mean and three sigma come to {spread_s:.2f} s")
    figures = {
        "mean_s": statistics.mean(nominal),
        "mean_plus_3_sigma_s": spread_s,
        "worst_mean_at_a_limit_s": max(map(statistics.mean, at_limit)),
        "worst_s": max(itertools.chain(nominal, together, *at_limit)),
    }
    return pair.finding("V4.153", figures)


def _gaps(code: str, in_added_alone: bool, rig: Rig, rng: np.random.Generator) -> Finding:
    gap_s = Settings(dict(rig.settings)).rsc_gap_ms / 1000

    def codes(equipment: Equipment, gaps_s: list[float], disturbed: bool = False) -> list[str]:
        carriers = equipment.carriers(rng)
        segments = [(4 + rng.random(), carriers)]
        for seconds in gaps_s:
            segments += [(seconds, carriers[:1] if in_added_alone else []), (3.5, carriers)]
        seconds = sum(length for length, _ in segments)
        noise = disturbance(rng, seconds) if disturbed else []
        return [found for _, found in rig.changes([signals.sequence(segments), *noise], seconds)]

    faults = []
    longest = []
    ways = rig.equipments(code)
    for equipment in [ways[rng.integers(len(ways))]] if rig.quick else ways * 3:
        for disturbed in (False, True):
            if (found := codes(equipment, [gap_s], disturbed)) != [code]:
                faults.append(f"{equipment}: a gap of {gap_s} s must be bridged, but gave {', '.join(found)}")
        if codes(equipment, [1.0] * 3) == [code]:
            faults.append(f"{equipment}: a gap that repeats must not be bridged")
        lengths = np.arange(gap_s, _RESTRICTIVE_S, 0.4 if rig.quick else 0.1)
        dropped_s = next((float(length) for length in lengths if codes(equipment, [length]) != [code]), None)
        if dropped_s is None:
            faults.append(f"{equipment}: even a gap of {lengths[-1]:.1f} s was bridged")
        longest.append(round(dropped_s or _RESTRICTIVE_S, 1))
    subject = f"{code}, gap in {'the added carrier' if in_added_alone else 'the whole code'}"
    figures = {
        "must_bridge_s": gap_s,
        "first_dropped_min_s": min(longest),
        "first_dropped_max_s": max(longest),
    }
    return Finding("V4.029", subject, figures, faults)


def jobs(rig: Rig) -> Iterator[tuple[str, Job]]:
    pairs = list(itertools.permutations(spec.CODES, 2))
    yield from (("V4.028", partial(_decoding, old, new)) for old, new in pairs)
    for code, rates in spec.CODES.items():
        yield from (
            ("V4.029", partial(_gaps, code, alone)) for alone in (False, True)[: sum(map(bool, rates))]
        )
    yield from (("V4.153", partial(_reaction, old, new)) for old, new in pairs)
