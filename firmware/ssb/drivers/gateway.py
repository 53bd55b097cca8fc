"""The MVB gateway, over SPI. The host protocol is the project's own: see `docs/mvb-gateway.md`.

One transfer puts one port and asks for another. The answer comes back in the next transfer.
"""

import micropython
from adafruit_bus_device.spi_device import SPIDevice
from micropython import const

from ssb.drivers.spi_adapter import Bus, Select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import OutputPin, Spi
    from viper_types import ptr8

SPI_BAUD = const(2000000)
SPI_POLARITY = const(0)
SPI_PHASE = const(0)
FRAME_BYTES = const(45)  # a header, a port, and a check byte for each 8 of those bytes

_DATA_AT = const(8)
_CHECKS_AT = const(40)
_CONFIGURE = const(0xC1)
_EXCHANGE = const(0xC2)
_DONE = const(0xA1)
_UNCONFIGURED = const(0xA2)

_FRESH_MS = const(512)
_DOUBT_LIMIT = const(10)


def _check_table() -> bytes:
    """The CRC x^7 + x^6 + x^5 + x^2 + 1 of each byte, in the top seven bits, over the byte's parity."""
    table = bytearray(256)
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = (crc << 1) ^ (0x1CA if crc & 0x80 else 0)
        table[byte] = crc | bin(byte).count("1") & 1
    return bytes(table)


_CHECK_TABLE = _check_table()


@micropython.viper
def _checks(frame: object, write: int) -> int:
    """Writes MVB's check byte for each group, or else returns 0 if they are all right. Values are bytes."""
    data = ptr8(frame)
    table = ptr8(_CHECK_TABLE)
    wrong = 0
    at = 0
    while at < _CHECKS_AT:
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


@micropython.viper
def _compose(request: object, command: int, source: int, sink: int, port_data: object) -> int:
    """Writes the next request, but for its checks. Returns the last one's sequence number."""
    frame = ptr8(request)
    data = ptr8(port_data)
    at = int(len(port_data))  # type: ignore[arg-type]
    while at > 0:
        at -= 1
        frame[_DATA_AT + at] = data[at]
    last = frame[1]
    frame[0] = command
    frame[1] = last + 1
    frame[2] = source >> 8
    frame[3] = source
    frame[4] = sink >> 8
    frame[5] = sink
    return last


@micropython.viper
def _unload(reply: object, address: int, port_data: object) -> int:
    """Copies the port out of a sound reply and returns 1, if it is the right port and is fresh."""
    frame = ptr8(reply)
    data = ptr8(port_data)
    if (frame[2] << 8 | frame[3]) != address or (frame[4] << 8 | frame[5]) > _FRESH_MS:
        return 0
    at = int(len(port_data))  # type: ignore[arg-type]
    while at > 0:
        at -= 1
        data[at] = frame[_DATA_AT + at]
    return 1


class Port:
    """A port of process data. `fresh` says that a sink's last reading was sound and recent."""

    def __init__(self, address: int, f_code: int) -> None:
        self.address = address
        self.f_code = f_code
        self.data = bytearray(2 << f_code)
        self.fresh = False


class Gateway:
    def __init__(
        self, spi: "Spi", select: "OutputPin", sources: "tuple[Port, ...]", sinks: "tuple[Port, ...]"
    ) -> None:
        """Takes up to eight ports in all."""
        self.failed = False
        self.reply = bytearray(FRAME_BYTES)  # as it was received
        self._device = SPIDevice(
            Bus(spi), Select(select), baudrate=SPI_BAUD, polarity=SPI_POLARITY, phase=SPI_PHASE
        )
        self._request = bytearray(FRAME_BYTES)
        self._port_table = bytearray(_CHECKS_AT - _DATA_AT)
        for index, port in enumerate(sources + sinks):
            role = 1 if port in sources else 2
            entry = bytes((role, port.f_code, port.address >> 8, port.address & 0xFF))
            self._port_table[4 * index : 4 * index + 4] = entry
        self._configured = False
        self._asked: "Port | None" = None
        self._doubt = 0

    def exchange(self, source: Port, sink: Port) -> None:
        """Puts `source`, asks for `sink`, and fills the sink that the last call asked for."""
        request = self._request
        reply = self.reply
        asked = self._asked
        configured = self._configured
        if configured:
            sequence = _compose(request, _EXCHANGE, source.address, sink.address, source.data)
            self._asked = sink
        else:
            sequence = _compose(request, _CONFIGURE, 0, 0, self._port_table)
            self._asked = None
            self._configured = True
        _checks(request, 1)
        try:
            with self._device as spi:
                spi.write_readinto(request, reply)
        except OSError:  # a fault of diagnostics must not stop the loop
            reply[0] = 0
        status = reply[0] if reply[1] == sequence and not _checks(reply, 0) else 0
        if status == _UNCONFIGURED and configured:
            self._configured = False  # the gateway has restarted
        if asked:
            asked.fresh = status == _DONE and _unload(reply, asked.address, asked.data) == 1
        if self._doubt or status != _DONE:
            self._judge(status == _DONE)

    def _judge(self, done: bool) -> None:
        """A bad answer adds to the doubt and a good one takes from it, so that `failed` cannot chatter."""
        if done:
            self._doubt -= 1
            if not self._doubt:
                self.failed = False
        elif self._doubt < _DOUBT_LIMIT:
            self._doubt += 1
            if self._doubt == _DOUBT_LIMIT:
                self.failed = True
