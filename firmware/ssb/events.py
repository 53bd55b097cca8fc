"""What has happened: the kinds of event, a row each, and the ring that keeps them without allocating.

The host's events and the manual's table follow from these rows. `EventLog.emit` takes a kind's values as its
row lists them. A value is an integer, None (no constraint, or neutral), or text: bytes up to the first zero,
in a buffer that its owner leaves alone for a second.
"""

from micropython import const

from ssb import codes, pins, terms
from ssb.buffers import put_decimal, put_hex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Value = int | bytes | bytearray | None
    Form = int | Sequence[str]

# The forms of a field, which say how the host shows its value. A list of names is a form too.
NUMBER = const(0)
SWITCH = const(1)
TEXT = const(2)
MILLIMETRES = const(3)  # shown in metres
DECIMETRES = const(4)  # shown in metres
POINT_ID = const(5)  # shown as its NID_PI
DIR = const(6)  # shown by name, and None as `neutral`
VERDICT = const(7)  # shown as `accepted`, and this field
ERROR_TITLE = const(8)  # an error, shown as "name (sub)"
ERROR_PARTS = const(9)  # an error, shown as `name`, `sub`, `code` and `subcode`

#: By kind: the event's name, when it comes, and the form of each field. A board leaves it empty.
KINDS: "dict[int, tuple[str, str, dict[str, Form]]]" = {}

#: The kinds that would crowd out what an investigator needs. A board's journal keeps all the others.
NOT_IN_JOURNAL: "set[int]" = set()


def _event(kind: int, event: str, when: str, *, journal: bool = True, **fields: "Form") -> int:
    if not journal:
        NOT_IN_JOURNAL.add(kind)
    if __debug__:
        if kind in KINDS or len(fields) > VALUES:
            raise ValueError("the event %s has another's number, or over %d fields" % (event, VALUES))
        KINDS[kind] = (event, when, fields)
    return kind


VALUES = const(7)  # the most in one record

# fmt: off
RSC = _event(1, "rsc", "The published code changes", code=codes.NAMES)
POINT = _event(2, "pi", "An information point closes. A `fill_percent` of 99 means \"not computed\"",
    nid_pi=POINT_ID, tip=NUMBER, aspect=NUMBER, reason=VERDICT, contact_m=MILLIMETRES, fill_percent=NUMBER)
DIRECTION = _event(3, "direction", "The direction is set or changes", dir=DIR)
MODE = _event(4, "mode", "The operating mode changes", mode=terms.MODE_NAMES)
CAB = _event(5, "cab", "A lamp or an icon changes", item=pins.OUTPUTS, on=SWITCH)
CAB_ERROR = _event(6, "cab", "An error is shown, or no longer", item=ERROR_TITLE, on=SWITCH, journal=False)
LIMITS = _event(7, "limits", "An output of the fixed-signal function changes. Places are before any margin",
    aspect=NUMBER, target_kmh=NUMBER, target_at_m=DECIMETRES, ceiling_kmh=NUMBER, v_next_kmh=NUMBER,
    next_pi_at_m=DECIMETRES, route=terms.ROUTE_NAMES)
BRAKE = _event(8, "brake",
    "The command changes, or the cause of an emergency. A limit has a place only if it is still ahead",
    command=terms.COMMAND_NAMES, cause=terms.CAUSE_NAMES, error=ERROR_TITLE, limit_kmh=NUMBER,
    limit_at_m=DECIMETRES)
ERROR = _event(9, "error", "An error is raised", error=ERROR_PARTS, vital=SWITCH)
POINT_CONTACT = _event(10, "pi_contact", "The contact of a point that closed at L_CONT_MAX ends",
    contact_m=MILLIMETRES, fill_percent=NUMBER, journal=False)
CD_PACKET = _event(11, "cd", "A CD packet is read",
    m_contatore=NUMBER, nid_pi=NUMBER, d_controllo_diametri_m=NUMBER)
INFILL = _event(12, "infill", "Infill raises the limits (CSV&CV-SyRS-0127)", v_infill_kmh=NUMBER)
SETTING = _event(13, "setting", "The settings are refused", problem=TEXT)
SMS_SENT = _event(14, "sms_sent", "The modem has sent a message to the SIM's number with this index",
    number=NUMBER, characters=NUMBER, journal=False)
SMS_RECEIVED = _event(15, "sms_received", "A message is published on MVB (DR.0135)",
    serial=NUMBER, sender=TEXT, text=TEXT, journal=False)
MODEM = _event(16, "modem", "The modem becomes ready, or stops being so", ready=SWITCH, journal=False)
ERRORS_OVERWRITTEN = _event(17, "errors_overwritten",
    "The queue of errors has overflowed (DR.0030). The count is since power-on", count=NUMBER, journal=False)
