"""From the two captors' samples to the track current, and the watch on the captors (V4.010).

A sample is 1 ms and a tick is 5 samples. Currents are in units of 10 mA (cA). Viper's loads do not
extend the sign alike on every word size, so a ring holds each signed value plus _BIAS.
"""

from array import array

import micropython
from micropython import const

from ssb import errors
from ssb.faults import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32

    from ssb.faults import Faults

_BIAS = const(0x8000)
_TICK_MASK = const(0xFFFFFF)
_LOOK_AHEAD_TICKS = const(6)  # what `_mend` reads beyond its tick

# The rings, of 256 samples each. The first holds the common mode; its bit 0 marks a clipped pair.
_SAMPLE = const(255)
_BASE = const(256)  # the current less the added carriers
_ADDED = const(512)  # the current less the base carriers

# The plan, which `rsc_tables.make_track_plan` makes
_LEFT_GAIN = const(0)  # cA a count, in 1/1024ths
_RIGHT_GAIN = const(1)
_LAG = const(2)  # samples that are nearly a whole number of the added carrier's half-periods
_FIT = const(3)  # its cosine there, in 1/4096ths, plus _BIAS
_NOTCH_WORDS = const(4)
_NOTCHES = const(5)  # then for each: 1 in the added ring, and -2 cos of its frequency in 1/4096ths plus _BIAS
_MOST_NOTCH_WORDS = const(14)  # also a mask, so that a damaged plan reaches nothing outside the buffers

# The state
_AT = const(0)  # where the next sample goes
_SPARE = const(1)  # samples short of a tick
_TICK = const(2)  # whole ticks, less the look-ahead
_LEFT_ZERO = const(3)  # the reading at no current, in 1/256ths of a count
_RIGHT_ZERO = const(4)
_LEFT_POWER = const(5)  # sums of current^2 / 512
_RIGHT_POWER = const(6)
_CLIPPED = const(7)  # pairs with a sample at the ADC's limit
_OLD = const(8)  # the last two currents
_OLDEST = const(9)
_HUM = const(10)  # the last two values of the 100 Hz resonator, plus _HUM_BIAS
_PEAKS = const(12)  # of the last eight ticks: 256 x the size, plus the place in the ring
_MAINS = const(
    20
)  # half a period of the mains' odd harmonics in the added ring: 8 x each sample, plus _HUM_BIAS
_HISTORY = const(30)  # two samples a notch

_HUM_BIAS = const(1 << 24)
_HUM_TURN = const(3288)  # (2 - 1/64) cos(2 pi 100 / 1000), in 1/2048ths
_MOST_LESSON = const(96)  # of one sample to _MAINS, so that a spike leaves no echo
_LEAST_SPIKE = const(16 << 8)
_AUDIBLE_POWER = const(7500)  # 0.55 A rms through a window: the weakest code at its shortest duty
_CLIPPED_SAMPLES = const(38)  # 3 % of a window


