"""Serves the emulated modem on a pseudo-terminal, in real time."""

import os
import select
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ssb_tools.errors import UserError
from ssb_tools.radio.modem import SIM_BUSY_S, Modem
from ssb_tools.radio.network import Sms

_TURN_S = 0.02
_TURN_BYTES = 230  # 115200 baud


@contextmanager
def open_terminal() -> Iterator[tuple[int, str]]:
    """The modem's end, and the path that a client opens."""
    try:
        import tty

        ours, theirs = os.openpty()  # both stay open, so that clients can come and go
    except (ImportError, AttributeError) as error:
        raise UserError("this system has no pseudo-terminals; use Linux, macOS or WSL") from error
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


def serve(modem: Modem, terminal: int, faults: frozenset[str]) -> Iterator[tuple[float, Sms]]:
    """Yields each message that the network accepts, and when, for ever. The modem has finished starting."""
    modem.read(SIM_BUSY_S, _TURN_BYTES)
    modem.set_faults(SIM_BUSY_S, faults)
    began_s = time.monotonic()
    while True:
        t_s = time.monotonic() - began_s
        if said := modem.read(SIM_BUSY_S + t_s, _TURN_BYTES):
            with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                os.write(terminal, said)
        while modem.accepted:
            yield t_s, modem.accepted.pop(0)
        if select.select([terminal], [], [], _TURN_S)[0]:
            modem.write(os.read(terminal, 4096))
