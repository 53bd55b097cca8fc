"""`boot.py` and `main.py`, unchanged, on each board's stand-ins."""

import runpy
from pathlib import Path

import pytest

import boards
from ssb import pins
from ssb_tools import ROOT
from ssb_tools.board import journal
from ssb_tools.board.standins import machine
from ssb_tools.board.standins.chip import Host, Reset
from ssb_tools.board.telemetry import Parser

pytestmark = pytest.mark.parametrize("board", boards.names())


class Desk(Host):
    """Listens, and presses Ctrl-C after a time."""

    def __init__(self, for_ms):
        self.heard = b""
        self.left_us = for_ms * 1000

    def is_connected(self):
        return True

    def take(self, buffer, at, size):
        self.heard += buffer[at : at + size]

    def keep_pace(self, elapsed_us):
        self.left_us -= elapsed_us
        if self.left_us < 0:
            self.left_us = float("inf")
            raise KeyboardInterrupt

    def records(self, kind):
        return [record for record in Parser().feed(self.heard) if record["event"] == kind]


def run(chip, for_ms=400):
    chip.host = Desk(for_ms)
    runpy.run_path(ROOT / "firmware" / "boot.py")
    runpy.run_path(ROOT / "firmware" / "main.py")
    return chip.host


def brake_pin(board):
    return boards.wiring(board).OUTPUTS["brake_release"][0]


def test_boot_drives_the_brake_pin_low_and_hides_the_usb_drive(power_on, board):
    chip = power_on(board)
    chip.levels[brake_pin(board)] = 1
    runpy.run_path(ROOT / "firmware" / "boot.py")
    assert (chip.uses[brake_pin(board)], chip.levels[brake_pin(board)]) == ("output", 0)
    assert (chip.usb_mode, chip.watchdog_timeout_us) == ("VCP", 0)


@pytest.mark.parametrize(
    ("cause", "name"),
    [(machine.PWRON_RESET, "power_on"), (machine.SOFT_RESET, "soft"), (machine.WDT_RESET, "watchdog")],
)
def test_the_cause_of_the_reset_is_reported(power_on, board, cause, name):
    desk = run(power_on(board, cause))
    assert [record["cause"] for record in desk.records("reset")] == [name]
    (health,) = desk.records("health")
    assert (health["reset"], health["overruns"], health["lost_samples"]) == (name, 0, 0)
    raised = [record["sub"] for record in desk.records("error") if record["vital"]]
    assert ("Reset da watchdog" in raised) == (cause == machine.WDT_RESET)


def test_ctrl_c_applies_the_brake_and_the_watchdog_then_waits(power_on, board, monkeypatch):
    monkeypatch.setattr(
        "ssb.unit.Unit.cycle", lambda unit: unit.board.write_outputs(pins.BRAKE_RELEASE) or True
    )
    chip = power_on(board)
    levels = []

    class Watching(Desk):
        def keep_pace(self, elapsed_us):
            levels.append(chip.levels[brake_pin(board)])
            super().keep_pace(elapsed_us)

    chip.host = Watching(30)
    runpy.run_path(ROOT / "firmware" / "main.py")
    assert (levels[0], levels[-1], chip.levels[brake_pin(board)]) == (0, 1, 0)
    chip.spend(4_000_000)
    for _ in range(120):
        chip.spend(1_000_000)
    assert chip.watchdog_left_us > 20_000_000


def test_a_hung_loop_is_reset_even_after_maintenance(power_on, board, monkeypatch):
    chip = power_on(board, machine.SOFT_RESET)
    hung_ms = []

    def hang(unit):
        while True:
            hung_ms.append(machine.idle())

    monkeypatch.setattr("ssb.unit.Unit.cycle", hang)
    with pytest.raises(Reset, match=str(machine.WDT_RESET)):
        run(chip, for_ms=10_000)
    assert len(hung_ms) <= 200


@pytest.mark.parametrize("content", [b"", b'{"format": 1, "rsc": tr', b"\xff\xfe{"])
def test_damaged_settings_are_reported_and_the_brake_stays_applied(power_on, board, content):
    Path("settings.json").write_bytes(content)
    desk = run(power_on(board))
    assert desk.records("setting")[0]["problem"] == "settings.json is not valid JSON"
    assert "brake_release" not in desk.records("status")[0]["outputs"]


def test_settings_may_begin_with_a_byte_order_mark(power_on, board):
    Path("settings.json").write_bytes(b'\xef\xbb\xbf{"format": 1, "train_max_speed_kmh": 90}\r\n')
    assert run(power_on(board)).records("status")[0]["limit_kmh"] == 90


def test_a_listener_that_does_not_read_costs_no_cycle(power_on, board, monkeypatch):
    monkeypatch.setattr(Desk, "room", lambda desk: 0 if desk.left_us > 1_000_000 else 1024)
    chip = power_on(board)
    monkeypatch.setattr(
        Desk, "is_connected", lambda desk: not setattr(chip, "usb_flow", 0)
    )  # as enumeration does
    assert [health["overruns"] for health in run(chip, 1500).records("health")] == [0]


def test_each_signal_is_on_its_own_pin(power_on, board):
    chip = power_on(board)
    from ssb.platform.stm32 import Stm32Board

    wiring, hardware = boards.wiring(board), Stm32Board()
    for bit, name in enumerate(pins.INPUTS):
        chip.levels[wiring.INPUTS[name][0]] = 1
        assert hardware.read_inputs() == (2 << bit) - 1
    for bit, name in enumerate(pins.OUTPUTS):
        hardware.write_outputs(1 << bit)
        assert [other for other, (pin, _) in wiring.OUTPUTS.items() if chip.levels[pin]] == [name]
        assert chip.leds[wiring.LED_BRAKE] == (name != "brake_release")
        assert chip.leds[wiring.LED_ERROR] == (name == "Errore")
    for (pin, _), level in zip(wiring.CAPTORS, (100, 4000), strict=True):
        chip.adcs[pin].source = lambda level=level: level
    hardware.start()
    chip.spend(20_000)
    assert list(hardware.captors.block[: 2 * hardware.captors.take()]) == [100, 4000] * 20


def remembered(chip, *fields):
    found = journal.read(bytes(chip.backup))
    return [(event["event"], event[field]) for event in found.events for field in fields if field in event]


def test_the_journal_says_what_ended_each_start(power_on, board, monkeypatch):
    first = power_on(board)
    run(first, for_ms=100)
    second = power_on(board, machine.HARD_RESET)
    second.backup[:] = first.backup
    monkeypatch.setattr("ssb.unit.Unit.decode_rsc", lambda unit: 1 // 0)
    with pytest.raises(Reset, match=str(machine.WDT_RESET)):
        run(second)
    assert [told for told in remembered(second, "cause", "stage") if told[0] != "brake"] == [
        ("reset", "power_on"),
        ("stopped", "Ctrl-C"),
        ("reset", "hard"),
        ("exception", "decode_rsc"),
    ]
    assert ("brake", "emergency") in remembered(second, "command")
