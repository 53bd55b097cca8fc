"""`--runtime stm32` for a service that has no pins, such as a decoder: over the emulated chip's USB.

A journey goes through the chip's pins instead (`bench/on_pins.py`).
"""

import atexit
import functools
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from ssb_tools.emulator import image, nucleo
from ssb_tools.emulator.chip import Chip
from ssb_tools.emulator.server import serving
from ssb_tools.runtime import on_board
from ssb_tools.runtime.session import RemoteSession


@functools.cache
def _device(process: int) -> str:
    """Each process has a chip of its own, for as long as it lives."""
    held = ExitStack()
    atexit.register(held.close)
    chip = held.enter_context(Chip(image.read(image.named()), nucleo.deployed()))
    server = held.enter_context(serving(chip))
    held.callback(on_board.release)
    return server.device


def open_on_chip(module: str, config: Mapping[str, Any]) -> AbstractContextManager[RemoteSession]:
    return on_board.open_on_board(module, config, _device(os.getpid()))
