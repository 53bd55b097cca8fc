"""What ASK balises and Eurobalises share: a cyclic code word of n bits, repeated with no start mark.

The receiver takes a window of n + r bits. Its last r must repeat its first r, and its first n must be
divisible by g. The remainder by f then says where in the telegram the window began (SUBSET-036 4.3.4).
The cheap test comes first: noise is passed over by comparing the stream with itself n bits earlier.
"""

from array import array

import micropython
from micropython import const

from ssb import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

# Why a window is not a telegram. The higher, the nearer it came to being one.
BAD_PARITY = const(1)
NO_SYNC = const(2)
BAD_WORD = const(3)
UNKNOWN_FORMAT = const(4)
VALID = const(5)
SOUND = const(6)  # not a verdict yet: the code word is right, and `read` comes next

NO_LIMIT = const(1 << 24)  # for patience or work

# A polynomial of up to 85 bits is held in three limbs: the low two of 28 bits, and the rest.
_LIMB_MASK = const(0xFFFFFFF)
# A code's table, which `balise_tables.make_division` makes. For each limb: what the low nibble of a byte
# that leaves the register adds to it, then what the high nibble adds.
_MIDDLE = const(32)  # the high limbs start at 0
_LOW = const(64)
_G = const(96)  # 3 limbs of g, shifted up to one below the degree of f g
_HIGH_BITS = const(99)
_F_DEGREE = const(100)
_F = const(101)

_MARK_EVERY = const(8)
_IDLE_BYTES = const(6)  # no telegram holds this many bytes of equal bits

# Work is counted in Thumb instructions, roughly.
_PROBE_WORK = const(400)
_BYTE_WORK = const(75)
_JUDGING_WORK = const(9000)
_JUDGING_WORK_A_BIT = const(20)
_CUTTING_WORK_A_BIT = const(13)


