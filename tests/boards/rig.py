"""A virtual board in a thread, and the programs that a user runs against any board."""

import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from mpremote import transport_serial
from serial.urlhandler import protocol_socket

from ssb_tools.board import listener, repl
from ssb_tools.board.virtual import VirtualBoard

BIN = Path(sys.executable).parent
STARVE_WATCHDOG = "import machine, pyb; pyb.Timer(7).deinit(); machine.WDT(timeout=200); pyb.delay(1000)"


@contextmanager
def hurried():
    """Cuts short the pauses of pyserial and mpremote."""
    brisk = SimpleNamespace(monotonic=time.monotonic, sleep=lambda seconds: time.sleep(seconds / 20))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(protocol_socket, "time", SimpleNamespace(time=time.time, sleep=lambda _: None))
        patch.setattr(transport_serial, "time", brisk)
        patch.setattr(repl, "time", brisk)
        yield


@contextmanager
def serving(folder, board):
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


def mpremote(device, *arguments):
    command = [BIN / "mpremote", "connect", device, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=240).stdout


def _heard(device, is_wanted):
    """The first such record that the board sends. It is waited for through resets."""
    with closing(listener.listen(device, for_s=240, wait_for_board=True)) as records:
        return next(filter(is_wanted, records))


def first(device, kind, **fields):
    return _heard(device, lambda record: record.items() >= {"event": kind, **fields}.items())


def status_when(device, holds):
    return _heard(device, lambda record: record["event"] == "status" and holds(record))
