"""Record and replay."""

import io
import lzma
import re
from pathlib import Path

import pytest

from ssb_tools.bench.frames import InputFrame
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.recording import Frame, Recorder, Recording, Seen, Start
from ssb_tools.bench.replay import Replay
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.errors import UserError
from tests.journeys.support import of, without_runtime

FORMAT_1 = Path(__file__).parents[1] / "formats" / "recording-1.ssbrec"
SCENARIO = {
    "run": {"until_s": 14},
    "ssb": {"direction": "normal", "rsc": True},
    "pi": [{"at_m": 30, "tip": "avviso", "aspect": "G", "dect_m": 700}],
    "rsc": [{"code": "75"}],
    "action": [{"at_s": 1, "do": "reverse"}],
    "fault": [{"at_s": 11, "kind": "reset"}],
}


@pytest.fixture(scope="module")
def recorded():
    file = io.BytesIO()
    with UnitUnderTest() as unit:
        events = list(Journey(build(SCENARIO), unit, Recorder(file, {"source": "bench"})).events())
    return file.getvalue(), events


def replay(data, runtime="micropython"):
    recording = Recording(io.BytesIO(data), "a.ssbrec")
    with UnitUnderTest(runtime) as unit:
        again = Replay(recording, unit)
        return list(again.events()), again.first_difference(), recording.cut


def test_a_replay_gives_the_same_events(recorded, runtime):
    data, events = recorded
    again, difference, cut = replay(data, runtime)
    assert (without_runtime(again), difference, cut) == (without_runtime(events), None, None)
    assert all(of(events, kind) for kind in ("pi", "rsc", "brake", "sms", "reset", "ignored"))


@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_a_cut_or_damaged_file_is_read_up_to_there(recorded, damage):
    data, events = recorded
    half = len(data) // 2
    rest = b"" if damage == "cut" else bytes([data[half] ^ 1]) + data[half + 1 :]
    again, difference, cut = replay(data[:half] + rest)
    assert 5 < again[-1]["t"] < 8 and cut and difference is None
    assert again[:-1] == [event for event in events if event["t"] <= again[-1]["t"]]


@pytest.mark.parametrize(
    ("made", "damage"),
    [("today", "flipped"), ("today", "cut between chunks"), ("by the release", "cut between chunks")],
)
def test_a_comparison_fails_on_a_recording_that_is_not_whole(ssb, tmp_path, recorded, made, damage):
    data = recorded[0] if made == "today" else FORMAT_1.read_bytes()
    at = len(data) // 9
    if damage == "cut between chunks":
        at = re.compile(b"F..\0\0.{8}\1", re.DOTALL).search(data, at).start()
    (tmp_path / "a").write_bytes(data[:at] + (bytes([data[at] ^ 1]) + data[at + 1 :]) * (damage == "flipped"))
    result = ssb("replay", tmp_path / "a", "--compare")
    assert result.returncode == 1 and "is not whole" in result.stderr
    assert ("damaged" if damage == "flipped" else "cut short") in result.stderr


def test_a_comparison_fails_when_the_firmware_does_otherwise(ssb, tmp_path):
    """The recording's unit is given a weaker brake than its events were made with."""

    class Tampering(Recorder):
        def start(self, service, config):
            super().start(service, config | {"settings": config["settings"].replace(": 105", ": 60")})

    with open(tmp_path / "a", "wb") as file, UnitUnderTest() as unit:
        list(Journey(build(SCENARIO | {"run": {"until_s": 5}}), unit, Tampering(file, {})).events())
    result = ssb("replay", tmp_path / "a", "--compare")
    assert result.returncode == 1 and "recorded: at" in result.stderr and "replayed: at" in result.stderr


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a recording"),
        (b"[run]\n", "not a recording"),
        (lzma.compress(b"SSB"), "unpack"),
        ("SSB recording 2".encode("utf-16"), "saved as text"),
        (b"SSB recording 3\n", "format 3.*upgrade"),
    ],
)
def test_another_file_is_refused(data, message):
    with pytest.raises(UserError, match=f"a.ssbrec: .*{message}"):
        replay(data)


