"""The emulated STM32H743, as a bench reaches it: by its pins, its reset line and a debug probe."""

import random
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, Self

from ssb_tools.emulator import filesystem
from ssb_tools.emulator.image import FILESYSTEM_START, FLASH_START
from ssb_tools.emulator.ports import SpiDevice, Uart, UsbPort, port_and_pin
from ssb_tools.emulator.renode import Renode

BOARD = "nucleo_h743zi"  # its folder in boards/
ARCH = "armv7emdp"
MIPS = 200  # 400 MHz, at two clocks an instruction

BACKUP_SRAM = 0x38800000
BACKUP_SRAM_BYTES = 4096
BACKUP_REGISTERS = 0x58004050

_FLASH_SIZE_REGISTER = 0x1FF1E880
_FLASH_KB = 2048
_FLOATING = -1
_PIN_MODES = ("input", "output", "alternate", "analog")

# The inputs of ADC 1, from the datasheet's table of pins.
_ADC_CHANNELS = {
    **{"PA0": 16, "PA1": 17, "PA2": 14, "PA3": 15, "PA4": 18, "PA5": 19, "PA6": 3, "PA7": 7},
    **{"PB0": 9, "PB1": 5, "PC0": 10, "PC1": 11, "PC2": 12, "PC3": 13, "PC4": 4, "PC5": 8},
    **{"PF11": 2, "PF12": 6},
}


class Change(NamedTuple):
    at_us: int
    pin: str
    level: bool | None  # None is floating


