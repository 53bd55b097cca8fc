"""Says, for each stretch of one code, what the decoder measured on each carrier and why it refused one."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ssb_tools.events import Event, describe
from ssb_tools.rsc import spec
from ssb_tools.rsc.decoding import FAILURES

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

    def __init__(self) -> None:
        self.peak_a = 0.0
        self._verdicts: Counter[str | None] = Counter()
        self._examples: dict[str | None, Event] = {}
        self._confirmed: Event | None = None

    def add(self, event: Event, is_first: bool) -> None:
        if is_first and event["confirmed_cpm"]:
            self._confirmed = event
        self.peak_a = max(self.peak_a, event["envelope_a"])
        if event["current_a"] is not None or event["envelope_a"] >= _AUDIBLE_A:
            self._verdicts[event["failed"]] += 1
            self._examples[event["failed"]] = event

    def line(self, cycles: int, floor_a: float) -> str | None:
        if self._confirmed:
            return _describe(self._confirmed, self.peak_a)
        if self.peak_a < floor_a or self._verdicts.total() < cycles / 4 or not self._verdicts:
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


def _stretch(carriers: dict[float, _Carrier], cycles: int) -> Iterator[str]:
    base_a = max((carrier.peak_a for hz, carrier in carriers.items() if hz in spec.BASES_HZ), default=0)
    for hz, carrier in carriers.items():
        if line := carrier.line(cycles, max(_AUDIBLE_A, _SPLATTER * base_a * (hz in spec.BASES_HZ))):
            yield f"{'':11}{line}"


def summarise(events: Iterable[Event]) -> Iterator[tuple[Event | None, str]]:
    """Lines of text, each with the event that it tells of, if it is not a measurement."""
    carriers: dict[float, _Carrier] = {}
    code, since_s, cycles = "AC", 0.0, 0
    yield None, f"{0:8.2f} s {describe({'event': 'rsc', 'code': code})}"
    for event in events:
        if event["event"] == "carrier":
            is_first = event["carrier_hz"] not in carriers
            carriers.setdefault(event["carrier_hz"], _Carrier()).add(event, is_first)
            cycles += event["carrier_hz"] == spec.ADDED_HZ
            continue
        if event["event"] == "rsc":
            if code != "AC" or event["t"] - since_s > _CONFIRMING_S:
                yield from ((None, line) for line in _stretch(carriers, cycles))
            carriers, code, since_s, cycles = {}, event["code"], event["t"], 0
        yield event, f"{event['t']:8.2f} s {describe(event)}"
    yield from ((None, line) for line in _stretch(carriers, cycles))
