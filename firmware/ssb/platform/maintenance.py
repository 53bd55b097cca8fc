"""The board while the loop does not run: brake applied, and the watchdog kept from cutting an update short.

This runs first after a reset, so it imports none of the unit's parts.
"""

import errno
import gc
import json
import os

import machine
import pyb
from micropython import const

import boards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Wiring

PATIENT_MS = const(30000)  # near the watchdog's limit; erasing flash holds interrupts off for seconds

# Left alone, MicroPython collects only when the heap is full. What start-up keeps would then lie scattered
# among its garbage, and leave no gap large enough for a table. Collecting this often keeps it together.
_COLLECT_EVERY_BYTES = const(48 * 1024)


def own_wiring() -> "Wiring":
    """Raises an exception, and so leaves every pin floating, if the chosen variant cannot be told."""
    try:
        with open(boards.CHOICE_FILE) as file:
            variant = json.load(file)["variant"]
    except OSError as error:
        if error.errno != errno.ENOENT:
            raise
        variant = boards.DEFAULT
    return boards.wiring(boards.name_for(os.uname().machine), variant)


def cpu_pin(name: str) -> machine.Pin:
    """By the processor's name. `Pin("A3")` would be the connector's A3, which on a Nucleo is PB1."""
    pin: machine.Pin = getattr(machine.Pin.cpu, name[1:])
    return pin


def output_pin(name: str, level: int) -> machine.Pin:
    return machine.Pin(cpu_pin(name), machine.Pin.OUT, value=level)


def apply_brake(wiring: "Wiring") -> None:
    for name in ("brake_release", "traction_enable"):
        output_pin(wiring.OUTPUTS[name][0], 0)


def boot() -> None:
    apply_brake(own_wiring())
    pyb.usb_mode("VCP")  # no USB drive: a host that has it mounted corrupts files
    if machine.reset_cause() == machine.SOFT_RESET:  # which stops the timers, but not the watchdog
        enter()
    if hasattr(gc, "threshold"):  # CPython has none
        gc.threshold(_COLLECT_EVERY_BYTES)


def enter() -> None:
    """A started watchdog cannot be stopped, so it is slowed down and a timer feeds it.

    That timer is the one that samples the captors: it cannot feed the watchdog while the unit runs.
    """
    watchdog = machine.WDT(timeout=PATIENT_MS)  # first, because the wiring is read from flash
    watchdog.feed()
    wiring = own_wiring()
    apply_brake(wiring)
    pyb.Timer(wiring.SAMPLING_TIMER, freq=10, callback=lambda _: watchdog.feed())
    pyb.USB_VCP().init(flow=0)  # as the REPL expects it
    pyb.LED(wiring.LED_RUNNING).off()
