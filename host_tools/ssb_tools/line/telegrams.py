"""Every telegram of a line, read back through the firmware's receiver, and a list of them held against it."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ssb import terms
from ssb.settings import Settings
from ssb_tools import names
from ssb_tools.balise import bits, ssc
from ssb_tools.balise.decoding import Decoder, passage_record
from ssb_tools.balise.notations import read_bits
from ssb_tools.errors import FirmwareError, UserError
from ssb_tools.line import sheet
from ssb_tools.line.layout import Line, Post
from ssb_tools.line.signalling import possible_aspects
from ssb_tools.line.table import column_of

_FIRST = ("name", "at_m", "dir", "tip", "aspect")
COLUMNS = (*_FIRST, *(name for name in ssc.FIELD_NAMES if name not in _FIRST), "hex")
_WORDS = {"dir": terms.DIRECTION_NAMES, "tip": terms.TIP_NAMES, "aspect": terms.ASPECT_NAMES}
_READERS = {"dir": names.dir_number, "tip": names.tip_number, "aspect": names.aspect_number}
_FORMULA_STARTS = ("=", "+", "-", "@")


class Telegram(NamedTuple):
    post: Post
    fields: dict[str, int]  # as the receiver has read them
    hex: str

    def record(self) -> dict[str, Any]:
        values = {"name": self.post.name, "at_m": self.post.point.at_m, **self.fields, "hex": self.hex}
        return {column: values[column] for column in COLUMNS}

    def cells(self) -> dict[str, str]:
        return {column: spell(column, value, self.fields["tip"]) for column, value in self.record().items()}


class Difference(NamedTuple):
    point: str | None
    at_m: float | None
    aspect: str | None
    row: int | None  # in the list
    text: str


def spell(column: str, value: Any, tip: int = terms.AVVISO) -> str:
    if column == "aspect" and not terms.is_signal(tip):
        return ""
    if column in _WORDS and value < len(_WORDS[column]):
        return _WORDS[column][int(value)]
    return f"{value:.10g}" if column == "at_m" else str(value)


def of_line(line: Line, settings: Settings, decoder: Decoder) -> Iterator[Telegram]:
    """One for each point and each aspect that it can show, in the order in which trains meet them."""
    possible = possible_aspects(line)
    for post in (post for route in line.routes.values() for post in route.posts):
        point = post.point
        for aspect in possible[post]:
            sent = ssc.encode(point.fields(aspect), long=point.long, scr=point.scr, settings=settings)
            read = passage_record(decoder, sent)
            if read.get("fields") != point.fields(aspect):
                raise FirmwareError(f"the receiver does not read back the telegram of {post.name}: {read}")
            yield Telegram(post, read["fields"], bits.to_hex(sent))


def as_csv(telegrams: Iterable[Telegram]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for cells in map(Telegram.cells, telegrams):
        if cells["name"].startswith(_FORMULA_STARTS):  # or a spreadsheet would calculate it
            cells["name"] = " " + cells["name"]
        writer.writerow(cells)
    return text.getvalue()


def _column(title: sheet.Cell) -> str | None:
    plain = str(title).strip().casefold()
    return (
        "hex"
        if plain in ("hex", "telegram", "telegramma")
        else "name"
        if plain == "point"
        else column_of(title)
    )


def _count_titles(cells: Sequence[sheet.Cell]) -> int:
    columns = set(map(_column, cells)) - {None}
    return len(columns) if "hex" in columns else 0


def is_list(path: Path) -> bool:
    """Whether a file is a list of telegrams, and so neither a line table nor a scenario."""
    try:
        return path.is_file() and bool(sheet.read(path, _count_titles))
    except ValueError:
        return False


def compare(path: Path, telegrams: Sequence[Telegram], decoder: Decoder) -> Iterator[Difference]:
    """Holds a list against the line's telegrams, by what the receiver reads: a scrambler is no difference."""
    try:
        table = sheet.read(path, _count_titles)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from error
    if not table:
        raise UserError(f"{path}: no row has the title hex, which a list of telegrams needs")
    header, *rows = table
    columns = [_column(title) for title in header.cells]
    wanted = _Wanted(telegrams)
    for row in rows:
        cells = {
            column: text
            for column, cell in zip(columns, row.cells, strict=False)
            if column and (text := _text(cell))
        }
        if cells and row.cells != header.cells:
            yield from wanted.take(row.number, cells, decoder)
    for telegram in wanted.missing.values():
        yield _difference(telegram, None, "The list lacks this telegram.")


