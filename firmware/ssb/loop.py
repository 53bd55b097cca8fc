"""The fixed-period loop. It measures itself, and only a completed cycle feeds the watchdog."""

import micropython
from micropython import const

from ssb import PERIOD_MS, errors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ssb.unit import Unit

PERIOD_US = PERIOD_MS * 1000
_WRAP = const(0x3FFFFFFF)  # of the board's ticks, and of the count of cycles
_SPIN_US = const(1500)  # an idle wait can last a millisecond, so the last stretch is a busy one
_BUSY_US = const(6000)  # stages that take longer leave no time to spare, if the cycle is to end by half time
_MOST_BUSY_CYCLES = const(3)  # in a row; the next is taken to have time, so that nothing starves


def elapsed_us(now_us: int, then_us: int) -> int:
    return (now_us - then_us) & _WRAP


class Loop:
    def __init__(self, unit: "Unit", observer: "Callable[[], None] | None" = None) -> None:
        """An observer, such as telemetry, runs at the end of each cycle and inside its deadline."""
        self.unit = unit
        self.cycle_us = 0
        self.worst_cycle_us = 0
        self.overruns = 0
        self.has_spare_time = True  # in this cycle. If not, observers put off whatever can wait
        self._busy_cycles = 0
        self._ticks_us = unit.board.ticks_us
        self._feed_watchdog = unit.board.feed_watchdog
        self.observers = [observer] if observer else []
        self._due_us = 0  # when the running cycle was due to start

    def start(self) -> None:
        """Sets the beat: the first cycle is due one period from now."""
        self.unit.captors.restart()
        self._due_us = self._ticks_us()

    def step(self) -> None:
        """Runs one cycle, which must end before the next is due."""
        unit = self.unit
        log = unit.log
        ticks_us = self._ticks_us
        started_us = ticks_us()
        log.cycle = (log.cycle - _WRAP) & _WRAP  # adds 1, without passing through 2^30
        completed = unit.cycle()
        self._judge_spare_time(completed and (ticks_us() - started_us) & _WRAP > _BUSY_US)
        for observer in self.observers:
            observer()
        ended_us = ticks_us()
        self.cycle_us = cycle_us = (ended_us - started_us) & _WRAP
        if cycle_us > self.worst_cycle_us:
            self.worst_cycle_us = cycle_us
        period_us = PERIOD_US
        self._due_us = due_us = (self._due_us - _WRAP - 1 + period_us) & _WRAP
        if (ended_us - due_us) & _WRAP > period_us:
            self._overrun(ended_us)
        if completed:
            self._feed_watchdog()

    def _judge_spare_time(self, is_busy: bool) -> None:
        """A cycle that failed never counts as busy: the watchdog is about to end all chance to tell of it."""
        self.has_spare_time = not is_busy or self._busy_cycles == _MOST_BUSY_CYCLES
        self._busy_cycles = 0 if self.has_spare_time else self._busy_cycles + 1

    def _overrun(self, now_us: int) -> None:
        self.unit.apply_brake()
        self.unit.faults.report(errors.LATE_CYCLE)
        self.overruns = (self.overruns + 1) & 0xFFFFFF
        self._due_us = now_us  # a new beat, not a rush to catch up

    def wait(self) -> None:
        while True:
            left_us = PERIOD_US - elapsed_us(self._ticks_us(), self._due_us)
            if left_us <= 0:
                return
            if left_us > _SPIN_US:
                self.unit.board.idle()

    def run(self, keep_going: "Callable[[], bool]") -> None:
        """Runs with the heap locked. However it ends, Ctrl-C included, the brake is left applied."""
        self.start()
        micropython.heap_lock()
        try:
            while keep_going():
                self.wait()
                self.step()
        finally:
            self.unit.apply_brake()
            micropython.heap_unlock()
