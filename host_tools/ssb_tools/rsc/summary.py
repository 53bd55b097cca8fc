"""Says, for each stretch of one code, what the decoder measured on each carrier and why it refused one."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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

_CONFIRMING_S = 3.6
_AUDIBLE_A = 0.4
_BASE_SPLATTER = 0.2  # the most that a base carrier's edges leave in the other base's band
_ADDED_SPLATTER = 0.08  # and the added carrier's


class Verdict(NamedTuple):
    carrier_hz: float
    is_confirmed: bool
    text: str


@dataclass(frozen=True)
class Stretch:
    """The time that one code stands, with a verdict on each carrier that has a current."""

    start_s: float
    code: str
    verdicts: list[Verdict]
    diagnostics: list[Event]


class _Carrier:
    """One carrier's commonest verdict through a stretch, and a measurement that had it."""

    def __init__(self, first: Event) -> None:
        self.peak_a = 0.0
        self._count = 0
        self._failures: Counter[str | None] = Counter()
        self._examples: dict[str | None, Event] = {}
        self._confirmed = first if first["confirmed_cpm"] else None

    def add(self, event: Event) -> None:
        self._count += 1
        self.peak_a = max(self.peak_a, event["envelope_a"])
        if event["current_a"] is not None or event["envelope_a"] >= _AUDIBLE_A:
            self._failures[event["failed"]] += 1
            self._examples[event["failed"]] = event

    def verdict(self, floor_a: float) -> Verdict | None:
        event = self._confirmed
        if event is None:
            if self.peak_a < floor_a or self._failures.total() < self._count / 4 or not self._failures:
                return None
            event = self._examples[self._failures.most_common(1)[0][0]]
        return Verdict(event["carrier_hz"], bool(event["confirmed_cpm"]), _describe(event, self.peak_a))


def _describe(event: Event, peak_a: float) -> str:
    figures = [f"{event[name]:g} {unit}" for name, unit in FIELDS.values() if event[name] is not None]
    text = f"{event['carrier_hz']:g} Hz carrier: {', '.join(figures) or f'{peak_a:g} A'}"
    if not event["failed"]:
        return text if event["confirmed_cpm"] else f"{text}; too brief or unsteady to be confirmed"
    text += f"; refused: {FAILURES[event['failed']]}"
    window = spec.windows(event["carrier_hz"], event["rate_cpm"]).get(FIELDS.get(event["failed"], ("",))[0])
    return f"{text} ({window.low:g} to {window.high:g} must be accepted)" if window else text


class _Tally:
    """A stretch under way. Its last seconds belong to the next code, which is being confirmed."""

    def __init__(self, start_s: float, code: str) -> None:
        self._stretch = Stretch(start_s, code, [], [])
        self._carriers: dict[float, _Carrier] = {}
        self._recent: deque[Event] = deque()

    def add(self, event: Event) -> None:
        if event["event"] != "carrier":
            self._stretch.diagnostics.append(event)
            return
        if event["carrier_hz"] not in self._carriers:
            self._carriers[event["carrier_hz"]] = _Carrier(event)
        self._recent.append(event)
        self._count_until(event["t"] - _CONFIRMING_S)

    def close(self, is_last: bool) -> Stretch:
        if is_last:
            self._count_until(math.inf)
        splatters_a = [
            one.peak_a * (_BASE_SPLATTER if hz in spec.BASES_HZ else _ADDED_SPLATTER)
            for hz, one in self._carriers.items()
        ]
        for hz, carrier in self._carriers.items():
            if verdict := carrier.verdict(max(_AUDIBLE_A, max(splatters_a) * (hz in spec.BASES_HZ))):
                self._stretch.verdicts.append(verdict)
        return self._stretch

    def _count_until(self, t: float) -> None:
        while self._recent and self._recent[0]["t"] < t:
            event = self._recent.popleft()
            self._carriers[event["carrier_hz"]].add(event)


def summarise(events: Iterable[Event]) -> Iterator[Stretch]:
    """Yields each stretch as it ends. The first is the AC with which every recording begins."""
    tally = _Tally(0.0, "AC")
    for event in events:
        if event["event"] == "rsc":
            yield tally.close(is_last=False)
            tally = _Tally(event["t"], event["code"])
        else:
            tally.add(event)
    yield tally.close(is_last=True)
