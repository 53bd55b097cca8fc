"""What it costs to find and decode one long Eurobalise telegram, wherever it starts in the bits."""

import random

from ssb_tools.balise import eurobalise, scmt
from ssb_tools.balise.bits import to_bytes
from ssb_tools.errors import FirmwareError
from ssb_tools.runtime import counting

_STARTS = 16

# As the receiver does, it looks for a short telegram first.
_CODE = """
import micropython
from array import array
from ssb.airgap.balises.eurobalise import LONG, SHORT, EurobaliseDecoder
def run(bits, end, short, long, work):
    micropython.heap_lock()
    mark(); short.find(bits, 0, 1, end, work); long.find(bits, 0, 1, end, work); long.read(); mark()
    micropython.heap_unlock()
    print(long.user.hex())
for bits, end in PASSAGES:
    run(bits, end, EurobaliseDecoder(SHORT), EurobaliseDecoder(LONG), array("i", [1 << 24]))
"""


def instructions() -> int:
    """The worst of passages of two telegrams' worth (V4.145), each after up to 15 bits of noise."""
    user = scmt.user_bits("eurobalise", {"m_contatore": 111, "nid_pi": 17, "distance_m": 50})
    telegram = eurobalise.encode(user)
    chance = random.Random(0)
    passages = []
    for lead in range(_STARTS):
        start = chance.randrange(len(telegram))
        bits = "".join(chance.choices("01", k=lead)) + (3 * telegram)[start : start + 2 * len(telegram)]
        passages.append((to_bytes(bits) + bytes(3), len(bits)))
    counts, printed = counting.count(f"PASSAGES = {passages!r}" + _CODE)
    if printed.split() != [to_bytes(user).hex()] * _STARTS:
        raise FirmwareError("a counted telegram was not read")
    return max(counts[::2])
