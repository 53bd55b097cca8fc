"""The files that make up the firmware, as source or as the real `mpy-cross` output."""

import ast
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
_SENTENCES = ("meaning", "when")  # a row's arguments that only the manual reads
_SETTING_RULES = ROOT / "firmware" / "ssb" / "setting_rules.py"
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

    To save heap, tracebacks give the module and the function but no line, `__debug__` is false, and the
    rows' sentences for the manual are left out.
    """
    module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    output.parent.mkdir(parents=True, exist_ok=True)
    arguments = (f"-march={arch}", "-O3", "-s", module, "-o", str(output), "-")
    process = mpy_cross.run(*arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")
    complaint = process.communicate(_without_sentences(source.read_text("utf-8")))[1]
    if process.returncode:
        raise FirmwareError(f"mpy-cross refused {source}: {complaint.strip()}")


def _without_sentences(text: str) -> str:
    """A module keeps all its constants on the heap, even those that it passes to a row and never uses."""
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return text  # for mpy-cross to complain of
    places = _sentence_places(tree)
    if "ssb.setting_rules" in text:  # the one kind of row that is declared from another module
        places |= _sentence_places(ast.parse(_SETTING_RULES.read_text("utf-8")))
    arguments = []
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in places:
            arguments += [call.args[at] for at in places[call.func.id] if at < len(call.args)]
            arguments += [keyword.value for keyword in call.keywords if keyword.arg in _SENTENCES]
    sentences = [argument for argument in arguments if isinstance(argument, ast.Constant)]
    for sentence in sentences:
        sentence.value = ""
    return ast.unparse(tree) if sentences else text


def _sentence_places(module: ast.Module) -> dict[str, list[int]]:
    """The functions that declare a row, and which of their positional arguments are sentences."""
    return {
        function.name: [at for at, each in enumerate(function.args.args) if each.arg in _SENTENCES]
        for function in module.body
        if isinstance(function, ast.FunctionDef)
        and any(each.arg in _SENTENCES for each in function.args.args + function.args.kwonlyargs)
    }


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
