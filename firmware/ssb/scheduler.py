"""Runs the work that is not vital, on a fixed timetable. Vital work runs whole in every cycle."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class _Job:
    def __init__(self, work: "Callable[[], None]", period_cycles: int, first_cycle: int) -> None:
        self.work = work
        self.period_cycles = period_cycles
        self.cycles_to_wait = first_cycle


class Scheduler:
    def __init__(self) -> None:
        self._jobs: "list[_Job]" = []

    def every(self, period_cycles: int, work: "Callable[[], None]", first_cycle: int = 0) -> None:
        """At start-up only. Jobs of one period share no cycle if each has its own `first_cycle`."""
        self._jobs.append(_Job(work, period_cycles, first_cycle))

    def run(self) -> None:
        """Once a cycle. The jobs that are due run in the order in which they were added."""
        for job in self._jobs:
            if job.cycles_to_wait:
                job.cycles_to_wait -= 1
            else:
                job.cycles_to_wait = job.period_cycles - 1
                job.work()
