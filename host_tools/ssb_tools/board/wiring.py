"""A board's wiring: its table, from the data that its code uses, and which variant a board has."""

import json
from typing import TYPE_CHECKING

import ssb_boards as boards
from ssb import pins
from ssb.drivers import at, demodulator, gateway
from ssb.drivers.captors import ADC_BITS, SAMPLE_RATE_HZ
from ssb_tools.board import flash
from ssb_tools.errors import UserError

if TYPE_CHECKING:
    from ssb_tools.board.repl import Repl

HEADINGS = ("Signal", "Connector", "Pin", "Function")
RELEASED = "release_0_1"
_ONLY_IN_RELEASE = ("boards/stm32.mpy", "boards/stm32.py")


def check_variant(board: str, variant: str) -> str:
    if variant not in boards.variants(board):
        raise UserError(f"--wiring {variant}: a {board} has {' or '.join(boards.variants(board))}")
    return variant


def choice(variant: str) -> bytes:
    """The file that tells a board's firmware which variant to drive."""
    return json.dumps({"format": 1, "variant": variant}).encode() + b"\n"


def stored_variant(repl: "Repl") -> str | None:
    """None if the board has a file that names none."""
    data = flash.read(repl, boards.CHOICE_FILE)
    try:
        return boards.DEFAULT if data is None else str(json.loads(data)["variant"])
    except (ValueError, LookupError, TypeError):
        return None


def variant_on(repl: "Repl", board: str) -> str:
    """How the board is wired. One that still has release 0.1's firmware is taken to have its wiring."""
    variant = stored_variant(repl)
    if variant not in boards.variants(board):
        raise UserError(
            f"{boards.CHOICE_FILE} on {repl.port} names no wiring that is known here: "
            f"choose one with --wiring ({', '.join(boards.variants(board))})"
        )
    never_chosen = RELEASED in boards.variants(board) and flash.read(repl, boards.CHOICE_FILE) is None
    if never_chosen and has_the_release(repl):
        return RELEASED
    return str(variant)


def has_the_release(repl: "Repl") -> bool:
    return any(flash.read(repl, path, 1) for path in _ONLY_IN_RELEASE)


def rows(board: str, variant: str = boards.DEFAULT) -> list[tuple[str, str, str, str]]:
    """Signal, connector, processor's pin, function."""
    wiring = boards.wiring(board, variant)
    outputs = [name for name in pins.OUTPUTS if name in wiring.OUTPUTS]
    inputs = [name for name in pins.INPUTS if name in wiring.INPUTS]
    groups = [
        (("captor left", "captor right"), wiring.CAPTORS, f"ADC 1, {ADC_BITS} bits, {SAMPLE_RATE_HZ} Hz"),
        (("wheel A", "wheel B"), wiring.WHEEL, f"timer {wiring.WHEEL_TIMER} as encoder, pulled up"),
        (
            ("to demodulator (unused)", "from demodulator"),
            wiring.DEMODULATOR,
            f"UART {wiring.DEMODULATOR_UART}, {demodulator.UART_BAUD} baud",
        ),
        (("to modem", "from modem"), wiring.MODEM, f"UART {wiring.MODEM_UART}, {at.UART_BAUD} baud"),
        (
            ("gateway SCK", "gateway MISO", "gateway MOSI"),
            wiring.GATEWAY,
            f"SPI {wiring.GATEWAY_SPI}, up to {gateway.SPI_BAUD // 1000} kHz",
        ),
        (("gateway select",), (wiring.GATEWAY_SELECT,), "output, low to select"),
        (outputs, [wiring.OUTPUTS[name] for name in outputs], "output, high is on"),
        (inputs, [wiring.INPUTS[name] for name in inputs], "input, high is on, pulled down"),
    ]
    return [
        (signal, connector, pin, function)
        for signals, places, function in groups
        for signal, (pin, connector) in zip(signals, places, strict=True)
    ]


def markdown(board: str, variant: str = boards.DEFAULT) -> str:
    table = [HEADINGS, ("---",) * 4, *rows(board, variant)]
    return "".join(f"| {' | '.join(row)} |\n" for row in table)
