"""What the unit remembers across a reset: its latest events, each with its time, place and speed.

They are kept in a ring, in memory that a reset leaves alone. No byte of a record is zero, one zero ends it,
and a longer run of zeros follows the newest. So the ring needs no index that a reset could catch half
written, and a torn record loses only itself. `docs/journal.md` gives the format.
"""

import micropython
from micropython import const

from ssb import errors, events
from ssb.buffers import copy
from ssb.events import COUNT_MASK, CYCLE, FIRST_VALUE, KIND, RECORDS, TEXT_BYTES, VALUES, Reader
from ssb.telemetry import kmh

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr8, uint

    from ssb.unit import Unit

MARK = b"SSBJ"
FORMAT = const(1)
HEADER = MARK + bytes((FORMAT,))

# The codes of a record's values. An integer's is FIRST_INTEGER, plus 0, 1, 2, 3 ... for 0, -1, 1, -2 ...
NO_VALUE = const(1)
TEXT = const(2)  # then its length, as an integer, and its bytes
FIRST_INTEGER = const(3)

CHECK_BYTES = const(2)
_GAP_BYTES = const(8)
_INTEGER_BYTES = const(5)  # at most
_RECORD_BYTES = 4 * _INTEGER_BYTES + VALUES * (1 + _INTEGER_BYTES + TEXT_BYTES) + CHECK_BYTES
LEAST_BYTES = len(HEADER) + _RECORD_BYTES + _GAP_BYTES + 1
_TEXT_TYPES = (bytes, bytearray)


class Journal:
    def __init__(self, unit: "Unit", memory: memoryview) -> None:
        """Goes on from the journal in `memory`, or begins one if it holds anything else."""
        self._unit = unit
        self._memory = memory
        self._ring = memory[len(HEADER) :]
        self._events = Reader(unit.log)
        self._stamped = 0  # the serial number of the first event whose place and speed are not noted yet
        self._places_m = [0] * RECORDS  # beside the log's own records
        self._speeds_kmh = [0] * RECORDS
        self._record = bytearray(_RECORD_BYTES)
        self._repeats = dict.fromkeys(errors.CATALOGUE, 0)  # since the last event that was not an error
        self._errors_came_last = False
        if bytes(memory[: len(HEADER)]) != HEADER:
            for index in range(len(memory)):
                memory[index] = 0
            copy(memory, 0, HEADER, 0, len(HEADER))
        self._head = find_head(self._ring)

    def poll(self, may_write: bool = True) -> None:
        """At the end of each cycle. It writes at most one record. Those that wait keep their own place."""
        if self._stamped != self._unit.log.written:
            self._stamp()
        while may_write and (record := self._events.read()):
            may_write = not self._keep(record, self._events.serial % RECORDS)

    def flush(self) -> None:
        """Writes every event that is waiting. For when the loop does not run."""
        for _ in range(RECORDS):
            self.poll()

    def note(self, kind: int, text: bytes) -> None:
        """Writes an event that is the journal's alone, after all that are waiting."""
        self.flush()
        self._note_place(0)
        self._keep([self._unit.log.cycle, kind, text], 0)

    def _stamp(self) -> None:
        while self._stamped != self._unit.log.written:
            self._note_place(self._stamped % RECORDS)
            self._stamped = (self._stamped + 1) & COUNT_MASK

    def _note_place(self, slot: int) -> None:
        odometry = self._unit.control.odometry
        self._places_m[slot] = (odometry.along_line_dm(0) + 5) // 10
        self._speeds_kmh[slot] = kmh(odometry.speed_cms)

    def _keep(self, record: "list[Any]", slot: int) -> bool:
        """Returns whether it wrote anything."""
        kind = record[KIND]
        if kind in events.NOT_IN_JOURNAL:
            return False
        times = self._count_repeats(record)
        if times == 1:
            at = self._put_values(self._put_heading(kind, record[CYCLE], slot), record)
        elif times & (times - 1) == 0:  # at 2, 4, 8 ..., so that a flood cannot push everything else out
            at = self._put_heading(events.ERROR_REPEATED, record[CYCLE], slot)
            at = _put_integer(self._record, at, record[FIRST_VALUE])
            at = _put_integer(self._record, at, times)
        else:
            return False
        self._head = _append(self._ring, self._head, self._record, put_check(self._record, at))
        self._memory[0] = HEADER[0]  # an H7 holds back the last word written until another is written
        return True

    def _count_repeats(self, record: "list[Any]") -> int:
        """How often this error has come with only errors between. For any other event, 1."""
        repeats = self._repeats
        if record[KIND] == events.ERROR:
            self._errors_came_last = True
            error = record[FIRST_VALUE]
            repeats[error] = times = repeats[error] % 0x10000000 + 1
            return times
        if self._errors_came_last:
            self._errors_came_last = False
            for error in repeats:
                repeats[error] = 0
        return 1

    def _put_heading(self, kind: int, cycle: int, slot: int) -> int:
        at = _put_integer(self._record, 0, kind)
        at = _put_integer(self._record, at, cycle)
        at = _put_integer(self._record, at, self._places_m[slot])
        return _put_integer(self._record, at, self._speeds_kmh[slot])

    def _put_values(self, at: int, record: "list[Any]") -> int:
        """Values that are None are left out at the end."""
        end = at
        for index in range(FIRST_VALUE, len(record)):
            value = record[index]
            if value is None:
                self._record[at] = NO_VALUE
                at += 1
            elif isinstance(value, _TEXT_TYPES):
                size = _text_size(value, min(len(value), TEXT_BYTES))
                self._record[at] = TEXT
                end = at = copy(self._record, _put_integer(self._record, at + 1, size), value, 0, size)
            else:
                end = at = _put_integer(self._record, at, value)
        return end


