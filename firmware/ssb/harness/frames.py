"""A stand-in for a board: its inputs come from one frame and whose outputs go to another.

Frame in:   INPUT_HEADER, then the ADC pairs, the demodulator's bytes, the modem's bytes, the gateway's reply.
Frame out:  OUTPUT_HEADER, then the bytes for the modem, the bytes for the gateway, and a line an event.
"""

import micropython
from micropython import const

from ssb.buffers import copy
from ssb.drivers import demodulator
from ssb.drivers.at import UART_RX_BYTES as MODEM_RX_BYTES
from ssb.drivers.captors import COUNT, RING_PAIRS, Captors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr16

# Little-endian words: ticks_us (low 15 bits, high 15 bits), wheel count, input pins, ADC pairs,
# demodulator bytes, modem bytes, gateway bytes.
INPUT_HEADER = "<8H"
INPUT_HEADER_BYTES = const(16)
INPUT_BYTES = const(4096)

# Output pins, watchdog fed, heading, modem bytes, gateway bytes; in cm/s the speed and the permitted,
# alert and intervention speeds; the cycle's own duration in microseconds.
OUTPUT_HEADER = "<HBbHH4HI"
OUTPUT_HEADER_BYTES = const(20)

_SENT_BYTES = const(256)


@micropython.viper
def word(frame: object, index: int) -> int:
    return ptr16(frame)[index]


@micropython.viper
def push(ring: object, left: int, right: int) -> int:
    """Adds one pair of samples, as the sampling interrupt would."""
    words = ptr16(ring)
    count = words[int(COUNT)]
    at = (count & (int(RING_PAIRS) - 1)) << 1
    words[at] = left
    words[at + 1] = right
    words[int(COUNT)] = count + 1
    return count


class Port:
    """A UART. Like a real one, it loses what its buffer has no room for."""

    def __init__(self, buffer_bytes: int) -> None:
        self.sent = bytearray(_SENT_BYTES)
        self.sent_size = 0
        self._received = bytearray(buffer_bytes)
        self._size = 0

    def load(self, frame: bytearray, at: int, size: int) -> int:
        """Begins a cycle with these bytes of the frame, and returns where they end."""
        self.sent_size = 0
        self._size = copy(self._received, self._size, frame, at, min(size, len(self._received) - self._size))
        return at + size

    def readinto(self, buffer: "Any", size: int) -> int | None:
        size = min(size, len(buffer), self._size)
        if size == 0:
            return None
        copy(buffer, 0, self._received, 0, size)
        self._size = copy(self._received, 0, self._received, size, self._size - size)
        return size

    def write(self, buffer: "Any", size: int) -> int:
        size = min(size, len(buffer), _SENT_BYTES - self.sent_size)
        self.sent_size = copy(self.sent, self.sent_size, buffer, 0, size)
        return size


class Bus(Port):
    """The SPI bus, with its chip select."""

    def load(self, frame: bytearray, at: int, size: int) -> int:
        self._size = 0  # a reply that was not clocked in is gone
        return Port.load(self, frame, at, size)

    def write_readinto(self, sent: "Any", received: "Any") -> None:
        self.write(sent, len(sent))
        for index in range(self.readinto(received, len(received)) or 0, len(received)):
            received[index] = 0xFF  # nothing drives the line

    def value(self, level: int) -> None:
        """A frame holds one transfer, so the chip select carries nothing."""


class FrameBoard:
    def __init__(self, frame: bytearray) -> None:
        self.captors = Captors()
        self.demodulator_uart = Port(demodulator.UART_RX_BYTES)
        self.modem_uart = Port(MODEM_RX_BYTES)
        self.gateway_spi = self.gateway_select = Bus(_SENT_BYTES)
        self.outputs = 0
        self.watchdog_fed = False
        self._frame = frame

    def load(self, size: int) -> None:
        """Takes in the frame that is now in the buffer."""
        frame = self._frame
        at = INPUT_HEADER_BYTES + 4 * word(frame, 4)
        end = self.demodulator_uart.load(frame, at, word(frame, 5))
        end = self.modem_uart.load(frame, end, word(frame, 6))
        if self.gateway_spi.load(frame, end, word(frame, 7)) != size:
            raise ValueError("the frame's header does not match its size")
        ring = self.captors.ring
        for index in range(INPUT_HEADER_BYTES // 2, at // 2, 2):
            push(ring, word(frame, index), word(frame, index + 1))
        self.watchdog_fed = False

    def ticks_us(self) -> int:
        return word(self._frame, 0) & 0x7FFF | (word(self._frame, 1) & 0x7FFF) << 15

    def wheel_count(self) -> int:
        return word(self._frame, 2)

    def read_inputs(self) -> int:
        return word(self._frame, 3)

    def write_outputs(self, bits: int) -> None:
        self.outputs = bits

    def idle(self) -> None:
        """The bench owns the time."""

    def feed_watchdog(self) -> None:
        self.watchdog_fed = True
