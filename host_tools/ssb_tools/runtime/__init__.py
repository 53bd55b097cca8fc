"""Runs the firmware's services (see `ssb/harness/server.py`) on any runtime."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from typing import Any

from ssb_tools.runtime import interpreters
from ssb_tools.runtime.session import InProcessSession, Session


class Runtime(StrEnum):
    MICROPYTHON = "micropython"
    CPYTHON = "cpython"
    THUMB = "thumb"
    STM32 = "stm32"
    BOARD = "board"


@contextmanager
def open_service(
    runtime: str, module: str, config: Mapping[str, Any], device: str | None = None
) -> Iterator[Session]:
    """Starts `module`'s `Service(config)`. `device` names the board, for that runtime alone."""
    if Runtime(runtime) is Runtime.CPYTHON:
        yield InProcessSession(module, config)
    elif Runtime(runtime) is Runtime.BOARD:
        from ssb_tools.runtime.on_board import open_on_board

        with open_on_board(module, config, device) as session:
            yield session
    elif Runtime(runtime) is Runtime.STM32:
        from ssb_tools.runtime.on_chip import open_on_chip

        with open_on_chip(module, config) as session:
            yield session
    else:
        with interpreters.open_in_interpreter(runtime, module, config) as session:
            yield session
