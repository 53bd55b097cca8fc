"""Runs the work that is not vital, on a fixed timetable. Vital work runs whole in every cycle."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SLOTS = const(10)  # the cycles in one turn of the wheel


class _Job:
    def __init__(self, work: "Callable[[], None]", period_turns: int, turns_to_wait: int) -> None:
        self.work = work
        self.period_turns = period_turns
        self.turns_to_wait = turns_to_wait


class Scheduler:
    """A timing wheel: a cycle looks only at the jobs in its own slot."""

    def __init__(self) -> None:
        self._slots: "list[list[_Job]]" = [[] for _ in range(_SLOTS)]
        self._slot = 0

    def every(self, period_cycles: int, work: "Callable[[], None]", first_cycle: int = 0) -> None:
        """At start-up only. Jobs of one period share no cycle if each has its own `first_cycle`."""
        span = period_cycles  # until the job falls in the same slot again
        while span % _SLOTS:
            span += period_cycles
        for cycle in range(first_cycle, first_cycle + span, period_cycles):
            self._slots[(self._slot + cycle) % _SLOTS].append(_Job(work, span // _SLOTS, cycle // _SLOTS))

    def run(self) -> None:
        """Once a cycle. The jobs that are due run in the order in which they were added."""
        jobs = self._slots[self._slot]
        self._slot = (self._slot + 1) % _SLOTS
        for job in jobs:
            if job.turns_to_wait:
                job.turns_to_wait -= 1
            else:
                job.turns_to_wait = job.period_turns - 1
                job.work()