RESET = _event(18, "reset", "The unit restarts", cause=TEXT)
EXCEPTION = _event(19, "exception", "A stage raises its first exception", stage=terms.STAGE_NAMES)
STOPPED = _event(28, "stopped", "In a journal only: the loop ends, and leaves the brake applied", cause=TEXT)
ERROR_REPEATED = _event(29, "error_repeated",
    "In a journal only: an error has come 2, 4, 8... times with only errors between",
    error=ERROR_TITLE, times=NUMBER)
ON_SIGHT = _event(30, "on_sight", "The unit ceases to know the next signal, or knows it again",
    on=SWITCH, reason=terms.SIGHT_REASON_NAMES)
TRAIN_DATA = _event(31, "train_data", "Train data are confirmed, and so come into use",
    length_m=NUMBER, max_speed_kmh=NUMBER, braked_weight_percent=NUMBER, brake_position=terms.BRAKE_POSITIONS)
TRAIN_DATA_OFFER = _event(32, "train_data_offer", "Train data come from the display, or lapse unconfirmed",
    verdict=terms.DATA_VERDICT_NAMES)
REFUSED = _event(33, "refused", "A button is pressed, and does nothing",
    button=pins.INPUTS, reason=terms.REFUSAL_NAMES, error=ERROR_TITLE)
VIGILANCE = _event(34, "vigilance", "The vigilance device changes state", state=terms.VIGILANCE_NAMES)
ACKNOWLEDGEMENT = _event(35, "acknowledgement", "A restrictive code awaits `acknowledge`, or no longer",
    awaited=SWITCH, code=codes.NAMES)
# fmt: on

# A record is a list: its cycle, its kind, and then its values.
CYCLE = const(0)
KIND = const(1)
FIRST_VALUE = const(2)

RECORDS = const(32)  # a power of two
COUNT_MASK = const(0xFFFF)
TEXT_BYTES = const(120)  # the most text in one record
LINE_BYTES = const(360)  # the longest line of `put_record`
_TEXT_TYPES = (bytes, bytearray)


class EventLog:
    """A ring of the latest records. Whoever follows it has a `Reader` of their own."""

    def __init__(self) -> None:
        self.records: "list[list[Any]]" = [[None] * (FIRST_VALUE + VALUES) for _ in range(RECORDS)]
        self.written = 0  # modulo COUNT_MASK + 1
        self.cycle = 0  # since power-on, modulo 2^30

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
        """The values are seven arguments because `*values` would allocate."""
        record = self.records[self.written % RECORDS]
        self.written = (self.written + 1) & COUNT_MASK
        record[CYCLE] = self.cycle
        record[KIND] = kind
        record[2] = a
        record[3] = b
        record[4] = c
        record[5] = d
        record[6] = e
        record[7] = f
        record[8] = g


class Reader:
    """Follows the log, from the oldest record that it holds. It skips what is overwritten first."""

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self.rewind()

    def rewind(self) -> None:
        """Goes back to the oldest record that the log holds."""
        log = self._log
        is_full = log.records[RECORDS - 1][KIND] is not None
        self._next = (log.written - RECORDS) & COUNT_MASK if is_full else 0
        self.serial = 0  # of the record that `read` last returned, modulo COUNT_MASK + 1

    def read(self) -> "list[Any] | None":
        """The next record, or None if there is none yet."""
        log = self._log
        if self._next == log.written:
            return None
        if (log.written - self._next) & COUNT_MASK > RECORDS:
            self._next = (log.written - RECORDS) & COUNT_MASK
        self.serial = self._next
        self._next = (self._next + 1) & COUNT_MASK
        return log.records[self.serial % RECORDS]

    def put_lines(self, buffer: bytearray, at: int, end: int) -> int:
        """Writes a line for each new record while there is room before `end`, and returns where they end."""
        while at + LINE_BYTES < end and (record := self.read()):
            at = put_record(buffer, at, record)
            buffer[at] = 0x0A
            at += 1
        return at


def put_record(line: bytearray, at: int, record: "list[Any]") -> int:
    """Writes a record as ASCII, such as `1234 2 17 - x4f4b`, and returns where it ends.

    None is `-`, and is left out at the end. Text is `x`, then hex.
    """
    last = len(record) - 1
    while record[last] is None:
        last -= 1
    for index in range(last + 1):
        value = record[index]
        if value is None:
            line[at] = 0x2D
            at += 1
        elif isinstance(value, _TEXT_TYPES):
            line[at] = 0x78
            at = put_hex(line, at + 1, value, min(len(value), TEXT_BYTES))
        else:
            at = put_decimal(line, at, value, 1)
        line[at] = 0x20
        at += 1
    return at - 1
