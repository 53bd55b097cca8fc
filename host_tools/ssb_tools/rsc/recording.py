"""A recording of track current, as the firmware's ADC would have sampled it."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

from ssb_tools.errors import UserError
from ssb_tools.rsc import spec
from ssb_tools.rsc.audio import Audio
from ssb_tools.rsc.scope_csv import ScopeCsv
from ssb_tools.rsc.signals import ADC_RATE_HZ, FULL_SCALE_A, Samples, to_adc

MOST_HOURS = 24
MOST_RATE_HZ = 10_000_000
_MOST_BLOCK_VALUES = 2_000_000
_BLOCK_S = 2
_LEVEL_SAMPLES = 40  # the shortest burst of any code
_AUDIO_SUFFIXES = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".w64", ".au")


class Recording:
    """An audio file or an oscilloscope's CSV. Anything wrong with it raises UserError.

    `full_scale_a` is the current that a value of 1 stands for: by default 40 A, but see `_csv_scale_a`.
    `channels` counts from 1: the track current alone, or the left and the right captor.
    `on_progress` is called with the seconds read so far.
    """

    def __init__(
        self,
        path: Path,
        full_scale_a: float | None = None,
        channels: Sequence[int] = (),
        rate_hz: float | None = None,
    ) -> None:
        self.path = path
        self.on_progress: Callable[[float], object] = lambda seconds: None
        if full_scale_a is not None and not 0 < full_scale_a <= 1e6:
            raise UserError(
                f"the full scale must be above 0 and at most a million amperes, not {full_scale_a}"
            )
        self._source = source = _open(path, rate_hz)
        if isinstance(source, Audio):
            self._scale_a = full_scale_a or FULL_SCALE_A
        else:
            self._scale_a = _csv_scale_a(source, full_scale_a)
        self.rate_hz = rate_hz or source.rate_hz
        if not ADC_RATE_HZ - 1 <= self.rate_hz <= MOST_RATE_HZ:
            raise UserError(
                f"{path}: its sample rate is {self.rate_hz:g} Hz, but must be from 1 kHz to 10 MHz"
            )
        self.seconds = source.frames / self.rate_hz
        self._check_length(self.seconds)
        self._columns = self._choose(channels)
        self._clipped_at_s: float | None = None
        self._loudest_a = 0.0
        self._products = np.zeros((len(self._columns),) * 2)

    def adc_chunks(self) -> Iterator[bytes]:
        """The whole recording as 12-bit pairs at 1 kHz. It is filtered first, so that no harmonic aliases."""
        stream = soxr.ResampleStream(self.rate_hz, ADC_RATE_HZ, len(self._columns), "float64")
        offset_a = None
        frames = 0
        size = min(round(_BLOCK_S * self.rate_hz), _MOST_BLOCK_VALUES // self._source.channels)
        for block in self._source.blocks(size):
            block = block[:, self._columns]
            self._check_block(block, frames)
            block = block * self._scale_a
            # A captor passes no DC, so an offset must not use up the ADC's range.
            offset_a = block.mean(axis=0) if offset_a is None else offset_a
            block = np.ascontiguousarray(block - offset_a)
            yield self._to_adc(block if self.rate_hz == ADC_RATE_HZ else stream.resample_chunk(block), frames)
            frames += len(block)
            self.on_progress(frames / self.rate_hz)
        if not frames:
            raise UserError(f"{self.path}: it holds no samples")
        if self.rate_hz != ADC_RATE_HZ:
            yield self._to_adc(stream.resample_chunk(np.zeros((0, len(self._columns))), last=True), frames)
        self.seconds = frames / self.rate_hz

    def warnings(self) -> list[str]:
        """What may have kept a code from being read. Complete once `adc_chunks` has ended."""
        found = list(self._source.notes)
        if self._clipped_at_s is not None:
            found.append(f"clipping, first near {self._clipped_at_s:.1f} s; check the gain and --full-scale")
        least_a = min(window.low for window in spec.CURRENT_A.values())
        if sides := self._warn_of_sides():
            found.append(sides)
        elif self._loudest_a < 0.9 * least_a:
            found.append(
                f"the level is too low to be a code: {self._loudest_a:.2f} A rms at most, where a code has "
                f"{least_a} A or more; 1 was read as {self._scale_a:g} A, which --full-scale changes"
            )
        if self.seconds < 3.5:
            found.append(f"it lasts only {self.seconds:.2f} s, and a code may take 3.5 s to be confirmed")
        return [f"{self.path}: {warning}" for warning in found]

    def _warn_of_sides(self) -> str | None:
        if len(self._columns) == 1:
            return None
        (left, both), (_, right) = self._products
        louder = self._columns[int(right > left)] + 1
        if min(left, right) < max(left, right) / 16:
            return (
                f"one channel is nearly silent; if the other is the track current, give --channels {louder}"
            )
        if both > 0.45 * (left + right):
            return (
                "the two channels are in the same sign, so they cancel, where captors would see a code in "
                f"opposite sign; if each is the track current, give --channels {louder}"
            )
        return None

    def _choose(self, channels: Sequence[int]) -> list[int]:
        count = self._source.channels
        if not channels and count > 2:
            raise UserError(f"{self.path}: it has {count} channels; choose with --channels, such as 1 or 1,2")
        if len(channels) > 2 or len(set(channels)) < len(channels):
            raise UserError(
                "--channels takes one channel, or two different ones: the left captor, then the right"
            )
        for channel in channels:
            if not 1 <= channel <= count:
                raise UserError(f"{self.path}: it has no channel {channel}; its channels are 1 to {count}")
        return [channel - 1 for channel in channels] or list(range(count))

    def _check_length(self, seconds: float) -> None:
        if seconds > MOST_HOURS * 3600:
            raise UserError(f"{self.path}: it lasts {seconds / 3600:.1f} h; the most is {MOST_HOURS} h")

    def _check_block(self, block: Samples, frames: int) -> None:
        self._check_length(frames / self.rate_hz)
        sizes = np.abs(block)
        if not sizes.max() < 1e12:
            at_s = (frames + int(np.argmin((sizes < 1e12).all(axis=1)))) / self.rate_hz
            raise UserError(f"{self.path}: the sample at {at_s:.3f} s is not a finite number of any use")
        self._note_clipping(sizes >= self._source.clip_level, frames, self.rate_hz)

    def _note_clipping(self, at_limit: "np.typing.NDArray[np.bool_]", frames: int, rate_hz: float) -> None:
        if self._clipped_at_s is None and np.count_nonzero(at_limit) > 2:
            self._clipped_at_s = frames / self.rate_hz + int(np.argmax(at_limit.any(axis=1))) / rate_hz

    def _to_adc(self, block_a: Samples, frames: int) -> bytes:
        self._note_clipping(np.abs(block_a) >= FULL_SCALE_A, frames, ADC_RATE_HZ)
        self._products += block_a.T @ block_a
        is_pair = block_a.shape[1] == 2
        current_a = (block_a[:, 0] - block_a[:, 1]) / 2 if is_pair else block_a[:, 0]
        if whole := len(current_a) // _LEVEL_SAMPLES * _LEVEL_SAMPLES:
            self._loudest_a = max(
                self._loudest_a, current_a[:whole].reshape(-1, _LEVEL_SAMPLES).std(axis=1).max()
            )
        return to_adc(block_a[:, 0], block_a[:, 1] if is_pair else None)


def _csv_scale_a(source: ScopeCsv, full_scale_a: float | None) -> float:
    """A CSV is in amperes, unless --full-scale is given or it could only be in fractions of full scale."""
    if source.in_amperes:
        if full_scale_a and full_scale_a != 1:
            source.notes.append("its titles say that it is in amperes, so --full-scale is not used")
        return 1.0
    if full_scale_a:
        return full_scale_a
    if source.peak > 1:
        source.notes.append(
            "its titles name no unit of current, so 1 was read as 1 A; --full-scale changes that"
        )
        return 1.0
    source.notes.append(
        f"its titles name no unit of current and no value passes 1, so 1 was read as {FULL_SCALE_A:g} A, "
        "as in audio; --full-scale changes that"
    )
    return FULL_SCALE_A


def _open(path: Path, rate_hz: float | None) -> Audio | ScopeCsv:
    if not path.is_file():
        problem = (
            "no such file"
            if not path.exists()
            else "is a folder"
            if path.is_dir()
            else "is not a regular file"
        )
        raise UserError(f"{path}: {problem}")
    if not path.stat().st_size:
        raise UserError(f"{path}: is empty")
    # The audio library would take the mark of UTF-16 text for MPEG.
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        try:
            return Audio(path)
        except soundfile.LibsndfileError as error:
            if path.suffix.lower() in _AUDIO_SUFFIXES:
                raise UserError(f"{path}: cannot be read as audio: {error.error_string}") from error
    return ScopeCsv(path, rate_hz)