@micropython.viper
def take(block: object, pairs: int, plan: object, state: object, rings: object) -> int:
    """Takes the captors' samples, and returns the tick up to which the rings are ready.

    It parts them, less their DC, into current and common mode, and hands on to `_notch` and `_mend`.
    The current passes (1, 2, 1) / 4, which takes away what the notches would amplify near 500 Hz.
    A captor's current is under 2^14, so a power grows by under 2^19 a sample, for under 1500.
    """
    samples = ptr16(block)
    words = ptr32(state)
    ring = ptr16(rings)
    gains = ptr16(plan)
    left_gain = gains[_LEFT_GAIN]
    right_gain = gains[_RIGHT_GAIN]
    left_zero = words[_LEFT_ZERO]
    right_zero = words[_RIGHT_ZERO]
    old = words[_OLD]
    oldest = words[_OLDEST]
    at = words[_AT]
    left_power = 0
    right_power = 0
    index = 0
    end = pairs << 1
    while index < end:
        left = samples[index] & 0xFFF
        right = samples[index + 1] & 0xFFF
        index += 2
        clipped = 1
        if ((left + 8) & 0xFF0) * ((right + 8) & 0xFF0):
            clipped = 0
        else:
            words[_CLIPPED] += 1
        left -= left_zero >> 8
        right -= right_zero >> 8
        left_zero += left
        right_zero += right
        left = left * left_gain >> 10
        right = right * right_gain >> 10
        left_power += left * left >> 9
        right_power += right * right >> 9
        ring[at] = (((left + right) >> 1) + _BIAS) & 0xFFFE | clipped
        left += 2 * _BIAS - right
        right = (left + old + old + oldest + 4) >> 3
        ring[at + _BASE] = right
        ring[at + _ADDED] = right
        oldest = old
        old = left
        at = (at + 1) & _SAMPLE
    words[_LEFT_ZERO] = left_zero
    words[_RIGHT_ZERO] = right_zero
    words[_OLD] = old
    words[_OLDEST] = oldest
    words[_AT] = at
    words[_LEFT_POWER] += left_power
    words[_RIGHT_POWER] += right_power
    _notch(pairs, plan, state, rings)
    pairs += words[_SPARE]
    index = pairs * 205 >> 10  # a fifth
    words[_SPARE] = pairs - 5 * index
    return int(_mend(plan, state, rings, (words[_TICK] + index) & _TICK_MASK))


@micropython.viper
def _notch(pairs: int, plan: object, state: object, rings: object) -> int:
    """Passes the newest samples through each notch (1, -2 cos, 1), in place. A product is under 2^30.

    The mains' second harmonic is too near 83.3 Hz for such a notch, or for the low-pass. A resonator
    2.5 Hz wide takes it from the base carriers' ring; it reaches 28 times the current, under 2^19.
    """
    notches = ptr16(plan)
    words = ptr32(state)
    ring = ptr16(rings)
    end = words[_AT]
    notch = _NOTCHES
    while notch < _NOTCHES + (notches[_NOTCH_WORDS] & _MOST_NOTCH_WORDS):
        row = _BASE << (notches[notch] & 1)
        middle = notches[notch + 1] - _BIAS
        rebias = 2048 - _BIAS * (middle + 4096)
        history = notch + (_HISTORY - _NOTCHES)
        old = words[history]
        oldest = words[history + 1]
        at = end - pairs
        while at < end:
            index = (at & _SAMPLE) + row
            new = ring[index]
            ring[index] = new + oldest + ((old * middle + rebias) >> 12)
            oldest = old
            old = new
            at += 1
        words[history] = old
        words[history + 1] = oldest
        notch += 2

    old = words[_HUM] - _HUM_BIAS
    oldest = words[_HUM + 1] - _HUM_BIAS
    at = end - pairs
    while at < end:
        index = (at & _SAMPLE) + _BASE
        middle = ring[index]
        new = ((old * _HUM_TURN + ((middle - _BIAS) << 9) + (oldest << 5) + 1024) >> 11) - oldest
        ring[index] = middle - ((new - oldest + 16) >> 5)
        oldest = old
        old = new
        at += 1
    words[_HUM] = old + _HUM_BIAS
    words[_HUM + 1] = oldest + _HUM_BIAS
    return end


