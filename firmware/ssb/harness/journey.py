"""The service that runs the whole unit, one cycle a request.

Its configuration is `settings` (the text of a `settings.json`), `ticks_us` (one period before the first
frame's) and, unless the journey begins here, the cause of the `reset`.
"""

import struct
import time

from ssb.buffers import copy
from ssb.errors import WATCHDOG_RESET
from ssb.events import Reader
from ssb.harness.frames import INPUT_BYTES, OUTPUT_HEADER, OUTPUT_HEADER_BYTES, FrameBoard
from ssb.loop import Loop
from ssb.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REPLY_BYTES = 4096

# The real clock, which times the cycle on a board. CPython has none that means the same.
_ticks_us = getattr(time, "ticks_us", int)


class Service:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.request = bytearray(INPUT_BYTES)
        self.reply = bytearray(REPLY_BYTES)
        ticks_us = config.get("ticks_us", 0)
        struct.pack_into("<HH", self.request, 0, ticks_us & 0x7FFF, ticks_us >> 15)
        self.board = FrameBoard(self.request)
        self.unit = Unit(self.board, config.get("settings"), flying_start="reset" not in config)
        if config.get("reset") == "watchdog":
            self.unit.faults.report(WATCHDOG_RESET)
        self.loop = Loop(self.unit)
        self.loop.start()
        self.events = Reader(self.unit.log)

    def handle(self, size: int) -> int:
        self.board.load(size)
        started_us = _ticks_us()
        self.loop.step()
        return self.write_reply((_ticks_us() - started_us) & 0x3FFFFFFF)

    def write_reply(self, cycle_us: int) -> int:
        board = self.board
        control = self.unit.control
        curves = control.curves
        modem = board.modem_uart
        gateway = board.gateway_spi
        struct.pack_into(
            OUTPUT_HEADER,
            self.reply,
            0,
            board.outputs,
            board.watchdog_fed,
            control.odometry.heading,
            modem.sent_size,
            gateway.sent_size,
            control.odometry.speed_cms,
            curves.permitted_cms(),
            curves.alert_cms(),
            curves.intervention_cms(),
            cycle_us,
        )
        at = copy(self.reply, OUTPUT_HEADER_BYTES, modem.sent, 0, modem.sent_size)
        at = copy(self.reply, at, gateway.sent, 0, gateway.sent_size)
        return self.events.put_lines(self.reply, at, REPLY_BYTES)
