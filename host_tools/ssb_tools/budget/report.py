"""All of `ssb bench`'s figures, and their targets."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import mean
from typing import Any, NamedTuple

from ssb_tools import parallel
from ssb_tools.budget import journeys, kernels, latency, measure, telegram
from ssb_tools.runtime import counting

BUDGET = 1_440_000  # 20 ms at 144 MHz and two clocks an instruction


class Figure(NamedTuple):
    name: str
    value: float
    target: float
    at_most: bool = True

    @property
    def met(self) -> bool:
        return self.value <= self.target if self.at_most else self.value >= self.target


def _call(job: Callable[[], Any]) -> Any:
    return job()


def collect(on_progress: Callable[[float], None] = lambda share: None) -> dict[str, Any]:
    counting.counted_command("", [measure.probes()])  # builds all that the workers share
    hard, plain = (journeys.top_speed(), journeys.busy_line()), journeys.plain_line()
    jobs: dict[str, Callable[[], Any]] = {
        "bytecode": partial(kernels.costs, hard, as_viper=False),
        "viper": partial(kernels.costs, hard, as_viper=True),
        "plain": partial(measure.cycles, plain),
        "plain stages": partial(measure.stages, plain),
        "heap": measure.heap,
        "telegram": telegram.instructions,
        "latency": latency.cycles,
    }
    for leg, scenario in enumerate(hard):
        for job in (measure.cycles, measure.stages, measure.allocations):
            jobs[f"{job.__name__} {leg}"] = partial(job, scenario)
    done = {}
    for name, result in zip(jobs, parallel.run_all(_call, jobs.values()), strict=True):
        done[name] = result
        on_progress(len(done) / len(jobs))

    functions = kernels.compare(done["viper"], done["bytecode"])
    return {
        "cycle_instructions": {
            "worst": max(done["cycles 0"] + done["cycles 1"] + done["plain"]),
            "mean": round(mean(done["plain"])),
            "budget": BUDGET,
        },
        "allocated_bytes": max(done["allocations 0"] + done["allocations 1"]),
        "heap_bytes": sum(done["heap"].values()),
        "heap": done["heap"],
        "long_telegram_instructions": done["telegram"],
        "latency_cycles": done["latency"],
        "stages": {
            name: {
                "mean": round(mean(counts)),
                "worst": max(counts + done["stages 0"][name] + done["stages 1"][name]),
            }
            for name, counts in done["plain stages"].items()
        },
        "kernels": {name: cost for name, cost in functions.items() if kernels.is_kernel(name, cost["viper"])},
        "viper_helpers": {
            name: cost for name, cost in functions.items() if not kernels.is_kernel(name, cost["viper"])
        },
    }


def figures(result: dict[str, Any]) -> Iterator[Figure]:
    yield Figure("Worst cycle, instructions", result["cycle_instructions"]["worst"], BUDGET // 3)
    yield Figure(
        "Mean cycle on plain coded line, instructions", result["cycle_instructions"]["mean"], BUDGET // 8
    )
    yield Figure("Allocated in a cycle, bytes", result["allocated_bytes"], 0)
    yield Figure("Heap with code, bytes", result["heap_bytes"], 200 * 1024)
    least = min(cost["bytecode"] / cost["viper"] for cost in result["kernels"].values())
    yield Figure("Least gain of a viper kernel, times", int(least * 10) / 10, 10, at_most=False)
    yield Figure("A long Eurobalise telegram, instructions", result["long_telegram_instructions"], 150_000)
    yield Figure("From a reason to the brake, cycles", max(result["latency_cycles"].values()), 2)
