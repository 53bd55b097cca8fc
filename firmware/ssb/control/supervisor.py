"""The brake command. It starts applied, and is released only while nothing asks for it."""

from ssb import errors, events, pins, terms
from ssb.control.curves import Curves
from ssb.control.odometry import Odometry
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.terms import ALERT, BY_NOTHING, EMERGENCY, RELEASED

# By command. An alert also cuts traction.
_OUTPUTS = (pins.BRAKE_RELEASE | pins.TRACTION_ENABLE, pins.BRAKE_RELEASE | pins.ALERT, 0)


class Supervisor:
    def __init__(self, curves: Curves, odometry: Odometry, log: EventLog, faults: Faults) -> None:
        self.command = EMERGENCY
        self.cause = terms.BY_STARTING
        self.outputs = _OUTPUTS[EMERGENCY]
        self.latched = False  # until re-arming
        self._curves = curves
        self._odometry = odometry
        self._log = log
        self._faults = faults

    def start_released(self) -> None:
        """For a flying start alone."""
        self.command = RELEASED
        self.outputs = _OUTPUTS[RELEASED]
        self.cause = BY_NOTHING

    def latch(self, cause: int, error: int | None = None) -> None:
        """Applies the brake until re-arming. The first cause stands."""
        if not self.latched:
            self.latched = True
            self._command(EMERGENCY, cause, error)

    def rearm(self) -> None:
        self.latched = False

    def decide(self, held_by: int, warned_by: int) -> None:
        """Each is a cause that asks, only while it lasts, for the brake or the alert; or BY_NOTHING."""
        error = self._faults.take_vital_error()
        if error:
            self.latch(terms.BY_TRAIN_TRIP if error == errors.TRAIN_TRIP else terms.BY_VITAL_ERROR, error)
        if self.latched:
            return
        if held_by:  # the curves wait: they would latch the brake that a returning infill code must release
            self._command(EMERGENCY, held_by)
            return
        demand = self._curves.demand(self._odometry.speed_cms, self.command == ALERT)
        if demand == EMERGENCY:
            self.latch(self._curves.limit.cause)
        elif demand == ALERT:
            self._command(ALERT, self._curves.limit.cause)
        else:
            self._command(ALERT if warned_by else RELEASED, warned_by)

    def _command(self, command: int, cause: int, error: int | None = None) -> None:
        is_news = command != self.command or (command == EMERGENCY and cause != self.cause)
        self.command = command
        self.outputs = _OUTPUTS[command]
        self.cause = cause
        if not is_news:
            return
        if cause in terms.LIMIT_CAUSES:
            limit = self._curves.limit
            at_dm = self._odometry.along_line_dm(limit.start_mm) if limit.start_mm > 0 else None
            self._log.emit(events.BRAKE, command, cause, None, limit.kmh, at_dm)
        else:
            self._log.emit(events.BRAKE, command, cause, error)
