"""Holds the train's speed against every limit: each is a braking curve that ends in a ceiling."""

from micropython import const

from ssb.control.braking import Braking
from ssb.control.limits import Limit
from ssb.control.terms import ALERT, EMERGENCY, NO_LIMIT, RELEASED
from ssb.settings import Settings

_SHORT_OF_TARGET_MM = const(10_000)  # the curves aim this far before a limit
_DRIVER_LEAD_MS = const(2000)  # the permitted curve comes this long before the alert
_FASTEST_CMS = const(10_000)


class Curves:
    def __init__(self, settings: Settings, limits: "tuple[Limit, ...]") -> None:
        self.braking = Braking(settings)
        self.limit = limits[0]  # the one that asked for the last alert or emergency
        self._all = limits
        self._set = list(limits)  # its first `_count` are those with a speed
        self._count = 0
        self._alert_lead_ms = settings.alert_lead_ms
        self.refresh()

    def refresh(self) -> None:
        """Call this once a limit has come or gone."""
        count = 0
        for limit in self._all:
            if limit.kmh != NO_LIMIT:
                self._set[count] = limit
                count += 1
        self._count = count

    def demand(self, speed_cms: int) -> int:
        """RELEASED, ALERT or EMERGENCY."""
        demand = RELEASED
        stopping_mm = 0
        for index in range(self._count):
            limit = self._set[index]
            if speed_cms <= limit.alert_cms:
                continue
            stopping_mm = stopping_mm or self.braking.stopping_mm(speed_cms)
            spare_mm = self._room_mm(limit) - stopping_mm
            if spare_mm <= 0 and speed_cms > limit.emergency_cms:
                self.limit = limit
                return EMERGENCY
            if demand == RELEASED and spare_mm <= speed_cms * self._alert_lead_ms // 100:
                self.limit = limit
                demand = ALERT
        return demand

    def _room_mm(self, limit: Limit) -> int:
        """The distance in which a train that is to meet this limit must be able to stop."""
        return limit.start_mm - _SHORT_OF_TARGET_MM + self.braking.braked_mm(limit.speed_cms)

    # The three curves as speeds, for displays and reports. No decision rests on them.

    def permitted_cms(self) -> int:
        return self._lowest_cms("permitted_cms", self._alert_lead_ms + _DRIVER_LEAD_MS)

    def alert_cms(self) -> int:
        return self._lowest_cms("alert_cms", self._alert_lead_ms)

    def intervention_cms(self) -> int:
        return self._lowest_cms("emergency_cms", 0)

    def _lowest_cms(self, floor: str, lead_ms: int) -> int:
        lowest_cms = _FASTEST_CMS
        for index in range(self._count):
            limit = self._set[index]
            if limit.start_mm <= 0:
                lowest_cms = min(lowest_cms, getattr(limit, floor))
        for index in range(self._count):
            limit = self._set[index]
            if limit.start_mm > 0:
                lowest_cms = self._on_curve_cms(
                    self._room_mm(limit), lead_ms, getattr(limit, floor), lowest_cms
                )
        return lowest_cms

    def _on_curve_cms(self, room_mm: int, lead_ms: int, low_cms: int, high_cms: int) -> int:
        """The highest speed from `low_cms` to `high_cms` that has room, to within 0.3 km/h."""
        middle_cms = high_cms
        while high_cms - low_cms > 8:
            if self.braking.stopping_mm(middle_cms) + middle_cms * lead_ms // 100 < room_mm:
                low_cms = middle_cms
            else:
                high_cms = middle_cms
            middle_cms = (low_cms + high_cms) // 2
        return min(low_cms, high_cms)
