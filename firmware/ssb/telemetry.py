"""What the unit tells a listener on USB: its events, its status and its health, as lines of ASCII.

It never waits and never allocates. Lines go into a queue, of which the port takes what it has room for.
A cycle makes at most one line, and a busy one makes none. `docs/telemetry.md` gives the format.
"""

from micropython import const

from ssb import CYCLES_PER_S, __version__, codes, events
from ssb.buffers import copy, put_decimal
from ssb.events import CYCLE, KIND, LINE_BYTES, Reader, put_record
from ssb.loop import Loop
from ssb.terms import COMMAND_NAMES, MODE_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from ssb.unit import Unit

    class Console(Protocol):
        def isconnected(self) -> bool: ...
        def write(self, buffer: bytearray, start: int, size: int) -> int | None:
            """Takes what fits, and returns how much that was."""


_QUEUE_BYTES = const(1024)
_LONGEST_LINE_BYTES = LINE_BYTES + 16  # an event's record, after its heading
_SETTLE_CYCLES = const(5)  # a host discards what arrives just as it opens the port
_CYCLE_MASK = const(0x3FFFFFFF)


def kmh(speed_cms: int) -> int:
    """1 cm/s is 0.036 km/h."""
    return (speed_cms * 36 + 500) // 1000


class Telemetry:
    def __init__(self, unit: "Unit", console: "Console", reset_cause: bytes) -> None:
        self.loop = Loop(unit, self.poll)
        self.heap_free = 0  # measured before the heap is locked: it cannot change afterwards
        self._unit = unit
        self._log = unit.log
        self._events = Reader(unit.log)
        self._console = console
        self._reset_cause = reset_cause
        self._queue = bytearray(_QUEUE_BYTES)
        self._queued = 0
        self._connected_cycles = 0  # up to _SETTLE_CYCLES
        self._status_due = self._health_due = False
        # In cycles that the timetable of diagnostics leaves light.
        unit.scheduler.every(CYCLES_PER_S, self._ask_for_status, first_cycle=CYCLES_PER_S + 1)
        unit.scheduler.every(5 * CYCLES_PER_S, self._ask_for_health, first_cycle=5 * CYCLES_PER_S + 9)

    def _ask_for_status(self) -> None:
        self._status_due = True

    def _ask_for_health(self) -> None:
        self._health_due = True

    def poll(self) -> None:
        """At the end of each cycle, even one that failed."""
        if not self._console.isconnected():
            self._connected_cycles = self._queued = 0
            return
        if self._connected_cycles < _SETTLE_CYCLES:
            self._connected_cycles += 1
            if self._connected_cycles < _SETTLE_CYCLES:
                return
            self._status_due = self._health_due = True  # a new listener also gets the events still held
            self._events.rewind()
        if self.loop.has_spare_time and self._queued + _LONGEST_LINE_BYTES <= _QUEUE_BYTES:
            self._queue_line()
        if self._queued:
            sent = self._console.write(self._queue, 0, self._queued) or 0
            if sent:
                self._queued = copy(self._queue, 0, self._queue, sent, self._queued - sent)

    def _queue_line(self) -> None:
        if self._status_due:
            self._status_due = False
            self._queue_status()
        elif self._health_due:
            self._health_due = False
            self._queue_health()
        elif (record := self._events.read()) and not self._has_lost_its_text(record):
            self._put_number("event ", self._events.serial)
            self._put(" ")
            self._queued = put_record(self._queue, self._queued, record)
            self._put("\r\n")

    def _has_lost_its_text(self, record: "list[Any]") -> bool:
        """After a second, a received message's buffer may hold another message."""
        age_cycles = (self._log.cycle - record[CYCLE]) & _CYCLE_MASK
        return bool(record[KIND] == events.SMS_RECEIVED and age_cycles > CYCLES_PER_S)

    def _queue_status(self) -> None:
        unit = self._unit
        control = unit.control
        self._put_number("status cycle=", self._log.cycle)
        self._put_number(" kmh=", kmh(control.odometry.speed_cms))
        self._put_number(" limit_kmh=", kmh(control.curves.permitted_cms()))
        self._put_number(" m=", control.odometry.along_line_dm(0) // 10)
        self._put_name(" code=", codes.NAMES[unit.rsc.code])
        self._put_number(" point=", control.points.last_id)
        self._put_name(" brake=", COMMAND_NAMES[control.supervisor.command])
        self._put_name(" mode=", MODE_NAMES[control.modes.mode])
        self._put_number(" outputs=", unit.outputs)
        self._put("\r\n")

    def _queue_health(self) -> None:
        self._put_number("health cycle=", self._log.cycle)
        self._put_name(" version=", __version__)
        self._put_number(" worst_cycle_us=", self.loop.worst_cycle_us)
        self._put_number(" overruns=", self.loop.overruns)
        self._put_number(" lost_samples=", self._unit.captors.lost_total)
        self._put_number(" lost_bytes=", self._unit.link.lost_bytes)
        self._put_number(" heap_free=", self.heap_free)
        self._put_name(" reset=", self._reset_cause)
        self._put("\r\n")

    def _put_number(self, label: str, value: int | None) -> None:
        at = copy(self._queue, self._queued, label, 0, len(label))
        self._queued = (
            copy(self._queue, at, "-", 0, 1) if value is None else put_decimal(self._queue, at, value, 1)
        )

    def _put_name(self, label: str, name: "str | bytes") -> None:
        at = copy(self._queue, self._queued, label, 0, len(label))
        self._queued = copy(self._queue, at, name, 0, len(name))

    def _put(self, text: str) -> None:
        self._queued = copy(self._queue, self._queued, text, 0, len(text))
