"""Running on sight: the ceiling that holds while the unit does not know the next signal.

It is a limit of its own, so no code, infill or recalibration can raise it.
"""

from ssb import events
from ssb.control.limits import Limit
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import BY_ON_SIGHT, NO_LIMIT, PROCEED_ASPECT


class OnSight:
    def __init__(self, settings: Settings, log: EventLog) -> None:
        self.active = False
        self.limit = Limit(settings, BY_ON_SIGHT)
        self._kmh = settings.on_sight_kmh
        self._log = log

    def begin(self, reason: int) -> None:
        if not self.active:
            self.active = True
            self.limit.set(self._kmh)
            self._log.emit(events.ON_SIGHT, True, reason)

    def end(self) -> None:
        """Only for a signal at a proceed aspect, which is known to be for this direction."""
        if self.active:
            self.active = False
            self.limit.set(NO_LIMIT)
            self._log.emit(events.ON_SIGHT, False, PROCEED_ASPECT)
