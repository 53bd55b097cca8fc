"""What the fixed signals hand to braking (CSV&CV-SyRS-0116): their limits, as infill has raised them."""

from ssb import events
from ssb.control.infill import Infill
from ssb.control.limits import Limit
from ssb.control.odometry import Odometry
from ssb.control.signals import FixedSignals
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import BY_SIGNAL_CEILING, BY_SIGNAL_TARGET, FAR_BEHIND_MM, NO_LIMIT, ROUTE_UNDEFINED


class SignalLimits:
    def __init__(self, settings: Settings, signals: FixedSignals, infill: Infill, log: EventLog) -> None:
        #: That of the aspect in force, and that of the other reading of Table 2.
        self.targets = [Limit(settings, BY_SIGNAL_TARGET), Limit(settings, BY_SIGNAL_TARGET)]
        self.ceiling = Limit(settings, BY_SIGNAL_CEILING)
        self._told: list[int | None] = [None, None, None, None, None, None, ROUTE_UNDEFINED]
        self._now = list(self._told)
        self._signals = signals
        self._infill = infill
        self._log = log

    def update(self) -> None:
        signals = self._signals
        self._aim(self.targets[0], signals.aspect)
        if signals.other_aspect == signals.aspect:
            self.targets[1].set(NO_LIMIT)
        else:
            self._aim(self.targets[1], signals.other_aspect)
        self.ceiling.set(max(signals.ceilings.kmh, self._infill.ceiling_kmh))

    def _aim(self, target: Limit, aspect: int | None) -> None:
        kmh = self._signals.target_kmh(aspect)
        if kmh == NO_LIMIT:
            target.set(NO_LIMIT)
        else:
            target.set(max(kmh, self._infill.target_kmh))
            target.start_mm = self._signals.target_mm(aspect)

    def report(self, odometry: Odometry) -> None:
        """Emits `limits` if any of its values differs from the last."""
        signals = self._signals
        target = self.targets[0]
        now = self._now
        now[0] = signals.aspect
        now[1] = now[2] = None
        if target.kmh != NO_LIMIT:
            now[1] = target.kmh
            still_counted = (signals.objective_mm or 0) > FAR_BEHIND_MM or self._told[2] is None
            now[2] = odometry.along_line_dm(target.start_mm) if still_counted else self._told[2]
        now[3] = None if self.ceiling.kmh == NO_LIMIT else self.ceiling.kmh
        now[4] = signals.v_next_kmh(signals.aspect)
        now[5] = None if signals.appointment_mm is None else odometry.along_line_dm(signals.appointment_mm)
        now[6] = signals.route
        if now != self._told:
            self._log.emit(events.LIMITS, now[0], now[1], now[2], now[3], now[4], now[5], now[6])
            self._now, self._told = self._told, now
