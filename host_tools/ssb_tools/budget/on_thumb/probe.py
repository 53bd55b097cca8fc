"""The journey's service for `ssb bench`: the unit as a board starts it, between the counter's markers.

Its inputs and outputs are a frame's. The configuration's `probe` says what to measure:

    stages       the instructions of each part of a cycle: see `measure.PARTS`
    allocation   the heap is left open and never collected; `allocated` goes to standard error
"""

import gc
import sys

import micropython

import ssb.unit  # noqa: F401  first, because the armhf interpreter has stack for only eight nested imports
from ssb.drivers.captors import SAMPLES_PER_CYCLE, Captors, sampler
from ssb.events import Reader
from ssb.harness import journey
from ssb.harness.frames import INPUT_BYTES, FrameBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Listener:
    """A host on USB that takes all it is given."""

    def isconnected(self) -> bool:
        return True

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        return size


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
        __import__("standins").install(config["build"])
        startup = __import__("ssb.platform.startup").platform.startup
        startup.Console = _Listener
        self.loop = startup.prepare(self.board, config["settings"], flying_start=True).loop
        self.unit = self.loop.unit
        self.events = Reader(self.unit.log)
        # The frame brings the real samples. This ring is filled only for what that costs.
        self._sample = sampler(Captors().ring, int, int)
        self._counts = config["probe"] == "stages"
        self._mark = mark = __import__("__main__").mark
        if self._counts:
            marker = (0, mark)
            self.unit.stages = (marker, marker) + sum(((stage, marker) for stage in self.unit.stages), ())
        self.loop.start()

    def handle(self, size: int) -> int:
        self.board.load(size)
        if self._counts:
            self._mark()
            self._cycle()
            self._mark()
        else:
            micropython.heap_unlock()
            gc.disable()
            before = gc.mem_alloc()
            self._cycle()
            print("allocated", gc.mem_alloc() - before, file=sys.stderr)
            micropython.heap_lock()
        return self.write_reply(0)

    def _cycle(self) -> None:
        _interrupt(self._sample, SAMPLES_PER_CYCLE)
        self.loop.step()
