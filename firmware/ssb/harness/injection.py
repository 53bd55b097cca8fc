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

    from ssb.unit import Unit

INJECTION_SHIFT = const(12)
FLIP_CODE = const(1)
EXCEPTION_CODE = const(2)  # plus the stage's number


class Service(journey.Service):
    """The configuration's `seed` picks the bit to flip."""

    def __init__(self, config: "dict[str, Any]") -> None:
        super().__init__(config)
        seed: int = config.get("seed", 0)
        Injector(self.unit, lambda: self.board.read_inputs() >> INJECTION_SHIFT, lambda: seed)


class Injector:
    """Wraps the unit's stages. In each cycle, `code()` says which fault is wanted."""

    def __init__(self, unit: "Unit", code: "Callable[[], int]", seed: "Callable[[], int]") -> None:
        self._code = code
        self._seed = seed
        self._tables = unit.tables.tables
        self._failure = RuntimeError("injected")
        stages = tuple((stage, self._failing(stage, run)) for stage, run in unit.stages)
        unit.stages = ((stages[0][0], self._flip_if_asked),) + stages

    def _failing(self, stage: int, run_stage: "Callable[[], None]") -> "Callable[[], None]":
        def run() -> None:
            if self._code() == EXCEPTION_CODE + stage:
                raise self._failure
            run_stage()

        return run

    def _flip_if_asked(self) -> None:
        if self._code() == FLIP_CODE:
            seed = self._seed()
            table = self._tables[seed % len(self._tables)]
            _flip(table, seed * 37 % len(table), 1 << seed % 8)


@micropython.viper
def _flip(table: object, at: int, bit: int) -> int:
    data = ptr8(table)
    data[at] ^= bit
    return at
