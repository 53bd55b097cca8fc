"""Puts the commands together, and turns failures into exit statuses."""

import signal
import sys
from typing import Annotated

import typer

from ssb import __version__
from ssb_tools.cli import balise, bench, board, drive, emulate, journey, line, radio, rsc, streams
from ssb_tools.cli.common import err
from ssb_tools.errors import UserError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """The bench for an SSC/SCMT on-board unit. A lab prototype: not certified for use on a train."""
    if version:
        print(__version__)
        raise typer.Exit


for _commands in (journey, drive, line, rsc, balise, radio, board, emulate, bench):
    _commands.register(app)


def main() -> None:
    streams.outlast_readers()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that all is closed
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except UserError as error:
        err.print(f"error: {error}", style="red")
        sys.exit(2)
    except OSError as error:
        err.print(
            f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}", style="red"
        )
        sys.exit(2)
