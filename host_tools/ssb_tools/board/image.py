"""The files that belong on a board, and what is on one now."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

import ssb_boards as boards
from ssb import __version__
from ssb_tools import ROOT, bundle, temporary
from ssb_tools.board import flash
from ssb_tools.errors import UserError

if TYPE_CHECKING:
    from ssb_tools.board.repl import Repl

MICROPYTHON = (1, 29)
ENTRY_POINTS = ("boot.py", "main.py")  # MicroPython runs these only as source
FOLDERS = ("ssb", "boards", "adafruit_bus_device")  # ours, whole: anything else in them is stale

_MPY_FORMAT = 6 | 3 << 8  # 6.3, which mpy-cross 1.29 writes
_ARCHITECTURES = {2: "x64", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 8: "armv7emdp"}
_BUS_DEVICE_URL = "https://raw.githubusercontent.com/adafruit/Adafruit_CircuitPython_BusDevice"

# Runs on the board.
_WALK = """
def ssb_walk(path):
    try:
        if not os.stat(path)[0] & 0x4000:
            return [path]
    except OSError:
        return []
    return [found for name in os.listdir(path) for found in ssb_walk(path + "/" + name)] + [path + "/"]
"""


@dataclass(frozen=True)
class Target:
    board: str  # its folder in boards/
    arch: str
    micropython: str


def identify(repl: "Repl") -> Target:
    """Raises UserError for a board or a MicroPython that the firmware cannot run on."""
    repl.run("import os, sys")
    name, version, mpy, machine = repl.value(
        "(sys.implementation.name, sys.implementation.version[:3], getattr(sys.implementation, '_mpy', 0),"
        " os.uname().machine if hasattr(os, 'uname') else sys.platform)"
    )
    target = target_for(repl.port, name, version, mpy, machine)
    if not repl.value("__import__('pyb').USB_VCP().isconnected()"):
        raise UserError(
            f"{repl.port} reaches the board through a UART, and the unit speaks only on USB: "
            "use the board's own USB socket (on a Nucleo, CN13)"
        )
    return target


def target_for(port: str, name: str, version: tuple[int, ...], mpy: int, machine: str) -> Target:
    try:
        board = boards.name_for(machine)
    except ValueError:
        known = " or ".join(boards.names())
        raise UserError(
            f"the board on {port} is a {machine}, not a {known}. To add it, see docs/boards.md"
        ) from None
    found = ".".join(map(str, version))
    arch = _ARCHITECTURES.get(mpy >> 10 & 0xF)
    if name != "micropython" or version[:2] < MICROPYTHON or mpy & 0x3FF != _MPY_FORMAT or not arch:
        raise UserError(
            f"the board on {port} runs {name} {found}, and the firmware needs a stock MicroPython "
            f"{MICROPYTHON[0]}.{MICROPYTHON[1]}: run `ssb deploy --flash-micropython`"
        )
    return Target(board, arch, found)


@functools.cache
def build(board: str, arch: str) -> dict[str, bytes]:
    """The contents of each file, by its path on the board."""
    others = tuple(f"boards/{name}/" for name in boards.names() if name != board)
    modules = {name: path for name, path in bundle.sources().items() if not name.startswith(others)}
    files = {name: modules.pop(name).read_bytes() for name in ENTRY_POINTS}
    with temporary.folder() as folder:
        bundle.stage(modules, folder, arch)
        for path in sorted(folder.rglob("*.mpy")):
            files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def survey(repl: "Repl") -> dict[str, tuple[str, int]]:
    """The hash and size of each of our files on the board. A folder ends in `/`, and follows its files."""
    flash.define_hash(repl)
    repl.run(_WALK)
    found = f"(found for top in {ENTRY_POINTS + FOLDERS} for found in ssb_walk(top))"
    facts = "('', 0) if path.endswith('/') else (ssb_hash(path), os.stat(path)[6])"
    return dict(repl.values(f"((path, {facts}) for path in {found})"))


def differences(files: dict[str, bytes], present: dict[str, tuple[str, int]]) -> tuple[list[str], list[str]]:
    """The files to copy, and what to remove. Even an empty folder would hide a module of its name."""
    changed = [path for path, data in files.items() if present.get(path, ("",))[0] != flash.digest(data)]
    wanted = files.keys() | {f"{folder}/" for folder in folders(files)}
    return changed, [path for path in present if path not in wanted]


def folders(paths: Iterable[str]) -> list[str]:
    """Those that the paths need, each before those inside it."""
    return sorted({str(above) for path in paths for above in PurePosixPath(path).parents[:-1]})


def mip_package() -> str:
    """The text of `package.json`. With `main.py` last, a first installation that is cut runs nothing."""
    library = f"{_BUS_DEVICE_URL}/{metadata.version('adafruit-circuitpython-busdevice')}"
    urls = [
        [name, f"{library}/{name}" if name.startswith("adafruit") else path.relative_to(ROOT).as_posix()]
        for name, path in sorted(bundle.sources().items(), key=lambda item: item[0] in ENTRY_POINTS)
        if not path.is_relative_to(bundle.scratch())
    ]
    rows = ",\n".join(f"    {json.dumps(row)}" for row in urls)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{rows}\n  ]\n}}\n'
