"""The service link: the host runs the firmware's services on this processor, through USB.

The host asks for it at the REPL. The services see only frames, so the real brake output stays
applied. `docs/telemetry.md` gives the format.
"""

import machine
import micropython
import pyb
from micropython import const

from ssb.buffers import copy
from ssb.harness import server
from ssb.platform import maintenance
from ssb.platform.stm32 import write_part

START = const(0x02)  # of a message, in either direction
_PORT_BUFFER_BYTES = const(1024)


class UsbChannel:
    """A message is START, its 16-bit size, then its bytes. Any other first byte closes the link."""

    def __init__(self) -> None:
        self.usb = pyb.USB_VCP()
        self.abandoned = False  # the host went without a word
        self._header = bytearray(3)
        self._piece = bytearray(_PORT_BUFFER_BYTES)  # a stream reads only to the start of a buffer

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
            if usb.any():  # which also lets the host send again, once the port's buffer has been full
                count = usb.readinto(self._piece, size - done) or 0
                done = copy(buffer, done, self._piece, 0, count)
            elif usb.isconnected():
                machine.idle()
            else:
                self.abandoned = True
                return False
        return True

    def send(self, buffer: "bytes | bytearray", size: int) -> None:
        header = self._header
        header[0] = START
        header[1] = size & 0xFF
        header[2] = size >> 8
        self.usb.write(header)
        write_part(self.usb, buffer, 0, size)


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
