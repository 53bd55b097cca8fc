"""`ssb rsc decode` and `ssb rsc synth` as a user runs them."""

import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from ssb_tools.cli.app import app
from ssb_tools.errors import UserError
from ssb_tools.report import recording as page
from tests.airgap.rsc_rig import SOURCE_HZ, Wave, current, waves
from tests.browser import Page


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command in this process, which saves its start-up."""
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, ["rsc", *line.split()], catch_exceptions=False)


def written(run, line):
    assert run(f"synth a.wav {line}").exit_code == 0
    samples, rate_hz = soundfile.read("a.wav")
    return 40 * samples, np.arange(len(samples)) / rate_hz


def alike(found, expected):
    """To the file's 16 bits, but for a sample here and there that lies on an edge."""
    return np.mean(np.abs(found - expected) > 0.002) < 0.001


@pytest.mark.req("V4.033")
def test_synth_writes_a_sequence_of_codes(run):
    amps, t = written(run, "AC:1 270**:2 INFILL 75:1 --seconds 3")
    stretches = [t < 1, t < 3, t < 6, t < 7]
    expected = [0 * t, Wave(50, 5, 270)(t) + Wave(178, 3, 120)(t), Wave(178, 3, 420)(t), Wave(50, 5, 75)(t)]
    assert len(t) == 7 * 8000 and alike(amps, np.select(stretches, expected))


def test_synth_sets_every_parameter(run):
    base = "--base-hz 82 --current 7 --cpm 190 --duty 40 --depth 70 --inversion --phase 90 --keying-phase 36"
    added = "--added-hz 179 --added-current 2 --added-cpm 80 --added-duty 60 --added-depth 90"
    amps, t = written(
        run, f"180*:3 {base} {added} --tone 150:1 --tone 30:2:100 --sample-rate 11025 --full-scale 20"
    )
    some = [
        Wave(82, 7, 190, 40, 70, True, 0.25, 0.1),
        Wave(179, 2, 80, 60, 90),
        Wave(150, 1),
        Wave(30, 2, 100),
    ]
    assert len(t) == 3 * 11025 and alike(amps / 2, sum(wave(t) for wave in some))


def test_synth_makes_gaps_and_two_captors(run):
    amps, t = written(
        run, "120*:6 --gap 1:.5 --base-gap 2:1 --added-gap 4:1 --common-mode 60:4 --right-gain .5"
    )
    both = (t < 1) | (t >= 1.5)
    track = both * (Wave(50, 5, 120)(t) * (t // 1 != 2) + Wave(178, 3, 75)(t) * (t // 1 != 4))
    assert alike(amps[:, 0], Wave(60, 4)(t) + track) and alike(amps[:, 1], (Wave(60, 4)(t) - track) / 2)


def test_synths_noise_has_its_level_and_follows_the_seed(run):
    amps, _ = written(run, "AC --noise 2")
    assert (amps.std(), np.abs(amps).max()) == pytest.approx((2, 2 * 3**0.5), rel=0.01)
    assert (written(run, "AC --noise 2")[0] == amps).all()
    assert (written(run, "AC --noise 2 --seed 1")[0] != amps).any()
    amps, _ = written(run, "AC:50 --impulses 10:4")
    assert np.count_nonzero(np.abs(np.diff(amps)) > 8) == pytest.approx(200, rel=0.2)


def test_synth_warns_of_clipping(run):
    assert "clipped, since its peak of 42.4 A" in run("synth a.wav 75:1 --current 30").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("synth a.wav 90", "'90' is not a code; the codes are AC, 75"),
        ("synth 270 a.wav", "its name must end in .wav"),
        ("synth a.wav 270:x", "takes SECONDS"),
        ("synth a.wav 270:0", "must last from 1 ms to 24 hours"),
        ("synth a.wav 270 --gap 1", "--gap takes AT:SECONDS"),
        ("synth a.wav 270 --real-track 6:3", "--real-track takes 1 s or more"),
        ("synth a.wav 270 --tone 9000:1", "--tone takes HZ:AMPS"),
        ("synth a.wav 270:86400 --sample-rate 48000", "would pass the 4 GB"),
        ("synth no/a.wav 270", "the folder no does not exist"),
        ("decode a.wav", "a.wav: no such file"),
        ("decode .", "is a folder"),
        ("decode a.wav --report a.wav", "is an input"),
        ("decode a.wav --full-scale 0", "must be above 0"),
        ("decode a.wav --full-scale nan", "must be above 0"),
        ("decode a.wav --set rsc_gap_ms=9999", "--set: .*rsc_gap_ms"),
    ],
)
def test_bad_usage_names_the_cause_and_writes_nothing(run, tmp_path, line, message):
    with pytest.raises(UserError, match=message):
        run(line)
    assert not list(tmp_path.iterdir())


