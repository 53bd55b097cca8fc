"""The SSC scramblers (TLG-2.2). The specification names them; what they do is assumed.

A lab replaces them here, and the unit, the bench and the encoder all follow. Each works in place on the
`size` bytes of INFO that start at `at`. It runs in the loop, so it must not allocate.
"""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8


@micropython.viper
def reverse_bytes(buffer: object, at: int, size: int) -> int:
    data = ptr8(buffer)
    last = at + size - 1
    for index in range(size >> 1):
        byte = data[at + index]
        data[at + index] = data[last - index]
        data[last - index] = byte
    return size


@micropython.viper
def reverse_nibbles(buffer: object, at: int, size: int) -> int:
    """Within each byte."""
    data = ptr8(buffer)
    for index in range(at, at + size):
        data[index] = data[index] << 4 | data[index] >> 4
    return size


@micropython.viper
def reverse_pairs(buffer: object, at: int, size: int) -> int:
    """The pairs of bits within each byte."""
    data = ptr8(buffer)
    for index in range(at, at + size):
        byte = data[index] << 4 | data[index] >> 4
        data[index] = (byte & 0x33) << 2 | (byte & 0xCC) >> 2
    return size


#: By SCR: what the transponder does to INFO, and what undoes it. SCR 00 leaves INFO as it is.
SCRAMBLERS = {
    0b01: (reverse_bytes, reverse_bytes),
    0b10: (reverse_nibbles, reverse_nibbles),
    0b11: (reverse_pairs, reverse_pairs),
}
