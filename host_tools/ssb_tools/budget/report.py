"""The figures of `ssb bench`, and the budget that they must meet."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import mean
from typing import Any, NamedTuple

from ssb_tools import parallel
from ssb_tools.budget import journeys, latency, measure
from ssb_tools.runtime import counting

Progress = Callable[[float], None]  # takes the share that is done
Stages = Mapping[str, Sequence[int]]  # by stage, what each cycle cost

PERIOD_INSTRUCTIONS = 1_440_000  # 20 ms at 144 MHz and two clocks an instruction
KB = 1024


class Figure(NamedTuple):
    name: str
    value: int
    limit: int
    at_most: bool = True

    @property
    def met(self) -> bool:
        return self.value <= self.limit if self.at_most else self.value >= self.limit


def run_jobs(jobs: Mapping[str, Callable[[], Any]], on_progress: Progress) -> dict[str, Any]:
    done = {}
    for name, result in zip(jobs, parallel.run_all(_call, jobs.values()), strict=True):
        done[name] = result
        on_progress(len(done) / len(jobs))
    return done


def _call(job: Callable[[], Any]) -> Any:
    return job()


def by_stage(plain: Stages, hard: Sequence[Stages]) -> dict[str, dict[str, int]]:
    """Each stage's mean on plain line, and its worst anywhere."""
    return {
        name: {"mean": round(mean(costs)), "worst": max(max(run[name]) for run in (plain, *hard))}
        for name, costs in plain.items()
    }


def cycles(stages: Stages) -> list[int]:
    return [sum(parts) for parts in zip(*stages.values(), strict=True)]


def collect(on_progress: Progress = lambda share: None) -> dict[str, Any]:
    """The counts on Thumb."""
    counting.counted_command("", measure.probes())  # builds all that the workers share
    hard = journeys.hard()
    jobs: dict[str, Callable[[], Any]] = {"plain": partial(measure.stages, journeys.plain_line())}
    jobs |= {name: partial(measure.stages, scenario) for name, scenario in hard.items()}
    jobs |= {f"{name} allocations": partial(measure.allocations, scenario) for name, scenario in hard.items()}
    done = run_jobs(jobs | {"heap": measure.heap, "latency": partial(latency.cycles, "thumb")}, on_progress)
    return {
        "runtime": "thumb",
        "cycle_instructions": {
            "worst": max(max(cycles(done[name])) for name in ("plain", *hard)),
            "mean": round(mean(cycles(done["plain"]))),
            "budget": PERIOD_INSTRUCTIONS,
        },
        "allocated_bytes": max(max(done[f"{name} allocations"]) for name in hard),
        "heap_bytes": sum(done["heap"].values()),
        "heap": done["heap"],
        "latency_cycles": done["latency"],
        "stages": by_stage(done["plain"], [done[name] for name in hard]),
    }


def figures(result: dict[str, Any]) -> list[Figure]:
    cycle = result["cycle_instructions"]
    return [
        Figure("Worst cycle, instructions", cycle["worst"], 850_000),
        Figure("Mean on plain line, instructions", cycle["mean"], 360_000),
        Figure("Heap in use, bytes", result["heap_bytes"], 280 * KB),
        Figure("Allocated in the loop, bytes", result["allocated_bytes"], 0),
        latency_figure(result),
    ]


def latency_figure(result: dict[str, Any]) -> Figure:
    return Figure("From a cause to the brake, cycles", max(result["latency_cycles"].values()), 1)
