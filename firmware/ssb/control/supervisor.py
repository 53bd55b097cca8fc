"""The brake command. It denies by default: the brake is released only while nothing asks for it."""

from ssb import errors, events, pins, terms
from ssb.control.curves import Curves
from ssb.control.odometry import SPEED_NOISE_CMS, Odometry
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.terms import ALERT, EMERGENCY, RELEASED

# By command. An alert also cuts traction.
_OUTPUTS = (pins.BRAKE_RELEASE | pins.TRACTION_ENABLE, pins.BRAKE_RELEASE | pins.ALERT, 0)


class Supervisor:
    def __init__(self, curves: Curves, odometry: Odometry, log: EventLog, faults: Faults) -> None:
        self.command = RELEASED
        self.outputs = _OUTPUTS[RELEASED]
        self._latched = False  # until standstill and re-arming
        self._curves = curves
        self._odometry = odometry
        self._log = log
        self._faults = faults

    def rearm(self) -> None:
        if self._odometry.standstill and not self._faults.standing:
            self._latched = False

    def update(self, held_by: int) -> None:
        """`held_by` is a cause that holds the brake on only while it lasts, or BY_NOTHING."""
        curves = self._curves
        error = self._faults.take_vital_error()
        if error:
            if not self._latched:
                self.latch(terms.BY_TRAIN_TRIP if error == errors.TRAIN_TRIP else terms.BY_VITAL_ERROR, error)
        elif self._latched:
            pass
        elif held_by:
            # The curves wait: they would latch the brake that a returning infill code must release.
            if self.command != EMERGENCY:
                self._command(EMERGENCY, held_by)
        elif not curves.stale:
            speed_cms = self._odometry.speed_cms
            demand = curves.demand(speed_cms) if speed_cms > curves.quiet_cms else RELEASED
            if demand == EMERGENCY:
                self.latch(curves.limit.cause)
            elif demand != self.command and not self._alert_stays(speed_cms):
                self._command(demand, curves.limit.cause if demand else terms.BY_NOTHING)

    def _alert_stays(self, speed_cms: int) -> bool:
        """The measured speed flickers. The alert must not."""
        return self.command == ALERT and self._curves.demand(speed_cms + SPEED_NOISE_CMS) != RELEASED

    def latch(self, cause: int, error: int | None = None) -> None:
        self._latched = True
        if self.command != EMERGENCY:
            self._command(EMERGENCY, cause, error)

    def _command(self, command: int, cause: int, error: int | None = None) -> None:
        self.command = command
        self.outputs = _OUTPUTS[command]
        if cause in terms.LIMIT_CAUSES:
            limit = self._curves.limit
            at_dm = self._odometry.along_line_dm(limit.start_mm) if limit.start_mm > 0 else None
            self._log.emit(events.BRAKE, command, cause, None, limit.kmh, at_dm)
        else:
            self._log.emit(events.BRAKE, command, cause, error)
