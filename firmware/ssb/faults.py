"""The errors that have been raised, and whether any of them still asks for the brake."""

from ssb import errors, events
from ssb.events import EventLog

_VITAL = sorted(error for error in errors.CATALOGUE if errors.is_vital(error))


class Faults:
    def __init__(self, log: EventLog) -> None:
        self.standing = 0  # how many vital conditions still hold
        self.vital_error = 0  # the first since the supervisor last took it
        self.failure = 0  # the first that stands until a restart
        self._holds = dict.fromkeys(errors.CATALOGUE, False)
        self._log = log

    def report(self, error: int, may_brake: bool = True) -> None:
        """Raises an error. If its row in `errors` says that it is vital, it applies the brake."""
        vital = may_brake and errors.is_vital(error)
        if vital and not self.vital_error:
            self.vital_error = error
        self._log.emit(events.ERROR, error, vital)

    def fail(self, error: int) -> None:
        """A vital error after which the unit may itself be broken. It stands until a restart."""
        self.failure = self.failure or error
        if not self._holds[error]:
            self.report(error)
            self.set_standing(error, True)

    def set_standing(self, error: int, holds: bool) -> None:
        self._holds[error] = holds
        if errors.is_vital(error):
            self.standing += 1 if holds else -1

    def holds(self, error: int) -> bool:
        return self._holds[error]

    def first_standing(self) -> int | None:
        """A vital error that keeps the brake from being re-armed, if there is one."""
        for error in _VITAL:
            if self._holds[error] and (not self.failure or error == self.failure):
                return error
        return self.vital_error or None

    def take_vital_error(self) -> int:
        """Returns the first vital error since the last call, or 0."""
        error = self.vital_error
        self.vital_error = 0
        return error


class Condition:
    """A fault that lasts. It raises its error as it begins; while a vital one holds, nothing re-arms."""

    def __init__(self, faults: Faults, error: int) -> None:
        self.holds = False
        self._faults = faults
        self._error = error

    def set(self, holds: bool) -> None:
        if holds == self.holds:
            return
        self.holds = holds
        if holds:
            self._faults.report(self._error)
        self._faults.set_standing(self._error, holds)
