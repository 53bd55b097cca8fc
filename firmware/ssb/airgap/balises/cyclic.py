"""What ASK balises and Eurobalises share: a cyclic code word of n bits, repeated with no start mark.

The receiver takes a window of n + r bits. Its last r must repeat its first r, and its first n must be
divisible by g. The remainder by f then says where in the telegram the window began (SUBSET-036 4.3.4).
The cheap test comes first: noise is told from a telegram by comparing the stream with itself n bits earlier.
"""

from array import array

import micropython
from micropython import const

from ssb.airgap.balises.parity import CyclicCode
from ssb.airgap.balises.repetition import first_difference, last_difference, skip_noise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

# Why a window is not a telegram. The higher, the nearer it came to being one.
BAD_PARITY = const(1)
NO_SYNC = const(2)
BAD_WORD = const(3)
UNKNOWN_FORMAT = const(4)
VALID = const(5)
SOUND = const(6)  # not a verdict yet: the code word is right, and `read` comes next

NO_LIMIT = const(1 << 24)  # for a count of tries or of bits


class Tries:
    """What a search may still do. Once either count is spent, it passes over the bits that are left."""

    def __init__(self) -> None:
        self.comparisons = NO_LIMIT  # of a window's extra bits with its start, bit for bit
        self.parity_checks = NO_LIMIT
        self.passed_over_bits = 0

    def take_comparison(self, bits_left: int) -> bool:
        """Whether there is one. With no parity check left, it could lead to nothing."""
        if self.comparisons and self.parity_checks:
            self.comparisons -= 1
            return True
        self.passed_over_bits += bits_left
        return False


@micropython.viper
def _cut_words(offset: int, bits: object, window: int, length: int, width: int, words: object) -> int:
    """Fills `words` with fields of `width` bits (up to 16), from `offset` in the window and round its end.

    A field may straddle the end, because the window's extra bits repeat its start.
    """
    data = ptr8(bits)
    into = ptr16(words)
    mask = (1 << width) - 1
    shift = 24 - width
    for word in range(int(len(words))):  # type: ignore[arg-type]
        if offset >= length:
            offset -= length
        at = window + offset
        index = at >> 3
        into[word] = (data[index] << 16 | data[index + 1] << 8 | data[index + 2]) >> (shift - (at & 7)) & mask
        offset += width
    return offset


class CyclicDecoder:
    """One format. `find` gets as far as the words, `hold` keeps them, and `read` decodes those."""

    def __init__(
        self,
        form: "tuple[int, int, int, int, int]",
        words: int,
        first_word_at: int,
        word_bits: int,
        tries: Tries,
    ) -> None:
        self.length, self.extra, f, g, self.user_bits = form
        self.twice_after_bits = NO_LIMIT  # a window that has moved further must hold the telegram twice
        self.user = bytearray((self.user_bits + 7) // 8)  # after a valid `read`, left-aligned
        self.inverted = False
        self.found_at = 0  # where the last window ends
        self.resume_at = 0  # the earliest end of a window that could give another result
        self.words = array("H", bytes(2 * words))  # of the telegram that it holds
        self._found_words = array("H", self.words)
        self._tries = tries
        self._first_word_at = first_word_at
        self._word_bits = word_bits
        self._code = CyclicCode(self.length, f, g)
        self.tables = self._code.tables

    def find(self, bits: "bytes | bytearray", first: int, at: int, end: int) -> int:
        """Judges the first window that repeats, and that ends from `at` to `end`.

        The stream began at bit `first`. Returns BAD_PARITY, NO_SYNC or SOUND; or 0 if there is no such
        window, or the tries ran out.
        """
        length = self.length
        extra = self.extra
        earliest = first + length + extra
        if at < earliest:
            at = earliest
        last_single = earliest + self.twice_after_bits
        found_at = -1
        if at <= last_single:
            found_at = self._find_repeat(bits, at, end if end < last_single else last_single, extra)
            at = last_single + 1
        if found_at < 0 and at <= end:
            found_at = self._find_repeat(bits, at, end, length)
        if found_at < 0:
            return 0
        self._tries.parity_checks -= 1
        return self._judge(bits, found_at, end)

    def holds_found(self) -> bool:
        """After `find` gave SOUND: whether that is the telegram that it holds already."""
        return self._found_words == self.words

    def hold(self) -> None:
        """After `find` gave SOUND."""
        self.words, self._found_words = self._found_words, self.words

    def repeats_to(self, bits: "bytes | bytearray", start: int, end: int) -> int:
        """How far a stream that has repeated one telegram up to bit `start` goes on doing so."""
        return first_difference(0, bits, start, end, self.length, 0)

    def read(self) -> int:
        """Decodes the telegram that it holds: BAD_WORD, UNKNOWN_FORMAT, or VALID with `user` filled."""
        raise NotImplementedError

    @micropython.viper
    def _find_repeat(self, bits: object, at: int, end: int, extra: int) -> int:
        """The first position in `at` to `end` whose `extra` preceding bits repeat, or -1.

        It compares backwards, so one differing bit rules out the next `extra` positions.
        """
        length = int(self.length)
        compared_to = 0
        while True:
            at = int(skip_noise(at, end, bits, length, extra))
            if at > end or not self._tries.take_comparison(end + 1 - at):
                break
            start = at - extra if at - extra > compared_to else compared_to
            differs_at = int(last_difference(0, 0, 0, bits, start, at, length))
            if differs_at < 0:
                return at
            compared_to = at
            at = differs_at + 1 + extra
        return -1

    def _judge(self, bits: "bytes | bytearray", at: int, end: int) -> int:
        length = self.length
        window = at - length - self.extra
        syndrome = self._code.syndrome(bits, window)
        # While the stream repeats, each window is a rotation of this one. If a wrong bit spoilt this
        # one, it shows as a difference within a telegram's length.
        every_byte_to = at + length if syndrome < 0 else 0
        self.resume_at = first_difference(0, bits, at, end, length, every_byte_to) + 1 + self.extra
        self.found_at = at
        if syndrome < 0:
            return BAD_PARITY
        offset = self._code.offset(syndrome, window)
        if offset < 0:
            return NO_SYNC
        first_word = (self._first_word_at - offset) % length
        _cut_words(first_word, bits, window, length, self._word_bits, self._found_words)
        return SOUND
