"""Reads a line table, and refuses a bad one by row, column and cause. `docs/lines.md` describes it."""

import difflib
import functools
import itertools
import re
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ssb import terms
from ssb_tools import names
from ssb_tools.errors import UserError
from ssb_tools.line import sheet
from ssb_tools.line.numbers import Numbers, is_unit
from ssb_tools.line.rows import AUTO, Feature, Gradient, LineSpeed, Point, Slowdown, Stop, cause_of
from ssb_tools.line.sheet import Cell, Row

#: By `kind`, which is also the name of a scenario's table for the same thing.
KINDS: dict[str, type[Point | Feature]] = {
    "pi": Point,
    "speed": LineSpeed,
    "gradient": Gradient,
    "slowdown": Slowdown,
    "stop": Stop,
}
_KIND_WORDS = {
    "point": "pi",
    "velocità": "speed",
    "velocita": "speed",
    "pendenza": "gradient",
    "rallentamento": "slowdown",
    "fermata": "stop",
}
_COLUMNS = ("kind", "km", *dict.fromkeys(name for kind in KINDS.values() for name in kind.model_fields))
_WORD_COLUMNS = ("kind", "name", "dir", "tip", "aspect", "becomes", "long", "early_warning", "coded")
_COLUMN_WORDS = {
    "atkm": "km",
    "nome": "name",
    "direction": "dir",
    "direzione": "dir",
    "aspetto": "aspect",
    "speedkmh": "kmh",
}
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")
_NOTHING = ("", "-", "--", "–", "—", "n/a", "na", "null", "none", "nan", "\\n")
_BOTH_DIRECTIONS = ("both", "entrambe", "entrambi")
_SWITCHES = {"vero": True, "falso": False, "sì": True, "si": True, "x": True}
_UNLIKELY_GAP_M = 50_000
_TOTALS = ("total", "totale", "sum", "somma")
_LEVEL_PERMILLE = 0.1  # a cell that is formatted as a percentage stores less than this
_COMMENT = re.compile(r"(#|//|```)(\s|$)")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


@dataclass
class LineTable:
    rows: dict[str, list[Any]] = field(default_factory=lambda: {kind: [] for kind in KINDS})
    warnings: list[str] = field(default_factory=list)


class _BadCell(ValueError):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def is_table(path: Path) -> bool:
    """Whether a file is a line table rather than a scenario: by its name, or else by what it holds."""
    if path.suffix.lower() in (".toml", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"):
        return path.suffix.lower() != ".toml"
    try:
        return path.is_file() and bool(sheet.read(path, _count_titles))
    except ValueError:
        return False


def read(path: Path, sheet_name: str | None = None) -> LineTable:
    try:
        rows = sheet.read(path, _count_titles, sheet_name)
        if not rows:
            raise ValueError("no row has the titles of a line table, such as name, at_m (or km) and tip")
        table = _Reader(rows[0]).read(rows[1:])
    except ValueError as error:
        raise UserError(f"{path}: {error}") from error
    return table


def _squeezed(title: Cell) -> str:
    return re.sub(r"[\W_]", "", str(title).casefold())


_BY_TITLE = {_squeezed(name): name for name in _COLUMNS} | _COLUMN_WORDS
# The specification's own names have no unit: DECT, VLIN.
_BY_TITLE |= {
    _squeezed(name.rpartition("_")[0]): name for name in _COLUMNS if re.match(r"[dvl].*_(m|kmh)$", name)
}


def column_of(title: Cell) -> str | None:
    """The column that a title names. A unit in brackets after it must be the column's own."""
    if column := _BY_TITLE.get(_squeezed(title)):
        return column
    match = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", str(title), re.DOTALL)
    column = match and _BY_TITLE.get(_squeezed(match[1]))
    return column if match and column and _squeezed(match[2]) in ("", _unit(column)) else None


def _count_titles(cells: Sequence[Cell]) -> int:
    count = len(set(map(column_of, cells)) - {None})
    return count if count >= 2 else 0


@functools.cache
def _unit(column: str) -> str:
    unit = column.rpartition("_")[2]
    return unit if unit in ("m", "km", "kmh", "s", "permille") else ""


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str) or not cell:
        return cell
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    return text[2:-1] if re.fullmatch(r'=".*"', text) else text  # a spreadsheet's way to keep text as text


