"""Supero Rosso: the driver's leave to pass one signal at Rosso, limited in speed, time and distance."""

from ssb import CYCLES_PER_S
from ssb.control.limits import Limit
from ssb.settings import Settings
from ssb.terms import BY_SUPERO_ROSSO, NO_LIMIT


class SuperoRosso:
    def __init__(self, settings: Settings) -> None:
        self.active = False
        self.limit = Limit(settings, BY_SUPERO_ROSSO)
        self._kmh = settings.supero_rosso_kmh
        self._cycles = settings.supero_rosso_s * CYCLES_PER_S
        self._mm = settings.supero_rosso_m * 1000
        self._left_cycles = 0
        self._left_mm = 0

    def request(self, speed_cms: int) -> None:
        """Refused above its speed, taken to the nearest km/h."""
        if (speed_cms * 36 + 500) // 1000 <= self._kmh:
            self.active = True
            self.limit.set(self._kmh)
            self._left_cycles = self._cycles
            self._left_mm = self._mm

    def advance(self, step_mm: int) -> None:
        self._left_cycles -= 1
        self._left_mm -= step_mm
        if self._left_cycles <= 0 or self._left_mm <= 0:
            self.end()

    def end(self) -> None:
        self.active = False
        self.limit.set(NO_LIMIT)
