"""`ssb bench --runtime stm32`: the budget on MicroPython's real port, with every interrupt counted.

The unit toggles its green LED around each stage (`ssb/harness/probe.py`), and the bench times the edges.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from statistics import mean
from typing import Any, NamedTuple

from ssb.harness import probe
from ssb_tools.bench import on_pins
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.board.telemetry import Parser
from ssb_tools.budget import journeys, latency, report
from ssb_tools.budget.report import KB, Figure
from ssb_tools.emulator import image, nucleo, renode
from ssb_tools.emulator.chip import Change, Chip
from ssb_tools.errors import FirmwareError

_PARTS = (*journeys.STAGES, "telemetry")
_GREEN_LED = "PB0"
_STACK_BYTES = 16 * KB  # by the stock build's linker script
_PAINT = b"\xa5"


class Run(NamedTuple):
    stages: dict[str, list[int]]  # microseconds
    stack_bytes: int
    health: dict[str, Any]  # as the unit reports it after the journey
    uart_overruns: int


def measure(scenario: Scenario) -> Run:
    sessions: list[on_pins.PinSession] = []
    changes: list[Change] = []

    @contextmanager
    def opener(service: str, config: Mapping[str, Any]) -> Iterator[on_pins.PinSession]:
        if sessions:
            _records(sessions[0])
            raise FirmwareError("the watchdog reset the unit in a measured journey")
        sessions.append(on_pins.PinSession(chip, config, probe.MARK_STAGES))
        yield sessions[0]

    def take_changes(sample: object) -> None:
        if unit.cycles % 100 == 0:  # the chip keeps only so many
            changes.extend(chip.take_changes())

    with on_pins.new_chip() as chip, UnitUnderTest("stm32", opener=opener) as unit:
        chip.write(_stack_bottom(chip), _PAINT * _STACK_BYTES)
        journeys.run(scenario, unit, take_changes)
        board = nucleo.Nucleo(chip)
        return Run(
            _stage_times(changes + chip.take_changes()),
            len(chip.read(_stack_bottom(chip), _STACK_BYTES).lstrip(_PAINT)),
            _final_health(sessions[0]),
            board.demodulator.overruns + board.modem.overruns,
        )


def _stack_bottom(chip: Chip) -> int:
    """The vector table's first word is the top."""
    return chip.read_word(image.FLASH_START) - _STACK_BYTES


def _records(session: on_pins.PinSession) -> list[dict[str, Any]]:
    """The heap is locked, so an allocation in a stage or in an interrupt shows here as a failure."""
    records = Parser().feed(bytes(session.usb_output))
    for record in records:
        if record["event"] in ("exception", "text"):
            said = record.get("text") or f"an exception in the stage {record['stage']}"
            raise FirmwareError(f"the measured journey failed on the emulated chip: {said}")
    return records


def _final_health(session: on_pins.PinSession) -> dict[str, Any]:
    """The unit greets each new listener with its health."""
    _records(session)
    chip = session.chip
    chip.usb.close()
    chip.run(0.1)
    chip.usb.open()
    chip.run(0.5)
    return [record for record in Parser().feed(chip.usb.read()) if record["event"] == "health"][-1]


def _stage_times(changes: list[Change]) -> dict[str, list[int]]:
    led = [change for change in changes if change.pin == _GREEN_LED]
    lit = next(index for index, change in enumerate(led) if change.level)  # as the loop starts
    marks = [change.at_us for change in led[lit + 1 :]]
    size = len(_PARTS) + 1
    cycles = [marks[at : at + size] for at in range(0, len(marks) - size + 1, size)]
    times = [[end - start for start, end in pairwise(cycle)] for cycle in cycles]
    return {name: list(column) for name, column in zip(_PARTS, zip(*times, strict=True), strict=True)}


def collect(on_progress: report.Progress = lambda share: None) -> dict[str, Any]:
    version = image.version(image.read(image.named()))
    renode.installed()  # with the next line, all that the workers share
    nucleo.deployed()
    scenarios = {"piled up": journeys.piled_up(), "plain": journeys.plain_line(), **journeys.hard()}
    jobs: dict[str, Callable[[], Any]] = {name: partial(measure, each) for name, each in scenarios.items()}
    done = report.run_jobs(jobs | {"latency": partial(latency.cycles, "stm32")}, on_progress)
    runs: list[Run] = [done[name] for name in scenarios]
    stages = report.by_stage(done["plain"].stages, [run.stages for run in runs])
    # The marks miss the loop's own few lines. The unit's own figure has them.
    worst_us = [max(*report.cycles(run.stages), run.health["worst_cycle_us"]) for run in runs]
    return {
        "runtime": "stm32",
        "micropython": version,
        "mips": on_pins.MIPS,
        "cycle_us": {
            "worst": max(worst_us),
            "worst_stages_together": sum(stage["worst"] for stage in stages.values()),
            "mean": round(mean(report.cycles(done["plain"].stages))),
        },
        "heap_free_bytes": min(run.health["heap_free"] for run in runs),
        "stack_bytes": max(run.stack_bytes for run in runs),
        "overruns": sum(run.health["overruns"] for run in runs),
        "lost_samples": sum(run.health["lost_samples"] for run in runs),
        "lost_bytes": sum(run.health["lost_bytes"] + run.uart_overruns for run in runs),
        "latency_cycles": done["latency"],
        "stages": stages,
    }


def figures(result: dict[str, Any]) -> list[Figure]:
    cycle = result["cycle_us"]
    return [
        Figure("Worst cycle, µs", cycle["worst"], 10_000),
        Figure("Each stage's worst, added up, µs", cycle["worst_stages_together"], 10_000),
        Figure("Heap free after start-up, bytes", result["heap_free_bytes"], 150 * KB, at_most=False),
        Figure("Deepest stack, bytes", result["stack_bytes"], _STACK_BYTES - KB),  # where the port raises
        Figure("Late cycles", result["overruns"], 0),
        Figure("Samples and bytes lost", result["lost_samples"] + result["lost_bytes"], 0),
        report.latency_figure(result),
    ]
