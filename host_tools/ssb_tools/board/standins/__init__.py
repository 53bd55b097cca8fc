"""Strict stand-ins for the stm32 port's `machine` and `pyb`, so that the boards' files run unchanged.

They run on MicroPython, where this package is imported as `standins`, and on CPython. They allocate only
where the port does, refuse what it refuses, and also refuse two uses of one pin or timer, which the port
would accept in silence. Time is simulated: it passes in `idle`, in transfers, and as the clock is read.
"""

import os
import sys

from . import chip, machine, pyb


class _Os:
    """`os`, as a board has it."""

    def __getattr__(self, name: str) -> object:
        return getattr(os, name)

    def uname(self) -> chip.Chip:
        return chip.current()

    def ilistdir(self, path: str = ".") -> "list[tuple[str, int, int, int]]":
        """With sizes, which the unix port leaves out."""
        found = [(name, os.stat((path or ".").rstrip("/") + "/" + name)) for name in os.listdir(path or ".")]
        return [(name, facts[0] & 0xF000, 0, facts[6] if facts[0] & 0x8000 else 0) for name, facts in found]

    def sync(self) -> None:
        """The host's files need none."""


def install(build: str, reset_cause: int = machine.PWRON_RESET) -> chip.Chip:
    """Powers on a new chip, and makes `machine`, `pyb` and `os` its own."""
    modules: dict[str, object] = sys.modules  # type: ignore[assignment]
    modules["machine"] = machine
    modules["pyb"] = pyb
    if sys.implementation.name == "micropython":
        modules["os"] = _Os()
    return chip.power_on(build, reset_cause)
