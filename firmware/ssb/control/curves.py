"""Holds the train's speed against every limit: each is a braking curve that ends in a ceiling."""

from micropython import const

from ssb.control.braking import FASTEST_CMS, Braking
from ssb.control.odometry import SPEED_NOISE_CMS
from ssb.control.train_data import Train
from ssb.settings import Settings
from ssb.terms import ALERT, EMERGENCY, RELEASED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ssb.control.limits import LimitTable

SHORT_OF_TARGET_MM = const(10_000)  # the curves aim this far before a limit
_DRIVER_LEAD_MS = const(2000)  # the permitted curve comes this long before the alert
_ALERT_HOLDS_MS = const(500)  # and an alert ends this long before the place where it would begin


class Curves:
    def __init__(
        self, settings: Settings, train: Train, braking: Braking, tables: "Sequence[LimitTable]"
    ) -> None:
        self.braking = braking
        self.tables = tables
        self.limit = tables[0].all[0]  # the one that asked for the last alert or emergency
        self._train = train
        self._alert_lead_ms = settings.alert_lead_ms

    def demand(self, speed_cms: int, alerting: bool = False) -> int:
        """RELEASED, ALERT or EMERGENCY: the most that any limit asks for.

        The measured speed flickers, and the alert must not. So one that is on ends a little below its curve.
        """
        demand = RELEASED
        judged_cms = speed_cms + SPEED_NOISE_CMS if alerting else speed_cms
        lead_ms = self._alert_lead_ms + _ALERT_HOLDS_MS if alerting else self._alert_lead_ms
        tail_mm = -1000 * self._train.length_m
        horizon_mm = 0
        for table in self.tables:
            limits = table.all
            for index in range(table.count):
                limit = limits[index]
                if judged_cms <= limit.alert_cms or limit.end_mm <= tail_mm:
                    continue
                horizon_mm = horizon_mm or self._horizon_mm(speed_cms, lead_ms)
                if limit.start_mm > horizon_mm:
                    continue
                needed_mm = self.braking.distance_mm(speed_cms, limit.speed_cms)
                spare_mm = limit.start_mm - SHORT_OF_TARGET_MM - needed_mm
                if spare_mm <= 0 and speed_cms > limit.emergency_cms:
                    self.limit = limit
                    return EMERGENCY
                if demand == RELEASED and spare_mm <= speed_cms * lead_ms // 100:
                    self.limit = limit
                    demand = ALERT
        return demand

    def _horizon_mm(self, speed_cms: int, lead_ms: int) -> int:
        """No limit that starts beyond this matters yet to a train at this speed."""
        return SHORT_OF_TARGET_MM + self.braking.reach_mm(speed_cms) + speed_cms * lead_ms // 100

    # The three curves as speeds, for displays and reports. No decision rests on them.

    def permitted_cms(self) -> int:
        return self._lowest_cms("permitted_cms", self._alert_lead_ms + _DRIVER_LEAD_MS)

    def alert_cms(self) -> int:
        return self._lowest_cms("alert_cms", self._alert_lead_ms)

    def intervention_cms(self) -> int:
        return self._lowest_cms("emergency_cms", 0)

    def _lowest_cms(self, floor: str, lead_ms: int) -> int:
        """`floor` names the speed of a limit below which its curve does not fall."""
        lowest_cms = FASTEST_CMS
        horizon_mm = 0  # for `lowest_cms`, once it is needed
        tail_mm = -1000 * self._train.length_m
        for table in self.tables:
            limits = table.all
            for index in range(table.count):
                limit = limits[index]
                if limit.permitted_cms >= lowest_cms or limit.end_mm <= tail_mm:
                    continue
                speed_cms: int = getattr(limit, floor)
                if limit.start_mm > 0:
                    horizon_mm = horizon_mm or self._horizon_mm(lowest_cms, lead_ms)
                    if limit.start_mm > horizon_mm:
                        continue
                    room_mm = limit.start_mm - SHORT_OF_TARGET_MM
                    speed_cms = max(speed_cms, self.braking.speed_cms(room_mm, limit.speed_cms, lead_ms))
                if speed_cms < lowest_cms:
                    lowest_cms, horizon_mm = speed_cms, 0
        return lowest_cms
