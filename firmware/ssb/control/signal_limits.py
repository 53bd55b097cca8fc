"""What the fixed signals hand to braking (CSV&CV-SyRS-0116): their limits, as infill has raised them."""

from ssb import events
from ssb.control.infill import Infill
from ssb.control.limits import Limit
from ssb.control.odometry import Odometry
from ssb.control.signals import FixedSignals
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import BY_SIGNAL_CEILING, BY_SIGNAL_TARGET, NO_LIMIT, ROUTE_UNDEFINED


class SignalLimits:
    def __init__(self, settings: Settings, log: EventLog) -> None:
        self.target = Limit(settings, BY_SIGNAL_TARGET)
        self.ceiling = Limit(settings, BY_SIGNAL_CEILING)
        self._told: list[int | None] = [None, None, None, None, None, None, ROUTE_UNDEFINED]
        self._now = list(self._told)
        self._log = log

    def refresh(self, signals: FixedSignals, infill: Infill, odometry: Odometry) -> bool:
        """Takes the new limits, and reports them if they differ. Returns whether a speed has changed."""
        signals.changed = False
        target_kmh = max(signals.target_kmh, infill.target_kmh)
        ceiling_kmh = max(signals.ceilings.kmh, infill.ceiling_kmh)
        new_speeds = target_kmh != self.target.kmh or ceiling_kmh != self.ceiling.kmh
        if new_speeds:
            self.target.set(target_kmh)
            self.ceiling.set(ceiling_kmh)

        now = self._now
        now[0] = signals.aspect
        now[1] = None if target_kmh == NO_LIMIT else target_kmh
        now[2] = None if target_kmh == NO_LIMIT else odometry.along_line_dm(signals.target_mm)
        now[3] = None if ceiling_kmh == NO_LIMIT else ceiling_kmh
        now[4] = signals.v_next_kmh
        now[5] = None if signals.appointment_mm is None else odometry.along_line_dm(signals.appointment_mm)
        now[6] = signals.route
        if now != self._told:
            self._log.emit(events.LIMITS, now[0], now[1], now[2], now[3], now[4], now[5], now[6])
            self._now = self._told
            self._told = now
        return new_speeds
