"""Field recordings against the codes that they should give (V4.155)."""

import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from ssb_tools.conformance.rig import Finding, Job, Rig, story
from ssb_tools.errors import UserError
from ssb_tools.rsc import spec
from ssb_tools.rsc.decoding import decode_recording
from ssb_tools.rsc.recording import Recording

LIST_NAME = "expected.toml"
_EXAMPLE = '"a.wav" = ["270", "180"]'


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    codes: list[str]
    full_scale: float | None = None
    channels: list[int | str] = []
    sample_rate: float | None = None

    def open(self, path: Path) -> Recording:
        return Recording(path, self.full_scale, self.channels, self.sample_rate)


def _run(path: Path, entry: _Entry, rig: Rig, rng: np.random.Generator) -> Finding:
    recording = entry.open(path)
    events = decode_recording(recording, rig.runtime, device=rig.device, settings=rig.settings)
    changes = [(event["t"], event["code"]) for event in events if event["event"] == "rsc"]
    expected = entry.codes[1:] if entry.codes[:1] == ["AC"] else entry.codes  # every recording begins as AC
    faults = [] if [code for _, code in changes] == expected else ["the codes differ", *recording.warnings()]
    return Finding("V4.155", path.name, {"expected": ", ".join(entry.codes), "found": story(changes)}, faults)


def jobs(folder: Path) -> Iterator[Job]:
    """Checks the whole list first, so that a slip in it does not wait for the other tests."""
    listing = folder / LIST_NAME
    if not listing.is_file():
        raise UserError(f"{listing}: no such file; it lists each recording's codes, as {_EXAMPLE}")
    try:
        entries = tomllib.loads(listing.read_text("utf-8-sig"))
    except ValueError as error:
        raise UserError(f"{listing}: {error}") from error
    if not entries:
        raise UserError(f"{listing}: it lists no recording; write one a line, as {_EXAMPLE}")
    for name, value in entries.items():
        try:
            entry = _Entry.model_validate(value if isinstance(value, dict) else {"codes": value})
            entry.codes = [spec.code_named(code) for code in entry.codes]
        except ValidationError as error:
            first = error.errors()[0]
            raise UserError(
                f"{listing}: {name}: {first['loc'][0]}: {first['msg']}; write {_EXAMPLE}"
            ) from error
        except UserError as error:
            raise UserError(f"{listing}: {name}: {error}") from error
        entry.open(folder / name)
        yield partial(_run, folder / name, entry)
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".wav", ".flac") and path.name not in entries:
            raise UserError(f"{listing}: it does not give the codes of {path.name}")
