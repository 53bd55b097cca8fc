"""Deployment through real mpremote: cuts, the user's files, and what is refused."""

import itertools
import json
import os
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
from mpremote.transport_serial import SerialTransport

from ssb_tools.board import deploy, image, ports
from ssb_tools.board.repl import Repl
from ssb_tools.errors import UserError


def version(name, *modules):
    entry_points = {path: f'"""ssb: {name}"""\n'.encode() for path in image.ENTRY_POINTS}
    return entry_points | {path: f"{path} of {name}".encode() for path in modules}


OLD = version("old", "ssb/a.mpy", "ssb/gone.mpy")
NEW = version("new", "ssb/a.mpy", "ssb/drivers/b.mpy")


def install(virtual, files, settings=None):
    with closing(Repl(virtual.device)) as repl:
        return deploy.install(repl, "pybd_sf6", files, settings, lambda done, total: None)


def contents(virtual):
    paths = (path for path in virtual.flash.rglob("*") if path.is_file())
    return {path.relative_to(virtual.flash).as_posix(): path.read_bytes() for path in paths}


def lay_out(virtual, files):
    for path in contents(virtual):
        (virtual.flash / path).unlink()
    for path, data in files.items():
        (virtual.flash / path).parent.mkdir(exist_ok=True)
        (virtual.flash / path).write_bytes(data)


@pytest.mark.long
def test_a_cut_at_any_step_never_leaves_a_mix_to_run_and_deploys_again(virtual, monkeypatch):
    mine = {"settings.json": b"mine"}
    send = SerialTransport.exec_raw_no_follow
    stubbed = 0
    for cut_at in itertools.count():
        lay_out(virtual, OLD | mine)
        steps = itertools.count()

        def cut(transport, command, steps=steps, cut_at=cut_at):
            changes = any(word in command for word in ("w(", "'wb'", "close", "os.re", "mkdir"))
            if changes and next(steps) == cut_at:
                transport.serial.write(b"\x05A\x01" + command[: len(command) // 2].encode())
                raise serial.SerialException("cable pulled")
            send(transport, command)

        with monkeypatch.context() as patch:
            patch.setattr(SerialTransport, "exec_raw_no_follow", cut)
            try:
                install(virtual, NEW)
                break
            except UserError as error:
                assert "run the command again" in str(error)
        left = contents(virtual)
        if b"incomplete" in left["main.py"]:
            stubbed += 1
        else:
            assert left.items() >= OLD.items()
        install(virtual, NEW)
        assert contents(virtual) == NEW | mine
    assert cut_at > stubbed >= 20


def test_only_what_changed_is_copied(virtual):
    install(virtual, NEW)
    assert install(virtual, NEW) == deploy.Changes([], [], [])
    (virtual.flash / "ssb/a.py").write_text("would be imported in place of a.mpy")
    (virtual.flash / "ssb/a.mpy").write_text("damaged")
    assert install(virtual, NEW) == deploy.Changes(["ssb/a.mpy"], ["ssb/a.py"], [])


def test_the_users_own_files_are_kept(virtual):
    lay_out(virtual, {"main.py": b"# new", "main.py.1.bak": b"# older", "notes.txt": b"mine"})
    assert install(virtual, NEW, b"{}").kept_as == ["main.py.2.bak"]
    kept = {
        "main.py.2.bak": b"# new",
        "main.py.1.bak": b"# older",
        "notes.txt": b"mine",
        "settings.json": b"{}",
    }
    assert contents(virtual) == NEW | kept


def test_a_file_damaged_on_the_way_leaves_the_stubs_which_hold_the_brake(virtual, monkeypatch):
    write = Repl.write_file
    monkeypatch.setattr(
        Repl, "write_file", lambda repl, path, data: write(repl, path, data[: -1 if "a." in path else None])
    )
    with pytest.raises(UserError, match="ssb/a.mpy was damaged"):
        install(virtual, NEW)
    with closing(Repl(virtual.device)) as repl:
        repl.run(
            "import standins; chip = standins.chip.current(); chip.spend(20_000_000); chip.spend(20_000_000)"
        )
        assert repl.value("(chip.uses['PA0'], chip.levels['PA0'], chip.usb_mode)") == ("output", 0, "VCP")
        repl.hard_reset()
    with pytest.raises(UserError, match="It said: ssb: the deployment is incomplete"):
        deploy.confirm(virtual.device)


def test_a_full_filesystem_is_refused_before_anything_changes(virtual, monkeypatch):
    value = Repl.value
    monkeypatch.setattr(
        Repl, "value", lambda repl, code: (512, 512, 990, 4) if "statvfs" in code else value(repl, code)
    )
    with pytest.raises(UserError, match="KB more room"):
        install(virtual, NEW)
    assert contents(virtual) == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ['{"format": 1, "rsc": true}', '{\r\n"rsc": true\r\n}\r\n'])
def test_settings_reach_the_board_in_its_own_form(tmp_path, text, encoding):
    (path := tmp_path / "mine.json").write_bytes(text.encode(encoding))
    assert json.loads(deploy.read_settings(path).decode("ascii")) == {"format": 1, "rsc": True}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"rsc": True}', "mine.json, line 2, column 8: not JSON"),
        ("[]", "one JSON object"),
        ('{"format": 2}', '"format": 1'),
        ('{"rsc": true, "rsc": false}', "rsc is given twice"),
        ('{"length": 150}', "length is not a setting"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(tmp_path, text, message):
    (path := tmp_path / "mine.json").write_text(text)
    with pytest.raises(UserError, match=message):
        deploy.read_settings(path)


def test_a_busy_socket(virtual):
    with closing(Repl(virtual.device)), pytest.raises(UserError, match="in use by another program: close"):
        Repl(virtual.device)


def test_a_busy_serial_port():
    controller, terminal = os.openpty()
    with (
        serial.Serial(os.ttyname(terminal), exclusive=True),
        pytest.raises(UserError, match="in use by another"),
    ):
        Repl(os.ttyname(terminal))
    os.close(controller)
    os.close(terminal)


def plugged(monkeypatch, *vids):
    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    found = [Port(device=f"/dev/ttyACM{n}", vid=vid, serial_number=f"S{n}") for n, vid in enumerate(vids)]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)