@micropython.viper
def _mend(plan: object, state: object, rings: object, last: int) -> int:
    """Mends the spike that the notches leave at each edge of a base carrier. Returns the tick reached.

    First it takes away what changes sign every 10 ms, since the notches amplify the mains' odd harmonics
    until they would hide a spike. That comb's teeth are 4 Hz wide, and it gives 16/15 of what lies between.
    A tooth at 200 Hz would take a sideband of the rate 420, and soften its edges.

    A spike stands above the peaks three ticks before and three after: by 1/4 if they are alike, and by 5/8
    if one is silent, since the added carrier's own edges overshoot. All of a spike must go, since its parts
    nearly cancel in the added carrier's band. Each sample is replaced from those a lag away on both sides,
    whose sum times the fit is under 2^29.
    """
    constants = ptr16(plan)
    words = ptr32(state)
    ring = ptr16(rings)
    tick = words[_TICK]
    while tick != last:
        at = (tick + 5) * 5
        end = at + 5
        peak = 0
        mains = (tick & 1) * 5 + _MAINS
        while at < end:
            place = at & _SAMPLE
            hum = words[mains]
            size = ring[place + _ADDED] + (_HUM_BIAS >> 3) - ((hum + 4) >> 3)
            ring[place + _ADDED] = size
            size -= _BIAS
            sign = size >> 31 | 1
            size *= sign
            words[mains] = 2 * _HUM_BIAS - hum - sign * (size if size < _MOST_LESSON else _MOST_LESSON)
            size = size << 8 | place
            if size > peak:
                peak = size
            mains += 1
            at += 1
        words[((tick + 5) & 7) + _PEAKS] = peak
        size = words[((tick - 1) & 7) + _PEAKS]
        size = 13 * peak - 3 * size if peak > size else 13 * size - 3 * peak
        peak = words[((tick + 2) & 7) + _PEAKS]
        is_spike = peak > (size >> 3) + _LEAST_SPIKE
        at = tick
        while is_spike and at < tick + 5:
            is_spike = peak >= words[(at & 7) + _PEAKS]
            at += 1
        if is_spike:
            peak &= _SAMPLE
            total = 1
            moment = 0
            for at in range(-7, 8):
                size = (ring[((peak + at) & _SAMPLE) + _ADDED] - _BIAS) >> 3
                total += size * size
                moment += size * size * at
            peak += moment // total  # the spike's middle is between this sample and the next
            at = peak - 4
            while at <= peak + 5:
                size = ring[((at - constants[_LAG]) & _SAMPLE) + _ADDED]
                size += ring[((at + constants[_LAG]) & _SAMPLE) + _ADDED] - 2 * _BIAS
                ring[(at & _SAMPLE) + _ADDED] = (size * (constants[_FIT] - _BIAS) >> 13) + _BIAS
                at += 1
        tick = (tick + 1) & _TICK_MASK
    words[_TICK] = tick
    return tick


class _Fault(Condition):
    """A condition that follows its evidence once two windows in a row agree."""

    _seen = False

    def update(self, seen: bool) -> None:
        if seen == self._seen:
            self.set(seen)
        self._seen = seen


class TrackInput:
    """The buffers of `take`, and the watch on the captors."""

    def __init__(self, faults: "Faults") -> None:
        self.rings = array("H", [_BIAS] * (_ADDED + 256))
        self.state = state = array("i", [0] * _MAINS + [_HUM_BIAS] * 10 + [_BIAS] * _MOST_NOTCH_WORDS)
        state[_AT] = 5 * _LOOK_AHEAD_TICKS
        state[_LEFT_ZERO] = state[_RIGHT_ZERO] = 2048 << 8
        state[_HUM] = state[_HUM + 1] = _HUM_BIAS
        state[_OLD] = state[_OLDEST] = 2 * _BIAS
        self._imbalance = _Fault(faults, errors.CAPTOR_IMBALANCE)
        self._saturation = _Fault(faults, errors.CAPTOR_SATURATED)

    def judge_captors(self) -> bool:
        """Call every 256 ticks. Returns whether a captor is deaf, so that nothing rejects the common mode."""
        state = self.state
        strong = state[_LEFT_POWER]
        weak = state[_RIGHT_POWER]
        if weak > strong:
            strong, weak = weak, strong
        audible = strong >= _AUDIBLE_POWER
        self._imbalance.update(audible and weak < strong // 9 * 4)  # currents of 3 to 2
        self._saturation.update(state[_CLIPPED] >= _CLIPPED_SAMPLES)
        state[_LEFT_POWER] = state[_RIGHT_POWER] = state[_CLIPPED] = 0
        return audible and weak < strong >> 4  # 4 to 1
