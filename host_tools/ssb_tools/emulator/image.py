"""Reads a MicroPython image, in the forms that micropython.org and its build give."""

import os
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from ssb_tools.errors import UserError
from ssb_tools.toolchain import MICROPYTHON_VERSION

VARIABLE = "SSB_STM32_IMAGE"
FLASH_START = 0x08000000
FILESYSTEM_START = 0x08180000  # the image must end before it

_BUILD = "NUCLEO_H743ZI"
_WHERE = (
    f"Download the .hex or .dfu of MicroPython {MICROPYTHON_VERSION} "
    f"from https://micropython.org/download/{_BUILD}/"
)

Piece = tuple[int, bytes]  # an address, and what is there


def named() -> Path:
    """The image that the environment names."""
    if not os.environ.get(VARIABLE):
        raise UserError(
            f"the emulated chip needs a MicroPython image. {_WHERE}, "
            f"and name it in {VARIABLE} (`ssb emulate` also takes --image)"
        )
    return Path(os.environ[VARIABLE])


def read(path: Path) -> bytes:
    """The flash's content from its start. The form is told from the file's content, not from its name."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. {_WHERE}") from None
    try:
        if content.lstrip().startswith(b":"):
            flash = _lay_out(_intel_hex(content))
        elif content.startswith(b"DfuSe"):
            flash = _lay_out(_dfuse(content))
        elif content.startswith(b"\x7fELF"):
            raise ValueError("is an ELF file; take the .hex, .dfu or .bin that was built with it")
        else:
            flash = _lay_out(iter([(FLASH_START, content)]))
        _check(flash)
    except ValueError as error:
        raise UserError(f"{path}: {error}. {_WHERE}") from None
    return flash


def version(flash: bytes) -> str:
    """As the REPL's banner gives it."""
    match = re.search(rb"MicroPython v?(\d[!-~]*) on ", flash)
    return match[1].decode() if match else "unknown"


def _intel_hex(content: bytes) -> Iterator[Piece]:
    data_record, end_record, upper_address_record = 0, 1, 4
    base = 0
    for number, line in enumerate(content.splitlines(), 1):
        if not line.strip():
            continue
        try:
            record = bytes.fromhex(line.strip().removeprefix(b":").decode())
        except ValueError:
            record = b""
        if len(record) < 5 or len(record) != record[0] + 5 or sum(record) % 256:
            raise ValueError(f"line {number} is not a sound Intel HEX record, so the file is damaged")
        kind, data = record[3], record[4:-1]
        if kind == data_record:
            yield base + int.from_bytes(record[1:3]), data
        elif kind == upper_address_record:
            base = int.from_bytes(data) << 16
        elif kind == end_record:
            return
    raise ValueError("has no end record, so the file is cut short")


def _dfuse(content: bytes) -> Iterator[Piece]:
    """ST's DfuSe format (UM0391): targets, each with elements, and a CRC-32 that is not inverted."""
    prefix, target, element = struct.Struct("<5sBIB"), struct.Struct("<6sBI255sII"), struct.Struct("<II")
    if zlib.crc32(content[:-4]) ^ 0xFFFFFFFF != int.from_bytes(content[-4:], "little"):
        raise ValueError("fails its CRC, so the file is damaged or cut short")
    try:
        at = prefix.size
        for _ in range(prefix.unpack_from(content)[-1]):
            elements = target.unpack_from(content, at)[-1]
            at += target.size
            for _ in range(elements):
                address, size = element.unpack_from(content, at)
                at += element.size + size
                yield address, content[at - size : at]
    except struct.error:
        raise ValueError("has fewer parts than its DfuSe header announces") from None


def _lay_out(pieces: Iterator[Piece]) -> bytes:
    flash = bytearray()
    for address, data in pieces:
        if not FLASH_START <= address <= FILESYSTEM_START - len(data):
            raise ValueError(f"has data at {address:#010x} that does not fit the {_BUILD}'s flash")
        start = address - FLASH_START
        flash += b"\xff" * (start - len(flash))
        flash[start : start + len(data)] = data
    return bytes(flash)


def _check(flash: bytes) -> None:
    if b"MicroPython" not in flash:
        raise ValueError("is not a MicroPython image")
    if _BUILD.encode() not in flash:
        raise ValueError(f"is built for another board; only the {_BUILD} is emulated")
    reset_handler = int.from_bytes(flash[4:8], "little")
    if not FLASH_START <= reset_handler < FLASH_START + len(flash):
        raise ValueError("has no reset vector at its start: it is cut short, or built for a bootloader")
