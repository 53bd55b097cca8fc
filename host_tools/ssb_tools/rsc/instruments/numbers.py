"""Numbers as instruments and spreadsheets write them, in any country."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ssb_tools.rsc.instruments import units
from ssb_tools.rsc.signals import Samples

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?)([^\W\d]*)", re.IGNORECASE)
_CLOCK = re.compile(r"(?:[\d./-]{8,10}[T ]+)?(\d+):(\d\d):(\d\d[.,]\d+|\d\d)(?:Z|[+-]\d\d:?\d\d)?")
_OVER_RANGE = re.compile(
    r"([+-]?)(∞|inf(inity|inito)?|1[.,]#inf\d*|o\.?l|ovld?|ovf|over-?(load|range|flow)?)"
)
_NO_VALUE = re.compile(r"[+-]?nan|1[.,]#(qnan|ind)\d*|#?n/?[ad]|null|none|-*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.106 or 1,106: is it thousands?
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys(" \u00a0\u202f\u2009\u200b'\u2019=\"")})
_REMEDY = "export it with four decimals and no thousands marks"
_SCPI_INFINITY = 9.9e37
_SCPI_NAN = 9.91e37


def kind_of(cell: str) -> str:
    """Gives "number", which covers an over-range mark and a time of day; or "blank"; or "text"."""
    if _CLOCK.fullmatch(cell):
        return "number"
    cell = _tidied(cell)
    if _NO_VALUE.fullmatch(cell):
        return "blank"
    match = _NUMBER.fullmatch(cell)
    is_number = match and (not match[2] or units.named(match[2])) and not re.search(r"[.,]\d{0,2}[.,]", cell)
    return "number" if is_number or _OVER_RANGE.fullmatch(cell) else "text"


def plain(text: str) -> float:
    """A number in a header, which has no thousands mark."""
    return float(text.replace(",", "."))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """`.` or `,`, if any cell shows which it is. `1.106` does not."""
    for cell in cells:
        match = _NUMBER.fullmatch(_tidied(cell))
        if match and not _GROUPED.fullmatch(match[1]) and (marks := re.findall("[.,]", match[1])):
            is_thousands = len(marks) > 1 and len(set(marks)) == 1
            return ".,"[marks[-1] == "."] if is_thousands else str(marks[-1])
    return None


class Column:
    """Every cell of a column. An over-range mark is infinite, and an empty cell or text is NaN.

    `table_mark` is the decimal mark of the other columns, for a column that does not show its own.
    """

    def __init__(self, cells: Sequence[str], table_mark: str | None) -> None:
        self.first_text: int | None = None  # the row of the first cell that is no number
        self.unit: units.Unit | None = None  # if the cells name theirs. The values are then in its base
        self.doubt = ""  # how a number that could be read in two ways was read
        self._mark = decimal_mark(cells) or self._likely_mark(cells, table_mark)
        self.values = self._read(cells)
        self.values[np.abs(self.values) == _SCPI_NAN] = np.nan
        self.values[np.abs(self.values) >= _SCPI_INFINITY] *= np.inf

    def _likely_mark(self, cells: Sequence[str], table_mark: str | None) -> str:
        grouped = next(filter(None, (_GROUPED.match(_tidied(cell)) for cell in cells)), None)
        if not grouped:
            return "."
        mark, other = grouped[1], ".,"[grouped[1] == "."]
        # A wave that shows 1.106 and 707, but never 0.707, counts in thousands.
        has_hundreds = any(re.fullmatch(r"[+-]?[1-9]\d\d", cell) for cell in cells)
        if table_mark == mark and not has_hundreds:
            return mark
        is_thousands = has_hundreds or table_mark == other
        reading = grouped[0].replace(mark, "" if is_thousands else ".")
        what = "a thousands mark" if is_thousands else "the decimal mark"
        self.doubt = (
            f"{grouped[0]!r} was read as {reading}, with {mark!r} as {what}; if that is wrong, {_REMEDY}"
        )
        return other if is_thousands else mark

    def _read(self, cells: Sequence[str]) -> Samples:
        thousands = ".,"[self._mark == "."]
        if not any(thousands in cell or "_" in cell for cell in cells):
            with contextlib.suppress(ValueError):
                return np.array([cell.replace(",", ".") for cell in cells], float)
        return np.array([self._value(cell, row) for row, cell in enumerate(cells)])

    def _value(self, cell: str, row: int) -> float:
        if clock := _CLOCK.fullmatch(cell):
            self.unit = units.named("s")
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + plain(clock[3])
        cell = _tidied(cell)
        if over := _OVER_RANGE.fullmatch(cell):
            return -math.inf if over[1] == "-" else math.inf
        if kind_of(cell) == "number" and (match := _NUMBER.fullmatch(cell)):
            digits, factor = match[1], 1.0
            if not digits.lstrip("+-").startswith("0"):
                digits = re.sub(
                    r"[.,](?=\d{3}(\D|$))", lambda mark: mark[0] * (mark[0] == self._mark), digits
                )
            if unit := units.named(match[2]):
                self.unit, factor = units.Unit(unit.base, 1.0), unit.factor
            with contextlib.suppress(ValueError):
                return plain(digits) * factor
        if self.first_text is None and not _NO_VALUE.fullmatch(cell):
            self.first_text = row
        return math.nan


def _tidied(cell: str) -> str:
    """Without spaces or a spreadsheet's marks of text, and with an accountant's minus sign as a plain one."""
    cell = unicodedata.normalize("NFKC", cell).translate(_TIDY).lower()
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell) if cell[-1:] in (")", "-") else cell
