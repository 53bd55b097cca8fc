"""The vigilance device: the driver holds a pedal, and lets go of it now and then."""

from micropython import const

from ssb import events
from ssb.control.odometry import Odometry, cms
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import VIGILANCE_ALARM, VIGILANCE_QUIET, VIGILANCE_WARNING

_WORKS_ABOVE_CMS = cms(5)
_LONGEST_DOWN_MS = const(55_000)
_LONGEST_UP_MS = const(2500)
_WARNING_MS = const(2500)


class Vigilance:
    def __init__(self, settings: Settings, log: EventLog) -> None:
        self.enabled = settings.vigilance
        self.warning = False
        self.alarm = False  # it asks for the brake, and the radio is told (DR.0110), until re-arming
        self._pedal_down = False
        self._unmoved_ms = 0  # how long the pedal has been as it is, while the train ran
        self._log = log

    def update(self, pedal_down: bool, odometry: Odometry) -> None:
        if not self.enabled or self.alarm:
            return
        if pedal_down != self._pedal_down or odometry.speed_cms <= _WORKS_ABOVE_CMS:
            self._unmoved_ms = 0
        else:
            self._unmoved_ms += odometry.elapsed_ms
        self._pedal_down = pedal_down
        overdue_ms = self._unmoved_ms - (_LONGEST_DOWN_MS if pedal_down else _LONGEST_UP_MS)
        if overdue_ms >= _WARNING_MS:
            self._go(VIGILANCE_ALARM)
        elif self.warning != (overdue_ms >= 0):
            self._go(VIGILANCE_QUIET if self.warning else VIGILANCE_WARNING)

    def rearm(self) -> None:
        if self.alarm:
            self._go(VIGILANCE_QUIET)

    def _go(self, state: int) -> None:
        self.warning = state == VIGILANCE_WARNING
        self.alarm = state == VIGILANCE_ALARM
        self._log.emit(events.VIGILANCE, state)
