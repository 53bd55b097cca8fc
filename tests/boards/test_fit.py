"""What the boards' files cost: flash, heap and Thumb instructions. And the files made from their data."""

import json
import sys
from pathlib import Path

import mpremote.main
import pytest
from mpremote.transport import Transport

import boards
from ssb_tools import ROOT, bundle
from ssb_tools.board import image, standins, wiring
from ssb_tools.board.deploy import confirm
from ssb_tools.board.standins.builds import BUILDS
from ssb_tools.runtime import counting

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
from ssb.platform import startup
telemetry = startup.prepare(startup.Stm32Board(), None)
print(gc.mem_alloc() - before)
"""
    assert int(counting.count(code, STANDINS)[1]) < BUILDS[build].heap_bytes / 2


@pytest.mark.parametrize("board", boards.names())
def test_the_manual_has_the_wiring_that_the_code_uses(board):
    assert wiring.markdown(board) in (ROOT / "docs" / "boards.md").read_text(), f"ssb wiring --board {board}"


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
