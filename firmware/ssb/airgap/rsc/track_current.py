"""From the two captors' samples to the track current, and the watch on the captors (V4.010).

The track current passes under the captors in opposite senses, so it is half their difference. Half their
sum is the common mode, which comes from elsewhere.
"""

from array import array

import micropython
from micropython import const

from ssb import errors
from ssb.airgap.rsc import rings
from ssb.faults import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32

    from ssb.faults import Faults
    from ssb.settings import Settings

_MASK = const(255)  # as in `rings`: viper needs its constants in its own module
_ZERO = const(0x8000)
_TICK_SAMPLES = const(5)

_LEFT = const(0)
_RIGHT = const(1)
_MID_SCALE = const(2048)
_CLIPPED_SQUARED = const(2040 * 2040)  # from mid-scale: we assume that an amplifier stops 8 counts short

_AUDIBLE_POWER = const(12)  # in 256 cA²: 0.55 A rms, as the added carrier's threshold of 1 A at 30 % duty
# V4.010 asks that the captors agree, and gives no figure. This and `judge_captors`'s ratios are assumed.
_SATURATED_PERCENT = const(3)


@micropython.viper
def _calibrate(
    block: object, side: int, gains: object, offsets: object, target: object, first: int, count: int
) -> int:
    """Makes a current of one captor's ADC counts, less their DC, and returns its energy in 256 cA² x 1 ms.

    A gain is under 2^12, in 1/1024ths of a cA for each count, so a current is under 2^14. The DC is a running
    mean in 1/256ths of a count, which makes a high-pass at 0.6 Hz.
    """
    counts = ptr16(block)
    currents = ptr16(target)
    gain = ptr16(gains)[side] & 0xFFF
    offset = ptr32(offsets)[side]
    energy = 0
    for pair in range(count):
        reading = (counts[2 * pair + side] & 0xFFF) - (offset >> 8)
        offset += reading
        current = reading * gain >> 10
        currents[(first + pair) & _MASK] = current + _ZERO
        energy += current * current >> 4
    ptr32(offsets)[side] = offset
    return energy >> 4


@micropython.viper
def _separate(left: object, right: object, first: int, count: int) -> int:
    """Replaces the left captor's current by half their difference, and the right's by half their sum."""
    lefts = ptr16(left)
    rights = ptr16(right)
    for sample in range(first, first + count):
        at = sample & _MASK
        difference = lefts[at] - rights[at]
        rights[at] = (lefts[at] + rights[at]) >> 1
        lefts[at] = (difference >> 1) + _ZERO
    return count


@micropython.viper
def _mark_clipping(block: object, target: object, first: int, count: int) -> int:
    """Counts the pairs in which either ADC is at its limit, and keeps their percentage in each tick."""
    counts = ptr16(block)
    percentages = ptr16(target)
    clipped = 0
    for pair in range(count):
        left = (counts[2 * pair] & 0xFFF) - _MID_SCALE
        right = (counts[2 * pair + 1] & 0xFFF) - _MID_SCALE
        tick = (first + pair) // _TICK_SAMPLES
        if first + pair == tick * _TICK_SAMPLES:
            percentages[tick & _MASK] = _ZERO
        if left * left >= _CLIPPED_SQUARED or right * right >= _CLIPPED_SQUARED:
            percentages[tick & _MASK] += 100 // _TICK_SAMPLES
            clipped += 1
    return clipped


class _Debounced(Condition):
    """A condition that follows its evidence once two windows in a row agree."""

    _seen = False

    def update(self, seen: bool) -> None:
        if seen == self._seen:
            self.set(seen)
        self._seen = seen


class TrackCurrent:
    def __init__(self, settings: "Settings", faults: "Faults") -> None:
        self.current = rings.silence()
        self.common_mode = rings.silence()
        self.clipped = rings.silence()  # by tick: the percentage of its samples
        self.deaf = False  # one captor hears so little that nothing rejects the common mode
        full_scales_ma = (settings.captor_left_full_scale_ma, settings.captor_right_full_scale_ma)
        self.gains = array("H", [ma * 1024 // (10 * _MID_SCALE) for ma in full_scales_ma])
        self._offsets = array("i", [_MID_SCALE << 8] * 2)
        # In the present window. An energy is under 2^30 with every sample at the limit of 80 A.
        self._left_energy = self._right_energy = 0
        self._samples = 0
        self._clipped_samples = 0
        self._imbalance = _Debounced(faults, errors.CAPTOR_IMBALANCE)
        self._saturation = _Debounced(faults, errors.CAPTOR_SATURATED)

    def take(self, block: object, first: int, count: int) -> None:
        left = self.current
        right = self.common_mode
        self._left_energy += _calibrate(block, _LEFT, self.gains, self._offsets, left, first, count)
        self._right_energy += _calibrate(block, _RIGHT, self.gains, self._offsets, right, first, count)
        _separate(left, right, first, count)
        self._clipped_samples += _mark_clipping(block, self.clipped, first, count)
        self._samples += count

    def judge_captors(self) -> None:
        """Ends a window, which must be longer than any code's period."""
        stronger = max(self._left_energy, self._right_energy)
        weaker = min(self._left_energy, self._right_energy)
        is_audible = stronger >= _AUDIBLE_POWER * self._samples
        self.deaf = is_audible and weaker < stronger // 16  # currents of 4 to 1
        self._imbalance.update(is_audible and weaker < stronger // 9 * 4)  # 3 to 2
        self._saturation.update(100 * self._clipped_samples >= _SATURATED_PERCENT * self._samples)
        self._left_energy = self._right_energy = self._samples = self._clipped_samples = 0
