"""`ssb emulate`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ssb_tools.cli.common import JsonOption, err, out, print_json


def register(app: typer.Typer) -> None:
    app.command()(emulate)


def emulate(
    image: Annotated[
        Path | None,
        typer.Option(help="MicroPython for the NUCLEO_H743ZI: .hex, .dfu or .bin. Default: SSB_STM32_IMAGE."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any free one.")] = 7431,
    as_json: JsonOption = False,
) -> None:
    """Serve an emulated NUCLEO-H743ZI that runs MicroPython's real stm32 port, with nothing wired to it.

    mpremote, `deploy`, `monitor`, `record` and `--runtime board` reach it over its USB. Ctrl-C ends it.

    Example: ssb emulate --image NUCLEO_H743ZI.hex --port 7431
    """
    from ssb_tools.emulator import image as images
    from ssb_tools.emulator.chip import BOARD, Chip
    from ssb_tools.emulator.server import Server, listen
    from ssb_tools.errors import UserError

    path = image or images.named()
    flash = images.read(path)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listen(port) as listener:
        if not as_json:
            err.print("Starting the emulated chip")
        with Chip(flash) as chip:
            if not chip.run_until(lambda: chip.usb.is_enumerated, within_s=10):
                raise UserError(
                    f"{path}: MicroPython did not bring up USB. Is it the stock build, and whole?"
                )
            server = Server(chip, listener)
            if as_json:
                print_json({"event": "listening", "device": server.device, "board": BOARD})
            else:
                out.print(f"An empty {BOARD} is running. In another terminal:")
                out.print(f"ssb deploy --device {server.device}")
            out.file.flush()
            while True:
                server.step()
