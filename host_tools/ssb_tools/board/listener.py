"""Listens to a board, across resets. It never writes: a Ctrl-C would stop the unit."""

import math
import time
from collections.abc import Iterator
from typing import Any

from ssb_tools.board import ports
from ssb_tools.board.telemetry import Parser

_SILENT_S = 3
_RETRY_S = 0.2


def listen(
    device: str | None, for_s: float = math.inf, wait_for_board: bool = False
) -> Iterator[dict[str, Any]]:
    """The unit's records, and the link's own: `connected`, `silent` and `disconnected`.

    A board that is not there at first is an error, unless `wait_for_board`. One that goes is waited for.
    """
    deadline = time.monotonic() + for_s
    retried = False  # a board that resets just as its port opens looks busy
    while time.monotonic() < deadline:
        try:
            port = ports.find(device)
            for record in _one_connection(port, deadline):
                if not wait_for_board:
                    device, wait_for_board = ports.lasting_name(port), True
                yield record
        except ports.PortError:
            if not wait_for_board and (retried or time.monotonic() + _RETRY_S >= deadline):
                raise
            retried = True
        time.sleep(_RETRY_S)


def _one_connection(port: str, deadline: float) -> Iterator[dict[str, Any]]:
    opened = ports.open_port(port, timeout_s=0.1)
    parser = Parser()
    last_t = 0.0  # the unit's clock, as last heard
    silent_at = time.monotonic() + _SILENT_S
    try:
        try:
            data = opened.read(4096)
        except OSError:  # how a port on a socket refuses a second user
            raise ports.busy(port) from None
        yield {"t": last_t, "event": "connected", "device": port}
        while time.monotonic() < deadline:
            for record in parser.feed(data):
                if record["event"] == "status":
                    last_t, silent_at = record["t"], time.monotonic() + _SILENT_S
                yield {"t": last_t, **record}
            if time.monotonic() > silent_at:
                silent_at = math.inf
                yield {"t": last_t, "event": "silent", "device": port}
            try:
                data = opened.read(4096)
            except OSError:
                yield {"t": last_t, "event": "disconnected", "device": port}
                return
    finally:
        ports.close_port(opened)
