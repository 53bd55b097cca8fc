"""The current in the rails during a journey."""

from dataclasses import replace

import numpy as np

from ssb_tools.rsc import signals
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

    def next_block(self, code_name: str) -> bytes:
        """The next cycle's 20 pairs (little-endian 16 bits, left then right) of the code in the rails."""
        if code_name != self._code or self._at == len(self._ahead):
            self._synthesise(code_name)
        self._cycle += 1
        self._at += _CYCLE_BYTES
        return self._ahead[self._at - _CYCLE_BYTES : self._at]

    def _synthesise(self, code: str) -> None:
        t = (self._cycle * CYCLE_SAMPLES + np.arange(_AHEAD_CYCLES * CYCLE_SAMPLES)) / ADC_RATE_HZ
        sources: list[signals.Source] = [
            replace(carrier, phase=self._phase, keying_phase=self._keying_phase)
            for carrier in signals.nominal(code, *self._levels)
        ]
        if self._noise_a:
            sources.append(
                signals.uniform_noise(self._noise_a, np.random.default_rng([self._seed, self._cycle]))
            )
        self._code, self._ahead, self._at = code, signals.to_adc(signals.total(sources, t)), 0
