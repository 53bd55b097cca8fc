"""Tells a recording as stretches of one code: what was measured, and when and why a carrier was refused."""

import statistics
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ssb_tools.events import Event
from ssb_tools.rsc import spec
from ssb_tools.rsc.decoding import FAILURES

MEASURE_CYCLES = 5

#: The checks that have a window in the specification: the measurement of each, and its unit.
FIELDS = {
    "current": ("current_a", "A"),
    "frequency": ("frequency_hz", "Hz"),
    "rate": ("rate_cpm", "cpm"),
    "duty": ("duty_percent", "% duty"),
    "depth": ("depth_percent", "% depth"),
}

_PERIOD_S = 1.0  # longer than any code's: a level is the peak over this, and a reason may pause for it
_LEAST_S = 0.5  # that a reason must hold to be told
_LEAST_UNMEASURED_S = 2.0  # every change of code has a shorter time without measurements
_AUDIBLE_A = 0.4
_SPLATTER = {True: 0.35, False: 0.1}  # of its swing, that a base or an added carrier leaves in a base's band
_MOST_KEPT = 64  # measurements of one refusal


class Verdict(NamedTuple):
    """A carrier that is part of a code."""

    carrier_hz: float
    text: str


class Refusal(NamedTuple):
    """A time through which a carrier had a current, and gave no rate for one reason."""

    start_s: float
    end_s: float
    carrier_hz: float
    text: str


@dataclass(frozen=True)
class Stretch:
    """The time that one code stands, and the refusals that begin in it."""

    start_s: float
    code: str
    verdicts: list[Verdict] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    diagnostics: list[Event] = field(default_factory=list)


def _figures(events: list[Event]) -> str:
    """The medians of some measurements of one carrier."""
    shown = FIELDS if events[0]["current_a"] is not None else {"current": ("envelope_a", "A")}
    medians = (
        f"{statistics.median_low(event[name] for event in events):g} {unit}"
        for check, (name, unit) in shown.items()
        if (check, events[0]["failed"]) != ("frequency", "purity")  # no one frequency stands out
    )
    return f"{events[0]['carrier_hz']:g} Hz carrier: {', '.join(medians)}"


def _window(event: Event) -> spec.Window | None:
    """The window of the specification that a measurement is refused for, if there is one."""
    name, _ = FIELDS.get(event["failed"], ("", ""))
    return spec.windows(event["carrier_hz"], event["rate_cpm"]).get(name)


def _kind(event: Event) -> tuple[object, ...]:
    """Measurements of one kind are one refusal: the same reason, near the same rate, on the same side."""
    if event["current_a"] is None:
        return event["carrier_hz"], event["failed"]
    window = _window(event)
    is_low = window and event[FIELDS[event["failed"]][0]] < window.low
    return event["carrier_hz"], event["failed"], spec.nearest_cpm(event["rate_cpm"]), is_low


class _Episode:
    """A refusal under way. It keeps evenly spaced measurements, so that any length fits."""

    def __init__(self, stretch: Stretch, first: Event) -> None:
        self.stretch = stretch
        self.first = first
        self.end_s: float = first["t"]
        self._held_s = 0.0
        self._kept: list[Event] = []
        self._count = 0
        self._every = 1

    def add(self, event: Event, step_s: float) -> None:
        self.end_s = event["t"]
        self._held_s += step_s
        if self._count % self._every == 0:
            self._kept.append(event)
        self._count += 1
        if len(self._kept) == _MOST_KEPT:
            del self._kept[1::2]
            self._every *= 2

    def close(self) -> None:
        first = self.first
        if self._held_s < (_LEAST_UNMEASURED_S if first["current_a"] is None else _LEAST_S):
            return
        reason = f"refused: {FAILURES[first['failed']]}" if first["failed"] else "too brief to be confirmed"
        if window := _window(first):
            reason += f" ({window.low:g} to {window.high:g} must be accepted)"
        text = f"{_figures(self._kept)}; {reason}"
        self.stretch.refusals.append(Refusal(first["t"], self.end_s, first["carrier_hz"], text))
        self.stretch.refusals.sort()


class _Story:
    def __init__(self) -> None:
        self.stretches = deque([Stretch(0.0, "AC")])  # those not yet told
        self._episodes: dict[tuple[object, ...], _Episode] = {}
        self._recent: dict[float, deque[Event]] = defaultdict(deque)

    def add(self, event: Event) -> None:
        if event["event"] == "rsc":
            self.stretches.append(Stretch(event["t"], event["code"]))
        elif event["event"] == "carrier":
            self._add_measurement(event)
        else:
            self.stretches[-1].diagnostics.append(event)

    def _add_measurement(self, event: Event) -> None:
        hz, stretch = event["carrier_hz"], self.stretches[-1]
        recent = self._recent[hz]
        previous_s = recent[-1]["t"] if recent else 0.0
        recent.append(event)
        while recent[0]["t"] < event["t"] - _PERIOD_S:
            recent.popleft()
        self.close_before(event["t"] - _PERIOD_S)

        if event["confirmed_cpm"] or (event["failed"] and event["current_a"] is not None):
            # What passed without being confirmed was only the way to this verdict.
            self._episodes = {kind: one for kind, one in self._episodes.items() if kind[:2] != (hz, None)}
        if event["confirmed_cpm"]:
            if previous_s < stretch.start_s and stretch.code != "AC":
                stretch.verdicts.append(Verdict(hz, _figures([event])))
            return
        level_a = max(one["envelope_a"] for one in recent)
        if level_a < self._floor_a(hz):
            return
        if event["current_a"] is None:
            event = event | {"envelope_a": level_a}
            if event["failed"] == "current" and level_a >= spec.CURRENT_A[hz].low:
                event["failed"] = "keying"  # it is weak only for the moment
        kind = _kind(event)
        if kind not in self._episodes:
            self._episodes[kind] = _Episode(stretch, event)
        self._episodes[kind].add(event, event["t"] - previous_s)

    def _floor_a(self, hz: float) -> float:
        """A level under this is noise, or the edges of another carrier."""
        floor_a = _AUDIBLE_A
        for other_hz, events in self._recent.items():
            if other_hz != hz and hz in spec.BASES_HZ:
                levels_a = [one["envelope_a"] for one in events]
                floor_a = max(floor_a, (max(levels_a) - min(levels_a)) * _SPLATTER[other_hz in spec.BASES_HZ])
        return floor_a

    def close_before(self, t: float) -> None:
        for kind in [kind for kind, episode in self._episodes.items() if episode.end_s < t]:
            self._episodes.pop(kind).close()

    def has_a_whole_stretch(self) -> bool:
        first = self.stretches[0]
        return len(self.stretches) > 1 and all(one.stretch is not first for one in self._episodes.values())


def summarise(events: Iterable[Event]) -> Iterator[Stretch]:
    """Yields each stretch once it and its refusals have ended. The first is the AC of the start."""
    story = _Story()
    for event in events:
        story.add(event)
        while story.has_a_whole_stretch():
            yield story.stretches.popleft()
    story.close_before(float("inf"))
    yield from story.stretches


def in_order(stretch: Stretch) -> list[Refusal | Event]:
    """A stretch's refusals and diagnostics, by their times."""
    entries: list[Refusal | Event] = [*stretch.refusals, *stretch.diagnostics]
    return sorted(entries, key=lambda entry: entry.start_s if isinstance(entry, Refusal) else entry["t"])