def test_a_recording_cannot_choose_the_code_that_runs():
    Recorder(file := io.BytesIO(), {}).start("antigravity", {})
    with pytest.raises(UserError, match="unknown service"):
        replay(file.getvalue())


def test_a_recording_of_format_1_opens_whole(ssb, tmp_path):
    """It was made from `scenario-1.toml`, and must never change."""
    result = ssb("replay", FORMAT_1, "--json", "--report", tmp_path / "a.html", "--vcd", tmp_path / "a.vcd")
    assert result.returncode == 0 and "warning" not in result.stderr
    assert result.records[-1]["cycles"] == 125
    assert [(e["nid_pi"], e["aspect"]) for e in of(result.records, "pi", accepted=True)] == [(17, 5)]
    assert [e["m_contatore"] for e in of(result.records, "cd")] == [111]
    assert "Format 1" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("size", [16, 40])
def test_a_recording_with_no_cycle_is_refused(ssb, tmp_path, size):
    (tmp_path / "a").write_bytes(FORMAT_1.read_bytes()[:size])
    result = ssb("replay", tmp_path / "a", "--compare")
    assert result.returncode == 2 and "before its first cycle" in result.stderr


def released(name):
    """The first release made these, and they must never change. Three have faults of the radio."""
    return lzma.decompress((FORMAT_1.parent / "recordings-1" / f"{name}.ssbrec.xz").read_bytes())


def recorded_events(data):
    entries = Recording(io.BytesIO(data), "a")
    return [event for entry in entries if isinstance(entry, Seen) for event in entry.events]


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("radio-faults", ["pi", "error", "sms", "sms_received", "reset"]),
        ("role-ssb", ["pi", "error"]),
        ("role-ttt", ["sms"]),
        ("bare-board", ["error"]),
    ],
)
def test_a_released_recording_gives_the_same_points_errors_and_messages(name, holds):
    events = recorded_events(released(name))
    again, difference, cut = replay(released(name))
    assert (difference, cut) == (None, None)
    for kind in holds:
        told = [[e.get(key) for key in ("nid_pi", "name", "sub", "to", "text")] for e in of(events, kind)]
        assert told == [
            [e.get(key) for key in ("nid_pi", "name", "sub", "to", "text")] for e in of(again, kind)
        ]
        assert told


def rewritten(data, settings=("", ""), frame=lambda frame: None, events=lambda events: events):
    """A recording of format 1 with other settings, inputs or events."""
    recording, file = Recording(io.BytesIO(data), "a"), io.BytesIO()
    recorder = Recorder(file, recording.about)
    for entry in recording:
        if isinstance(entry, Start):
            recorder.start(
                entry.service, entry.config | {"settings": entry.config["settings"].replace(*settings)}
            )
        elif isinstance(entry, Frame):
            frame(inputs := InputFrame.unpack(entry.packed))
            recorder.frame(inputs.pack(), entry.t_s, entry.truth)
        else:
            recorder.events(events(entry.events))
    return file.getvalue().replace(b"SSB recording 2", b"SSB recording 1", 1)


def test_the_messages_of_a_released_recording_are_those_that_todays_firmware_sends():
    _, (then, now), _ = replay(rewritten(released("role-ttt"), ('"t_sms_s": 2', '"t_sms_on_s": 7')))
    assert (
        then["text"].endswith("POWER ON") and now["text"].endswith("POWER ON") and then["text"] != now["text"]
    )


def test_a_released_recording_fails_on_a_point_that_is_no_longer_read():
    def deafen(frame):
        frame.demodulator = frame.demodulator if len(frame.demodulator) < 20 else b""

    _, (then, now), _ = replay(rewritten(released("role-ssb"), frame=deafen))
    assert (then or now)["event"] in ("pi", "error")


def test_a_released_recording_fails_on_an_emergency_brake_that_no_longer_comes():
    brake = {"event": "brake", "command": "emergency", "cause": "vital_error"}
    brake |= dict.fromkeys(("error", "limit_kmh", "limit_at_m"))

    def with_brake(events):
        return events + [{**point, **brake} for point in of(events, "pi")]

    _, (then, now), _ = replay(rewritten(released("role-ssb"), events=with_brake))
    assert (then["event"], now) == ("brake", None)
