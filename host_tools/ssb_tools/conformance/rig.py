"""What the tests share: the unit under test, the disturbance, and the form of a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ssb_tools.rsc import signals, spec
from ssb_tools.rsc.decoding import decode_samples
from ssb_tools.rsc.signals import Keyed, Source

Change = tuple[float, str]  # the time and the code

# The FS 96 mask is not available to the project, so "with disturbance" is this assumed level.
NOISE_A = 0.25
IMPULSE_A = 1.0
IMPULSES_PER_S = 2
RINGS_HZ = (*spec.BASES_HZ, spec.ADDED_HZ)


@dataclass(frozen=True)
class Rig:
    runtime: str = "micropython"
    device: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    quick: bool = False

    def equipments(self, code: str) -> "list[Equipment]":
        """Every way of sending a code that the unit is set to accept."""
        allowed = self.settings.get("rsc_base_carrier", "both")
        bases_hz = [hz for hz in spec.BASES_HZ if allowed in ("both", f"{hz:g}")]
        return [Equipment(code, base_hz, inversion) for base_hz in bases_hz for inversion in (False, True)]

    def changes(self, sources: Sequence[Source], seconds: float) -> list[Change]:
        """What the firmware publishes for a current, through the ADC's quantisation and clipping."""
        samples = signals.to_adc(signals.total(sources, signals.adc_times(seconds)))
        events = decode_samples([samples], self.runtime, device=self.device, settings=self.settings)
        return [(event["t"], event["code"]) for event in events if event["event"] == "rsc"]


@dataclass(frozen=True)
class Finding:
    """One row of the report. It has failed if it has `faults`."""

    requirement: str
    subject: str
    figures: Mapping[str, float | str | None]
    faults: Sequence[str] = ()


Job = Callable[[Rig, np.random.Generator], Finding]


@dataclass(frozen=True)
class Equipment:
    """One way in which a track circuit sends a code (V4.001)."""

    code: str
    base_hz: float
    inversion: bool

    def __str__(self) -> str:
        if not spec.CODES[self.code][0]:
            return self.code
        return f"{self.code} on {self.base_hz:g} Hz{' with inversion' if self.inversion else ''}"

    def carriers(
        self, rng: np.random.Generator, currents_a: Mapping[float, float] | None = None
    ) -> list[Keyed]:
        """Nominal but for the currents, by default the least that must be accepted, and at random phases."""
        currents_a = currents_a or {hz: window.low for hz, window in spec.CURRENT_A.items()}
        carriers = signals.nominal(
            self.code, self.base_hz, currents_a[self.base_hz], currents_a[spec.ADDED_HZ], self.inversion
        )
        return [replace(carrier, phase=rng.random(), keying_phase=2 * rng.random()) for carrier in carriers]


def disturbance(rng: np.random.Generator, seconds: float) -> list[Source]:
    return [
        signals.uniform_noise(NOISE_A, rng),
        signals.impulses(IMPULSE_A, IMPULSES_PER_S, seconds, rng, RINGS_HZ),
    ]


def story(changes: Sequence[Change]) -> str:
    return ", ".join(f"{code} at {t:.2f} s" for t, code in changes) or "no code"
