"""`ssb line check` and `ssb line telegrams`."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from ssb_tools import files, names
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, err, out, print_json, warn
from ssb_tools.errors import UserError
from ssb_tools.runtime import Runtime

if TYPE_CHECKING:
    from ssb.settings import Settings
    from ssb_tools.bench.schema import Scenario
    from ssb_tools.line.check import Finding
    from ssb_tools.line.telegrams import Difference, Telegram

_LineArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A line table, as CSV or xlsx, or a scenario.")
]
_SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A train datum or a setting: braked_weight_percent=80."),
]
_SheetOption = Annotated[str | None, typer.Option("--sheet", help="Where a workbook has several lines.")]
_TRAIN_KEYS = {"length_m": "train_length_m", "max_speed_kmh": "train_max_speed_kmh"}
_STYLES = {"error": "bold red", "warning": "yellow"}


def register(app: typer.Typer) -> None:
    line = typer.Typer(no_args_is_help=True, help="Check a line, and list its telegrams.")
    for command in (check, telegrams):
        line.command()(command)
    app.add_typer(line, name="line")


def check(
    path: _LineArgument,
    assignments: _SetOption = None,
    report: Annotated[
        Path | None, typer.Option("--report", help="Draw the line with its findings, as HTML.")
    ] = None,
    sheet: _SheetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a line against the unit, in both directions and at every aspect. Exits 1 on an error.

    Example: ssb line check examples/avellino-benevento.csv --set braked_weight_percent=80
    """
    from ssb.settings import Settings
    from ssb_tools.bench.scenario import findings

    scenario = _load(path, sheet, assignments, strict=False)
    files.check_outputs([report], [path, scenario.table or path])
    found = findings(scenario, from_its_start=scenario.table != path)
    summary = _summary(len(scenario.pi), found, Settings(scenario.settings()))
    for finding in found:
        if as_json:
            print_json(finding.record())
        else:
            _print_finding(finding)
    failed = any(finding.severity == "error" for finding in found)
    if not as_json:
        out.print(f"{path}: {summary[0]}", style="bold red" if failed else "bold green", soft_wrap=True)
        out.print(summary[1], style="dim", soft_wrap=True)
    if report:
        from ssb_tools.report.line import write

        write(report, scenario.title or path.name, scenario.layout(), found, summary)
        err.print(f"Report: {report}")
    if failed:
        raise typer.Exit(1)


def telegrams(
    path: _LineArgument,
    listed: Annotated[
        Path | None, typer.Argument(metavar="[LIST]", help="A list of telegrams to compare with the line.")
    ] = None,
    compare: Annotated[Path | None, typer.Option("--compare", help="The same as LIST.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write CSV to this file.")] = None,
    assignments: _SetOption = None,
    sheet: _SheetOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """List a telegram for each point and aspect, as the firmware reads it back, or compare a list with them.

    Exits 1 if the list differs.

    Example: ssb line telegrams examples/avellino-benevento.csv --output telegrams.csv
    """
    from ssb.settings import Settings
    from ssb_tools.balise.decoding import open_decoder
    from ssb_tools.line import telegrams as of

    if listed and compare:
        raise UserError("give the list once, as LIST or with --compare")
    listed = listed or compare
    if as_csv and (as_json or listed):
        raise UserError(
            "--csv prints the telegrams, and takes no file and no --json; --output FILE writes them"
        )
    scenario = _load(path, sheet, assignments, strict=True)
    inputs = [path, scenario.table or path, listed or path]
    files.check_outputs([output], inputs, {output: files.TABLE} if output and of.is_list(output) else None)
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise UserError(f"{output}: the list is written as CSV, which a spreadsheet opens; name a .csv file")
    values = scenario.settings()
    with open_decoder("ssc", runtime, values, device) as decoder:
        found = list(of.of_line(scenario.layout(), Settings(values), decoder))
        differences = list(of.compare(listed, found, decoder)) if listed else None
    if output:
        with files.replacing(output) as whole:
            whole.write_text(of.as_csv(found), "utf-8" if of.as_csv(found).isascii() else "utf-8-sig")
        err.print(f"{_count(len(found), 'telegram')}: {output}")
    if differences is not None:
        _print_differences(differences, len(found), as_json)
    elif as_csv:
        sys.stdout.write(of.as_csv(found))
    elif as_json:
        for telegram in found:
            print_json({"event": "telegram", **telegram.record()})
    elif not output:
        _print_telegrams(found)


def _load(path: Path, sheet: str | None, assignments: list[str] | None, strict: bool) -> Scenario:
    from ssb_tools.bench import scenario as reader
    from ssb_tools.line.telegrams import is_list

    if path.suffix.lower() != ".toml" and is_list(path):
        raise UserError(f"{path}: is a list of telegrams; to compare it, run ssb line telegrams LINE {path}")
    scenario = reader.load(path, sheet=sheet, strict=strict, settings=_settings(assignments or []))
    for warning in reader.table_warnings(scenario):
        warn(f"{scenario.table}: {warning}")
    return scenario


def _settings(assignments: Sequence[str]) -> dict[str, Any]:
    from ssb.settings import RULES, Settings

    values: dict[str, Any] = {}
    try:
        for assignment in assignments:
            typed, equals, text = (part.strip() for part in assignment.partition("="))
            if not equals:
                raise ValueError(f"write NAME=VALUE, not {assignment!r}")
            name = names.choose(
                typed.lower().removeprefix("train.").removeprefix("ssb."), RULES, "a setting", _TRAIN_KEYS
            )
            values[name] = text
            if RULES[name].choices:
                values[name] = names.choose(text, RULES[name].choices, f"a value of {name}")
                continue
            with suppress(ValueError):
                values[name] = int(text, 16) if text.lower().startswith("0x") else json.loads(text.lower())
        Settings(values)
    except ValueError as error:
        raise UserError(f"--set: {error}") from error
    return values


def _count(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number != 1)}"


