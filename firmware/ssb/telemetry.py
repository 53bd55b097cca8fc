"""What the unit tells a listener on USB: its events, its status and its health, as lines of ASCII.

It never waits and never allocates. A cycle makes at most one line, and none while the last is unsent,
the unit is busy or nobody listens. `docs/telemetry.md` gives the format.
"""

from array import array

import micropython
from micropython import const

from ssb import CYCLES_PER_S, __version__
from ssb.airgap import rsc_codes
from ssb.buffers import copy, put_decimal
from ssb.control.terms import COMMAND_NAMES, MODE_NAMES
from ssb.events import COUNT_MASK, LINE_BYTES, RECORDS, SMS_RECEIVED, put_record
from ssb.loop import Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from viper_types import ptr8, ptr32

    from ssb.unit import Unit

    class Console(Protocol):
        def isconnected(self) -> bool: ...
        def write(self, buffer: bytearray, start: int, size: int) -> int | None:
            """Takes what fits, and returns how much that was."""


# `%` stands for a number and `$` for a name.
STATUS = b"status cycle=% kmh=% limit_kmh=% m=% code=$ point=% brake=$ mode=$ outputs=%\r\n"
HEALTH = (
    b"health cycle=% version=$ worst_cycle_us=% overruns=% lost_samples=% lost_bytes=% heap_free=% "
    b"reset=$\r\n"
)
_EVENT = b"event "
_POWERS = array("i", (1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000))
_NONE = None  # viper cannot compare an object with the literal

# A round lasts five seconds: a status line each second, and one health line.
_STATUS_PER_HEALTH = const(5)
_SETTLE_CYCLES = const(5)  # a host discards what arrives just as it opens the port
_NAP_CYCLES = const(4)  # with nothing to say, it looks again only after these

# The steps of a round, each in a cycle of its own
_LIMIT = const(0)
_STATUS = const(1)
_HEALTH = const(2)


@micropython.viper
def fill(line: object, template: object, values: object) -> int:
    """Writes `template` with its `values`, and returns where it ends.

    A number is a small int, so at most a sign and 10 digits; None is written as `-`. Digits come from
    subtraction, because in viper a division, like a call to `put_decimal`, costs more than a whole number.
    """
    into = ptr8(line)
    pattern = ptr8(template)
    powers = ptr32(_POWERS)
    at = 0
    taken = 0
    index = 0
    size = int(len(template))  # type: ignore[arg-type]
    while index < size:
        byte = pattern[index]
        index += 1
        if byte | 1 != 0x25:
            into[at] = byte
            at += 1
            continue
        value = values[taken]  # type: ignore[index]
        taken += 1
        if value is _NONE:
            into[at] = 0x2D
            at += 1
        elif byte == 0x24:
            name = ptr8(value)
            for letter in range(int(len(value))):
                into[at] = name[letter]
                at += 1
        else:
            rest = int(value)
            if rest < 0:
                into[at] = 0x2D
                at += 1
                rest = 0 - rest
            place = 0
            while place < 9 and rest >= powers[place + 1]:
                place += 1
            while place >= 0:
                power = powers[place]
                digit = 0x30
                while rest >= power:
                    rest -= power
                    digit += 1
                into[at] = digit
                at += 1
                place -= 1
    return at


class Telemetry:
    def __init__(self, unit: "Unit", console: "Console", reset_cause: bytes) -> None:
        self.loop = Loop(unit, self.poll)
        self.heap_free = 0  # measured before the heap is locked: it cannot change afterwards
        self._unit = unit
        self._log = unit.log
        self._connected = console.isconnected
        self._write = console.write
        self._reset_cause = reset_cause
        self._values: "list[Any]" = [None] * 9
        self._line = bytearray(LINE_BYTES + 16)
        self._sent = 0  # of the line
        self._unsent = 0
        self._told = -1  # the next event to send; negative until a listener has been greeted
        self._countdown = _SETTLE_CYCLES  # to the next step
        self._nap = 0
        self._step = _LIMIT
        self._until_health = 0
        self._limit_cms = 0

    def poll(self) -> None:
        if self._nap:
            self._nap -= 1
            return
        if not self._connected():
            self._nap = _NAP_CYCLES
            self._told = -1
            self._countdown = _SETTLE_CYCLES
            return
        if not self._unsent:
            self._countdown = countdown = self._countdown - 1
            if countdown > 0 and (self._told == self._log.written or self._told < 0):
                if countdown > _SETTLE_CYCLES:
                    self._nap = _NAP_CYCLES
                    self._countdown = countdown - _NAP_CYCLES
                return
            if self._unit.busy:  # the vital work has first call on this cycle
                return
            size = self._put_event() if countdown > 0 else self._take_step()
            if not size:
                return
            self._sent = 0
            self._unsent = size
        written = self._write(self._line, self._sent, self._unsent) or 0
        self._sent += written
        self._unsent -= written

    def _take_step(self) -> int:
        if self._told < 0:
            self._greet()
        step = self._step
        self._countdown = 1
        if step == _LIMIT:  # with a target ahead, this alone is a cycle's worth of work
            self._limit_cms = self._unit.control.curves.permitted_cms()
            self._step = _STATUS
            return 0
        if step == _STATUS and not self._until_health:
            self._step = _HEALTH
            self._until_health = _STATUS_PER_HEALTH
            return self._put_status()
        self._step = _LIMIT
        self._until_health -= 1
        self._countdown = CYCLES_PER_S - step
        return self._put_status() if step == _STATUS else self._put_health()

    def _greet(self) -> None:
        """A new listener gets a whole round, and then the events that the log still holds."""
        written = self._log.written
        full = self._log.records[RECORDS - 1][1] is not None
        self._told = (written - RECORDS) & COUNT_MASK if full else 0
        self._step = _LIMIT
        self._until_health = 0

    def _put_event(self) -> int:
        log = self._log
        told = self._told
        if (log.written - told) & COUNT_MASK > RECORDS:  # overwritten: the listener sees the numbers jump
            told = (log.written - RECORDS) & COUNT_MASK
        self._told = (told + 1) & COUNT_MASK
        record = log.records[told & (RECORDS - 1)]
        if record[1] == SMS_RECEIVED and (log.cycle - record[0]) & 0x3FFFFFFF > CYCLES_PER_S:
            return 0  # its text may be another message's by now
        line = self._line
        end = put_decimal(line, copy(line, 0, _EVENT, 0, 6), told, 1)
        line[end] = 0x20
        end = put_record(line, end + 1, record)
        line[end] = 0x0D
        line[end + 1] = 0x0A
        return end + 2

    def _put_status(self) -> int:
        unit = self._unit
        control = unit.control
        values = self._values
        values[0] = self._log.cycle
        values[1] = (control.odometry.speed_cms * 9 + 125) // 250
        values[2] = (self._limit_cms * 9 + 125) // 250
        values[3] = control.odometry.along_line_dm(0) // 10
        values[4] = rsc_codes.NAMES[unit.rsc.code]
        values[5] = control.points.last_id
        values[6] = COMMAND_NAMES[control.supervisor.command]
        values[7] = MODE_NAMES[control.modes.mode]
        values[8] = unit.outputs
        return fill(self._line, STATUS, values)

    def _put_health(self) -> int:
        values = self._values
        values[0] = self._log.cycle
        values[1] = __version__
        values[2] = self.loop.worst_cycle_us
        values[3] = self.loop.overruns
        values[4] = self._unit.captors.lost_total
        values[5] = self._unit.link.lost_bytes
        values[6] = self.heap_free
        values[7] = self._reset_cause
        return fill(self._line, HEALTH, values)
