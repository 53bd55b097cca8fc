"""Compares a stream of bits with itself one telegram earlier, which is the cheap test for a balise.

`length` is a telegram's, and is odd. Positions count bits, and are within 2^25. A function's first three
arguments live in registers, so some of them are only its busiest variables, and callers pass 0.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

_IDLE_BYTES = const(6)  # no telegram holds this many bytes of equal bits


@micropython.viper
def skip_noise(at: int, end: int, bits: object, length: int, extra: int) -> int:
    """The first position from `at` at which a window may end: two of its last bytes repeat, and are not idle.

    A window is `length` bits and `extra` more that repeat its start. One byte that does not repeat rules out
    every window that needs it to, so few bytes of noise are looked at. Past `end`, the search stops.
    """
    data = ptr8(bits)
    back = (length >> 3) + 1
    shift = length & 7
    while at <= end:
        index = (at >> 3) - 1
        if not (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF:
            idle = data[index]
            oldest = index - _IDLE_BYTES + 1
            if idle == 0 or idle == 0xFF:
                while index >= oldest and data[index] == idle:
                    index -= 1
            if index < oldest:
                at = (oldest << 3) + 1 + length + extra
                continue
            index = (at >> 3) - 2
            if not (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF:
                break
        at = (index << 3) + 1 + extra
    return at


@micropython.viper
def last_difference(
    index: int, earlier: int, differing: int, bits: object, start: int, end: int, length: int
) -> int:
    """The last bit from `start` to `end` that differs from the one `length` earlier, or -1."""
    data = ptr8(bits)
    back = (length >> 3) + 1
    shift = length & 7
    oldest = start >> 3
    index = (end - 1) >> 3
    earlier = data[index - back] << 8 | data[index - back + 1]  # the two bytes that hold those bits
    differing = (data[index] ^ earlier >> shift) & (0xFF00 >> (((end - 1) & 7) + 1)) & 0xFF
    while index > oldest:
        if differing:
            break
        index -= 1
        earlier >>= 8
        if index >= back:
            earlier |= data[index - back] << 8
        differing = (data[index] ^ earlier >> shift) & 0xFF
    if not differing:
        return -1
    place = (index << 3) + 7
    while not differing & 1:
        differing >>= 1
        place -= 1
    return place if place >= start else -1


@micropython.viper
def first_difference(index: int, bits: object, start: int, end: int, length: int, every_byte_to: int) -> int:
    """A bit from `start` on that differs from the one `length` earlier, or else `end`.

    Up to bit `every_byte_to` it finds the first. From there it samples. Another Eurobalise telegram is
    scrambled, so it differs all along, and eight bytes of it are seen. Another ASK telegram may differ
    in little but its check bits, so there every byte is seen.
    """
    data = ptr8(bits)
    back = (length >> 3) + 1
    shift = length & 7
    stride = length >> 6 if length >> 8 else 1
    last = end >> 3
    sampled_from = every_byte_to >> 3
    index = start >> 3
    while index <= last:
        differing = (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF
        if differing:
            place = index << 3
            while differing < 0x80:
                differing <<= 1
                place += 1
            return place if place < end else end
        index += 1 if index < sampled_from else stride
    return end
