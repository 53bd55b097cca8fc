"""Telegram files: a passage a line, in hex as people paste it."""

import re
from dataclasses import dataclass

from ssb_tools.errors import UserError
from ssb_tools.text import read_text, shown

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
    passages = []
    for number, line in enumerate(re.split(r"\r\n?|\n", read_text(name)), 1):
        try:
            digits = hex_digits(_COMMENT.split(line, maxsplit=1)[0])
        except ValueError as error:
            raise UserError(f"{shown(name)}, line {number}, {error}") from None
        if len(digits) > MOST_LINE_DIGITS:
            raise UserError(f"{shown(name)}, line {number}: more than {MOST_LINE_DIGITS:,} hex digits")
        if digits:
            passages.append(Passage(number, digits))
    if not passages:
        raise UserError(f"{shown(name)}: no line holds hex digits")
    return passages
