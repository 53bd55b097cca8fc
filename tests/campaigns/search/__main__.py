"""Searches random sequences of mishaps, and shrinks each failure to a scenario file."""

import argparse
import collections
import functools
import sys
from pathlib import Path

from ssb_tools import parallel
from ssb_tools.cli.common import progress
from tests.campaigns.search import put_back
from tests.campaigns.search.line import sequence
from tests.campaigns.search.trials import attempt, shrink, write_scenario

_BATCH = 100
_MOST_SHRUNK = 5


def outcomes(seeds, runtime):
    return [(seed, *attempt(*sequence(seed, bool(runtime)), runtime)[:2]) for seed in seeds]


def search(arguments, runtime, count):
    first = arguments.first
    batch = _BATCH if runtime is None else 1
    batches = [range(seed, min(seed + batch, first + count)) for seed in range(first, first + count, batch)]
    tally = collections.Counter()
    with progress() as bar:
        work = functools.partial(outcomes, runtime=runtime)
        for results in bar.track(parallel.run_all(work, batches, arguments.jobs), len(batches)):
            for seed, outcome, text in results:
                tally[outcome] += 1
                if outcome == "failed":
                    print(f"sequence {seed}: {text}", flush=True)
                    if tally[outcome] <= _MOST_SHRUNK:
                        keep(seed, runtime, arguments.output)
    where = "in closed loop" if runtime else "on the control logic"
    print(f"{count} sequences {where}: {tally['passed']} passed, {tally['failed']} failed, ", end="")
    print(f"{tally['misled']} were misled into the other direction", flush=True)
    return tally["failed"]


def keep(seed, runtime, folder):
    line, mishaps = shrink(*sequence(seed, bool(runtime)), runtime)
    path = folder / f"sequence-{seed}.toml"
    fails = write_scenario(line, mishaps, path, runtime or "cpython")
    print(f"  {[tuple(mishap) for mishap in mishaps]}")
    print(f"  {path}{'' if fails else ', which does not fail in closed loop'}", flush=True)


def find_old_faults():
    missed = 0
    for name in put_back.FAULTS:
        seed, text = put_back.find(name)
        missed += seed is None
        print(f"{name}: " + ("NOT FOUND" if seed is None else f"sequence {seed}, {text}"), flush=True)
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=100_000, help="on the control logic")
    parser.add_argument("--closed-loop", type=int, default=1000, help="on the whole unit, on MicroPython")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--put-back", action="store_true", help="also find each fault that the unit once had")
    parser.add_argument("--output", type=Path, default=Path("build/search"))
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    failed = search(arguments, None, arguments.sequences)
    failed += search(arguments, "micropython", arguments.closed_loop)
    return bool(failed + (find_old_faults() if arguments.put_back else 0))


if __name__ == "__main__":
    sys.exit(main())
