"""Numbers as they stand in a spreadsheet: with a decimal comma, groups of digits, a unit, or as `12+249`."""

import re
from collections.abc import Iterable

from ssb_tools.line.sheet import Cell

# By a column's unit: what may follow a number, and what it multiplies it by.
_UNITS: dict[str, dict[str, float]] = {
    "m": {"m": 1, "km": 1000},
    "km": {"km": 1, "m": 0.001},
    "kmh": {"km/h": 1, "kmh": 1, "kph": 1},
    "s": {"s": 1, "sec": 1, "min": 60},
    "permille": {"‰": 1, "mm/m": 1},
}
_MINUS = str.maketrans("−–‑", "---")
_CHAINAGE = re.compile(r"(?:(?:km|pk)\.?\s*)?(-?)(\d+)\s*\+\s*(\d+)(?:[.,](\d+))?")
_WITH_UNIT = re.compile(r"(.*?[\d.,])\s*([a-z‰/]*)")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,\s'’_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?")


def is_unit(cell: Cell, unit: str) -> bool:
    """Whether a cell only names its column's unit, as in a row below the titles."""
    text = str(cell).strip("()[] ").lower()
    return text in ("", "-", unit) or _UNITS.get(unit, {}).get(text) == 1


class Numbers:
    """Reads the numbers of one table, whose other cells tell what `1.200` means."""

    def __init__(self, cells: Iterable[tuple[Cell, str]]) -> None:
        """`cells` are all that hold numbers, each with its column's unit."""
        self.guess = ""  # how the first number was read whose point the table left in doubt
        self._metres_have_decimals = False
        self._decimal_marks: set[str] = set()
        for cell, unit in cells:
            text = cell.strip() if isinstance(cell, str) else ""
            if _PLAIN.fullmatch(text) and (unit == "km" or not _DOUBTFUL.fullmatch(text)):
                self._decimal_marks.update(mark for mark in ".," if mark in text)
                self._metres_have_decimals |= unit == "m" and not text.lstrip("+-").isdigit()

    def read(self, cell: Cell, unit: str, is_place: bool = False) -> float:
        """In the column's unit. Raises ValueError, saying what is wrong."""
        if not isinstance(cell, str):
            return cell
        text = cell.strip().lstrip("'").translate(_MINUS).lower()
        if is_place and (match := _CHAINAGE.fullmatch(text)):
            sign, km, metres, fraction = match.groups()
            if len(metres) != 3:
                raise ValueError(f"{cell!r} needs three digits for its metres, as in 12+049")
            return float(f"{sign}{km}{metres}.{fraction or 0}") / _UNITS["m"][unit]
        match = _WITH_UNIT.fullmatch(re.sub(r"^km\.?\s*(.*)", r"\1km", text))
        if match and (not match[2] or match[2] in _UNITS.get(unit, {})):
            digits = self._digits(match[1], match[2] or unit)
            if _PLAIN.fullmatch(digits):
                return float(digits.replace(",", ".")) * (_UNITS[unit][match[2]] if match[2] else 1)
        if text.startswith("#"):
            raise ValueError(f"its formula gives {cell}; mend it, or open and save the file in a spreadsheet")
        raise ValueError(f"{cell!r} is not a number" + (" or a place such as 12+249" if is_place else ""))

    def _digits(self, text: str, unit: str) -> str:
        """Without the marks between groups of digits."""
        if doubtful := _DOUBTFUL.fullmatch(text):
            if unit not in ("m", ""):
                return text
            whole = text.replace(doubtful[1], "")
            if doubtful[1] in self._decimal_marks:
                if not self._metres_have_decimals and not self.guess:
                    self.guess = f"{text} is read with three decimals; if it means {whole}, write it so"
                return text
            if not self._decimal_marks and not self.guess:
                self.guess = f"{text} is read as {whole}, with its digits in groups of three"
        elif _PLAIN.fullmatch(text):
            return text
        grouped = _GROUPED.fullmatch(text)
        return text.replace(grouped[1], "") if grouped else text
