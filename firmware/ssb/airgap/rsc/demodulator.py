"""A quadrature demodulator: mixer, low-pass filter and envelope detector. It gives cA rms at each tick.

A complex ring holds the latest 64 ticks: for each, its in-phase value and then its quadrature value.
"""

import micropython
from micropython import const

from ssb.airgap.rsc import design, rings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from viper_types import ptr16

    from ssb.airgap.rsc.rings import Ring

_MASK = const(255)  # as in `rings`: viper needs its constants in its own module
_ZERO = const(0x8000)
_TICK_SAMPLES = const(5)

_PAIR_MASK = const(127)
_TURN = const(0x10000)  # of the oscillator's phase
_ROOT_TWO = const(5793)  # in 1/4096ths
_MOST_CA = const(11000)  # the low-pass saturates here, so that two products of its outputs sum to under 2^28


@micropython.viper
def _mix(
    source: object,
    target: object,
    oscillator: object,
    phase: int,
    step: int,
    scale: int,
    first: int,
    count: int,
) -> int:
    """Multiplies samples by the oscillator, and sums each tick's five. Returns the phase at the end.

    A sum is under 2^30. So is a 4096th of it times the scale, which is in 1/4096ths and 1 at most.
    """
    samples = ptr16(source)
    pairs = ptr16(target)
    cosine = ptr16(oscillator)
    for tick in range(first, first + count):
        i = 0
        q = 0
        for at in range(tick * _TICK_SAMPLES, (tick + 1) * _TICK_SAMPLES):
            sample = samples[at & _MASK] - _ZERO
            i += sample * (cosine[phase >> 8 & 0xFF] - _ZERO)
            q += sample * (cosine[(phase + _TURN // 4) >> 8 & 0xFF] - _ZERO)
            phase += step
        pair = 2 * tick & _PAIR_MASK
        pairs[pair] = (((i >> 12) * scale + 2048) >> 12) + _ZERO
        pairs[pair + 1] = (((q >> 12) * scale + 2048) >> 12) + _ZERO
    return phase & (_TURN - 1)


@micropython.viper
def low_pass(
    source: object, target: object, coefficients: object, length: int, first: int, count: int
) -> int:
    """A symmetric filter of even length, on a complex ring. The taps add up to 1, so a sum is under 2^28."""
    inputs = ptr16(source)
    outputs = ptr16(target)
    taps = ptr16(coefficients)
    for tick in range(first, first + count):
        i = 2048
        q = 2048
        for age in range(length >> 1):
            tap = taps[age] - _ZERO
            newer = 2 * (tick - age) & _PAIR_MASK
            older = 2 * (tick + 1 - length + age) & _PAIR_MASK
            i += (inputs[newer] + inputs[older] - 2 * _ZERO) * tap
            q += (inputs[newer + 1] + inputs[older + 1] - 2 * _ZERO) * tap
        i >>= 12
        q >>= 12
        pair = 2 * tick & _PAIR_MASK
        outputs[pair] = (_MOST_CA if i > _MOST_CA else -_MOST_CA if i < -_MOST_CA else i) + _ZERO
        outputs[pair + 1] = (_MOST_CA if q > _MOST_CA else -_MOST_CA if q < -_MOST_CA else q) + _ZERO
    return count


@micropython.viper
def _detect(source: object, target: object, first: int, count: int) -> int:
    """The length of each vector within 1.3 %, as the greater of two "alpha max plus beta min" lines."""
    pairs = ptr16(source)
    envelope = ptr16(target)
    for tick in range(first, first + count):
        i = pairs[2 * tick & _PAIR_MASK] - _ZERO
        q = pairs[(2 * tick + 1) & _PAIR_MASK] - _ZERO
        i = i if i > 0 else 0 - i
        q = q if q > 0 else 0 - q
        longer = i if i > q else q
        shorter = i + q - longer
        near_axis = longer + (shorter * 5 >> 5)
        near_diagonal = (longer * 108 + shorter * 71) >> 7
        envelope[tick & _MASK] = (near_axis if near_axis > near_diagonal else near_diagonal) + _ZERO
    return count


class Baseband:
    """The outputs of a demodulator's three steps."""

    def __init__(self) -> None:
        self.mixed = rings.silence(_PAIR_MASK + 1)
        self.filtered = rings.silence(_PAIR_MASK + 1)
        self.envelope = rings.silence()


class Demodulator:
    def __init__(
        self,
        signal: "Ring",
        frequency_dhz: int,
        gain: int,
        taps: "array[int]",
        oscillator: "array[int]",
        output: Baseband,
    ) -> None:
        """`gain` is what the filters before it leave of its frequency, in 1/4096ths. It makes up for that."""
        self.output = output
        self._signal = signal
        self._taps = taps
        self._length = len(taps)
        self._oscillator = oscillator
        self._phase = 0
        self._step = (frequency_dhz * _TURN + 5000) // 10_000  # in each sample
        # Mixing halves the peak and a tick sums five samples, so √2 / (5 x gain) gives rms. That stops at 1,
        # so that `_mix` cannot overflow: a guard whose gain is under 0.28 reads low.
        self._scale = _ROOT_TWO * design.ONE // max(_TICK_SAMPLES * gain, _ROOT_TWO)

    def advance(self, first: int, count: int) -> None:
        """Demodulates the ticks that follow those of the last call."""
        output = self.output
        self.mix(first, count)
        low_pass(output.mixed, output.filtered, self._taps, self._length, first, count)
        _detect(output.filtered, output.envelope, first, count)

    def look_back(self, first: int, count: int) -> None:
        """Demodulates any ticks whose samples are still in the ring."""
        self.mix(first - self._length + 1, self._length - 1)
        self.advance(first, count)

    def mix(self, first: int, count: int) -> None:
        """The first step alone."""
        self._phase = _mix(
            self._signal,
            self.output.mixed,
            self._oscillator,
            self._phase,
            self._step,
            self._scale,
            first,
            count,
        )
