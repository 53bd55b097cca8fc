"""The service link: the host runs the firmware's services on this processor, through USB.

The host asks for it at the REPL. The services see only frames, so the real brake output stays
applied. `docs/telemetry.md` gives the format.
"""

import machine
import micropython
import pyb
from micropython import const

from ssb.harness import server
from ssb.platform import maintenance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

START = const(0x02)  # of a message, in either direction


class UsbChannel:
    """A message is START, its 16-bit size, then its bytes. Any other first byte closes the link."""

    def __init__(self) -> None:
        self.usb: "Any" = pyb.USB_VCP()
        self.abandoned = False  # the host went without a word
        self._header = bytearray(3)

    def receive(self, buffer: bytearray) -> int:
        header = self._header
        if not self._read(header, 1) or header[0] != START or not self._read(header, 2):
            return -1
        size = header[0] | header[1] << 8
        if size > len(buffer):
            self.abandoned = True
            return -1
        return size if self._read(buffer, size) else -1

    def _read(self, buffer: bytearray, size: int) -> bool:
        usb = self.usb
        done = 0
        while done < size:
            done += usb.readinto(buffer, done, size - done) or 0
            if done < size:
                if not usb.isconnected():
                    self.abandoned = True
                    return False
                machine.idle()
        return True

    def send(self, buffer: "bytes | bytearray", size: int) -> None:
        header = self._header
        header[0] = START
        header[1] = size & 0xFF
        header[2] = size >> 8
        self.usb.write(header, 0, 3)
        self.usb.write(buffer, 0, size)


def serve() -> None:
    maintenance.enter()
    channel = UsbChannel()
    micropython.kbd_intr(-1)  # a byte 3 in a frame is data
    channel.usb.init(flow=channel.usb.RTS)  # a request may be larger than the port's buffer
    try:
        channel.send(b"", 0)  # only now may the host send
        server.serve(channel)
    finally:
        channel.usb.init(flow=0)
        micropython.kbd_intr(3)
    if channel.abandoned:
        machine.reset()  # half a frame must not reach the REPL
