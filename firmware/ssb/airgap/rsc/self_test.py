"""The decoder's test at start-up. Nothing else needs this module, so the decoder borrows it."""

from array import array

from micropython import const

from ssb.airgap.rsc import design
from ssb.codes import AC, C270

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc import RscDecoder
    from ssb.settings import Settings

_PEAK_MA = const(5000)
_PERIOD_MS = const(222)  # 270 cpm
# The code takes 17 half-periods, or 1.9 s, from its first edge. Either limit is 0.5 s from that.
_TOO_SOON_MS = const(1400)
_IN_TIME_MS = const(2400)
_CYCLE_PAIRS = const(20)
_MID_SCALE = const(2048)


def reads_a_code(decoder: "RscDecoder", settings: "Settings") -> bool:
    """Feeds a new decoder the code 270, at 3.5 A on its first carrier."""
    frequency_dhz = decoder.channels[0].carrier.nominal_dhz
    cosines = design.oscillator()
    block = array("H", [0] * 2 * _CYCLE_PAIRS)
    for start_ms in range(0, _IN_TIME_MS, _CYCLE_PAIRS):
        if start_ms == _TOO_SOON_MS and decoder.code != AC:
            return False
        for pair in range(_CYCLE_PAIRS):
            at_ms = start_ms + pair
            cosine = cosines[at_ms * frequency_dhz % 10_000 * len(cosines) // 10_000]
            current_ma = _PEAK_MA * cosine // design.ONE if at_ms % _PERIOD_MS < _PERIOD_MS // 2 else 0
            block[2 * pair] = _MID_SCALE + current_ma * _MID_SCALE // settings.captor_left_full_scale_ma
            block[2 * pair + 1] = _MID_SCALE - current_ma * _MID_SCALE // settings.captor_right_full_scale_ma
        decoder.feed(block, _CYCLE_PAIRS)
    return decoder.code == C270
