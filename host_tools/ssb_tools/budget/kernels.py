"""Each viper function beside its own source run as bytecode, on the calls that real journeys make."""

import ast
import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ssb_tools import bundle
from ssb_tools.bench.schema import Scenario
from ssb_tools.budget import measure
from ssb_tools.errors import FirmwareError
from ssb_tools.events import Event
from ssb_tools.runtime import counting

_LEAVE, _CAST = -1, -2
_KERNEL_INSTRUCTIONS = 1000
_PASS_CALLS_ON = ("captors.sample", "uart.readinto")  # their cost is that of the port's ADC and UART
_VIPER = "@micropython.viper"
_UNBOXING = re.compile(r"\bint\(")  # viper needs it; bytecode does not, and must not be charged for the call

# Calls whose whole cost is the probe's: that of being marked, of a marked call inside, and of a cast.
_CALIBRATION = """
import micropython
@micropython.viper
def empty(a: object):
    pass
@micropython.viper
def nesting(a: object):
    empty(a)
def casting(a):
    ptr8(a)
"""
_CALIBRATE = """
import calibration, kernel_probe
buffer = bytearray(1)
for _ in range(3):
    kernel_probe.flush("bench")
    calibration.nesting(buffer); kernel_probe.probed(-3, 1)(calibration.casting)(buffer)
kernel_probe.flush("calibration")
"""


class Cost(NamedTuple):
    calls: int
    instructions: int  # in all, with what the function calls, but without the call itself


class _Call:
    def __init__(self, number: int) -> None:
        self.number = number
        self.instructions = 0
        self.nested = 0
        self.casts = 0


def costs(scenarios: Sequence[Scenario], as_viper: bool) -> tuple[dict[str, Cost], list[Event]]:
    """The cost of every viper function that the journeys call, and their events."""
    firmware, names = _probed_firmware(as_viper)
    totals: dict[str, list[int]] = defaultdict(list)
    events = []
    for scenario in scenarios:
        stderr, journey_events = measure.probe(scenario, "kernels", firmware, _CALIBRATE)
        events += journey_events
        calls = _calls(stderr)
        empty, nesting, casting = calls["calibration"]
        for call in calls["cycle"]:
            overhead = empty.instructions + call.nested * (nesting.instructions - empty.instructions)
            overhead += call.casts * (casting.instructions - empty.instructions)
            totals[names[call.number]].append(call.instructions - overhead)
    return {name: Cost(len(counts), sum(counts)) for name, counts in totals.items()}, events


def compare(
    viper: tuple[dict[str, Cost], list[Event]], bytecode: tuple[dict[str, Cost], list[Event]]
) -> dict[str, dict[str, int]]:
    """Instructions a call, by function. The two runs must have done the same work."""
    if viper[1] != bytecode[1] or any(
        cost.calls != bytecode[0][name].calls for name, cost in viper[0].items()
    ):
        raise FirmwareError("the viper functions and their bytecode twins did not behave alike")
    return {
        name: {
            "viper": max(1, cost.instructions // cost.calls),
            "bytecode": bytecode[0][name].instructions // cost.calls,
            "calls": cost.calls,
        }
        for name, cost in sorted(viper[0].items())
    }


def is_kernel(name: str, instructions: int) -> bool:
    """Whether a viper function works through samples or bits, at a cost well above that of its call.

    The others are viper to reach a few bytes without allocating, or to pass a call on cheaply.
    """
    return instructions >= _KERNEL_INSTRUCTIONS and name not in _PASS_CALLS_ON


def _calls(stderr: str) -> dict[str, list[_Call]]:
    """Lines up the probe's notes with the counts. Each count is what ran before its marker."""
    counts = iter([0, *counting.parse_counts(stderr)])
    finished: dict[str, list[_Call]] = defaultdict(list)
    for label, *notes in (line.split() for line in stderr.splitlines() if not line.startswith("count ")):
        running: list[_Call] = []
        for note in map(int, notes):
            count = 0 if note == _CAST else next(counts)
            for call in running:
                call.instructions += count
                call.casts += note == _CAST
                call.nested += note not in (_CAST, _LEAVE)
            if note == _LEAVE:
                finished[label].append(running.pop())
            elif note != _CAST:
                running.append(_Call(note))
    return finished


def _probed_firmware(as_viper: bool) -> tuple[Path, list[str]]:
    """A compiled copy of the firmware in which every viper function of `ssb` is wrapped."""
    folder = Path(tempfile.mkdtemp(dir=bundle.scratch()))
    names: list[str] = []
    texts = {
        name: path.read_text("utf-8") for name, path in bundle.sources().items() if name.startswith("ssb/")
    }
    for name, text in {"calibration.py": _CALIBRATION, **texts}.items():
        lines = text.splitlines()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef) and _VIPER in lines[node.lineno - 2]:
                indent = " " * node.col_offset
                wrapper = f"{indent}@kernel_probe.probed({len(names)}, {len(node.args.args)})"
                lines[node.lineno - 2] = f"{wrapper}\n{indent}{_VIPER}" if as_viper else wrapper
                names.append(f"{Path(name).stem}.{node.name.lstrip('_')}")
                if not as_viper:
                    body = slice(node.lineno, node.end_lineno)
                    lines[body] = [_UNBOXING.sub("(", line) for line in lines[body]]
        source = folder / "source" / name
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text("\n".join(["import kernel_probe", *lines, ""]), "utf-8")
        bundle.compile_module(source, name, (folder / name).with_suffix(".mpy"))
    return folder, names
