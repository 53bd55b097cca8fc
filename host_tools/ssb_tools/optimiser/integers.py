"""Finds what the firmware's modules hold once they are imported."""

import contextlib
import importlib
import json
import subprocess
import sys
from collections.abc import Sequence

from ssb_tools import ROOT
from ssb_tools.errors import FirmwareError


def of_modules(modules: Sequence[str]) -> dict[str, dict[str, int]]:
    """Imports them in a new process, since this one's copies may have been changed, or be out of date."""
    code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as finder; finder.tell(sys.argv[1:])"
    result = subprocess.run([sys.executable, "-c", code, *modules], capture_output=True, text=True)
    if result.returncode:
        raise FirmwareError(f"the firmware in {ROOT} cannot be imported: {result.stderr.strip()}")
    found: dict[str, dict[str, int]] = json.loads(result.stdout)
    return found


def tell(modules: Sequence[str]) -> None:
    """A module that only MicroPython can import is left out, so its constants stay names."""
    found = {}
    for module in modules:
        with contextlib.suppress(Exception), contextlib.redirect_stdout(sys.stderr):
            names = vars(importlib.import_module(module))
            found[module] = {name: value for name, value in names.items() if type(value) is int}
    print(json.dumps(found))
