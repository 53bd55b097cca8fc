"""Reads diagnostic SMS texts (§2.1.2 of the specification) into rows, for the people who receive them."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, field, fields
from datetime import datetime
from typing import TextIO

from ssb.errors import CATALOGUE
from ssb_tools.events import FIELDS

# Copying drops and joins blanks, and word processors change the hyphen, so both are read loosely.
_HYPHEN = "[-\u2010-\u2015\u2212]"
_START = re.compile(
    rf"(?:(?<![0-9])(?P<date>[0-9]{{14}}) +{_HYPHEN} +|(?<![A-Z0-9?]))"
    r"(?P<supplier>[A-Z0-9?]{3}|GE|[A-Z][A-Z0-9](?=  )) +(?P<vehicle>[0-9]{16})(?![0-9])"
)
_EVENT = re.compile(r" +(POWER ON|POWEROFF|RCE FAIL|DSD FAIL)")
_BLOCK = re.compile(
    rf" +([0-9]{{8}}) CT([0-9 ]{{2}}){_HYPHEN}([0-9 ]{{3}}){_HYPHEN}([0-9 ]{{4}}) ([NR?]) "
    r"PD([0-9 ]{6}) ?CE([0-9 ]{3})\.([-A-Z0-9 ](?:[-A-Z0-9](?![A-Z0-9])| (?= )))"
)
_MOST_BLOCKS = 3  # DR.0090

# What a cut leaves of a message, at either end. A date or a telephone number beside one looks like none.
_FRAGMENT = re.compile(
    rf"(?<![0-9])[0-9]{{14}} +{_HYPHEN}|(?<![A-Z])(?:ALS|ASF|GE ?|LAB) 0|[A-Z?]{{3}} 0000"
    rf"|CT[0-9 ]{{2}}{_HYPHEN}|PD[0-9 ]{{6}}|CE[0-9 ]{{3}}\.|POWER ?O[NF]|(?:RCE|DSD) FAIL"
)
_START_OF_A_BLOCK = re.compile(
    r" (?:0[0-9]{0,7}(?![0-9]|[-/:.][0-9])|[0-9]{1,8}(?: CT?[0-9]*)? *(?:$|[\"';,|\t]))"
)
_END_OF_A_CELL = re.compile(r" *[\"';,|\t]")


@dataclass(frozen=True)
class Row:
    """An event, or one error of a message."""

    line: int
    to: str | None
    supplier: str
    vehicle: str
    event: str
    date: str | None = None  # None too if the radio had never heard the event recorder
    time_s: int | None = None
    macro_area: int | None = None
    area: int | None = None
    nid_pi: int | None = None
    direction: str | None = None
    distance_m: int | None = None
    code: str | None = None
    name: str | None = None
    sub: str | None = None


@dataclass
class Reading:
    rows: list[Row] = field(default_factory=list)
    damaged: list[tuple[int, str]] = field(default_factory=list)  # line and cause, for each message
    skipped: list[int] = field(default_factory=list)  # lines that hold nothing like a message


def read(content: str) -> Reading:
    """Finds messages anywhere in each line: plain texts, an inbox's export, or a journey's JSON Lines."""
    reading = Reading()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", content), 1):
        to, text = _unwrap(line)
        found = list(_messages(number, to, re.sub(r"[\xa0\u2007\u202f]", " ", text)))
        reading.rows += [row for row in found if isinstance(row, Row)]
        reading.damaged += [(number, cause) for cause in found if isinstance(cause, str)]
        if text.strip() and not found:
            reading.skipped.append(number)
    return reading


def write_csv(rows: Iterable[Row], output: TextIO) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(column.name for column in fields(Row))
    writer.writerows([_inert(cell) for cell in astuple(row)] for row in rows)


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from taking the cell for a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r\n]", cell) else cell


def _unwrap(line: str) -> tuple[str | None, str]:
    """The recipient, if it is known, and the text to search. Of a journey's events only `sms` has any."""
    try:
        record = json.loads(line) if line.lstrip().startswith(("{", "[")) else None
    except (ValueError, RecursionError):
        record = None
    if record is None:
        return None, line
    event = record.get("event") if isinstance(record, dict) else None
    if event == "sms" and isinstance(record.get("text"), str):
        to = record.get("to")
        return to if isinstance(to, str) and re.fullmatch(r"\+?[0-9]+", to) else None, record["text"] or line
    if event != "sms" and event in (*FIELDS, "expect") and "t" in record:
        return None, ""
    return None, "\t".join(_strings(record)) or line


