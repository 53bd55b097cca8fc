"""A change of direction on the move (GPI, footnote 5) is in doubt until a signal proves it.

Two points of the other direction, heard from behind, look just like one. But they are not where the train's
own last point said that the next signal would be.

    no doubt --a TAG for the other direction--> in doubt, awaiting that signal's place
    in doubt --a signal there, with the direction set--> no doubt
    in doubt --a signal there, with the direction still neutral--> in doubt, awaiting the place it announces
    in doubt --no signal there--> a missed point

On sight there may be no place to await. The next point then announces one.
"""

from ssb.control.on_sight import OnSight
from ssb.control.signals import FixedSignals, tolerance_mm
from ssb.settings import Settings


class DirectionChange:
    def __init__(self, settings: Settings, signals: FixedSignals, on_sight: OnSight) -> None:
        self._settings = settings
        self._signals = signals
        self._on_sight = on_sight
        self._tolerance_mm = 0
        self.end()

    def end(self) -> None:
        self.in_doubt = False
        self._awaited_mm: int | None = None

    def begin(self) -> None:
        if not self.in_doubt:
            self.in_doubt = self._await_signal() or self._on_sight.active

    def advance(self, step_mm: int) -> None:
        if self._awaited_mm is not None:
            self._awaited_mm -= step_mm

    def take_signal(self, behind_mm: int, direction_is_set: bool) -> None:
        """Before the fixed signals take it."""
        if self._awaited_mm is not None and abs(self._awaited_mm + behind_mm) <= self._tolerance_mm:
            self._awaited_mm = None
            self.in_doubt = not direction_is_set

    def follow_point(self) -> None:
        """After the fixed signals have taken a point. A chain that ends can prove nothing."""
        if self.in_doubt and self._awaited_mm is None:
            self.in_doubt = self._await_signal()

    def is_overdue(self) -> bool:
        return self._awaited_mm is not None and self._awaited_mm < -self._tolerance_mm

    def _await_signal(self) -> bool:
        """Returns whether a signal has been announced that is still to come."""
        signals = self._signals
        objective_mm = signals.objective_mm
        if objective_mm is None or objective_mm < -signals.tolerance_mm:
            return False
        self._awaited_mm = objective_mm
        self._tolerance_mm = max(signals.tolerance_mm, tolerance_mm(self._settings, objective_mm // 1000))
        return True
