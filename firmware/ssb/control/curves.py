"""Holds the train's speed against every limit: each is a braking curve that ends in a ceiling."""

from micropython import const

from ssb.control.braking import FASTEST_CMS, Braking
from ssb.control.limits import Limit
from ssb.settings import Settings
from ssb.terms import ALERT, EMERGENCY, NO_LIMIT, RELEASED

_SHORT_OF_TARGET_MM = const(10_000)  # the curves aim this far before a limit
_DRIVER_LEAD_MS = const(2000)  # the permitted curve comes this long before the alert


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
        """Call this once a limit has come or gone, or the gradient has changed."""
        braking = self.braking
        fr = braking.fr
        in_force = self._set
        count = 0
        quiet_cms = FASTEST_CMS
        for limit in self._all:
            if limit.kmh != NO_LIMIT:
                in_force[count] = limit
                count += 1
                if limit.beyond_fr != fr:
                    limit.beyond_fr = fr
                    limit.beyond_mm = braking.braked_mm(limit.speed_cms) - _SHORT_OF_TARGET_MM
                if limit.alert_cms < quiet_cms:
                    quiet_cms = limit.alert_cms
        self._count = count
        self.quiet_cms = quiet_cms  # up to this speed, no limit asks for anything
        self.stale = False  # for one cycle, while only some of a point's limits are in

    def demand(self, speed_cms: int) -> int:
        """RELEASED, ALERT or EMERGENCY."""
        demand = RELEASED
        stopping_mm = self.braking.stopping_mm(speed_cms)
        lead_mm = speed_cms * self._alert_lead_ms // 100
        for index in range(self._count):
            limit = self._set[index]
            spare_mm = limit.start_mm + limit.beyond_mm - stopping_mm
            if spare_mm > lead_mm or speed_cms <= limit.alert_cms:
                continue
            if spare_mm <= 0 and speed_cms > limit.emergency_cms:
                self.limit = limit
                return EMERGENCY
            if demand == RELEASED:
                self.limit = limit
                demand = ALERT
        return demand

    # The three curves as speeds, for displays and reports. No decision rests on them.

    def permitted_cms(self) -> int:
        return self._lowest_cms("permitted_cms", self._alert_lead_ms + _DRIVER_LEAD_MS)

    def alert_cms(self) -> int:
        return self._lowest_cms("alert_cms", self._alert_lead_ms)

    def intervention_cms(self) -> int:
        return self._lowest_cms("emergency_cms", 0)

    def _lowest_cms(self, floor: str, lead_ms: int) -> int:
        lowest_cms = FASTEST_CMS
        for index in range(self._count):
            limit = self._set[index]
            speed_cms: int = getattr(limit, floor)
            if speed_cms < lowest_cms and limit.start_mm > 0:
                curve_cms = self.braking.speed_cms(limit.start_mm + limit.beyond_mm, lead_ms)
                speed_cms = curve_cms if curve_cms > speed_cms else speed_cms
            if speed_cms < lowest_cms:
                lowest_cms = speed_cms
        return lowest_cms
