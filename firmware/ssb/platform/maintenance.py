"""The board while the loop does not run: brake applied, and the watchdog kept from cutting an update short.

This runs first after a reset, so it imports none of the unit's parts.
"""

import os

import machine
import pyb
from micropython import const

import boards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATIENT_MS = const(30000)  # near the watchdog's limit; erasing flash holds interrupts off for seconds


def own_wiring() -> "Any":
    return boards.wiring(boards.name_for(os.uname().machine))


def pin(name: str, mode: int, **options: "Any") -> "Any":
    """By the processor's name. `Pin("A3")` would be the connector's A3, which on a Nucleo is PB1."""
    return machine.Pin(getattr(machine.Pin.cpu, name[1:]), mode, **options)


def apply_brake(wiring: "Any") -> None:
    for name in ("brake_release", "traction_enable"):
        pin(wiring.OUTPUTS[name][0], machine.Pin.OUT, value=0)


def boot() -> None:
    apply_brake(own_wiring())
    pyb.usb_mode("VCP")  # no USB drive: a host that has it mounted corrupts files
    if machine.reset_cause() == machine.SOFT_RESET:  # which stops the timers, but not the watchdog
        enter()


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