class _Reader:
    def __init__(self, header: Row) -> None:
        self._table = LineTable()
        self._header = header
        self._titles = [_tidy(title) for title in header.cells]
        self._index: dict[str, int] = {}
        self._places: dict[tuple[str, float, int | None], tuple[int, Feature]] = {}
        for index, title in enumerate(self._titles):
            self._take_title(index, title)
        if self._index.keys().isdisjoint(("at_m", "km")):
            raise ValueError(f"row {header.number}: the places need a column, at_m or km")

    def _take_title(self, index: int, title: Cell) -> None:
        where = f"row {self._header.number}, column {sheet.column_letters(index)}"
        column = column_of(title)
        if column in self._index:
            raise ValueError(f"{where}: {column} is also column {sheet.column_letters(self._index[column])}")
        if column:
            self._index[column] = index
        elif _squeezed(title) and _squeezed(title) not in _REMARKS:
            near = difflib.get_close_matches(_squeezed(title), _BY_TITLE, n=1, cutoff=0.8)
            if near and _BY_TITLE[near[0]] not in map(column_of, self._titles):
                raise ValueError(f"{where}: unknown column {title}; did you mean {_BY_TITLE[near[0]]}?")
            self._table.warnings.append(f"{where}: {title} is not a column of a line table, and is left out")

    def read(self, rows: Sequence[Row]) -> LineTable:
        records = [(row.number, cells) for row in rows if (cells := self._cells(row))]
        self._numbers = Numbers(
            (cell, _unit(column))
            for _, cells in records
            for column, cell in cells.items()
            if column not in _WORD_COLUMNS
        )
        for number, cells in records:
            try:
                self._take_row(number, cells)
            except _BadCell as error:
                letters = (
                    sheet.column_letters(self._index[error.column]) if error.column in self._index else ""
                )
                column = f"{error.column} ({letters})" if letters else error.column
                raise ValueError(f"row {number}, column {column}: {error}") from error
        if not any(self._table.rows.values()):
            raise ValueError(f"there are no rows below the titles in row {self._header.number}")
        if self._numbers.guess:
            self._table.warnings.append(self._numbers.guess)
        if 0 < max((abs(row.permille) for row in self._table.rows["gradient"]), default=0) < _LEVEL_PERMILLE:
            self._table.warnings.append(
                f"every gradient is under {_LEVEL_PERMILLE} ‰, so the line is read as level; "
                "for a cell that shows 1.2 %, write 12"
            )
        places_m = sorted({thing.at_m for things in self._table.rows.values() for thing in things})
        gaps_m = [after - before for before, after in itertools.pairwise(places_m)]
        if "km" in self._index and gaps_m and statistics.median(gaps_m) > _UNLIKELY_GAP_M:
            self._table.warnings.append(
                "the rows lie very far apart; if km holds metres, call that column at_m"
            )
        return self._table

    def _cells(self, row: Row) -> dict[str, Cell]:
        """A row's cells that hold something, by column; none for a remark or a repeated header."""
        cells = [_tidy(cell) for cell in row.cells]
        if self._holds_no_data(row.number, cells):
            return {}
        for index in range(len(self._titles), len(cells)):
            if cells[index] != "":
                raise ValueError(
                    f"row {row.number}, column {sheet.column_letters(index)}: {cells[index]!r} has no title; "
                    "a comma within a cell needs quotes around the cell"
                )
        return {
            column: cells[index]
            for column, index in self._index.items()
            if index < len(cells) and str(cells[index]).casefold() not in _NOTHING
        }

    def _holds_no_data(self, number: int, cells: list[Cell]) -> bool:
        """An empty row, a comment, the titles again or their units, a heading, or a total."""
        filled = {index: cell for index, cell in enumerate(cells) if cell != ""}
        if not filled or cells[: len(self._titles)] == self._titles or _COMMENT.match(str(cells[0])):
            return True
        units = {index: _unit(column) for column, index in self._index.items()}
        if all(is_unit(cell, units.get(index, "")) for index, cell in filled.items()):
            return True
        index, first = next(iter(filled.items()))
        in_words = isinstance(first, str) and re.search(r"[^\W\d]", first) and first.casefold() not in KINDS
        is_heading = in_words and len(filled) == 1 and index in (0, self._index.get("name"))
        is_total = str(first).casefold().rstrip(":") in _TOTALS and self._index.get(
            "tip"
        ) not in filled.keys() - {index}
        if is_heading or (is_total and self._index.get("kind") not in filled.keys() - {index}):
            self._table.warnings.append(f"row {number}, {first!r}, lays nothing, and is left out")
            return True
        return False

    def _take_row(self, number: int, cells: dict[str, Cell]) -> None:
        kind = self._kind(cells)
        model = KINDS[kind]
        values = {column: self._value(column, cell) for column, cell in cells.items() if column != "kind"}
        self._settle_place(values)
        for column in [column for column in values if column not in model.model_fields]:
            if values.pop(column) != 0:
                raise _BadCell(column, f"a {kind} row takes no {column}; empty this cell")
        if kind != "pi" and str(values.get("dir")).casefold() in _BOTH_DIRECTIONS:
            del values["dir"]
        needed = {"pi": "tip", "gradient": "permille"}.get(kind)
        if needed and needed not in values:
            raise _BadCell(needed, f"is needed in a {kind} row")
        if kind == "pi":
            values = {"aspect": AUTO, "back_contact_m": 0, "coded": True} | values
        try:
            thing = model.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            raise _BadCell(str(problem["loc"][0]), cause_of(problem)) from error
        if isinstance(thing, Point):
            thing._row = number
            if not terms.is_signal(thing.tip) and isinstance(thing.aspect, str):
                thing.aspect = terms.DARK
        elif kind in ("speed", "gradient"):
            self._refuse_contradiction(number, kind, thing)
        self._table.rows[kind].append(thing)

    def _kind(self, cells: dict[str, Cell]) -> str:
        if "kind" not in cells:
            if "kind" in self._index and "tip" not in cells:
                raise _BadCell("kind", f"is needed: {', '.join(KINDS)}")
            return "pi"
        try:
            return names.choose(cells["kind"], KINDS, "a kind of row", _KIND_WORDS)
        except ValueError as error:
            raise _BadCell("kind", str(error)) from error

    def _value(self, column: str, cell: Cell) -> Any:
        if column in ("long", "early_warning", "coded"):
            return _SWITCHES.get(str(cell).casefold(), cell)
        if column in _WORD_COLUMNS:  # a spreadsheet turns TIP 1 into 1.0
            return re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell))
        try:
            number = self._numbers.read(cell, _unit(column), column in ("at_m", "km"))
        except ValueError as error:
            raise _BadCell(column, str(error)) from error
        return number if isinstance(number, bool) else round(number, 9)

    def _settle_place(self, values: dict[str, Any]) -> None:
        if "km" in values:
            at_m = round(values.pop("km") * 1000, 3)
            if abs(values.setdefault("at_m", at_m) - at_m) > 1:
                raise _BadCell("km", f"is {at_m:g} m, but at_m is {values['at_m']:g}")
        if "at_m" not in values:
            raise _BadCell("at_m" if "at_m" in self._index else "km", "is needed")

    def _refuse_contradiction(self, number: int, kind: str, thing: Feature) -> None:
        column = "kmh" if kind == "speed" else "permille"
        first_row, first = self._places.setdefault((kind, thing.at_m, thing.dir), (number, thing))
        if getattr(first, column) != getattr(thing, column):
            raise _BadCell(column, f"row {first_row} gives {getattr(first, column):g} for the same place")
