"""The SCMT ASK telegram: 255 bits that carry 165 (V4.124 to V4.133)."""

import micropython
from micropython import const

from ssb.airgap.balises.cyclic import BAD_WORD, VALID, CyclicDecoder, Tries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

    from ssb.settings import Settings

BIT_RATE = const(50000)  # V4.074
LENGTH = const(255)
EXTRA_BITS = const(64)  # V4.059
USER_BITS = const(165)
SPARE_BITS = const(4)  # before the words. Neither they nor the control bits have a known value
WORDS = const(11)
CHECK_BITS = const(72)
G = 0x16CE707E26B6F9977  # V4.131; f is a setting


@micropython.viper
def _deshape(words: object, user: object) -> int:
    """V4.129. Returns 0 for a word that shaping cannot produce. `rest` holds at most 22 bits."""
    shaped = ptr16(words)
    into = ptr8(user)
    size = 0
    rest = 0
    held = 0
    for index in range(WORDS):
        group = 0
        shift = 16
        while shift:
            shift -= 4
            nibble = (shaped[index] >> shift) & 15
            if nibble == 0 or nibble == 15:
                return 0
            group = group * 14 + nibble - 1
        if group >> 15:
            return 0
        rest = (rest & 0x7F) << 15 | group
        held += 15
        while held >= 8:
            held -= 8
            into[size] = rest >> held
            size += 1
    into[size] = rest << (8 - held)
    return 1


class AskDecoder(CyclicDecoder):
    def __init__(self, settings: "Settings", tries: Tries | None = None) -> None:
        form = (LENGTH, EXTRA_BITS, settings.ask_f_polynomial, G, USER_BITS)
        super().__init__(form, WORDS, SPARE_BITS, 16, tries or Tries())

    def read(self) -> int:
        return VALID if _deshape(self.words, self.user) else BAD_WORD
