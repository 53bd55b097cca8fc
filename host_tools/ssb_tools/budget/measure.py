"""Runs journeys on Thumb with the instruction counter on."""

import functools
import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ssb_boards as boards
from ssb import settings
from ssb_tools import bundle
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.board import standins
from ssb_tools.budget import journeys
from ssb_tools.budget.machine_code import machine_code_bytes
from ssb_tools.errors import FirmwareError
from ssb_tools.runtime import counting, interpreters
from ssb_tools.runtime.session import RemoteSession, Session

#: What the counts of one cycle are. None is a marker's own cost.
PARTS = ("sampling", None, *journeys.STAGES, "telemetry")

_BUILD = boards.wiring("pybd_sf6").BUILD  # the slower board


@functools.cache
def probes() -> list[Path]:
    """The folders that the probes are imported from."""
    folder = Path(tempfile.mkdtemp(dir=bundle.scratch()))
    sources = Path(__file__).with_name("on_thumb").glob("*.py")
    bundle.stage({path.name: path for path in sources}, folder, bundle.THUMB_ARCH)
    return [folder, Path(standins.__file__).parents[1]]


def _probe(scenario: Scenario, what: str) -> str:
    """Runs a journey under one of `probe.py`'s probes, and returns its standard error."""
    interpreter = interpreters.Interpreter(counting.counted_command(interpreters.SERVE, probes()))

    @contextmanager
    def opener(service: str, config: Mapping[str, Any]) -> Iterator[Session]:
        yield RemoteSession(interpreter, "probe", {**config, "probe": what, "build": _BUILD})

    try:
        with UnitUnderTest("thumb", opener=opener) as unit:
            journeys.run(scenario, unit)
        return interpreter.stderr()
    finally:
        interpreter.close()


def stages(scenario: Scenario) -> dict[str, list[int]]:
    """The instructions of each part of each cycle. The loop's own go to the first and the last."""
    counts = counting.parse_counts(_probe(scenario, "stages"))
    columns = {name: counts[index :: len(PARTS) + 1] for index, name in enumerate(PARTS)}
    marker = min(columns[None])
    return {name: [count - marker for count in column] for name, column in columns.items() if name}


def allocations(scenario: Scenario) -> list[int]:
    """Each cycle's allocated bytes, with the heap open."""
    lines = _probe(scenario, "allocation").splitlines()
    return [int(line.split()[1]) for line in lines if line.startswith("allocated")]


def heap() -> dict[str, int]:
    """What a started board has on its heap."""
    firmware = bundle.staged(bundle.THUMB_ARCH)
    text = json.dumps({"format": settings.FORMAT, **journeys.EVERYTHING_ON})
    # From the firmware's folder, as on a board: each module's path is on the heap too.
    code = (
        "import heap_probe, standins, sys; sys.path.insert(0, '');"
        f"standins.install({_BUILD!r}); heap_probe.measure({text!r})"
    )
    command = interpreters.command("thumb", code, probes())
    result = subprocess.run(command, cwd=firmware, capture_output=True, text=True)
    if result.returncode:
        raise FirmwareError(f"the unit did not start: {result.stdout}{result.stderr}")
    objects, *modules = result.stdout.split()
    compiled = [(firmware / module).with_suffix(".mpy") for module in modules]
    return {
        "objects_and_bytecode": int(objects),
        "machine_code": sum(machine_code_bytes(path.read_bytes()) for path in compiled),
    }
