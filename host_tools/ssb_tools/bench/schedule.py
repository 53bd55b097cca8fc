"""When a scenario's actions and faults happen."""

import bisect
import math
from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

from ssb import pins
from ssb_tools.bench.schema import Fault, Timed

Entry = TypeVar("Entry", bound=Timed)

_PRESS_CYCLES = 2  # the unit reads its buttons in every other cycle


class Schedule(Generic[Entry]):
    """Each entry falls due once: at its time, or when the train first reaches its place."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        entries = list(entries)
        self._by_time = deque(sorted((e for e in entries if e.at_m is None), key=lambda e: e.at_s or 0))
        placed = sorted((e for e in entries if e.at_m is not None), key=lambda e: abs(e.at_m or 0))
        self._ahead = deque(entry for entry in placed if (entry.at_m or 0) >= 0)
        self._behind = deque(entry for entry in placed if (entry.at_m or 0) < 0)

    def add(self, entry: Entry) -> None:
        """An entry with a time, after any other of that time."""
        bisect.insort(self._by_time, entry, key=lambda e: e.at_s or 0)

    def due(self, t_s: float, at_m: float) -> list[Entry]:
        due = []
        while self._by_time and (self._by_time[0].at_s or 0) <= t_s:
            due.append(self._by_time.popleft())
        while self._ahead and (self._ahead[0].at_m or 0) <= at_m:
            due.append(self._ahead.popleft())
        while self._behind and (self._behind[0].at_m or 0) >= at_m:
            due.append(self._behind.popleft())
        return due


class ActiveFaults:
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.kinds: frozenset[str] = frozenset()
        self.begun: frozenset[str] = frozenset()  # in this cycle
        self.stage = ""  # of the latest exception
        self._schedule = Schedule(faults)
        self._ends_s: dict[str, float] = {}

    def add(self, fault: Fault) -> None:
        self._schedule.add(fault)

    def update(self, t_s: float, at_m: float) -> None:
        due = self._schedule.due(t_s, at_m)
        if not due and not self._ends_s:
            return
        self.begun = frozenset(fault.kind for fault in due if fault.kind)
        self._ends_s = {kind: end_s for kind, end_s in self._ends_s.items() if end_s > t_s + 1e-9}
        for fault in due:
            if fault.kind:
                end_s = math.inf if fault.for_s is None else t_s + fault.for_s
                self._ends_s[fault.kind] = max(end_s, self._ends_s.get(fault.kind, 0))
            if fault.kind == "exception":
                self.stage = fault.stage
        if self._ends_s.keys() != self.kinds:
            self.kinds = frozenset(self._ends_s)


class Buttons:
    """The driver presses one button at a time, in order, and lets go of it before the next."""

    def __init__(self) -> None:
        self._levels: deque[int] = deque()

    def press(self, name: str) -> None:
        self._levels.extend([1 << pins.INPUTS.index(name)] * _PRESS_CYCLES + [0] * _PRESS_CYCLES)

    def read(self) -> int:
        return self._levels.popleft() if self._levels else 0
