"""The boards' wiring, as data, a folder a board. `ssb.platform` drives any of them.

A folder is named after the start of what its MicroPython reports in `os.uname().machine`.
"""

import os

from ssb import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def names() -> "list[str]":
    folder = __file__[: __file__.rindex("__init__") - 1]  # FAT refuses a trailing slash
    return sorted(name for name in os.listdir(folder) if "." not in name and _is_package(folder + "/" + name))


def _is_package(folder: str) -> bool:
    return any(name in ("__init__.py", "__init__.mpy") for name in os.listdir(folder))


def name_for(machine: str) -> str:
    """The folder for a board that calls itself `machine`. Raises ValueError if there is none."""
    model = machine.lower().replace("-", "_")
    for name in reversed(names()):  # of two that match, the longer
        if model.startswith(name):
            return name
    raise ValueError("no wiring for %s" % machine)


def wiring(name: str) -> "Any":
    return borrow(__name__ + "." + name)