def test_an_unreadable_file_exits_2_with_one_message(ssb, tmp_path):
    result = ssb("rsc", "decode", "a.wav", "--json", cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr) == (2, "", "error: a.wav: no such file\n")


def test_decode_says_what_it_measured_and_which_window_failed(run):
    run("synth a.wav 180*:9 AC:6 --added-duty 80")
    lines = [line.strip() for line in run("decode a.wav").stdout.splitlines()]
    assert [line.partition(" s ")[2][:3] for line in lines if " s " in line] == [
        "No ",
        "to ",
        "Cod",
        "Err",
        "No ",
        "End",
    ]
    figures = re.fullmatch(r"50 Hz carrier: (.*) A, (.*) Hz, (.*) cpm, (.*) % duty, (.*) % depth", lines[3])
    assert list(map(float, figures.groups())) == pytest.approx([5, 50, 180, 50, 100], rel=0.015)
    assert lines[1].endswith("refused: the duty cycle is outside its window (33 to 68 must be accepted)")


def refusals(run, *stretches):
    """Each line of refusal: its start, its end, its figures and its reason."""
    soundfile.write("a.wav", current(*stretches) / 40, SOURCE_HZ)
    found = re.findall(r"(\S+) s to (\S+) s: (.*); (.*)", run("decode a.wav --report a.html").stdout)
    return [(float(start), float(end), figures, reason) for start, end, figures, reason in found]


def test_each_refusal_has_its_own_times_reason_and_measurements(run):
    weak, long, short = refusals(
        run,
        (4, [Wave(50, 5, 180)]),
        (5, [Wave(50, 1.1, 180)]),
        (5, [Wave(50, 5, 180, duty=80)]),
        (5, [Wave(50, 5, 180, duty=20)]),
    )
    for (start_s, end_s, *_), from_s in zip((weak, long, short), (4, 9, 14), strict=True):
        assert from_s < start_s < from_s + 1.5 and end_s == pytest.approx(from_s + 5, abs=0.4)
    assert re.match(r"50 Hz carrier: 1\.1\d? A", weak[2]) and "current is too low" in weak[3]
    for (*_, figures, reason), duty in ((long, 80), (short, 20)):
        assert (
            float(re.search(r"(\S+) % duty", figures)[1]) == pytest.approx(duty, abs=1) and "duty" in reason
        )
    assert f"From {weak[0]:.2f} to {weak[1]:.2f} s. {weak[2]}" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("seconds", "some", "reason"),
    [
        (5, [Wave(50, 5)], "not keyed"),
        (5, [Wave(50, 0.55, 120)], "current is too low"),
        (5, [Wave(83.3, 10, 270), Wave(50, 2, 75)], "other base carrier is keyed too"),
        (1.5, [Wave(50, 5, 270)], "too brief"),
    ],
)
def test_a_carrier_that_gives_no_code_has_one_line(run, seconds, some, reason):
    assert [reason in line[3] for line in refusals(run, (seconds, some))] == [True]


def test_changes_of_code_and_a_strong_carriers_splatter_are_no_refusals(run):
    assert refusals(run, (5, waves("270*", 50, 18, 1.7)), (5, waves("75", 83.3, 20)), (3, [])) == []


@pytest.mark.req("UC7.41")
def test_synth_makes_a_real_track(run):
    amps, t = written(run, "270:16 --real-track 4 --sample-rate 2000")
    peaks = [
        np.abs(amps[(t > from_s) & (t < to_s)]).max() for from_s, to_s in ((4, 4.05), (4.3, 5), (7.3, 8))
    ]
    assert peaks[0] < 2.5 < 6 < peaks[1] < peaks[2]  # the joint, the least current, the feed
    assert re.findall(r"(?:Code|No code) \S+", run("decode a.wav").stdout) == ["No code in", "Code 270"]


