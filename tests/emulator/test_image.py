"""The forms of an image. Intel HEX comes from binutils; DfuSe is laid out here from ST's UM0391."""

import shutil
import struct
import subprocess
import zlib

import pytest

from ssb_tools.emulator import image
from ssb_tools.errors import UserError

BANNER = b"MicroPython v1.29.0 on 2026-08-24; NUCLEO_H743ZI with STM32H743\0"
FLASH = struct.pack("<2I", 0x2407FFF8, 0x08000101) + BANNER + bytes(range(256)) * 300  # over 64 KB


def dfuse(*elements):
    body = b"".join(struct.pack("<2I", address, len(data)) + data for address, data in elements)
    target = b"Target\0" + struct.pack("<I255s2I", 1, b"ST...", len(body), len(elements)) + body
    file = b"DfuSe\x01" + struct.pack("<IB", 11 + len(target), 1) + target
    file += struct.pack("<4H3sB", 0, 0xDF11, 0x0483, 0x011A, b"UFD", 16)
    return file + struct.pack("<I", ~zlib.crc32(file) & 0xFFFFFFFF)


def read(tmp_path, content):
    (tmp_path / "image").write_bytes(content)
    return image.read(tmp_path / "image")


@pytest.fixture
def intel_hex(tmp_path):
    if not shutil.which("objcopy"):
        pytest.skip("objcopy is not installed")
    (tmp_path / "flash.bin").write_bytes(FLASH)
    options = ["-I", "binary", "-O", "ihex", "--change-addresses", "0x08000000"]
    subprocess.run(["objcopy", *options, "flash.bin", "flash.hex"], cwd=tmp_path, check=True)
    return (tmp_path / "flash.hex").read_bytes()


def test_every_form_gives_the_same_flash(tmp_path, intel_hex):
    for content in (FLASH, intel_hex, intel_hex.replace(b"\r\n", b"\n"), dfuse((0x08000000, FLASH))):
        assert read(tmp_path, content) == FLASH
    assert image.version(FLASH) == "1.29.0"


def test_a_gap_between_two_parts_is_blank_flash(tmp_path):
    flash = read(tmp_path, dfuse((0x08000000, FLASH), (0x08020000, b"rest")))
    assert flash == FLASH.ljust(0x20000, b"\xff") + b"rest"


def test_a_damaged_or_cut_hex_file_is_refused(tmp_path, intel_hex):
    lines = intel_hex.splitlines(keepends=True)
    with pytest.raises(UserError, match="cut short"):
        read(tmp_path, b"".join(lines[:100]))
    lines[9] = lines[9][:12] + (b"0" if lines[9][12:13] != b"0" else b"1") + lines[9][13:]
    with pytest.raises(UserError, match="line 10 "):
        read(tmp_path, b"".join(lines))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a MicroPython image"),
        (b"<!DOCTYPE html><title>404</title>", "not a MicroPython image"),
        (b"\x7fELF" + FLASH, "ELF"),
        (FLASH.replace(b"NUCLEO_H743ZI", b"PYBD-SF6W"), "another board"),
        (FLASH[:200], "reset vector"),
        (FLASH + bytes(0x180000), "does not fit"),
        (dfuse((0x08000000, FLASH))[:-100], "CRC"),
        (dfuse((0x08020000, FLASH)), "bootloader"),
        (dfuse((0x90000000, FLASH)), "0x90000000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_chip_cannot_run_is_refused_with_where_to_get_an_image(tmp_path, content, cause):
    with pytest.raises(UserError, match=f"{cause}.*micropython.org/download/NUCLEO_H743ZI"):
        read(tmp_path, content)
