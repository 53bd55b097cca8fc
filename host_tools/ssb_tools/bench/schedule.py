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
    """Each entry falls due once: at its time, or when the train first reaches its place.

    One that names a leg counts only on that leg, and its place from where that leg begins.
    """

    def __init__(self, entries: Iterable[Entry], start_m: float = 0) -> None:
        self._by_leg: dict[int | None, list[Entry]] = {}
        for entry in entries:
            self._by_leg.setdefault(entry.leg, []).append(entry)
        self._on_any_leg = _Queues(self._by_leg.get(None, []), start_m)
        self._on_this_leg = _Queues(self._by_leg.get(1, []), start_m)
        self._leg = 1

    @property
    def has_more_in_time(self) -> bool:
        return bool(self._on_any_leg.by_time or self._on_this_leg.by_time)

    def add(self, entry: Entry) -> None:
        """An entry with a time, after any other of that time."""
        bisect.insort(self._on_any_leg.by_time, entry, key=lambda e: e.at_s or 0)

    def due(self, t_s: float, at_m: float, leg: int = 1) -> list[Entry]:
        if leg != self._leg:
            self._leg, self._on_this_leg = leg, _Queues(self._by_leg.get(leg, []), at_m)
        if not (self._by_leg or self._on_any_leg.by_time):
            return []
        return self._on_any_leg.due(t_s, at_m) + self._on_this_leg.due(t_s, at_m)


class _Queues(Generic[Entry]):
    def __init__(self, entries: list[Entry], start_m: float) -> None:
        self.by_time = deque(sorted((e for e in entries if e.at_m is None), key=lambda e: e.at_s or 0))
        placed = sorted(
            (e for e in entries if e.at_m is not None), key=lambda e: abs((e.at_m or 0) - start_m)
        )
        self._ahead = deque(entry for entry in placed if (entry.at_m or 0) >= start_m)
        self._behind = deque(entry for entry in placed if (entry.at_m or 0) < start_m)

    def due(self, t_s: float, at_m: float) -> list[Entry]:
        due = []
        while self.by_time and (self.by_time[0].at_s or 0) <= t_s:
            due.append(self.by_time.popleft())
        while self._ahead and (self._ahead[0].at_m or 0) <= at_m:
            due.append(self._ahead.popleft())
        while self._behind and (self._behind[0].at_m or 0) >= at_m:
            due.append(self._behind.popleft())
        return due


class ActiveFaults:
    def __init__(self, faults: Iterable[Fault], start_m: float = 0) -> None:
        self.kinds: frozenset[str] = frozenset()
        self.begun: frozenset[str] = frozenset()  # in this cycle
        self.stage = ""  # of the latest exception
        self._schedule = Schedule(faults, start_m)
        self._ends_s: dict[str, float] = {}
        self._history: list[tuple[Fault, float]] = []  # each that has begun, and when

    def add(self, fault: Fault) -> None:
        self._schedule.add(fault)

    def end(self, kind: str, t_s: float) -> None:
        """Cuts short those of this kind that are in force, and puts how long they lasted in their `for_s`."""
        self._ends_s[kind] = t_s
        for fault, begun_s in self._history:
            if fault.kind == kind and (fault.for_s is None or begun_s + fault.for_s > t_s):
                fault.for_s = round(t_s - begun_s, 3)

    def update(self, t_s: float, at_m: float, leg: int = 1) -> None:
        due = self._schedule.due(t_s, at_m, leg)
        if not due and not self._ends_s:
            return
        self.begun = frozenset(fault.kind for fault in due if fault.kind)
        self._ends_s = {kind: end_s for kind, end_s in self._ends_s.items() if end_s > t_s + 1e-9}
        for fault in due:
            self._history.append((fault, t_s))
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
        self._held = 0

    def press(self, name: str) -> None:
        self._levels.extend([1 << pins.INPUTS.index(name)] * _PRESS_CYCLES + [0] * _PRESS_CYCLES)

    def hold(self, name: str, down: bool) -> None:
        """An input that stays as it is put, such as the pedal."""
        bit = 1 << pins.INPUTS.index(name)
        self._held = self._held | bit if down else self._held & ~bit

    def read(self) -> int:
        return self._held | (self._levels.popleft() if self._levels else 0)
