"""`ssb conformance`: its quick form on the real firmware, and that it fails a firmware that is wrong."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import ssb_tools
from ssb_tools.conformance import field
from ssb_tools.errors import UserError
from ssb_tools.rsc import spec
from tests.airgap import rsc_rig
from tests.airgap.rsc_rig import SOURCE_HZ, current, waves


@pytest.fixture(scope="module")
def quick(ssb, tmp_path_factory):
    """The findings by requirement, and the report."""
    path = tmp_path_factory.mktemp("conformance") / "report.md"
    result = ssb("conformance", "--quick", "--json", "--report", path)
    assert result.returncode == 0, [record for record in result.records if not record["ok"]]
    names = dict.fromkeys(record["requirement"] for record in result.records)
    found = {name: [record for record in result.records if record["requirement"] == name] for name in names}
    return found, path.read_text("utf-8")


def test_the_benchs_tables_are_the_specifications():
    for ours, theirs in [
        (spec.CURRENT_A, rsc_rig.CURRENT),
        (spec.FREQUENCY_HZ, rsc_rig.FREQUENCY),
        (spec.RATE_CPM, rsc_rig.RATE),
        (spec.DUTY_PERCENT, rsc_rig.DUTY),
    ]:
        assert ours == {key: spec.Window(*edges) for key, edges in theirs.items()}
    assert (list(spec.CODES.items()), spec.TRACK_RATE_CPM) == (
        list(rsc_rig.CODES.items()),
        rsc_rig.TRACK_RATE,
    )


@pytest.mark.req("V4.012", "V4.011")
def test_the_quick_form_runs_the_eight_tests_and_the_measurement(quick):
    found, report = quick
    assert list(found) == [f"V4.{n:03}" for n in (13, 14, 15, 30, 26, 27, 28, 29, 153)]
    assert report.startswith("# RSC conformance: passed") and all(f"## {name}: " in report for name in found)
    assert "20 mA of quantisation and 20 ms of timing (V4.011)" in report


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.req(name))
        for name in ("V4.013", "V4.015", "V4.030", "V4.026", "V4.027")
    ],
)
def test_each_threshold_lies_well_inside_its_band(quick, name):
    assert len(quick[0][name]) == 12
    for row in quick[0][name]:
        bands = [
            ("reject_below", "lower_threshold_min", "accept_from"),
            ("accept_to", "upper_threshold_max", "reject_above"),
        ]
        for low, threshold, high in ([row[key] for key in band] for band in bands if band[0] in row):
            assert 0.15 < (threshold - low) / (high - low) < 0.85, row


@pytest.mark.req("V4.023", "V4.024")
def test_the_ratio_at_which_a_code_is_lost_is_found_and_no_false_code_appears(quick):
    rows = quick[0]["V4.014"]
    assert len(rows) == 8 and not any(row["false_code_at_db"] is not None for row in rows)
    assert all(-24 < row["code_lost_at_db"] <= 12 for row in rows if row["subject"].startswith("codes"))


@pytest.mark.req("V4.028", "V4.151", "V4.153", "V4.154")
@pytest.mark.parametrize("name", ["V4.028", "V4.153"])
def test_every_pair_of_codes_is_timed(quick, name):
    rows = quick[0][name]
    assert len({row["subject"] for row in rows}) == 12 * 11
    assert all(1 < row["worst_s"] <= {"restrictive": 3.0, "permissive": 3.5}[row["change"]] for row in rows)
    assert not any(row["via_another_code"] for row in rows)
    assert name == "V4.028" or all(
        row["mean_s"] <= row["mean_plus_3_sigma_s"] <= row["limit_s"] for row in rows
    )


@pytest.mark.req("V4.029", "UC7.41")
def test_gaps_are_tried_in_every_code_and_every_added_carrier(quick):
    rows = quick[0]["V4.029"]
    assert len(rows) == 11 + 6 and all(1.2 < row["first_dropped_min_s"] < 3 for row in rows)


def test_one_test_alone_gives_the_same_findings(ssb, quick):
    assert ssb("conformance", "--quick", "--json", "--only", "v4.029").records == quick[0]["V4.029"]


@pytest.mark.parametrize(
    ("name", "module", "right", "wrong", "fault"),
    [
        ("V4.013", "tables", "(700, 1300)", "(500, 700)", "must be refused"),
        ("V4.015", "tables", "(803, 813, 853, 863)", "(803, 813, 843, 853)", "must be accepted"),
        ("V4.030", "tables", "DEPTH_PERCENT = (48, 58)", "DEPTH_PERCENT = (40, 48)", "must be refused"),
        ("V4.026", "tables", "(160, 172, 198, 205)", "(160, 172, 205, 212)", "must be refused"),
        ("V4.027", "tables", "(25, 30, 70, 74)", "(30, 35, 70, 74)", "must be accepted"),
        ("V4.028", "tables", "74), 5),", "74), 15),", "it gave"),
        (
            "V4.029",
            "hold",
            "_GAPS_APART_US = const(6_000_000)",
            "_GAPS_APART_US = const(2_000_000)",
            "must not be bridged",
        ),
    ][0 if os.environ.get("EVERY_WRONG_THRESHOLD") else -1 :],  # `make conformance` tries them all
)
@pytest.mark.long
def test_a_threshold_that_is_set_wrong_fails(tmp_path, name, module, right, wrong, fault):
    for folder in ("firmware", "boards", "host_tools"):
        shutil.copytree(ssb_tools.ROOT / folder, tmp_path / folder)
    path = tmp_path / f"firmware/ssb/airgap/rsc/{module}.py"
    assert right in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(right, wrong), "utf-8")
    arguments = ["conformance", "--quick", "--only", name, "--json", "--report", tmp_path / "report.md"]
    result = subprocess.run(
        [sys.executable, "-c", "from ssb_tools.cli.app import main; main()", *arguments],
        env=os.environ | {"PYTHONPATH": str(tmp_path / "host_tools")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    faults = [text for line in result.stdout.splitlines() for text in json.loads(line)["faults"]]
    assert result.returncode == 1 and faults and all(fault in text for text in faults), result.stderr
    assert (tmp_path / "report.md").read_text("utf-8").startswith("# RSC conformance: FAILED")


def test_a_setting_that_is_wrong_fails(ssb):
    result = ssb("conformance", "--quick", "--only", "V4.013", "--set", "captor_left_full_scale_ma=80000")
    assert result.returncode == 1 and result.stdout.startswith("FAIL  V4.013")


@pytest.mark.req("V4.155")
def test_field_recordings_are_held_to_their_codes(ssb, tmp_path):
    track = current((4, waves("270")), (4, waves("180*", 83.3)))
    soundfile.write(tmp_path / "a.wav", track / 40, SOURCE_HZ)
    soundfile.write(tmp_path / "b.flac", np.column_stack([0 * track, track]) / 20, SOURCE_HZ)
    shutil.copy(tmp_path / "a.wav", tmp_path / "c.wav")
    listing = '"a.wav" = ["AC", 270, "180*"]\n'
    listing += '"b.flac" = {codes = ["270", "180*"], full_scale = 20, channels = [2]}\n'
    (tmp_path / "expected.toml").write_text(listing + '"c.wav" = ["270", "180"]')
    result = ssb("conformance", "--only", "V4.155", "--recordings", tmp_path, "--json")
    assert [(row["subject"], row["ok"]) for row in result.records] == [
        ("a.wav", True),
        ("b.flac", True),
        ("c.wav", False),
    ]
    assert result.returncode == 1


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        (None, "expected.toml: no such file"),
        ("", "it lists no recording"),
        ("a = [", "expected.toml: "),
        ('"a.wav" = ["90"]', "a.wav: '90' is not a code"),
        ('"a.wav" = {code = ["75"]}', "a.wav: codes: Field required"),
        ('"a.wav" = []\n"z.wav" = []', "z.wav: no such file"),
        ('"a.wav" = []', "it does not give the codes of b.wav"),
    ],
)
def test_a_slip_in_the_list_of_recordings_is_refused_before_any_test(tmp_path, listing, message):
    for name in ("a.wav", "b.wav"):
        soundfile.write(tmp_path / name, np.zeros(100), 1000)
    if listing is not None:
        (tmp_path / "expected.toml").write_text(listing)
    with pytest.raises(UserError, match=message):
        list(field.jobs(tmp_path))
