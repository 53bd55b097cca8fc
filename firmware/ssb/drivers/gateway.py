"""The MVB gateway, over SPI. The host protocol is the project's own: see `docs/mvb-gateway.md`.

One transfer puts every source and asks for every sink. The answer comes back in the next transfer.
"""

import micropython
from adafruit_bus_device.spi_device import SPIDevice
from micropython import const

from ssb.buffers import copy, dma_buffer
from ssb.drivers.spi_adapter import Bus, Select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import OutputPin, Spi
    from viper_types import ptr8

SPI_BAUD = const(4000000)
SPI_POLARITY = const(0)
SPI_PHASE = const(0)
MOST_SINKS = const(7)
PORT_BYTES = const(184)  # for all the sources, and as much for all the sinks

_DATA_AT = const(2 + 2 * MOST_SINKS)  # after a command or a status, a sequence number, and each sink's age
_CHECKS_AT = const(_DATA_AT + PORT_BYTES)
FRAME_BYTES = const(_CHECKS_AT + _CHECKS_AT // 8)  # a check byte follows for each 8 bytes

_CONFIGURE = const(0xC1)
_EXCHANGE = const(0xC2)
_DONE = const(0xA1)
_UNCONFIGURED = const(0xA2)
_SOURCE = const(1)
_SINK = const(2)

_FRESH_MS = const(512)
_FAILURE_COUNT = const(5)


def _check_table() -> bytes:
    """For each byte: its CRC, x^7 + x^6 + x^5 + x^2 + 1, in the top seven bits, then its parity."""
    table = bytearray(256)
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = (crc << 1) ^ (0x1CA if crc & 0x80 else 0)
        table[byte] = crc | bin(byte).count("1") & 1
    return bytes(table)


_CHECK_TABLE = _check_table()


@micropython.viper
def _checks(frame: object, size: int, write: int) -> int:
    """Writes MVB's check bytes for `size` bytes, or else returns 0 if they are right. Values are bytes."""
    data = ptr8(frame)
    table = ptr8(_CHECK_TABLE)
    wrong = 0
    at = 0
    while at < size:
        crc = 0
        folded = 0
        end = at + 8
        while at < end:
            crc = table[crc ^ data[at]] & 0xFE
            folded ^= data[at]
            at += 1
        check = (crc | (table[folded ^ crc] & 1)) ^ 0xFF
        check_at = _CHECKS_AT - 1 + (at >> 3)
        if write:
            data[check_at] = check
        wrong |= data[check_at] ^ check
    return wrong


class Sink:
    """`fresh` says that the last reading was sound and recent. If it was not, `data` is an older one."""

    def __init__(self, size: int) -> None:
        self.data = memoryview(bytearray(size))
        self.fresh = False


class Gateway:
    """Add the ports, then call `seal`, `transfer` and `digest` in turn. Leave sources alone after `seal`."""

    def __init__(self, spi: "Spi", select: "OutputPin") -> None:
        self.failed = False
        self.reply = dma_buffer(FRAME_BYTES)  # as it was received
        self._device = SPIDevice(
            Bus(spi), Select(select), baudrate=SPI_BAUD, polarity=SPI_POLARITY, phase=SPI_PHASE
        )
        self._exchange = bytearray(FRAME_BYTES)
        self._exchange[0] = _EXCHANGE
        self._configuration = self._request = bytearray(FRAME_BYTES)
        self._configuration[0] = _CONFIGURE
        self._sinks: "list[tuple[int, int, int, Sink]]" = []  # a reply's age and data for each, and its size
        self._sources_end = self._sinks_end = self._table_end = _DATA_AT
        self._sequence = 0
        self._bad_replies = 0

    def add_source(self, address: int, f_code: int) -> memoryview:
        """Returns the port's data, to be written in place."""
        at = self._sources_end
        self._sources_end = self._add(_SOURCE, address, f_code, at)
        return memoryview(self._exchange)[at : self._sources_end]

    def add_sink(self, address: int, f_code: int) -> Sink:
        if len(self._sinks) == MOST_SINKS:
            raise ValueError("the gateway takes %d sinks, and port %x is one more" % (MOST_SINKS, address))
        at = self._sinks_end
        self._sinks_end = self._add(_SINK, address, f_code, at)
        sink = Sink(2 << f_code)
        self._sinks.append((2 + 2 * len(self._sinks), at, 2 << f_code, sink))
        return sink

    def _add(self, role: int, address: int, f_code: int, data_at: int) -> int:
        """Enters a port in the configuration, and returns where its data end in a frame."""
        data_end = data_at + (2 << f_code)
        if data_end > _CHECKS_AT:
            raise ValueError("port %x does not fit the gateway's %d bytes" % (address, PORT_BYTES))
        at = self._table_end
        self._table_end += 4
        self._configuration[at : at + 4] = bytes((role, f_code, address >> 8, address & 0xFF))
        return data_end

    def seal(self) -> None:
        self._request[1] = self._sequence = (self._sequence + 1) & 0xFF
        _checks(self._request, _CHECKS_AT, 1)

    def transfer(self) -> None:
        try:
            with self._device as spi:
                spi.write_readinto(self._request, self.reply)
        except OSError:  # a fault of diagnostics must not stop the loop
            self.reply[0] = 0

    def digest(self) -> None:
        """Fills the sinks from the reply, which answers the request before the last."""
        reply = self.reply
        sound = reply[1] == (self._sequence - 1) & 0xFF and not _checks(reply, self._sinks_end, 0)
        status = reply[0] if sound else 0
        restarted = status == _UNCONFIGURED and self._request is self._exchange
        self._request = self._configuration if restarted else self._exchange
        for age_at, at, size, sink in self._sinks:
            sink.fresh = fresh = status == _DONE and reply[age_at] << 8 | reply[age_at + 1] <= _FRESH_MS
            if fresh:
                copy(sink.data, 0, reply, at, size)
        self._judge(status == _DONE)

    def _judge(self, done: bool) -> None:
        """A bad reply counts up and a good one counts down, so that `failed` cannot chatter."""
        count = self._bad_replies + (-1 if done else 1)
        if 0 <= count <= _FAILURE_COUNT:
            self._bad_replies = count
        if count == 0 or count == _FAILURE_COUNT:
            self.failed = not done
