"""The boards' wiring, as data, a folder a board. `ssb.platform` drives any of them.

A folder is named after the start of what its MicroPython reports in `os.uname().machine`. Its `__init__.py`
is the default wiring. Each other module is a variant for `ssb deploy --wiring`, and holds only what differs.
"""

import os

from ssb import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Wiring

DEFAULT = "default"
CHOICE_FILE = "wiring.json"  # on a board: {"format": 1, "variant": NAME}

_FOLDER = __file__[: __file__.rindex("__init__") - 1]  # FAT refuses a trailing slash


def names() -> "list[str]":
    return sorted(name for name in os.listdir(_FOLDER) if "." not in name and "__init__" in _modules(name))


def variants(name: str) -> "list[str]":
    return [DEFAULT] + sorted(_modules(name) - {"__init__"})


def _modules(name: str) -> "set[str]":
    files = (file.partition(".") for file in os.listdir(_FOLDER + "/" + name))
    return {module for module, _, extension in files if extension in ("py", "mpy")}


def name_for(machine: str) -> str:
    """The folder for a board that calls itself `machine`. Raises ValueError if there is none."""
    model = machine.lower().replace("-", "_")
    for name in reversed(names()):  # of two that match, the longer
        if model.startswith(name):
            return name
    raise ValueError("no wiring for %s" % machine)


def wiring(name: str, variant: str = DEFAULT) -> "Wiring":
    default: "Wiring" = borrow(__name__ + "." + name)
    if variant == DEFAULT:
        return default
    changed: "Wiring" = borrow(__name__ + "." + name + "." + variant)
    for key in dir(default):
        if key.isupper():
            value = getattr(default, key)
            own = getattr(changed, key, value)
            setattr(changed, key, value | own if isinstance(value, dict) else own)
    return changed
