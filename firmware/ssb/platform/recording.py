"""Recording mode: the unit runs as ever, from its start, and sends each cycle's raw inputs to the host.

The host asks for it at the REPL. A cycle that USB has no room for is left out, and the host marks the gap.
`docs/telemetry.md` gives the format.
"""

import json
import struct

import machine
from micropython import const

from ssb.buffers import copy
from ssb.events import Reader
from ssb.harness.frames import INPUT_BYTES, INPUT_HEADER, INPUT_HEADER_BYTES
from ssb.loop import Loop, elapsed_us
from ssb.platform import maintenance, startup
from ssb.platform.stm32 import Console, Stm32Board
from ssb.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_START = const(0x02)
_HEAD = "<BHIH"  # the mark and size of a message; its cycle, and the size of its frame
_HEAD_BYTES = const(9)
_EVENT_BYTES = const(1024)  # of one cycle; any more wait for the next
_QUEUE_BYTES = const(16384)


class RecordingBoard(Stm32Board):
    """Remembers what the unit has read, and sends while it idles."""

    def __init__(self) -> None:
        super().__init__()
        self.console = Console()
        self.queue = bytearray(_QUEUE_BYTES)
        self.queued = 0
        self.last_inputs = 0
        self.last_count = 0
        self._sent = 0
        self._counter: "Callable[[], int]" = self.wheel_count
        self._levels = self.read_inputs
        self.wheel_count = self._read_wheel
        self.read_inputs = self._read_inputs
        self.idle = self._send_and_idle

    def _read_wheel(self) -> int:
        self.last_count = self._counter()
        return self.last_count

    def _read_inputs(self) -> int:
        self.last_inputs = self._levels()
        return self.last_inputs

    def _send_and_idle(self) -> None:
        if self.queued:
            self._sent += self.console.write(self.queue, self._sent, self.queued - self._sent) or 0
            if self._sent == self.queued:
                self._sent = self.queued = 0
        machine.idle()


class Recorder:
    def __init__(self, board: RecordingBoard, settings_text: str | None) -> None:
        self._board = board
        self._unit = Unit(board, settings_text)
        self.loop = Loop(self._unit, self._queue_cycle)
        self._origin_us = -1
        self._events = Reader(self._unit.log)
        config = json.dumps({"settings": settings_text, "ticks_us": 0, "reset": "power"}).encode()
        message = struct.pack("<BH", _START, len(config)) + config
        board.queued = copy(board.queue, 0, message, 0, len(message))

    def keep_going(self) -> bool:
        if self._origin_us < 0:  # the loop has just set its beat
            self._origin_us = self._board.ticks_us()
        return bool(self._board.console.isconnected())

    def _queue_cycle(self) -> None:
        board = self._board
        start = board.queued
        if start + _HEAD_BYTES + INPUT_BYTES + _EVENT_BYTES > _QUEUE_BYTES:
            return
        frame_at = start + _HEAD_BYTES
        events_at = self._put_frame(frame_at)
        board.queued = end = self._events.put_lines(board.queue, events_at, events_at + _EVENT_BYTES)
        cycle = self._unit.log.cycle
        struct.pack_into(_HEAD, board.queue, start, _START, end - start - 3, cycle, events_at - frame_at)

    def _put_frame(self, at: int) -> int:
        board = self._board
        queue = board.queue
        captors, link, radio = self._unit.captors, self._unit.link, self._unit.diagnostics
        ticks_us = elapsed_us(board.ticks_us(), self._origin_us)
        struct.pack_into(
            INPUT_HEADER,
            queue,
            at,
            ticks_us & 0x7FFF,
            ticks_us >> 15,
            board.last_count,
            board.last_inputs,
            captors.pairs,
            link.raw_size,
            radio.modem_size,
            radio.gateway_size,
        )
        at = copy(queue, at + INPUT_HEADER_BYTES, captors.block, 0, 4 * captors.pairs)
        at = copy(queue, at, link.raw, 0, link.raw_size)
        at = copy(queue, at, radio.modem_bytes, 0, radio.modem_size)
        return copy(queue, at, radio.gateway_reply, 0, radio.gateway_size)


def run() -> None:
    """Until Ctrl-C. If the host goes without one, the board is reset, and so runs as usual."""
    try:
        board = RecordingBoard()
        recorder = Recorder(board, startup.settings_text())
        board.start()
        recorder.loop.run(recorder.keep_going)
    finally:
        maintenance.enter()
    machine.reset()
