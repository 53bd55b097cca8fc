"""Puts the firmware on a board so that a cut at any point leaves it safe.

First `main.py` and `boot.py` become stubs that import nothing of ours. They are the last to be put back,
once every other file has been read back and has the right hash. So the unit runs whole, or not at all.
"""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ssb_boards as boards
from ssb import settings
from ssb_tools.board import flash, image, ports, wiring
from ssb_tools.board.listener import listen
from ssb_tools.board.repl import Repl
from ssb_tools.board.settings import decode as decode_settings
from ssb_tools.board.settings import read_file as read_settings  # noqa: F401  its name in release 0.1
from ssb_tools.errors import UserError
from ssb_tools.toolchain import MICROPYTHON_VERSION

Progress = Callable[[int, int], None]  # bytes done, bytes in all

_OURS = '"""ssb: '  # how each of our boot.py and main.py begins
_CLUSTER_BYTES = 1024  # the most that a file wastes, on filesystems of this size
_START_S = 30

_STUB_MAIN = f'''{_OURS}stands in while the firmware is being replaced."""
print("ssb: the deployment is incomplete, and the brake stays applied. Run `ssb deploy` again.")
'''
_STUB_BOOT = '''{ours}stands in while the firmware is being replaced."""
import machine, pyb
for pin in ({pins}):
    machine.Pin(pin, machine.Pin.OUT, value=0)
pyb.usb_mode("VCP")
if machine.reset_cause() == machine.SOFT_RESET:
    watchdog = machine.WDT(timeout=30000)
    pyb.Timer({timer}, freq=10, callback=lambda _, feed=watchdog.feed: feed())
'''


@dataclass(frozen=True)
class Changes:
    copied: list[str]
    removed: list[str]
    kept_as: list[str]  # the user's own boot.py and main.py, and settings that could not be read, renamed


def install(
    repl: Repl,
    board: str,
    files: dict[str, bytes],
    new_settings: bytes | None,
    progress: Progress,
    variant: str | None = None,
) -> Changes:
    """`variant` is the wiring to use from now on. By default it is the one that the board has."""
    variant = variant or wiring.variant_on(repl, board)
    rewired = variant != wiring.stored_variant(repl) or wiring.has_the_release(repl)
    present = image.survey(repl)
    changed, stale = image.differences(files, present)
    if not changed and not stale and not rewired and new_settings is None:
        return Changes([], [], [])
    _check_room(repl, files, present)

    with flash.batch(repl):
        kept_as = [flash.set_aside(repl, name) for name in image.ENTRY_POINTS if _is_foreign(repl, name)]
        flash.replace(repl, "main.py", _STUB_MAIN.encode())
        flash.replace(repl, "boot.py", _stub_boot(board, variant))
        if rewired:
            flash.replace(repl, boards.CHOICE_FILE, wiring.choice(variant))

    modules = {path: files[path] for path in changed if path not in image.ENTRY_POINTS}
    with flash.batch(repl):
        _copy_modules(repl, modules, stale, progress)
    flash.verify(repl, modules)

    last = {} if new_settings is None else {settings.FILE: new_settings}
    last |= {name: files[name] for name in image.ENTRY_POINTS}
    with flash.batch(repl):
        if new_settings is not None and _has_damaged_settings(repl):
            kept_as.append(flash.set_aside(repl, settings.FILE))
        for name, data in last.items():
            flash.replace(repl, name, data)
    flash.verify(repl, last)
    return Changes(changed, [path for path in stale if not path.endswith("/")], kept_as)


def _copy_modules(repl: Repl, modules: dict[str, bytes], stale: list[str], progress: Progress) -> None:
    for path in stale:
        repl.run(f"os.rmdir({path[:-1]!r})" if path.endswith("/") else f"os.remove({path!r})")
    for folder in image.folders(modules):
        repl.run(f"try:\n os.stat({folder!r})\nexcept OSError:\n os.mkdir({folder!r})")
    total, done = sum(map(len, modules.values())), 0
    for path, data in modules.items():
        repl.write_file(path, data)
        done += len(data)
        progress(done, total)


def _is_foreign(repl: Repl, name: str) -> bool:
    start = flash.read(repl, name, len(_OURS))
    return start is not None and start != _OURS.encode()


def _has_damaged_settings(repl: Repl) -> bool:
    try:
        if (data := flash.read(repl, settings.FILE)) is not None:
            decode_settings(data)
    except (ValueError, RecursionError):
        return True
    return False


def _stub_boot(board: str, variant: str) -> bytes:
    wired = boards.wiring(board, variant)
    names = (wired.OUTPUTS[name][0][1:] for name in ("brake_release", "traction_enable"))
    pins = ", ".join(f"machine.Pin.cpu.{name}" for name in names)
    return _STUB_BOOT.format(ours=_OURS, pins=pins, timer=wired.SAMPLING_TIMER).encode()


def _check_room(repl: Repl, files: dict[str, bytes], present: dict[str, tuple[str, int]]) -> None:
    block_bytes, _, _, free_blocks = repl.value("os.statvfs(os.getcwd())[:4]")
    needed = sum(len(data) + _CLUSTER_BYTES * (path not in present) for path, data in files.items())
    short = (
        needed + 8 * _CLUSTER_BYTES - sum(size for _, size in present.values()) - block_bytes * free_blocks
    )
    if short > 0:
        raise UserError(
            f"the board on {repl.port} needs {short // 1024 + 1} KB more room: free it with `mpremote rm`"
        )


def confirm(device: str) -> list[dict[str, Any]]:
    """Listens to a board that was just reset until its loop is seen to run, and returns what it said."""
    heard = []
    for record in listen(device, for_s=_START_S, wait_for_board=True):
        if record.get("text", "").startswith("MicroPython "):  # the prompt's banner: `main.py` has ended
            break
        heard.append(record)
        cycles = [status["cycle"] for status in heard if status["event"] == "status"]
        if len(cycles) > 1 and cycles[-1] > cycles[-2]:
            return heard
    texts = [record["text"] for record in heard if record["event"] == "text"]
    raise UserError(
        f"the files are on the board, but its loop was not heard on {device}. "
        + (
            f"It said: {' / '.join(texts[-4:])}"
            if texts
            else "Press its reset button, then run `ssb monitor`"
        )
    )


def flash_micropython(device: str | None) -> str:
    """Has mpflash put the stock build on the board, and returns a name for the board once it is back."""
    program = shutil.which("mpflash", path=str(Path(sys.executable).parent)) or shutil.which("mpflash")
    if not program:
        raise UserError(f"--flash-micropython needs mpflash: {sys.executable} -m pip install mpflash")
    port = ports.find(device)
    if "://" in port:
        raise UserError(f"--flash-micropython needs a board on USB, and {port} is not one")
    name = ports.lasting_name(port)
    # mpflash asks the board which build it has: the Nucleo's two revisions need different ones.
    command = [program, "flash", "--version", MICROPYTHON_VERSION, "--serial", port]
    if status := subprocess.run(command, stdout=sys.stderr, stdin=subprocess.DEVNULL).returncode:
        raise UserError(
            f"mpflash ended with status {status}. It needs libusb, and on Linux a udev rule for 0483:df11: "
            "docs/boards.md has both, and says how to flash by hand"
        )
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        try:
            ports.find(name)
            break
        except ports.PortError:
            time.sleep(0.5)
    return name
