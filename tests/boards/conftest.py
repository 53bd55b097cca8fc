"""A chip of stand-ins under this CPython, and a virtual board on a loopback port."""

import gc
import json
import os
import signal
import sys
from types import SimpleNamespace

import pytest

import boards
from ssb import platform
from ssb_tools.board import deploy, image, standins
from ssb_tools.cli import app
from tests.boards import rig

_BOUND_TO_A_CHIP = ("maintenance", "stm32", "startup", "service_link", "recording")


def _forget_chip():
    for name in _BOUND_TO_A_CHIP:
        sys.modules.pop(f"ssb.platform.{name}", None)
        vars(platform).pop(name, None)
    for name in ("machine", "pyb"):
        sys.modules.pop(name, None)


@pytest.fixture
def power_on(monkeypatch, tmp_path):
    """`power_on(board, reset_cause)` is a new chip, whose filesystem is the working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "mem_free", lambda: 123456, raising=False)

    def start(board="nucleo_h743zi", reset_cause=standins.machine.PWRON_RESET):
        _forget_chip()
        chip = standins.install(boards.wiring(board).BUILD, reset_cause)
        monkeypatch.setattr(os, "uname", lambda: chip)
        return chip

    yield start
    _forget_chip()


@pytest.fixture
def virtual(tmp_path):
    """An empty board."""
    with rig.hurried(), rig.serving(tmp_path, "pybd_sf6") as served:
        yield served


@pytest.fixture
def virtual_nucleo(tmp_path):
    with rig.hurried(), rig.serving(tmp_path, "nucleo_h743zi") as served:
        yield served


@pytest.fixture
def command(capsys, monkeypatch):
    """As the `ssb` fixture, but in this process, which saves the time to start another."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ssb", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ended:
            app.main()
        signal.signal(signal.SIGTERM, handler)
        stdout, stderr = capsys.readouterr()
        records = [json.loads(line) for line in stdout.splitlines()] if "--json" in arguments else None
        return SimpleNamespace(returncode=ended.value.code, stdout=stdout, stderr=stderr, records=records)

    return run


@pytest.fixture
def stub_firmware(monkeypatch):
    """`ssb deploy` copies these three files in place of the firmware, and does not wait for a loop."""
    files = {"boot.py": b'"""ssb: new"""', "main.py": b'"""ssb: new"""', "ssb/unit.mpy": b"new"}
    monkeypatch.setattr(image, "build", lambda board, arch: files)
    monkeypatch.setattr(deploy, "confirm", lambda device: [])
    return files
