"""Says, for each stretch of one code, what the decoder measured on each carrier and why it refused one."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator

from ssb_tools.events import Event
from ssb_tools.rsc import spec
from ssb_tools.rsc.decoding import FAILURES
from ssb_tools.sentences import describe

MEASURE_CYCLES = 5
_CONFIRMING_S = 3.6
_AUDIBLE_A = 0.4
_SPLATTER = 0.2  # the most that one base carrier's edges leave in the other's band
_FIELDS = {
    "current": ("current_a", "A"),
    "frequency": ("frequency_hz", "Hz"),
    "rate": ("rate_cpm", "cpm"),
    "duty": ("duty_percent", "% duty"),
    "depth": ("depth_percent", "% depth"),
}


class _Carrier:
    """One carrier's commonest verdict through a stretch, and a measurement that had it."""

    def __init__(self, first: Event) -> None:
        self.peak_a = 0.0
        self._count = 0
        self._verdicts: Counter[str | None] = Counter()
        self._examples: dict[str | None, Event] = {}
        self._confirmed = first if first["confirmed_cpm"] else None

    def add(self, event: Event) -> None:
        self._count += 1
        self.peak_a = max(self.peak_a, event["envelope_a"])
        if event["current_a"] is not None or event["envelope_a"] >= _AUDIBLE_A:
            self._verdicts[event["failed"]] += 1
            self._examples[event["failed"]] = event

    def line(self, floor_a: float) -> str | None:
        if self._confirmed:
            return _describe(self._confirmed, self.peak_a)
        if self.peak_a < floor_a or self._verdicts.total() < self._count / 4 or not self._verdicts:
            return None
        return _describe(self._examples[self._verdicts.most_common(1)[0][0]], self.peak_a)


def _describe(event: Event, peak_a: float) -> str:
    figures = [f"{event[name]:g} {unit}" for name, unit in _FIELDS.values() if event[name] is not None]
    text = f"{event['carrier_hz']:g} Hz carrier: {', '.join(figures) or f'{peak_a:g} A'}"
    if not event["failed"]:
        return text if event["confirmed_cpm"] else f"{text}; too brief or unsteady to be confirmed"
    text += f"; refused: {FAILURES[event['failed']]}"
    window = spec.windows(event["carrier_hz"], event["rate_cpm"]).get(_FIELDS.get(event["failed"], ("",))[0])
    return f"{text} ({window.low:g} to {window.high:g} must be accepted)" if window else text


class _Stretch:
    """The time that one code stands. Its last seconds belong to the next code, which is being confirmed."""

    def __init__(self) -> None:
        self._carriers: dict[float, _Carrier] = {}
        self._recent: deque[Event] = deque()

    def add(self, event: Event) -> None:
        if event["carrier_hz"] not in self._carriers:
            self._carriers[event["carrier_hz"]] = _Carrier(event)
        self._recent.append(event)
        self._count_until(event["t"] - _CONFIRMING_S)

    def lines(self, is_last: bool) -> Iterator[tuple[None, str]]:
        if is_last:
            self._count_until(math.inf)
        base_a = max((one.peak_a for hz, one in self._carriers.items() if hz in spec.BASES_HZ), default=0)
        for hz, carrier in self._carriers.items():
            if line := carrier.line(max(_AUDIBLE_A, _SPLATTER * base_a * (hz in spec.BASES_HZ))):
                yield None, f"{'':11}{line}"

    def _count_until(self, t: float) -> None:
        while self._recent and self._recent[0]["t"] < t:
            event = self._recent.popleft()
            self._carriers[event["carrier_hz"]].add(event)


def summarise(events: Iterable[Event]) -> Iterator[tuple[Event | None, str]]:
    """Lines of text, each with the event that it tells of, unless it is a measurement."""
    stretch = _Stretch()
    start = {"event": "rsc", "code": "AC"}
    yield start, f"{0:8.2f} s {describe(start)}"
    for event in events:
        if event["event"] == "carrier":
            stretch.add(event)
            continue
        if event["event"] == "rsc":
            yield from stretch.lines(is_last=False)
            stretch = _Stretch()
        yield event, f"{event['t']:8.2f} s {describe(event)}"
    yield from stretch.lines(is_last=True)
