"""`ssb demo`, `ssb examples`, `ssb run` and `ssb replay`."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssb import PERIOD_MS
from ssb_tools import ROOT, files
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, err, out, print_json, progress, warn
from ssb_tools.cli.timeline import print_event, print_heading
from ssb_tools.errors import UserError
from ssb_tools.events import Event
from ssb_tools.runtime import Runtime
from ssb_tools.sentences import describe
from ssb_tools.text import printable

if TYPE_CHECKING:
    from ssb_tools.bench.replay import Replay
    from ssb_tools.bench.schema import Scenario
    from ssb_tools.bench.suite import Result
    from ssb_tools.bench.unit import Sample
    from ssb_tools.report.journey import Trace

EXAMPLES = ROOT / "examples"

ReportOption = Annotated[
    Path | None, typer.Option("--report", help="Write an HTML report that opens offline.")
]
RecordOption = Annotated[
    Path | None, typer.Option("--record", help="Record the raw inputs, for `ssb replay`.")
]
VcdOption = Annotated[Path | None, typer.Option("--vcd", help="Write the digital inputs and outputs as VCD.")]


def register(app: typer.Typer) -> None:
    for command in (demo, examples, run, replay):
        app.command()(command)


def demo(
    report: ReportOption = None,
    record: RecordOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the shipped journey: a driver ignores a Giallo, and is stopped short of the Rosso.

    Example: ssb demo --report demo.html
    """
    run([EXAMPLES / "demo.toml"], report, record, runtime=runtime, device=device, as_json=as_json)


def examples(
    folder: Annotated[
        Path | None, typer.Argument(help="Copy them into this folder, to run and to edit.")
    ] = None,
) -> None:
    """List the shipped journeys, or copy them.

    Example: ssb examples my-journeys
    """
    from ssb_tools.bench.scenario import load

    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    for path in sorted((*EXAMPLES.glob("*.toml"), *EXAMPLES.glob("*.csv"))):
        if folder and (folder / path.name).exists():
            warn(f"{folder / path.name} exists, and stays as it is")
        elif folder:
            shutil.copyfile(path, folder / path.name)
        out.print(f"{path.name:26}{load(path).title or 'A line table'}", soft_wrap=True)


def run(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Scenarios, folders of them, or line tables.")
    ],
    report: ReportOption = None,
    record: RecordOption = None,
    vcd: VcdOption = None,
    junit: Annotated[Path | None, typer.Option("--junit", help="Write the results as JUnit XML.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Scenarios at once. Default: one a core.")] = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
    event_recorder: Annotated[
        Path | None, typer.Option("--event-recorder", help="Write what the event recorder kept, as CSV.")
    ] = None,
) -> None:
    """Run journeys in closed loop. Exits 1 if an expectation is missed.

    Example: ssb run examples/diverging-route.toml --report route.html
    """
    from ssb_tools.bench import scenario as reader
    from ssb_tools.bench import suite

    paths = [found for path in paths for found in _scenario_files(path)]
    if len(paths) > 1 and (report or record or vcd or event_recorder):
        raise UserError("--report, --record, --vcd and --event-recorder take one scenario at a time")
    scenarios = [(str(path), reader.load(path)) for path in paths]
    tables = [scenario.table for _, scenario in scenarios if scenario.table]
    kinds = {record: files.RECORDING, event_recorder: files.EVENT_RECORD}
    files.check_outputs((report, record, vcd, junit, event_recorder), [*paths, *tables], kinds)
    for name, scenario in scenarios:
        for warning in reader.warnings(scenario):
            warn(f"{name}: {warning}")
    if len(scenarios) == 1:
        results = [_run_one(*scenarios[0], report, record, vcd, event_recorder, runtime, device, as_json)]
    else:
        results = _run_suite(suite.run(scenarios, runtime, device, jobs), len(scenarios), as_json)
    if junit:
        with files.replacing(junit) as path:
            suite.write_junit(results, path)
    if any(result.misses for result in results):
        raise typer.Exit(1)


