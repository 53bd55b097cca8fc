"""The flash that the boards' files take, and the package that mip installs."""

import json
import math
import sys

import mpremote.main
import pytest
from mpremote.transport import Transport

import boards
from ssb_tools import bundle
from ssb_tools.board import image
from ssb_tools.board.deploy import confirm
from ssb_tools.board.standins.builds import BUILDS

CLUSTER_BYTES = 512  # of the FAT that the port makes in 512 KB


@pytest.mark.parametrize("board", boards.names())
def test_the_firmware_fills_under_half_of_the_filesystem(board):
    files = image.build(board, "armv7emdp")
    clusters = sum(math.ceil(len(data) / CLUSTER_BYTES) for data in files.values())
    assert clusters * CLUSTER_BYTES < BUILDS[boards.wiring(board).BUILD].filesystem_bytes / 2
    assert {path.split("/")[1] for path in files if path.count("/") == 2} & {*boards.names()} == {board}


@pytest.mark.long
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
