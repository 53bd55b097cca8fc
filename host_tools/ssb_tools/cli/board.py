"""The commands for a board. `journal` and `settings` have modules of their own."""

import math
import signal
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ssb_boards as boards
from ssb_tools import temporary
from ssb_tools.cli import journal
from ssb_tools.cli import settings as settings_commands
from ssb_tools.cli.common import DeviceOption, JsonOption, out, print_json, progress, warn
from ssb_tools.cli.streams import reader_gone
from ssb_tools.errors import UserError
from ssb_tools.files import RECORDING, check_outputs, growing
from ssb_tools.text import printable

if TYPE_CHECKING:
    from ssb_tools.board.image import Target
    from ssb_tools.board.repl import Repl
    from ssb_tools.board.settings import Change

DEFAULT_BOARD = "nucleo_h743zi"

BoardOption = Annotated[str | None, typer.Option("--board", help=f"One of {', '.join(boards.names())}.")]
WiringOption = Annotated[
    str | None, typer.Option("--wiring", help="A variant of the board's wiring, such as release_0_1.")
]
SecondsOption = Annotated[
    float | None, typer.Option("--seconds", min=0.1, help="Stop after this long. Default: at Ctrl-C.")
]


def register(app: typer.Typer) -> None:
    for command in (deploy, monitor, journal.journal, record, wiring, virtual_board):
        app.command(rich_help_panel="Boards")(command)
    app.add_typer(settings_commands.app, name="settings", rich_help_panel="Boards")


def _board_name(name: str | None) -> str:
    folder = (name or DEFAULT_BOARD).lower()
    if folder not in boards.names():
        raise UserError(f"--board {name}: the boards are {', '.join(boards.names())}")
    return folder


