"""Reads diagnostic SMS texts (§2.1.2 of the specification) into rows, for the people who receive them."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, field, fields
from datetime import datetime
from typing import TextIO

from ssb.errors import CATALOGUE

# Copying drops blanks at the ends, and word processors change the hyphen, so both are read loosely.
_HEADER = r"(?P<supplier>[A-Z0-9?]{2,3}) +(?P<vehicle>[0-9]{16}) +"
_EVENT = re.compile(
    rf"(?<![0-9])(?P<date>[0-9]{{14}}) +[-–—] +{_HEADER}(?P<event>POWER ON|POWEROFF|RCE FAIL|DSD FAIL)"
)
_ERRORS = re.compile(rf"(?<![A-Z0-9]){_HEADER}")
_BLOCK = re.compile(
    r" *([0-9]{8}) CT([0-9 ]{2})-([0-9 ]{3})-([0-9 ]{4}) ([NR?]) "
    r"PD([0-9 ]{6}) ?CE([0-9 ]{3})\.([-A-Z0-9 ]{2})(?![A-Z0-9])"
)
_REMAINS = re.compile(r"CT[0-9 ]{2}-|PD[0-9 ]{6}|CE[0-9 ]{3}\.|POWER ?O[NF]|(?:RCE|DSD) FAIL")
_CUT_BLOCK = re.compile(r" *[0-9]+(?: CT?[0-9]*)? *$")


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
    damaged: list[tuple[int, str]] = field(default_factory=list)  # line, cause
    skipped: list[int] = field(default_factory=list)  # lines that hold nothing like a message


def read(content: str) -> Reading:
    """Finds messages anywhere in each line: plain texts, an inbox's export, or a journey's JSON Lines."""
    reading = Reading()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", content), 1):
        to, text = _unwrap(line)
        try:
            rows = list(_rows(number, to, text.replace("\xa0", " ")))
        except ValueError as error:
            reading.damaged.append((number, str(error)))
            continue
        reading.rows += rows
        if text.strip() and not rows:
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
    """The recipient and text of an `sms` event; nothing for another event; or else the line itself."""
    try:
        record = json.loads(line) if line.lstrip().startswith("{") else None
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or "event" not in record:
        return None, line
    if record["event"] != "sms":
        return None, ""
    to = record.get("to")
    return to if isinstance(to, str) and re.fullmatch(r"\+?[0-9]+", to) else None, str(record.get("text"))


def _rows(line: int, to: str | None, text: str) -> Iterator[Row]:
    """Raises ValueError if any part of a message is there that cannot be read."""
    for found in _EVENT.finditer(text):
        yield Row(line, to, found["supplier"], found["vehicle"], found["event"], _date(found["date"]))
    text = _EVENT.sub("|", text)
    while header := _ERRORS.search(text):
        end = header.end()
        while block := _BLOCK.match(text, end):
            yield _error_row(line, to, header, block)
            end = block.end()
        if end == header.end() or _CUT_BLOCK.match(text, end):
            raise ValueError(f"{text[end:].strip()[:43]!r} is neither an event nor an error block")
        text = f"{text[: header.start()]}|{text[end:]}"
    if found_part := _REMAINS.search(text):
        raise ValueError(f"the message around {found_part[0]!r} is damaged or cut short")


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
