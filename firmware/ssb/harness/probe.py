"""What a bench can ask of a starting unit through the processor's debug port.

It writes its request into a backup register before the reset. The unit clears the register as it reads it,
so a request holds for one start, and no file or pin can stand in for it.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ssb.loop import Loop

# The backup registers in use.
REQUEST = const(0)
MAILBOX_ADDRESS = const(1)

# A request is this key, plus any of the bits below.
KEY = const(0x2B5EC700)
FLYING_START = const(1)
TRACE = const(2)  # see `trace.py`
MARK_STAGES = const(4)  # the green LED toggles as a cycle begins, after each stage, and after the observers
_BITS = const(0xFF)


class Probe:
    def __init__(self, registers: memoryview) -> None:
        request = registers[REQUEST]
        self._asked = request & _BITS if request & ~_BITS == KEY else 0
        if self._asked:
            registers[REQUEST] = 0
        self._registers = registers
        self.flying_start = bool(self._asked & FLYING_START)

    def attach(self, loop: "Loop", toggle_led: "Callable[[], None]") -> None:
        unit = loop.unit
        if self._asked & TRACE:
            from uctypes import addressof

            from ssb.harness.trace import Trace

            self._registers[MAILBOX_ADDRESS] = addressof(Trace(loop).mailbox)
        if self._asked & MARK_STAGES:
            mark = (unit.stages[0][0], toggle_led)
            unit.stages = sum(((stage, mark) for stage in unit.stages), (mark,))
            loop.observers.append(toggle_led)
