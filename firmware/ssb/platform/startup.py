"""From a reset to the running loop."""

import errno
import gc

import machine
import micropython
from micropython import const

from ssb import errors, events, settings
from ssb.platform.stm32 import Console, Stm32Board
from ssb.telemetry import Telemetry
from ssb.unit import Unit

_SETTINGS_BYTES = const(4096)  # twice what every setting takes


def settings_text() -> str | None:
    """None if there is no file. One that cannot be read is empty, which the unit refuses."""
    try:
        with open(settings.FILE, "rb") as file:
            data: bytes = file.read(_SETTINGS_BYTES)
        return data.decode().replace("\ufeff", "")
    except OSError as error:
        return None if error.errno == errno.ENOENT else ""
    except UnicodeError:
        return ""


def _reset_cause() -> bytes:
    return {
        machine.PWRON_RESET: b"power_on",
        machine.HARD_RESET: b"hard",
        machine.WDT_RESET: b"watchdog",
        machine.SOFT_RESET: b"soft",
    }.get(machine.reset_cause(), b"other")


def prepare(board: Stm32Board, text: str | None, flying_start: bool = False) -> Telemetry:
    """Makes and tests the unit, and reports why the board was reset."""
    if hasattr(micropython, "alloc_emergency_exception_buf"):  # the unix port's is built in
        micropython.alloc_emergency_exception_buf(256)  # so that an exception under the lock has a traceback
    unit = Unit(board, text, flying_start=flying_start)
    cause = _reset_cause()
    unit.log.emit(events.RESET, cause)
    if machine.reset_cause() == machine.WDT_RESET:
        unit.faults.report(errors.WATCHDOG_RESET)
    telemetry = Telemetry(unit, Console(), cause)
    gc.collect()
    telemetry.heap_free = gc.mem_free()
    return telemetry


def run() -> None:
    """Never returns. After any exception but Ctrl-C's, the watchdog resets the board."""
    board = Stm32Board()
    loop = prepare(board, settings_text()).loop
    board.start()
    loop.run(lambda: True)
