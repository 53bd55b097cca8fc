"""Recordings as people have them: audio that sox writes. Instruments' tables have tests of their own."""

import io
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from ssb_tools.errors import UserError
from ssb_tools.rsc import recording
from ssb_tools.rsc.decoding import decode_recording
from ssb_tools.rsc.recording import Recording
from tests.airgap.rsc_rig import Wave

TIMES = np.arange(8000) / 2000
AMPS = Wave(50, 5, 180)(TIMES)


def read(path, **options):
    """The codes with their times, and the warnings."""
    source = Recording(path, **options)
    found = [(event["t"], event["code"]) for event in decode_recording(source) if event["event"] == "rsc"]
    return found, " ".join(source.warnings())


def wav(folder, samples, rate_hz=2000, subtype="PCM_16"):
    soundfile.write(folder / "a.wav", samples, rate_hz, subtype)
    return folder / "a.wav"


@pytest.fixture(scope="module")
def sox(tool):
    return lambda *words: subprocess.run(
        [tool("sox"), "-R", *map(str, words)], check=True, capture_output=True
    )


def keyed_by_sox(sox, path, cpm, hz=50):
    """Amplitude modulation by a square wave, at 5 A rms of a full scale of 40 A."""
    sox(
        "-n",
        "-r",
        8000,
        "-b",
        16,
        path,
        "synth",
        5,
        "sine",
        hz,
        "synth",
        5,
        "square",
        "amod",
        cpm / 60,
        "vol",
        0.177,
    )
    return path


@pytest.fixture(scope="module")
def clean(sox, tmp_path_factory):
    path = keyed_by_sox(sox, tmp_path_factory.mktemp("rsc") / "clean.wav", 180)
    [(t, code)], warnings = read(path)
    assert (code, warnings) == ("180", "")
    return path, [(pytest.approx(t, abs=0.021), code)]


@pytest.mark.req("V4.001", "V4.033")
@pytest.mark.parametrize(("cpm", "hz"), [(75, 50), (120, 83.3), (180, 83.3), (270, 50)])
def test_the_command_reads_a_code_that_sox_made(ssb, sox, tmp_path, cpm, hz):
    result = ssb("rsc", "decode", keyed_by_sox(sox, tmp_path / "a.wav", cpm, hz), "--json")
    assert (result.returncode, result.stderr) == (0, "")
    [event] = result.records
    assert event == {"t": pytest.approx(2.5, abs=1), "event": "rsc", "code": str(cpm)}


@pytest.mark.parametrize(
    ("name", "form", "effects"),
    [
        ("a.wav", "-b 8", ""),
        ("a.wav", "-b 24", ""),  # sox writes these two as extensible WAV
        ("a.wav", "-b 32", ""),
        ("a.wav", "-e float -b 32", ""),
        ("a.wav", "-e float -b 64", ""),
        ("a.wav", "-e a-law", ""),
        ("a.wav", "-B", ""),
        ("a.flac", "", ""),
        ("a.flac", "-b 24 -r 96000", ""),
        ("a.aiff", "", ""),
        ("A RECORDING.WAV", "", ""),
        ("no suffix", "-t wav", ""),
        *(("a.wav", f"-r {hz}", "") for hz in (1000, 1001, 11025, 44100, 192000)),
        ("a.wav", "", "dcshift 0.7"),
        ("a.wav", "", "vol -1"),
        ("a.wav", "", "remix 1 1v-1"),
    ],
)
def test_each_form_of_audio_reads_as_the_clean_one(sox, clean, tmp_path, name, form, effects):
    sox(clean[0], *form.split(), tmp_path / name, *effects.split())
    assert read(tmp_path / name) == (clean[1], "")


