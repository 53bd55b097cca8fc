"""The MVB gateway, over SPI. The host protocol is the project's own: see `docs/mvb-gateway.md`.

One transfer puts one port and asks for another. The answer comes back in the next transfer.
"""

import micropython
from adafruit_bus_device.spi_device import SPIDevice
from micropython import const

from ssb.buffers import copy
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
def _seal(frame: object) -> int:
    """Writes MVB's check byte for each group, and returns 0 if they were all there already.

    All values are bytes.
    """
    data = ptr8(frame)
    table = ptr8(_CHECK_TABLE)
    changed = 0
    for group in range(_CHECKS_AT >> 3):
        crc = 0
        folded = 0
        at = group << 3
        end = at + 8
        while at < end:
            byte = data[at]
            crc = table[crc ^ byte] & 0xFE
            folded ^= byte
            at += 1
        check = (crc | (table[folded ^ crc] & 1)) ^ 0xFF
        changed |= data[_CHECKS_AT + group] ^ check
        data[_CHECKS_AT + group] = check
    return changed


class Port:
    """A port of process data. `fresh` says that a sink's last reading was sound and recent."""

    def __init__(self, address: int, f_code: int) -> None:
        self.address = address
        self.f_code = f_code
        self.size = 2 << f_code
        self.data = bytearray(self.size)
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
        self._checked = bytearray(FRAME_BYTES)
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
        last_sequence = request[1]
        request[1] = (last_sequence + 1) & 0xFF
        asked = self._asked
        configured = self._configured
        if configured:
            request[0] = _EXCHANGE
            request[2] = source.address >> 8
            request[3] = source.address & 0xFF
            request[4] = sink.address >> 8
            request[5] = sink.address & 0xFF
            copy(request, _DATA_AT, source.data, 0, source.size)
            self._asked = sink
        else:
            request[0] = _CONFIGURE
            copy(request, _DATA_AT, self._port_table, 0, _CHECKS_AT - _DATA_AT)
            self._asked = None
            self._configured = True
        _seal(request)
        status = self._transfer(last_sequence)
        if status == _UNCONFIGURED and configured:
            self._configured = False  # the gateway has restarted
        if asked:
            self._fill(asked, status == _DONE)
        if self._doubt or status != _DONE:
            self._judge(status == _DONE)

    def _transfer(self, sequence: int) -> int:
        """Returns the status in the answer to request `sequence`, or 0 if no sound answer came."""
        reply = self.reply
        try:
            with self._device as spi:
                spi.write_readinto(self._request, reply)
        except OSError:  # a fault of diagnostics must not stop the loop
            reply[0] = 0
        copy(self._checked, 0, reply, 0, FRAME_BYTES)
        return reply[0] if reply[1] == sequence and not _seal(self._checked) else 0

    def _fill(self, sink: Port, done: bool) -> None:
        reply = self.reply
        sink.fresh = (
            done and reply[2] << 8 | reply[3] == sink.address and reply[4] << 8 | reply[5] <= _FRESH_MS
        )
        if sink.fresh:
            copy(sink.data, 0, reply, _DATA_AT, sink.size)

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
