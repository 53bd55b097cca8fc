"""The cyclic code of a telegram: division by g checks its parity, and the quotient says where it starts.

A polynomial of up to 85 bits is held in three limbs: the low two of 28 bits, and the rest.
"""

from array import array

import micropython
from micropython import const

from ssb import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32

_LIMB_MASK = const(0xFFFFFFF)

# `tables.make_division` gives 32 words for each limb: what each low nibble of a byte that leaves the
# register adds to it, then what each high nibble adds.
_MIDDLE = const(32)  # the high limb's start at 0
_LOW = const(64)


class CyclicCode:
    def __init__(self, length: int, f: int, g: int) -> None:
        maker = borrow("ssb.airgap.balises.tables")
        self._length = length
        self._f_degree: int = maker.degree(f)
        self._high_bits: int = maker.degree(f) + maker.degree(g) - 2 * maker.LIMB_BITS  # of f g: 16 or 29
        self._g: "array[int]" = array("i", maker.limbs(g << self._f_degree - 1))  # one below f g's degree
        self._division: "array[int]" = maker.make_division(f, g)
        self._logarithms: "array[int]" = maker.make_logarithms(f, length)
        self._remainder = array("i", (0, 0, 0))
        self.tables: "tuple[object, ...]" = (self._division, self._g, self._logarithms)

    def syndrome(self, bits: "bytes | bytearray", at: int) -> int:
        """-1 if g does not divide the telegram's worth of bits from `at`. Else the quotient, modulo f."""
        _divide_by_fg(0, 0, bits, at, self._length, self._high_bits, self._division, self._remainder)
        return _divide_by_g(self._remainder, self._g, self._high_bits, self._f_degree)

    def offset(self, syndrome: int, at: int) -> int:
        """How far into their telegram the bits from `at` begin, or -1 if no start fits their syndrome."""
        power = self._logarithms[syndrome] - 1
        filling = -(at + self._length) & 7  # the zeros that the division appended rotated them further
        return (power - filling) % self._length if power >= 0 else -1


@micropython.viper
def _divide_by_fg(
    index: int, low: int, bits: object, at: int, length: int, high_bits: int, division: object, result: object
) -> int:
    """Leaves in `result` the `length` bits from `at`, and zeros up to a whole byte, modulo f g.

    Every index that comes from the table is masked, so a damaged table gives only a wrong remainder.
    `index` and `low` are arguments so that they live in registers.
    """
    data = ptr8(bits)
    table = ptr32(division)
    top_shift = high_bits - 8
    high_mask = (1 << top_shift) - 1
    index = at >> 3
    last = (at + length - 1) >> 3
    high = middle = 0
    low = data[index] & (0xFF >> (at & 7))
    while index < last:
        index += 1
        lower = (high >> top_shift) & 15
        upper = 16 + ((high >> top_shift >> 4) & 15)
        high = ((high & high_mask) << 8 | middle >> 20) ^ table[lower] ^ table[upper]
        middle = ((middle << 8 | low >> 20) & _LIMB_MASK) ^ table[_MIDDLE + lower] ^ table[_MIDDLE + upper]
        low = ((low << 8 | data[index]) & _LIMB_MASK) ^ table[_LOW + lower] ^ table[_LOW + upper]
    limbs = ptr32(result)
    limbs[0] = high
    limbs[1] = middle
    limbs[2] = low ^ data[last] & (0x7F >> ((at + length - 1) & 7))
    return last


@micropython.viper
def _divide_by_g(dividend: object, g: object, high_bits: int, quotient_bits: int) -> int:
    """Long division of a remainder by f g. Returns the quotient, or -1 if anything is left over."""
    limbs = ptr32(dividend)
    divisor = ptr32(g)
    high = limbs[0]
    middle = limbs[1]
    low = limbs[2]
    quotient = 0
    for _ in range(quotient_bits):
        quotient <<= 1
        if high >> (high_bits - 1):
            quotient |= 1
            high ^= divisor[0]
            middle ^= divisor[1]
            low ^= divisor[2]
        high = high << 1 | middle >> 27
        middle = (middle << 1 | low >> 27) & _LIMB_MASK
        low = (low << 1) & _LIMB_MASK
    return -1 if high | middle | low else quotient
