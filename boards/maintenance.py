"""The board while the loop does not run: brake applied, and the watchdog kept from cutting an update short.

This runs first after a reset, so it imports nothing of the unit.
"""

import os

import machine
import pyb
from micropython import const

import boards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WIRING = boards.wiring(boards.name_for(os.uname().machine))

PATIENT_MS = const(30000)  # near the watchdog's limit; erasing flash holds interrupts off for seconds


def pin(name: str, mode: int, **options: "Any") -> "Any":
    """By the processor's name. `Pin("A3")` would be the connector's A3, which on a Nucleo is PB1."""
    return machine.Pin(getattr(machine.Pin.cpu, name[1:]), mode, **options)


def apply_brake() -> None:
    for name in ("brake_release", "traction_enable"):
        pin(WIRING.OUTPUTS[name][0], machine.Pin.OUT, value=0)


def boot() -> None:
    apply_brake()
    pyb.usb_mode("VCP")  # no USB drive: a host that has it mounted corrupts files
    if machine.reset_cause() == machine.SOFT_RESET:  # which stops the timers, but not the watchdog
        enter()


def enter() -> None:
    """A started watchdog cannot be stopped, so it is slowed down and a timer feeds it.

    That timer is the one that samples the captors: it cannot feed the watchdog while the unit runs.
    """
    apply_brake()
    watchdog = machine.WDT(timeout=PATIENT_MS)
    watchdog.feed()
    pyb.Timer(WIRING.SAMPLING_TIMER, freq=10, callback=lambda _: watchdog.feed())
    pyb.USB_VCP().init(flow=0)  # as the REPL expects it
    pyb.LED(WIRING.LED_RUNNING).off()
