"""What has happened, kept without allocating.

The comment beside each kind lists its values. A value is an integer, None (no constraint, or neutral),
or text: bytes up to the first zero, in a buffer that its owner leaves alone for a second.
`ssb_tools/events.py` turns records into the events that users see.
"""

from micropython import const

from ssb.buffers import put_decimal, put_hex
from ssb.diagnostics.errors import is_vital

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Value = int | bytes | bytearray | None

RSC = const(1)  # code
POINT = const(2)  # ID, TIP, AS, verdict, contact mm, fill percent
DIRECTION = const(3)  # DIR, or none for neutral
MODE = const(4)  # mode
CAB = const(5)  # output's bit number, on
CAB_ERROR = const(6)  # error, shown
LIMITS = const(7)  # AS, target km/h, target at dm, ceiling km/h, V_next km/h, next point at dm, route
BRAKE = const(8)  # command, cause, vital error, limit km/h, limit at dm
ERROR = const(9)  # error, vital
POINT_CONTACT = const(10)  # real contact mm, fill percent: the end of a point that closed at L_CONT_MAX
CD_PACKET = const(11)  # M_CONTATORE, NID_PI, D_CONTROLLO_DIAMETRI m
INFILL = const(12)  # VInfill km/h, or none for no constraint
SETTING = const(13)  # text: what is wrong with the settings
SMS_SENT = const(14)  # index of the number, characters
SMS_RECEIVED = const(15)  # serial, text: sender, text: message
MODEM = const(16)  # ready
ERRORS_OVERWRITTEN = const(17)  # how many since power-on (DR.0030)
RESET = const(18)  # text: the cause of the last reset
EXCEPTION = const(19)  # index of the stage

RECORDS = const(32)  # a power of two
COUNT_MASK = const(0xFFFF)
TEXT_BYTES = const(120)  # the most text in one record
LINE_BYTES = const(360)  # the longest line of `put_record`
_TEXT = (bytes, bytearray)


class EventLog:
    """A ring of the latest records. Each reader keeps its own count, and follows `written`."""

    def __init__(self) -> None:
        # A record is its cycle, its kind, and seven values.
        self.records: "list[list[Any]]" = [[None] * 9 for _ in range(RECORDS)]
        self.written = 0  # modulo COUNT_MASK + 1
        self.cycle = 0  # since power-on, modulo 2^30
        self.vital_error = 0  # the first since the supervisor last took it
        self.has_new_errors = False  # since the unit last reported them
        self.standing_faults = 0  # vital conditions that still hold

    def emit(
        self,
        kind: int,
        a: "Value" = None,
        b: "Value" = None,
        c: "Value" = None,
        d: "Value" = None,
        e: "Value" = None,
        f: "Value" = None,
        g: "Value" = None,
    ) -> None:
        written = self.written
        self.written = (written + 1) & COUNT_MASK
        record = self.records[written & (RECORDS - 1)]
        record[0] = self.cycle
        record[1] = kind
        record[2] = a
        record[3] = b
        record[4] = c
        record[5] = d
        record[6] = e
        record[7] = f
        record[8] = g

    def error(self, error: int, may_brake: bool = True) -> None:
        vital = may_brake and is_vital(error)
        if vital and not self.vital_error:
            self.vital_error = error
        self.has_new_errors = True
        self.emit(ERROR, error, vital)


class Condition:
    """A fault that lasts. It raises its error as it begins; while a vital one holds, nothing re-arms."""

    def __init__(self, log: EventLog, error: int) -> None:
        self.holds = False
        self._log = log
        self._error = error

    def set(self, holds: bool) -> None:
        if holds == self.holds:
            return
        self.holds = holds
        if holds:
            self._log.error(self._error)
        if is_vital(self._error):
            self._log.standing_faults += 1 if holds else -1


def put_record(line: bytearray, at: int, record: "list[Any]") -> int:
    """Writes a record as ASCII, such as `1234 2 17 - x4f4b`, and returns where it ends.

    None is `-`, and is left out at the end. Text is `x`, then hex.
    """
    last = 8
    while record[last] is None:
        last -= 1
    for index in range(last + 1):
        value = record[index]
        if value is None:
            line[at] = 0x2D
            at += 1
        elif index < 2 or not isinstance(value, _TEXT):
            at = put_decimal(line, at, value, 1)
        else:
            line[at] = 0x78
            at = put_hex(line, at + 1, value, min(len(value), TEXT_BYTES))
        line[at] = 0x20
        at += 1
    return at - 1
