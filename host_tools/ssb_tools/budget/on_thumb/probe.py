"""The journey's service for `ssb bench`: the board's own start-up and loop, between the counter's markers.

The configuration's `probe` says what to measure:

    cycle        two counts a cycle: the cycle with its sampling interrupts, then the bench's own work
    stages       the same cut up further: see `measure.STAGES`
    allocation   the heap is left open and never collected; `allocated` goes to standard error
    kernels      every viper function is wrapped, by `kernel_probe`
"""

import gc
import sys

import micropython
from thin_board import Peripherals
from thin_buses import Spi, Uart

import ssb.unit  # noqa: F401  first, because the armhf interpreter has stack for only eight nested imports
from ssb.events import Reader
from ssb.harness import journey
from ssb.harness.frames import INPUT_BYTES, INPUT_HEADER_BYTES, FrameBoard, word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


@micropython.viper
def _interrupt(handler: object, times: int) -> int:
    for _ in range(times):
        handler(None)  # type: ignore[operator]
    return times


class Service(journey.Service):
    def __init__(self, config: "dict[str, Any]") -> None:
        self.request = bytearray(INPUT_BYTES)
        self.reply = bytearray(journey.REPLY_BYTES)
        self.board = FrameBoard(self.request)
        world = self.board
        world.demodulator_uart = Uart(len(world.demodulator_uart._received))
        world.modem_uart = Uart(len(world.modem_uart._received))
        world.gateway_spi = Spi(len(world.gateway_spi._received))
        peripherals = Peripherals(world.demodulator_uart, world.modem_uart, world.gateway_spi)
        self._peripherals = peripherals
        self._probe = config["probe"]
        self._mark = mark = __import__("__main__").mark

        startup = __import__("ssb.platform.startup").platform.startup
        board = startup.Stm32Board()
        self.loop = startup.prepare(board, config["settings"], flying_start=True).loop
        self.unit = self.loop.unit
        self._events = Reader(self.unit.log)
        board.start()
        peripherals.ticks.append(config["ticks_us"])
        self.loop.start()
        if self._probe == "stages":
            marker = (0, mark)
            self.unit.stages = (marker, marker) + sum(((stage, marker) for stage in self.unit.stages), ())

    def handle(self, size: int) -> int:
        locked = self._probe in ("cycle", "stages")
        if not locked:
            micropython.heap_unlock()
        pairs = self._load(size)
        if locked:
            self._count(self._mark, self._peripherals.interrupt, pairs, self.loop)
        else:
            self._run_unlocked(pairs)
        self.board.outputs = self.unit.outputs
        self.board.watchdog_fed = not self._peripherals.watchdog
        size = self.write_reply(0)
        if not locked:
            micropython.heap_lock()
        return size

    @staticmethod
    def _count(mark: "Any", handler: object, pairs: int, loop: "Any") -> None:
        mark()
        _interrupt(handler, pairs)
        loop.step()
        mark()

    def _run_unlocked(self, pairs: int) -> None:
        gc.disable()
        before = gc.mem_alloc() if self._probe == "allocation" else 0
        if self._probe == "kernels":
            sys.modules["kernel_probe"].flush("bench")
        _interrupt(self._peripherals.interrupt, pairs)
        self.loop.step()
        if self._probe == "allocation":
            print("allocated", gc.mem_alloc() - before, file=sys.stderr)
        else:
            sys.modules["kernel_probe"].flush("cycle")
            if self.unit.log.cycle % 10 == 0:
                gc.collect()

    def _load(self, size: int) -> int:
        board = self.board
        peripherals = self._peripherals
        board.load(size)
        pairs = word(self.request, 4)
        for index in range(INPUT_HEADER_BYTES // 2, INPUT_HEADER_BYTES // 2 + 2 * pairs, 2):
            peripherals.left.append(word(self.request, index))
            peripherals.right.append(word(self.request, index + 1))
        peripherals.ticks.append(board.ticks_us())
        peripherals.ticks.append(board.ticks_us())
        peripherals.counts.append(board.wheel_count())
        peripherals.watchdog.append(0)
        return pairs
