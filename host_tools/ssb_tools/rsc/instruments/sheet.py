"""Cuts a file into its header and its columns of samples. The layout is judged from all of the file."""

import codecs
import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssb_tools.errors import UserError
from ssb_tools.rsc.instruments import numbers
from ssb_tools.text import decode

MOST_BYTES = 500_000_000

_SAMPLED_LINES = 500  # spread evenly over the file
_LONGEST_LINE = 10_000
_SIDE_ROWS = 40  # Tektronix writes its settings beside the first rows of samples
_NO_TABLE = "is neither audio (such as WAV or FLAC) nor CSV with rows of numbers"
_ONE_COMMA = re.compile(r"([+-]?\d+),([+-]?\d+)([eE][+-]?\d+)?")


class Sheet:
    """`columns` are the places, in a row, of the cells that hold samples."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._text = _read_text(path)
        self._starts = array("I", [0])  # of each line: a list of lines would take several times the memory
        self._starts.extend(end.end() for end in re.finditer("\n", self._text))
        filled = array("I", (at for at in range(len(self._starts) - 1) if self._line(at).strip(' \t,;|"')))
        # An odd step keeps the sample from falling on the same phase of a wave each time.
        sampled = [self._line(at) for at in filled[:: len(filled) // _SAMPLED_LINES | 1]]
        self._delimiter = self._find_delimiter(sampled)
        rows = [self.cells(line) for line in sampled]
        self.columns, self._blank_columns = _find_columns(rows)
        if not self.columns:
            raise UserError(f"{path}: {_NO_TABLE}")
        self.decimal_mark = numbers.decimal_mark(
            [row[at] for row in rows if self._is_samples(row) for at in self.columns if at < len(row)]
        )
        first = self._first_row(filled)
        self.header = [self._titles(self._line(at)) or [""] for at in filled[:first]]
        self.side_cells = [
            ["" if place in self.columns else cell for place, cell in enumerate(self.cells(self._line(at)))]
            for at in filled[first : first + _SIDE_ROWS]
        ]
        self._rows = array("I", self._sample_rows(filled[first:]))
        self.rows = len(self._rows)
        if self._delimiter == "," and self._splits_decimals(rows):
            raise UserError(
                f"{path}: line {self.line_number(0)}: {self.line(0)} has commas both between cells and for "
                "decimals; export it with semicolons between cells, or with decimal points"
            )

    def cells(self, line: str) -> list[str]:
        line = line[:_LONGEST_LINE]
        if self._delimiter == " ":
            return [cell.strip('"') for cell in line.split()] or [""]
        if '"' in line:
            return [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
            ]
        return [cell.strip() for cell in line.split(self._delimiter)]

    def column(self, place: int) -> numbers.Column:
        rows = (self.cells(self._line(at)) for at in self._rows)
        return numbers.Column([row[place] if place < len(row) else "" for row in rows], self.decimal_mark)

    def line_number(self, row: int) -> int:
        return self._rows[row] + 1

    def line(self, row: int) -> str:
        """As a message quotes it."""
        return repr(self._line(self._rows[row]).strip()[:60])

    def _line(self, index: int) -> str:
        return self._text[self._starts[index] : self._starts[index + 1] - 1]

    def _find_delimiter(self, sampled: list[str]) -> str:
        lines = [line.strip(" ") for line in sampled if re.search(r"\d|∞", line)]
        lines = lines[len(lines) // 4 :]  # past the header of even a short file
        for mark in ";\t|":
            if 2 * sum(mark in line for line in lines) > len(lines):
                return mark
        if 2 * sum(
            bool(re.search(r'[\d"] +["+-]*\d', line)) and not re.search(r'\d, |:|",', line) for line in lines
        ) > len(lines):
            return " "
        return "\t" if self._is_one_column(lines) else ","

    def _is_one_column(self, lines: list[str]) -> bool:
        """Whether lines such as `1,106` are one number with a decimal comma, and not two."""
        pairs = [match for line in lines if (match := _ONE_COMMA.fullmatch(line))]
        if 2 * sum(bool(re.fullmatch(r"[+-]?\d+", line)) for line in lines) + 2 * len(pairs) <= len(lines):
            return False
        if not pairs or any(pair[2][0] in "+-" for pair in pairs):
            return False
        if any(pair[1] == "-0" or pair[3] or re.match(r"0\d", pair[2]) for pair in pairs):
            return True
        firsts = [int(pair[1]) for pair in pairs]
        titles = next(
            (line for line in self._text[:_LONGEST_LINE].split("\n") if re.search(r"[^\W\d]", line)), ","
        )
        return firsts != sorted(set(firsts)) and "," not in titles

    def _splits_decimals(self, rows: list[list[str]]) -> bool:
        """Whether the cells are whole numbers, and some are padded with zeros as only decimals would be."""
        cells = [cell for row in rows if self._is_samples(row) for cell in row[1:]]
        is_padded = any(re.fullmatch(r"0\d+|-0", cell) for cell in cells)
        return len(self.columns) > 2 and is_padded and not any("." in cell or "," in cell for cell in cells)

    def _is_samples(self, row: list[str]) -> bool:
        kinds = {numbers.kind_of(row[at]) for at in self.columns if at < len(row)}
        # LabVIEW and Keysight leave the first column empty, but for the names of their settings.
        is_setting = self.columns[0] == 1 and 0 in self._blank_columns and row[0] != ""
        return "number" in kinds and "text" not in kinds and not is_setting

    def _first_row(self, filled: Sequence[int]) -> int:
        """A title may be a number too, so the samples begin where three lines in a row hold them."""
        run = 0
        for index, at in enumerate(filled):
            run = run + 1 if self._is_samples(self.cells(self._line(at))) else 0
            if run == 3 or (run and index == len(filled) - 1):
                return index + 1 - run
        raise UserError(f"{self.path}: {_NO_TABLE}")

    def _titles(self, line: str) -> list[str]:
        """A title may follow a comment's mark, and may hold spaces where they are the delimiter."""
        line = (
            line.lstrip("#% ")
            if line.lstrip()[:1] in "#%" and not line.startswith(f"#{self._delimiter}")
            else line
        )
        if self._delimiter != " ":
            return self.cells(line)
        wide = re.split(r"\s{2,}", line.strip())
        return wide if len(wide) > self.columns[-1] else re.findall(r'"[^"]*"|\S+(?: [(\[][^ ]*[)\]])?', line)

    def _sample_rows(self, filled: Sequence[int]) -> Iterator[int]:
        """Without comments, and the header where it comes again. Of a stepped simulation, the first run."""
        keys = {row[0] for row in self.header if row and numbers.kind_of(row[0]) == "text"}
        for at in filled:
            line = self._line(at)
            if line[0] not in "0123456789+-":
                if line.startswith("Step Information"):
                    self.notes.append(
                        f"line {at + 1}: another run of the simulation begins; only the first was read"
                    )
                    return
                row = self.cells(line)
                if line.startswith(("# ", "% ", "//")) or (row[0] in keys and not self._is_samples(row)):
                    continue
            yield at


