"""Every MVB port and variable, a row each (DR.0100). The unit, the bench and the manual follow from them.

RFI's layout is not available to the project, so this one is its own. Variables keep the specification's
names where it has any. Numbers are unsigned, most significant byte first.
"""

import micropython
from micropython import const

from ssb.buffers import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

    Port = tuple[int, int]  # its address, and its F_code: it has 2 << F_code bytes
    Variable = bytes  # two of them: its first byte in the port, and its size

#: For the manual: each port, what it is, and its variables with their meanings. A board leaves it empty.
LAYOUT: "list[tuple[Port, str, list[tuple[Variable, str]]]]" = []


def _port(address: int, f_code: int, meaning: str) -> "Port":
    """The variables that follow belong to it."""
    if __debug__:
        if not (0 < address <= 0xFFF and 0 <= f_code <= 4) or any(address == row[0][0] for row in LAYOUT):
            raise ValueError("port %x is declared twice, or has no such address or F_code" % address)
        LAYOUT.append(((address, f_code), meaning, []))
    return address, f_code


def _variable(at: int, size: int, meaning: str) -> "Variable":
    if __debug__:
        (address, f_code), _, variables = LAYOUT[-1]
        overlaps = any(at < first + length and first < at + size for (first, length), _ in variables)
        if overlaps or at + size > 2 << f_code:
            raise ValueError("byte %d of port %x overlaps another variable, or its end" % (at, address))
        variables.append((bytes((at, size)), meaning))
    return bytes((at, size))


NO_ERROR = const(255)  # in an error counter (DR.0155)
NO_CODE = const(255)  # RSC is not inserted
NO_ASPECT = const(255)

# The values of ttp019, after 0 for no SMS yet (DR.0155)
SMS_PREPARED = const(1)
SMS_RETRYING = const(2)
SMS_SENT = const(3)

#: The display's icons, by bit number.
ICONS = (
    "supero_rosso",
    "train_trip",
    "infill_60",
    "infill_100",
    "infill_free",
    "vigilance",
    "to_acknowledge",
    "on_sight",
    "error",
    "rsc_out",
    "vigilance_out",
    "radio_out",
)

# fmt: off
SSB_PORT = _port(0x100, 4, "from the SSB to the radio")
SCP098 = _variable(0, 1, "scp098, the life sign")
SCP101 = _variable(1, 1, "scp101: 1 asks for the power-on SMS")
SCP109 = _variable(2, 1, "scp109, the supplier's index")
SSB_VIGILANCE = _variable(3, 1, "1 while the unit's own vigilance requests an alarm (DR.0110)")
SCP121 = _variable(4, 1, "scp121, the error counter: 0 to 254, or 255 when none awaits confirmation")
SCP110 = _variable(5, 1, "scp110, NIDMA")
SCP116 = _variable(6, 2, "scp116, NIDA")
SCP115 = _variable(8, 2, "scp115, NIDPI")
SCP117 = _variable(10, 2, "scp117, C_E")
SCP113 = _variable(12, 4, "scp113, PC in metres")
SCP114 = _variable(16, 4, "scp114, TIME in seconds since power-on")
SCP119 = _variable(20, 1, "scp119, the first character of CSE")
SCP120 = _variable(21, 1, "scp120, its second")
SCP111 = _variable(22, 1, "scp111, DIRPI: 0 nominal, 1 reverse")

DISPLAY_PORT = _port(0x110, 3, "from the SSB to the display: the state")
DISPLAY_LIFE = _variable(0, 1, "The life sign")
DISPLAY_MODE = _variable(1, 1, "The mode")
DISPLAY_SPEED = _variable(2, 2, "The train's speed, in km/h")
DISPLAY_CODE = _variable(4, 1, "The RSC code, or 255 while RSC is not inserted")
DISPLAY_BRAKE = _variable(5, 1, "The brake command")
DISPLAY_CAUSE = _variable(6, 1, "Its cause")
DISPLAY_ICONS = _variable(8, 2, "The icons, a bit each")

SHOWN_ERROR_PORT = _port(0x111, 3, "from the SSB to the display: the errors, one after another")
SHOWN_COUNT = _variable(0, 1, "How many errors are shown; 0 on the move")
SHOWN_INDEX = _variable(1, 1, "Which of them this is, from 0")
SHOWN_NIDMA = _variable(2, 1, "NIDMA, of CT")
SHOWN_NIDA = _variable(4, 2, "NIDA, of CT")
SHOWN_NIDPI = _variable(6, 2, "NIDPI, of CT")
SHOWN_PC = _variable(8, 4, "PC, in metres")
SHOWN_C_E = _variable(12, 2, "C_E")
SHOWN_CSE = _variable(14, 1, "CSE, as a number")

