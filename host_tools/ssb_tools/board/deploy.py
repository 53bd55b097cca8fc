"""Puts the firmware on a board so that a cut at any point leaves it safe.

First `main.py` and `boot.py` become stubs that import nothing of ours. They are the last to be put back,
once every other file has been read back and has the right hash. So the unit runs whole, or not at all.
"""

import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import ssb_boards as boards
from ssb import settings
from ssb_tools.board import image, ports
from ssb_tools.board.listener import listen
from ssb_tools.board.repl import Repl
from ssb_tools.errors import UserError
from ssb_tools.text import read_text
from ssb_tools.toolchain import MICROPYTHON_VERSION

Progress = Callable[[int, int], None]  # bytes done, bytes in all

_OURS = '"""ssb: '  # how each of our boot.py and main.py begins
_PARTIAL = "ssb-partial.tmp"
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
    kept_as: list[str]  # the user's own boot.py and main.py, renamed


def read_settings(path: Path) -> bytes:
    """The file as the board will get it. Raises UserError for one that the board would refuse."""
    try:
        values = json.loads(read_text(str(path)), object_pairs_hook=_each_once)
        if not isinstance(values, dict):
            raise ValueError('settings are one JSON object, such as {"train_length_m": 150}')
        text = json.dumps({"format": settings.FORMAT} | values, indent=1)
        settings.parse(text)
    except json.JSONDecodeError as error:
        raise UserError(f"{path}, line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path}: {error}") from None
    return text.encode() + b"\n"


def _each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if twice := [name for name, times in Counter(name for name, _ in pairs).items() if times > 1]:
        raise ValueError(f"{twice[0]} is given twice")
    return dict(pairs)


def install(
    repl: Repl, board: str, files: dict[str, bytes], new_settings: bytes | None, progress: Progress
) -> Changes:
    present = image.survey(repl)
    changed, stale = image.differences(files, present)
    if not changed and not stale and new_settings is None:
        return Changes([], [], [])
    _check_room(repl, files, present)
    modules = [path for path in changed if path not in image.ENTRY_POINTS]

    kept_as = _set_aside(repl, [name for name in image.ENTRY_POINTS if name in present])
    _replace(repl, "main.py", _STUB_MAIN.encode())
    _replace(repl, "boot.py", _stub_boot(board))
    for path in stale:
        repl.run(f"os.remove({path!r})")
    for folder in sorted({str(above) for path in modules for above in PurePosixPath(path).parents[:-1]}):
        repl.run(f"try:\n os.stat({folder!r})\nexcept OSError:\n os.mkdir({folder!r})")
    total, done = sum(len(files[path]) for path in modules), 0
    for path in modules:
        _copy(repl, path, files[path])
        done += len(files[path])
        progress(done, total)
    if new_settings is not None:
        _replace(repl, settings.FILE, new_settings)
    for name in image.ENTRY_POINTS:
        _replace(repl, name, files[name])
    return Changes(changed, stale, kept_as)


def _stub_boot(board: str) -> bytes:
    wiring = boards.wiring(board)
    names = (wiring.OUTPUTS[name][0][1:] for name in ("brake_release", "traction_enable"))
    pins = ", ".join(f"machine.Pin.cpu.{name}" for name in names)
    return _STUB_BOOT.format(ours=_OURS, pins=pins, timer=wiring.SAMPLING_TIMER).encode()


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


def _set_aside(repl: Repl, names: list[str]) -> list[str]:
    kept_as = []
    for name in names:
        repl.run(f"with open({name!r}, 'rb') as file:\n start = file.read({len(_OURS)})")
        if repl.value("start") != _OURS.encode():
            taken = repl.value("os.listdir()")
            kept_as.append(
                next(new for n in range(1, len(taken) + 2) if (new := f"{name}.{n}.bak") not in taken)
            )
            repl.run(f"os.rename({name!r}, {kept_as[-1]!r})")
    return kept_as


def _copy(repl: Repl, path: str, data: bytes) -> None:
    repl.write_file(path, data)
    if repl.value(f"ssb_hash({path!r})") != image.digest(data):
        raise UserError(
            f"{path} was damaged on its way to the board on {repl.port}. If the board shows as a USB drive, "
            "eject it; then run `ssb deploy` again"
        )


def _replace(repl: Repl, path: str, data: bytes) -> None:
    """Whole or not at all, and in flash before anything that follows it."""
    _copy(repl, _PARTIAL, data)
    repl.run(f"os.sync()\nos.rename({_PARTIAL!r}, {path!r})\nos.sync()")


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
        raise UserError(f"mpflash ended with status {status}. docs/boards.md says how to flash by hand")
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        try:
            ports.find(name)
            break
        except ports.PortError:
            time.sleep(0.5)
    return name
