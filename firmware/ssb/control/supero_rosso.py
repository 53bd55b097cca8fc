"""Supero Rosso: the driver's leave to pass one signal at Rosso, limited in speed, time and distance."""

from ssb.control.limits import Limit
from ssb.control.odometry import Odometry
from ssb.settings import Settings
from ssb.terms import BY_SUPERO_ROSSO, NO_LIMIT


class SuperoRosso:
    def __init__(self, settings: Settings) -> None:
        self.active = False
        self.limit = Limit(settings, BY_SUPERO_ROSSO)
        self._kmh = settings.supero_rosso_kmh
        self._ms = settings.supero_rosso_s * 1000
        self._mm = settings.supero_rosso_m * 1000
        self._left_ms = 0
        self._left_mm = 0

    def request(self, speed_cms: int) -> bool:
        """Returns whether it is granted: up to its speed, taken to the nearest km/h."""
        if (speed_cms * 36 + 500) // 1000 > self._kmh:
            return False
        self.active = True
        self.limit.set(self._kmh)
        self._left_ms = self._ms
        self._left_mm = self._mm
        return True

    def advance(self, odometry: Odometry) -> None:
        self._left_ms -= odometry.elapsed_ms
        self._left_mm -= odometry.step_mm
        if self._left_ms <= 0 or self._left_mm <= 0:
            self.end()

    def end(self) -> None:
        self.active = False
        self.limit.set(NO_LIMIT)
