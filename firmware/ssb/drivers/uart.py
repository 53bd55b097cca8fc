"""A UART whose reads never wait."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class EagerUart:
    """Asks only for the bytes that have arrived.

    Even with no timeout, the stm32 port's `readinto` waits 2 ms or more for each further byte, so a
    read of a flowing stream would last until the buffer was full.
    """

    def __init__(self, uart: "Any") -> None:
        self.write = uart.write
        self._any = uart.any
        self._readinto = uart.readinto

    def readinto(self, buffer: "Any", size: int) -> int | None:
        waiting = self._any()
        return self._readinto(buffer, waiting if waiting < size else size) if waiting else None
