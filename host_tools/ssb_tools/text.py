"""Reads a text file however an editor, a spreadsheet or Windows saved it."""

import codecs
import sys

from ssb_tools.errors import UserError

MOST_BYTES = 64 << 20


def shown(name: str) -> str:
    """The file's name in a message."""
    return "standard input" if name == "-" else name


def printable(text: str) -> str:
    """A name or a received text must not drive the terminal."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def read_text(name: str) -> str:
    """`-` is standard input. Raises UserError for a file that is too large, or not text."""
    if name == "-":
        data = sys.stdin.buffer.read(MOST_BYTES + 1)
    else:
        with open(name, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise UserError(f"{shown(name)}: larger than {MOST_BYTES >> 20} MiB; split it")
    text = decode(data)
    if "\0" in text:
        raise UserError(f"{shown(name)}: a binary file, or UTF-16 with no byte-order mark; save it as text")
    return text


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 with a byte-order mark, or else Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.removesuffix("\x1a")