@micropython.viper
def _find_repeat(
    index: int,
    at: int,
    end: int,
    bits: object,
    first: int,
    length: int,
    extra: int,
    patience: int,
    work: object,
) -> int:
    """The first position in `at` to `end` whose `extra` preceding bits repeat those `length` earlier, or -1.

    The stream began at bit `first`. Once the window has moved `patience` bits, `extra` is `length`.
    It compares backwards, so one differing bit rules out the next `extra` positions, and only those
    are compared next. It gives up when `work[0]` is spent. `length` is odd and under `patience`, and
    positions are within 2^25. `index` is an argument so that it lives in a register.
    """
    data = ptr8(bits)
    budget = ptr32(work)
    back = (length >> 3) + 1
    shift = length & 7
    patience += first + length + extra
    if at < first + length + extra:
        at = first + length + extra
    equal_to = at - extra  # the bits from `at - extra` to here are known to repeat
    while at <= end and budget[0] > 0:
        if at > patience and extra < length:
            extra = length
            equal_to = at - extra
            continue
        # Noise is passed over first: one differing byte rules out every window that needs it to repeat.
        index = oldest = (at >> 3) - 1
        step = ((extra + 1) >> 3) - 1
        last = (patience if patience < end and extra < length else end) >> 3
        while (
            index < last
            and (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF
        ):
            index += step
        budget[0] -= _PROBE_WORK
        if index > oldest:
            budget[0] -= _BYTE_WORK * ((index - oldest) // step)
            at = ((index - step) << 3) + 1 + extra
            equal_to = at - extra
            continue
        # An idle receiver repeats too, but no window that holds its bits is worth a division.
        index = last = (at >> 3) - 1
        idle = data[index]
        if idle == 0 or idle == 0xFF:
            while index > last - _IDLE_BYTES and data[index] == idle:
                index -= 1
            if index == last - _IDLE_BYTES:
                at += length + extra - 8 * (_IDLE_BYTES + 1)
                equal_to = at - extra
                continue
        index = (at - 1) >> 3
        oldest = equal_to >> 3
        differ = 0xFF00 >> (((at - 1) & 7) + 1)  # a mask, until the comparison
        later = data[index - back + 1]
        while index > oldest:
            earlier = data[index - back]
            differ &= (data[index] ^ (earlier << 8 | later) >> shift) & 0xFF
            if differ:
                break
            later = earlier
            differ = 0xFF
            index -= 1
        if index == oldest:
            if index >= back:
                later |= data[index - back] << 8
            differ &= (data[index] ^ later >> shift) & (0xFF >> (equal_to & 7))
        budget[0] -= _BYTE_WORK * (last + 1 - index)
        if not differ:
            return at
        equal_to = at
        at = (index << 3) + 8 + extra
        while not differ & 1:
            differ >>= 1
            at -= 1
    return -1


@micropython.viper
def _find_change(index: int, end: int, bits: object, length: int, closely_to: int, work: object) -> int:
    """A bit from `index` on that differs from the one `length` earlier, or else `end`.

    Up to bit `closely_to` it finds the first. From there it samples. Another Eurobalise telegram is
    scrambled, so it differs all along, and eight bytes of it are seen. Another ASK telegram may differ
    in little but its check bits, so there every byte is seen.
    """
    data = ptr8(bits)
    budget = ptr32(work)
    index >>= 3
    back = (length >> 3) + 1
    shift = length & 7
    last = end >> 3
    closely_to >>= 3
    stride = length >> 6 if length >> 8 else 1
    looks = 0
    while index <= last:
        looks += 1
        differ = (data[index] ^ (data[index - back] << 8 | data[index - back + 1]) >> shift) & 0xFF
        if differ:
            index <<= 3
            while differ < 0x80:
                differ <<= 1
                index += 1
            if index < end:
                end = index
            break
        index += 1 if index < closely_to else stride
    budget[0] -= _BYTE_WORK * looks
    return end


@micropython.viper
def _divide(index: int, low: int, bits: object, at: int, length: int, division: object, marks: object) -> int:
    """Takes the `length` bits from `at`, and zeros up to a whole byte, modulo f g.

    For a code word that is g x^s, and it returns a number above 200 that is s modulo `length`. Otherwise it
    returns BAD_PARITY or NO_SYNC. The high limb has 16 or 29 bits, and what a shift pushes past 32 is
    masked off in any case. Every index and count that comes from a table is masked, so a damaged table
    gives only a wrong verdict. `index` and `low` are arguments so that they live in registers.
    """
    data = ptr8(bits)
    table = ptr32(division)
    index = at >> 3
    last = (at + length - 1) >> 3
    top_shift = (table[_HIGH_BITS] - 8) & 31
    high_mask = (1 << top_shift) - 1
    high = 0
    middle = 0
    low = data[index] & (0xFF >> (at & 7))
    while index < last:
        index += 1
        lower = high >> top_shift
        upper = 16 + ((lower >> 4) & 15)
        lower &= 15
        high = ((high & high_mask) << 8 | middle >> 20) ^ table[lower] ^ table[upper]
        middle = ((middle << 8 | low >> 20) & _LIMB_MASK) ^ table[_MIDDLE + lower] ^ table[_MIDDLE + upper]
        low = ((low << 8 | data[index]) & _LIMB_MASK) ^ table[_LOW + lower] ^ table[_LOW + upper]
    low ^= data[last] & (0x7F >> ((at + length - 1) & 7))
    quotient = 0
    degree = table[_F_DEGREE] & 15
    for _ in range(degree):
        quotient <<= 1
        if high >> (top_shift + 7):
            quotient |= 1
            high ^= table[_G]
            middle ^= table[_G + 1]
            low ^= table[_G + 2]
        high = high << 1 | middle >> 27
        middle = (middle << 1 | low >> 27) & _LIMB_MASK
        low = (low << 1) & _LIMB_MASK
    if high | middle | low:
        return BAD_PARITY
    mark_of = ptr8(marks)
    last = int(len(marks)) - 1  # type: ignore[arg-type]
    for steps in range(_MARK_EVERY):
        quotient &= last
        if mark_of[quotient]:
            return length + _MARK_EVERY * (mark_of[quotient] - 1) - steps
        quotient <<= 1
        if quotient >> degree:
            quotient ^= table[_F]
    return NO_SYNC


@micropython.viper
def _cut(bits: object, window: int, length: int, offset: int, width: int, words: object) -> int:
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
    """One format. `find` gets as far as the words, and a subclass's `read` turns them into user bits."""

    def __init__(
        self, form: "tuple[int, int, int, int, int]", words: int, first_word_at: int, word_bits: int
    ) -> None:
        self.length, self.extra, f, g, self.user_bits = form
        self.patience = NO_LIMIT  # how far the window may move before it must hold the telegram twice
        self.user = bytearray((self.user_bits + 7) // 8)  # of the last valid telegram, left-aligned
        self.changed = False  # whether the valid telegram before it had other user bits
        self.inverted = False
        self.found_at = 0  # where the last window ends
        self.resume_at = 0  # the earliest end of a window that could give another result
        self._words = array("H", bytes(2 * words))
        self._first_word_at = first_word_at
        self._word_bits = word_bits
        self._next_user = bytearray(len(self.user))
        maker = borrow("ssb.airgap.balises.tables")
        self._division = maker.make_division(f, g)
        self._marks = maker.make_marks(f, self.length, _MARK_EVERY)
        self.tables: "tuple[object, ...]" = (self._division, self._marks)

    def find(self, bits: "bytes | bytearray", first: int, at: int, end: int, work: "array[int]") -> int:
        """Judges the first window that repeats, and that ends from `at` to `end`.

        The stream began at bit `first`. Returns BAD_PARITY, NO_SYNC or SOUND; or 0 if there is no such
        window, or `work[0]` ran out.
        """
        length = self.length
        extra = self.extra
        at = _find_repeat(0, at, end, bits, first, length, extra, self.patience, work)
        if at < 0:
            return 0
        self.found_at = at
        window = at - length - extra
        work[0] -= _JUDGING_WORK + _JUDGING_WORK_A_BIT * length
        offset = _divide(0, 0, bits, window, length, self._division, self._marks)
        # While the stream repeats, each window is a rotation of this one. If a wrong bit spoilt this
        # one, it shows as a change within a telegram's length.
        closely_to = at + length if offset == BAD_PARITY else 0
        self.resume_at = _find_change(at, end, bits, length, closely_to, work) + 1 + extra
        if offset <= NO_SYNC:
            return offset
        offset -= -(window + length) & 7  # the zeros that `_divide` appended rotated it further
        work[0] -= _CUTTING_WORK_A_BIT * length
        _cut(bits, window, length, (self._first_word_at - offset) % length, self._word_bits, self._words)
        return SOUND

    def skip(self, bits: "bytes | bytearray", at: int, end: int, work: "array[int]") -> int:
        """Where to search next, in a stream whose telegram was found and repeats up to bit `at`."""
        return _find_change(at, end, bits, self.length, 0, work) + 1

    def read(self) -> int:
        """After `find` gave SOUND: BAD_WORD, UNKNOWN_FORMAT, or VALID with `user` filled."""
        user = self._next_user
        verdict = self._decode(self._words, user)
        if verdict == VALID:
            self.changed = user != self.user
            self._next_user = self.user
            self.user = user
        return verdict

    def _decode(self, words: "array[int]", user: bytearray) -> int:
        raise NotImplementedError