def _strings(record: object) -> Iterator[str]:
    """Those of a JSON value, in order."""
    pending = [record]
    while pending:
        value = pending.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            pending += reversed(value.values() if isinstance(value, dict) else value)


def _messages(line: int, to: str | None, text: str) -> Iterator[Row | str]:
    """The rows of each sound message in the text, and for each other one why it is left out."""
    starts = list(_START.finditer(text))
    ends = [*(start.start() for start in starts), len(text)]
    yield from _fragments(text, 0, ends[0])
    for start, end in zip(starts, ends[1:], strict=True):
        try:
            rows, rest = _event(line, to, start, end) if start["date"] else _errors(line, to, start, end)
        except ValueError as error:
            yield str(error)
        else:
            yield from rows
            yield from _fragments(text, rest, end)


def _fragments(text: str, begin: int, end: int) -> Iterator[str]:
    """One for each cell that holds a part of a message, but not its start."""
    if _FRAGMENT.search(text, begin, end):
        for cell in re.split(r'[";,|\t]', text[begin:end]):
            if found := _FRAGMENT.search(cell):
                yield f"the message around {found[0]!r} is damaged or cut short"


def _damaged(text: str, at: int, end: int) -> ValueError:
    rest = text[at : min(end, at + 44)].strip()
    return ValueError(f"it is damaged or cut short {f'at {rest!r}' if rest else 'after its header'}")


def _event(line: int, to: str | None, start: re.Match[str], end: int) -> tuple[list[Row], int]:
    """Returns the rows, and where the message ends. Raises ValueError if it is damaged."""
    found = _EVENT.match(start.string, start.end(), end)
    if not found:
        raise _damaged(start.string, start.end(), end)
    return [Row(line, to, start["supplier"], start["vehicle"], found[1], _date(start["date"]))], found.end()


def _errors(line: int, to: str | None, start: re.Match[str], end: int) -> tuple[list[Row], int]:
    """The same for a message of errors. It is not whole if a part of another block follows its last."""
    text, at = start.string, start.end()
    rows: list[Row] = []
    while len(rows) < _MOST_BLOCKS and (block := _BLOCK.match(text, at, end)):
        rows.append(_error_row(line, to, start, block))
        at = block.end()
    if len(rows) < _MOST_BLOCKS:
        goes_on = not _END_OF_A_CELL.match(text, at, end) and _FRAGMENT.search(text, at, min(end, at + 44))
        if not rows or goes_on or _START_OF_A_BLOCK.match(text, at, end):
            raise _damaged(text, at, end)
    return rows, at


def _date(digits: str) -> str | None:
    if not int(digits):
        return None
    try:
        year, *rest = map(int, [digits[:4], *re.findall("..", digits[4:])])
        return datetime(year, rest[0], rest[1], rest[2], rest[3], rest[4]).isoformat(" ")
    except ValueError:
        raise ValueError(f"{digits} is not a date and time") from None


def _error_row(line: int, to: str | None, header: re.Match[str], block: re.Match[str]) -> Row:
    time_s, macro_area, area, nid_pi, direction, distance_m, number, sub_code = block.groups()
    known = number.strip().isdigit() and sub_code.strip().isdigit()
    name, sub, _ = (known and CATALOGUE.get(int(number) * 100 + int(sub_code))) or ("unknown", None, None)
    return Row(
        line,
        to,
        header["supplier"],
        header["vehicle"],
        "error",
        time_s=int(time_s),
        macro_area=_number(macro_area),
        area=_number(area),
        nid_pi=_number(nid_pi),
        direction=direction,
        distance_m=_number(distance_m),
        code=f"{number}.{sub_code}",
        name=name,
        sub=sub,
    )


def _number(digits: str) -> int | None:
    """The specification allows blanks in these fields."""
    if " " in digits.strip():
        raise ValueError(f"{digits!r} is not a number")
    return int(digits) if digits.strip() else None
