"""Events on a terminal: a line each, for people or for scripts."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from ssb_tools.cli.common import out, print_json
from ssb_tools.sentences import describe
from ssb_tools.text import printable

_BRAKE_STYLES = {"none": "green", "alert": "bold yellow", "emergency": "bold red"}
_STYLES = {
    "sms": "cyan",
    "rsc": "blue",
    "limits": "dim",
    "cab": "dim",
    "reset": "bold red",
    "gap": "yellow",
    "ignored": "yellow",
}
_FOR_SCRIPTS_ONLY = ("sms_sent", "modem")  # a journey shows the message itself


def print_heading(title: str) -> None:
    if title:
        out.print(printable(title), style="bold", soft_wrap=True)
    out.print(f"{'s':>8} {'m':>9} {'km/h':>6}", style="dim")


def print_event(event: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(event)
    elif event["event"] not in _FOR_SCRIPTS_ONLY:
        line = Text(f"{event['t']:8.2f} {event['m']:9.1f} {event['kmh']:6.1f}  ")
        line.append(printable(describe(event)), _style(event))
        out.print(line, soft_wrap=True)


def _style(event: Mapping[str, Any]) -> str:
    if event["event"] == "brake":
        return _BRAKE_STYLES[event["command"]]
    if event["event"] == "error":
        return "red" if event["vital"] else "yellow"
    return _STYLES.get(event["event"], "")
