"""The blocks of an SMS (§2.1.2). Fields are right-aligned and filled with `0` (DR.0044)."""

from micropython import const

from ssb.buffers import copy, put_decimal
from ssb.diagnostics import ports
from ssb.diagnostics.ports import get
from ssb.settings import SUPPLIERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.diagnostics.clock import Clock

POWER_ON = b"POWER ON"  # DR.0060
POWER_OFF = b"POWEROFF"  # DR.0065
RCEC_FAILURE = b"RCE FAIL"  # DR.0066
DSD_FAILURE = b"DSD FAIL"  # DR.0067

DATE_BYTES = const(17)
HEADER_BYTES = const(21)
VEHICLE_AT = const(4)  # in the header
BLOCK_BYTES = const(43)
MAX_BLOCKS = const(3)  # DR.0090

_DATE = b"00000000000000 - "  # Table 1
_HEADER = b"000 0000000000000000 "  # Table 2
_BLOCK = b"00000000 CT00-000-0000 N PD000000 CE000.00 "  # Table 7
_BLOCK_FIELDS = (  # each variable, its place in the block, and its width
    (ports.SCP114, 0, 8),  # DR.0115
    (ports.SCP110, 11, 2),  # DR.0116
    (ports.SCP116, 14, 3),  # DR.0117
    (ports.SCP115, 18, 4),  # DR.0118
    (ports.SCP113, 27, 6),  # DR.0120
    (ports.SCP117, 36, 3),  # DR.0121
)
_DIRECTION_AT = const(23)
_SUB_CODE_AT = const(40)

_SUPPLIERS = ("".join(SUPPLIERS) + "???" * (16 - len(SUPPLIERS))).encode()  # DR.0113
_DIRECTIONS = b"NR??????????????"  # DR.0119


def _put_field(text: bytearray, at: int, value: int, width: int) -> int:
    """Writes exactly `width` digits, all nines if the value needs more. Returns where they end."""
    most = 10**width - 1
    return put_decimal(text, at, value if value < most else most, width)


def put_date(text: bytearray, clock: "Clock") -> None:
    """Data_Ora (DR.0053), at the start of `text`."""
    copy(text, 0, _DATE, 0, DATE_BYTES)
    at = _put_field(text, 0, clock.year, 4)
    at = _put_field(text, at, clock.month, 2)
    at = _put_field(text, at, clock.day, 2)
    at = _put_field(text, at, clock.hour, 2)
    at = _put_field(text, at, clock.minute, 2)
    _put_field(text, at, clock.second, 2)


def put_header(text: bytearray, at: int, supplier: int) -> None:
    """DR.0055. The vehicle's number is filled in at sending, when the SIM has been read."""
    copy(text, at, _HEADER, 0, HEADER_BYTES)
    copy(text, at, _SUPPLIERS, 3 * (supplier & 15), 3)


def put_block(text: bytearray, at: int, data: memoryview) -> None:
    """One error (DR.0080), from the SSB's variables."""
    copy(text, at, _BLOCK, 0, BLOCK_BYTES)
    for variable, place, width in _BLOCK_FIELDS:
        _put_field(text, at + place, get(data, variable), width)
    text[at + _DIRECTION_AT] = _DIRECTIONS[get(data, ports.SCP111) & 15]
    text[at + _SUB_CODE_AT] = _sub_code(get(data, ports.SCP119))  # DR.0122
    text[at + _SUB_CODE_AT + 1] = _sub_code(get(data, ports.SCP120))


def _sub_code(character: int) -> int:
    """What Table 17 does not allow becomes a hyphen."""
    return character if 0x30 <= character <= 0x39 or 0x41 <= character <= 0x5A or character == 0x20 else 0x2D
