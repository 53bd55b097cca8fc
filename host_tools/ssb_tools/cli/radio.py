"""`ssb sms` and `ssb virtual-modem`."""

import random
import sys
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from ssb_tools.cli.common import JsonOption, err, print_json, warn
from ssb_tools.cli.streams import reader_gone
from ssb_tools.errors import UserError
from ssb_tools.text import printable, read_text, shown

if TYPE_CHECKING:
    from ssb_tools.radio.messages import Row

_MOST_NAMED = 20  # damaged messages; the rest are only counted


def register(app: typer.Typer) -> None:
    app.command("sms")(sms)
    app.command("virtual-modem")(virtual_modem)


def sms(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="Texts, one a line, or the output of `ssb run --json`; up to 64 MiB. - is standard input.",
        ),
    ],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Turn diagnostic SMS texts into a table, with the errors' names. Exits 1 if any is damaged.

    Example: ssb sms inbox.txt --csv > errors.csv
    """
    from ssb_tools.radio import messages

    if as_csv and as_json:
        raise UserError("give --csv or --json, not both")
    name = shown(file)
    reading = messages.read(read_text(file))
    if not reading.rows and not reading.damaged:
        raise UserError(f"{name}: no line holds a diagnostic SMS; give the texts, one a line")
    if as_csv:
        messages.write_csv(reading.rows, sys.stdout)
    elif as_json:
        for row in reading.rows:
            print_json(asdict(row))
    elif reading.rows:
        _print_table(reading.rows)
    if reading.skipped:
        warn(f"{name}: lines with no diagnostic SMS: {len(reading.skipped)}, from line {reading.skipped[0]}")
    for line, cause in reading.damaged[:_MOST_NAMED]:
        warn(f"{name}: a message in line {line} is left out: {printable(cause)}")
    if reading.damaged:
        warn(f"{name}: damaged messages: {len(reading.damaged)}")
        raise typer.Exit(1)


def _print_table(rows: "list[Row]") -> None:
    """Plain columns, a line a row: a table of rich's takes seconds for a few thousand."""
    table = [("Line", "To", "Vehicle", "When", "Last point", "Event"), *map(_cells, rows)]
    columns = [column for column in zip(*table, strict=True) if column[0] != "To" or any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def _cells(row: "Row") -> tuple[str, ...]:
    when, point, event = row.date or "no clock", "", row.event
    if row.code:
        when = f"{row.time_s} s from power-on"
        point = f"{row.macro_area}-{row.area}-{row.nid_pi} {row.direction}" if row.nid_pi else "none"
        point += "" if row.distance_m is None else f" +{row.distance_m} m"
        event = f"{row.code} {row.name}" + (f": {row.sub}" if row.sub else "")
    return str(row.line), row.to or "", f"{row.supplier} {row.vehicle.lstrip('0') or 0}", when, point, event


def virtual_modem(
    numbers: Annotated[
        list[str] | None, typer.Option("--number", help="A number on the SIM; repeat it for more.")
    ] = None,
    engine_number: Annotated[
        str | None, typer.Option(help="Up to 8 digits. Without it the SIM is an ordinary one.")
    ] = None,
    incoming: Annotated[
        list[str] | None, typer.Option(metavar="NUMBER:TEXT", help="An SMS that arrives; repeat it for more.")
    ] = None,
    faults: Annotated[
        list[str] | None, typer.Option("--fault", help="A fault of the modem, SIM or network that stands.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Serve the emulated GSM modem on a pseudo-terminal, and print each SMS that it sends.

    Example: ssb virtual-modem --incoming '+390000000001:Hello' --fault modem_bare_prompt
    """
    from ssb_tools.names import choose
    from ssb_tools.radio import modem, terminal
    from ssb_tools.radio.bench import DEFAULT_NUMBERS
    from ssb_tools.radio.sim import Sim

    try:
        kinds = frozenset(choose(kind, modem.FAULTS, "a fault of the modem") for kind in faults or ())
        device = modem.Modem(Sim(engine_number, numbers or DEFAULT_NUMBERS), datetime.now(), random.Random(0))
        for message in incoming or ():
            sender, colon, text = message.partition(":")
            if not colon:
                raise ValueError(f"--incoming takes NUMBER:TEXT, not {message!r}")
            device.deliver(sender, text)
    except ValueError as error:
        raise UserError(str(error)) from None
    with terminal.open_terminal() as (descriptor, path), suppress(KeyboardInterrupt):
        if as_json:
            print_json({"t": 0, "event": "listening", "device": path})
            sys.stdout.flush()
        else:
            err.print(f"The modem is at {path}. Ctrl-C ends it.")
        for t_s, accepted in terminal.serve(device, descriptor, kinds):
            if as_json:
                print_json({"t": round(t_s, 2), "event": "sms", "to": accepted.number, "text": accepted.text})
            else:
                print(f"{accepted.number}  {accepted.text!r}")
            sys.stdout.flush()
            if reader_gone():
                break
