"""Finds the sound frames among the UART's bytes."""

from array import array

import micropython
from micropython import const

from ssb.buffers import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

# A frame: SYNC, size, size inverted, flags, count (2 bytes), time (4), payload, CRC (2).
SYNC = const(0xA5)
FRAME_OVERHEAD = const(12)
MOST_PAYLOAD = const(240)

READ_BYTES = const(2048)  # the most that one cycle takes: the wire carries 2000
MOST_FRAMES = const(24)  # in a cycle; all three kinds at once need 13

_NEW_AT = const(MOST_PAYLOAD + FRAME_OVERHEAD)  # a cycle's bytes, after room for an unfinished frame
_CRC_POLYNOMIAL = const(0x11021)


def _crc_table(bits: int) -> "array[int]":
    """What a byte adds to CRC-16/IBM-3740 after this many bits.

    The register is kept with its two bytes swapped, so that a byte enters it with no shift.
    """
    table = array("H", bytes(512))
    for byte in range(256):
        register = byte << 8
        for _ in range(bits):
            register = register << 1 ^ (_CRC_POLYNOMIAL if register & 0x8000 else 0)
        table[byte] = (register & 0xFF) << 8 | register >> 8
    return table


CRC_LAST = _crc_table(8)
CRC_LAST_BUT_ONE = _crc_table(16)


@micropython.viper
def _crc(crc: int, at: int, end: int, data: object) -> int:
    """Takes the 16-bit register `crc` over the bytes from `at` to `end`. A sound frame leaves it 0."""
    octets = ptr8(data)
    pairs = ptr16(data)  # little-endian, like the register
    last = ptr16(CRC_LAST)
    last_but_one = ptr16(CRC_LAST_BUT_ONE)
    final = end - 1
    if at & 1:
        crc = last[(crc ^ octets[at]) & 0xFF] ^ crc >> 8
    at = (at + 1) >> 1
    end >>= 1
    while at < end:
        crc ^= pairs[at]
        crc = last[crc >> 8] ^ last_but_one[crc & 0xFF]
        at += 1
    if not final & 1:
        crc = last[(crc ^ octets[final]) & 0xFF] ^ crc >> 8
    return crc


class Deframer:
    def __init__(self) -> None:
        self.data = bytearray(_NEW_AT + READ_BYTES)
        self.new_bytes = memoryview(self.data)[_NEW_AT:]  # where the link puts each cycle's
        self.starts = array("H", bytes(2 * MOST_FRAMES))  # of this cycle's sound frames, in `data`
        self.stray_bytes = 0  # that were in no sound frame, in this cycle
        self.too_many = False  # there were more than MOST_FRAMES, and the rest were dropped
        self.unfinished_bytes = 0  # at the end of this cycle's, kept for the next

    def keep_unfinished(self, last_size: int) -> None:
        """Moves the start of a frame from the end of the last cycle's bytes to just before the next's."""
        size = self.unfinished_bytes
        copy(self.data, _NEW_AT - size, self.data, _NEW_AT + last_size - size, size)

    @micropython.viper
    def split(self, size: int) -> int:
        """Takes `size` new bytes, and returns how many sound frames they complete."""
        at = _NEW_AT - int(self.unfinished_bytes)
        end = _NEW_AT + size
        data = self.data
        octets = ptr8(data)
        starts = ptr16(self.starts)
        stray_bytes = end - at
        tried = sound = 0
        may_look_inside = True
        while at + 3 <= end:
            size = octets[at + 1]
            if octets[at] != SYNC or size ^ octets[at + 2] != 0xFF or size > MOST_PAYLOAD:
                at += 1
                continue
            after = at + size + FRAME_OVERHEAD
            if after > end and at >= _NEW_AT:
                break  # the rest comes in the next cycle
            tried += 1
            if tried > MOST_FRAMES:
                at = end
            elif after > end:  # still unfinished after a whole cycle, so it was cut short
                at += 1
            elif int(_crc(0xFFFF, at, after, data)) == 0:
                starts[sound] = at
                sound += 1
                stray_bytes -= after - at
                at = after
            else:  # the next frame may lie inside this one; looking only once a cycle bounds the work
                at = at + 1 if may_look_inside else after
                may_look_inside = False
        self.too_many = tried > MOST_FRAMES
        self.unfinished_bytes = end - at
        self.stray_bytes = stray_bytes - (end - at)
        return sound
