"""What a stretch of a complex ring holds. The mixer has brought the carrier to 0 Hz, so that is its mean.

Each kernel takes 1 to 16 ticks, and values under 2^14.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16

_PAIR_MASK = const(127)  # as in `demodulator`: viper needs its constants in its own module
_ZERO = const(0x8000)
_I = const(0)
_Q = const(1)
_TICKS_PER_S = const(200)


@micropython.viper
def _mean(ring: object, part: int, first: int, count: int) -> int:
    pairs = ptr16(ring)
    total = count >> 1
    for tick in range(first, first + count):
        total += pairs[(2 * tick + part) & _PAIR_MASK]
    return total // count - _ZERO


@micropython.viper
def carrier_power(ring: object, first: int, count: int) -> int:
    """The power of the mean, in 16 cA²."""
    i = int(_mean(ring, _I, first, count))
    q = int(_mean(ring, _Q, first, count))
    return (i * i + q * q) >> 4


@micropython.viper
def foreign_power(ring: object, first: int, count: int) -> int:
    """The power on all other frequencies, which is the variance, in 16 cA²."""
    pairs = ptr16(ring)
    mean_i = int(_mean(ring, _I, first, count)) + _ZERO
    mean_q = int(_mean(ring, _Q, first, count)) + _ZERO
    total = 0
    for tick in range(first, first + count):
        i = pairs[2 * tick & _PAIR_MASK] - mean_i
        q = pairs[(2 * tick + 1) & _PAIR_MASK] - mean_q
        total += (i * i + q * q) >> 4
    return total // count


@micropython.viper
def _angle(x: int, y: int) -> int:
    """The angle of a vector, in 1/1000ths of a turn. Up to a slope r of 1, that is 125 r + 43.5 r (1 - r)."""
    across = y if y > 0 else 0 - y
    along = x if x > 0 else 0 - x
    longer = along if along > across else across
    shorter = along + across - longer
    while longer >= 1 << 20:  # so that the next product fits
        longer >>= 1
        shorter >>= 1
    slope = (shorter << 10) // (longer + 1)
    angle = (slope * (128_000 + (1024 - slope) * 87 // 2) + (1 << 19)) >> 20
    if across > along:
        angle = 250 - angle
    if x < 0:
        angle = 500 - angle
    return angle if y > 0 else 0 - angle


@micropython.viper
def offset_mhz(ring: object, first: int, count: int) -> int:
    """How fast the phase turns, from the mean of the first half to that of the second: 2 ticks or more."""
    half = count >> 1
    lag = count - half
    early_i = int(_mean(ring, _I, first, half))
    early_q = int(_mean(ring, _Q, first, half))
    late_i = int(_mean(ring, _I, first + lag, half))
    late_q = int(_mean(ring, _Q, first + lag, half))
    angle = int(_angle(late_i * early_i + late_q * early_q, late_q * early_i - late_i * early_q))
    return angle * _TICKS_PER_S // lag
