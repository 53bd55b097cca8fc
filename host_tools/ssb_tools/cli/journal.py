"""`ssb journal`: what a board remembers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssb_tools import files
from ssb_tools.cli.common import DeviceOption, JsonOption, err, out, print_json, warn
from ssb_tools.cli.timeline import print_event, print_heading
from ssb_tools.errors import UserError
from ssb_tools.text import printable

if TYPE_CHECKING:
    from ssb_tools.board.journal import Journal

_MOST_BYTES = 65536  # more than any processor's backup SRAM


def journal(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="One that --save wrote, in place of a board's.")
    ] = None,
    device: DeviceOption = None,
    save: Annotated[Path | None, typer.Option(help="Also write the journal as the board holds it.")] = None,
    report: Annotated[Path | None, typer.Option(help="Also write an HTML report.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show a board's latest points, codes, limits, brakes, errors and resets, with time, place and speed.

    Reading it applies the brake and restarts the unit.

    Example: ssb journal --report incident.html
    """
    from ssb_tools.board import journal as journals
    from ssb_tools.report import journal as reports

    if file and device:
        raise UserError("name a file or a --device, not both")
    files.check_outputs([save, report], [file] if file else [], kinds={save: files.JOURNAL} if save else {})
    memory, source = _from_file(file) if file else _from_board(device)
    if save and journals.is_journal(memory):  # first, so that even one that cannot be read is kept
        with files.replacing(save) as whole:
            whole.write_bytes(memory)
    elif save:
        warn(f"there is no journal to save, so {save} was not written")
    found = journals.read(memory)
    if report:
        reports.write(report, f"Journal of {source}", found)
    if as_json:
        for event in found.events:
            print_json(event)
        err.print(journals.POWER_NOTE)
    else:
        _print_timeline(found)


def _from_file(file: Path) -> tuple[bytes, str]:
    from ssb_tools.board.journal import is_journal

    with file.open("rb") as opened:
        memory = opened.read(_MOST_BYTES + 1)
    if len(memory) > _MOST_BYTES or not is_journal(memory):
        raise UserError(f"{file}: not a journal. `ssb journal --save FILE` writes one")
    return memory, file.name


def _from_board(device: str | None) -> tuple[bytes, str]:
    from ssb_tools.board.journal import fetch
    from ssb_tools.board.repl import visiting

    with visiting(device) as repl:
        return fetch(repl), repl.port


def _print_timeline(found: "Journal") -> None:
    from ssb_tools.board import journal as journals

    for start, events in found.starts():
        print_heading(f"Start {start}")
        for event in events:
            print_event(event, as_json=False)
        out.print()
    for finding in journals.findings(found):
        out.print(printable(finding), style="bold", soft_wrap=True)
    out.print(journals.summary(found), soft_wrap=True)
    out.print(journals.POWER_NOTE, soft_wrap=True)
