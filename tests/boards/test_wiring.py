"""The boards' pins, the choice between their variants, and a board that a user adds."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import boards
from ssb import pins
from ssb.drivers.gateway import FRAME_BYTES
from ssb_tools import ROOT
from ssb_tools.board.standins.builds import BUILDS

NUCLEO = "nucleo_h743zi"
VITAL = ("brake_release", "traction_enable")

# Some of what release 0.1 put on a board, by path.
RELEASE = {
    "boot.py": '"""ssb: the first code to run"""',
    "main.py": '"""ssb: tests the unit"""',
    **dict.fromkeys(("boards/stm32.mpy", "boards/virtual/board.mpy", "ssb/airgap/rsc.mpy"), "old"),
    "settings.json": '{"format": 1, "wheel_diameter_mm": 910}',
}


@pytest.mark.parametrize("board", boards.names())
def test_every_signal_has_a_pin_and_no_vital_one_is_the_bootloaders(board):
    wiring = boards.wiring(board)
    assert (list(wiring.INPUTS), list(wiring.OUTPUTS)) == (pins.INPUTS, pins.OUTPUTS)
    assert not {wiring.OUTPUTS[name][0] for name in VITAL} & set(BUILDS[wiring.BUILD].bootloader.split())


def driven_low_by_boot(chip):
    runpy.run_path(ROOT / "firmware" / "boot.py")
    return {pin for pin, use in chip.uses.items() if use == "output" and not chip.levels[pin]}


def test_the_released_wiring_can_be_chosen(power_on):
    assert driven_low_by_boot(power_on()) == {"PD15", "PD14"}
    Path("wiring.json").write_text('{"format": 1, "variant": "release_0_1"}')
    assert driven_low_by_boot(power_on()) == {"PE13", "PE14"}


@pytest.mark.parametrize("text", ["", "{}", '{"format": 1, "variant": "gone"}'])
def test_a_choice_that_cannot_be_told_drives_no_pin(power_on, text):
    Path("wiring.json").write_text(text)
    chip = power_on()
    with pytest.raises((ValueError, KeyError, ImportError)):
        runpy.run_path(ROOT / "firmware" / "main.py")
    assert "output" not in chip.uses.values()


def test_the_gateways_reply_shares_no_cache_line_with_other_memory(power_on):
    power_on()
    from ssb.platform.stm32 import Stm32Board
    from ssb.unit import Unit

    board, margins = Stm32Board(), set()

    def write_readinto(sent, received):
        received[:] = b"\xff" * len(received)
        whole = bytes(received.obj)
        margins.add(
            (len(whole) - len(whole.lstrip(b"\0")), len(received), len(whole) - len(whole.rstrip(b"\0")))
        )

    board.gateway_spi.write_readinto = write_readinto
    unit = Unit(board)
    for _ in range(20):
        unit.cycle()
    assert margins == {(32, FRAME_BYTES, 32)}


def test_an_upgrade_clears_the_release_away_and_keeps_its_settings_and_wiring(
    virtual_nucleo, command, stub_firmware
):
    flash = virtual_nucleo.flash
    for path, text in RELEASE.items():
        (flash / path).parent.mkdir(parents=True, exist_ok=True)
        (flash / path).write_text(text)

    def deployed(*options):
        done = command("deploy", "--device", virtual_nucleo.device, "--json", *options)
        return done.records[0]["wiring"], "release 0.1" in done.stderr

    assert deployed() == ("release_0_1", True)
    left = {path.relative_to(flash).as_posix() for path in flash.rglob("*")}
    assert left == {*stub_firmware, "ssb", "settings.json", "wiring.json"}
    assert (flash / "settings.json").read_text() == RELEASE["settings.json"]
    assert deployed() == ("release_0_1", True)
    assert deployed("--wiring", "default") == deployed() == ("default", False)
    assert json.loads((flash / "wiring.json").read_text()) == {"format": 1, "variant": "default"}


def test_a_wiring_that_cannot_be_told_is_never_guessed(virtual_nucleo, command, stub_firmware):
    (virtual_nucleo.flash / "wiring.json").write_text('{"variant": "rel')
    for options, advice in (
        ((), "choose one with --wiring"),
        (("--wiring", "old"), "default or release_0_1"),
    ):
        refused = command("deploy", "--device", virtual_nucleo.device, *options)
        assert (refused.returncode, advice in refused.stderr) == (2, True)
    assert [path.name for path in virtual_nucleo.flash.iterdir()] == ["wiring.json"]


def test_the_table_of_a_variant(command):
    rows = {
        row["signal"]: row["connector"]
        for row in command("wiring", "--wiring", "release_0_1", "--json").records
    }
    assert (rows["brake_release"], rows["traction_enable"]) == ("D3", "D4 on the ZI2, D38 on the ZI")


OWN_BOARD_RUNS = """
import os, runpy, gc
import ssb_tools
from ssb import pins
from ssb_tools.board import image, standins, wiring
chip = standins.install("NUCLEO_H743ZI")
chip.machine = "NUCLEO_H743ZI2 with STM32H743"
os.uname, gc.mem_free = lambda: chip, lambda: 0
del standins.machine.mem_backup
from ssb.platform import startup
board = startup.Stm32Board()
loop = startup.prepare(board, None).loop
board.start(); loop.start(); loop.wait(); loop.step()
board.write_outputs(pins.BRAKE_RELEASE | pins.VIGILANCE_REQUEST)
name = image.target_for("COM3", "micropython", (1, 29, 0), 0x2306, chip.machine).board
print(name, loop.unit.exception, board.read_inputs(), chip.levels["PE0"], "pedal" in wiring.markdown(name))
"""


def test_a_users_board_that_was_wired_for_the_release_still_runs(checkout):
    """It lacks the signals that came later, and here its MicroPython has no backup memory."""
    own = "boards/nucleo_h743zi2/__init__.py"
    (checkout.root / own).parent.mkdir()
    shutil.copy(checkout.root / "boards" / NUCLEO / "__init__.py", checkout.root / own)
    checkout.edit(own, '"brake_release": ("PD15", "D9")', '"brake_release": ("PE0", "D34")')
    checkout.edit(own, '"pedal":', "#")
    checkout.edit(own, '"vigilance_request":', "#")
    assert checkout.python(OWN_BOARD_RUNS).split() == ["nucleo_h743zi2", "None", "0", "1", "False"]
