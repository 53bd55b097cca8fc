"""The files that make up the firmware, as source or as the real `mpy-cross` output."""

import ast
import functools
import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from ssb_tools import ROOT, moved, optimiser
from ssb_tools.errors import FirmwareError
from ssb_tools.optimiser import integers, memo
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
    text = optimised()[module] if source == ROOT / "firmware" / name else _read(source)
    if complaint := _mpy_cross(text, module, output, arch):
        complaint = _mpy_cross(_read(source), module, output, arch) or complaint  # for the source's own line
        output.unlink(missing_ok=True)
        raise FirmwareError(f"mpy-cross refused {source}: {complaint}")


def _mpy_cross(text: str, module: str, output: Path, arch: str) -> str | None:
    """Returns its complaint, if it has one."""
    arguments = (f"-march={arch}", "-O3", "-s", module, "-o", str(output), "-")
    process = mpy_cross.run(*arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")
    complaint: str = process.communicate(text)[1].strip()
    return (complaint or "it gave no reason") if process.returncode else None


def _read(source: Path) -> str:
    try:
        text = source.read_text("utf-8-sig")
        ast.parse(text, source.name)
    except (SyntaxError, ValueError) as error:
        raise FirmwareError(f"{source} is not Python in UTF-8: {error}") from None
    return text


@functools.cache
def optimised() -> dict[str, str]:
    """By module, the text that `mpy-cross` is given."""
    folder = ROOT / "firmware"
    texts = {_module(path.relative_to(folder).as_posix()): _read(path) for path in folder.rglob("*.py")}
    modules = [name for name in texts if name.startswith("ssb")]  # `boot` and `main` would start the unit
    return memo.remembered(texts, lambda: optimiser.optimise(texts, integers.of_modules(modules)))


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
