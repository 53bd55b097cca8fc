"""The manual's bring-up checklist on the emulated chip, with the real commands. These need an image."""

import json
import subprocess

import pytest

from ssb import pins
from ssb_tools import ROOT
from ssb_tools.conformance import suite
from ssb_tools.conformance.rig import Rig
from ssb_tools.emulator import server
from ssb_tools.emulator.nucleo import Nucleo, deployed
from ssb_tools.runtime import on_board, open_service
from tests.boards.rig import BIN, STARVE_WATCHDOG, first, mpremote, status_when
from tests.emulator.surroundings import Surroundings

pytestmark = pytest.mark.slow

DEMO = ROOT / "examples" / "demo.toml"
GREEN, RED = "PB0", "PB14"
EDGES_PER_M = 4096 / (0.92 * 3.1416)  # with the default settings


def records(*arguments):
    """A command's JSON. The emulated chip is slower than the `ssb` fixture allows for."""
    done = subprocess.run([BIN / "ssb", *map(str, arguments), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def of_kind(kind, heard):
    return [record for record in heard if record["event"] == kind]


@pytest.fixture
def bare(chip):
    """The address of a deployed board with nothing wired to it."""
    chip.load_files(deployed())
    assert chip.run_until(lambda: chip.watchdog_feeds > 5, 20)
    with server.serving(chip) as served:
        yield served.device


@pytest.fixture
def wired(chip):
    """A deployed board among healthy devices."""
    chip.load_files(deployed())
    nucleo = Nucleo(chip)
    nucleo.surroundings = Surroundings(nucleo)
    nucleo.surroundings.run(3)
    with server.serving(chip) as served:
        served.before_step = nucleo.surroundings.feed
        nucleo.device = served.device
        yield nucleo


def test_steps_1_to_5_a_new_board_is_deployed_to_and_heard(chip):
    assert chip.run_until(lambda: chip.usb.is_enumerated, 20)
    assert chip.usb.has_drive
    erases = chip.erases
    with server.serving(chip) as served:
        assert "1, 29" in mpremote(served.device, "exec", "import sys; print(sys.implementation.version)")
        (done,) = records("deploy", "--device", served.device)
        assert (done["running"], done["wiring"], chip.usb.has_drive) == (True, "default", False)
        assert chip.levels([GREEN, RED]) == [True, True]
        assert chip.erases - erases <= 8
        health = first(served.device, "health")
        assert (health["overruns"], health["lost_samples"]) == (0, 0)
        status = first(served.device, "status")
        assert (status["mode"], status["brake"]) == ("Attesa", "emergency")
        assert first(served.device, "error", name="Errore_demodulatore")
        assert first(served.device, "error", name="Errore_MVB")
        with subprocess.Popen(
            [BIN / "ssb", "monitor", "--device", served.device], stdout=subprocess.PIPE
        ) as monitor:
            assert any(b"mode Attesa" in line for line in monitor.stdout)
            monitor.terminate()


def test_step_6_the_demo_gives_the_hosts_events(bare):
    *events, end = records("run", DEMO, "--runtime", "board", "--device", bare)
    assert events == records("run", DEMO)[:-1]
    assert 0 < end["worst_cycle_us"] < 10_000


def test_step_6_a_sample_of_the_conformance_suite_gives_the_hosts_findings(bare):
    """Even `--quick` decodes over four hours of signal, which is too much for the emulated chip."""
    host, board = Rig(quick=True), Rig("board", bare, quick=True)
    jobs = dict(min(suite.plan(host, [test]).items()) for test in ("V4.028", "V4.029"))
    try:
        findings = list(suite.run(jobs, board))
    finally:
        on_board.release()
    assert findings == list(suite.run(jobs, host, processes=1))
    assert [list(finding.faults) for finding in findings] == [[], []]


def test_a_request_of_8000_bytes_is_answered_as_on_the_host(bare):
    request = bytes(range(250)) * 32  # with every control character of the REPL
    with open_service("cpython", "ssb.harness.rsc", {"measure_cycles": 1}) as session:
        expected = [session.exchange(request) for _ in range(2)]
    try:
        with open_service("board", "ssb.harness.rsc", {"measure_cycles": 1}, bare) as session:
            assert [session.exchange(request) for _ in range(2)] == expected
    finally:
        on_board.release()
    assert len(expected[0]) > 1024


def test_step_8_the_watchdog_resets_the_board(bare):
    mpremote(bare, "exec", "--no-follow", STARVE_WATCHDOG)
    assert first(bare, "reset", cause="watchdog")
    assert first(bare, "error", sub="Reset da watchdog")["vital"]


def test_steps_7_and_9_to_11_a_wired_board_counts_records_and_releases_the_brake(wired, tmp_path):
    chip, device = wired.chip, wired.device
    vital = [wired.wiring.OUTPUTS[name][0] for name in ("brake_release", "traction_enable")]
    wired.surroundings.code = "180"
    heard = records("record", tmp_path / "desk.ssbrec", "--device", device, "--seconds", 4)
    assert ([event["code"] for event in of_kind("rsc", heard)], of_kind("error", heard)) == (["180"], [])
    assert not of_kind("gap", heard)
    assert of_kind("rsc", records("replay", tmp_path / "desk.ssbrec", "--compare"))

    assert first(device, "health")["lost_bytes"] == 0
    wired.set_input("confirm_data", True)
    status = status_when(device, lambda status: status["brake"] == "none")
    assert (status["mode"], chip.levels([*vital, RED])) == ("SSC", [True, True, False])
    wired.turn_wheel(0, 0.3 * EDGES_PER_M)
    assert status_when(device, lambda status: status["m"] >= 1)["brake"] == "none"

    mpremote(device, "exec", "pass")
    assert chip.levels(vital) == [False, False]


def test_the_journal_says_why_the_train_was_braked_after_a_watchdog_reset_and_mpremote(chip):
    chip.load_files(deployed({"train_data_confirmed": True, "train_max_speed_kmh": 10}))
    nucleo = Nucleo(chip)
    surroundings = Surroundings(nucleo)
    surroundings.run(3)
    edges = speed_m_s = 0
    while nucleo.outputs() & pins.BRAKE_RELEASE and speed_m_s < 6:
        speed_m_s += 0.2
        nucleo.turn_wheel(edges, speed_m_s * EDGES_PER_M)
        surroundings.run(0.1)
        edges += 0.1 * speed_m_s * EDGES_PER_M
    surroundings.run(0.2)
    assert chip.erases == 0
    chip.reset("watchdog")
    nucleo.turn_wheel(0)
    chip.run(3)
    with server.serving(chip) as served:
        mpremote(served.device, "ls")
        mpremote(served.device, "reset")
        first(served.device, "reset", cause="hard")
        remembered = records("journal", "--device", served.device)
        (brake,) = [
            event
            for event in of_kind("brake", remembered)
            if event["kmh"] and event["command"] == "emergency"
        ]
        assert (brake["start"], brake["cause"], brake["limit_kmh"]) == (1, "train_maximum", 10)
        assert (15 <= brake["kmh"] <= 16, brake["m"]) == (True, pytest.approx(edges / EDGES_PER_M, abs=1.5))
        assert [event["cause"] for event in of_kind("reset", remembered)] == ["power_on", "watchdog", "hard"]
        assert not of_kind("damaged", remembered)

        records("settings", "set", "wheel_diameter_mm=910", "--device", served.device)
        shown = records("settings", "show", "--device", served.device)
        assert {row["name"]: row["value"] for row in shown if row["stored"]} == {
            "train_data_confirmed": True,
            "train_max_speed_kmh": 10,
            "wheel_diameter_mm": 910,
        }
    chip.reset("power")
    chip.run(3)
    with server.serving(chip) as served:
        assert {event["start"] for event in records("journal", "--device", served.device)} == {1}
