"""`ssb bench`."""

from typing import Annotated, Any

import typer
from rich.table import Column, Table

from ssb_tools.cli.common import JsonOption, out, print_json, progress
from ssb_tools.errors import UserError
from ssb_tools.runtime import Runtime


def register(app: typer.Typer) -> None:
    app.command()(bench)


def bench(
    runtime: Annotated[
        Runtime, typer.Option(case_sensitive=False, help="Only thumb can be counted.")
    ] = Runtime.THUMB,
    as_json: JsonOption = False,
) -> None:
    """Count the Thumb instructions of each cycle, under emulation. Exits 1 if the budget is missed.

    Example: ssb bench --json
    """
    from ssb_tools.budget import report

    if runtime is not Runtime.THUMB:
        raise UserError(
            "instructions are counted on thumb alone; `ssb run --runtime board` times a board's cycles"
        )
    with progress() as bar:
        task = bar.add_task("Counting", total=1)
        result = report.collect(lambda share: bar.update(task, completed=share))
    figures = report.figures(result)
    if as_json:
        print_json(result)
    else:
        _print_details(result)
        table = _table("Figure", "Measured", "Limit", "")
        for figure in figures:
            target = f"{'≤' if figure.at_most else '≥'} {figure.limit:,}"
            verdict, style = ("met", "green") if figure.met else ("MISSED", "red")
            table.add_row(figure.name, f"{figure.value:,}", target, verdict, style=style)
        out.print(table)
    if not all(figure.met for figure in figures):
        raise typer.Exit(1)


def _table(first: str, *others: str) -> Table:
    return Table(first, *(Column(heading, justify="right") for heading in others), box=None, padding=(0, 2))


def _print_details(result: dict[str, Any]) -> None:
    table = _table("Stage", "Mean", "Worst")
    for name, cost in result["stages"].items():
        table.add_row(name, f"{cost['mean']:,}", f"{cost['worst']:,}")
    out.print(table, "")
