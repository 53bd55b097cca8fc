"""Telegram files: a passage a line, in hex as people paste it."""

import codecs
import re
import sys
from dataclasses import dataclass

from ssb_tools.errors import UserError

MOST_FILE_BYTES = 64 << 20
MOST_LINE_DIGITS = 4 << 20  # half a minute of standing on a Eurobalise

_COMMENT = re.compile(r"#|//|^\s*;")
_GAPS = re.compile(r"[\s:,;_\-\"'\ufeff\u200b\u2018\u2019\u201c\u201d]+")
_PREFIX = re.compile(r"(?<![0-9a-f])0x|\\x", re.IGNORECASE)
_NOT_HEX = re.compile(r"[^0-9a-fA-F ]")
_LONE_DIGIT = re.compile(r"0[xX][0-9a-fA-F](?![0-9a-fA-F])")


@dataclass(frozen=True, slots=True)
class Passage:
    line: int
    digits: str


def hex_digits(text: str) -> str:
    """The digits alone. Raises ValueError, naming the column of anything that is not hex."""
    spaced = _PREFIX.sub("  ", _GAPS.sub(lambda gap: " " * len(gap[0]), text))
    if stray := _NOT_HEX.search(spaced):
        raise ValueError(f"column {stray.start() + 1}: {stray[0]!r} is not a hex digit")
    groups = spaced.split()
    # In `0x5, 0xE2` the 5 could be a byte or a digit, and the wrong guess shifts every later bit.
    if (lone := _LONE_DIGIT.search(text)) and {len(group) for group in groups} == {1, 2}:
        raise ValueError(f"column {lone.start() + 1}: {lone[0]} among bytes; write each byte with two digits")
    return "".join(groups)


def read_passages(name: str) -> list[Passage]:
    """Every line of the file that holds bits. `-` is standard input."""
    shown = "standard input" if name == "-" else name
    passages = []
    for number, line in enumerate(re.split(r"\r\n?|\n", _read_text(name, shown)), 1):
        try:
            digits = hex_digits(_COMMENT.split(line, maxsplit=1)[0])
        except ValueError as error:
            raise UserError(f"{shown}, line {number}, {error}") from None
        if len(digits) > MOST_LINE_DIGITS:
            raise UserError(f"{shown}, line {number}: more than {MOST_LINE_DIGITS:,} hex digits")
        if digits:
            passages.append(Passage(number, digits))
    if not passages:
        raise UserError(f"{shown}: no line holds hex digits")
    return passages


def _read_text(name: str, shown: str) -> str:
    if name == "-":
        data = sys.stdin.buffer.read(MOST_FILE_BYTES + 1)
    else:
        with open(name, "rb") as file:
            data = file.read(MOST_FILE_BYTES + 1)
    if len(data) > MOST_FILE_BYTES:
        raise UserError(f"{shown}: larger than {MOST_FILE_BYTES >> 20} MiB; split it")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise UserError(
            f"{shown}: a binary file, or UTF-16 with no byte-order mark; give the bits as hex text"
        )
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:  # a comment saved in a Windows code page
        text = data.decode("cp1252", errors="replace")
    return text.removesuffix("\x1a")
