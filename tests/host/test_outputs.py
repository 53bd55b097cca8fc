"""No command destroys a file, leaves anything behind, or lets a name drive the terminal."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ssb_tools import cache

SSB = str(Path(sys.executable).with_name("ssb"))
SHORT = "[run]\nuntil_s = 3\n"
ENDLESS = "[run]\nuntil_s = 600000\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.toml", "b.toml"):
        Path(name).write_text(SHORT)
    return tmp_path


def eventually(condition):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.toml", SHORT, "a scenario"),
        ("A.TOML", "not even TOML", "a scenario"),
        ("line.scenario", SHORT, "a scenario"),
        ("line.csv", "at_m\n5\n", "a table"),
        ("old.rec", "SSB recording 1\n", "a recording"),
        ("track.wav", "RIFF....", "a sound file"),
    ],
)
def test_a_file_of_the_users_is_never_an_output(ssb, folder, name, content, kind):
    Path(name).write_text(content)
    result = ssb("run", "--junit", name, "b.toml")
    assert (result.returncode, Path(name).read_text()) == (2, content)
    assert f"{name}: is {kind}" in result.stderr


def test_an_input_is_known_under_another_name(ssb, folder):
    os.link("a.toml", "results.xml")
    assert "is an input" in ssb("run", "a.toml", "--junit", "results.xml").stderr


def test_an_earlier_output_is_replaced_and_keeps_its_permissions(ssb, folder):
    for _ in range(2):
        assert ssb("run", "a.toml", "--junit", "out.xml", "--record", "out.ssbrec").returncode == 0
        mode = Path("out.xml").stat().st_mode & 0o777
        Path("out.xml").chmod(0o600)
    assert (mode, sorted(os.listdir())) == (0o600, ["a.toml", "b.toml", "out.ssbrec", "out.xml"])


def test_a_run_that_never_starts_leaves_the_old_recording_alone(ssb, folder, monkeypatch):
    Path("old.ssbrec").write_text("SSB recording 1\nprecious")
    monkeypatch.setenv("SSB_MICROPYTHON", "no-such-program")
    assert ssb("run", "a.toml", "--record", "old.ssbrec").returncode == 2
    assert Path("old.ssbrec").read_text().endswith("precious")
    assert sorted(os.listdir()) == ["a.toml", "b.toml", "old.ssbrec"]


def test_a_run_that_is_stopped_keeps_both_recordings(folder):
    Path("a.toml").write_text(ENDLESS)
    Path("old.ssbrec").write_text("SSB recording 1\nprecious")
    with subprocess.Popen([SSB, "run", "a.toml", "--record", "old.ssbrec"], stdout=subprocess.DEVNULL) as run:
        partial = Path("old.partial.ssbrec")
        eventually(lambda: partial.exists() and partial.stat().st_size > 20_000)
        run.terminate()
    assert Path("old.ssbrec").read_text().endswith("precious")
    assert partial.read_bytes().startswith(b"SSB recording")


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("run a.toml --runtime cpython --report {}", "out"),
        ("run a.toml --runtime cpython --record {}", "out"),
        ("run a.toml --runtime cpython --vcd {}", "out"),
        ("run a.toml --runtime cpython --junit {}", "out"),
        ("rsc synth {} 270", "out.wav"),
    ],
)
def test_a_write_that_fails_names_the_file_and_keeps_the_old_one(folder, line, output):
    Path(output).write_text("old")
    result = subprocess.run(
        [SSB, *line.format(output).split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (2, f"error: {output}: File too large\n")
    assert Path(output).read_text() == "old"


def test_a_full_disk_under_standard_output_is_named(folder):
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [SSB, "run", "a.toml", "--json"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (result.returncode, result.stderr) == (2, "error: standard output: No space left on device\n")


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_a_closed_pipe_still_gives_the_report_and_the_verdict(folder, form):
    Path("a.toml").write_text(SHORT + '[[expect]]\nevent = "brake"\n')
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run(
        [SSB, "run", "a.toml", "--report", "a.html", *form], stdout=writing, stderr=writing
    )
    os.close(writing)
    assert result.returncode == 1
    assert "</html>" in Path("a.html").read_text()


def marked(mark):
    """The processes that have `mark` in their environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [int(path.parent.name)] * (mark in path.read_bytes())
        except OSError:
            continue
    return found


@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_a_kill_leaves_no_hang_process_or_folder(folder, victim):
    for name in ("a.toml", "b.toml"):
        Path(name).write_text(ENDLESS)
    (scratch := folder / "tmp").mkdir()
    mark = f"TMPDIR={scratch}".encode()
    command = [SSB, "run", "a.toml", "b.toml", "--jobs", "2"]
    run = subprocess.Popen(
        command, env=os.environ | {"TMPDIR": str(scratch)}, stderr=subprocess.PIPE, text=True
    )
    eventually(lambda: len(marked(mark)) >= 6)  # with the janitor, two workers and two interpreters
    workers = [pid for pid in marked(mark) if b"--jobs" in Path(f"/proc/{pid}/cmdline").read_bytes()]
    os.kill(run.pid if victim == "parent" else min(set(workers) - {run.pid}), signal.SIGKILL)
    said = run.communicate(timeout=200)[1]
    eventually(lambda: not marked(mark))
    assert list(scratch.iterdir()) == []
    assert victim == "parent" or (run.returncode, "worker process was killed" in said) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "{}"],
        ["run", "{}", "b.toml"],
        ["run", "x{}"],
        ["replay", "{}"],
        ["sms", "{}"],
        ["replay", "a", "{}"],
    ],
)
def test_control_characters_in_a_name_never_reach_the_terminal(ssb, folder, arguments):
    name = "\x1b]0;title\x07\x9b2J.toml"
    Path(name).write_text('title = "\\u001b[2J"\n' + SHORT + '[[fault]]\n[[expect]]\nevent = "end"\n')
    result = ssb(*(argument.format(name) for argument in arguments))
    assert "2J" in result.stdout + result.stderr
    assert not set("\x1b\x07\x9b") & set(result.stdout + result.stderr)


@pytest.mark.parametrize(
    ("damage", "installs"),
    [
        (lambda program: None, 1),
        (lambda program: os.utime(program, (0, 0)), 1),  # as a copy of the cache would
        (lambda program: program.unlink(), 2),
        (lambda program: program.write_text(""), 2),
        (lambda program: (program.write_text("wrong"), os.utime(program, (0, 0))), 2),
        (lambda program: program.chmod(0o644), 2),
        (lambda program: [path.write_text("") for path in program.parent.iterdir()], 2),
    ],
)
def test_a_damaged_cache_is_fetched_again(tmp_path, monkeypatch, damage, installs):
    monkeypatch.setenv("SSB_CACHE", str(tmp_path))
    done = []

    def install(folder):
        (folder / "program").write_text("sound")
        (folder / "program").chmod(0o755)
        done.append(folder)

    damage(cache.cached("tool", install) / "program")
    assert ((cache.cached("tool", install) / "program").read_text(), len(done)) == ("sound", installs)
