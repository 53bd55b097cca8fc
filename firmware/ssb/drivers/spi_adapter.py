"""Dresses MicroPython's SPI bus and pin as CircuitPython's, which `SPIDevice` expects."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import OutputPin, Spi


class Bus:
    """The bus has one device, and the board has set it up: there is nothing to lock or to configure."""

    def __init__(self, spi: "Spi") -> None:
        self.write_readinto = spi.write_readinto

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def configure(self, baudrate: int, polarity: int, phase: int) -> None:
        pass


class Select:
    def __init__(self, pin: "OutputPin") -> None:
        self._drive = pin.value

    def switch_to_output(self, value: bool) -> None:
        self._drive(1 if value else 0)

    value = property(None, switch_to_output)
