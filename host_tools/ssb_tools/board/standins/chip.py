"""The state behind `machine` and `pyb`, and the side of it that a test or the virtual board drives."""

import sys
from array import array

import micropython

from .builds import BUILDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TICKS_MASK = 0x3FFFFFFF
USB_BUFFER_BYTES = 1024
BACKUP_BYTES = 4096


class Reset(BaseException):
    """The chip was reset. The argument is the cause."""


class Host:
    """The other end of the USB cable, and the world's clock. This one is absent."""

    def is_connected(self) -> bool:
        return False

    def room(self) -> int:
        """How many bytes the port's buffer can take now."""
        return USB_BUFFER_BYTES

    def take(self, buffer: "Any", at: int, size: int) -> None:
        """Bytes from the board."""

    def has_input(self) -> bool:
        return False

    def give(self, buffer: "Any", size: int) -> int:
        """Bytes to the board: as many as there are, up to `size`."""
        return 0

    def keep_pace(self, elapsed_us: int) -> None:
        """The chip has slept that long."""

    def reset(self, cause: int) -> None:
        raise Reset(cause)


class Chip:
    def __init__(self, build: str, reset_cause: int) -> None:
        self.build = BUILDS[build]
        self.machine = self.build.machine
        self.reset_cause = reset_cause
        self.host = Host()
        self.ticks_us = TICKS_MASK - 2_000_000  # every run meets the wrap
        self.uses = dict.fromkeys(self.build.taken.split(), "the board")
        self.levels = dict.fromkeys(self.build.pins.split(), 0)
        self.alts: dict[str, int] = {}
        self.leds = [False] * 4
        self.usb_mode = "VCP+MSC"
        self.usb_flow = 0
        self.usb_held_off = False
        self.backup = memoryview(bytearray(b"\xa5" * BACKUP_BYTES))  # after a loss of power it holds anything
        self.backup_registers = memoryview(array("I", [0] * 32))
        self.timers: dict[int, Any] = {}
        self.uarts: dict[int, Any] = {}
        self.spis: dict[int, Any] = {}
        self.adcs: dict[str, Any] = {}
        self.ticking: list[Any] = []  # the timers that interrupt
        self.interrupts = 0  # modulo 2^16
        self.watchdog_timeout_us = 0  # not started
        self.watchdog_left_us = 0
        self.watchdog_fed = False

    def claim(self, pin: str, use: str) -> None:
        """A plain input is what a pin is after a reset, so it may become anything."""
        held = self.uses.get(pin, "input")
        if held not in ("input", use):
            raise ValueError(f"{pin} is used by {held}, and cannot also be {use}")
        self.uses[pin] = use

    def spend(self, duration_us: int) -> None:
        """Lets time pass. Timers interrupt, and the watchdog counts down."""
        self.ticks_us = (self.ticks_us - TICKS_MASK - 1 + duration_us) & TICKS_MASK
        for timer in self.ticking:
            timer.left_us -= duration_us
            while timer.left_us <= 0 and timer.handler:
                timer.left_us += timer.period_us
                self._interrupt(timer)
        if self.watchdog_timeout_us:
            self.watchdog_left_us -= duration_us
            if self.watchdog_left_us <= 0:
                self.host.reset(3)

    def _interrupt(self, timer: "Any") -> None:
        self.interrupts = (self.interrupts + 1) & 0xFFFF
        micropython.heap_lock()
        try:
            timer.handler(timer)
        except Exception as error:  # the port says so once, and the interrupt is then off for good
            timer.handler = None
            print("Uncaught exception in IRQ callback handler", type(error), file=sys.stdout)
        finally:
            micropython.heap_unlock()


_powered: "list[Chip]" = []


def power_on(build: str, reset_cause: int) -> Chip:
    _powered[:] = [Chip(build, reset_cause)]
    return _powered[0]


def current() -> Chip:
    return _powered[0]
