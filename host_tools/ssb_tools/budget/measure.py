"""Runs journeys on Thumb with the instruction counter on."""

import functools
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ssb_tools import bundle
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.budget.machine_code import machine_code_bytes
from ssb_tools.errors import FirmwareError
from ssb_tools.events import Event
from ssb_tools.rsc.track import TrackCurrent
from ssb_tools.runtime import counting, interpreters
from ssb_tools.runtime.session import RemoteSession, Session

#: The counts of one cycle under the probe `stages`. None is a marker's own cost.
STAGES = ("sampling", None, "pins", "rsc", "balises", "control", "diagnostics", "telemetry")

_NOISE_A = 0.3


@functools.cache
def probes() -> Path:
    folder = Path(tempfile.mkdtemp(dir=bundle.scratch()))
    sources = Path(__file__).with_name("on_thumb").glob("*.py")
    bundle.stage({path.name: path for path in sources}, folder, bundle.THUMB_ARCH)
    return folder


def probe(
    scenario: Scenario, what: str, firmware: Path | None = None, prelude: str = ""
) -> tuple[str, list[Event]]:
    """Runs a journey under one of `probe.py`'s probes. Returns its standard error, and the events."""
    path = [firmware, probes()] if firmware else [probes()]
    interpreter = interpreters.Interpreter(counting.counted_command(prelude + interpreters.SERVE, path))

    @contextmanager
    def opener(service: str, config: Mapping[str, Any]) -> Iterator[Session]:
        yield RemoteSession(interpreter, "probe", {**config, "probe": what})

    try:
        with UnitUnderTest("thumb", opener=opener) as unit:
            journey = Journey(scenario, unit)
            if scenario.fault:
                journey.track_current = TrackCurrent(noise_a=_NOISE_A)
            events = list(journey.events())
        if crash := next((event for event in events if event.get("name") == "Errore_ciclo"), None):
            raise FirmwareError(f"the counted journey failed at {crash['t']} s: {crash['sub']}")
        return interpreter.stderr(), events
    finally:
        interpreter.close()


def cycles(scenario: Scenario) -> list[int]:
    """Each cycle's instructions, one marker's few hundred included."""
    return counting.parse_counts(probe(scenario, "cycle")[0])[::2]


def stages(scenario: Scenario) -> dict[str, list[int]]:
    """The loop's own work is split between the first and the last."""
    counts = counting.parse_counts(probe(scenario, "stages")[0])
    columns = {name: counts[index :: len(STAGES) + 1] for index, name in enumerate(STAGES)}
    marker = min(columns[None])
    return {name: [count - marker for count in column] for name, column in columns.items() if name}


def allocations(scenario: Scenario) -> list[int]:
    """Each cycle's allocated bytes, with the heap open."""
    lines = probe(scenario, "allocation")[0].splitlines()
    return [int(line.split()[1]) for line in lines if line.startswith("allocated")]


def heap() -> dict[str, int]:
    """What a started board has on its heap: objects and bytecode, machine code, and the UARTs' buffers."""
    from ssb.drivers import at, demodulator

    # From the firmware's folder, as on a board: each module's path is on the heap too.
    firmware = bundle.staged(bundle.THUMB_ARCH)
    command = interpreters.command(
        "thumb", "import sys; sys.path.insert(0, ''); import heap_probe", [probes()]
    )
    result = subprocess.run(command, cwd=firmware, capture_output=True, text=True)
    if result.returncode:
        raise FirmwareError(f"the unit did not start: {result.stdout}{result.stderr}")
    objects, *modules = result.stdout.split()
    compiled = [(firmware / module).with_suffix(".mpy") for module in modules]
    return {
        "objects_and_bytecode": int(objects),
        "machine_code": sum(machine_code_bytes(path.read_bytes()) for path in compiled),
        "uart_buffers": demodulator.UART_RX_BYTES + at.UART_RX_BYTES,
    }
