"""The monitor's picture of a running unit."""

from collections import deque
from typing import Any

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ssb_tools.sentences import describe
from ssb_tools.text import printable

_BRAKE_STYLES = {"none": "green", "alert": "bold yellow", "emergency": "bold white on red"}


def sentence(record: dict[str, Any]) -> str:
    """Any of the listener's records, in words."""
    match record["event"]:
        case "connected":
            return f"Listening on {record['device']}"
        case "disconnected":
            return f"{record['device']} has gone; waiting for it"
        case "silent":
            return (
                "The unit is not running. If it is deployed, "
                f"`mpremote connect {record['device']} reset` starts it; if not, `ssb deploy`"
            )
        case "gap" if "cycles" in record:
            return f"{record['cycles']} cycles were not recorded: USB did not keep up"
        case "gap":
            return f"{record['events']} events were not heard"
        case "text":
            return str(record["text"])
        case "status":
            return (
                "{kmh} km/h, limit {limit_kmh} km/h, at {m} m, code {code}, brake {brake}, mode {mode}"
            ).format_map(record)
        case "health":
            return (
                "Worst cycle {worst_cycle_us} µs, {overruns} overruns, {lost_samples} samples and "
                "{lost_bytes} bytes lost, {heap_free} bytes free, last reset: {reset}"
            ).format_map(record)
    return describe(record)


def line(record: dict[str, Any]) -> str:
    return printable(f"{record['t']:9.2f} s  {sentence(record)}")


class View:
    def __init__(self) -> None:
        self._link = ""
        self._status: dict[str, Any] | None = None  # None unless it is current
        self._health: dict[str, Any] | None = None
        self._errors: deque[str] = deque(maxlen=4)
        self._events: deque[str] = deque(maxlen=8)

    def add(self, record: dict[str, Any]) -> None:
        kind = record["event"]
        if kind in ("connected", "disconnected", "silent"):
            self._link, self._status = sentence(record), None
            if kind == "connected":  # the unit repeats its latest events
                self._errors.clear()
                self._events.clear()
        elif kind == "status":
            self._link, self._status = f"Running for {record['t']:.0f} s", record
        elif kind == "health":
            self._health = record
        else:
            (self._errors if kind == "error" else self._events).append(line(record))

    def __rich__(self) -> RenderableType:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="dim", no_wrap=True)
        table.add_row("Unit", Text(self._link))
        if status := self._status:
            kmh, limit_kmh = status["kmh"], status["limit_kmh"]
            style = "red" if kmh > limit_kmh else "green"
            bar = ProgressBar(max(limit_kmh, 1), kmh, width=40, complete_style=style, finished_style=style)
            table.add_row("Speed", Group(Text(f"{kmh} km/h, limit {limit_kmh} km/h", style), bar))
            table.add_row("Brake", Text(status["brake"], _BRAKE_STYLES.get(status["brake"], "")))
            table.add_row("Mode", Text(status["mode"]))
            table.add_row("Code", Text(status["code"]))
            point = "none yet" if status["nid_pi"] is None else status["nid_pi"]
            table.add_row("Last point", Text(f"{point}; the train is at {status['m']} m"))
            table.add_row("Outputs on", Text(", ".join(status["outputs"]) or "none"))
        if self._health:
            table.add_row("Health", Text(sentence(self._health)))
        return Group(
            Panel(table, title="SSB"),
            Panel(Text("\n".join(self._errors) or "none", "red" if self._errors else ""), title="Errors"),
            Panel(Text("\n".join(self._events)), title="Events"),
        )
