"""A drive so far, as a report, a recording or a scenario."""

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import tomlkit

from ssb_tools.bench.recording import ending
from ssb_tools.bench.scenario import scenery
from ssb_tools.bench.unit import stamp
from ssb_tools.cab.drive import Drive
from ssb_tools.events import Event
from ssb_tools.report import journey as report

# What a saved scenario expects to happen again: for each kind of event, the fields that say which.
_EXPECTED = {"brake": ("command", "cause"), "error": ("name",), "refused": ("button", "reason")}


def write_report(drive: Drive, path: Path) -> None:
    journey = drive.journey
    events = [*(event for event in journey.told if event["event"] != "end"), _end(drive)]
    report.write(path, journey.scenario.title or "A drive", drive.trace, events, scenery(journey.scenario))


def write_recording(drive: Drive, path: Path) -> None:
    try:
        drive.recording.seek(0)
        with path.open("wb") as file:
            shutil.copyfileobj(drive.recording, file)
            file.write(ending(_end(drive)))
    finally:
        drive.recording.seek(0, os.SEEK_END)


def write_scenario(drive: Drive, path: Path) -> None:
    """It needs no other file, ends where the drive has got to, and expects the same brakes and errors."""
    journey = drive.journey
    scenario = journey.scenario
    tables = scenario.model_dump(exclude_unset=True, exclude_none=True)
    tables["ssb"] = scenario.ssb
    tables["train"] = tables.get("train", {}) | {"dir": scenario.train.dir}  # or else it would be guessed
    tables["run"] = tables.get("run", {}) | {"until_s": journey.t_s}
    tables["run"].pop("until_m", None)
    tables["expect"] = list(_expectations(journey.told))
    path.write_text(tomlkit.dumps({name: table for name, table in tables.items() if table}), "utf-8")


def _end(drive: Drive) -> Event:
    """As if the journey ended here."""
    state = drive.journey.state
    return stamp(
        {"event": "end", "cycles": drive.cycles, "runtime": drive.runtime}, state.t, state.m, state.kmh
    )


def _expectations(events: list[Event]) -> Iterator[dict[str, Any]]:
    for event in events:
        if fields := _EXPECTED.get(event["event"]):
            window = {"after_s": round(max(0, event["t"] - 0.5), 2), "by_s": round(event["t"] + 0.5, 2)}
            yield {"event": event["event"], **{name: event[name] for name in fields}, **window}


WRITERS: dict[str, Callable[[Drive, Path], None]] = {
    "drive.html": write_report,
    "drive.ssbrec": write_recording,
    "drive.toml": write_scenario,
}
