"""The report of a board's journal: why each brake came, the speed at each event, and the events."""

from pathlib import Path
from typing import Any

from ssb_tools.board import journal
from ssb_tools.events import Event
from ssb_tools.report.page import Table, label, write_page
from ssb_tools.sentences import describe

_COLOURS = {"bad": "#c62828", "warn": "#e69500", "good": "#2e7d32", "": "#1565c0"}


def write(path: Path, title: str, found: journal.Journal) -> None:
    findings = [("bad", finding) for finding in journal.findings(found)]
    findings += [("warn" if found.damaged else "", journal.summary(found)), ("quiet", journal.POWER_NOTE)]
    tables = [
        Table(f"Start {start}", ("s", "m", "km/h", "Event"), [_row(event) for event in events], 3)
        for start, events in found.starts()
    ]
    write_page(path, title, findings, _chart(found), tables)


def _row(event: Event) -> tuple[str, tuple[str, ...]]:
    return _tone(event), (f"{event['t']:.2f}", str(event["m"]), str(event["kmh"]), describe(event))


def _tone(event: Event) -> str:
    match event["event"]:
        case "brake":
            return {"emergency": "bad", "alert": "warn"}.get(event["command"], "good")
        case "error":
            return "bad" if event["vital"] else "warn"
        case "reset" | "stopped" | "damaged" | "error_repeated":
            return "warn"
    return ""


def _chart(found: journal.Journal) -> Any:
    """Each start counts its own metres, and the speed between two events is not known."""
    from plotly import graph_objects

    figure = graph_objects.Figure()
    for start, events in found.starts():
        figure.add_scatter(
            x=[event["m"] for event in events],
            y=[event["kmh"] for event in events],
            name=f"Start {start}",
            mode="lines+markers",
            line={"dash": "dot", "width": 1},
            marker={"size": 9, "color": [_COLOURS[_tone(event)] for event in events]},
            hovertext=[label(f"{event['t']:.2f} s: {describe(event)}") for event in events],
            hoverinfo="text+x+y",
            visible=True if any(event["kmh"] for event in events) else "legendonly",
        )
    figure.update_layout(height=380, showlegend=True)
    figure.update_xaxes(title_text="Distance from where the unit started, m")
    figure.update_yaxes(title_text="Speed at each event, km/h", rangemode="tozero")
    return figure
