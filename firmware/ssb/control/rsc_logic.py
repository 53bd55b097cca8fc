"""What the driver must do about the codes, if `rsc_logic` is set and RSC is inserted.

A restrictive change of code must be acknowledged, and 75 to AC, which is a Rosso passed, is a Train Trip.
"""

from micropython import const

from ssb import codes, events
from ssb.control.integration import is_restrictive
from ssb.control.odometry import Odometry
from ssb.events import EventLog
from ssb.settings import Settings

_ACKNOWLEDGE_MS = const(3000)
_CODE_LAG_MM = const(100_000)  # the decoder may still give 75 this far past the Rosso at which it ended


class RscLogic:
    def __init__(self, settings: Settings, log: EventLog) -> None:
        self.enabled = settings.rsc_logic
        self.awaiting = False  # a code awaits acknowledgement
        self._awaited_code = codes.AC
        self._left_ms = 0
        self._lag_mm = 0  # still to go, after a Rosso that its point has dealt with
        self._log = log

    def advance(self, odometry: Odometry) -> bool:
        """Returns whether the time to acknowledge has just run out."""
        if self._lag_mm > 0:
            self._lag_mm -= odometry.step_mm
        if not self.awaiting:
            return False
        self._left_ms -= odometry.elapsed_ms
        if self._left_ms > 0:
            return False
        self.acknowledge()
        return True

    def take_change(self, before: int, code: int) -> bool:
        """Returns whether this change of code means that a Rosso has been passed."""
        dealt_with = self._lag_mm > 0
        self._lag_mm = 0
        if not self.enabled:
            return False
        if before == codes.C75 and code == codes.AC:
            return not dealt_with
        if is_restrictive(before, code) and not self.awaiting:  # a further change gives no more time
            self.awaiting = True
            self._awaited_code = code
            self._left_ms = _ACKNOWLEDGE_MS
            self._log.emit(events.ACKNOWLEDGEMENT, True, code)
        return False

    def take_rosso(self) -> None:
        self._lag_mm = _CODE_LAG_MM

    def acknowledge(self) -> None:
        self.awaiting = False
        self._log.emit(events.ACKNOWLEDGEMENT, False, self._awaited_code)
