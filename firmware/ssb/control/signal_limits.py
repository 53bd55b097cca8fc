"""What the fixed signals hand to braking (CSV&CV-SyRS-0116): their limits, as infill has raised them."""

from ssb import events
from ssb.control.infill import Infill
from ssb.control.limits import Limit
from ssb.control.odometry import Odometry
from ssb.control.signals import FixedSignals
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import BY_SIGNAL_CEILING, BY_SIGNAL_TARGET, FAR_BEHIND_MM, NO_LIMIT, ROUTE_UNDEFINED


class _Told:
    """The values of the last `limits` event. Places are along the line."""

    def __init__(self) -> None:
        self.aspect: int | None = None
        self.target_kmh: int | None = None
        self.target_dm: int | None = None
        self.ceiling_kmh: int | None = None
        self.v_next_kmh: int | None = None
        self.next_point_dm: int | None = None
        self.route = ROUTE_UNDEFINED


class SignalLimits:
    def __init__(self, settings: Settings, signals: FixedSignals, infill: Infill, log: EventLog) -> None:
        #: That of the aspect in force, and that of the other reading of Table 2.
        self.targets = [Limit(settings, BY_SIGNAL_TARGET), Limit(settings, BY_SIGNAL_TARGET)]
        self.ceiling = Limit(settings, BY_SIGNAL_CEILING)
        self._told = _Told()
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
        told = self._told
        aspect, route, appointment_mm = signals.aspect, signals.route, signals.appointment_mm
        target = self.targets[0]
        target_kmh = target_dm = None
        if target.kmh != NO_LIMIT:
            target_kmh = target.kmh
            still_counted = (signals.objective_mm or 0) > FAR_BEHIND_MM or told.target_dm is None
            target_dm = odometry.along_line_dm(target.start_mm) if still_counted else told.target_dm
        ceiling_kmh = None if self.ceiling.kmh == NO_LIMIT else self.ceiling.kmh
        v_next_kmh = signals.v_next_kmh(aspect)
        next_point_dm = None if appointment_mm is None else odometry.along_line_dm(appointment_mm)
        if (
            aspect != told.aspect
            or target_kmh != told.target_kmh
            or target_dm != told.target_dm
            or ceiling_kmh != told.ceiling_kmh
            or v_next_kmh != told.v_next_kmh
            or next_point_dm != told.next_point_dm
            or route != told.route
        ):
            told.aspect, told.target_kmh, told.target_dm = aspect, target_kmh, target_dm
            told.ceiling_kmh, told.v_next_kmh = ceiling_kmh, v_next_kmh
            told.next_point_dm, told.route = next_point_dm, route
            self._log.emit(
                events.LIMITS, aspect, target_kmh, target_dm, ceiling_kmh, v_next_kmh, next_point_dm, route
            )
