"""The commands for a board: `deploy`, `monitor`, `record`, `wiring` and `virtual-board`."""

import math
import signal
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import ssb_boards as boards
from ssb_tools.cli.common import DeviceOption, JsonOption, out, print_json, progress, warn
from ssb_tools.cli.streams import reader_gone
from ssb_tools.cli.timeline import printable
from ssb_tools.errors import UserError
from ssb_tools.files import RECORDING, check_outputs

DEFAULT_BOARD = "nucleo_h743zi"

BoardOption = Annotated[str | None, typer.Option("--board", help=f"One of {', '.join(boards.names())}.")]
SecondsOption = Annotated[
    float | None, typer.Option("--seconds", min=0.1, help="Stop after this long. Default: at Ctrl-C.")
]


def register(app: typer.Typer) -> None:
    for command in (deploy, monitor, record, wiring, virtual_board):
        app.command(rich_help_panel="Boards")(command)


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
) -> None:
    """Put the firmware on a board, and confirm that it runs. If it is cut short, run it again.

    Example: ssb deploy --settings settings.json
    """
    from ssb_tools.board import deploy as steps
    from ssb_tools.board import image, view
    from ssb_tools.board.repl import Repl

    wanted = _board_name(board)
    new_settings = steps.read_settings(settings) if settings else None
    if flash_micropython:
        device = steps.flash_micropython(device)
    with closing(Repl(device)) as repl, progress() as bar:
        try:
            target = image.identify(repl)
            if board and target.board != wanted:
                raise UserError(f"the board on {repl.port} is a {target.board}, not a {wanted}: drop --board")
            files = image.build(target.board, target.arch)
        except UserError:
            repl.restart_unit()  # nothing has changed, so whatever ran before runs again
            raise
        task = bar.add_task(f"Copying to {repl.port}", total=None)
        try:
            changes = steps.install(
                repl,
                target.board,
                files,
                new_settings,
                lambda done, total: bar.update(task, completed=done, total=total),
            )
        except KeyboardInterrupt:
            warn("the deployment was cut short, and the brake stays applied: run `ssb deploy` again")
            raise
        bar.update(task, description="Starting the unit")
        repl.hard_reset()
        heard = steps.confirm(repl.lasting_name)
    for name in changes.kept_as:
        warn(f"the board's own {name.partition('.')[0]}.py is now {name}")
    if as_json:
        print_json(
            {"event": "deployed", "device": repl.port, **vars(target), **vars(changes), "running": True}
        )
        return
    out.print(
        f"The unit runs on {repl.port} ({target.board}, MicroPython {target.micropython}): "
        f"{len(changes.copied)} of {len(files)} files copied, {len(changes.removed)} removed.",
        soft_wrap=True,
    )
    for record in heard:
        if record["event"] in ("error", "setting", "health"):
            out.print(f"  {printable(view.sentence(record))}", soft_wrap=True)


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
    with (
        suppress(KeyboardInterrupt),
        closing(Link(device, recording.CODE)) as link,
        file.open("wb") as output,
    ):
        for event in recording.record(link, Recorder(output, {"source": "board"}), seconds or math.inf):
            _print(event, view.line(event), as_json)


def _print(record: dict[str, Any], text: str, as_json: bool) -> None:
    if as_json:
        print_json(record)
    else:
        print(text)
    sys.stdout.flush()


def wiring(board: BoardOption = None, as_json: JsonOption = False) -> None:
    """Print a board's wiring table.

    Example: ssb wiring --board pybd_sf6
    """
    from ssb_tools.board.wiring import markdown, rows

    if as_json:
        for row in rows(_board_name(board)):
            print_json(dict(zip(("signal", "connector", "pin", "function"), row, strict=True)))
    else:
        print(markdown(_board_name(board)), end="")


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
        tempfile.TemporaryDirectory(prefix="ssb-board-") as folder,
        closing(VirtualBoard(name, port, Path(folder))) as served,
    ):
        text = f"An empty {name} is running. In another terminal: ssb deploy --device {served.device}"
        _print({"event": "listening", "device": served.device, "board": name}, text, as_json)
        while True:
            served.poll(1)
