"""`ssb drive`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import ssb_tools
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, out, print_json
from ssb_tools.runtime import Runtime


def register(app: typer.Typer) -> None:
    app.command()(drive)


def drive(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO]", help="The line and the train. Default: Avellino to Benevento."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. Default: any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the default browser.")] = True,
    as_written: Annotated[
        bool,
        typer.Option(
            "--as-written",
            help="Keep the scenario's start, driver and actions, in place of a train that waits at a stand.",
        ),
    ] = False,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take the controls: a cab in the browser, on the real firmware. Ctrl-C ends it.

    Example: ssb drive --port 8000
    """
    import asyncio
    import threading
    import webbrowser

    from ssb_tools.cab.drive import Drive, at_a_stand, shipped_line
    from ssb_tools.cab.server import serving

    scenario = ssb_tools.load(path) if path else shipped_line()
    if path and not scenario.title:
        scenario.title = path.name
    if not as_written:
        scenario = at_a_stand(scenario)

    async def serve() -> None:
        async with serving(lambda: Drive(scenario, runtime, device), port) as url:
            if as_json:
                print_json({"event": "listening", "url": url})
            else:
                out.print(f"The cab is at {url} (Ctrl-C ends it)", soft_wrap=True)
            sys.stdout.flush()
            if browser:  # some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
            await asyncio.Event().wait()

    with suppress(KeyboardInterrupt):
        asyncio.run(serve())
