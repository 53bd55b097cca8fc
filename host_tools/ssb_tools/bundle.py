"""The files that make up the firmware, as source or as the real `mpy-cross` output."""

import functools
import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from ssb_tools import ROOT, moved, optimiser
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


def _module(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


@functools.cache
def _forwarder(old_name: str) -> Path:
    """A module that stands in an old name's place."""
    path = scratch() / f"{old_name}.py"
    path.write_text(f"from {moved.MODULES[old_name]} import *\n")
    return path


def compile_module(source: Path, name: str, output: Path, arch: str = THUMB_ARCH) -> None:
    """Compiles the module whose path on a board is `name`, and optimises it first if it is the firmware's.

    To save heap, tracebacks give the module and the function but no line, and `__debug__` is false.
    """
    module = _module(name)
    output.parent.mkdir(parents=True, exist_ok=True)
    arguments = (f"-march={arch}", "-O3", "-s", module, "-o", str(output), "-")
    process = mpy_cross.run(*arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")
    text = optimised()[module] if source == ROOT / "firmware" / name else source.read_text("utf-8")
    complaint = process.communicate(text)[1]
    if process.returncode:
        raise FirmwareError(f"mpy-cross refused {source}: {complaint.strip()}")


@functools.cache
def optimised() -> dict[str, str]:
    """By module, the text that `mpy-cross` is given."""
    folder = ROOT / "firmware"
    texts = {
        _module(path.relative_to(folder).as_posix()): path.read_text("utf-8") for path in folder.rglob("*.py")
    }
    on_cpython = [name for name in texts if name.startswith("ssb") and not name.startswith("ssb.platform")]
    try:
        return optimiser.optimise(texts, {name: vars(importlib.import_module(name)) for name in on_cpython})
    except SyntaxError as error:
        raise FirmwareError(f"{error.filename}, line {error.lineno}: {error.msg}") from None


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
