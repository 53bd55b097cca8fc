"""What a real line does to a code: track circuits with their joints, relay coders, and traction currents.

The levels are assumed, since RFI's field recordings and the FS 96 mask are not available to the project.
All but the noise is a function of time alone, so a signal may be computed in pieces.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ssb_tools.rsc import signals
from ssb_tools.rsc.signals import Keyed, Samples, Source
from ssb_tools.rsc.spec import TRACK_MOST_A

LONGEST_JOINT_S = 0.3
MOST_RISE = 4.0  # of the current, from a circuit's start to its feed

_JITTER_S = 0.003  # of each edge, either way
_BOUNCE_S = (0.001, 0.003)  # the contact opens again between these times after it closes
_OFFSET_DECAY_S = 0.008  # the rails' L/R
_JITTERS = 512  # they repeat after this many bursts

_GRID_OFFSET_HZ = 0.2
_GRID_A = {1: 0.15, 3: 0.3, 5: 0.2, 7: 0.1}  # by harmonic
_RECTIFIER_A = {6: 0.5, 12: 0.25}
_INVERTER_A = 0.2
_INVERTER_HZ = (20, 220)
_SWAY = 0.1  # of the captors' coupling, either way
_NOISE_A = 0.1


class Circuit:
    """One track circuit, with coders of its own."""

    def __init__(self, seed: int, number: int, most_rise: float) -> None:
        self._seed = (seed, number)
        rng = np.random.default_rng(self._seed)
        self.joint_s = rng.uniform(0.05, LONGEST_JOINT_S)  # for which the current is gone at its start
        self._rise = 1 + (most_rise - 1) * rng.uniform(1 / 6, 1)

    def gain(self, progress: Any) -> Any:
        """The current against the least, from `progress` 0 at the joint to 1 at the feed."""
        return 1 / (1 - progress * (1 - 1 / self._rise))

    def coded(self, carrier: Keyed) -> Source:
        """A carrier as its relay keys it: within 1 % of the rate and 3 points of the duty, at any phase."""
        rng = np.random.default_rng([*self._seed, round(carrier.frequency_hz)])
        keyed = replace(
            carrier,
            rate_cpm=carrier.rate_cpm * rng.uniform(0.99, 1.01),
            duty_percent=carrier.duty_percent + rng.uniform(-3, 3),
            phase=rng.random(),
            keying_phase=rng.random(),
        )
        jitters_s = rng.uniform(0, 2 * _JITTER_S, (2, _JITTERS))
        return lambda t: _relay(keyed, jitters_s, t)


def _relay(keyed: Keyed, jitters_s: Samples, t: Samples) -> Samples:
    period_s = 60 / keyed.rate_cpm
    bursts = np.floor(t / period_s + keyed.keying_phase).astype(np.int64)
    start_s = (bursts - keyed.keying_phase) * period_s
    closes_s = start_s + jitters_s[0, bursts % _JITTERS]
    opens_s = start_s + period_s * keyed.duty_percent / 100 + jitters_s[1, bursts % _JITTERS]
    age_s = t - closes_s
    is_closed = (age_s >= 0) & (t < opens_s) & ~((age_s >= _BOUNCE_S[0]) & (age_s < _BOUNCE_S[1]))
    # The rails are inductive, so the current starts from zero: an offset makes up the difference, and decays.
    offset_a = keyed.carrier(closes_s) * np.exp(-np.abs(age_s) / _OFFSET_DECAY_S)
    steady_a = keyed.carrier(t)
    current_a = np.where(is_closed, steady_a - offset_a, steady_a * (1 - keyed.depth_percent / 100))
    return current_a * (1 - 2 * (bursts & 1)) if keyed.inversion else current_a


class RealTrack:
    def __init__(self, seed: int = 0, least_a: float = 1.0) -> None:
        """`least_a` is the sum of the carriers' currents at a joint. It rises as far as V4.019 allows."""
        self._seed = seed
        self._most_rise = min(max(TRACK_MOST_A / (1 + _SWAY) / max(least_a, 1), 1), MOST_RISE)
        self._rng = rng = np.random.default_rng([seed, 0, 0, 1])
        grid_hz = 50 + rng.uniform(-_GRID_OFFSET_HZ, _GRID_OFFSET_HZ)
        self._tones = [
            Keyed(order * grid_hz, amps, phase=rng.random())
            for order, amps in (_GRID_A | _RECTIFIER_A).items()
        ]
        self._sweep_s = rng.uniform(20, 60)
        self._sweep_phase, self._sway_phase = rng.uniform(0, 2 * np.pi, 2)
        self._sway_hz = rng.uniform(0.7, 2)

    def circuit(self, number: int) -> Circuit:
        return Circuit(self._seed, number % 2**32, self._most_rise)

    def sway(self, t: Samples) -> Samples:
        """The captors' coupling, against its mean."""
        swing: Samples = np.sin(2 * np.pi * self._sway_hz * t + self._sway_phase)
        return 1 + _SWAY * swing

    def interference(self, t: Samples) -> Samples:
        """The grid and its harmonics, a rectifier's ripple, an inverter that sweeps the band, and noise."""
        low_hz, high_hz = _INVERTER_HZ
        sweep = np.sin(2 * np.pi * t / self._sweep_s + self._sweep_phase)
        turns = (low_hz + high_hz) / 2 * t + (high_hz - low_hz) / 2 * self._sweep_s / (2 * np.pi) * sweep
        inverter_a: Samples = _INVERTER_A * 2**0.5 * np.sin(2 * np.pi * turns)
        return inverter_a + signals.total([*self._tones, signals.uniform_noise(_NOISE_A, self._rng)], t)

    def passing(self, circuits_s: Sequence[float], code_in: Callable[[Circuit], Source]) -> Source:
        """The coded current under a train that takes these times to pass one circuit after another.

        `code_in` gives a circuit's current at its least. Times must ascend.
        """
        starts_s = np.cumsum([0.0, *circuits_s])

        def source(t: Samples) -> Samples:
            current_a = np.zeros_like(t)
            cuts = np.searchsorted(t, starts_s)
            for number in map(int, np.flatnonzero(np.diff(cuts))):
                circuit, part = self.circuit(number), slice(cuts[number], cuts[number + 1])
                age_s = t[part] - starts_s[number]
                gain = circuit.gain(age_s / circuits_s[number]) * (age_s >= circuit.joint_s)
                current_a[part] = gain * code_in(circuit)(t[part])
            return current_a * self.sway(t)

        return source
