"""The current in the rails during a journey."""

from dataclasses import replace

import numpy as np

from ssb_tools.rsc import signals
from ssb_tools.rsc.real_track import RealTrack
from ssb_tools.rsc.signals import ADC_RATE_HZ, CYCLE_SAMPLES

_AHEAD_CYCLES = 250
_CYCLE_BYTES = 4 * CYCLE_SAMPLES


class TrackCurrent:
    """Gives each cycle's ADC samples. The seed fixes the phases and the noise; currents are rms."""

    def __init__(
        self,
        seed: int = 0,
        *,
        current_a: float = 5.0,
        added_a: float = 3.0,
        base_hz: float = 50.0,
        inversion: bool = False,
        noise_a: float = 0.0,
    ) -> None:
        self._seed = seed
        self._levels = (base_hz, current_a, added_a, inversion)
        self._noise_a = noise_a
        self._phase, self._keying_phase = np.random.default_rng(seed).random(2)
        self._code = ""
        self._cycle = 0
        self._ahead = b""
        self._at = 0

    def move(self, along_m: float) -> None:
        """The train is this far along the line, the way that it runs. An ideal track does not care."""

    def next_block(self, code_name: str) -> bytes:
        """The next cycle's 20 pairs (little-endian 16 bits, left then right) of the code in the rails."""
        if code_name != self._code or self._at == len(self._ahead):
            self._synthesise(code_name)
        self._cycle += 1
        self._at += _CYCLE_BYTES
        return self._ahead[self._at - _CYCLE_BYTES : self._at]

    def _times_ahead(self) -> signals.Samples:
        return (self._cycle * CYCLE_SAMPLES + np.arange(_AHEAD_CYCLES * CYCLE_SAMPLES)) / ADC_RATE_HZ

    def _synthesise(self, code: str) -> None:
        t = self._times_ahead()
        sources: list[signals.Source] = [
            replace(carrier, phase=self._phase, keying_phase=self._keying_phase)
            for carrier in signals.nominal(code, *self._levels)
        ]
        if self._noise_a:
            sources.append(
                signals.uniform_noise(self._noise_a, np.random.default_rng([self._seed, self._cycle]))
            )
        self._code, self._ahead, self._at = code, signals.to_adc(signals.total(sources, t)), 0


class RealTrackCurrent(TrackCurrent):
    """The same on a real track, whose circuits have this length and are fed from their far end."""

    def __init__(self, seed: int, circuit_m: float) -> None:
        super().__init__(seed)
        _, current_a, added_a, _ = self._levels
        self._track = RealTrack(seed, current_a + added_a)
        self._circuit_m = circuit_m
        self._number: int | None = None
        self._circuit = self._track.circuit(0)
        self._progress = 0.0
        self._joint_ends_s = 0.0
        self._coded_a = self._interference_a = np.zeros(0)  # the samples ahead

    def move(self, along_m: float) -> None:
        circuits, self._progress = divmod(along_m / self._circuit_m, 1)
        if circuits != self._number:
            self._circuit = self._track.circuit(int(circuits))
            if self._number is not None:
                self._joint_ends_s = self._cycle * CYCLE_SAMPLES / ADC_RATE_HZ + self._circuit.joint_s
            self._number = int(circuits)
            self._code = ""

    def next_block(self, code_name: str) -> bytes:
        if code_name != self._code or self._at == len(self._coded_a):
            self._synthesise(code_name)
        is_fed = self._cycle * CYCLE_SAMPLES / ADC_RATE_HZ >= self._joint_ends_s
        part = slice(self._at, self._at + CYCLE_SAMPLES)
        self._cycle += 1
        self._at += CYCLE_SAMPLES
        gain = self._circuit.gain(self._progress) * is_fed
        return signals.to_adc(gain * self._coded_a[part] + self._interference_a[part])

    def _synthesise(self, code: str) -> None:
        t = self._times_ahead()
        carriers = [self._circuit.coded(carrier) for carrier in signals.nominal(code, *self._levels)]
        self._coded_a = signals.total(carriers, t) * self._track.sway(t)
        self._code, self._interference_a, self._at = code, self._track.interference(t), 0
