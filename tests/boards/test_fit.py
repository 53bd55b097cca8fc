"""What the boards' files cost: flash, heap and Thumb instructions. And the files made from their data."""

import json
import sys
from pathlib import Path

import mpremote.main
import pytest
from mpremote.transport import Transport

import boards
from ssb_tools import ROOT
from ssb_tools.board import image, standins, wiring
from ssb_tools.board.deploy import confirm
from ssb_tools.board.standins.builds import BUILDS
from ssb_tools.runtime import bundle, counting

STANDINS = [Path(standins.__file__).parents[1]]


@pytest.mark.parametrize("board", boards.names())
def test_the_firmware_fills_under_half_of_the_filesystem(board):
    files = image.build(board, "armv7emdp")
    assert (
        sum(len(data) + 1024 for data in files.values())
        < BUILDS[boards.wiring(board).BUILD].filesystem_bytes / 2
    )
    assert {path.split("/")[1] for path in files if path.count("/") == 2} & {*boards.names()} == {board}


@pytest.mark.parametrize("board", boards.names())
def test_the_running_unit_fills_under_half_of_the_heap(thumb, board):
    build = boards.wiring(board).BUILD
    code = f"""
import gc, standins
standins.install("{build}")
gc.collect()
before = gc.mem_alloc()
from boards import startup
telemetry = startup.prepare(startup.Stm32Board(), None)
print(gc.mem_alloc() - before)
"""
    assert int(counting.count(code, STANDINS)[1]) < BUILDS[build].heap_bytes / 2


# Built-in functions stand for the port's C.
_COUNTED = """
import gc, micropython, standins
standins.install("PYBD_SF6")
from boards.stm32 import Stm32Board, _reader
from ssb import events
from ssb.drivers.captors import sampler
from ssb.telemetry import Telemetry
from ssb.unit import Unit

class Console:
    isconnected = "1".isdigit
    write = staticmethod(lambda line, at, size: size)

def main():
    board = Stm32Board()
    board.read_inputs = _reader([gc.isenabled] * 10)
    sample = sampler(board.captors.ring, gc.isenabled, gc.isenabled)
    unit = Unit(board)
    unit.log.cycle = 1000000000
    poll = Telemetry(unit, Console, b"power_on").poll
    unit.log.emit(events.LIMITS, 15, 160, 99999999, 160, 160, 99999999, 2)
    micropython.heap_lock()
    mark(); mark()
    sample(None); mark()
    board.read_inputs(); board.write_outputs(0); mark()
    for _ in range(258):
        poll(); mark()
    micropython.heap_unlock()
main()
"""


def test_thumb_instructions(thumb):
    overhead, *counts = counting.count(_COUNTED, STANDINS)[0]
    interrupt, pins, *polls = (count - overhead for count in counts)
    assert interrupt <= 1000
    assert pins <= 8000
    assert sum(polls[-250:]) / 250 <= 5000
    assert max(polls) <= 50000  # a record of nine long numbers


@pytest.mark.parametrize("board", boards.names())
def test_the_manual_has_the_wiring_that_the_code_uses(board):
    assert wiring.markdown(board) in (ROOT / "docs" / "boards.md").read_text(), f"ssb wiring --board {board}"


def test_package_json_lists_the_whole_firmware():
    assert (ROOT / "package.json").read_text() == image.mip_package(), "run `make package.json`"


def test_mip_installs_a_unit_that_runs(virtual, tmp_path, monkeypatch):
    """The library's files come from this machine's copy, not from the network."""
    package = json.loads(image.mip_package())
    for row in package["urls"]:
        row[1] = "../" * len(tmp_path.parts) + str(bundle.sources()[row[0]])
    (tmp_path / "package.json").write_text(json.dumps(package))
    install = ["mip", "install", "--target", "/flash", str(tmp_path / "package.json"), "+", "reset"]
    monkeypatch.setattr(sys, "argv", ["mpremote", "connect", virtual.device, *install])
    monkeypatch.setattr(Transport.fs_writefile, "__defaults__", (8192, None))  # fewer round trips
    assert not mpremote.main.main()
    assert "status" in {record["event"] for record in confirm(virtual.device)}
