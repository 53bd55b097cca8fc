"""Makes each cycle's raw inputs into a frame, and queues it for the host with the cycle's events.

A cycle that the queue has no room for is left out, and the host marks the gap. `docs/telemetry.md` gives
the format.
"""

import json
import struct

from micropython import const

from ssb.buffers import copy
from ssb.drivers import demodulator, gateway
from ssb.events import Reader
from ssb.harness.frames import INPUT_BYTES, INPUT_HEADER, INPUT_HEADER_BYTES
from ssb.loop import Loop, elapsed_us
from ssb.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import Board, Spi, Uart

    from ssb.telemetry import Console

_START = const(0x02)
_HEAD = "<BHIH"  # the mark and size of a message; its cycle, and the size of its frame
_HEAD_BYTES = const(9)
_EVENT_BYTES = const(1024)  # of one cycle; any more wait for the next
_QUEUE_BYTES = const(16384)
_MODEM_BYTES = const(512)  # two cycles of a full wire


class _Tap:
    """Keeps what a bus has delivered in this cycle."""

    def __init__(self, capacity: int) -> None:
        self.size = 0
        self._kept = bytearray(capacity)

    def keep(self, data: object, size: int) -> None:
        self.size = copy(self._kept, self.size, data, 0, min(size, len(self._kept) - self.size))

    def put(self, frame: bytearray, at: int) -> int:
        return copy(frame, at, self._kept, 0, self.size)


class _UartTap(_Tap):
    def __init__(self, uart: "Uart", capacity: int) -> None:
        super().__init__(capacity)
        self._uart = uart
        self.write = uart.write

    def readinto(self, buffer: bytearray, size: int) -> int | None:
        count = self._uart.readinto(buffer, size)
        self.keep(buffer, count or 0)
        return count


class _SpiTap(_Tap):
    def __init__(self, spi: "Spi", capacity: int) -> None:
        super().__init__(capacity)
        self._spi = spi

    def write_readinto(self, sent: bytearray, received: memoryview) -> None:
        self._spi.write_readinto(sent, received)
        self.keep(received, len(received))


class _TappedBoard:
    """Passes every call on to a real board, and notes what the unit reads."""

    def __init__(self, board: "Board", before_idling: "Callable[[], None]") -> None:
        self.captors = board.captors
        self.demodulator_uart = _UartTap(board.demodulator_uart, demodulator.UART_RX_BYTES)
        self.modem_uart = _UartTap(board.modem_uart, _MODEM_BYTES)
        self.gateway_spi = _SpiTap(board.gateway_spi, gateway.FRAME_BYTES)
        self.gateway_select = board.gateway_select
        self.write_outputs = board.write_outputs
        self.feed_watchdog = board.feed_watchdog
        self.ticks_us = board.ticks_us
        self._board = board
        self._before_idling = before_idling
        self._wheel_count = 0
        self._inputs = 0

    def wheel_count(self) -> int:
        self._wheel_count = self._board.wheel_count()
        return self._wheel_count

    def read_inputs(self) -> int:
        self._inputs = self._board.read_inputs()
        return self._inputs

    def idle(self) -> None:
        self._before_idling()
        self._board.idle()

    def put_frame(self, buffer: bytearray, at: int, ticks_us: int) -> int:
        """Writes this cycle's input frame, and returns where it ends."""
        captors = self.captors
        struct.pack_into(
            INPUT_HEADER,
            buffer,
            at,
            ticks_us & 0x7FFF,
            ticks_us >> 15,
            self._wheel_count,
            self._inputs,
            captors.pairs,
            self.demodulator_uart.size,
            self.modem_uart.size,
            self.gateway_spi.size,
        )
        at = copy(buffer, at + INPUT_HEADER_BYTES, captors.block, 0, 4 * captors.pairs)
        at = self.demodulator_uart.put(buffer, at)
        at = self.modem_uart.put(buffer, at)
        return self.gateway_spi.put(buffer, at)

    def forget_cycle(self) -> None:
        self.demodulator_uart.size = self.modem_uart.size = self.gateway_spi.size = 0


class Recorder:
    """A new unit on `board`, whose cycles go to `console` while its loop idles."""

    def __init__(self, board: "Board", console: "Console", settings_text: str | None) -> None:
        self._queue = bytearray(_QUEUE_BYTES)  # first, while the heap still has room in one piece
        self._board = _TappedBoard(board, self._send)
        self._console = console
        self._unit = unit = Unit(self._board, settings_text)
        self.loop = Loop(unit, self._queue_cycle)
        self._events = Reader(unit.log)
        self._origin_us = -1
        self._sent = 0
        config = json.dumps({"settings": settings_text, "ticks_us": 0, "reset": "power"}).encode()
        message = struct.pack("<BH", _START, len(config)) + config
        self._queued = copy(self._queue, 0, message, 0, len(message))

    def keep_going(self) -> bool:
        if self._origin_us < 0:  # the loop has just set its beat
            self._origin_us = self._board.ticks_us()
        return self._console.isconnected()

    def _queue_cycle(self) -> None:
        board, queue, start = self._board, self._queue, self._queued
        if start + _HEAD_BYTES + INPUT_BYTES + _EVENT_BYTES <= _QUEUE_BYTES:
            frame_at = start + _HEAD_BYTES
            events_at = board.put_frame(
                queue, frame_at, elapsed_us(self._unit.read_at_us or 0, self._origin_us)
            )
            self._queued = end = self._events.put_lines(queue, events_at, events_at + _EVENT_BYTES)
            struct.pack_into(
                _HEAD, queue, start, _START, end - start - 3, self._unit.log.cycle, events_at - frame_at
            )
        board.forget_cycle()

    def _send(self) -> None:
        if self._queued:
            self._sent += self._console.write(self._queue, self._sent, self._queued - self._sent) or 0
            if self._sent == self._queued:
                self._sent = self._queued = 0
