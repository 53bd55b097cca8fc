"""Writes test signals as WAV files, for a lab to play into its current loop."""

import wave
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ssb_tools.errors import UserError
from ssb_tools.files import replacing
from ssb_tools.rsc import signals, spec
from ssb_tools.rsc.real_track import Circuit, RealTrack
from ssb_tools.rsc.signals import Keyed, Samples, Source

MOST_BYTES = 4_000_000_000  # what a WAV header can count
_BLOCK_FRAMES = 1 << 17


@dataclass(frozen=True)
class Gap:
    at_s: float
    seconds: float
    base: bool = True
    added: bool = True


@dataclass(frozen=True)
class Programme:
    """Codes in turn, each with its seconds. `base` and `added` replace fields of each nominal `Keyed`."""

    codes: Sequence[tuple[str, float]]
    base: Mapping[str, Any] = field(default_factory=dict)
    added: Mapping[str, Any] = field(default_factory=dict)
    gaps: Sequence[Gap] = ()
    disturbances: Sequence[Source] = ()
    common_mode: Sequence[Source] = ()
    right_gain: float = 1.0
    track: RealTrack | None = None
    circuits_s: Sequence[float] = ()  # on a real track, the time in each of its circuits

    @property
    def seconds(self) -> float:
        return sum(seconds for _, seconds in self.codes)

    def current(self, t: Samples) -> Samples:
        if self.track is None:
            coded_a = self._coded(t)
        else:
            coded = self.track.passing(self.circuits_s, lambda circuit: partial(self._coded, circuit=circuit))
            coded_a = coded(t) + self.track.interference(t)
        return coded_a + signals.total(self.disturbances, t)

    def _coded(self, t: Samples, circuit: Circuit | None = None) -> Samples:
        current_a = np.zeros_like(t)
        for is_added, changes in enumerate((self.base, self.added)):
            segments = []
            for code, seconds in self.codes:
                carriers = self._carriers(code, bool(is_added), changes)
                segments.append((seconds, [circuit.coded(one) if circuit else one for one in carriers]))
            carrier_a = signals.sequence(segments)(t)
            for gap in self.gaps:
                if gap.added if is_added else gap.base:
                    carrier_a[(t >= gap.at_s) & (t < gap.at_s + gap.seconds)] = 0
            current_a += carrier_a
        return current_a

    def captors(self, t: Samples) -> Samples:
        current_a, common_a = self.current(t), signals.total(self.common_mode, t)
        return np.column_stack([common_a + current_a, (common_a - current_a) * self.right_gain])

    @staticmethod
    def _carriers(code: str, is_added: bool, changes: Mapping[str, Any]) -> list[Keyed]:
        carriers = signals.nominal(code)
        return [
            replace(one, **changes) for one in carriers if (one.frequency_hz == spec.ADDED_HZ) == is_added
        ]


def write_wav(
    path: Path,
    programme: Programme,
    rate_hz: int,
    full_scale_a: float,
    stereo: bool,
    on_progress: Callable[[float], object] = lambda seconds: None,
) -> float:
    """Writes 16-bit samples, clipped at full scale. Returns the peak before clipping, in amperes."""
    frames = round(programme.seconds * rate_hz)
    if frames * (4 if stereo else 2) > MOST_BYTES:
        raise UserError(
            f"{path}: would pass the 4 GB that a WAV file holds; shorten it, or lower --sample-rate"
        )
    peak_a = 0.0
    with replacing(path) as unfinished, unfinished.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setparams((1 + stereo, 2, rate_hz, frames, "NONE", "not compressed"))
        for start in range(0, frames, _BLOCK_FRAMES):
            t = np.arange(start, min(start + _BLOCK_FRAMES, frames)) / rate_hz
            block_a = programme.captors(t) if stereo else programme.current(t)
            peak_a = max(peak_a, np.abs(block_a).max())
            counts = np.clip(np.rint(block_a * (32768 / full_scale_a)), -32768, 32767)
            sound.writeframesraw(counts.astype(np.int16).tobytes())
            on_progress(t[-1])
    return peak_a
