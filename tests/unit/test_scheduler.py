import pytest

from ssb.scheduler import Scheduler


@pytest.mark.parametrize(("period", "first"), [(1, 0), (2, 1), (3, 0), (5, 4), (7, 23), (10, 9), (50, 52)])
def test_a_job_runs_in_its_first_cycle_and_then_once_a_period(period, first):
    scheduler, cycles = Scheduler(), []
    for _ in range(3):
        scheduler.run()
    scheduler.every(period, lambda: cycles.append(cycle), first)
    for cycle in range(200):  # noqa: B007
        scheduler.run()
    assert cycles == list(range(first, 200, period))
