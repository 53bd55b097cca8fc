"""From a reset to the running loop."""

import errno
import gc

import machine
import micropython
import pyb
from micropython import const

from ssb import errors, events, settings
from ssb.harness.probe import Probe
from ssb.journal import LEAST_BYTES, Journal
from ssb.loop import Loop
from ssb.platform.maintenance import own_wiring
from ssb.platform.stm32 import Console, Stm32Board
from ssb.telemetry import Telemetry
from ssb.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import Board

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


def _lasting_memory() -> memoryview:
    """The backup SRAM. A processor that has none gets plain memory, and so keeps no journal."""
    if hasattr(machine, "mem_backup"):
        memory: memoryview = machine.mem_backup()  # type: ignore[assignment]  # the stubs say a tuple
        if len(memory) >= LEAST_BYTES:
            return memory
    return memoryview(bytearray(LEAST_BYTES))


def _backup_registers() -> memoryview:
    """The RTC's. A processor that lacks them gets plain memory, and so takes no request from a probe."""
    try:
        return machine.mem_backup(1)  # type: ignore[return-value]  # the stubs say a tuple
    except (AttributeError, ValueError):
        return memoryview(bytearray(1))


class JournaledLoop:
    """A loop whose events, and whose end, go into the board's journal."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.journal = Journal(loop.unit, _lasting_memory())
        loop.observers.append(self._poll_journal)

    def _poll_journal(self) -> None:
        self.journal.poll(self.loop.has_spare_time)

    def run(self, board: Stm32Board, keep_going: "Callable[[], bool]") -> None:
        self.journal.flush()
        board.start()
        try:
            self.loop.run(keep_going)
        except KeyboardInterrupt:
            self.journal.note(events.STOPPED, b"Ctrl-C")
            raise
        except Exception as exception:
            self.journal.note(events.STOPPED, type(exception).__name__.encode())
            raise
        self.journal.note(events.STOPPED, b"the host went")


def prepare(board: "Board", text: str | None, flying_start: bool = False) -> JournaledLoop:
    """Makes and tests the unit, and reports why the board was reset."""
    if hasattr(micropython, "alloc_emergency_exception_buf"):  # the unix port's is built in
        micropython.alloc_emergency_exception_buf(256)  # so that an exception under the lock has a traceback
    unit = Unit(board, text, flying_start=flying_start)
    cause = _reset_cause()
    unit.log.emit(events.RESET, cause)
    if machine.reset_cause() == machine.WDT_RESET:
        unit.faults.report(errors.WATCHDOG_RESET)
    telemetry = Telemetry(unit, Console(), cause)
    prepared = JournaledLoop(telemetry.loop)
    gc.collect()
    telemetry.heap_free = gc.mem_free()
    return prepared


def run() -> None:
    """Never returns. After any exception but Ctrl-C's, the watchdog resets the board."""
    board = Stm32Board()
    probe = Probe(_backup_registers())
    prepared = prepare(board, settings_text(), probe.flying_start)
    probe.attach(prepared.loop, pyb.LED(own_wiring().LED_RUNNING).toggle)
    prepared.run(board, lambda: True)
