"""The lab bench around the on-board unit.

Importing this package also makes the firmware importable under CPython, as `ssb` and `boards`.
"""

import sys
from pathlib import Path

if not __debug__:
    raise ImportError("ssb cannot run under -O or PYTHONOPTIMIZE, which strip the firmware's names of errors")

_PACKAGE = Path(__file__).resolve().parent

#: Holds `firmware/`, `boards/` and `examples/`: the wheel's bundle, or else the checkout.
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

sys.path += [str(ROOT / "firmware"), str(ROOT)]
sys.path.insert(0, str(_PACKAGE / "shim"))  # first, because Adafruit's Blinka has a `micropython` too
