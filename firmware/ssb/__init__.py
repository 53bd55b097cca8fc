"""The on-board unit (SSB) of SSC/SCMT. A lab prototype: not certified for use on a train."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__version__ = "0.1.0"

PERIOD_MS = 20
CYCLES_PER_S = 1000 // PERIOD_MS


def borrow(name: str) -> "Any":
    """Imports a module that only start-up needs. Once the caller drops it, it is off the heap."""
    if name in sys.modules:
        return sys.modules[name]
    __import__(name)
    package, _, module = name.rpartition(".")
    delattr(sys.modules[package], module)
    return sys.modules.pop(name)
