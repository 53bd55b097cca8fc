"""The Python API, as its page in the manual shows it."""

import re
import subprocess
import sys

import pytest

import ssb_tools
from ssb_tools import ROOT, UserError

PAGE = (ROOT / "docs" / "api.md").read_text("utf-8")
CRUISING = {"train": {"speed_kmh": 50}, "run": {"until_s": 6}}


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_manuals_examples_run_beside_a_users_own_boards_module(tmp_path):
    (tmp_path / "boards.py").write_text("MINE = True")
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    said = python(code + "import boards, ssb_tools.cli.app; assert boards.MINE", tmp_path)
    assert "Braked at 60 km/h, for vital_error" in said


@pytest.mark.parametrize("name", ssb_tools.__all__)
def test_each_name_is_there_and_in_the_manual(name):
    assert callable(getattr(ssb_tools, name))
    assert re.search(rf"[`.]{name}\b", PAGE)


def test_a_missed_expectation_fails_the_result():
    result = ssb_tools.run(CRUISING | {"expect": [{"event": "brake"}, {"event": "end"}]})
    assert not result.passed
    assert [outcome.miss for outcome in result.outcomes] == ["it never came", None]


def test_what_was_done_on_the_way_runs_again_to_the_same_events(tmp_path):
    with ssb_tools.start(CRUISING, record=tmp_path / "drive.ssbrec", any_fault=True) as journey:
        journey.press("rsc_on")
        journey.run_for(1)
        journey.inject("late_cycle", for_s=0.1)
        journey.run_for(1)
        journey.press("rearm")
        journey.inject("exception", stage="report", for_s=0.02)
        journey.run_until(lambda _: journey.finished)
    assert {"cab", "brake", "ignored", "exception"} <= {event["event"] for event in journey.told}
    assert ssb_tools.run(journey.scenario).events == journey.told
    assert ssb_tools.replay(tmp_path / "drive.ssbrec").same


def test_after_a_late_cycle_the_train_and_the_rails_have_gone_on():
    with ssb_tools.start(CRUISING) as journey:
        journey.run_for(1)
        journey.inject("late_cycle", for_s=0.02)
        journey.step()
        before = journey.state
        journey.step()
        assert journey.state.t - before.t == pytest.approx(0.045)
        assert journey.state.m - before.m == pytest.approx(0.045 * 50 / 3.6)
        assert len(journey.inputs.samples) == 45 * 4


def test_a_cut_recording_is_not_the_same(tmp_path):
    path = tmp_path / "cut.ssbrec"
    ssb_tools.run(CRUISING, record=path)
    path.write_bytes(path.read_bytes()[:-500])
    again = ssb_tools.replay(path)
    assert not again.same
    assert "cut short" in again.cut


def test_the_code_in_a_sound_file(tmp_path):
    command = [sys.executable, "-c", "from ssb_tools.cli.app import main; main()"]
    subprocess.run([*command, "rsc", "synth", tmp_path / "a.wav", "180:6"], check=True)
    assert [event["code"] for event in ssb_tools.decode_current(tmp_path / "a.wav").events] == ["180"]


def test_a_condition_that_never_holds_times_out():
    with ssb_tools.start(CRUISING) as journey, pytest.raises(TimeoutError, match="not met in 1 s"):
        journey.run_until(lambda state: state.kmh > 200, within_s=1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda journey: journey.press("horn"), "horn"),
        (lambda journey: journey.act("drive"), "needs speed_kmh"),
        (lambda journey: journey.inject("exception"), "any_fault=True"),
        (lambda _: ssb_tools.load("missing.toml"), "No such file"),
        (lambda _: ssb_tools.replay("missing.ssbrec"), "No such file"),
        (lambda _: ssb_tools.example("nothing"), "demo"),
        (lambda _: ssb_tools.run(CRUISING, "z80"), "not a runtime"),
        (lambda _: ssb_tools.encode_telegram("ssc", dect_m=-1), "dect_m"),
        (lambda _: ssb_tools.decode_telegram("tag", "00"), "kind of balise"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with ssb_tools.start(CRUISING) as journey, pytest.raises(UserError, match=cause):
        call(journey)
