"""Mutation testing of control/ and airgap/. `docs/testing.md` gives the method."""

import argparse
import hashlib
import json
import sys
from collections import Counter
from dataclasses import dataclass, replace

from ssb_tools import ROOT, parallel
from ssb_tools.cli.common import progress
from tests.campaigns.mutation_mutants import PACKAGE, mutants_of
from tests.campaigns.mutation_runner import with_runner

RESULTS = ROOT / "build" / "mutation.json"  # each mutant's killer, which the next run tries first


@dataclass(frozen=True)
class Part:
    files: str  # under firmware/ssb
    tests: str  # under tests
    select: str  # for pytest's -k: only a test that runs the firmware in its own process sees a mutant
    least_percent: int = 0  # of its mutants must die


_IN_PROCESS = "not micropython and not thumb and not a_lab_replaces and not budget and not runtimes"

PARTS = {
    "control": Part("control/*.py", "control/test_*.py", _IN_PROCESS, least_percent=90),
    "balises": Part("airgap/balises/*.py", "airgap/test_[!r]*.py", _IN_PROCESS),
    "rsc": Part(
        "airgap/rsc/*.py", "airgap/test_rsc_*.py", f"{_IN_PROCESS} and (not signals or cpython or self_test)"
    ),
}


def key(mutant):
    return f"{mutant.file} {mutant.name}"


def sample(mutants, size, seed):
    """By a hash of each name, so that an edit leaves the rest of the sample as it was."""
    chosen = set(sorted(mutants, key=lambda m: hashlib.sha256(f"{seed} {key(m)}".encode()).digest())[:size])
    return [mutant for mutant in mutants if mutant in chosen]


_runner = None  # the workers inherit it


def _try(case):
    return _runner.killer_of(*case)


def run(name, mutants, hints, jobs):
    """Returns each mutant's killer."""

    def work(runner):
        global _runner
        _runner = runner
        if runner.failing:
            return f"{runner.failing} fails with no mutant"
        killers = parallel.run_all(_try, [(mutant, hints.get(key(mutant))) for mutant in mutants], jobs)
        with progress() as bar:
            killers = dict(zip(mutants, bar.track(killers, len(mutants), description=name), strict=True))
        for mutant in {bool(m.scope): m for m in mutants}.values():  # one in a function, and one outside
            if killer := runner.killer_of(replace(mutant, end=mutant.start, text="")):
                return f"{killer} fails with a mutant that changes nothing. Was a file edited meanwhile?"
        return killers

    tests = sorted(map(str, ROOT.glob(f"tests/{PARTS[name].tests}")))
    result = with_runner([*tests, "-k", PARTS[name].select], work) if tests else None
    if not isinstance(result, dict):
        sys.exit(result or f"The tests of {name} could not be run: try pytest tests/{PARTS[name].tests}")
    return result


def report(name, killers):
    """Prints the survivors and the share of each file. Returns what is wrong, or None."""
    for mutant in (mutant for mutant, killer in killers.items() if not killer):
        print(f"Survived: {mutant.file}:{mutant.lines[-1]} {mutant.name}")
    run, killed = Counter(m.file for m in killers), Counter(m.file for m in killers if killers[m])
    for file in run:
        print(f"{file:40} {killed[file]:5} of {run[file]:5} killed")
    percent = 100 * killed.total() / run.total()
    print(f"{name:40} {killed.total():5} of {run.total():5} killed, {percent:.2f} %")
    if percent < PARTS[name].least_percent:
        return f"Under {PARTS[name].least_percent} % of the mutants of {name} died"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="the default is control")
    parser.add_argument("--mutants", default="all", help="how many of each part: a number, or all")
    parser.add_argument("--match", default="", help="only mutants with this in their file or name")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if not (options.mutants == "all" or options.mutants.isdigit()):
        parser.error(f"--mutants takes a number or all, not {options.mutants}")

    hints = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    problems, count = [], 0
    for name in options.part or ["control"]:
        files = sorted(str(path.relative_to(PACKAGE)) for path in PACKAGE.glob(PARTS[name].files))
        every = [mutant for file in files for mutant in dict.fromkeys(mutants_of(file))]
        size = None if options.mutants == "all" else int(options.mutants)
        mutants = [m for m in sample(every, size, options.seed) if options.match in key(m)]
        if mutants:
            killers = run(name, mutants, hints, options.jobs)
            problems += filter(None, [report(name, killers)])
            count += len(mutants)
            hints |= {key(mutant): killer for mutant, killer in killers.items()}
            RESULTS.parent.mkdir(exist_ok=True)
            RESULTS.write_text(json.dumps(hints, indent=0))
    sys.exit("\n".join(problems) or (None if count else "No mutant matches"))


if __name__ == "__main__":
    main()
