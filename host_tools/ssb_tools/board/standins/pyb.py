"""The part of the stm32 port's `pyb` that the boards use."""

from .chip import current
from .machine import Pin, idle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CLOCK_READ_US = 50  # so that a busy wait ends
_USB_WAIT_US = 500_000  # for each byte that finds the buffer full
_USB_FULL_BYTES = 960  # with more than this in its buffer, the port has no room for another packet
_ALL = 0xFFFFFF


def micros() -> int:
    chip = current()
    chip.spend(_CLOCK_READ_US)
    chip.host.keep_pace(_CLOCK_READ_US)
    return chip.ticks_us


def delay(duration_ms: int) -> None:
    for _ in range(duration_ms):
        idle()


def usb_mode(mode: str) -> None:
    if mode not in ("VCP", "VCP+MSC"):
        raise ValueError("bad USB mode")
    current().usb_mode = mode


class LED:
    def __init__(self, number: int) -> None:
        if not 1 <= number <= 3:
            raise ValueError(f"LED({number}) doesn't exist")
        self._leds = current().leds
        self._number = number

    def on(self) -> None:
        self._leds[self._number] = True

    def off(self) -> None:
        self._leds[self._number] = False

    def toggle(self) -> None:
        self._leds[self._number] = not self._leds[self._number]


class ADC:
    """`source`, if a test sets one, gives each reading. With none the input rests at mid-scale."""

    def __init__(self, pin: Pin) -> None:
        chip = current()
        if pin.name not in chip.build.adc.split():
            raise ValueError(f"Pin({pin.name}) doesn't have ADC capabilities")
        if pin.name in chip.adcs:
            raise ValueError(f"{pin.name} is already an ADC input")
        chip.claim(pin.name, "ADC")
        chip.adcs[pin.name] = self
        self.source: Any = None

    def read(self) -> int:
        return self.source() if self.source else 2048


class Timer:
    """A test turns an encoder by setting `position`."""

    ENC_AB = 11

    def __init__(
        self, number: int, *, freq: int = 0, prescaler: int = -1, period: int = -1, callback: "Any" = None
    ) -> None:
        chip = current()
        if not 1 <= number <= 8:
            raise ValueError(f"Timer({number}) doesn't exist")
        self.number = number
        if not freq and period < 0:
            if callback or prescaler >= 0:
                raise TypeError("must specify either freq, period, or prescaler and period")
            return  # it only names the timer
        former = chip.timers.get(number)
        if number in chip.build.taken_timers or (former and not (former.period_us and freq)):
            raise ValueError(f"Timer({number}) is already in use")
        if former:  # a new rate and handler for the same timer
            chip.ticking.remove(former)
        chip.timers[number] = self
        self.handler = callback
        self.period_us = self.left_us = 1_000_000 // freq if freq else 0
        self.position = 0
        self._divider = prescaler + 1
        self._counts = period + 1
        self._encoding = False
        if freq:
            chip.ticking.append(self)

    def deinit(self) -> None:
        chip = current()
        stopped = chip.timers.pop(self.number, None)
        if stopped in chip.ticking:
            chip.ticking.remove(stopped)

    def channel(self, channel: int, mode: int) -> None:
        chip = current()
        if mode != Timer.ENC_AB or channel not in (1, 2) or self.period_us:
            raise ValueError("only an encoder is stood in for, on a timer with no other use")
        if self.number not in chip.build.encoders:
            raise ValueError(f"encoder not supported on timer {self.number}")
        alt, first, second = chip.build.encoders[self.number]
        for pins in (first, second):
            if [chip.alts.get(pin) for pin in pins.split()].count(alt) != 1:
                raise ValueError(f"Timer({self.number}) needs one of {pins} in alternate function {alt}")
        self._encoding = True

    def counter(self) -> int:
        return self.position // self._divider % self._counts if self._encoding else 0


class USB_VCP:
    RTS, CTS = 1, 2

    def __init__(self) -> None:
        self._chip = current()

    def init(self, *, flow: int) -> None:
        self._chip.usb_flow = flow

    def isconnected(self) -> bool:
        return self._chip.host.is_connected()

    def any(self) -> bool:
        self._chip.usb_held_off = False
        return self._chip.host.has_input()

    def readinto(self, buffer: "Any", size: int = _ALL) -> int | None:
        """With RTS, a read that empties a full buffer and still comes short leaves the host held off."""
        chip = self._chip
        size = min(size, len(buffer))
        if not size:
            return 0
        if chip.usb_held_off:
            return None
        count = chip.host.give(buffer, min(size, _USB_FULL_BYTES))
        chip.usb_held_off = bool(chip.usb_flow & USB_VCP.RTS) and count == _USB_FULL_BYTES < size
        return count or None

    def write(self, buffer: "Any", at: int = _ALL, size: int | None = None) -> int | None:
        """Takes a size, or an offset and a size. With CTS it takes what fits. Without, it waits for room."""
        chip = self._chip
        if size is None:
            at, size = 0, at
        size = max(0, min(size, len(buffer) - at))
        if not size:
            return 0
        room = chip.host.room()
        if chip.usb_flow & USB_VCP.CTS:
            size = min(size, room)
        elif not room:
            chip.spend(_USB_WAIT_US)
        chip.host.take(buffer, at, size)
        return size or None
