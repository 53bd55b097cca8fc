"""The commands, one after another against one `ssb virtual-board`, as a user runs them."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from ssb_tools import ROOT
from ssb_tools.bench import board_recording
from ssb_tools.board import listener
from ssb_tools.board.repl import Repl
from tests.boards.rig import BIN, STARVE_WATCHDOG, first, mpremote

RECORDING = ROOT / "tests" / "formats" / "recording-1.ssbrec"
JOURNAL = ROOT / "tests" / "formats" / "journal-1.ssbj"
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


@pytest.mark.long
def test_from_an_empty_board_to_a_journey(ssb, command, device, tmp_path):
    on_board = ("--runtime", "board", "--device", device)
    refused = command("run", DEMO, *on_board)
    assert (refused.returncode, "run `ssb deploy` first" in refused.stderr) == (2, True)

    (settings := tmp_path / "mine.json").write_text('{"format": 1, "train_max_speed_kmh": 90}')
    with started("deploy", "--device", device) as killed:
        time.sleep(1.5)
        killed.kill()
    (deployed,) = command("deploy", "--device", device, "--settings", settings, "--json").records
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
    assert events == command("run", DEMO, "--json").records[:-1]
    assert end["worst_cycle_us"] > 0
    assert first(device, "reset")["cause"] == "soft"  # the unit is back

    recorded = command(
        "record", tmp_path / "desk.ssbrec", "--device", device, "--seconds", 1, "--json"
    ).records
    replayed = command("replay", tmp_path / "desk.ssbrec", "--compare", "--json")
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
    starts = [
        event["cause"]
        for event in command("journal", "--device", device, "--json").records
        if event["event"] == "reset"
    ]
    assert starts == ["hard", "soft", "recording", "soft", "soft", "watchdog"]
    assert STARVE_WATCHDOG in (ROOT / "docs" / "boards.md").read_text()


@pytest.mark.parametrize(
    "words",
    [("deploy",), ("monitor",), ("journal",), ("settings", "show"), ("run", DEMO, "--runtime", "board")],
)
def test_a_closed_port_gives_one_message(command, words):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = command(*words, "--device", f"socket://127.0.0.1:{unused.getsockname()[1]}")
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert "ssb virtual-board" in result.stderr


def test_bad_settings_are_refused_before_a_board_is_looked_for(command, tmp_path):
    (settings := tmp_path / "mine.json").write_text('{"format": 1, "train_length_m": 5}')
    result = command("deploy", "--settings", settings, "--device", tmp_path / "none")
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


@pytest.mark.parametrize("failure", ["raise OSError(5)", "raise KeyboardInterrupt"])
def test_a_recording_that_never_starts_leaves_the_old_one(
    virtual, command, stub_firmware, tmp_path, monkeypatch, failure
):
    command("deploy", "--device", virtual.device)
    monkeypatch.setattr(board_recording, "CODE", failure)
    (old := tmp_path / "old" / "desk.ssbrec").parent.mkdir()
    old.write_bytes(RECORDING.read_bytes())
    assert command("record", old, "--device", virtual.device).returncode == 2
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], RECORDING.read_bytes())


def test_a_journal_is_saved_shown_and_reported(virtual, command, tmp_path):
    empty = command("journal", "--device", virtual.device, "--save", saved := tmp_path / "saved.ssbj")
    assert (empty.returncode, saved.exists()) == (0, False)
    assert "is empty" in empty.stdout and "A loss of power empties it" in empty.stdout

    with closing(Repl(virtual.device)) as repl:
        repl.run(f"import machine; machine.mem_backup()[:] = {JOURNAL.read_bytes()}")
    shown = command(
        "journal", "--device", virtual.device, "--save", saved, "--report", tmp_path / "page.html"
    )
    why = "at 819 m and 100 km/h. Emergency brake: too fast for the signal"
    assert why in shown.stdout and why in (tmp_path / "page.html").read_text()
    assert saved.read_bytes() == JOURNAL.read_bytes()
    assert command("journal", saved).stdout == shown.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((RECORDING,), "not a journal"),
        ((JOURNAL, "--report", JOURNAL), "is an input"),
        (("--report", JOURNAL, "--device", "socket://127.0.0.1:0"), "would be overwritten"),
        ((JOURNAL, "--device", "auto"), "not both"),
    ],
)
def test_a_journal_that_cannot_be_shown(command, arguments, cause):
    refused = command("journal", *arguments)
    assert (refused.returncode, refused.stdout, cause in refused.stderr) == (2, "", True)


# Some libraries come first: on such a system they take other branches, which cannot run here.
WITHOUT_UNIX = """
import os, pkgutil, select, signal, socket, sys
import filelock, mpremote.transport_serial, platformdirs, serial.tools.list_ports
for name in ("termios", "tty", "pty", "fcntl", "pwd", "grp", "resource"):
    sys.modules[name] = None
for owner, names in (
    (os, "fork forkpty openpty pread pwrite setsid killpg getpgid getuid geteuid mkfifo uname O_NONBLOCK"),
    (os, "sched_getaffinity register_at_fork ttyname"),
    (select, "poll epoll"),
    (signal, "SIGKILL SIGHUP SIGPIPE SIGALRM SIGCHLD alarm"),
    (socket, "AF_UNIX TCP_QUICKACK"),
):
    for name in names.split():
        delattr(owner, name)
import ssb_tools.board, ssb_tools.bench.board_recording, ssb_tools.report.journal, ssb_tools.runtime.on_board
for module in pkgutil.iter_modules(ssb_tools.board.__path__, "ssb_tools.board."):
    __import__(module.name)
from ssb_tools.cli.app import main
main()
"""


def test_the_board_commands_work_on_a_system_that_lacks_the_unix_calls(virtual):
    arguments = ["settings", "set", "rsc=true", "--device", virtual.device]
    done = subprocess.run([sys.executable, "-c", WITHOUT_UNIX, *arguments], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "rsc: false becomes true\n")
