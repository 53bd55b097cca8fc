"""The calls that `ssb_tools` offers to programs. `docs/api.md` shows them at work."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ssb.settings import Settings
from ssb_tools import files
from ssb_tools.balise import bits, composing, decoding
from ssb_tools.balise.files import read_line
from ssb_tools.bench import scenario as reader
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.recording import Recorder, Recording
from ssb_tools.bench.replay import Replay
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.suite import Result, judge
from ssb_tools.bench.unit import Sample, UnitUnderTest
from ssb_tools.errors import UserError
from ssb_tools.events import Event
from ssb_tools.importing import ROOT
from ssb_tools.radio import messages
from ssb_tools.rsc import recording as currents
from ssb_tools.rsc.decoding import decode_recording

FileName = str | os.PathLike[str]
AnyScenario = Scenario | Mapping[str, Any] | FileName


def load(source: AnyScenario) -> Scenario:
    """A scenario from its file, or from the tables that its file would hold."""
    if isinstance(source, Scenario):
        return source
    return reader.build(dict(source)) if isinstance(source, Mapping) else reader.load(Path(source))


def example(name: str) -> Scenario:
    """One of the journeys that `ssb examples` lists, such as "demo"."""
    shipped = {path.stem: path for path in sorted((ROOT / "examples").glob("*.toml"))}
    if name.removesuffix(".toml") not in shipped:
        raise UserError(f"no example is called {name!r}; there are {', '.join(shipped)}")
    return load(shipped[name.removesuffix(".toml")])


@contextmanager
def start(
    scenario: AnyScenario,
    runtime: str = "micropython",
    *,
    device: str | None = None,
    record: FileName | BinaryIO | None = None,
    on_cycle: Callable[[Sample], None] | None = None,
    any_fault: bool = False,
) -> Iterator[Journey]:
    """A journey to step through. `any_fault` lets it inject `exception` and `table_bit_flip` too."""
    scenario = load(scenario)
    with ExitStack() as stack:
        unit = stack.enter_context(UnitUnderTest(runtime, device))
        recorder = None
        if record:
            if isinstance(record, str | os.PathLike):
                path = Path(record)
                files.check_outputs([path], kinds={path: files.RECORDING})
                record = stack.enter_context(files.growing(path, lambda: unit.cycles > 0))
            about = {"source": "bench", "title": scenario.title, "scenery": reader.scenery(scenario)}
            recorder = Recorder(record, about)
        journey = Journey(scenario, unit, recorder, on_cycle, any_fault)
        yield journey
        if journey.t_s and not (journey.told and journey.told[-1]["event"] == "end"):
            journey.end()


def run(
    scenario: AnyScenario,
    runtime: str = "micropython",
    *,
    device: str | None = None,
    record: FileName | None = None,
) -> Result:
    """Runs a journey to its end, and judges its expectations."""
    started_s = time.monotonic()
    with start(scenario, runtime, device=device, record=record) as journey:
        events = list(journey.events())
    name = str(scenario) if isinstance(scenario, str | os.PathLike) else journey.scenario.title
    return judge(name, journey.scenario, events, started_s)


class Replayed(NamedTuple):
    events: list[Event]
    difference: tuple[Event | None, Event | None] | None  # the first: as recorded, and as replayed
    cut: str | None  # why the recording ends early, if it does

    @property
    def same(self) -> bool:
        """The whole recording was replayed, and gave the recorded events."""
        return not (self.difference or self.cut)


def replay(path: FileName, runtime: str = "micropython", *, device: str | None = None) -> Replayed:
    """Feeds a recording to the firmware again."""
    with _reading(path), open(path, "rb") as file, UnitUnderTest(runtime, device) as unit:
        recording = Recording(file, str(path))
        again = Replay(recording, unit)
        events = list(again.events())
    if not unit.cycles:
        raise UserError(f"{path}: {recording.cut or 'it ends'} before its first cycle")
    return Replayed(
        events, again.first_difference(), recording.cut or ("it has gaps" if again.gaps else None)
    )


def encode_telegram(
    kind: str,
    *,
    form: str | None = None,
    user_hex: str | None = None,
    scr: int | None = None,
    settings: Mapping[str, Any] | None = None,
    **fields: int | str,
) -> str:
    """An "ssc", "ask" or "eurobalise" telegram in hex, as `ssb balise encode` gives it."""
    assignments = [f"{name}={value}" for name, value in fields.items()]
    with _as_user_error():
        if form not in (None, "short", "long"):
            raise ValueError(f'form is "short" or "long", not {form!r}')
        checked = Settings(dict(settings or {}))
        return bits.to_hex(composing.telegram(_balise_kind(kind), assignments, user_hex, form, scr, checked))


def decode_telegram(
    kind: str, text: str, runtime: str = "micropython", *, settings: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """What the firmware reads in a telegram or a passage, as `ssb balise decode --json` gives it."""
    with _as_user_error(), decoding.open_decoder(_balise_kind(kind), runtime, settings) as decoder:
        return decoding.line_record(decoder, read_line(decoder.kind, text))


class DecodedCurrent(NamedTuple):
    events: list[Event]  # `rsc` for each change of code, and `error`
    warnings: list[str]  # what is doubtful in the file, such as clipping


def decode_current(
    path: FileName,
    runtime: str = "micropython",
    *,
    full_scale_a: float | None = None,
    channels: Sequence[int | str] = (),
    sample_rate_hz: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> DecodedCurrent:
    """The codes in a sound file or an instrument's table of track current, as `ssb rsc decode` reads it."""
    with _reading(path):
        recording = currents.Recording(Path(path), full_scale_a, list(channels), sample_rate_hz)
        events = list(decode_recording(recording, runtime, settings=settings))
    return DecodedCurrent(events, list(recording.warnings()))


def decode_sms(text: str) -> messages.Reading:
    """The diagnostic messages in a text, as `ssb sms` reads them: `rows`, `damaged` and `skipped`."""
    return messages.read(text)


def _balise_kind(kind: str) -> str:
    if kind.lower() not in ("ssc", "ask", "eurobalise"):
        raise UserError(f'a kind of balise is "ssc", "ask" or "eurobalise", not {kind!r}')
    return kind.lower()


@contextmanager
def _as_user_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UserError(str(error)) from error


@contextmanager
def _reading(path: FileName) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror}") from error
