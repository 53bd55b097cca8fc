"""What a board hands to the firmware. Types only: firmware imports them under TYPE_CHECKING."""

from typing import Any, Protocol

from ssb.drivers.captors import Captors

class Uart(Protocol):
    """A `machine.UART` that was opened with no timeout."""

    def readinto(self, buffer: Any, size: int, /) -> int | None: ...
    def write(self, buffer: Any, size: int, /) -> int | None: ...

class WaitingUart(Protocol):
    """A `machine.UART` as the port makes it, whose reads wait for the bytes that are asked for."""

    def any(self) -> int: ...
    def readinto(self, buffer: bytearray, size: int, /) -> int | None: ...
    def write(self, buffer: bytearray, /) -> int | None: ...

class Spi(Protocol):
    """A `machine.SPI`, already configured."""

    def write_readinto(self, sent: Any, received: Any, /) -> Any: ...

class OutputPin(Protocol):
    def value(self, level: int, /) -> Any: ...

class Board(Protocol):
    """No method may allocate, and only `idle` may wait."""

    @property
    def captors(self) -> Captors: ...
    @property
    def demodulator_uart(self) -> Uart: ...
    @property
    def modem_uart(self) -> Uart: ...
    @property
    def gateway_spi(self) -> Spi: ...
    @property
    def gateway_select(self) -> OutputPin: ...
    def wheel_count(self) -> int:
        """The encoder's count, modulo 2^16."""

    def read_inputs(self) -> int:
        """The input bits of `ssb.pins`."""

    def write_outputs(self, bits: int) -> None:
        """The output bits of `ssb.pins`."""

    def ticks_us(self) -> int:
        """Microseconds, modulo 2^30."""

    def idle(self) -> None:
        """Waits for the next interrupt."""

    def feed_watchdog(self) -> None: ...

_Place = tuple[str, str]  # a pin's name on the processor, and on the board's connectors

class Wiring(Protocol):
    """A module in `boards/`."""

    BUILD: str
    POWER: tuple[str, ...]
    SAMPLING_TIMER: int
    CAPTORS: tuple[_Place, _Place]
    WHEEL_TIMER: int
    WHEEL_ALT: int
    WHEEL: tuple[_Place, _Place]
    DEMODULATOR_UART: int
    DEMODULATOR: tuple[_Place, _Place]
    MODEM_UART: int
    MODEM: tuple[_Place, _Place]
    GATEWAY_SPI: int
    GATEWAY: tuple[_Place, _Place, _Place]
    GATEWAY_SELECT: _Place
    INPUTS: dict[str, _Place]
    OUTPUTS: dict[str, _Place]
    LED_RUNNING: int
    LED_ERROR: int
    LED_BRAKE: int