def replay(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, from the bench or from a board.")
    ],
    compare: Annotated[
        bool, typer.Option("--compare", help="Exit 1 if an event differs, or the recording is not whole.")
    ] = False,
    report: ReportOption = None,
    vcd: VcdOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Feed a recording to the firmware again.

    Example: ssb replay demo.ssbrec --compare
    """
    from ssb_tools.bench.recording import Recording
    from ssb_tools.bench.replay import Replay
    from ssb_tools.bench.unit import UnitUnderTest

    files.check_outputs((report, vcd), [path])
    events = []
    with open(path, "rb") as file:
        recording = Recording(file, str(path))
        title = str(recording.about.get("title") or path.name)
        if not as_json:
            print_heading(title)
        share_done = lambda: file.tell() / (path.stat().st_size or 1) if file.seekable() else 0  # noqa: E731
        with UnitUnderTest(runtime, device) as unit, _watching(report, vcd, share_done) as (trace, on_cycle):
            again = Replay(recording, unit, on_cycle)
            for event in again.events():
                if event["event"] == "end" and not unit.cycles:
                    raise UserError(f"{path}: {recording.cut or 'it ends'} before its first cycle")
                events.append(event)
                print_event(event, as_json)
    if recording.cut:
        warn(f"{path}: {recording.cut}; replayed the {unit.cycles} cycles before that")
    if report and trace:
        _write_report(report, title, trace, events, recording.about.get("scenery", {}), [])
    if compare and not _judge_replay(again, recording.cut, unit.cycles):
        raise typer.Exit(1)


def _judge_replay(again: Replay, cut: str | None, cycles: int) -> bool:
    """Says how the replay compares, and returns whether it passes."""
    if difference := again.first_difference():
        _print_difference(difference, "red")
        return False
    if cut or again.gaps:
        lacks = "is not whole" if cut else "has gaps"
        err.print(f"The recording {lacks}, so the comparison fails. What it holds is the same.", style="red")
        return False
    if again.exact:
        err.print(f"The replay gives the recorded events, over {cycles} cycles.", style="green")
        return True
    same = "codes, points, errors and messages, and each emergency brake"
    err.print(f"The replay gives the recorded {same}, over {cycles} cycles.", style="green")
    if difference := again.first_brake_difference():
        err.print("An earlier release made the recording, and today's unit brakes otherwise. First:")
        _print_difference(difference, "yellow")
    return True


def _print_difference(difference: tuple[Event | None, Event | None], style: str) -> None:
    for label, differing in zip(("recorded", "replayed"), difference, strict=True):
        said = f"at {differing['t']:.2f} s, {describe(differing)}" if differing else "nothing more"
        err.print(printable(f"{label}: {said}"), style=style)


def _scenario_files(path: Path) -> list[Path]:
    found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
    if not found:
        raise UserError(f"{path}: this folder holds no .toml file")
    return found


def _run_one(
    name: str,
    scenario: Scenario,
    report: Path | None,
    record: Path | None,
    vcd: Path | None,
    event_recorder: Path | None,
    runtime: Runtime,
    device: str | None,
    as_json: bool,
) -> Result:
    from ssb_tools.bench import suite
    from ssb_tools.bench.journey import Journey
    from ssb_tools.bench.recording import Recorder
    from ssb_tools.bench.scenario import scenery
    from ssb_tools.bench.unit import UnitUnderTest
    from ssb_tools.radio.event_recorder import write_csv

    started_s = time.monotonic()
    title = scenario.title or Path(name).name
    events: list[Event] = []
    with ExitStack() as stack:
        unit = stack.enter_context(UnitUnderTest(runtime, device))
        trace, on_cycle = stack.enter_context(_watching(report, vcd, lambda: journey.progress()))
        about = {"source": "bench", "title": title, "scenery": scenery(scenario)}
        recorder = None
        if record:
            recorder = Recorder(stack.enter_context(files.growing(record, lambda: unit.cycles > 0)), about)
        journey = Journey(scenario, unit, recorder, on_cycle)
        for event in journey.events():
            if not events and not as_json:
                print_heading(title)
            events.append(event)
            if event["event"] != "end":
                print_event(event, as_json)
    if event_recorder:
        with files.replacing(event_recorder) as path, open(path, "w", encoding="utf-8") as table:
            write_csv(journey.radio.recorder.entries, table)
    result = suite.judge(name, scenario, events, started_s)
    if as_json:
        for record_ in (*_expect_events(result), events[-1]):
            print_json(record_)
    else:
        print_event(events[-1], as_json)
        _print_verdict(result)
    if report and trace:
        _write_report(report, title, trace, events, scenery(scenario), result.outcomes)
    return result


def _run_suite(running: Iterator[Result], count: int, as_json: bool) -> list[Result]:
    results = []
    with progress() as bar:
        for result in bar.track(running, count, description="Journeys"):
            results.append(result)
            if as_json:
                for event in (*result.events[:-1], *_expect_events(result), result.events[-1]):
                    print_json({**event, "file": result.name})
            else:
                _print_verdict(result, always=True)
    if not as_json:
        failed = sum(bool(result.misses) for result in results)
        out.print(f"{count - failed} passed, {failed} failed", style="bold red" if failed else "bold green")
    return results


def _expect_events(result: Result) -> Iterator[Event]:
    place = {key: result.events[-1][key] for key in ("t", "m", "kmh")}
    for outcome in result.outcomes:
        yield {**place, "event": "expect", "ok": not outcome.miss, **outcome._asdict()}


def _print_verdict(result: Result, always: bool = False) -> None:
    if result.outcomes or always:
        met = f"{len(result.outcomes) - len(result.misses)} of {len(result.outcomes)} expectations met"
        verdict, style = ("FAILED", "red") if result.misses else ("passed", "green")
        out.print(printable(f"{verdict}  {result.name}: {met}"), style=style, soft_wrap=True)
    for outcome in result.misses:
        out.print(printable(f"        expected {outcome.expected}, but {outcome.miss}"), soft_wrap=True)


@contextmanager
def _watching(
    report: Path | None, vcd: Path | None, share_done: Callable[[], float]
) -> Iterator[tuple[Trace | None, Callable[[Sample], None]]]:
    """What follows each cycle: the report's trace, the dump of the pins, and the progress bar."""
    from ssb_tools.bench.vcd import PinDump
    from ssb_tools.report.journey import Trace

    with ExitStack() as stack:
        trace = Trace() if report else None
        watchers = [trace.add] if trace else []
        if vcd:
            dump = PinDump(stack.enter_context(open(stack.enter_context(files.replacing(vcd)), "w")))
            stack.callback(dump.close)
            watchers.append(dump.add)
        bar = stack.enter_context(progress())
        task = bar.add_task("Running", total=1)

        def on_cycle(sample: Sample) -> None:
            for watcher in watchers:
                watcher(sample)
            if sample.t % 1 < PERIOD_MS / 1000:
                bar.update(task, completed=share_done())

        yield trace, on_cycle


def _write_report(
    path: Path,
    title: str,
    trace: Trace,
    events: list[Event],
    scenery: Event,
    outcomes: Sequence[tuple[str, str | None]],
) -> None:
    from ssb_tools.report.journey import write

    write(path, title, trace, events, scenery, outcomes)
    err.print(f"Report: {path}")
