"""`ssb run` as a lab's regression suite, and what all commands share."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer
from vcd.reader import TokenKind, tokenize

from ssb_tools.bench import scenario
from ssb_tools.bench.expectations import check
from ssb_tools.cli.app import app
from tests.journeys.support import of

TRIP = (
    '[run]\nuntil_s = 2\n[ssb]\ndirection = "normal"\n[[pi]]\nat_m = 20\ntip = "protezione"\naspect = "R"\n'
)
BRAKED = '[[expect]]\nevent = "brake"\ncause = "train_trip"\n'
EVENTS = [
    {"t": t, "m": 10 * t, "kmh": 36, "event": "rsc", "code": code}
    for t, code in ((1, "75"), (2, "AC"), (3, "75"))
]


@pytest.fixture
def suite(tmp_path):
    (tmp_path / "good.toml").write_text(TRIP + BRAKED)
    (tmp_path / "bad <&>.toml").write_text(TRIP + BRAKED + "never = true\n")
    return tmp_path


@pytest.mark.parametrize(
    ("keys", "miss"),
    [
        ("code = 75", None),
        ("code = 270", "it never came"),
        ("code = 75\ntimes = 2", None),
        ("code = 75\ntimes = 1", "it came 2 times"),
        ('code = "ac"\nby_m = 20', None),
        ('code = "ac"\nby_m = 19', "it came only at 20 m, 2.00 s"),
        ('code = "ac"\nafter_s = 2.1', "it came only at 20 m, 2.00 s"),
        ("code = 75\nnever = true\nafter_m = 11\nby_s = 2.9", None),
        ("code = 75\nnever = true\nafter_m = 11", "it came at 30 m, 3.00 s: Code 75 in the rails"),
        ("kmh = [30, 40]", None),
        ("kmh = [0, 35]", "it never came"),
    ],
)
def test_an_expectation(keys, miss):
    assert check(scenario.parse(f'[[expect]]\nevent = "rsc"\n{keys}').expect[0], EVENTS).miss == miss


def test_a_braked_train_is_a_run_that_worked(ssb, suite):
    result = ssb("run", suite / "good.toml", "--json")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.records[-1] | {"m": 0} == {
        **{"t": 2, "event": "end", "m": 0, "kmh": 100},
        **{"cycles": 100, "runtime": "micropython"},
    }


def test_a_miss_exits_1_and_is_a_junit_failure(ssb, suite):
    result = ssb("run", suite, "--junit", suite / "out.xml")
    assert result.returncode == 1 and "1 passed, 1 failed" in result.stdout
    cases = ElementTree.parse(suite / "out.xml").findall("testsuite[@tests='2'][@failures='1']/testcase")
    assert {Path(case.get("name")).name: len(case) for case in cases} == {"bad <&>.toml": 1, "good.toml": 0}
    assert "Train Trip" in cases[0].find("failure").get("message")


def test_with_several_files_each_event_names_its_own(ssb, suite):
    result = ssb("run", *sorted(suite.iterdir()), "--json", "--runtime", "cpython")
    assert [(Path(e["file"]).stem, e["ok"]) for e in of(result.records, "expect")] == [
        ("bad <&>", False),
        ("good", True),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.toml"], "absent.toml: No such file"),
        (["good.toml", "--report", "good.toml"], "good.toml: is an input"),
        (["good.toml", "--report", "x", "--record", "x"], "x: is named for two outputs"),
        (["good.toml", "--record", "no/x"], "the folder no does not exist"),
        ([".", "--report", "x"], "one scenario at a time"),
    ],
)
def test_bad_usage_exits_2_with_one_message_and_harms_no_file(ssb, suite, arguments, message):
    before = {path: path.read_bytes() for path in suite.iterdir()}
    result = ssb("run", *arguments, cwd=suite)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert {path: path.read_bytes() for path in suite.iterdir()} == before


def test_the_vcd_shows_the_brake_at_its_event(ssb, suite):
    events = ssb("run", suite / "good.toml", "--vcd", suite / "pins.vcd", "--json").records
    changes, now_ms = [], 0
    with open(suite / "pins.vcd", "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR and token.var.reference == "brake_release":
                wire = token.var.id_code
            elif token.kind is TokenKind.CHANGE_TIME:
                now_ms = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR and token.scalar_change.id_code == wire:
                changes.append((now_ms, token.scalar_change.value))
    assert changes[-2:] == [(20, "1"), (round(1000 * of(events, "brake")[0]["t"]), "0")]


def test_examples_are_copied_but_never_over_a_users_file(ssb, tmp_path):
    (tmp_path / "demo.toml").write_text("# mine")
    result = ssb("examples", tmp_path)
    assert (tmp_path / "demo.toml").read_text() == "# mine" and "stays as it is" in result.stderr
    assert scenario.load(tmp_path / "infill.toml").title in result.stdout


def test_every_command_has_an_example():
    def leaves(command, words):
        for name, inner in getattr(command, "commands", {}).items():
            yield from leaves(inner, f"{words} {name}")
        if not hasattr(command, "commands"):
            yield words, f"{command.help} {command.epilog}"

    commands = dict(leaves(typer.main.get_command(app), "ssb"))
    assert len(commands) > 15
    assert [words for words, text in commands.items() if "Example" not in text or words not in text] == []


def processes_in(session):
    listing = subprocess.run(["ps", "-A", "-o", "sid=,stat=,args="], capture_output=True, text=True).stdout
    rows = (line.split(None, 2) for line in listing.splitlines())
    return [args for sid, state, args in rows if sid == str(session) and state[0] != "Z"]


@pytest.mark.skipif(sys.platform != "linux", reason="it lists processes as Linux does")
@pytest.mark.parametrize("whole_group", [True, False])
def test_ctrl_c_leaves_no_process_and_no_file(tmp_path, whole_group):
    for name in ("a", "b"):
        (tmp_path / f"{name}.toml").write_text("[run]\nuntil_s = 100000")
    (tmp_path / "tmp").mkdir()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("ssb"), "run", tmp_path, "--jobs", "2"],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        start_new_session=True,
    )

    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition(processes_in(process.pid)):
            assert time.monotonic() < deadline, processes_in(process.pid)
            time.sleep(0.1)

    try:
        wait_until(lambda running: sum("heapsize" in line for line in running) == 2)
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=120)[1]
        wait_until(lambda running: not running)
    finally:
        if processes_in(process.pid):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130 and list((tmp_path / "tmp").iterdir()) == []