@pytest.mark.parametrize(
    ("vids", "advice"),
    [
        ((None, 0x0403), "no board found. Connect one"),
        (
            (0xF055, 0xF055),
            r"2 boards are connected \(/dev/ttyACM0, /dev/ttyACM1\): choose one with --device",
        ),
        ((0x0483,), "user USB socket"),
    ],
)
def test_no_board_or_two(monkeypatch, vids, advice):
    plugged(monkeypatch, *vids)
    with pytest.raises(UserError, match=advice):
        ports.find(None)


def test_a_nucleo_beside_its_st_link_and_a_modem_is_one_board(monkeypatch):
    plugged(monkeypatch, 0x0483, 0xF055, 0x0403)
    assert {ports.find(name) for name in (None, "auto", "id:S1", "port:/dev/ttyACM1")} == {"/dev/ttyACM1"}
    assert ports.lasting_name("/dev/ttyACM1") == "id:S1"


@pytest.mark.parametrize(
    ("found", "mpy", "machine", "advice"),
    [
        (
            (1, 22, 2),
            0x2206,
            "NUCLEO_H743ZI with STM32H743",
            "1.22.2.*--flash-micropython",
        ),
        ((2, 0, 0), 0x2007, "PYBD-SF6W with STM32F767IIK", "2.0.0.*--flash-micropython"),
        ((1, 29, 0), 0x0306, "PYBD-SF6W with STM32F767IIK", "stock MicroPython 1.29"),  # built without viper
        (
            (1, 29, 0),
            0x1306,
            "Raspberry Pi Pico with RP2040",
            "is a Raspberry Pi Pico with RP2040, not a nucleo",
        ),
    ],
)
def test_a_wrong_micropython_or_board(found, mpy, machine, advice):
    with pytest.raises(UserError, match=advice):
        image.target_for("COM3", "micropython", found, mpy, machine)


def test_the_second_revision_of_the_nucleo_is_the_same_board():
    target = image.target_for("COM3", "micropython", (1, 29, 0), 0x2306, "NUCLEO_H743ZI2 with STM32H743")
    assert target == image.Target("nucleo_h743zi", "armv7emdp", "1.29.0")


def test_mpflash_is_told_the_version_and_the_port(monkeypatch, tmp_path):
    plugged(monkeypatch, 0xF055)
    (program := tmp_path / "mpflash").write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/asked\n')
    program.chmod(0o755)
    monkeypatch.setattr(deploy.shutil, "which", lambda name, path=None: str(program))
    monkeypatch.setattr(deploy.sys, "stderr", None)
    assert deploy.flash_micropython(None) == "id:S0"
    assert (tmp_path / "asked").read_text() == "flash --version 1.29.0 --serial /dev/ttyACM0\n"
