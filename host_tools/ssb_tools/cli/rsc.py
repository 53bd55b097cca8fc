"""`ssb rsc decode`, and the registration of the other commands for coded track currents."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssb.settings import Settings
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, out, print_json, progress, warn
from ssb_tools.cli.rsc_synth import synth
from ssb_tools.errors import UserError
from ssb_tools.events import Event
from ssb_tools.runtime import Runtime
from ssb_tools.sentences import describe

if TYPE_CHECKING:
    from ssb_tools.rsc.summary import Stretch

_SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A firmware setting, such as rsc_base_carrier=50."),
]


def register(app: typer.Typer) -> None:
    rsc = typer.Typer(no_args_is_help=True, help="Decode and synthesise coded track currents (RSC).")
    rsc.command()(decode)
    rsc.command()(synth)
    app.add_typer(rsc, name="rsc")
    app.command()(conformance)


def _settings(assignments: list[str] | None) -> dict[str, Any]:
    values = {}
    for assignment in assignments or ():
        name, _, text = (part.strip() for part in assignment.partition("="))
        try:
            values[name] = text if isinstance(getattr(Settings, name, ""), str) else json.loads(text)
        except ValueError:
            values[name] = text
    try:
        Settings(values)
    except ValueError as error:
        raise UserError(f"--set: {error}") from error
    return values


def decode(
    file: Annotated[Path, typer.Argument(help="Audio (WAV, FLAC and more), or an instrument's table.")],
    full_scale: Annotated[
        float | None,
        typer.Option(
            metavar="AMPS", help="The current at a value of 1. Default: 40 for audio, 1 for a table."
        ),
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(
            "--channels",
            "--channel",
            help="By number or title: the track current, as CH2; or the left and right captors, as 1,2.",
        ),
    ] = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", min=1000, help="For a table that gives no times.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Draw each carrier's measurements against its windows."),
    ] = None,
    measurements: Annotated[
        bool,
        typer.Option("--measurements", help="With --json: add diagnostics, and each cycle's measurements."),
    ] = False,
    settings: _SetOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Decode a recording of track current, and say why a carrier is refused.

    Example: ssb rsc decode loop.wav --full-scale 25 --report loop.html
    """
    from ssb_tools.files import check_outputs
    from ssb_tools.report import recording as page
    from ssb_tools.rsc import summary
    from ssb_tools.rsc.channels import parse as parse_channels
    from ssb_tools.rsc.decoding import decode_recording
    from ssb_tools.rsc.recording import Recording

    values = _settings(settings)
    check_outputs([report], [file])
    recording = Recording(file, full_scale, parse_channels(channels), sample_rate)
    measure_cycles = 1 if report or measurements else 0 if as_json else summary.MEASURE_CYCLES
    events = decode_recording(
        recording, runtime, device=device, settings=values, measure_cycles=measure_cycles
    )
    trace = page.Trace()
    if report:
        events = trace.watch(events)
    if as_json:
        events = _printed(events, file, measurements)
    stretches = []
    with progress() as bar:
        task = bar.add_task("Decoding", total=recording.seconds or None)
        recording.on_progress = lambda seconds: bar.update(task, completed=seconds)
        for stretch in summary.summarise(events):
            if report:
                stretches.append(stretch)
            if not as_json:
                _print_stretch(stretch)
    if not as_json:
        out.print(f"{recording.seconds:8.2f} s End of the recording")
    for warning in recording.warnings():
        warn(warning)
    if report:
        page.write(
            report, f"Track current in {file.name}", trace, stretches, recording.seconds, recording.warnings()
        )
        if not as_json:
            out.print(f"The report is in {report}.", soft_wrap=True)


def _printed(events: Iterator[Event], file: Path, measurements: bool) -> Iterator[Event]:
    """Passes the events on, once each is printed as JSON or as a warning."""
    for event in events:
        if measurements or event["event"] == "rsc":
            print_json(event)
        elif event["event"] == "error":
            warn(f"{file}: at {event['t']:.2f} s: {describe(event)}")
        yield event


def _print_stretch(stretch: "Stretch") -> None:
    from ssb_tools.rsc.summary import Refusal, in_order

    start = describe({"event": "rsc", "code": stretch.code})
    out.print(f"{stretch.start_s:8.2f} s {start}", style="bold", soft_wrap=True)
    for verdict in stretch.verdicts:
        out.print(f"{'':11}{verdict.text}", soft_wrap=True)
    for entry in in_order(stretch):
        if isinstance(entry, Refusal):
            out.print(f"{entry.start_s:8.2f} s to {entry.end_s:.2f} s: {entry.text}", soft_wrap=True)
        else:
            out.print(f"{entry['t']:8.2f} s {describe(entry)}", style="yellow", soft_wrap=True)


def conformance(
    quick: Annotated[bool, typer.Option("--quick", help="A sample of every test, in seconds.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.md", help="Write the whole report, as Markdown.")
    ] = None,
    recordings: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Field recordings, with their codes in expected.toml."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Run only this test, such as V4.013.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the phases and the noise.")] = 0,
    jobs: Annotated[int | None, typer.Option(min=1, max=256, help="Processes. Default: one a core.")] = None,
    settings: _SetOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the RSC tests of the air-gap specification's §4.5 on the firmware. Exits 1 if one fails.

    Example: ssb conformance --quick --report conformance.md
    """
    from ssb_tools.conformance import suite
    from ssb_tools.conformance.rig import Rig
    from ssb_tools.files import check_outputs, replacing

    only = [name.upper() for name in only or ()]
    if unknown := [name for name in only if name not in suite.TESTS]:
        raise UserError(f"--only: {unknown[0]} is not a test; the tests are {', '.join(suite.TESTS)}")
    if "V4.155" in only and not recordings:
        raise UserError("--only V4.155 needs --recordings")
    check_outputs([report], recordings.glob("*.*") if recordings else ())
    unit = Rig(runtime.value, device, _settings(settings), quick)
    planned = suite.plan(unit, only, recordings)
    with progress() as bar:
        findings = list(bar.track(suite.run(planned, unit, seed, jobs), len(planned), description="Testing"))
    if report:
        with replacing(report) as partial:
            partial.write_text(suite.report(findings, unit, seed), "utf-8")

    for name, group in suite.by_test(findings).items():
        if as_json:
            for one in group:
                print_json(
                    {
                        "requirement": name,
                        "subject": one.subject,
                        "ok": not one.faults,
                        **one.figures,
                        "faults": one.faults,
                    }
                )
            continue
        faults = [f"{one.subject}: {fault}" for one in group for fault in one.faults]
        line = f"{'FAIL' if faults else 'pass'}  {name}  {suite.TESTS[name][0]:29} {suite.headline(group)}"
        out.print(line, style="bold red" if faults else None, soft_wrap=True)
        for fault in faults[:5] + ([f"and {len(faults) - 5} more"] if faults[5:] else []):
            out.print(f"      {fault}", soft_wrap=True)
    if not as_json:
        out.print(
            f"The report is in {report}." if report else "--report FILE.md writes every threshold and time."
        )
    if any(finding.faults for finding in findings):
        raise typer.Exit(1)
