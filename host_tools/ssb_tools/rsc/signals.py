"""The one generator of track currents. A source is a function from times in seconds to amperes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssb_tools.rsc.spec import ADDED_HZ, CODES

Samples = NDArray[np.float64]
Source = Callable[[Samples], Samples]

ADC_RATE_HZ = 1000
CYCLE_SAMPLES = 20
FULL_SCALE_A = 40.0


@dataclass(frozen=True)
class Keyed:
    """A carrier keyed by a square wave (§4.3.2), or a steady tone if `rate_cpm` is 0.

    `current_a` is rms, while ON. `phase` and `keying_phase` are in turns at time 0. With `inversion`
    the sign flips at the start of each burst.
    """

    frequency_hz: float
    current_a: float
    rate_cpm: float = 0
    duty_percent: float = 50
    depth_percent: float = 100
    inversion: bool = False
    phase: float = 0
    keying_phase: float = 0

    def __call__(self, t: Samples) -> Samples:
        return self.carrier(t) * self.keying(t) if self.rate_cpm else self.carrier(t)

    def carrier(self, t: Samples) -> Samples:
        turns = self.frequency_hz * t + self.phase
        turns -= np.floor(turns)  # whole turns go first, so that a fast single-precision sine is exact enough
        wave: Samples = np.sin((2 * np.pi * turns).astype(np.float32)).astype(np.float64)
        return wave * (self.current_a * 2**0.5)

    def keying(self, t: Samples) -> Samples:
        turns = self.rate_cpm / 60 * t + self.keying_phase
        bursts = np.floor(turns)
        level = np.where(turns - bursts < self.duty_percent / 100, 1.0, 1 - self.depth_percent / 100)
        return level * (1 - 2 * (bursts.astype(np.int64) & 1)) if self.inversion else level


def nominal(
    code: str, base_hz: float = 50.0, base_a: float = 5.0, added_a: float = 3.0, inversion: bool = False
) -> tuple[Keyed, ...]:
    """The carriers of a code of Table 4-11: the base first, if it has one."""
    base_cpm, added_cpm = CODES[code]
    carriers = (Keyed(base_hz, base_a, base_cpm, inversion=inversion), Keyed(ADDED_HZ, added_a, added_cpm))
    return tuple(carrier for carrier in carriers if carrier.rate_cpm)


def total(sources: Iterable[Source], t: Samples) -> Samples:
    return sum((source(t) for source in sources), np.zeros_like(t))


def sequence(segments: Sequence[tuple[float, Iterable[Source]]]) -> Source:
    """One segment after another, each its length in seconds and its sources. Times must ascend."""
    ends = np.cumsum([0.0] + [seconds for seconds, _ in segments])

    def source(t: Samples) -> Samples:
        current = np.zeros_like(t)
        cuts = np.searchsorted(t, ends)
        for start, end, (_, sources) in zip(cuts, cuts[1:], segments, strict=False):
            if end > start:
                current[start:end] = total(sources, t[start:end])
        return current

    return source


def uniform_noise(rms_a: float, rng: np.random.Generator) -> Source:
    """White noise of uniform amplitude, spread up to half the sample rate (V4.024)."""
    return lambda t: rng.uniform(-1, 1, len(t)) * (rms_a * 3**0.5)


def impulses(
    peak_a: float, per_s: float, seconds: float, rng: np.random.Generator, ring_hz: Sequence[float] = ()
) -> Source:
    """Impulsive noise (V4.024), at random times through `seconds`.

    Each impulse rings at one of `ring_hz` and dies away in 10 ms. With none, it is a click of 1 ms.
    """
    starts = np.sort(rng.uniform(0, seconds, rng.poisson(per_s * seconds)))
    peaks = peak_a * rng.choice([-1, 1], len(starts))
    rings = rng.choice(ring_hz or [0.0], len(starts))
    decay_s = 0.01 if ring_hz else 0.001

    def source(t: Samples) -> Samples:
        current = np.zeros_like(t)
        firsts, lasts = np.searchsorted(t, starts), np.searchsorted(t, starts + 6 * decay_s)
        for index in np.flatnonzero(lasts > firsts):
            age = t[firsts[index] : lasts[index]] - starts[index]
            ringing = np.exp(-age / decay_s) * np.cos(2 * np.pi * rings[index] * age)
            current[firsts[index] : lasts[index]] += peaks[index] * ringing
        return current

    return source


def to_adc(left_a: Samples, right_a: Samples | None = None) -> bytes:
    """Currents at 1 kHz as the ADC gives them: quantised to 12 bits, clipped at 40 A, left and right in turn.

    With no `right_a`, `left_a` is the track current, which the right captor sees in opposite sign.
    """
    pairs = np.empty((len(left_a), 2))
    pairs[:, 0] = left_a
    pairs[:, 1] = -left_a if right_a is None else right_a
    pairs *= 2048 / FULL_SCALE_A
    pairs += 2048.5
    return np.clip(pairs, 0, 4095, out=pairs).astype("<u2").tobytes()


def adc_times(seconds: float) -> Samples:
    """The sampling times of the whole cycles in `seconds`."""
    return np.arange(round(seconds * ADC_RATE_HZ) // CYCLE_SAMPLES * CYCLE_SAMPLES) / ADC_RATE_HZ
