"""Lets a debug probe follow the running unit cycle by cycle, which telemetry is too slow for.

The two share a mailbox in memory: ORDERS, then REPORT, then a line for each new event. The unit writes a
report only while the first word is 0, and sets that word last, so the probe never reads half of one.
"""

import struct
import time

import micropython
from micropython import const

from ssb.events import Reader
from ssb.harness.frames import word
from ssb.harness.injection import Injector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16

    from ssb.loop import Loop

# Words of 16 bits: where the report ends, or 0 once it has been read; a code of `injection.py`, and its
# seed; and the microseconds by which to delay each cycle.
ORDERS = "<4H"
END, CODE, SEED, DELAY_US = 0, 1, 2, 3
REPORT_AT = const(8)

# The heading; in cm/s the speed, and the permitted, alert and intervention speeds.
REPORT = "<h4H"
LINES_AT = const(18)
_MAILBOX_BYTES = const(2048)


class Trace:
    def __init__(self, loop: "Loop") -> None:
        self.mailbox = mailbox = bytearray(_MAILBOX_BYTES)
        self._control = loop.unit.control
        self._events = Reader(loop.unit.log)
        Injector(loop.unit, lambda: word(mailbox, CODE), lambda: word(mailbox, SEED))
        loop.unit.stages = ((loop.unit.stages[0][0], self._delay),) + loop.unit.stages
        loop.observers.append(self._report)

    def _delay(self) -> None:
        if delay_us := word(self.mailbox, DELAY_US):
            time.sleep_us(delay_us)

    def _report(self) -> None:
        mailbox = self.mailbox
        if word(mailbox, END):
            return
        odometry = self._control.odometry
        curves = self._control.curves
        struct.pack_into(
            REPORT,
            mailbox,
            REPORT_AT,
            odometry.heading,
            odometry.speed_cms,
            curves.permitted_cms(),
            curves.alert_cms(),
            curves.intervention_cms(),
        )
        _publish(mailbox, self._events.put_lines(mailbox, LINES_AT, _MAILBOX_BYTES))


@micropython.viper
def _publish(mailbox: object, end: int) -> int:
    """In one store, which `struct` would make two."""
    ptr16(mailbox)[0] = end
    return end
