"""The files that make up the firmware, as source or as the real `mpy-cross` output."""

import functools
import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from ssb_tools import ROOT, moved
from ssb_tools.errors import FirmwareError
from ssb_tools.temporary import scratch as scratch

THUMB_ARCH = "armv7emsp"
_BUS_DEVICE = "adafruit_bus_device"


def sources() -> dict[str, Path]:
    """Every module of the firmware and of all boards, by its path on a board."""
    files = {
        path.relative_to(ROOT / "firmware").as_posix(): path for path in (ROOT / "firmware").rglob("*.py")
    }
    files |= {path.relative_to(ROOT).as_posix(): path for path in (ROOT / "boards").rglob("*.py")}
    files |= {_path(name): _forwarder(name) for name in moved.ON_BOARDS}
    library = importlib.util.find_spec(_BUS_DEVICE)
    assert library and library.submodule_search_locations
    for name in ("__init__.py", "spi_device.py"):
        files[f"{_BUS_DEVICE}/{name}"] = Path(library.submodule_search_locations[0], name)
    return dict(sorted(files.items()))


def _path(module: str) -> str:
    return module.replace(".", "/") + ".py"


@functools.cache
def _forwarder(old_name: str) -> Path:
    """A module that stands in an old name's place."""
    path = scratch() / f"{old_name}.py"
    path.write_text(f"from {moved.MODULES[old_name]} import *\n")
    return path


def compile_module(source: Path, name: str, output: Path, arch: str = THUMB_ARCH) -> None:
    """Compiles the module whose path on a board is `name`.

    To save heap, tracebacks give the module and the function but no line, and `__debug__` is false.
    """
    module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    output.parent.mkdir(parents=True, exist_ok=True)
    arguments = (f"-march={arch}", "-O3", "-s", module, "-o", str(output), str(source))
    process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
    complaint = process.communicate()[1]
    if process.returncode:
        raise FirmwareError(f"mpy-cross refused {source}: {complaint.strip()}")


def stage(files: dict[str, Path], folder: Path, arch: str | None = None) -> None:
    """Lays modules out in `folder`: compiled for `arch`, or as source."""
    for name, source in files.items():
        if arch:
            compile_module(source, name, (folder / name).with_suffix(".mpy"), arch)
        else:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / name)


@functools.cache
def staged(arch: str | None) -> Path:
    """The whole firmware, ready to import."""
    folder = Path(tempfile.mkdtemp(dir=scratch()))
    stage(sources(), folder, arch)
    return folder
