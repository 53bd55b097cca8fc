"""An oscilloscope's CSV export: any title rows, then a time column and a column a channel."""

import csv
import io
import itertools
import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ssb_tools.errors import UserError
from ssb_tools.rsc.signals import Samples

MOST_BYTES = 500_000_000
_HEAD_LINES = 300
_LONGEST_LINE = 10_000
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_AMPERES = {"a": 1.0, "amp": 1.0, "amps": 1.0, "ampere": 1.0, "amperes": 1.0, "ma": 1e-3, "ka": 1e3}
_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3}
_TIME_NAME = re.compile(r"\b(time|tempo|zeit|t|x|seconds?)(\b|_)", re.IGNORECASE)


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def _is_blank(line: str) -> bool:
    return not line.strip(' \t\r\n,;|"\x1a')


def _unit(titles: list[str], units: dict[str, float]) -> float | None:
    """The unit that a column's titles name: `Time (ms)`, `i_mA`, or a row of units."""
    for title in reversed(titles):
        words = re.findall(r"[^\W\d_]+", title.lower())
        if words and words[-1] in units and not re.fullmatch(r"(channel|ch|canale)\W*a", title.lower()):
            return units[words[-1]]
    return None


def _stated_rate_hz(titles: list[list[str]]) -> float | None:
    """Rigol's files count their rows, and give the step in seconds under the title `Increment`."""
    for name, value in zip(*titles, strict=False) if len(titles) == 2 else ():
        if name.lower() == "increment" and (step_s := _number(value) or 0) > 0:
            return float(f"{1 / step_s:.6g}")
    return None