TRAIN_DATA_PORT = _port(0x112, 3, "from the SSB to the display: the train data, shown back")
DATA_ANSWERS = _variable(0, 1, "The serial number of the entry that has been judged, or 0")
DATA_VERDICT = _variable(1, 1, "What became of the last entry")
DATA_OFFER = _variable(2, 1, "1 to 255 while these data await `confirm_data`; 0 when they are those in use")
DATA_POSITION = _variable(3, 1, "The brake position: 0 is P, 1 is G")
DATA_LENGTH = _variable(4, 2, "The length, in metres")
DATA_SPEED = _variable(6, 2, "The top speed, in km/h")
DATA_WEIGHT = _variable(8, 2, "The braked weight, in percent")

RECORD_PORT = _port(0x120, 3, "from the SSB to the event recorder")
RECORD_LIFE = _variable(0, 1, "The life sign, which counts the records")
RECORD_MODE = _variable(1, 1, "The mode")
RECORD_SPEED = _variable(2, 2, "The train's speed, in km/h")
RECORD_CODE = _variable(4, 1, "The RSC code, which can give infill even while RSC is not inserted")
RECORD_BRAKE = _variable(5, 1, "The strongest brake command since the last record")
RECORD_CAUSE = _variable(6, 1, "Its cause")
RECORD_ASPECT = _variable(7, 1, "The aspect in force, as AS; 255 for none")
RECORD_INPUTS = _variable(8, 2, "The inputs that were on at any time since the last record, a bit each")
RECORD_V_INFILL = _variable(10, 2, "VInfill in km/h while its icon is lit, 999 for no constraint; else 0")
RECORD_RSC = _variable(12, 1, "1 while RSC is inserted")

TTT_PORT = _port(0x200, 2, "from the radio to the SSB")
TTT_LIFE = _variable(0, 1, "The life sign")
TTT_FAILED = _variable(1, 1, "1 while the radio has failed")
TTP015 = _variable(2, 1, "ttp015, the counter of the error last read (DR.0150); 255 while the SSB is silent")
TTP016 = _variable(3, 1, "ttp016, the counter of the first error in the oldest SMS, or 255 (DR.0155)")
TTP017 = _variable(4, 1, "ttp017, of its second")
TTP018 = _variable(5, 1, "ttp018, of its third")
TTP019 = _variable(6, 1, "ttp019, its state: 0 none yet, 1 prepared, 2 being retried, 3 sent to every number")

SENDER_PORT = _port(0x201, 4, "from the radio: who sent the last SMS (DR.0135)")
SENDER_SERIAL = _variable(0, 1, "Its serial number: 0 to 254, or 255 before the first")
SENDER = _variable(1, 20, "The number, filled with zeros")

TEXT_PORT = _port(0x202, 4, "from the radio: the text of that SMS")
TEXT_SERIAL = _variable(0, 1, "The same serial number. Read the two ports when they agree")
TEXT = _variable(1, 29, "The text in Latin-1, filled with zeros")

RCEC_PORT = _port(0x300, 3, "from the event recorder")
DS063 = _variable(0, 1, "ds063, the life sign")
VIGILANCE = _variable(1, 1, "1 while a separate vigilance device requests an alarm (DR.0110)")
YEAR = _variable(2, 2, "The year")
MONTH = _variable(4, 1, "The month")
DAY = _variable(5, 1, "The day")
HOUR = _variable(6, 1, "The hour")
MINUTE = _variable(7, 1, "The minute")
SECOND = _variable(8, 1, "The second")

ENTRY_PORT = _port(0x400, 4, "from the display: the train data that the driver has entered")
ENTRY_LIFE = _variable(0, 1, "The life sign")
ENTRY_SERIAL = _variable(1, 1, "1 to 255, another for each entry; 0 when there is none")
ENTRY_SHOWS = _variable(2, 1, "The number of the offer that the display is showing back, or 0")
ENTRY_POSITION = _variable(3, 1, "The brake position: 0 is P, 1 is G")
ENTRY_LENGTH = _variable(4, 2, "The length, in metres")
ENTRY_SPEED = _variable(6, 2, "The top speed, in km/h")
ENTRY_WEIGHT = _variable(8, 2, "The braked weight, in percent")
ENTRY_INVERSE = _variable(16, 16, "As many bytes from the start of the port again, with every bit inverted")
# fmt: on

DATE_AND_TIME = (YEAR, MONTH, DAY, HOUR, MINUTE, SECOND)


@micropython.viper
def get(data: object, variable: object) -> int:
    """Returns the variable's low 30 bits: more would not be a small integer."""
    octets = ptr8(data)
    place = ptr8(variable)
    at = place[0]
    end = at + place[1]
    value = 0
    while at < end:
        value = (value & 0x3FFFFF) << 8 | octets[at]
        at += 1
    return value


@micropython.viper
def put(data: object, variable: object, value: int) -> int:
    """Stores as many of `value`'s low bytes as the variable has."""
    octets = ptr8(data)
    place = ptr8(variable)
    first = place[0]
    at = first + place[1]
    while at > first:
        at -= 1
        octets[at] = value
        value >>= 8
    return 0


def put_text(data: memoryview, variable: "Variable", text: bytearray) -> None:
    """Stores as much of `text` as the variable holds."""
    at, size = variable
    copy(data, at, text, 0, size if size < len(text) else len(text))
