"""A chip of stand-ins under this CPython, and a virtual board on a loopback port."""

import gc
import os
import sys
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from mpremote import transport_serial
from serial.urlhandler import protocol_socket

import boards
from ssb import platform
from ssb_tools.board import repl, standins
from ssb_tools.board.virtual import VirtualBoard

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


@contextmanager
def _served(folder, board):
    served = VirtualBoard(board, 0, folder)
    served.flash = folder / "flash"
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            served.poll(0.05)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield served
    finally:
        stop.set()
        thread.join()
        served.close()


@pytest.fixture
def virtual(tmp_path, monkeypatch):
    """An empty board. The pauses of pyserial and mpremote are cut short."""
    monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(time=time.time, sleep=lambda _: None))
    hurried = SimpleNamespace(monotonic=time.monotonic, sleep=lambda seconds: time.sleep(seconds / 20))
    monkeypatch.setattr(transport_serial, "time", hurried)
    monkeypatch.setattr(repl, "time", hurried)
    with _served(tmp_path, "pybd_sf6") as served:
        yield served
