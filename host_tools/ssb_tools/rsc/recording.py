"""A recording of track current, as the firmware's ADC would have sampled it."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

from ssb_tools.errors import UserError
from ssb_tools.rsc import channels as channel_names
from ssb_tools.rsc import spec
from ssb_tools.rsc.audio import Audio
from ssb_tools.rsc.instruments.table import Table
from ssb_tools.rsc.signals import ADC_RATE_HZ, FULL_SCALE_A, Samples, to_adc

MOST_HOURS = 24
MOST_RATE_HZ = 10_000_000
_MOST_BLOCK_VALUES = 2_000_000
_BLOCK_S = 2
_LEVEL_SAMPLES = 40  # the shortest burst of any code
_AUDIO_SUFFIXES = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".w64", ".au")


class Recording:
    """An audio file or an instrument's table. Anything wrong with it raises UserError.

    `full_scale_a` is the current that a value of 1 stands for, unless a table says that it is in amperes:
    by default 40 A for audio, and 1 A for a table.
    `channels` are numbers from 1, or titles: the track current alone, or the left and the right captor.
    `on_progress` is called with the seconds read so far.
    """

    def __init__(
        self,
        path: Path,
        full_scale_a: float | None = None,
        channels: Sequence[int | str] = (),
        rate_hz: float | None = None,
    ) -> None:
        self.path = path
        self.on_progress: Callable[[float], object] = lambda seconds: None
        if full_scale_a is not None and not 0 < full_scale_a <= 1e6:
            raise UserError(
                f"the full scale must be above 0 and at most a million amperes, not {full_scale_a}"
            )
        self._source = source = _open(path)
        self._columns = self._choose(channels, full_scale_a)
        source.select(self._columns, rate_hz)
        self._in_amperes = [_base_unit(source, column) == "A" for column in self._columns]
        self._scale_a = self._find_scale_a(full_scale_a)
        self.rate_hz = source.rate_hz
        if not ADC_RATE_HZ - 1 <= self.rate_hz <= MOST_RATE_HZ:
            raise UserError(
                f"{path}: its sample rate is {self.rate_hz:g} Hz, but must be from 1 kHz to 10 MHz"
            )
        self.seconds = source.frames / self.rate_hz
        self._check_length(self.seconds)
        self._clipped_at_s: float | None = None  # in the file itself
        self._saturated_at_s: float | None = None  # at the unit's ADC
        self._loudest_a = 0.0
        self._products = np.zeros((len(self._columns),) * 2)

    def adc_chunks(self) -> Iterator[bytes]:
        """The whole recording as 12-bit pairs at 1 kHz. It is filtered first, so that no harmonic aliases."""
        stream = soxr.ResampleStream(self.rate_hz, ADC_RATE_HZ, len(self._columns), "float64")
        offset_a = None
        frames = 0
        size = min(round(_BLOCK_S * self.rate_hz), _MOST_BLOCK_VALUES // self._source.channels)
        for block in self._source.blocks(size):
            self._check_block(block, frames)
            block = block * np.where(self._in_amperes, 1.0, self._scale_a)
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
        scale = (
            ""
            if all(self._in_amperes)
            else f"; 1 was read as {self._scale_a:g} A, which --full-scale changes"
        )
        if self._clipped_at_s is not None:
            cause = "the recorder's gain was too high"
            found.append(f"clipping, first near {self._clipped_at_s:.1f} s: {cause}")
        elif self._saturated_at_s is not None:
            cause = f"the current passes the captors' range of {FULL_SCALE_A:g} A"
            found.append(f"clipping, first near {self._saturated_at_s:.1f} s: {cause}{scale}")
        least_a = min(window.low for window in spec.CURRENT_A.values())
        if sides := self._warn_of_sides():
            found.append(sides)
        elif self._loudest_a < 0.9 * least_a:
            found.append(
                f"the level is too low to be a code: {self._loudest_a:.2f} A rms at most, where a code has "
                f"{least_a} A or more{scale}"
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

    def _choose(self, wanted: Sequence[int | str], full_scale_a: float | None) -> list[int]:
        source = self._source
        advice = f"choose with --channels, such as 1 or 1,2; they are {channel_names.listed(source.names)}"
        if not wanted and source.channels > 2:
            raise UserError(f"{self.path}: it has {source.channels} channels; {advice}")
        if not (wanted or full_scale_a) and {_base_unit(source, at) for at in range(source.channels)} == {
            "A",
            "V",
        }:
            in_amperes = 1 + (_base_unit(source, 1) == "A")
            raise UserError(
                f"{self.path}: one channel is in amperes and one in volts; give --channels {in_amperes} for "
                "the current, or --full-scale with the amperes of a volt if they are the two captors"
            )
        try:
            columns = [channel_names.find(channel, source.names) for channel in wanted]
        except ValueError as error:
            raise UserError(f"{self.path}: {error}") from None
        if len(columns) > 2 or len(set(columns)) < len(columns):
            raise UserError(
                "--channels takes one channel, or two different ones: the left captor, then the right"
            )
        for channel, column in zip(wanted, columns, strict=True):
            if [str(channel)] in source.names and [str(channel)] != source.names[column]:
                source.notes.append(
                    f"--channels counts from 1; for the channel titled {channel}, give CH{channel}"
                )
        return columns or list(range(source.channels))

    def _find_scale_a(self, full_scale_a: float | None) -> float:
        """Of the channels that are not in amperes. A table's is never guessed upwards."""
        notes = self._source.notes
        if full_scale_a:
            if all(self._in_amperes) and full_scale_a != 1:
                notes.append("its titles say that it is in amperes, so --full-scale is not used")
            return full_scale_a
        if isinstance(self._source, Audio):
            return FULL_SCALE_A
        if any(_base_unit(self._source, column) == "V" for column in self._columns):
            notes.append(
                "it is in volts, with no unit of current, so 1 V was read as 1 A; --full-scale changes that"
            )
        elif not all(self._in_amperes):
            notes.append(
                "its titles name no unit of current, so 1 was read as 1 A; --full-scale changes that"
            )
        return 1.0

    def _check_length(self, seconds: float) -> None:
        if seconds > MOST_HOURS * 3600:
            raise UserError(f"{self.path}: it lasts {seconds / 3600:.1f} h; the most is {MOST_HOURS} h")

    def _check_block(self, block: Samples, frames: int) -> None:
        self._check_length(frames / self.rate_hz)
        sizes = np.abs(block)
        if not sizes.max() < 1e12:
            at_s = (frames + int(np.argmin((sizes < 1e12).all(axis=1)))) / self.rate_hz
            raise UserError(f"{self.path}: the sample at {at_s:.3f} s is not a finite number of any use")
        if self._clipped_at_s is None:
            self._clipped_at_s = _first_s(
                sizes >= self._source.clip_level, frames / self.rate_hz, self.rate_hz
            )

    def _to_adc(self, block_a: Samples, frames: int) -> bytes:
        if self._saturated_at_s is None:
            self._saturated_at_s = _first_s(
                np.abs(block_a) >= FULL_SCALE_A, frames / self.rate_hz, ADC_RATE_HZ
            )
        self._products += block_a.T @ block_a
        is_pair = block_a.shape[1] == 2
        current_a = (block_a[:, 0] - block_a[:, 1]) / 2 if is_pair else block_a[:, 0]
        if whole := len(current_a) // _LEVEL_SAMPLES * _LEVEL_SAMPLES:
            self._loudest_a = max(
                self._loudest_a, current_a[:whole].reshape(-1, _LEVEL_SAMPLES).std(axis=1).max()
            )
        return to_adc(block_a[:, 0], block_a[:, 1] if is_pair else None)


def _first_s(at_limit: "np.typing.NDArray[np.bool_]", start_s: float, rate_hz: float) -> float | None:
    """When a block first reaches its limit, if more than a stray sample or two do."""
    return (
        start_s + int(np.argmax(at_limit.any(axis=1))) / rate_hz if np.count_nonzero(at_limit) > 2 else None
    )


def _base_unit(source: Audio | Table, channel: int) -> str | None:
    unit = source.units[channel] if isinstance(source, Table) else None
    return unit.base if unit else None


def _open(path: Path) -> Audio | Table:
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
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".lvm", ".dat"):
        try:
            return Audio(path)
        except soundfile.LibsndfileError as error:
            if path.suffix.lower() in _AUDIO_SUFFIXES:
                raise UserError(f"{path}: cannot be read as audio: {error.error_string}") from error
    return Table(path)
