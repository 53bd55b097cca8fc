"""The lab bench around the on-board unit.

Importing this package also makes the firmware importable under CPython, as `ssb` and `boards`.
"""

import sys
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

#: Holds `firmware/`, `boards/` and `examples/`: the wheel's bundle, or else the checkout.
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

sys.path += [str(path) for path in (ROOT / "firmware", ROOT, _PACKAGE / "shim") if str(path) not in sys.path]
