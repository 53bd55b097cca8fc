"""Several scenarios as a regression suite, and its results as JUnit XML."""

import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ssb_tools import parallel
from ssb_tools.bench import journey
from ssb_tools.bench.expectations import Outcome, check
from ssb_tools.bench.schema import Scenario
from ssb_tools.events import Event


class Result(NamedTuple):
    name: str
    events: list[Event]
    outcomes: list[Outcome]
    seconds: float

    @property
    def misses(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.miss]

    @property
    def passed(self) -> bool:
        return not self.misses


def judge(name: str, scenario: Scenario, events: list[Event], started_s: float) -> Result:
    outcomes = [check(expectation, events) for expectation in scenario.expect]
    return Result(name, events, outcomes, time.monotonic() - started_s)


def run(
    scenarios: Sequence[tuple[str, Scenario]],
    runtime: str,
    device: str | None = None,
    jobs: int | None = None,
) -> Iterator[Result]:
    cases = [(name, scenario, runtime, device) for name, scenario in scenarios]
    return parallel.run_all(_run_one, cases, 1 if runtime == "board" else jobs)


def _run_one(case: tuple[str, Scenario, str, str | None]) -> Result:
    name, scenario, runtime, device = case
    started_s = time.monotonic()
    return judge(name, scenario, journey.run(scenario, runtime, device), started_s)


def write_junit(results: Sequence[Result], path: Path) -> None:
    """A test case a scenario."""
    failures = str(sum(bool(result.misses) for result in results))
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", name="ssb", tests=str(len(results)), failures=failures, errors="0"
    )
    for result in results:
        name = _xml_text(result.name)
        case = ElementTree.SubElement(
            suite, "testcase", classname="ssb.run", name=name, time=f"{result.seconds:.2f}"
        )
        if result.misses:
            lines = [
                _xml_text(f"expected {outcome.expected}, but {outcome.miss}") for outcome in result.misses
            ]
            ElementTree.SubElement(case, "failure", message=lines[0]).text = "\n".join(lines)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _xml_text(text: str) -> str:
    """XML has no way to write these characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
