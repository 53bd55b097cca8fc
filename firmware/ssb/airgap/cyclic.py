"""What ASK balises and Eurobalises share: a cyclic code word of n bits, repeated with no start mark.

The receiver takes a window of n + r bits. Its last r must repeat its first r, and its first n must be
divisible by g. The remainder by f then says where in the telegram the window began (SUBSET-036 4.3.4).
The cheap test comes first: noise is passed over by comparing the stream with itself n bits earlier.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

# Why a window is not a telegram. The higher, the nearer it came to being one.
BAD_PARITY = const(1)
NO_SYNC = const(2)
BAD_WORD = const(3)
UNKNOWN_FORMAT = const(4)
VALID = const(5)

# A polynomial of up to 85 bits is held in three limbs: the low two of 28 bits, and the rest.
_LIMB_BITS = const(28)
_LIMB_MASK = const(0xFFFFFFF)
# Where things are in a code's table.
_MIDDLE = const(256)  # the high limbs start at 0
_LOW = const(512)
_G = const(768)  # 3 limbs of g, shifted up to one below the degree of f g
_HIGH_BITS = const(771)
_F_DEGREE = const(772)

_NO_OFFSET = const(0xFFFF)
_IDLE_BYTES = const(6)  # no telegram holds this many bytes of equal bits


def _limbs(polynomial: int) -> "tuple[int, int, int]":
    return polynomial >> 2 * _LIMB_BITS, polynomial >> _LIMB_BITS & _LIMB_MASK, polynomial & _LIMB_MASK


def _degree(polynomial: int) -> int:
    return len(bin(polynomial)) - 3


def _division_table(f: int, g: int) -> "array[int]":
    product = 0
    for power in range(_degree(f) + 1):
        product ^= g << power if f >> power & 1 else 0
    degree = _degree(product)
    table = array("i", bytes(4 * (_F_DEGREE + 1)))
    remainder = product ^ 1 << degree  # of x^degree, then of each higher power
    for power in range(8):
        limbs = _limbs(remainder)
        for part in range(3):
            for lower in range(256 * part, 256 * part + (1 << power)):
                table[lower + (1 << power)] = table[lower] ^ limbs[part]
        remainder <<= 1
        remainder ^= product if remainder >> degree else 0
    table[_G], table[_G + 1], table[_G + 2] = _limbs(g << _degree(f) - 1)
    table[_HIGH_BITS] = degree - 2 * _LIMB_BITS
    table[_F_DEGREE] = _degree(f)
    return table


def _offset_table(f: int, length: int) -> "array[int]":
    """For each remainder x^s mod f, its s."""
    degree = _degree(f)
    table = array("H", b"\xff" * (2 << degree))
    remainder = 1
    for offset in range(length):
        table[remainder] = offset
        remainder <<= 1
        remainder ^= f if remainder >> degree else 0
    return table


@micropython.viper
def _find_repeat(bits: object, at: int, end: int, length: int, extra: int) -> int:
    """The first position in `at` to `end` whose `extra` preceding bits repeat those `length` earlier, or -1.

    It compares backwards, so one differing bit rules out the next `extra` positions, and it compares
    no byte twice over. `length` is odd. Positions stay below 2^20.
    """
    data = ptr8(bits)
    back = (length >> 3) + 1
    shift = length & 7
    equal_to = at - extra  # the bits from `at - extra` to here are known to repeat
    while at <= end:
        index = (at - 1) >> 3
        first = equal_to >> 3
        mask = 0xFF00 >> (((at - 1) & 7) + 1)
        differ = 0
        while index > first:
            differ = (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & mask & 0xFF
            if differ:
                break
            mask = 0xFF
            index -= 1
        if not differ:
            earlier = data[index - back + 1]
            if index >= back:
                earlier |= data[index - back] << 8
            differ = (data[index] ^ earlier >> shift) & mask & (0xFF >> (equal_to & 7))
        if differ:
            equal_to = at
            at = (index << 3) + 8 + extra
            while not differ & 1:
                differ >>= 1
                at -= 1
            continue
        # An idle receiver repeats too. No window that holds its bits is worth a division.
        index = (at >> 3) - 1
        idle = data[index]
        first = index - _IDLE_BYTES
        while index > first and data[index] == idle:
            index -= 1
        if index > first or (idle != 0 and idle != 0xFF):
            return at
        at += length + extra - 8 * (_IDLE_BYTES + 1)
        equal_to = at - extra
    return -1


@micropython.viper
def _find_change(bits: object, at: int, end: int, length: int, stride: int) -> int:
    """The first bit from `at` that differs from the one `length` earlier, or `end`.

    It looks at one byte in `stride`. `at` is at least `length` + 8.
    """
    data = ptr8(bits)
    index = at >> 3
    back = (length >> 3) + 1
    shift = length & 7
    last = end >> 3
    while index <= last:
        differ = (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF
        if differ:
            at = index << 3
            while differ < 0x80:
                differ <<= 1
                at += 1
            return at if at < end else end
        index += stride
    return end


@micropython.viper
def _divide(bits: object, at: int, length: int, division: object) -> int:
    """Takes the `length` bits from `at`, and zeros up to a whole byte, modulo f g.

    Returns that remainder divided by g, which is of lower degree than f; or -1 if g does not divide it.
    The high limb has 16 or 29 bits. What a shift pushes past 32 bits is masked off in any case.
    """
    data = ptr8(bits)
    table = ptr32(division)
    index = at >> 3
    last = (at + length - 1) >> 3
    top_shift = table[_HIGH_BITS] - 8
    high_mask = (1 << top_shift) - 1
    high = 0
    middle = 0
    low = data[index] & (0xFF >> (at & 7))
    while index < last:
        index += 1
        top = high >> top_shift
        high = ((high & high_mask) << 8 | middle >> 20) ^ table[top]
        middle = ((middle << 8 | low >> 20) & _LIMB_MASK) ^ table[_MIDDLE + top]
        low = ((low << 8 | data[index]) & _LIMB_MASK) ^ table[_LOW + top]
    low ^= data[last] & (0x7F >> ((at + length - 1) & 7))
    quotient = 0
    for _ in range(table[_F_DEGREE]):
        quotient <<= 1
        if high >> (top_shift + 7):
            quotient |= 1
            high ^= table[_G]
            middle ^= table[_G + 1]
            low ^= table[_G + 2]
        high = high << 1 | middle >> 27
        middle = (middle << 1 | low >> 27) & _LIMB_MASK
        low = (low << 1) & _LIMB_MASK
    return -1 if high | middle | low else quotient


@micropython.viper
def cut(bits: object, window: int, length: int, offset: int, width: int, words: object) -> int:
    """Fills `words` with fields of `width` bits (up to 16), from `offset` in the window and round its end.

    A field may straddle the end, because the window's extra bits repeat its start.
    """
    data = ptr8(bits)
    into = ptr16(words)
    mask = (1 << width) - 1
    for word in range(int(len(words))):  # type: ignore[arg-type]
        if offset >= length:
            offset -= length
        at = window + offset
        index = at >> 3
        into[word] = (
            (data[index] << 16 | data[index + 1] << 8 | data[index + 2]) >> (24 - width - (at & 7))
        ) & mask
        offset += width
    return offset


class CyclicDecoder:
    """One format. A subclass turns its words into user bits."""

    def __init__(self, length: int, extra: int, f: int, g: int, user_bits: int) -> None:
        self.length = length
        self.extra = extra
        self.user_bits = user_bits
        self.user = bytearray((user_bits + 7) // 8)  # of the last valid telegram, left-aligned
        self.inverted = False
        self.found_at = 0  # where the last window ends
        self.resume_at = 0  # the earliest end of a window that could give another result
        self._division = _division_table(f, g)
        self._offsets = _offset_table(f, length)
        self.tables: "tuple[object, ...]" = (self._division, self._offsets)

    def next(self, bits: "bytes | bytearray", at: int, end: int, extra: int) -> int:
        """Judges the first window with `extra` repeated bits that ends from `at` to `end`.

        Returns its verdict, or 0 if there is none. No window may begin before bit 0.
        """
        length = self.length
        at = _find_repeat(bits, at, end, length, extra)
        if at < 0:
            return 0
        self.found_at = at
        verdict = self._judge(bits, at - length - self.extra)
        # While the stream repeats, each window is a rotation of this one. If a wrong bit spoilt this
        # one, it shows as a change within a telegram's length; any later change is a wide one.
        near = at + length
        if verdict == BAD_PARITY and extra < length:
            at = _find_change(bits, at, near if near < end else end, length, 1)
        if at == near or at == self.found_at and (verdict != BAD_PARITY or extra == length):
            at = _find_change(bits, at, end, length, 8)
        self.resume_at = at + 1 + extra
        return verdict

    def _judge(self, bits: "bytes | bytearray", window: int) -> int:
        length = self.length
        quotient = _divide(bits, window, length, self._division)
        if quotient < 0:
            return BAD_PARITY
        offset = self._offsets[quotient]
        if offset == _NO_OFFSET:
            return NO_SYNC
        offset -= -(window + length) & 7  # the zeros that `_divide` appended rotated it further
        return self._read(bits, window, -offset % length)

    def _read(self, bits: "bytes | bytearray", window: int, first: int) -> int:
        """Reads the telegram whose first bit lies `first` bits into the window, and returns the verdict."""
        raise NotImplementedError

    def _passes(self, telegram: int, user: bytes) -> bool:
        """Whether a known telegram gives user bits that begin with `user`, and is refused once damaged."""
        length = self.length
        size = (2 * length + 7) // 8 + 3
        twice = (telegram << length | telegram) << (8 * size - 2 * length)
        bits = bytearray(twice.to_bytes(size, "big"))
        at = length + self.extra + 5
        reads = self.next(bits, at, at, self.extra) == VALID and self.user[: len(user)] == user
        bits[length // 16] ^= 1
        return reads and self.next(bits, at, at, self.extra) == BAD_PARITY
