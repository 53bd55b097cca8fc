"""AT commands out and reply lines in, a few bytes at a time."""

import micropython
from micropython import const

from ssb.buffers import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart
    from viper_types import ptr8

UART_BAUD = const(115200)
UART_RX_BYTES = const(1024)  # holds the longest reply, with its echo

_CHUNK_BYTES = const(128)  # the most that one poll reads
_WRITE_BYTES = const(12)  # 1 ms at UART_BAUD: the port's write returns only once they are sent
_LINE_BYTES = const(360)  # the longest PDU is 352 hex digits
_COMMAND_BYTES = const(320)  # an SMS-SUBMIT of 160 characters to 20 digits, in hex, and its Ctrl-Z

# The kinds of line
NOTHING = const(0)
OK = const(1)
ERROR = const(2)
CMS_ERROR = const(3)
CME_ERROR = const(4)
PROMPT = const(5)
NEW_MESSAGE = const(6)
RESTARTED = const(7)
OTHER = const(8)

# How each kind begins. A zero is the line's end.
_BEGINNINGS = (
    (b"OK\0", OK),
    (b"ERROR\0", ERROR),
    (b"COMMAND NOT SUPPORT", ERROR),  # Huawei's
    (b"+CMS ERROR:", CMS_ERROR),
    (b"+CME ERROR:", CME_ERROR),
    (b">", PROMPT),
    (b"+CMTI:", NEW_MESSAGE),
    (b"RDY\0", RESTARTED),
)


@micropython.viper
def begins_with(line: object, beginning: object) -> bool:
    text = ptr8(line)
    wanted = ptr8(beginning)
    for index in range(int(len(beginning))):  # type: ignore[arg-type]
        if text[index] != wanted[index]:
            return False
    return True


@micropython.viper
def field_at(line: object, index: int) -> int:
    """Where field `index` of `+NAME: a,"b",c` begins, inside any quotes; or else the line's end."""
    text = ptr8(line)
    at = 0
    separator = 0x3A
    quoted = 0
    while index >= 0 and text[at] != 0:
        if text[at] == 0x22:
            quoted ^= 1
        elif text[at] == separator and quoted == 0:
            separator = 0x2C
            index -= 1
        at += 1
    while text[at] == 0x20:
        at += 1
    if text[at] == 0x22:
        at += 1
    return at


@micropython.viper
def number(line: object, index: int) -> int:
    """The first three digits of field `index`. A field that is missing reads as 0."""
    text = ptr8(line)
    at = int(field_at(line, index))
    end = at + 3
    value = 0
    while at < end and text[at] >= 0x30 and text[at] <= 0x39:
        value = value * 10 + text[at] - 0x30
        at += 1
    return value


class AtChannel:
    def __init__(self, uart: "Uart") -> None:
        self.command = bytearray(_COMMAND_BYTES)
        self.unsent = 0  # bytes of `command`
        self.line = bytearray(_LINE_BYTES + 1)  # up to a zero
        self._uart = uart
        self._piece = bytearray(_WRITE_BYTES)
        self._command_at = 0
        self._line_size = 0
        self._chunk = bytearray(_CHUNK_BYTES)
        self._chunk_at = 0
        self._chunk_end = 0

    def send(self, size: int) -> None:
        """Starts to write that much of `command`, in place of whatever was unsent."""
        self._command_at = 0
        self.unsent = size

    def poll(self) -> int:
        """Writes a little and reads a little. Returns the kind of line that is now in `line`."""
        try:
            if self.unsent:
                self._write()
            if self._chunk_at == self._chunk_end:
                self._chunk_end = self._uart.readinto(self._chunk, _CHUNK_BYTES) or 0
                self._chunk_at = 0
        except OSError:  # the command times out, like any other that is lost
            pass
        if self._chunk_at == self._chunk_end or not self._gather():
            return NOTHING
        line = self.line
        first = line[0]
        for beginning, kind in _BEGINNINGS:
            if beginning[0] == first and begins_with(line, beginning):
                return kind
        return OTHER

    def _write(self) -> None:
        size = self.unsent if self.unsent < _WRITE_BYTES else _WRITE_BYTES
        copy(self._piece, 0, self.command, self._command_at, size)
        written = self._uart.write(self._piece, size) or 0
        self._command_at += written
        self.unsent -= written

    @micropython.viper
    def _gather(self) -> bool:
        """Moves bytes from the chunk to the line until it is whole, and returns whether it is.

        A prompt is a whole line. Blank lines, bytes that are not printable and bytes past the limit
        are dropped, so the zero that ends the line is its only one.
        """
        chunk = ptr8(self._chunk)
        line = ptr8(self.line)
        at = int(self._chunk_at)
        end = int(self._chunk_end)
        size = int(self._line_size)
        whole = False
        while at < end and not whole:
            byte = chunk[at]
            at += 1
            if byte > 0x20 or (byte == 0x20 and size > 0):
                if byte < 0x7F and size < _LINE_BYTES:
                    line[size] = byte
                    size += 1
                    if byte == 0x3E and size == 1:
                        whole = True
            elif size > 0 and (byte == 0x0D or byte == 0x0A):
                whole = True
        line[size] = 0
        if whole:
            size = 0
        self._chunk_at = at
        self._line_size = size
        return whole
