"""Prints the heap that a board has in use once it has started, and then the modules that it holds."""

import gc
import sys


def measure(settings_text: str) -> None:
    """The stand-ins must be installed. Like the port, they hold the UARTs' buffers."""
    others = set(sys.modules)
    gc.collect()
    before = gc.mem_alloc()
    __import__("ssb.unit")  # first: the unix port spends far more stack on each nested import than a board
    startup = __import__("ssb.platform.startup").platform.startup
    held = [startup.prepare(startup.Stm32Board(), settings_text)]
    gc.collect()
    print(gc.mem_alloc() - before)
    held.clear()
    for name in sys.modules:
        if name not in others:
            print(getattr(sys.modules[name], "__file__", ""))
