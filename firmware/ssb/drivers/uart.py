"""A UART whose reads never wait."""

import micropython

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
        waiting_bytes = uart.any
        read = uart.readinto

        @micropython.viper
        def readinto(buffer: object, size: int) -> object:
            """None if nothing has arrived."""
            waiting = int(waiting_bytes())
            if waiting:
                return read(buffer, waiting if waiting < size else size)
            return None

        self.readinto: "Any" = readinto
