"""`ssb emulate`, as a user runs it."""

import json
import os
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from ssb_tools import ROOT
from ssb_tools.emulator import image
from tests.emulator.test_image import BANNER, FLASH

BIN = Path(sys.executable).parent


@pytest.mark.parametrize(
    "command",
    [
        ["emulate"],
        ["run", ROOT / "examples/demo.toml", "--runtime", "stm32"],
        ["bench", "--runtime", "stm32"],
    ],
    ids=lambda command: command[0],
)
def test_with_no_image_it_says_where_to_get_one(ssb, monkeypatch, command):
    monkeypatch.delenv(image.VARIABLE, raising=False)
    result = ssb(*command)
    assert result.returncode == 2
    assert "micropython.org/download/NUCLEO_H743ZI" in result.stderr and image.VARIABLE in result.stderr


def test_a_port_in_use_is_refused(ssb, tmp_path):
    (tmp_path / "image.bin").write_bytes(FLASH)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = ssb("emulate", "--image", tmp_path / "image.bin", "--port", taken.getsockname()[1])
    assert result.returncode == 2 and "--port" in result.stderr


@pytest.mark.slow
@pytest.mark.long
def test_an_image_that_crashes_the_processor_is_an_error_and_no_hang(ssb, renode_installed, tmp_path):
    """It jumps to an address where there is no memory."""
    load_r0, branch_to_r0 = 0x4800, 0x4700
    code = struct.pack("<2I2HI", 0x24080000, 0x08000009, load_r0, branch_to_r0, 0x0F000001)
    (tmp_path / "image.bin").write_bytes(code + BANNER)
    result = ssb("emulate", "--image", tmp_path / "image.bin", "--port", 0)
    assert result.returncode == 2 and "processor" in result.stderr


@contextmanager
def emulating(path):
    """Yields the process, its device, and the Renode process that it started."""
    command = [BIN / "ssb", "emulate", "--image", path, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            device = json.loads(process.stdout.readline())["device"]
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            (renode,) = (pid for pid in children if b"Renode" in Path(f"/proc/{pid}/cmdline").read_bytes())
            yield process, device, Path("/proc", renode)
        finally:
            process.kill()


def is_running(proc):
    try:
        return bool((proc / "cmdline").read_bytes())  # a zombie has none
    except OSError:
        return False


@pytest.mark.slow
def test_mpremote_reaches_the_real_port_on_loopback_and_ctrl_c_leaves_nothing(stm32_image):
    with emulating(stm32_image) as (process, device, renode):
        code = "import sys, os; print(sys.platform, os.uname().machine)"
        said = subprocess.check_output([BIN / "mpremote", "connect", device, "exec", code], text=True)
        assert said.startswith("pyboard NUCLEO_H743ZI")
        assert device.startswith("socket://127.0.0.1:")
        assert not [link for link in (renode / "fd").iterdir() if os.readlink(link).startswith("socket")]
        folder = (renode / "cwd").resolve()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
        assert process.stderr.read() == ""
        assert not is_running(renode) and not folder.exists()


@pytest.mark.slow
def test_renode_ends_even_if_the_command_is_killed(stm32_image):
    with emulating(stm32_image) as (process, _, renode):
        process.kill()
    deadline = time.monotonic() + 120
    while is_running(renode):
        assert time.monotonic() < deadline
        time.sleep(0.1)
