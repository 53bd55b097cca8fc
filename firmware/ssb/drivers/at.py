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
CHUNK_BYTES = const(128)  # the most that one poll reads

_WRITE_BYTES = const(23)  # 2 ms at UART_BAUD
_LINE_BYTES = const(360)  # the longest PDU is 352 hex digits
_COMMAND_BYTES = const(320)  # an SMS-SUBMIT of 160 characters to 20 digits, in hex, and its Ctrl-Z

# The kinds of line, in the order of _BEGINNINGS. A zero there is the line's end.
NOTHING = const(0)
OK = const(1)
ERROR = const(2)
CMS_ERROR = const(3)
CME_ERROR = const(4)
PROMPT = const(5)
NEW_MESSAGE = const(6)
RESTARTED = const(7)
OTHER = const(8)
_BEGINNINGS = b"OK\0|ERROR\0|+CMS ERROR:|+CME ERROR:|>|+CMTI:|RDY\0||"


@micropython.viper
def _gather(line: object, size: int, chunk: object, at: int, end: int) -> int:
    """Moves bytes to `line` until it is whole. Returns `at | size << 8`, plus 1 << 20 if it is.

    A prompt is a whole line. Blank lines, bytes that are not printable and bytes past the limit
    are dropped, so the zero that ends the line is its only one. `at` <= 128 and `size` <= 360.
    """
    out_of = ptr8(chunk)
    into = ptr8(line)
    whole = 0
    while at < end:
        byte = out_of[at]
        at += 1
        if byte > 0x20 or (byte == 0x20 and size > 0):
            if byte < 0x7F and size < _LINE_BYTES:
                into[size] = byte
                size += 1
                if byte == 0x3E and size == 1:
                    whole = 1
                    break
        elif size > 0 and (byte == 0x0D or byte == 0x0A):
            whole = 1
            break
    into[size] = 0
    return at | size << 8 | whole << 20


@micropython.viper
def match(line: object, beginnings: object) -> int:
    """Which of `beginnings` the line has, from 1. Each ends with `|`, and the last must be empty."""
    text = ptr8(line)
    words = ptr8(beginnings)
    kind = 1
    at = 0
    index = 0
    while words[index] != 0x7C:
        if words[index] == text[at]:
            at += 1
        else:
            while words[index] != 0x7C:
                index += 1
            kind += 1
            at = 0
        index += 1
    return kind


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
        self.chunk = bytearray(CHUNK_BYTES)
        self.chunk_read = 0  # how much of `chunk` the last poll took from the UART
        self._uart = uart
        self._piece = bytearray(_WRITE_BYTES)
        self._command_at = 0
        self._line_size = 0
        self._chunk_at = 0
        self._chunk_end = 0

    def send(self, size: int) -> None:
        """Starts to write that much of `command`, in place of whatever was unsent."""
        self._command_at = 0
        self.unsent = size

    def poll(self) -> int:
        """Writes a little and reads a little. Returns the kind of line that is now in `line`."""
        at = self._chunk_at
        read = 0
        try:
            if self.unsent:
                self._write()
            if at == self._chunk_end:
                read = self._uart.readinto(self.chunk, CHUNK_BYTES) or 0
        except OSError:  # the command times out, like any other that is lost
            pass
        self.chunk_read = read
        if read:
            at = 0
            self._chunk_end = read
        elif at == self._chunk_end:
            return NOTHING
        progress = _gather(self.line, self._line_size, self.chunk, at, self._chunk_end)
        self._chunk_at = progress & 0xFF
        if progress >> 20:
            self._line_size = 0
            return match(self.line, _BEGINNINGS)
        self._line_size = progress >> 8
        return NOTHING

    def _write(self) -> None:
        size = self.unsent if self.unsent < _WRITE_BYTES else _WRITE_BYTES
        copy(self._piece, 0, self.command, self._command_at, size)
        written = self._uart.write(self._piece, size) or 0
        self._command_at += written
        self.unsent -= written
