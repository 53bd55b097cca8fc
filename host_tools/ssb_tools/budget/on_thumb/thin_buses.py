"""A UART and an SPI bus that move their bytes one by one, in viper, as the port does in C."""

import micropython

from ssb.harness.frames import Bus, Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8


class Uart(Port):
    @micropython.viper
    def any(self) -> object:
        return self._size

    @micropython.viper
    def readinto(self, buffer: object, size: int) -> int:
        into = ptr8(buffer)
        received = ptr8(self._received)
        for index in range(size):
            into[index] = received[index]
        self._size = int(self._size) - size
        for index in range(int(self._size)):
            received[index] = received[size + index]
        return size

    def read(self, size: int) -> None:
        """The board empties its UARTs as it starts, when nothing has come yet."""


class Spi(Bus):
    @micropython.viper
    def write_readinto(self, sent: object, received: object) -> int:  # type: ignore[override]
        mosi = ptr8(sent)
        miso = ptr8(received)
        kept = ptr8(self.sent)
        reply = ptr8(self._received)
        self.sent_size = len(sent)  # type: ignore[arg-type]
        for index in range(int(self.sent_size)):
            kept[index] = mosi[index]
            miso[index] = reply[index]
        return 0
