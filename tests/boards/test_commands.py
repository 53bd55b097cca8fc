"""The commands, one after another against one `ssb virtual-board`, as a user runs them."""

import json
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ssb_tools import ROOT
from ssb_tools.board import listener
from tests.boards.rig import BIN, STARVE_WATCHDOG, first, mpremote

DEMO = ROOT / "examples" / "demo.toml"


def started(*arguments):
    return subprocess.Popen([BIN / "ssb", *map(str, arguments), "--json"], stdout=subprocess.PIPE, text=True)


@pytest.fixture
def device():
    with started("virtual-board", "--port", 0) as process:
        try:
            yield json.loads(process.stdout.readline())["device"]
        finally:
            process.terminate()
    assert process.returncode == 0


def test_from_an_empty_board_to_a_journey(ssb, device, tmp_path):
    on_board = ("--runtime", "board", "--device", device)
    refused = ssb("run", DEMO, *on_board)
    assert (refused.returncode, "run `ssb deploy` first" in refused.stderr) == (2, True)

    (settings := tmp_path / "mine.json").write_text('{"format": 1, "train_max_speed_kmh": 90}')
    with started("deploy", "--device", device) as killed:
        time.sleep(1.5)
        killed.kill()
    (deployed,) = ssb("deploy", "--device", device, "--settings", settings, "--json").records
    assert (deployed["board"], deployed["running"]) == ("nucleo_h743zi", True)

    with started("monitor", "--device", device) as monitor:
        heard = {}
        while not {"status", "health", "reset", "brake", "error"} <= heard.keys():
            record = json.loads(monitor.stdout.readline())
            heard.setdefault(record["event"], record)
        monitor.terminate()
    assert (heard["status"]["limit_kmh"], heard["reset"]["cause"], heard["health"]["overruns"]) == (
        90,
        "hard",
        0,
    )

    *events, end = ssb("run", DEMO, *on_board, "--json").records
    assert events == ssb("run", DEMO, "--json").records[:-1]
    assert end["worst_cycle_us"] > 0
    assert first(device, "reset")["cause"] == "soft"  # the unit is back

    recorded = ssb("record", tmp_path / "desk.ssbrec", "--device", device, "--seconds", 1, "--json").records
    replayed = ssb("replay", tmp_path / "desk.ssbrec", "--compare", "--json")
    assert replayed.returncode == 0
    assert [event["event"] for event in replayed.records] == [event["event"] for event in recorded] + ["end"]

    assert "settings.json" in mpremote(device, "ls")
    assert mpremote(device, "exec", "print(6 * 7)").strip() == "42"
    with socket.create_connection(("127.0.0.1", int(device.rpartition(":")[2]))) as port:
        port.sendall(b"\x04")  # as the prompt says
        seen = b""
        while b"status cycle=" not in seen:
            seen += port.recv(100)
    assert seen.isascii()

    mpremote(device, "exec", "--no-follow", STARVE_WATCHDOG)
    assert first(device, "reset")["cause"] == "watchdog"
    assert STARVE_WATCHDOG in (ROOT / "docs" / "boards.md").read_text()


@pytest.mark.parametrize("command", [("deploy",), ("monitor",), ("run", DEMO, "--runtime", "board")])
def test_a_closed_port_gives_one_message(ssb, command):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = ssb(*command, "--device", f"socket://127.0.0.1:{unused.getsockname()[1]}")
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert "ssb virtual-board" in result.stderr


def test_bad_settings_are_refused_before_a_board_is_looked_for(ssb, tmp_path):
    (settings := tmp_path / "mine.json").write_text('{"format": 1, "train_length_m": 5}')
    result = ssb("deploy", "--settings", settings, "--device", tmp_path / "none")
    assert (result.returncode, f"{settings}: train_length_m must be" in result.stderr) == (2, True)


def test_a_board_that_resets_as_the_monitor_connects_is_not_taken_for_busy():
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        pool.submit(lambda: server.accept()[0].close())
        records = listener.listen(f"socket://127.0.0.1:{server.getsockname()[1]}", for_s=30)
        assert next(records)["event"] == "connected"
        records.close()


def test_the_monitor_only_listens_tells_of_silence_and_reconnects(monkeypatch):
    monkeypatch.setattr(listener, "_SILENT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        records = listener.listen(f"socket://127.0.0.1:{server.getsockname()[1]}", for_s=30)
        for _ in range(2):
            assert next(records)["event"] == "connected"
            with server.accept()[0] as board:
                assert next(records)["event"] == "silent"
                board.sendall(b"event 0 50 1 7\r\n")
                assert next(records) == {"t": 1.0, "event": "rsc", "code": "270"}
                with pytest.raises(BlockingIOError):
                    board.recv(1, socket.MSG_DONTWAIT)
            assert next(records)["event"] == "disconnected"
        records.close()
