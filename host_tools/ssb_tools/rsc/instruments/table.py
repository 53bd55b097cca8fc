"""An instrument's table as a source of evenly spaced samples."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from ssb_tools.errors import UserError
from ssb_tools.rsc.instruments import header, time_base, units
from ssb_tools.rsc.instruments.sheet import Sheet
from ssb_tools.rsc.signals import Samples

_LONGEST_USUAL_STEP_S = 0.002  # of uneven times
_MOST_SECONDS = 24 * 3600
_CUT = "cut the file there, and decode each part"


class Table:
    """`names` and `units` are by channel. `select` then reads the samples, in amperes or volts if it can."""

    clip_level = np.inf

    @np.errstate(all="ignore")  # over-range cells are infinite
    def __init__(self, path: Path) -> None:
        self._sheet = sheet = Sheet(path)
        self.notes = sheet.notes
        if sheet.rows < 2:
            self._refuse("it has fewer than two rows of samples")
        self._column = functools.cache(sheet.column)
        self._titles = header.titles(sheet)
        self._time_columns = self._find_times()
        # With no rising time, a column that is titled as one is still no channel.
        times = self._time_columns or [place for place, title in self._titles.items() if title.is_time]
        channels = {
            place: title
            for place, title in self._titles.items()
            if place not in times and not self._counts_rows(place)
        }
        if not channels:
            self._refuse("it has a time column, but no column of samples")
        header.apply_settings(sheet, channels)
        self._places = list(channels)
        self.channels = len(channels)
        self.names = [title.names for title in channels.values()]
        self.units = [self._column(place).unit or title.unit for place, title in channels.items()]
        self.rate_hz = 0.0
        self.frames = 0
        self._samples = np.zeros((0, 0))

    @np.errstate(all="ignore")
    def select(self, channels: Sequence[int], rate_hz: float | None) -> None:
        """`channels` count from 0. A `rate_hz` overrides whatever the file says of its times."""
        places = [self._places[channel] for channel in channels]
        time_places = sorted({self._time_of(place) for place in places} - {-1})
        rows = self._whole_rows(places + ([] if rate_hz else time_places))
        values = np.column_stack([self._clipped(place, rows) for place in places])
        values *= [(self.units[channel] or units.Unit("", 1.0)).factor for channel in channels]
        self.notes += {self._column(place).doubt for place in places + time_places} - {""}
        if rate_hz:
            times_s = None
            self._compare_rate(rate_hz, time_places, rows)
        else:
            times_s, rate_hz = self._times(time_places, rows)
        values = self._filled(values, np.arange(len(values)) / rate_hz if times_s is None else times_s, rows)
        if times_s is not None:
            values, rate_hz = self._resampled(times_s, values, rows)
        self._samples, self.rate_hz, self.frames = values, rate_hz, len(values)

    def blocks(self, frames: int) -> Iterator[Samples]:
        return (self._samples[at : at + frames] for at in range(0, self.frames, frames))

    def _refuse(self, reason: str, row: int | None = None) -> NoReturn:
        raise UserError(f"{self._sheet.path}: {self._at(row)}{reason}")

    def _at(self, row: int | None) -> str:
        return "" if row is None else f"line {self._sheet.line_number(row)}: "

    def _counts_rows(self, place: int) -> bool:
        steps = np.diff(self._column(place).values)
        return bool((steps == 1).mean() > 0.99)

    def _find_times(self) -> list[int]:
        """The columns that are titled as times. Or else those that rise, unless they only count the rows."""
        rising = [place for place in self._titles if time_base.rises(self._column(place).values)]
        if titled := [place for place in rising if self._titles[place].is_time]:
            return [place for place in titled if not self._counts_rows(place)] or titled
        untitled = [place for place in rising if not self._titles[place].unit]
        return [place for place in untitled if not self._counts_rows(place)] or untitled[:1]

    def _time_of(self, place: int) -> int:
        """The nearest column of times on its left, or else the first; or -1."""
        return max(
            (time for time in self._time_columns if time < place), default=[*self._time_columns, -1][0]
        )

    def _whole_rows(self, places: list[int]) -> range:
        """From the first row in which all these columns have a number, to the last."""
        columns = [self._column(place) for place in places]
        whole = np.flatnonzero(~np.isnan([column.values for column in columns]).any(axis=0))
        if len(whole) < 2:
            self._refuse("it has fewer than two rows of samples")
        rows = range(whole[0], whole[-1] + 1)
        text = min((column.first_text for column in columns if column.first_text is not None), default=None)
        for row in filter(None, (text, rows.stop if rows.stop < self._sheet.rows else None)):
            problem = f"expected {len(self._sheet.columns)} numbers, but found {self._sheet.line(row)}"
            if row < rows.stop:
                self._refuse(problem, row)
            self.notes.append(f"{self._at(row)}{problem}; the samples end there")
            break
        if rows.start:
            self.notes.append(f"{self._at(rows.start)}the samples start here, after rows with empty cells")
        return rows

    def _clipped(self, place: int, rows: range) -> Samples:
        """An over-range cell is at the column's greatest size. A mark with no sign takes its neighbours'."""
        values = self._column(place).values[rows.start : rows.stop].copy()
        over, known = np.flatnonzero(np.isinf(values)), np.flatnonzero(np.isfinite(values))
        if not len(known):
            self._refuse("every sample is over the instrument's range; record with a wider one")
        if len(over):
            is_signed = (values[over] < 0).any()
            signs = np.sign(values[over] if is_signed else np.interp(over, known, values[known]))
            values[over] = signs * np.abs(values[known]).max()
            self.notes.append(
                f"{self._at(rows[over[0]])}clipping: the instrument was over range in {len(over)} of "
                f"{len(values)} samples, so the current may be higher than it reads"
            )
        return values

    def _times(self, places: list[int], rows: range) -> tuple[Samples | None, float]:
        """The times in seconds, unless they are evenly spaced; and the rate, if they are."""
        stated_s = header.interval_s(self._sheet)
        unit = places and (self._column(places[0]).unit or self._titles[places[0]].unit)
        if stated_s and (not places or (not unit and self._counts_rows(places[0]))):
            return None, _rate_hz(stated_s)
        if not places:
            self._refuse(
                f"no column of {self._sheet.line(0)} is a rising time in plain numbers; "
                "if the rows are evenly spaced and in order, give their rate with --sample-rate",
                0,
            )
        times, *others = (self._column(place).values[rows.start : rows.stop] for place in places)
        if not np.isfinite(times).all():
            row = rows[np.argmin(np.isfinite(times))]
            self._refuse(f"{self._sheet.line(row)} has no time", row)
        step = time_base.even_step(times)
        if others and not np.allclose(times, others[0], rtol=0, atol=np.ptp(times) / len(times)):
            self._refuse("the two channels have different times; decode one at a time, with --channels")
        unit = unit or header.time_unit(self._sheet)
        factor = (
            unit.factor if unit else self._unstated_unit(step or float(np.median(np.diff(times))), stated_s)
        )
        if step is None:
            return times * factor, 0.0
        if stated_s and abs(stated_s / (step * factor) - 1) > 0.05:
            self.notes.append(f"its header gives {stated_s:g} s between samples, but its times were followed")
        is_as_stated = stated_s and abs(stated_s / (step * factor) - 1) < 0.001
        return None, _rate_hz(stated_s if stated_s and is_as_stated else step * factor)

    def _unstated_unit(self, step: float, stated_s: float | None) -> float:
        """Seconds, unless the header's interval shows otherwise, or they would make the rate far too low."""
        for factor in (1e-3, 1e-6, 1e-9):
            if stated_s and abs(step * factor / stated_s - 1) < 0.05:
                return factor
        if step > _LONGEST_USUAL_STEP_S:
            self._refuse(
                f"the time steps by {step:g}, which in seconds is under 1000 samples a second; "
                "if it is in another unit, name that in the column's title, such as 'Time (ms)', "
                "or give the true rate with --sample-rate"
            )
        return 1.0

    def _compare_rate(self, rate_hz: float, places: list[int], rows: range) -> None:
        """Warns if the file has a time base of its own that `--sample-rate` contradicts."""
        try:
            times_s, own_hz = self._times(places, rows)
        except UserError:
            return
        if times_s is not None:
            self.notes.append(
                "its times are uneven, and --sample-rate ignores them; leave it out to follow them"
            )
        elif abs(own_hz / rate_hz - 1) > 0.001:
            self.notes.append(f"--sample-rate overrides its own rate, which is {own_hz:g} Hz")

    def _filled(self, values: Samples, times_s: Samples, rows: range) -> Samples:
        """With each short run of empty cells on the straight line between its neighbours."""
        for column in values.T:
            empty, known = np.flatnonzero(np.isnan(column)), np.flatnonzero(~np.isnan(column))
            if len(empty):
                gaps_s = np.diff(times_s[known]) * (np.diff(known) > 1)
                if gaps_s.max() > time_base.LONGEST_STEP_S:
                    self._refuse(
                        f"the cells are empty for {gaps_s.max():g} s; {_CUT}",
                        rows[known[gaps_s.argmax()] + 1],
                    )
                column[empty] = np.interp(empty, known, column[known])
                self.notes.append(
                    f"{self._at(rows[empty[0]])}empty cells were filled from their neighbours ({len(empty)})"
                )
        return values

    def _resampled(self, times_s: Samples, values: Samples, rows: range) -> tuple[Samples, float]:
        def step_to(index: int) -> str:
            return f"the time goes from {times_s[index - 1]:g} to {times_s[index]:g} s"

        steps_s = np.diff(times_s)
        if (steps_s < 0).any():
            index = int(np.argmax(steps_s < 0)) + 1
            self._refuse(f"{step_to(index)}, backwards; {_CUT}", rows[index])
        if (steps_s == 0).mean() > 0.2:
            self._refuse("its times are uneven, and many are equal; export them with more digits")
        if np.median(steps_s) > _LONGEST_USUAL_STEP_S:
            self._refuse(f"its samples are mostly {np.median(steps_s):g} s apart; a code needs 1000 a second")
        moving, resting = time_base.long_steps(times_s, values)
        if moving or times_s[-1] - times_s[0] > _MOST_SECONDS:
            index = moving or int(steps_s.argmax()) + 1
            self._refuse(f"{step_to(index)}, so samples are missing; {_CUT}", rows[index])
        if resting:
            self.notes.append(
                f"{self._at(rows[resting])}{step_to(resting)}; the current was taken to be steady there"
            )
        return time_base.resample(times_s, values)


def _rate_hz(step_s: float) -> float:
    return float(f"{1 / step_s:.6g}")