def test_json_has_only_codes_unless_measurements_are_asked_for(ssb, run):
    run("synth a.wav 75:4 --right-gain .5")
    result = ssb("rsc", "decode", "a.wav", "--json", "--report", "a.html")
    assert [(event["event"], event["code"]) for event in result.records] == [("rsc", "75")]
    assert "Squilibrio" in result.stderr and Path("a.html").exists()
    kinds = [event["event"] for event in ssb("rsc", "decode", "a.wav", "--json", "--measurements").records]
    assert [kinds.count(kind) for kind in ("rsc", "error", "carrier")] == [1, 1, 3 * 200]


@pytest.mark.req("V4.001")
def test_decode_takes_a_firmware_setting(run):
    run("synth a.wav 120:4")
    assert "Code 120" in run("decode a.wav --set rsc_base_carrier=50").stdout
    assert "Code 120" not in run("decode a.wav --set rsc_base_carrier=83.3").stdout


@pytest.mark.parametrize("command", ["rsc decode", "rsc synth", "conformance"])
def test_help_has_an_example(command):
    assert f"Example: ssb {command} " in CliRunner().invoke(app, [*command.split(), "--help"]).stdout


@pytest.mark.long
def test_the_report_in_chromium(run, tool, tmp_path):
    name = "<img\tsrc=x\tid=injected>&amp;.wav"
    run("synth a.wav 270*:8 --added-duty 80")
    Path("a.wav").rename(name)
    assert CliRunner().invoke(app, ["rsc", "decode", name, "--report", "a.html"]).exit_code == 0
    shown = Page(tool("chromium"), tmp_path / "a.html")
    axes = {"Envelope, A", "Current, A", "Frequency, Hz", "Rate, cpm", "Duty, %", "Depth, %"}
    assert {"50 Hz carrier", "178 Hz carrier", "270", "Codes in 8.0 s: 270.", *axes} <= set(shown.texts)
    assert "83.3 Hz carrier" not in shown.texts
    assert any("refused: the duty cycle is outside its window" in text for text in shown.texts)
    assert len([line for line in shown.of_class("js-line") if len(line["d"]) > 200]) == 2
    assert sum("fill: rgb(198, 40, 40)" in point.get("style", "") for point in shown.of_class("point")) > 200
    assert f"Track current in {name}" in shown.texts
    assert [found[key] for _, found in shown.elements for key in ("src", "href") if key in found] == [
        "data:,"
    ]


@pytest.mark.parametrize("code", ["AC:0.01", "AC:5"])
def test_a_report_of_nothing_says_so(run, code):
    run(f"synth a.wav {code}")
    assert run("decode a.wav --report a.html").exit_code == 0
    assert "No carrier has a current that lasts" in Path("a.html").read_text("utf-8")


def test_a_long_trace_is_thinned_but_keeps_its_peaks_and_refusals():
    trace = page.Trace()
    events = (
        {"t": n, "event": "carrier", "carrier_hz": hz, "envelope_a": 9 if n == 777 else 1, "current_a": 1}
        | {"failed": "duty" if n == 12_345 else None}
        for n in range(20_001)
        for hz in (50, 178)
    )
    assert sum(1 for _ in trace.watch(events)) == 40_002
    for points in trace.points.values():
        assert [point.event["t"] for point in points] == list(range(0, 20_001, 8))
        assert [(one.event["t"], one.low_a) for one in points if one.high_a == 9] == [(776, 1)]
        assert [one.event["t"] for one in points if one.event["failed"]] == [12_344]


@pytest.mark.parametrize(
    ("line", "bar"),
    [
        ("rsc decode long.wav --report out.html", b"Decoding"),
        ("rsc synth out.wav 270:86400", b"Writing"),
        ("conformance --jobs 2 --report out.md", b"Testing"),
    ],
)
def test_long_work_shows_progress_and_ctrl_c_leaves_no_process_or_file(tmp_path, line, bar):
    soundfile.write(tmp_path / "long.wav", np.zeros(10), 1000)
    os.truncate(tmp_path / "long.wav", 2000 * 3600 * 20)
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("ssb"), *line.split()],
        cwd=tmp_path,
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
    )
    os.close(theirs)
    shown = b""
    while shown.count(bar) < 5:
        shown += os.read(ours, 4096)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while more := terminal.read(4096):
            shown += more
    assert process.wait() == 130 and b"Traceback" not in shown
    states = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True).stdout
    assert not [
        row for row in map(str.split, states.splitlines()) if row[0] == str(process.pid) and "Z" not in row[1]
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["long.wav"]
