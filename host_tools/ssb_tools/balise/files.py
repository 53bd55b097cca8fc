"""Telegram files: a passage a line, or a table with a telegram in each row."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ssb_tools.balise.notations import Written, hex_digits, read_bits
from ssb_tools.balise.sizes import lone_telegram, lone_user_data
from ssb_tools.errors import UserError
from ssb_tools.text import read_text, shown

__all__ = ("Passage", "hex_digits", "read_line", "read_passages", "wrapped_runs")

MOST_LINE_DIGITS = 4 << 20  # in hex, half a minute of standing on a Eurobalise

_COLUMN_NAME = re.compile(
    r"\W*(((un|de)?shaped|telegram(ma|s)?|user|data|hex|base64|bits)[\W_]*)+", re.IGNORECASE
)
_LONGEST_ROW = 10_000
_LONGEST_NUMBER = 8  # digits in a cell that is no part of a passage, such as an error code
_WRAP_WIDTHS = range(8, 257)


@dataclass(frozen=True, slots=True)
class Passage:
    line: int
    bits: str
    notation: str = "hex"
    user_bits: str | None = None  # what the row's other column says that the telegram carries
    text: str = ""  # as written, unless the line is a row of a table


def read_passages(name: str, kind: str = "eurobalise", *, wrapped: bool = False) -> list[Passage]:
    """Every line of the file that holds bits. `-` is standard input.

    If the file is `wrapped`, a passage goes on to the next line until a line is shorter than its first.
    """
    lines = [(number, _uncommented(kind, line)) for number, line in enumerate(_split(read_text(name)), 1)]
    lines = [(number, text) for number, text in lines if text.strip(' \t;,"')]
    if wrapped:
        lines = [(run[0][0], "".join(text.strip() for _, text in run)) for run in _runs(lines)]
    passages: list[Passage] = []
    titles: UserError | None = None  # lines above a table's first row
    names_a_column = False  # the last of them is the title of a table of one column
    for number, text in lines:
        try:
            passage = read_line(kind, text, number)
        except ValueError as error:
            refusal = UserError(f"{shown(name)}, line {number}, {error}")
            if passages or not _is_words(text):
                raise refusal from None
            titles = titles or refusal
            names_a_column = bool(_COLUMN_NAME.fullmatch(text))
            continue
        if len(passage.bits) > 4 * MOST_LINE_DIGITS:
            raise UserError(f"{shown(name)}, line {number}: more than {MOST_LINE_DIGITS:,} hex digits")
        if titles and not passages and passage.text and not names_a_column:
            raise titles
        if passage.bits:
            passages.append(passage)
    if not passages:
        raise titles or UserError(f"{shown(name)}: no line holds hex digits, binary digits or base64")
    return passages


def read_line(kind: str, text: str, number: int = 1) -> Passage:
    """Raises ValueError, naming the column of what cannot be read."""
    if row := _row(kind, text, number):
        return row
    return Passage(number, *read_bits(kind, text), text=text.strip())


def wrapped_runs(kind: str, passages: list[Passage]) -> Iterator[tuple[range, str]]:
    """The lines that look like one passage, wrapped, and the bits that they would be."""
    for run in _runs([(passage.line, passage.text) for passage in passages if passage.text]):
        if len(run) > 1 and len(run[0][1]) in _WRAP_WIDTHS and len(run[-1][1]) <= len(run[0][1]):
            try:
                yield range(run[0][0], run[-1][0] + 1), read_bits(kind, "".join(text for _, text in run)).bits
            except ValueError:
                continue


def _split(text: str) -> list[str]:
    lines = re.split(r"\r\n?|\n", text)
    return ["" if re.fullmatch(r'"?sep=."?', line) else line for line in lines[:1]] + lines[1:]


def _uncommented(kind: str, line: str) -> str:
    """A comment starts at `#` or `//`, or is a line that starts with a semicolon.

    But base64 can hold `//`, and a row can have an empty first column.
    """
    line = line.partition("#")[0]
    if "//" not in line and not line.lstrip().startswith(";"):
        return line
    for text in (line, re.split(r"\s//", line)[0]):
        if _row(kind, text, 0) and not text.lstrip().startswith(("; ", "// ")):
            return text
        if not text.lstrip().startswith(";") and _is_base64(kind, text):
            return text
    return "" if line.lstrip().startswith(";") else line.partition("//")[0]


def _is_base64(kind: str, text: str) -> bool:
    """A comment can pass for base64, so `//` at the start, or after hex, must be in a whole telegram's."""
    try:
        written = read_bits(kind, text)
    except ValueError:
        return False
    may_be_comment = re.match(r"\W*?//|\s*[0-9a-fA-Fx]+//", text)
    return written.notation == "base64" and (not may_be_comment or _is_whole(kind, written.bits))


def _runs(lines: list[tuple[int, str]]) -> Iterator[list[tuple[int, str]]]:
    run: list[tuple[int, str]] = []
    for number, text in lines:
        width = len(run[0][1].strip()) if run else 0
        if run and (number != run[-1][0] + 1 or len(run[-1][1].strip()) < width or len(text.strip()) > width):
            yield run
            run = []
        run.append((number, text))
    if run:
        yield run


def _row(kind: str, text: str, number: int) -> Passage | None:
    """A row of a table has one whole telegram, or its user data, or both, and no other run of bits."""
    delimiter = next((one for one in ";\t," if one in text), None)
    if not delimiter or len(text) > _LONGEST_ROW or "\0" in text:
        return None
    telegrams, users = [], []
    for cell in next(csv.reader([text], delimiter=delimiter)):
        try:
            written = read_bits(kind, cell)
        except ValueError:
            if _is_words(cell):
                continue
            return None
        if lone_telegram(kind, written.bits):
            telegrams.append(written)
        elif lone_user_data(kind, written.bits):
            users.append(written)
        elif written.notation == "hex" and len(written.bits) > 4 * _LONGEST_NUMBER:
            return None
    if len(telegrams) > 1 or len(users) > 1 or not (telegrams or users):
        return None
    main: Written = (telegrams or users)[0]
    return Passage(number, *main, lone_user_data(kind, users[0].bits) if telegrams and users else None)


def _is_whole(kind: str, bits: str) -> bool:
    return bool(lone_telegram(kind, bits) or lone_user_data(kind, bits))


def _is_words(text: str) -> bool:
    """A title, a name or a remark, and not a telegram with a typing error."""
    return not re.search(r"[0-9a-fA-F]{12}|[A-Za-z0-9+/]{32}|(\b[0-9a-fA-F]{2}\b\W+){6}", text)
