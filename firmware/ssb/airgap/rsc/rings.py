"""Ring buffers of signals, and the kernels that several stages apply to them.

A sample is 1 ms, and a tick is five samples. A current is in units of 10 mA (cA). A ring holds the latest
256 samples, or ticks, of one signal. Rings of samples share one index, and rings of ticks another: tick t is
samples 5t to 5t + 4. A kernel works on the `count` places from `first` on, modulo a ring's length, so a
filter keeps no state but its rings.

Viper does not extend a sign alike on every word size, so a ring holds each value plus ZERO (offset
binary). Coefficients are held likewise, in 1/4096ths.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from viper_types import ptr16

    Ring = array[int]

MASK = const(255)
ZERO = const(0x8000)
TICK_SAMPLES = const(5)
TICK_US = const(5000)


def signed(values: "Iterable[int]") -> "array[int]":
    return array("H", [ZERO + value for value in values])


def silence(length: int = MASK + 1) -> "Ring":
    return array("H", [ZERO] * length)


@micropython.viper
def mean(ring: object, first: int, count: int) -> int:
    """The mean, rounded. `count` is at least 1."""
    values = ptr16(ring)
    total = count >> 1
    for at in range(first, first + count):
        total += values[at & MASK]
    return total // count - ZERO


@micropython.viper
def peak(ring: object, first: int, count: int) -> int:
    """The greatest value, or 0."""
    values = ptr16(ring)
    greatest = ZERO
    for at in range(first, first + count):
        if values[at & MASK] > greatest:
            greatest = values[at & MASK]
    return greatest - ZERO


@micropython.viper
def trough(ring: object, first: int, count: int) -> int:
    """The least value."""
    values = ptr16(ring)
    least = values[first & MASK]
    for at in range(first, first + count):
        if values[at & MASK] < least:
            least = values[at & MASK]
    return least - ZERO
