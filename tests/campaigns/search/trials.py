"""Tries one sequence, shrinks one that fails, and writes it as a scenario."""

from contextlib import ExitStack
from typing import NamedTuple

import tomlkit

from ssb_tools.bench.unit import UnitUnderTest
from tests.campaigns.search.oracle import FailureError, MisledError
from tests.campaigns.search.run import Run
from tests.campaigns.search.worlds import BenchWorld, LogicWorld, World


class Attempt(NamedTuple):
    outcome: str  # "passed", "failed" or "misled"
    text: str
    failure: FailureError | None
    world: World


def attempt(line, mishaps, runtime=None):
    """On the control logic alone, or with a `runtime` in closed loop."""
    with ExitStack() as stack:
        if runtime:
            world = BenchWorld(line, mishaps, stack.enter_context(UnitUnderTest(runtime)))
        else:
            world = LogicWorld(line, mishaps)
        try:
            Run(line, mishaps, world).to_the_end()
        except FailureError as failure:
            return Attempt("failed", str(failure), failure, world)
        except MisledError:
            return Attempt("misled", "", None, world)
    return Attempt("passed", "", None, world)


def shrink(line, mishaps, runtime=None):
    """Leaves out mishaps, balises and points other than signals, for as long as the same rule fails."""
    rule = attempt(line, mishaps, runtime).failure.rule

    def still_fails():
        failure = attempt(line, mishaps, runtime).failure
        return failure and failure.rule == rule

    mishaps = list(mishaps)
    shrunk = True
    while shrunk:
        shrunk = False
        for things in (mishaps, line.balises, line.points):
            for index in reversed(range(len(things))):
                if things is not line.points or "aspect" not in things[index].fields:
                    thing = things.pop(index)
                    if still_fails():
                        shrunk = True
                    else:
                        things.insert(index, thing)
    return line, mishaps


def write_scenario(line, mishaps, path, runtime):
    """Runs the sequence in closed loop, and writes what was done. Returns whether it failed there."""
    _, text, failure, world = attempt(line, mishaps, runtime)
    done = world.journey.scenario
    told = world.journey.told
    low_m, high_m = (pick(world.at_m, *(event["m"] for event in told)) for pick in (min, max))
    tables = {"title": text or "A sequence that fails on the control logic alone"}
    tables["run"] = {"until_s": round(world.t, 2)}
    if failure and failure.rule in ("rosso", "diverging", "limit") and world.at_m == high_m:
        tables["run"] = {"until_s": round(world.t + 200), "until_m": round(world.at_m, 2)}
    tables |= world.tables
    for name in ("pi", "scmt"):
        near = (thing for thing in tables[name] if min(0, low_m) - 5 <= thing["at_m"] <= high_m + 5)
        tables[name] = sorted(near, key=lambda thing: thing["at_m"])
    for name in ("action", "fault"):
        tables[name] = [entry.model_dump(exclude_unset=True) for entry in getattr(done, name)]
    tables["expect"] = [failure.expect] if failure else []
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomlkit.dumps({name: table for name, table in tables.items() if table}), "utf-8")
    return bool(failure)
