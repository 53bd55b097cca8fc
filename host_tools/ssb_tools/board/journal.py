"""Reads what `ssb/journal.py` wrote into a board's backup SRAM (`docs/journal.md`)."""

import binascii
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ssb import CYCLES_PER_S, journal
from ssb_tools.errors import UserError
from ssb_tools.events import Event, event_of
from ssb_tools.sentences import describe

if TYPE_CHECKING:
    from ssb_tools.board.repl import Repl

POWER_NOTE = (
    "The journal outlives Ctrl-C, the watchdog and a reset. "
    "A loss of power empties it, unless the board's VBAT has a battery."
)


@dataclass(frozen=True)
class Journal:
    """Oldest first. Each event has `start`, which counts the unit's starts in this journal from 1."""

    events: list[Event]
    damaged: int

    def starts(self) -> Iterator[tuple[int, list[Event]]]:
        return ((start, list(events)) for start, events in groupby(self.events, lambda event: event["start"]))


def fetch(repl: "Repl") -> bytes:
    """The board's backup SRAM. It needs none of the firmware, so it also works after a failed deployment."""
    repl.run("import binascii, machine")
    if not repl.value("hasattr(machine, 'mem_backup') and machine.mem_backup().itemsize == 1"):
        raise UserError(f"the board on {repl.port} has no backup SRAM, so it keeps no journal")
    return binascii.a2b_base64(repl.value("binascii.b2a_base64(machine.mem_backup())"))


def is_journal(memory: bytes) -> bool:
    return memory.startswith(journal.MARK) and len(memory) >= journal.LEAST_BYTES


def read(memory: bytes) -> Journal:
    """Memory that holds no journal, as after a loss of power, gives an empty one."""
    if not is_journal(memory):
        return Journal([], 0)
    if (found := memory[len(journal.MARK)]) != journal.FORMAT:
        raise UserError(
            f"the journal has format {found}, and this ssb reads format {journal.FORMAT}: update ssb"
        )
    ring = memory[len(journal.HEADER) :]
    head = journal.find_head(ring)
    events = [_event(record) for record in (ring[head:] + ring[:head]).split(b"\0") if record]
    return Journal(_in_starts(events), events.count(None))


def _event(record: bytes) -> Event | None:
    """None for a record that is torn."""
    size = len(record) - journal.CHECK_BYTES
    if size < 1:
        return None
    expected = bytearray(record)
    journal.put_check(expected, size)
    if expected != record:
        return None
    try:
        kind, cycle, at_m, kmh, *values = _values(iter(record[:size]))
        heading = {"t": cycle / CYCLES_PER_S, "m": int(at_m), "kmh": int(kmh)}
    except (TypeError, ValueError):
        return None
    try:
        event = heading | event_of(kind, values)
        describe(event)  # refuses values that this version does not know
    except (LookupError, TypeError, ValueError):
        return heading | {"event": "unknown", "kind": kind, "values": values}
    return event


def _values(data: Iterator[int]) -> Iterator[Any]:
    while code := _code(data):
        if code == journal.NO_VALUE:
            yield None
        elif code == journal.TEXT:
            size = _integer(_code(data))
            yield bytes(byte for _, byte in zip(range(size), data, strict=False)).decode("latin-1")
        else:
            yield _integer(code)


def _code(data: Iterator[int]) -> int:
    """0 once the data have ended."""
    code = 0
    for place, byte in enumerate(data):
        code |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return code


def _integer(code: int) -> int:
    size, negative = divmod(code - journal.FIRST_INTEGER, 2)
    return -size - 1 if negative else size


def _in_starts(events: list[Event | None]) -> list[Event]:
    """A start begins where time goes back, so a torn `reset` hides none.

    A torn record is given the time and place of the one before it.
    """
    starts: list[list[Event]] = [[]]
    last = next(filter(None, events), {"t": 0.0, "m": 0, "kmh": 0})
    for event in events:
        if event is None:
            starts[-1].append({"t": last["t"], "m": last["m"], "kmh": last["kmh"], "event": "damaged"})
            continue
        reset_again = _is_reset(event) and any(map(_is_reset, starts[-1]))
        if event["t"] < last["t"] or reset_again:
            starts.append([])
        starts[-1].append(event)
        last = event
    return [
        {"start": number, **event}
        for number, start in enumerate(starts, 1)
        for event in sorted(start, key=lambda event: not _is_reset(event))  # it is told after the self-test
    ]


def _is_reset(event: Event) -> bool:
    return bool(event["event"] == "reset")


def summary(found: Journal) -> str:
    if not found.events:
        return "The journal is empty: the unit has not run since the board was powered."
    kept = f"Records: {len(found.events) - found.damaged}. Starts of the unit: {found.events[-1]['start']}"
    torn = f". Torn records: {found.damaged}" if found.damaged else ""
    braked = "" if findings(found) else " None shows the brake being applied once it had been released."
    return f"{kept}{torn}.{braked}"


def findings(found: Journal) -> list[str]:
    """Each time that a train which was free to move was braked, and why. The unit also starts braked."""
    told = []
    is_free: bool | None = None  # not known at first
    last: Event = {}
    for event in found.events:
        if last and event["start"] != last["start"]:
            if is_free:
                cause = f" ({event['cause']})" if _is_reset(event) else ""
                told.append(f"{_when(last)}. Some time later a reset{cause} applied the brake.")
            is_free = None
        if is_free is None and event["kmh"]:
            is_free = True
        if event["event"] in ("brake", "stopped"):
            brakes = event.get("command", "emergency") == "emergency"
            if brakes and is_free:
                told.append(f"{_when(event)}. {describe(event)}.")
            is_free = not brakes
        last = event
    return told


def _when(event: Event) -> str:
    return f"Start {event['start']}, after {event['t']:.2f} s, at {event['m']} m and {event['kmh']} km/h"