class Chip:
    """Its time passes only in `run`, so a script gives the same result on any host, at any load.

    Pins have the processor's names, as in the boards' wiring: `PE13`.
    """

    def __init__(self, image: bytes, files: Mapping[str, bytes] | None = None, mips: int = MIPS) -> None:
        """`image` is what `image.read` gives. With no `files`, MicroPython formats the blank flash."""
        self.renode = Renode(mips)
        self.mips = mips
        self.now_us = 0  # since it was made; a reset does not clear it
        self.usb = UsbPort(self.renode)
        self._noise = random.Random(0)
        try:
            self.write(_FLASH_SIZE_REGISTER, struct.pack("<H", _FLASH_KB))
            self.write(FLASH_START, image)
            self.load_files(files)
            self._forget_backup()
            self.read_word(FLASH_START)  # waits for Renode
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.renode.close()

    # Time

    def run(self, seconds: float) -> None:
        self.run_to(self.now_us + round(seconds * 1e6))

    def run_to(self, at_us: int) -> None:
        if at_us > self.now_us:
            self.renode.tell("bench", "Run", at_us - self.now_us)
            self.now_us = at_us

    def run_until(self, done: Callable[[], object], within_s: float, step_s: float = 0.01) -> bool:
        """Runs until `done()` is true, and returns whether that came in time."""
        end_us = self.now_us + within_s * 1e6
        while not done():
            if self.now_us >= end_us:
                return False
            self.run(step_s)
        return True

    # Resets

    def reset(self, cause: Literal["pin", "watchdog", "power"] = "pin") -> None:
        """A Nucleo has no battery, so a loss of `power` also loses the backup SRAM and registers."""
        self.renode.tell("rcc", "ResetChip", cause)
        if cause == "power":
            self._forget_backup()
        self.run(0.001)

    def _forget_backup(self) -> None:
        self.renode.tell("rtc", "LosePower")
        self.write(BACKUP_SRAM, self._noise.randbytes(BACKUP_SRAM_BYTES))

    @property
    def resets(self) -> int:
        """The hard resets so far, from any cause."""
        return self.renode.number("bench", "Resets")

    # Pins

    def drive(self, pin: str, level: bool | None) -> None:
        """Holds an input high or low, or with None lets go of it."""
        port, number = port_and_pin(pin)
        self.renode.tell(port, "Drive", number, _FLOATING if level is None else int(level))

    def level(self, pin: str) -> bool | None:
        """What the chip drives the pin to. None if it does not drive it."""
        return self.levels([pin])[0]

    def levels(self, pins: Sequence[str]) -> list[bool | None]:
        places = [port_and_pin(pin) for pin in pins]
        outputs = {port: self.renode.numbers(port, "Outputs") for port in dict(places)}
        return [_level(outputs[port][number]) for port, number in places]

    def mode(self, pin: str) -> str:
        """`input`, `output`, `alternate` or `analog`."""
        port, number = port_and_pin(pin)
        return _PIN_MODES[self.renode.number(port, "Mode", number)]

    def take_changes(self) -> list[Change]:
        """Each change of what the chip drives its pins to, since the last call."""
        changes = []
        for letter in "ABCDEFGHIJK":
            values = self.renode.numbers(f"gpio{letter}", "TakeChanges")
            for at_us, number, level in zip(values[::3], values[1::3], values[2::3], strict=True):
                changes.append(Change(at_us, f"P{letter}{number}", _level(level)))
        return sorted(changes, key=lambda change: change.at_us)

    def play(self, pin: str, counts: Sequence[int], period_us: int = 1000, at_us: int | None = None) -> None:
        """Puts a waveform of 12-bit counts on an analogue input, from now or from `at_us`.

        The input keeps the last value. At first it is at mid-scale.
        """
        if pin not in _ADC_CHANNELS:
            raise ValueError(f"{pin} is not an input of ADC 1")
        samples = struct.pack(f"<{len(counts)}H", *counts)
        start_us = self.now_us if at_us is None else at_us
        self.renode.tell("adc1", "Play", _ADC_CHANNELS[pin], start_us, period_us, samples)

    def turn(self, timer: int, edges: float, edges_per_s: float = 0, at_us: int | None = None) -> None:
        """The encoder on this timer passes `edges` now, or at `at_us`, and turns evenly."""
        self.renode.tell(f"tim{timer}", "Turn", self.now_us if at_us is None else at_us, edges, edges_per_s)

    def cut_interrupt(self, timer: int, cut: bool = True) -> None:
        """A fault: the timer runs on, but its interrupt no longer reaches the processor."""
        self.renode.tell(f"tim{timer}", "CutInterrupt", cut)

    def uart(self, number: int, baud: int) -> Uart:
        return Uart(self.renode, number, baud)

    def spi(self, number: int, select: str) -> SpiDevice:
        return SpiDevice(self.renode, number, select)

    # The debug probe

    def read(self, address: int, size: int) -> bytes:
        return self.renode.data("bench", "Read", address, size)

    def write(self, address: int, data: bytes) -> None:
        self.renode.tell("bench", "Write", address, data)

    def read_word(self, address: int) -> int:
        """Reads a register as the processor would, with any side effect."""
        return self.renode.number("bench", "ReadWord", address)

    def write_word(self, address: int, value: int) -> None:
        self.renode.tell("bench", "WriteWord", address, value)

    def load_files(self, files: Mapping[str, bytes] | None) -> None:
        """Replaces the whole filesystem, or with None erases it. A chip that has run then needs a reset."""
        blank = b"\xff" * filesystem.VOLUME_BYTES
        self.write(FILESYSTEM_START, blank if files is None else filesystem.volume(files))

    @property
    def erases(self) -> int:
        """The sectors of flash that have been erased so far."""
        return self.renode.number("flash", "Erases")

    @property
    def instructions(self) -> int:
        return self.renode.number("bench", "Instructions")

    @property
    def watchdog_feeds(self) -> int:
        return self.renode.number("iwdg", "Feeds")

    @property
    def last_feed_us(self) -> int:
        return self.renode.number("iwdg", "LastFeedUs")

    @property
    def last_conversion_us(self) -> int:
        return self.renode.number("adc1", "LastConversionUs")

    def last_count_us(self, timer: int) -> int:
        """When the processor last read the timer's counter."""
        return self.renode.number(f"tim{timer}", "LastReadUs")


def _level(value: int) -> bool | None:
    return None if value == _FLOATING else bool(value)
