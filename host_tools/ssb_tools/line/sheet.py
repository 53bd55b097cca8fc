"""The cells of a table, from CSV or a workbook, however it was saved."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ssb_tools.errors import UserError
from ssb_tools.text import MOST_BYTES, decode

Cell = str | float | bool
_Corner = tuple[int, int]  # a row and a column, from 0
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx or ods; xls
_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 200


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[Cell]


#: How many of these cells are a table's column titles; 0 if they cannot be its header.
HeaderTest = Callable[[Sequence[Cell]], int]


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOKS)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def read(path: Path, titles_in: HeaderTest, sheet: str | None = None) -> list[Row]:
    """The header and the rows below it, or none if there is no header. Raises ValueError for a bad file."""
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    if len(data) > MOST_BYTES:
        raise ValueError(f"larger than {MOST_BYTES >> 20} MiB")
    if is_workbook(data):
        return _from_workbook(data, titles_in, sheet)
    if sheet:
        raise ValueError("it is text, so it has no sheets")
    text = decode(data)
    if "\0" in text:
        raise ValueError("a binary file, or UTF-16 with no byte-order mark; save it as CSV or xlsx")
    return _from_text(text, titles_in)


def _header_at(rows: Sequence[Row], titles_in: HeaderTest) -> tuple[int, int]:
    """The most titles that a row near the top has, and the first row that has so many."""
    counts = [titles_in(row.cells) for row in rows[:_MOST_TITLE_ROWS]] or [0]
    return max(counts), counts.index(max(counts))


def _from_text(text: str, titles_in: HeaderTest) -> list[Row]:
    lines = io.StringIO(text, newline=None).readlines()
    if lines and re.fullmatch(r'"?sep=."?\W*', lines[0], re.IGNORECASE):  # a spreadsheet does not count it
        lines.pop(0)

    def header(separator: str) -> tuple[int, int]:
        """Each line is split by itself, so that a stray quote in a title hides nothing."""
        top = (line[: csv.field_size_limit()] for line in lines[:_MOST_TITLE_ROWS])
        return _header_at([row for line in top for row in _split([line], separator, 0, False)], titles_in)

    separator = max(_SEPARATORS, key=lambda separator: header(separator)[0])
    count, index = header(separator)
    return list(_split(lines[index:], separator, index, True)) if count else []


def _split(lines: Sequence[str], separator: str, skipped: int, whole: bool) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, lines_read = skipped, 0
    try:
        for number, cells in enumerate(reader, skipped + 1):
            swallowed = any(separator in line for cell in cells for line in cell.split("\n")[1:])
            if (
                whole
                and swallowed
                and _has_open_quote("".join(lines[lines_read : reader.line_num]), separator)
            ):
                raise ValueError(f"row {number}: a quote is opened and not closed")
            lines_read = reader.line_num
            yield Row(number, list(cells))
    except csv.Error as error:
        raise ValueError(f"row {number + 1}: {error}; is a quote left open?") from error


def _has_open_quote(record: str, separator: str) -> bool:
    try:
        list(csv.reader(io.StringIO(record), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _from_workbook(data: bytes, titles_in: HeaderTest, wanted: str | None) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    tables = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            (index, sheet.name)
            for index, sheet in enumerate(book.sheets_metadata)
            if (
                sheet.name.casefold() == wanted.casefold()
                if wanted
                else sheet.visible == SheetVisibleEnum.Visible
            )
        ]
        if wanted and not sheets:
            raise ValueError(f"it has no sheet {wanted!r}, only {', '.join(book.sheet_names)}")
        for index, name in sheets:
            page = book.get_sheet_by_name(name)
            values = page.to_python(skip_empty_area=False)
            rows = [Row(number, [_cell(value) for value in row]) for number, row in enumerate(values, 1)]
            count, start = _header_at(rows, titles_in)
            if count:
                _mark_formulas(data, index, rows)
                _fill_merged(page.merged_cell_ranges or [], rows, start)
                tables[name] = rows[start:]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"a workbook that is damaged or has a password: {error}") from error
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {', '.join(tables)} each hold a line; choose one with --sheet, or [line] sheet"
        )
    return next(iter(tables.values()), [])


def _cell(value: object) -> Cell:
    return value if isinstance(value, str | float | int) else str(value)


def _fill_merged(ranges: Sequence[tuple[_Corner, _Corner]], rows: list[Row], header_at: int) -> None:
    """A cell that is merged down several rows holds for each, but only the first stores it."""
    for (top, column), (bottom, _) in ranges:
        for row in rows[top + 1 : bottom + 1] if top > header_at else ():
            if column < len(row.cells):
                row.cells[column] = rows[top].cells[column]


def _mark_formulas(data: bytes, sheet_index: int, rows: list[Row]) -> None:
    """A formula that failed, or was never calculated, reads as an empty cell, which has a meaning here."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        part = f"xl/worksheets/sheet{sheet_index + 1}.xml"
        xml = archive.read(part).decode(errors="replace") if part in archive.namelist() else ""
    for letters, number, attributes, body in re.findall(
        r'<c r="([A-Z]+)(\d+)"([^>/]*)>(.*?)</c>', xml, re.DOTALL
    ):
        value = "".join(re.findall(r"<v>(.*?)</v>", body))
        uncalculated = "<f" in body and not value and 't="str"' not in attributes
        if (uncalculated or 't="e"' in attributes) and int(number) <= len(rows):
            cells = rows[int(number) - 1].cells
            column = next(index for index in range(16384) if column_letters(index) == letters)
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cells[column] or value or "#NO VALUE"
