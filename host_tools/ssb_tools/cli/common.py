"""Options and output that the commands share."""

import json
import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ssb_tools.cli.streams import PlainConsole
from ssb_tools.runtime import Runtime

# Style with `rich.text.Text`, since markup is off.
out = PlainConsole()
err = PlainConsole(stderr=True, soft_wrap=True)

RuntimeOption = Annotated[
    Runtime, typer.Option("--runtime", case_sensitive=False, help="Where the firmware runs.")
]
DeviceOption = Annotated[
    str | None,
    typer.Option("--device", help="The board, as mpremote's `connect` takes it. Default: the only one."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON Lines, and nothing else.")]


def print_json(record: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(record) + "\n")


def warn(message: str) -> None:
    err.print(f"warning: {message}", style="yellow")


def progress() -> Progress:
    """A progress bar on standard error, which shows only on a terminal."""
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    return Progress(
        *columns,
        TimeRemainingColumn(),
        console=err,
        transient=True,
        redirect_stdout=out.is_terminal,  # lines then go above the bar, not through it
        disable=not err.is_terminal,
    )