def _end_on_sigterm() -> None:
    """As Ctrl-C does, so that the port is closed and nothing is left running."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def deploy(
    device: DeviceOption = None,
    board: BoardOption = None,
    settings: Annotated[
        Path | None, typer.Option(help="Settings for the board, as JSON. Default: it keeps its own.")
    ] = None,
    flash_micropython: Annotated[
        bool, typer.Option("--flash-micropython", help="First flash MicroPython itself, with mpflash.")
    ] = False,
    as_json: JsonOption = False,
    variant: WiringOption = None,
) -> None:
    """Put the firmware on a board, and confirm that it runs. If it is cut short, run it again.

    Example: ssb deploy --settings settings.json
    """
    from ssb_tools.board import deploy as steps
    from ssb_tools.board import image, view
    from ssb_tools.board.repl import Repl
    from ssb_tools.board.settings import read_file

    _board_name(board)
    new_settings = read_file(settings) if settings else None
    if flash_micropython:
        device = steps.flash_micropython(device)
    with closing(Repl(device)) as repl, progress() as bar:
        try:
            target = _identify(repl, board)
            variant = _choose_wiring(repl, target.board, variant)
            files = image.build(target.board, target.arch)
            changed = _tell_changes(repl, new_settings, as_json) if new_settings else []
        except UserError:
            repl.restart_unit()  # nothing has changed, so whatever ran before runs again
            raise
        task = bar.add_task(f"Copying to {repl.port}", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        try:
            changes = steps.install(repl, target.board, files, new_settings, advance, variant)
        except KeyboardInterrupt:
            warn("the deployment was cut short, and the brake stays applied: run `ssb deploy` again")
            raise
        bar.update(task, description="Starting the unit")
        repl.hard_reset()
        heard = steps.confirm(repl.lasting_name)
    for name in changes.kept_as:
        warn(f"the board's own {name.rsplit('.', 2)[0]} is now {name}")
    if as_json:
        done = {"event": "deployed", "device": repl.port, **vars(target), **vars(changes), "running": True}
        print_json(done | {"wiring": variant, "settings": [change._asdict() for change in changed]})
        return
    out.print(
        f"The unit runs on {repl.port} ({target.board}, MicroPython {target.micropython}): "
        f"{len(changes.copied)} of {len(files)} files copied, {len(changes.removed)} removed.",
        soft_wrap=True,
    )
    for record in heard:
        if record["event"] in ("error", "setting", "health"):
            out.print(f"  {printable(view.sentence(record))}", soft_wrap=True)


def _identify(repl: "Repl", board: str | None) -> "Target":
    from ssb_tools.board import image

    target = image.identify(repl)
    if board and target.board != _board_name(board):
        raise UserError(
            f"the board on {repl.port} is a {target.board}, not a {_board_name(board)}: drop --board"
        )
    return target


def _choose_wiring(repl: "Repl", board: str, asked: str | None) -> str:
    from ssb_tools.board.wiring import RELEASED, check_variant, variant_on

    if asked:
        return check_variant(board, asked)
    variant = variant_on(repl, board)
    if variant == RELEASED:
        warn(
            "the board keeps the wiring of release 0.1, whose brake pin ST's bootloader can drive. "
            "docs/boards.md says which two wires to move; then deploy with --wiring default"
        )
    return variant


def _tell_changes(repl: "Repl", new_settings: bytes, as_json: bool) -> "list[Change]":
    """Before anything is written, so that even a deployment that is cut has given the old values."""
    from ssb_tools.board import settings

    try:
        old = settings.fetch(repl)
    except settings.Damaged:
        old = {}  # it is set aside, with a warning of its own
    changes = settings.changes(old, settings.decode(new_settings))
    for change in changes:
        if change.dropped:
            warn(str(change))
        elif not as_json:
            out.print(str(change), soft_wrap=True)
    if not changes and not as_json:
        out.print("No setting changes.")
    return changes


def monitor(device: DeviceOption = None, seconds: SecondsOption = None, as_json: JsonOption = False) -> None:
    """Watch a running unit: speed and limit, code, last point, brake, errors and health. It only listens.

    Example: ssb monitor --json --seconds 10
    """
    from rich.live import Live

    from ssb_tools.board import view
    from ssb_tools.board.listener import listen

    _end_on_sigterm()
    records = listen(device, seconds or math.inf)
    with suppress(KeyboardInterrupt):
        if as_json or not out.is_terminal:
            for record in records:
                _print(record, view.line(record), as_json)
                if reader_gone():
                    break
            return
        picture = view.View()
        with Live(console=out, auto_refresh=False) as live:
            for record in records:
                picture.add(record)
                live.update(picture, refresh=True)


def record(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording to write.")],
    device: DeviceOption = None,
    seconds: SecondsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Restart the unit on a board, and record its raw inputs for `ssb replay`.

    Example: ssb record desk.ssbrec --seconds 60
    """
    from ssb_tools.bench import board_recording as recording
    from ssb_tools.bench.recording import Recorder
    from ssb_tools.board import view
    from ssb_tools.board.link import Link

    check_outputs([file], kinds={file: RECORDING})
    _end_on_sigterm()
    with suppress(KeyboardInterrupt), closing(Link(device, recording.CODE)) as link:

        def has_a_cycle() -> bool:
            return link.received > 1  # the first message holds only the settings

        with growing(file, has_a_cycle) as output:
            recorder = Recorder(output, {"source": "board"})
            try:
                with closing(recording.record(link, recorder, seconds or math.inf)) as events:
                    for event in events:
                        _print(event, view.line(event), as_json)
            except KeyboardInterrupt:  # the usual way to end it
                if not has_a_cycle():
                    raise
        if not as_json:
            print(f"The recording is in {file}.")


def _print(record: dict[str, Any], text: str, as_json: bool) -> None:
    if as_json:
        print_json(record)
    else:
        print(text)
    sys.stdout.flush()


def wiring(board: BoardOption = None, as_json: JsonOption = False, variant: WiringOption = None) -> None:
    """Print a board's wiring table.

    Example: ssb wiring --board pybd_sf6
    """
    from ssb_tools.board.wiring import check_variant, markdown, rows

    name = _board_name(board)
    variant = check_variant(name, variant or boards.DEFAULT)
    if as_json:
        for row in rows(name, variant):
            print_json(dict(zip(("signal", "connector", "pin", "function"), row, strict=True)))
    else:
        print(markdown(name, variant), end="")


def virtual_board(
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any free one.")] = 7430,
    board: BoardOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve an empty board with nothing wired to it, for `deploy`, `monitor`, `--runtime board` and mpremote.

    Example: ssb virtual-board --port 7430
    """
    from ssb_tools.board.virtual import VirtualBoard

    _end_on_sigterm()
    name = _board_name(board)
    with (
        suppress(KeyboardInterrupt),
        temporary.folder(prefix="ssb-board-") as folder,
        closing(VirtualBoard(name, port, folder)) as served,
    ):
        text = f"An empty {name} is running. In another terminal: ssb deploy --device {served.device}"
        _print({"event": "listening", "device": served.device, "board": name}, text, as_json)
        while True:
            served.poll(1)