def _text(cell: sheet.Cell) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else " ".join(str(cell).split())


def _difference(telegram: Telegram, row: int | None, text: str) -> Difference:
    post = telegram.post
    return Difference(post.name, post.point.at_m, telegram.cells()["aspect"] or None, row, text)


def _identity(fields: Mapping[str, int]) -> tuple[int, ...]:
    return fields["version"], fields["area"], fields["nid_pi"]


class _Wanted:
    def __init__(self, telegrams: Sequence[Telegram]) -> None:
        self.missing = {id(telegram): telegram for telegram in telegrams}
        self._by_point: dict[object, list[Telegram]] = {}  # by name, and by ID
        for telegram in telegrams:
            for key in (telegram.post.name.casefold(), _identity(telegram.fields)):
                self._by_point.setdefault(key, []).append(telegram)

    def take(self, row: int, cells: Mapping[str, str], decoder: Decoder) -> Iterator[Difference]:
        """Holds one row of a list against the telegram that it is meant to be."""
        name = cells.get("name")
        fields, labels, refusal = _read_row(cells, decoder)
        # The row's own columns say what that is, so a telegram filed under another aspect is wrong.
        meant = fields | labels
        match = self._nearest(name.casefold() if name else _identity(fields) if fields else None, meant)
        if match is None:
            aspect = spell("aspect", meant["aspect"], fields["tip"]) if fields else None
            point = name or (f"pi {fields['nid_pi']}" if fields else None)
            yield Difference(point, None, aspect or None, row, refusal or "The line has no such telegram.")
            return
        self.missing.pop(id(match), None)
        wrong = [
            *_disagreements(fields, match.fields, "its telegram"),
            *_mislabels(cells, fields, match.fields),
        ]
        if refusal or wrong:
            yield _difference(match, row, refusal or "; ".join(wrong) + ".")

    def _nearest(self, point: object, meant: Mapping[str, int]) -> Telegram | None:
        alike = (
            telegram
            for telegram in self._by_point.get(point, ())
            if telegram.fields["aspect"] == meant.get("aspect") or not telegram.post.is_signal
        )
        return min(alike, key=lambda one: len(one.fields.items() - meant.items()), default=None)


def _read_row(cells: Mapping[str, str], decoder: Decoder) -> tuple[dict[str, int], dict[str, int], str]:
    """The fields that the receiver reads, those that the row has in words, and why it cannot be read."""
    try:
        labels = {column: reader(cells[column]) for column, reader in _READERS.items() if column in cells}
        given = read_bits("ssc", cells.get("hex", "")).bits
    except ValueError as error:
        return {}, {}, f"It cannot be read: {error}."
    read: dict[str, Any] = (
        passage_record(decoder, given) if given else {"ok": False, "reason": "hex is empty"}
    )
    return (
        (read["fields"], labels, "")
        if read["ok"]
        else ({}, labels, f"The receiver refuses it: {read['reason']}.")
    )


def _disagreements(found: Mapping[str, int], wanted: Mapping[str, int], where: str) -> Iterator[str]:
    for name, value in found.items():
        if value != wanted[name]:
            yield f"{name} is {spell(name, value)} in {where}, and {spell(name, wanted[name])} on the line"


def _mislabels(cells: Mapping[str, str], sent: Mapping[str, int], wanted: Mapping[str, int]) -> Iterator[str]:
    """Columns that were edited, while the telegram beside them was not."""
    given = {
        name: _READERS[name](text) if name in _READERS else int(text)
        for name, text in cells.items()
        if name in sent and (name in _READERS or text.isdecimal())
    }
    yield from _disagreements(
        {name: value for name, value in given.items() if value != sent[name]}, wanted, "its column"
    )
