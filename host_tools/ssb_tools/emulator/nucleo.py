"""The emulated chip by the unit's own names for its signals, from the board's wiring."""

import json
from array import array
from collections.abc import Mapping
from typing import Any

import ssb_boards as boards
from ssb import pins, settings
from ssb.drivers import at, demodulator
from ssb.drivers.captors import SAMPLE_RATE_HZ
from ssb_tools.board import image
from ssb_tools.emulator.chip import ARCH, BOARD, Chip

SAMPLE_US = 1_000_000 // SAMPLE_RATE_HZ


def deployed(values: Mapping[str, Any] | None = None) -> dict[str, bytes]:
    """The files that `ssb deploy` leaves on the board, with these settings."""
    files = dict(image.build(BOARD, ARCH))
    if values is not None:
        files[settings.FILE] = json.dumps({"format": settings.FORMAT, **values}).encode()
    return files


class Nucleo:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.wiring = wiring = boards.wiring(BOARD)
        self.demodulator = chip.uart(wiring.DEMODULATOR_UART, demodulator.UART_BAUD)
        self.modem = chip.uart(wiring.MODEM_UART, at.UART_BAUD)
        self.gateway = chip.spi(wiring.GATEWAY_SPI, wiring.GATEWAY_SELECT[0])

    def set_input(self, name: str, high: bool) -> None:
        """A button closes to 3V3. An open one leaves the pin to the unit's pull-down."""
        self.chip.drive(self.wiring.INPUTS[name][0], True if high else None)

    def outputs(self) -> int:
        """The bits of `ssb.pins` that are driven high. A pin that floats is low, by its pull-down."""
        levels = self.chip.levels([self.wiring.OUTPUTS[name][0] for name in pins.OUTPUTS])
        return sum(1 << bit for bit, level in enumerate(levels) if level)

    def play_captors(self, pairs: bytes, at_us: int) -> None:
        """`pairs` are little-endian ADC counts, left then right, at the unit's sampling rate."""
        counts = array("H", pairs)
        for side, (pin, _) in enumerate(self.wiring.CAPTORS):
            self.chip.play(pin, counts[side::2], SAMPLE_US, at_us)

    def turn_wheel(self, edges: float, edges_per_s: float = 0, at_us: int | None = None) -> None:
        self.chip.turn(self.wiring.WHEEL_TIMER, edges, edges_per_s, at_us)