def find_head(ring: "bytes | memoryview") -> int:
    """Where the next record goes: after the first zero of the longest run of them."""
    size = len(ring)
    head = longest = run = 0
    for index in range(2 * size):  # twice round, for a run that wraps
        run = 0 if ring[index % size] else run + 1
        if run > longest:
            longest = run
            head = (index - run + 2) % size
    return head


@micropython.viper
def _put_integer(record: object, at: int, value: int) -> int:
    """Seven bits a byte, lowest first, with the top bit set in all but the last.

    `value` has 31 bits with its sign, so its code fits 32 bits without one.
    """
    into = ptr8(record)
    code = uint(value * 2 if value >= 0 else -1 - value * 2) + uint(FIRST_INTEGER)
    while code >> 7:
        into[at] = int(code & uint(0x7F)) | 0x80
        code >>= 7
        at += 1
    into[at] = int(code)
    return at + 1


@micropython.viper
def _text_size(text: object, limit: int) -> int:
    characters = ptr8(text)
    size = 0
    while size < limit and characters[size] != 0:
        size += 1
    return size


@micropython.viper
def put_check(record: object, size: int) -> int:
    """Adds Fletcher's two sums modulo 255, each plus one, and returns the new size. Sums stay below 510."""
    data = ptr8(record)
    plain = 0
    weighted = 0
    for index in range(size):
        plain = (plain + data[index]) % 255
        weighted = (weighted + plain) % 255
    data[size] = plain + 1
    data[size + 1] = weighted + 1
    return size + CHECK_BYTES


@micropython.viper
def _append(ring: object, head: int, record: object, size: int) -> int:
    """Clears whole records until this one and the gap fit, then writes it. Returns the new head."""
    into = ptr8(ring)
    out_of = ptr8(record)
    ring_bytes = int(len(ring))  # type: ignore[arg-type]
    cleared = 0
    while cleared < size + _GAP_BYTES or into[(head + cleared) % ring_bytes] != 0:
        into[(head + cleared) % ring_bytes] = 0
        cleared += 1
    for index in range(size):
        into[(head + index) % ring_bytes] = out_of[index]
    return (head + size + 1) % ring_bytes
