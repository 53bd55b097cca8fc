"""Remote diagnostics alone, as a service, so that it runs on every runtime with the heap locked.

Request:  input pins, error (0 for none), point ID + 1 (0 for none), direction, distance's high and
          low words, gateway bytes and modem bytes, as 16-bit words; then those bytes.
Reply:    radio down, gateway bytes, modem bytes; then those bytes, and a line an event.
"""

import ssb.airgap.balises  # noqa: F401  first, because the armhf interpreter has stack for 8 nested imports
from ssb.buffers import copy
from ssb.diagnostics.ports import get
from ssb.diagnostics.remote import RemoteDiagnostics
from ssb.drivers.at import UART_RX_BYTES
from ssb.drivers.gateway import FRAME_BYTES
from ssb.events import EventLog, Reader
from ssb.settings import Settings


class Spi:
    def __init__(self, request):
        self.sent = bytearray(FRAME_BYTES)
        self._request = request
        self.size = 0

    def value(self, level):
        pass

    def write_readinto(self, sent, received):
        self.size = copy(self.sent, self.size, sent, 0, FRAME_BYTES)  # a second transfer would not fit
        if get(self._request, _WORDS[6]):
            copy(received, 0, self._request, 16, FRAME_BYTES)
        else:
            copy(received, 0, _IDLE_LINE, 0, FRAME_BYTES)


class Uart:
    """Like the board's, it keeps what is unread, and drops what overflows."""

    def __init__(self):
        self.sent = bytearray(64)
        self.size = 0
        self._buffer = bytearray(UART_RX_BYTES)
        self._at = self._end = 0

    def receive(self, data, at, size):
        held = copy(self._buffer, 0, self._buffer, self._at, self._end - self._at)
        self._at = 0
        self._end = copy(self._buffer, held, data, at, min(size, UART_RX_BYTES - held))

    def readinto(self, buffer, size):
        held = self._end - self._at
        if not held:
            return None
        size = copy(buffer, 0, self._buffer, self._at, size if size < held else held)
        self._at += size
        return size

    def write(self, buffer, size):
        self.size = copy(self.sent, self.size, buffer, 0, size)
        return size


_WORDS = tuple(bytes((2 * index, 2)) for index in range(8))
_DISTANCE = bytes((8, 4))
_IDLE_LINE = b"\xff" * FRAME_BYTES


class Service:
    def __init__(self, config):
        self.request = bytearray(1200)
        self.reply = bytearray(2048)
        self.log = EventLog()
        self.spi = Spi(self.request)
        self.uart = Uart()
        self.remote = RemoteDiagnostics(Settings(config), self.log, self.spi, self.spi, self.uart)
        self.report = self.remote.report
        self._events = Reader(self.log)

    def handle(self, size):
        request, spi, uart = self.request, self.spi, self.uart
        spi.size = uart.size = 0
        gateway_bytes = get(request, _WORDS[6])
        if size > 16 + gateway_bytes:
            uart.receive(request, 16 + gateway_bytes, size - 16 - gateway_bytes)
        error = get(request, _WORDS[1])
        if error:
            point = get(request, _WORDS[2])
            self.report(error, point - 1 if point else None, get(request, _WORDS[3]), get(request, _DISTANCE))
        self.remote.poll(get(request, _WORDS[0]))
        self.log.cycle += 1
        return self._answer()

    def _answer(self):
        reply, spi, uart = self.reply, self.spi, self.uart
        reply[0] = 1 if self.remote.radio_down else 0
        reply[1] = spi.size
        reply[2] = uart.size
        at = 3
        if spi.size:
            at = copy(reply, at, spi.sent, 0, spi.size)
        if uart.size:
            at = copy(reply, at, uart.sent, 0, uart.size)
        return self._events.put_lines(reply, at, len(reply))
