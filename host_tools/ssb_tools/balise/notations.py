"""Bits as people and their tools write them: in hex, in binary digits, or in base64."""

import base64
import re
from typing import NamedTuple

from ssb_tools.balise.bits import from_hex, to_bytes, to_hex
from ssb_tools.balise.sizes import SIZES, padded

_GAPS = re.compile(r"[\s:,;_\-\"'\ufeff\u200b\u2018\u2019\u201c\u201d]+")
_PREFIX = re.compile(r"(?<![0-9a-f])0x|\\x", re.IGNORECASE)
_NOT_HEX = re.compile(r"[^0-9a-fA-F ]")
_LONE_DIGIT = re.compile(r"0[xX][0-9a-fA-F](?![0-9a-fA-F])")
_BINARY_PREFIX = re.compile(r"(?<![0-9a-fA-F])0[bB](?=[01]{4})")
_BASE64 = re.compile(r"([A-Za-z0-9+/_-]{16,})(={0,2})")
_ROUND_A_CELL = " \t\u00a0\"',;\ufeff\u200b\u2018\u2019\u201c\u201d"
_FEWEST_BINARY_DIGITS = 16


class Written(NamedTuple):
    bits: str
    notation: str  # "hex", "binary" or "base64"


def read_bits(kind: str, text: str) -> Written:
    """Raises ValueError, naming the column of the first thing that is not hex, if it is no notation."""
    whole_sizes = [size for sizes in SIZES[kind].values() for size in sizes]
    digits = _GAPS.sub("", _BINARY_PREFIX.sub("", text))
    # No telegram's hex is all zeros and ones, but that of user data can be.
    is_user_hex = any(4 * len(digits) in padded(size) for _, size in SIZES[kind].values())
    if len(digits) >= _FEWEST_BINARY_DIGITS and not digits.strip("01") and not is_user_hex:
        return Written(digits, "binary")
    if bits := _from_base64(text.strip(_ROUND_A_CELL), whole_sizes):
        return Written(bits, "base64")
    digits = hex_digits(text)
    return Written(from_hex(digits) if digits else "", "hex")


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


def write_bits(bits: str, notation: str) -> str:
    """Hex and base64 are left-aligned, and filled with zeros to a whole byte."""
    if notation == "base64":
        return base64.b64encode(to_bytes(bits)).decode()
    return bits if notation == "binary" else to_hex(bits)


def _from_base64(text: str, whole_sizes: list[int]) -> str:
    """The bits, or none. Hex with a few wrong letters is not base64: it must be refused as a typing error."""
    match = _BASE64.fullmatch(text)
    if not match or len(match[1]) % 4 == 1 or (match[2] and len(text) % 4):
        return ""
    data = base64.urlsafe_b64decode(match[1] + "==")
    symbols = _PREFIX.sub("", _GAPS.sub("", match[1]))
    is_whole = any(8 * len(data) == padded(size)[2] for size in whole_sizes)
    # "A" is a zero, so the base64 of sparse data has few letters that are not hex, and hardly any numerals.
    is_sparse = is_whole and 2 * match[1].count("A") > len(match[1]) and 4 * len(match[1]) not in whole_sizes
    if match[2] or 4 * len(_NOT_HEX.findall(symbols)) > len(symbols) or is_sparse:
        return from_hex(data.hex())
    return ""
