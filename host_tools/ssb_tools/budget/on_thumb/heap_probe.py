"""Prints the heap that a board has in use once it has started, and then the modules that it holds."""

import gc
import sys

from thin_board import Peripherals

_peripherals = Peripherals()
_others = set(sys.modules)
gc.collect()
_before = gc.mem_alloc()

__import__("ssb.unit")  # first: the unix port spends far more stack on each nested import than a board does
_startup = __import__("ssb.platform.startup").platform.startup
_board = _startup.Stm32Board()
_telemetry = _startup.prepare(_board, '{"format": 1}')
_board.start()
gc.collect()
print(gc.mem_alloc() - _before)
for _name in sys.modules:
    if _name not in _others:
        print(getattr(sys.modules[_name], "__file__", ""))
