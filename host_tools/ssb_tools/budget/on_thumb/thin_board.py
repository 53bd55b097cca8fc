"""Lets the real `Stm32Board` run under emulation, on peripherals that cost about what the port's C does.

A pin, an ADC or a timer is a built-in function here. It imports none of the firmware, whose heap is counted.
"""

import os
import sys
from collections import deque

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr8


@micropython.viper
def _usb_write(line: object, start: int, size: int) -> int:
    fifo = ptr8(line)
    for index in range(start, start + size):
        fifo[index] = fifo[index]
    return size


class _Part:
    """Has the members that it is given. Any other is a built-in that does nothing."""

    def __init__(self, **members: "Any") -> None:
        for name, member in members.items():
            setattr(self, name, member)

    def __getattr__(self, name: str) -> "Any":
        return bool


class _Class(_Part):
    def __call__(self, *arguments: "Any", **options: "Any") -> "Any":
        return self.make(options)


class Peripherals:
    """Installs `machine`, `pyb` and `os`. The queues hold what each will read in the next cycle."""

    def __init__(self, demodulator: object = None, modem: object = None, spi: object = None) -> None:
        self.left: deque[int] = deque((), 64)
        self.right: deque[int] = deque((), 64)
        self.ticks: deque[int] = deque((), 2)
        self.counts: deque[int] = deque((), 1)
        self.watchdog: deque[int] = deque((0,), 1)
        idle = _Part()
        uarts = [modem or idle, demodulator or idle]
        adcs = [self.right, self.left]
        modules: Any = sys.modules
        board = _Part(machine="PYBD-SF6W with STM32F767IIK")
        modules["os"] = _Part(uname=lambda: board, listdir=os.listdir)
        modules["machine"] = _Part(
            # The chip select is the one pin that starts high and is then driven through `value`.
            Pin=_Class(cpu=_Part(), make=lambda options: _Part(value=bool) if options.get("value") else bool),
            UART=_Class(make=lambda options: uarts.pop()),
            SPI=_Class(make=lambda options: spi or idle),
            WDT=_Class(make=lambda options: _Part(feed=self.watchdog.popleft)),
        )
        modules["pyb"] = _Part(
            ADC=_Class(make=lambda options: _Part(read=adcs.pop().popleft)),
            Timer=_Class(make=self._timer),
            LED=_Class(make=lambda options: _Part(on=bool, off=bool, toggle=bool)),
            USB_VCP=lambda: _Part(isconnected="1".isdigit, init={"flow": 0}.update, CTS=0, write=_usb_write),
            micros=self.ticks.popleft,
        )

    def _timer(self, options: "dict[str, Any]") -> _Part:
        self.interrupt: Any = options.get("callback")
        return _Part(counter=self.counts.popleft, channel=lambda number, mode: None)
