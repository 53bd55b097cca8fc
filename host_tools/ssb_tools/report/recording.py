"""The report of a recording: each carrier's envelope, and what the decoder measured against its windows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssb_tools.events import Event
from ssb_tools.report.page import Finding, Table, write_page
from ssb_tools.rsc import spec
from ssb_tools.rsc.summary import FIELDS, Refusal, Stretch, in_order
from ssb_tools.sentences import describe

_MOST_POINTS = 3000  # of each carrier
_MOST_FINDINGS = 8
_RED, _INK, _BLUE = "#c62828", "#1f2933", "#1565c0"
_ACCEPT, _EITHER = "rgba(46, 158, 68, 0.2)", "rgba(230, 149, 0, 0.2)"
_AXES = {
    "current": "Current, A",
    "frequency": "Frequency, Hz",
    "rate": "Rate, cpm",
    "duty": "Duty, %",
    "depth": "Depth, %",
}


@dataclass
class _Point:
    """A measurement that stands for those around it, and the range of their envelopes."""

    event: Event
    low_a: float
    high_a: float

    def absorb(self, later: "_Point") -> None:
        self.low_a, self.high_a = min(self.low_a, later.low_a), max(self.high_a, later.high_a)
        if later.event["failed"] in FIELDS and later.event["current_a"] is not None:
            self.event = {**later.event, "t": self.event["t"]}  # a brief refusal must stay in sight


class Trace:
    """The measurements of a recording. It thins itself out, so that any length fits."""

    def __init__(self) -> None:
        self.points: dict[float, list[_Point]] = {}
        self._counts: Counter[float] = Counter()
        self._every = 1

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        """Passes the events on, and keeps the measurements among them."""
        for event in events:
            if event["event"] == "carrier":
                self._add(event)
            yield event

    def _add(self, event: Event) -> None:
        hz = event["carrier_hz"]
        points = self.points.setdefault(hz, [])
        if len(points) == _MOST_POINTS and not self._counts[hz] % self._every:
            self._every *= 2
            for some in self.points.values():
                for first, second in zip(some[::2], some[1::2], strict=True):
                    first.absorb(second)
                del some[1::2]
        point = _Point(event, event["envelope_a"], event["envelope_a"])
        if self._counts[hz] % self._every:
            points[-1].absorb(point)
        else:
            points.append(point)
        self._counts[hz] += 1


def write(
    path: Path,
    title: str,
    trace: Trace,
    stretches: Sequence[Stretch],
    seconds: float,
    warnings: Sequence[str],
) -> None:
    from plotly.subplots import make_subplots

    heard = {one.carrier_hz for stretch in stretches for one in stretch.verdicts}
    heard |= {one.carrier_hz for stretch in stretches for one in stretch.refusals}
    carriers = [hz for hz in trace.points if hz in heard] or list(trace.points) or [spec.BASES_HZ[0]]
    figure = make_subplots(
        rows=2 + len(_AXES),
        cols=len(carriers),
        column_titles=[f"{hz:g} Hz carrier" for hz in carriers],
        row_heights=(0.35, 1.3, 1, 1, 1, 1, 1),
        vertical_spacing=0.018,
        horizontal_spacing=0.05,
    )
    for column, hz in enumerate(carriers, 1):
        points = trace.points.get(hz, [])
        _draw_codes(figure, column, stretches, seconds)
        _draw_envelope(figure, column, points)
        for row, check in enumerate(_AXES, 3):
            _draw_measurement(figure, row, column, hz, check, [point.event for point in points])
    for row, text in enumerate(("Code", "Envelope, A", *_AXES.values()), 1):
        figure.update_yaxes(title_text=text, title_font_size=12, row=row, col=1)
    figure.update_xaxes(matches="x", range=(0, seconds), showticklabels=False)
    figure.update_xaxes(showticklabels=True, title_text="Time, s", row=2 + len(_AXES))
    for name, colour, symbol in (
        ("Must be accepted", _ACCEPT, "square"),
        ("May be either", _EITHER, "square"),
        ("Refused for this", _RED, "circle"),
    ):
        figure.add_scatter(x=[None], y=[None], name=name, mode="markers", marker=_marker(colour, 12, symbol))
    figure.update_annotations(font_size=14, yshift=-2)
    figure.update_layout(height=800, hovermode="closest")
    table = Table("Events", ("s", "Event"), list(_rows(stretches)), 1)
    write_page(
        path, title, [*_findings(stretches, seconds), *(("warn", text) for text in warnings)], figure, [table]
    )


def _findings(stretches: Sequence[Stretch], seconds: float) -> Iterator[Finding]:
    codes = [stretch.code for stretch in stretches[1:]]
    listed = ", ".join(codes[:20]) + (f" and {len(codes) - 20} more" if codes[20:] else "")
    yield (
        ("good", f"Codes in {seconds:.1f} s: {listed}.") if codes else ("bad", f"No code in {seconds:.1f} s.")
    )
    reasons = []
    refusals = [one for stretch in stretches for one in stretch.refusals]
    ends_s = [*(stretch.start_s for stretch in stretches[1:]), seconds]
    for stretch, end_s in zip(stretches, ends_s, strict=True):
        is_explained = any(one.start_s < end_s and one.end_s > stretch.start_s for one in refusals)
        if stretch.code == "AC" and not is_explained and (stretch.start_s or not codes):
            reasons.append(("", f"From {stretch.start_s:.2f} s, AC. No carrier has a current that lasts."))
        for entry in in_order(stretch):
            if isinstance(entry, Refusal):
                tone = "bad" if entry.carrier_hz in spec.BASES_HZ or stretch.code == "AC" else "warn"
                reasons.append((tone, f"From {entry.start_s:.2f} to {entry.end_s:.2f} s. {entry.text}."))
            else:
                reasons.append(("warn", f"At {entry['t']:.2f} s. {describe(entry)}."))
    yield from reasons[:_MOST_FINDINGS]
    if more := len(reasons[_MOST_FINDINGS:]):
        yield "quiet", f"{more} more are in the list of events."


def _rows(stretches: Sequence[Stretch]) -> Iterator[tuple[str, Sequence[str]]]:
    for stretch in stretches:
        yield "", (f"{stretch.start_s:.2f}", describe({"event": "rsc", "code": stretch.code}))
        yield from (("quiet", ("", one.text)) for one in stretch.verdicts)
        for entry in in_order(stretch):
            if isinstance(entry, Refusal):
                yield "bad", (f"{entry.start_s:.2f}", f"Until {entry.end_s:.2f} s: {entry.text}")
            else:
                yield "warn", (f"{entry['t']:.2f}", describe(entry))


def _marker(colour: str, size: int, symbol: str = "circle") -> dict[str, Any]:
    return {"color": colour, "size": size, "symbol": symbol}


def _draw_codes(figure: Any, column: int, stretches: Sequence[Stretch], seconds: float) -> None:
    starts = [stretch.start_s for stretch in stretches]
    figure.add_bar(
        base=starts,
        x=[end - start for start, end in zip(starts, [*starts[1:], seconds], strict=True)],
        y=[0] * len(starts),
        orientation="h",
        text=[stretch.code for stretch in stretches],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        marker={
            "color": ["#e4e7eb" if one.code == "AC" else _BLUE for one in stretches],
            "line": {"color": "white"},
        },
        hovertemplate="%{text} from %{base:.2f} s<extra></extra>",
        showlegend=False,
        row=1,
        col=column,
    )
    figure.update_yaxes(
        showticklabels=False, zeroline=False, showgrid=False, fixedrange=True, row=1, col=column
    )


def _draw_envelope(figure: Any, column: int, points: Sequence[_Point]) -> None:
    drawn = [(one.event["t"], amps) for one in points for amps in dict.fromkeys((one.low_a, one.high_a))]
    figure.add_scatter(
        x=[t for t, _ in drawn],
        y=[amps for _, amps in drawn],
        mode="lines",
        line={"color": _BLUE, "width": 1},
        hovertemplate="%{y:.2f} A at %{x:.2f} s<extra></extra>",
        showlegend=False,
        row=2,
        col=column,
    )
    figure.update_yaxes(range=(0, 1.08 * max([1, *(amps for _, amps in drawn)])), row=2, col=column)


def _draw_measurement(
    figure: Any, row: int, column: int, hz: float, check: str, events: Sequence[Event]
) -> None:
    name, unit = FIELDS[check]
    measured = [event for event in events if event[name] is not None]
    values = sorted(event[name] for event in measured)
    # The axis holds the windows of the rates that last, and all but the odd value from a change of code.
    rates = Counter(spec.nearest_cpm(event["rate_cpm"]) for event in events if event["rate_cpm"])
    usual = [cpm for cpm, count in rates.most_common() if count >= rates.total() / 20] or [120]
    shown = [spec.windows(hz, cpm)[name] for cpm in (usual if check == "rate" else usual[:1])]
    span = [*values[len(values) // 50 :][:1], *values[: len(values) - len(values) // 50][-1:]]
    for window in shown:
        span += [
            window.reject_low,
            window.reject_high or (1.3 * window.low if check == "current" else window.high),
        ]
    margin = 0.12 * (max(span) - min(span))
    figure.update_yaxes(range=(min(span) - margin, max(span) + margin), zeroline=False, row=row, col=column)

    for colour, size, is_refused in ((_INK, 3, False), (_RED, 5, True)):
        chosen = [event for event in measured if (event["failed"] == check) == is_refused]
        figure.add_scatter(
            x=[event["t"] for event in chosen],
            y=[event[name] for event in chosen],
            mode="markers",
            marker=_marker(colour, size),
            hovertemplate=f"%{{y}} {unit} at %{{x:.2f}} s<extra></extra>",
            showlegend=False,
            row=row,
            col=column,
        )
    for window in spec.RATE_CPM.values() if check == "rate" else shown:
        bands = [(window.reject_low, window.low, _EITHER), (window.low, window.high, _ACCEPT)]
        for low, high, colour in bands + (
            [(window.high, window.reject_high, _EITHER)] if window.reject_high else []
        ):
            figure.add_hrect(
                low,
                high,
                fillcolor=colour,
                line_width=0,
                layer="below",
                row=row,
                col=column,
                exclude_empty_subplots=False,
            )