class ScopeCsv:
    """`in_amperes` says whether the titles give a unit of current. Without a time column, give `rate_hz`."""

    clip_level = np.inf

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        self._path = path
        self.notes: list[str] = []
        if path.stat().st_size > MOST_BYTES:
            raise UserError(f"{path}: a CSV file may have {MOST_BYTES // 10**6} MB at most; save it as WAV")
        with self._open() as file:
            lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
            head = list(
                itertools.islice(((n, line) for n, line in lines if not _is_blank(line)), _HEAD_LINES)
            )
            delimiter, columns, first = self._layout([line for _, line in head])
            table, line_numbers = self._read(itertools.chain(head[first:], lines), delimiter, columns)
        rows = [_cells(line, delimiter) for _, line in head[max(0, first - 2) : first]]
        titles = [[row[column] for row in rows if len(row) > columns[-1]] for column in columns]

        time = self._time_column(table, titles)
        rate_hz = rate_hz or _stated_rate_hz(rows)
        if rate_hz is None:
            if time is None:
                raise UserError(
                    f"{path}: line {head[first][0]}: no column of {head[first][1].strip()[:60]!r} is a "
                    "rising time in plain numbers; if there is none, give --sample-rate"
                )
            rate_hz = self._rate_hz(table[:, time], titles[time], line_numbers)
        self.rate_hz = rate_hz
        counts = [at for at in range(len(columns)) if (np.diff(table[:, at]) == 1).all()]
        kept = [at for at in range(len(columns)) if at != time and at not in counts]
        if not kept:
            raise UserError(f"{path}: it has a time column, but no column of samples")
        self._table = table[:, kept] * [_unit(titles[at], _AMPERES | _VOLTS) or 1.0 for at in kept]
        self.frames, self.channels = self._table.shape
        self.peak = float(np.abs(self._table).max())
        self.in_amperes = all(_unit(titles[at], _AMPERES) for at in kept)

    def blocks(self, frames: int) -> Iterator[Samples]:
        return (self._table[at : at + frames] for at in range(0, self.frames, frames))

    def _open(self) -> io.TextIOWrapper:
        with self._path.open("rb") as file:
            start = file.read(4096)
        if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
            return self._path.open(encoding="utf-16", errors="replace")
        if b"\0" in start:
            raise UserError(f"{self._path}: is neither audio (such as WAV or FLAC) nor CSV text")
        is_utf8 = "\ufffd" not in start.decode(errors="replace")[:-3]
        return self._path.open(encoding="utf-8-sig" if is_utf8 else "cp1252", errors="replace")

    def _layout(self, lines: list[str]) -> tuple[str, list[int], int]:
        """The delimiter, the columns that hold numbers, and the first line of samples."""
        sample = lines[len(lines) * 3 // 4] if lines else ""
        delimiter = next((mark for mark in ";\t|" if mark in sample), None)
        if delimiter is None:
            spaced = len(sample.split()) > 1 and all(
                _number(cell) is not None and cell[-1] != "," for cell in sample.split()
            )
            delimiter = " " if spaced else ","
        rows = [[_number(cell) is not None for cell in _cells(line, delimiter)] for line in lines]
        numeric = [{at for at, is_number in enumerate(row) if is_number} for row in rows]
        columns = numeric[len(lines) * 3 // 4] if lines else set()
        if not columns:
            raise UserError(
                f"{self._path}: is neither audio (such as WAV or FLAC) nor CSV with rows of numbers"
            )
        # A title may hold a number too, so the samples begin where three lines in a row are alike.
        first = next(
            at
            for at in range(len(lines))
            if all(columns <= found for found in numeric[at : at + 3]) or at == len(lines) * 3 // 4
        )
        return delimiter, sorted(columns), first

    def _read(
        self, lines: Iterator[tuple[int, str]], delimiter: str, columns: list[int]
    ) -> tuple[Samples, "array[int]"]:
        values, line_numbers = array("d"), array("I")
        problem = ""
        for line_number, line in lines:
            if _is_blank(line):
                continue
            cells = _cells(line, delimiter)
            row = [_number(cells[at]) if at < len(cells) else None for at in columns]
            numbers = [value for value in row if value is not None and math.isfinite(value)]
            if len(numbers) < len(columns):
                problem = (
                    problem
                    or f"line {line_number}: expected {len(columns)} numbers, but found {line.strip()[:60]!r}"
                )
            elif problem:
                raise UserError(f"{self._path}: {problem}")
            else:
                values.extend(numbers)
                line_numbers.append(line_number)
        if problem:
            self.notes.append(f"{problem}; the samples end there")
        if len(line_numbers) < 2:
            raise UserError(f"{self._path}: {problem or 'it has fewer than two rows of samples'}")
        return np.frombuffer(values).reshape(-1, len(columns)), line_numbers

    @staticmethod
    def _time_column(table: Samples, titles: list[list[str]]) -> int | None:
        """The column that is named as the time, or else one that rises; a mere count of rows comes last."""
        steps = np.diff(table, axis=0)
        rising = [
            at
            for at in range(len(titles))
            if (steps[:, at] >= 0).mean() > 0.99 and (steps[:, at] > 0).mean() > 0.05
        ]
        rising.sort(
            key=lambda at: (not any(map(_TIME_NAME.search, titles[at])), bool((steps[:, at] == 1).all()))
        )
        return rising[0] if rising else None

    def _rate_hz(self, times: Samples, titles: list[str], line_numbers: "array[int]") -> float:
        step = (times[-1] - times[0]) / (len(times) - 1)
        steps = np.diff(times)
        # Times that are printed with few digits repeat, and then jump by their last digit.
        grain = np.median(steps[steps > 0]) if (steps == 0).mean() > 0.05 else 0.0
        uneven = np.flatnonzero(np.abs(steps - step) > max(0.9 * step, 1.01 * grain))
        if len(uneven) or step <= 0:
            at = int(np.argmax(np.abs(steps - np.median(steps)))) + 1
            raise UserError(
                f"{self._path}: line {line_numbers[at]}: the time goes from {times[at - 1]:g} "
                f"to {times[at]:g}, but the samples must be evenly spaced; --sample-rate ignores the times"
            )
        rate_hz = float(f"{1 / (step * (_unit(titles, _SECONDS) or 1.0)):.6g}")
        if rate_hz < 999 and _unit(titles, _SECONDS) is None:
            raise UserError(
                f"{self._path}: the time steps by {step:g}, which in seconds is under 1000 samples a second; "
                "give --sample-rate, or a unit in the column's title, such as 'Time (ms)'"
            )
        return rate_hz