@pytest.mark.parametrize("length", [0, 1000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_header_with_the_wrong_length_loses_no_sample(clean, tmp_path, length):
    data = bytearray(clean[0].read_bytes())
    data[4:8] = struct.pack("<I", min(length + 36, 0xFFFFFFFF))
    data[40:44] = struct.pack("<I", length)
    (tmp_path / "a.wav").write_bytes(data)
    found, warnings = read(tmp_path / "a.wav")
    assert found == clean[1]
    assert f"its header gives {length} bytes of samples, but it holds 80000" in warnings


def test_a_chunk_after_the_samples_is_not_taken_for_samples(clean, tmp_path):
    (tmp_path / "a.wav").write_bytes(clean[0].read_bytes() + b"LIST\x04\0\0\0INFO")
    assert read(tmp_path / "a.wav") == (clean[1], "")


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_a_cut_file_is_read_up_to_the_cut(sox, clean, tmp_path, name):
    sox(clean[0], tmp_path / name, "repeat", 1)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 3 // 5 | 1])
    found, warnings = read(tmp_path / name)
    assert found == clean[1]
    assert "read those" in warnings or "read up to there" in warnings


def test_a_harmonic_does_not_alias_onto_a_carrier(tmp_path):
    t = np.arange(40_000) / 8000
    assert read(wav(tmp_path, (Wave(950, 10, 270)(t) + Wave(1178, 10, 420)(t)) / 40, 8000))[0] == []


def test_the_full_scale_sets_the_current(tmp_path):
    path = wav(tmp_path, AMPS / 400)
    assert read(path)[0] == []
    assert "the level is too low to be a code: 0.50 A rms" in read(path)[1]
    assert read(path, full_scale_a=400) == (read(wav(tmp_path, AMPS / 40))[0], "")


def test_channels_are_chosen(tmp_path):
    other = Wave(50, 5, 270)(TIMES)
    path = wav(tmp_path, np.column_stack([other + AMPS, AMPS, other - AMPS]) / 40)
    assert [read(path, channels=some)[0][0][1] for some in ([2], [1, 3], [3, 1])] == ["180"] * 3
    for channels, message in [
        ([], "it has 3 channels; choose with --channels"),
        ([4], "it has no channel 4"),
        ([0], "it has no channel 0"),
        ([1, 1], "two different ones"),
        ([1, 2, 3], "takes one channel"),
    ]:
        with pytest.raises(UserError, match=message):
            Recording(path, channels=channels)


@pytest.mark.parametrize(
    ("samples", "codes", "warning"),
    [
        (np.clip(AMPS / 5, -1, 1), ["180"], "clipping, first near 0.0 s"),
        (np.column_stack([AMPS, AMPS]) / 40, [], "the two channels are in the same sign"),
        (
            np.column_stack([0 * AMPS, AMPS]) / 40,
            [],
            "nearly silent; if the other is the track current, give --channels 2",
        ),
        (0 * AMPS, [], "the level is too low"),
        (AMPS[:2000] / 40, [], "it lasts only 1.00 s"),
        (AMPS[:1] / 40, [], "it lasts only 0.00 s"),
    ],
)
def test_what_may_hide_a_code_is_a_warning(tmp_path, samples, codes, warning):
    found, warnings = read(wav(tmp_path, samples))
    assert [code for _, code in found] == codes
    assert warning in warnings


def test_float_samples_above_one_clip_only_at_the_adc(tmp_path):
    path = wav(tmp_path, AMPS, subtype="FLOAT")
    assert read(path, full_scale_a=1)[1] == ""
    assert "clipping" in read(path, full_scale_a=10)[1]


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        (AMPS, 999 - 1, "its sample rate is 998 Hz, but must be from 1 kHz to 10 MHz"),
        (AMPS, 10_000_001, "must be from 1 kHz to 10 MHz"),
        (AMPS[:0], 8000, "it holds no samples"),
        (np.r_[AMPS[:3000], np.nan], 2000, "the sample at 1.500 s is not a finite number"),
    ],
)
def test_audio_that_cannot_be_used_is_refused(tmp_path, samples, rate_hz, message):
    with pytest.raises(UserError, match=message):
        read(wav(tmp_path, samples, rate_hz, "FLOAT"))


def test_sizes_past_the_stated_limits_are_refused_before_any_reading(tmp_path):
    path = wav(tmp_path, AMPS / 40, 1000)
    with path.open("r+b") as file:  # both files are sparse
        file.truncate(2000 * 3600 * (recording.MOST_HOURS + 1))
    with pytest.raises(UserError, match="the most is 24 h"):
        Recording(path)
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(UserError, match="500 MB at most"):
        Recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.bin", "\0\1\2", "neither audio"),
        ("a.wav", "RIFF", "cannot be read as audio"),
        ("a.wav", "", "is empty"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


@given(st.lists(st.tuples(st.integers(0, 43), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, damage):
    path = wav(tmp_path_factory.getbasetemp(), AMPS[:200] / 40)
    data = bytearray(path.read_bytes())
    for at, byte in damage:
        data[at] = byte
    path.write_bytes(data)
    try:
        assert read(path)[0] == []
    except UserError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("mishap", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("at_byte", [20, 10_000], ids=["in the header", "in the samples"])
def test_ctrl_c_or_a_bad_disk_is_not_taken_for_the_end_of_the_file(tmp_path, monkeypatch, mishap, at_byte):
    path = wav(tmp_path, np.zeros(20_000))

    def readinto(file, buffer):
        if file.tell() <= at_byte < file.tell() + len(buffer):
            raise mishap
        return io.FileIO.readinto(file, buffer)

    monkeypatch.setattr("ssb_tools.rsc.audio._RepairedWave.readinto", readinto)
    with pytest.raises(mishap):
        list(Recording(path).adc_chunks())
