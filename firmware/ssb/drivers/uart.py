"""A UART whose reads never wait."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import WaitingUart


class EagerUart:
    """Asks only for the bytes that have arrived.

    Even with no timeout, the stm32 port's `readinto` waits 2 ms or more for each further byte, so a
    read of a flowing stream would last until the buffer was full.
    """

    def __init__(self, uart: "WaitingUart") -> None:
        # Every stream's `write` also takes a size, which the port's stubs leave out.
        self.write: "Callable[[bytearray, int], int | None]" = uart.write  # type: ignore[assignment]
        waiting_bytes = uart.any
        read: "Callable[..., int | None]" = uart.readinto

        @micropython.viper
        def readinto(buffer: object, size: int) -> object:
            """None if nothing has arrived."""
            waiting = int(waiting_bytes())
            if waiting:
                return read(buffer, waiting if waiting < size else size)
            return None

        # To viper, a buffer and a result that may be None are both an `object`.
        self.readinto: "Callable[[bytearray, int], int | None]" = readinto  # type: ignore[assignment]
