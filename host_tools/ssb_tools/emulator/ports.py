"""The far ends of the emulated chip's buses: what a bench has in its hands."""

import re

from ssb_tools.emulator.renode import Renode


def port_and_pin(name: str) -> tuple[str, int]:
    """The model and the number of a pin such as `PE13`."""
    if not (match := re.fullmatch(r"P([A-K])(1[0-5]|\d)", name)):
        raise ValueError(f"{name!r} is not a pin of the processor, such as 'PE13'")
    return f"gpio{match[1]}", int(match[2])


class Uart:
    def __init__(self, renode: Renode, number: int, baud: int) -> None:
        self._renode = renode
        self._name = f"uart{number}"
        self._baud = baud

    def send(self, data: bytes, at_us: int = 0) -> None:
        """Bytes go to the chip at the line's pace: from now or from `at_us`, and after any sent before."""
        if data:
            self._renode.tell(self._name, "Send", at_us, self._baud, data)

    def take(self) -> bytes:
        """What the chip has sent since the last call."""
        return self._renode.data(self._name, "TakeSent")

    @property
    def overruns(self) -> int:
        """The bytes that found the chip's FIFO full."""
        return self._renode.number(self._name, "Overruns")


class SpiDevice:
    def __init__(self, renode: Renode, number: int, select: str) -> None:
        self._renode = renode
        self._name = f"spi{number}"
        renode.tell(self._name, "Attach", *port_and_pin(select))

    def answer(self, data: bytes) -> None:
        """What the device sends when it is next selected and clocked. After that, MISO is high."""
        self._renode.tell(self._name, "Answer", data)

    def take(self) -> bytes:
        """What the device has heard since the last call."""
        return self._renode.data(self._name, "TakeHeard")


class UsbPort:
    """The board's serial port, as a program on the host computer sees it."""

    def __init__(self, renode: Renode) -> None:
        self._renode = renode

    def open(self) -> None:
        """It stays open until `close`, or until the board leaves the bus, as it does in a hard reset."""
        self._renode.tell("usb", "Open", True)

    def close(self) -> None:
        self._renode.tell("usb", "Open", False)

    def write(self, data: bytes) -> None:
        self._renode.tell("usb", "Write", data)

    def read(self) -> bytes:
        """What has come since the last call."""
        return self._renode.data("usb", "Read")

    def stall(self, stalled: bool = True) -> None:
        """The port stays open, but nobody reads it."""
        self._renode.tell("usb", "Stall", stalled)

    @property
    def unwritten(self) -> int:
        """The bytes written that the board has not accepted yet."""
        return self._renode.number("usb", "Unwritten")

    @property
    def disconnections(self) -> int:
        return self._renode.number("usb", "Disconnections")

    @property
    def is_enumerated(self) -> bool:
        return bool(self._renode.number("usb", "IsEnumerated"))

    @property
    def has_drive(self) -> bool:
        """Whether the board also offers its flash as a USB drive."""
        return bool(self._renode.number("usb", "HasDrive"))