def _find_columns(rows: list[list[str]]) -> tuple[list[int], set[int]]:
    """The places that hold numbers, though perhaps only for a while; and those that are mostly empty."""
    rows = rows[len(rows) // 4 :] if len(rows) < _SAMPLED_LINES // 2 else rows
    kinds = Counter((place, numbers.kind_of(cell)) for row in rows for place, cell in enumerate(row))
    places = sorted({place for place, _ in kinds})
    columns = [at for at in places if kinds[at, "number"] > max(len(rows) / 10, kinds[at, "text"])]
    return columns, {at for at in places if kinds[at, "blank"] > len(rows) / 2}


def _read_text(path: Path) -> str:
    """With a line feed at the end of every line."""
    if path.stat().st_size > MOST_BYTES:
        raise UserError(f"{path}: a CSV file may have {MOST_BYTES // 10**6} MB at most; save it as WAV")
    data = path.read_bytes()
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _workbook_text(path)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", errors="replace")
    elif len(data) > 8 and not any(data[1:200:2]) and all(data[:200:2]):  # as LTspice writes, with no mark
        text = data.decode("utf-16-le", errors="replace")
    else:
        text = decode(data)
    text = text.rstrip("\0").replace("\ufeff", "")
    if "\0" in text:
        raise UserError(
            f"{path}: is neither audio (such as WAV or FLAC) nor CSV text; export the samples as one of those"
        )
    del data
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") + "\n"


def _workbook_text(path: Path) -> str:
    """Of the sheet that has the most rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names]
    except CalamineError as error:
        raise UserError(f"{path}: is an archive, or a workbook that cannot be read: {error}") from error
    rows = max(sheets, key=len, default=[])
    return "".join("".join(" ".join(str(cell).split()) + "\t" for cell in row) + "\n" for row in rows)