def _summary(points: int, found: Sequence[Finding], settings: Settings) -> tuple[str, str]:
    errors = sum(finding.severity == "error" for finding in found)
    return (
        f"{_count(points, 'point')}, {_count(errors, 'error')}, {_count(len(found) - errors, 'warning')}.",
        f"The train: {settings.train_length_m} m, {settings.train_max_speed_kmh} km/h, braked weight "
        f"{settings.braked_weight_percent} %, brake position {settings.brake_position}.",
    )


def _print_finding(finding: Finding) -> None:
    row = f", row {finding.row}" if finding.row else ""
    heading = Text.assemble(
        (f"{finding.severity}: {finding.rule}", _STYLES[finding.severity]),
        (f"  {finding.point}", "bold"),
        f" at {finding.at_m:.10g} m, {finding.dir}{row}",
    )
    out.print(heading, soft_wrap=True)
    out.print(f"  {finding.text}", soft_wrap=True)


def _print_telegrams(found: Sequence[Telegram]) -> None:
    """A point's fields are the same at every aspect, so they stand once, above its telegrams."""
    last = None
    for telegram in found:
        cells = telegram.cells()
        name, at_m, direction, tip, aspect, digits = (
            cells.pop(key) for key in ("name", "at_m", "dir", "tip", "aspect", "hex")
        )
        if telegram.post is not last:
            last = telegram.post
            out.print(Text.assemble((name, "bold"), f"  {tip} at {at_m} m, {direction}"), soft_wrap=True)
            fields = "  ".join(f"{key}={value}" for key, value in cells.items() if value != "0")
            out.print(f"  {fields}", style="dim", soft_wrap=True)
        out.print(f"  {aspect:12}{digits}", soft_wrap=True)
    out.print(f"{_count(len(found), 'telegram')}, each read back by the firmware's receiver.", style="green")


def _print_differences(differences: Sequence[Difference], count: int, as_json: bool) -> None:
    for difference in differences:
        if as_json:
            print_json({"event": "difference", **difference._asdict()})
        else:
            parts = (f"row {difference.row}" if difference.row else None, difference.point, difference.aspect)
            out.print(
                Text.assemble((", ".join(filter(None, parts)), "bold red"), f": {difference.text}"),
                soft_wrap=True,
            )
    if not as_json:
        verdict = f"{_count(len(differences), 'difference')} from the line's {_count(count, 'telegram')}."
        out.print(verdict[0].upper() + verdict[1:], style="bold red" if differences else "bold green")
    if differences:
        raise typer.Exit(1)
