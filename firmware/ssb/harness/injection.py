"""The journey's service, with the two faults that no input can cause. The frame's spare pins ask for them."""

import micropython
from micropython import const

import ssb.unit  # noqa: F401  first, because the armhf interpreter has stack for only eight nested imports
from ssb.harness import journey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from viper_types import ptr8

INJECTION_SHIFT = const(12)
FLIP_CODE = const(1)
EXCEPTION_CODE = const(2)  # plus the stage's number


class Service(journey.Service):
    """The configuration's `seed` picks the bit to flip."""

    def __init__(self, config: "dict[str, Any]") -> None:
        super().__init__(config)
        self._seed: int = config.get("seed", 0)
        self._tables = self.unit.tables.tables
        self._failure = RuntimeError("injected")
        self.unit.stages = tuple((stage, self._failing(stage, run)) for stage, run in self.unit.stages)

    def _code(self) -> int:
        return self.board.read_inputs() >> INJECTION_SHIFT

    def _failing(self, stage: int, run_stage: "Callable[[], None]") -> "Callable[[], None]":
        def run() -> None:
            if self._code() == EXCEPTION_CODE + stage:
                raise self._failure
            run_stage()

        return run

    def handle(self, size: int) -> int:
        if self._code() == FLIP_CODE:
            table = self._tables[self._seed % len(self._tables)]
            _flip(table, self._seed * 37 % len(table), 1 << self._seed % 8)
        return super().handle(size)


@micropython.viper
def _flip(table: object, at: int, bit: int) -> int:
    data = ptr8(table)
    data[at] ^= bit
    return at
