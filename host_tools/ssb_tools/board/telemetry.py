"""Turns the bytes from a running unit into records (`docs/telemetry.md`)."""

import re
from typing import Any

from ssb import CYCLES_PER_S, pins
from ssb.events import COUNT_MASK
from ssb_tools.events import decode_record
from ssb_tools.sentences import describe

_LINE_BYTES = 1024  # longer than any of the unit's
_NID_PI_MASK = 0x3FF  # of a point's ID, which also holds its area and version
_EVENT = re.compile(r"event (\d{1,5}) (.+)", re.ASCII)

# The fields of the two reports. A newer unit may add others at the end.
_REPORTS = {
    "status": ("cycle", "kmh", "limit_kmh", "m", "code", "point", "brake", "mode", "outputs"),
    "health": (
        "cycle",
        "version",
        "worst_cycle_us",
        "overruns",
        "lost_samples",
        "lost_bytes",
        "heap_free",
        "reset",
    ),
}
_NAMES = ("code", "brake", "mode", "version", "reset")  # the others are numbers


def _pattern(kind: str, fields: tuple[str, ...]) -> re.Pattern[str]:
    forms = (f" {name}=(?P<{name}>{'[!-~]+' if name in _NAMES else '-?[0-9]{1,10}|-'})" for name in fields)
    return re.compile(kind + "".join(forms) + r"(?: \w+=\S+)*", re.ASCII)


_PATTERNS = {kind: _pattern(kind, fields) for kind, fields in _REPORTS.items()}


class Parser:
    """One for each connection. Whatever is not a record, such as a traceback, comes out as `text`."""

    def __init__(self) -> None:
        self._rest = b""
        self._next_event: int | None = None

    def feed(self, data: bytes) -> list[dict[str, Any]]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[:_LINE_BYTES]
        texts = (line[:_LINE_BYTES].decode("ascii", "replace").strip() for line in lines)
        return [record for text in texts if text for record in self._parse(text)]

    def _parse(self, line: str) -> list[dict[str, Any]]:
        try:
            if match := _EVENT.fullmatch(line):
                event = decode_record(match[2])
                describe(event)  # refuses values that no unit sends
                return self._events(int(match[1]), event)
            return [_report(line)]
        except (LookupError, TypeError, ValueError):
            return [{"event": "text", "text": "".join(c if c.isprintable() else "\ufffd" for c in line)}]

    def _events(self, number: int, event: dict[str, Any]) -> list[dict[str, Any]]:
        missed = 0 if self._next_event is None else (number - self._next_event) & COUNT_MASK
        self._next_event = number + 1
        if (
            0 < missed < COUNT_MASK // 2
        ):  # more is a step back: the unit is repeating itself, or was restarted
            return [{"t": event["t"], "event": "gap", "events": missed}, event]
        return [event]


def _report(line: str) -> dict[str, Any]:
    for kind, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(line):
            fields: dict[str, Any] = match.groupdict()
            for name in fields.keys() - _NAMES:
                fields[name] = None if name == "point" and fields[name] == "-" else int(fields[name])
            if kind == "status":
                bits, point = fields["outputs"], fields.pop("point")
                fields["nid_pi"] = None if point is None else point & _NID_PI_MASK
                fields["outputs"] = [name for bit, name in enumerate(pins.OUTPUTS) if bits >> bit & 1]
            return {"t": fields["cycle"] / CYCLES_PER_S, "event": kind, **fields}
    raise ValueError(line)
