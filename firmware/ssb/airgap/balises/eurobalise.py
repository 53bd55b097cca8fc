"""The Eurobalise telegram, long and short: the receiver of SUBSET-036 4.3.4, from its alphabet check on."""

import micropython
from micropython import const

from ssb import borrow
from ssb.airgap.balises.cyclic import BAD_WORD, UNKNOWN_FORMAT, VALID, CyclicDecoder, Tries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from viper_types import ptr8, ptr16

BIT_RATE = const(564480)
TWICE_AFTER_BITS = const(7500)  # a window that has moved further than this must hold the telegram twice

# telegram bits n, extra bits r, f, g, user bits m
LONG = (1023, 77, 0x6DF, 0xB88739A7A2ED523BA13, 830)
SHORT = (341, 121, 0x5AB, 0x9F790C2FEF7CA4A3C4B, 210)

WORD_BITS = const(11)
_TAIL_WORDS = const(10)  # control bits, scrambling bits, extra shaping bits and check bits
_NOT_A_WORD = const(0xFFFF)

# The value of each word below 1024. A word's complement has the complement value.
VALUES: "array[int]" = borrow("ssb.airgap.balises.tables").make_word_values()


@micropython.viper
def _unshape(words: object, count: int, invert: int, scrambling_bits: int, user: object) -> int:
    """Turns `count` words, each XOR `invert`, into user bits. Returns 0 if any word is not valid.

    The scrambler's taps make each user bit the XOR of the received bits 0, 1, 2, 3, 5, 7 and 32 places
    earlier, so ten are done at once. The register's first content stands in for the bits 32 places
    before the start. That delay line is two 16-bit halves; no value passes 28 bits.
    """
    word_at = ptr16(words)
    value_of = ptr16(VALUES)
    into = ptr8(user)
    low = 0xB3D5 * scrambling_bits  # 2801775573 is 0xA6FFB3D5
    high = (0xA6FF * scrambling_bits + (low >> 16)) & 0xFFFF
    low &= 0xFFFF
    near = rest = total = at = 0
    data_words = count - _TAIL_WORDS
    for index in range(count):
        word = word_at[index] ^ invert
        upper = 0 - (word >> 10)  # all ones, or 0
        value = value_of[(word ^ upper) & 0x3FF]
        if value == _NOT_A_WORD:
            return 0
        if index < data_words:
            value = (value ^ upper) & 0x3FF
            near = (near & 0x7F) << 10 | value
            block = (near ^ near >> 1 ^ near >> 2 ^ near >> 3 ^ near >> 5 ^ near >> 7 ^ high >> 6) & 0x3FF
            high = (high & 0x3F) << 10 | low >> 6
            low = (low & 0x3F) << 10 | value
            total += block
            rest = (rest & 0x3F) << 10 | block
            pair = rest << (6 - (at & 7))
            into[at >> 3] = pair >> 8
            into[(at >> 3) + 1] = pair
            at += 10
    # The first block was sent as the sum of all.
    block = 2 * (into[0] << 2 | into[1] >> 6) - total
    into[0] = block >> 2
    into[1] = block << 6 | into[1] & 0x3F
    return 1


class EurobaliseDecoder(CyclicDecoder):
    def __init__(self, form: "tuple[int, int, int, int, int]", tries: Tries | None = None) -> None:
        super().__init__(form, form[0] // WORD_BITS, 0, WORD_BITS, tries or Tries())
        self.twice_after_bits = TWICE_AFTER_BITS

    def read(self) -> int:
        words = self.words
        self.inverted = words[-_TAIL_WORDS] >> 10 == 1  # b109
        invert = 0x7FF if self.inverted else 0
        control_word = words[-_TAIL_WORDS] ^ invert  # b109 to b107, and the top 8 scrambling bits
        scrambling_bits = (control_word & 0xFF) << 4 | (words[1 - _TAIL_WORDS] ^ invert) >> 7
        if not _unshape(words, len(words), invert, scrambling_bits, self.user):
            return BAD_WORD
        return VALID if control_word >> 8 == 0b001 else UNKNOWN_FORMAT
