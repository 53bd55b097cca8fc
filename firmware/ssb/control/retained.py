"""What the signals had imposed before a point that may be laid for the other direction.

The fixed signals take every accepted point, as their specification says. While the direction is in doubt,
the limits that a point replaces are kept here. So it can lower a limit, and can never lift one.
"""

from ssb.control import aspects
from ssb.control.limits import Limit, LimitTable
from ssb.control.signal_limits import SignalLimits
from ssb.control.signals import FixedSignals
from ssb.settings import Settings
from ssb.terms import BY_SIGNAL_CEILING, BY_SIGNAL_TARGET, FAR_BEHIND_MM, NO_LIMIT

_TARGET_SPEEDS_KMH = sorted({row.target_kmh for row in aspects.TABLE_1} - {NO_LIMIT})


class Retained:
    def __init__(self, settings: Settings, signals: FixedSignals, in_force: SignalLimits) -> None:
        self._targets = [Limit(settings, BY_SIGNAL_TARGET) for _ in _TARGET_SPEEDS_KMH]  # the nearest of each
        self._ceiling = Limit(settings, BY_SIGNAL_CEILING)
        self.limits = LimitTable(self._targets + [self._ceiling])
        self._signals = signals
        self._in_force = in_force
        self._beyond_mm = 0
        self.clear()

    def clear(self) -> None:
        self.objective_mm: int | None = None  # the nearest D_OB that was replaced
        for index in range(self.limits.count):
            self.limits.all[index].set(NO_LIMIT)
        self.limits.count = 0

    def advance(self, step_mm: int) -> None:
        if self.objective_mm is not None and self.objective_mm > FAR_BEHIND_MM:
            self.objective_mm -= step_mm
            for target in self._targets:
                target.start_mm -= step_mm

    def keep(self) -> None:
        """Before the fixed signals take a point that is in doubt."""
        in_force = self._in_force
        self.limits.count = len(self.limits.all)
        self._ceiling.set(min(self._ceiling.kmh, in_force.ceiling.kmh))
        objective_mm = self._signals.objective_mm
        if objective_mm is None:
            return
        if self.objective_mm is None or objective_mm < self.objective_mm:
            self.objective_mm = objective_mm
            self._beyond_mm = self._signals.beyond_mm
        for target in in_force.targets:
            self._keep_target(target.kmh, target.start_mm)

    def take_aspect(self, aspect: int | None) -> None:
        """What a code says of the next signal holds for the place that was replaced too."""
        if aspect is not None and self.objective_mm is not None:
            row = aspects.TABLE_1[aspect]
            self._keep_target(row.target_kmh, self.objective_mm + (self._beyond_mm if row.beyond else 0))

    def _keep_target(self, kmh: int, start_mm: int) -> None:
        if kmh == NO_LIMIT:
            return
        target = self._targets[_TARGET_SPEEDS_KMH.index(kmh)]
        if target.kmh == NO_LIMIT or start_mm < target.start_mm:
            target.set(kmh)
            target.start_mm = start_mm
