"""The part of the stm32 port's `machine` that the boards use."""

from .chip import current

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SOFT_RESET, PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET = range(5)

_SYSTICK_US = 1000


def reset_cause() -> int:
    return current().reset_cause


def reset() -> None:
    current().host.reset(HARD_RESET)


def mem_backup(region: int = 0) -> memoryview:
    """The backup SRAM, or with 1 the RTC's backup registers."""
    if region not in (0, 1):
        raise ValueError("invalid region")
    return current().backup_registers if region else current().backup


def soft_reset() -> None:
    raise SystemExit


def idle() -> None:
    current().spend(_SYSTICK_US)
    current().host.keep_pace(_SYSTICK_US)


class _CpuPins:
    def __getattr__(self, name: str) -> "Pin":
        if "P" + name not in current().levels:
            raise AttributeError(f"the build has no pin {name}")
        return Pin("P" + name)


class Pin:
    IN, OUT, ALT = range(3)
    PULL_UP, PULL_DOWN = 1, 2
    cpu = _CpuPins()

    def __init__(
        self,
        pin: "Pin | str",
        mode: int | None = None,
        pull: int | None = None,
        *,
        value: int | None = None,
        alt: int = -1,
    ) -> None:
        chip = current()
        self.name: str = pin if isinstance(pin, str) else pin.name
        self._levels = chip.levels
        if self.name not in chip.levels:
            raise ValueError(f"Pin({self.name}) doesn't exist")
        if mode == Pin.ALT:
            if not 0 <= alt <= 15:
                raise ValueError(f"invalid pin af: {alt}")
            chip.claim(self.name, f"alternate function {alt}")
            chip.alts[self.name] = alt
        elif mode == Pin.OUT:
            chip.claim(self.name, "output")
        elif mode == Pin.IN:
            chip.claim(self.name, "pulled input" if pull else "input")
        elif mode is not None:
            raise ValueError(f"invalid pin mode: {mode}")
        if value is not None:
            self.value(value)

    def value(self, level: int | None = None) -> int | None:
        if level is None:
            return self._levels[self.name]
        self._levels[self.name] = 1 if level else 0
        return None

    __call__ = value


class UART:
    """`peer`, if a test sets one, has a `write(buffer, size)` that takes what the board sends."""

    def __init__(self, number: int, baudrate: int, *, rxbuf: int = 64) -> None:
        chip = current()
        if number not in chip.build.uarts:
            raise ValueError(f"UART({number}) doesn't exist")
        if number in chip.uarts:
            raise ValueError(f"UART({number}) is already in use")
        if rxbuf >= 0xFFFF:
            raise ValueError("the port keeps the size of rxbuf in 16 bits")
        for pin in chip.build.uarts[number].split():
            chip.claim(pin, f"UART({number})")
        chip.uarts[number] = self
        self.peer: Any = None
        self.lost = 0
        self._byte_ns = 10_000_000_000 // baudrate
        self._next_byte_us = (13000 // baudrate + 2) * 1000  # the least `timeout_char`
        self._ring = bytearray(rxbuf)
        self._first = 0
        self._count = 0

    def arrive(self, buffer: "Any", size: int) -> None:
        """Bytes on the RX pin. Those that find the buffer full are lost in silence."""
        ring = self._ring
        kept = min(size, len(ring) - self._count)
        for index in range(kept):
            ring[(self._first + self._count + index) % len(ring)] = buffer[index]
        self._count += kept
        self.lost += size - kept

    def any(self) -> int:
        return self._count

    def readinto(self, buffer: "Any", size: int) -> int | None:
        size = min(size, len(buffer))
        if size and not self._count:
            return None
        if size > self._count:  # the port waits for one more
            size = self._count
            current().spend(self._next_byte_us)
        ring = self._ring
        for index in range(size):
            buffer[index] = ring[(self._first + index) % len(ring)]
        self._first = (self._first + size) % len(ring)
        self._count -= size
        return size

    def read(self, size: int) -> bytes | None:
        buffer = bytearray(size)
        count = self.readinto(buffer, size)
        return None if count is None else bytes(buffer[:count])

    def write(self, buffer: "Any", size: int) -> int:
        """Returns once the last bit is out."""
        size = min(size, len(buffer))
        if self.peer:
            self.peer.write(buffer, size)
        current().spend(size * self._byte_ns // 1000)
        return size


class SPI:
    """`peer`, if a test sets one, has a `write_readinto`; it answers while the pin `select` is low."""

    def __init__(self, number: int, baudrate: int, *, polarity: int = 0, phase: int = 0) -> None:
        chip = current()
        if number not in chip.build.spis:
            raise ValueError(f"SPI({number}) doesn't exist")
        if number in chip.spis:
            raise ValueError(f"SPI({number}) is already in use")
        for pin in chip.build.spis[number].split():
            chip.claim(pin, f"SPI({number})")
        chip.spis[number] = self
        self.peer: Any = None
        self.select = ""
        divider = 2
        while divider < 256 and chip.build.spi_clock_hz // divider > baudrate:
            divider *= 2
        self._byte_ns = 8_000_000_000 * divider // chip.build.spi_clock_hz

    def write_readinto(self, sent: "Any", received: "Any") -> None:
        if len(sent) != len(received):
            raise ValueError("buffers must be the same length")
        if self.peer and not current().levels[self.select]:
            self.peer.write_readinto(sent, received)
        else:
            for index in range(len(received)):
                received[index] = 0xFF
        current().spend(len(sent) * self._byte_ns // 1000)


class WDT:
    """Nothing stops it. Making it again changes its timeout."""

    def __init__(self, *, timeout: int = 5000) -> None:
        if not 0 < timeout < 32768:
            raise ValueError("WDT timeout too long" if timeout > 0 else "WDT timeout too short")
        self._chip = chip = current()
        chip.watchdog_timeout_us = chip.watchdog_left_us = timeout * 1000

    def feed(self) -> None:
        self._chip.watchdog_left_us = self._chip.watchdog_timeout_us
        self._chip.watchdog_fed = True
