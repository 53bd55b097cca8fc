"""`ssb settings`, and what `ssb deploy --settings` says, against a virtual board."""

import json
from contextlib import closing

import pytest

from ssb.settings import RULES
from ssb_tools.board import deploy, image
from ssb_tools.board.repl import Repl

MINE = {"format": 1, "wheel_diameter_mm": 910, "rsc": True}


@pytest.fixture
def board(virtual, command):
    """`board("show")` runs `ssb settings show` on a board whose file is `board.file`."""

    def run(*arguments):
        return command("settings", *arguments, "--device", virtual.device)

    run.file = virtual.flash / "settings.json"
    run.file.write_text(json.dumps(MINE))
    return run


def test_show_gives_every_setting_and_marks_those_in_the_file(board):
    rows = {row.pop("name"): row for row in board("show", "--json").records}
    assert list(rows) == list(RULES)
    assert rows["wheel_diameter_mm"] == {"value": 910, "default": 920, "stored": True}
    assert rows["train_length_m"] == {"value": 200, "default": 200, "stored": False}
    assert "wheel_diameter_mm 910 set; the default is 920" in " ".join(board("show").stdout.split())


def test_set_changes_what_is_named_and_keeps_the_rest(board):
    done = board(
        "set", "train_length_m=150", "RSC=default", "rsc_base_carrier=50", "supplier=ge", "ssc_crc_init=0xFF"
    )
    assert json.loads(board.file.read_text()) == {
        **{"format": 1, "wheel_diameter_mm": 910, "train_length_m": 150},
        **{"rsc_base_carrier": "50", "supplier": "GE ", "ssc_crc_init": 255},
    }
    assert done.stdout.splitlines()[:2] == [
        "rsc is dropped: true becomes the default, false",
        "train_length_m: 200 becomes 150",
    ]


def test_set_makes_the_file_if_there_is_none_and_writes_nothing_twice(board):
    board.file.unlink()
    assert board("set", "rsc=true", "--json").records == [
        {"event": "changed", "name": "rsc", "old": False, "new": True, "dropped": False}
    ]
    written = board.file.stat().st_ino
    assert "already" in board("set", "rsc=true").stdout
    assert board.file.stat().st_ino == written


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (["wheel_diameter=900"], "did you mean wheel_diameter_mm?"),
        (["wheel_diameter=default"], "did you mean wheel_diameter_mm?"),
        (["rsc=true", "wheel_diameter_mm=399"], "from 400 to 1500, not 399"),
        (["wheel_diameter_mm=910,5"], "a whole number"),
        (["rsc=1"], "true or false"),
        (["mode=fast"], "not a value of mode"),
        (["rsc"], "not NAME=VALUE"),
        (["rsc=true", "rsc=false"], "given twice"),
        (["alert_margin_kmh=6"], "must not be above emergency_margin_kmh"),
    ],
)
def test_a_bad_assignment_changes_nothing(board, assignments, cause):
    refused = board("set", *assignments)
    assert (refused.returncode, json.loads(board.file.read_text())) == (2, MINE)
    assert cause in refused.stderr


def test_a_file_that_the_unit_refuses_is_shown_and_can_be_mended(board):
    board.file.write_text(json.dumps(MINE | {"train_length_m": 5, "colour": "red"}))
    shown = board("show")
    assert (shown.returncode, "colour is not a setting" in shown.stderr) == (1, True)
    assert board("set", "train_length_m=50").returncode == 2
    assert board("set", "train_length_m=50", "colour=default").returncode == 0
    assert json.loads(board.file.read_text()) == MINE | {"train_length_m": 50}


@pytest.mark.parametrize(
    "damaged", [b'{"format": 1, "wheel_diameter_mm": 91', b"\xff\xfe", b"", b'{"format": 2}']
)
def test_a_damaged_file_is_never_written_over(board, damaged):
    board.file.write_bytes(damaged)
    refused = board("set", "rsc=true")
    assert (refused.returncode, board.file.read_bytes()) == (2, damaged)
    assert "cannot be read" in refused.stderr


def test_a_setting_that_the_boards_older_firmware_lacks_is_refused(board, virtual):
    (virtual.flash / "ssb").mkdir()
    (virtual.flash / "ssb" / "settings.py").write_text(
        "def parse(text):\n raise ValueError('vigilance is not a setting')"
    )
    refused = board("set", "vigilance=true")
    assert (refused.returncode, json.loads(board.file.read_text())) == (2, MINE)
    assert "says: vigilance is not a setting" in refused.stderr


def test_a_deployment_says_what_it_changes_and_drops(board, virtual, command, tmp_path, stub_firmware):
    (new := tmp_path / "new.json").write_text('{"rsc": true, "train_length_m": 150}')
    done = command("deploy", "--device", virtual.device, "--settings", new)
    assert done.stdout.splitlines()[0] == "train_length_m: 200 becomes 150"
    assert done.stderr == "warning: wheel_diameter_mm is dropped: 910 becomes the default, 920\n"

    board.file.write_text(json.dumps(MINE))
    (deployed,) = command("deploy", "--device", virtual.device, "--settings", new, "--json").records
    assert [(change["name"], change["dropped"]) for change in deployed["settings"]] == [
        ("train_length_m", False),
        ("wheel_diameter_mm", True),
    ]


def test_a_deployment_sets_damaged_settings_aside(board, virtual, stub_firmware):
    board.file.write_bytes(b'{"wheel_diameter_mm": 91')
    with closing(Repl(virtual.device)) as repl:
        changes = deploy.install(repl, "pybd_sf6", image.build("", ""), b'{"format": 1}', lambda *_: None)
    assert changes.kept_as == ["settings.json.1.bak"]
    assert (virtual.flash / "settings.json.1.bak").read_bytes() == b'{"wheel_diameter_mm": 91'
