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
        Runtime, typer.Option(case_sensitive=False, help="thumb, or stm32 with an image in SSB_STM32_IMAGE.")
    ] = Runtime.THUMB,
    as_json: JsonOption = False,
) -> None:
    """Measure the cycle, the heap and the reaction time under emulation. Exits 1 if the budget is missed.

    On thumb it counts instructions. On stm32 it times the real port, with every interrupt.

    Example: ssb bench --json
    """
    from ssb_tools.budget import on_chip, report

    if runtime not in (Runtime.THUMB, Runtime.STM32):
        raise UserError(
            "the budget is measured on thumb or stm32; `ssb run --runtime board` times a board's cycles"
        )
    method = report if runtime is Runtime.THUMB else on_chip
    with progress() as bar:
        task = bar.add_task("Measuring", total=1)
        result = method.collect(lambda share: bar.update(task, completed=share))
    figures = method.figures(result)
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
    unit = "instructions"
    if result["runtime"] == Runtime.STM32:
        unit = "µs"
        out.print(f"MicroPython {result['micropython']}, at {result['mips']} million instructions a second\n")
    table = _table(f"Stage, {unit}", "Mean", "Worst")
    for name, cost in result["stages"].items():
        table.add_row(name, f"{cost['mean']:,}", f"{cost['worst']:,}")
    out.print(table, "")
