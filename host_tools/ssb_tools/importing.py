"""Makes the firmware importable under CPython, and moved modules by their old names.

It leaves `sys.path` alone, so a user's own `boards.py` or `main.py` neither hides ours nor is hidden.
"""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from ssb_tools import moved

_PACKAGE = Path(__file__).resolve().parent

#: Holds `firmware/`, `boards/` and `examples/`: the wheel's bundle, or else the checkout.
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

_BOARDS = ROOT / "boards" / "__init__.py"


class _FileFinder:
    """Finds each of a few modules in a given file."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._files = files

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        file = self._files.get(name)
        return importlib.util.spec_from_file_location(name, file) if file else None


class _MovedFinder:
    """Answers to an old name with a module that passes every look-up on to the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in moved.MODULES:
            return None
        is_package = any(other.startswith(f"{name}.") for other in moved.MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(moved.MODULES[module.__name__])
        renamed = moved.NAMES.get(module.__name__, {})

        def look_up(name: str) -> Any:
            if f"{module.__name__}.{name}" in moved.MODULES:
                return importlib.import_module(f"{module.__name__}.{name}")
            return getattr(new, renamed.get(name, name))

        names = [name for name in (*vars(new), *renamed) if not name.startswith("_")]
        vars(module).update(__getattr__=look_up, __doc__=new.__doc__, __all__=names)


def install() -> None:
    ours = {
        "ssb": ROOT / "firmware" / "ssb" / "__init__.py",
        "ssb_boards": _BOARDS,  # the host's own name for `boards`
        "micropython": _PACKAGE / "shim" / "micropython.py",  # Adafruit's Blinka has one too
    }
    sys.meta_path.insert(0, _FileFinder(ours))
    sys.meta_path += [_FileFinder({"boards": _BOARDS}), _MovedFinder()]  # last, so that a user's own win
