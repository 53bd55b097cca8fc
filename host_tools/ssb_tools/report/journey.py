"""The report of a journey: speed against distance, the line below it, and why each brake came."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssb import pins, terms
from ssb_tools.bench.unit import Sample
from ssb_tools.events import Event
from ssb_tools.report.page import Finding, Table, label, write_page
from ssb_tools.sentences import describe

_MOST_SAMPLES = 12_000
_MOST_FINDINGS = 8
_LIGHTS = {"R": "#d32f2f", "G": "#f9c80e", "V": "#2e9e44", "d": "#333333"}
_RED, _AMBER, _GREEN, _INK, _BLUE = "#c62828", "#e69500", "#2e7d32", "#1f2933", "#1565c0"
_LANES = {"Signals": 4.2, "Points": 3, "Code": 2, "Errors": 1, "SMS": 0}

_Mark = tuple[float, float, str, str, str]  # place, height, colour, caption, hover text


class Trace:
    """Samples of a journey. It thins itself out, so that any length fits."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._every = 5
        self._skipped = 0
        self._last: Sample | None = None

    def add(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        self._skipped += 1
        stepped = last and abs(sample.output.permitted_cms - last.output.permitted_cms) > 50
        if last and (stepped or sample.output.pins != last.output.pins or (last.kmh and not sample.kmh)):
            self.samples += (last, sample)
        elif not last or (self._skipped >= self._every and sample.kmh):
            self.samples.append(sample)
            self._skipped = 0
        if len(self.samples) > _MOST_SAMPLES:
            self.samples = self.samples[::2]
            self._every *= 2


def write(
    path: Path,
    title: str,
    trace: Trace,
    events: Sequence[Event],
    scenery: Mapping[str, Any],
    outcomes: Sequence[tuple[str, str | None]] = (),
) -> None:
    """`scenery` is `bench.scenario.scenery`'s; without it, the points that the unit read are drawn."""
    from plotly.subplots import make_subplots

    figure = make_subplots(rows=2, shared_xaxes=True, row_heights=(0.68, 0.32), vertical_spacing=0.03)
    _draw_speeds(figure, trace.samples, events)
    _draw_line(figure, events, scenery)
    figure.update_xaxes(title_text="Distance, m", row=2, col=1)
    figure.update_layout(height=620, hovermode="closest")
    rows = [(_tone(e), (f"{e['t']:.2f}", f"{e['m']:.1f}", f"{e['kmh']:.1f}", describe(e))) for e in events]
    checks = [("bad" if miss else "good", (expected, miss or "met")) for expected, miss in outcomes]
    tables = (
        Table("Expectations", ("Expected", "Result"), checks),
        Table("Events", ("s", "m", "km/h", "Event"), rows, 3),
    )
    write_page(path, title, list(_findings(events, outcomes)), figure, tables)


def _findings(events: Sequence[Event], outcomes: Sequence[tuple[str, str | None]]) -> Iterator[Finding]:
    brakes = [e for e in events if e["event"] == "brake" and e["command"] != "none"]
    for e in brakes[:_MOST_FINDINGS]:
        yield _tone(e), f"At {e['m']:.0f} m and {e['kmh']:.0f} km/h. {describe(e)}."
    if len(brakes) > _MOST_FINDINGS:
        yield "quiet", f"{len(brakes) - _MOST_FINDINGS} more alerts and brakes are in the list of events."
    if not brakes:
        yield "good", "No alert and no emergency brake."
    end = events[-1]
    state = f"running at {end['kmh']:.0f} km/h" if end["kmh"] else "at rest"
    yield (
        "",
        f"The journey ends after {end['t']:.0f} s, {state} at {end['m']:.0f} m. Runtime: {end['runtime']}.",
    )
    if missed := sum(bool(miss) for _, miss in outcomes):
        yield "bad", f"{missed} of {len(outcomes)} expectations are missed."


def _tone(event: Event) -> str:
    if event["event"] == "brake":
        return {"emergency": "bad", "alert": "warn", "none": "good"}[event["command"]]
    if event["event"] == "error":
        return "bad" if event["vital"] else "warn"
    return "quiet" if event["event"] in ("limits", "cab", "modem", "sms_sent") else ""


def _draw_speeds(figure: Any, samples: Sequence[Sample], events: Sequence[Event]) -> None:
    metres = [round(sample.m, 1) for sample in samples]
    hover = "%{y:.1f} km/h at %{x:.0f} m"
    curves = (("Permitted", _GREEN, "solid"), ("Alert", _AMBER, "dot"), ("Intervention", _RED, "dash"))
    top_kmh = 0.0
    for name, colour, dash in curves:
        kmh = [round(getattr(sample.output, f"{name.lower()}_cms") * 0.036, 1) for sample in samples]
        line = {"color": colour, "width": 1.5, "dash": dash}
        figure.add_scatter(x=metres, y=kmh, name=name, mode="lines", line=line, hovertemplate=hover)
        top_kmh = max([top_kmh, *kmh])
    speeds = [round(sample.kmh, 1) for sample in samples]
    figure.add_scatter(
        x=metres,
        y=speeds,
        name="Train",
        mode="lines",
        line={"color": _INK, "width": 2.5},
        hovertemplate=hover,
    )
    braked = [None if sample.output.pins & pins.BRAKE_RELEASE else round(sample.kmh, 1) for sample in samples]
    shade = {"color": "rgba(198, 40, 40, 0.25)", "width": 10}
    figure.add_scatter(x=metres, y=braked, name="Brake applied", mode="lines", line=shade, hoverinfo="skip")
    for command, name, colour, symbol in (
        ("alert", "Alerted", _AMBER, "triangle-up"),
        ("emergency", "Emergency brake", _RED, "x"),
    ):
        brakes = [e for e in events if e["event"] == "brake" and e["command"] == command]
        figure.add_scatter(
            x=[e["m"] for e in brakes],
            y=[e["kmh"] for e in brakes],
            name=name,
            mode="markers",
            marker={"color": colour, "size": 13, "symbol": symbol},
            hovertext=[label(describe(e)) for e in brakes],
            hoverinfo="text",
        )
    figure.update_yaxes(title_text="km/h", range=(0, max([top_kmh, *speeds]) * 1.06 + 1), row=1, col=1)


def _draw_line(figure: Any, events: Sequence[Event], scenery: Mapping[str, Any]) -> None:
    def mark(marks: Sequence[_Mark], symbol: str, size: int = 10) -> None:
        if marks:
            at_m, height, colours, captions, hovers = zip(*marks, strict=True)
            figure.add_scatter(
                x=at_m,
                y=height,
                mode="markers+text",
                marker={
                    "color": colours,
                    "size": size,
                    "symbol": symbol,
                    "line": {"color": _INK, "width": 0.5},
                },
                text=[label(caption) for caption in captions],
                textposition="middle right",
                hovertext=[label(hover) for hover in hovers],
                hoverinfo="text",
                showlegend=False,
                row=2,
                col=1,
            )

    def of(kind: str) -> list[Event]:
        return [event for event in events if event["event"] == kind]

    read = [{**e, "at_m": e["m"]} for e in of("pi") if e["tip"] is not None]
    mark([light for point in scenery.get("points", read) for light in _lights(point)], "circle", 13)
    mark(
        [(e["m"], _LANES["Points"], _INK if e["accepted"] else _RED, "", describe(e)) for e in of("pi")],
        "square",
    )
    mark([(e["m"], _LANES["Points"], _BLUE, "", describe(e)) for e in of("cd")], "diamond")
    mark([(e["m"], _LANES["Code"], _BLUE, e["code"], describe(e)) for e in of("rsc")], "triangle-right")
    mark(
        [(e["m"], _LANES["Errors"], _RED if e["vital"] else _AMBER, "", describe(e)) for e in of("error")],
        "diamond",
    )
    mark([(e["m"], _LANES["SMS"], "#00838f", "", describe(e)) for e in of("sms")], "hexagon")
    figure.update_yaxes(
        tickvals=list(_LANES.values()),
        ticktext=list(_LANES),
        range=(-0.6, 5.7),
        zeroline=False,
        fixedrange=True,
        row=2,
        col=1,
    )


def _lights(point: Mapping[str, Any]) -> Iterator[_Mark]:
    """A signal's lights, the first on top."""
    if not terms.is_signal(point["tip"]):
        return
    name = terms.ASPECT_NAMES[point["aspect"]]
    lights = name.split("/")
    if point.get("becomes") is not None:
        name += f", then {terms.ASPECT_NAMES[point['becomes']]}"
    hover = f"{terms.TIP_NAMES[point['tip']]} {point['nid_pi']} at {name}"
    for index, light in enumerate(lights):
        height = _LANES["Signals"] + 0.55 * (len(lights) - 1 - index)
        yield point["at_m"], height, _LIGHTS[light[0]], "" if index else name, hover
