"""`ssb settings`: what a board's settings are, and changing some of them."""

import json
from typing import Annotated

import typer
from rich.table import Table

from ssb.settings import RULES
from ssb_tools.cli.common import DeviceOption, JsonOption, out, print_json, warn
from ssb_tools.text import printable

app = typer.Typer(
    no_args_is_help=True, help="Show or change a board's settings. Both apply the brake and restart the unit."
)


@app.command()
def show(device: DeviceOption = None, as_json: JsonOption = False) -> None:
    """List every setting of a board, with the default beside each that its file names.

    Example: ssb settings show
    """
    from ssb_tools.board import settings
    from ssb_tools.board.repl import visiting

    with visiting(device) as repl:
        stored = settings.fetch(repl)
    table = Table("Setting", "Value", "", box=None, header_style="dim", pad_edge=False)
    for name in dict.fromkeys([*RULES, *stored]):
        default = settings.default(name)
        value = stored.get(name, default)
        if as_json:
            print_json({"name": name, "value": value, "default": default, "stored": name in stored})
        elif name in stored:
            remark = f"set; the default is {json.dumps(default)}" if name in RULES else "not a setting"
            table.add_row(printable(name), json.dumps(value), remark, style="bold")
        else:
            table.add_row(name, json.dumps(value), "")
    if not as_json:
        out.print(table)
    try:
        settings.encode(stored)
    except ValueError as error:
        warn(f"the unit refuses these settings, and keeps the brake applied: {printable(str(error))}")
        raise typer.Exit(1) from None


@app.command("set")
def set_(
    assignments: Annotated[
        list[str], typer.Argument(metavar="NAME=VALUE...", help="The value `default` takes a setting out.")
    ],
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change the settings that are named, and keep the rest.

    Example: ssb settings set wheel_diameter_mm=910 rsc=true
    """
    from ssb_tools.board import settings
    from ssb_tools.board.repl import visiting

    wanted = settings.parse_assignments(assignments)
    with visiting(device) as repl:
        old = settings.fetch(repl)
        new = settings.assigned(old, wanted)
        if json.dumps(new) != json.dumps(old):
            settings.store(repl, new)
    changes = settings.changes(old, new)
    for change in changes:
        if as_json:
            print_json({"event": "changed", **change._asdict()})
        else:
            out.print(str(change), soft_wrap=True)
    if not changes and not as_json:
        out.print("The board already has these values.")
