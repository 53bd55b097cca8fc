"""A speed limit, as the supervisor sees it."""

from micropython import const

from ssb.control.braking import FASTEST_CMS
from ssb.control.odometry import SPEED_NOISE_CMS, cms
from ssb.settings import Settings
from ssb.terms import FAR_AHEAD_MM, NO_LIMIT, RELEASE_KMH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_RELEASE_MARGIN_KMH = const(2)  # from the release speed to the emergency brake


class Limit:
    """`kmh`, from `start_mm` ahead until the tail is past `end_mm`: first a target, and then a ceiling."""

    def __init__(self, settings: Settings, cause: int) -> None:
        self.cause = cause
        self.kmh = NO_LIMIT
        self.start_mm = 0
        self.end_mm = FAR_AHEAD_MM
        self.speed_cms = self.permitted_cms = self.alert_cms = self.emergency_cms = FASTEST_CMS
        self._alert_margin_kmh = settings.alert_margin_kmh
        self._emergency_margin_kmh = settings.emergency_margin_kmh

    def set(self, kmh: int) -> None:
        """Sets the speeds up to which this limit asks for nothing, however near it is."""
        if kmh == self.kmh:
            return
        self.kmh = kmh
        if kmh == NO_LIMIT:
            self.speed_cms = self.permitted_cms = self.alert_cms = self.emergency_cms = FASTEST_CMS
        elif kmh == 0:  # a stop is supervised down to the release speed (CSV&CV-SyRS-0116)
            self.speed_cms = 0
            self.permitted_cms = cms(RELEASE_KMH)
            self.alert_cms = self.permitted_cms + SPEED_NOISE_CMS
            self.emergency_cms = cms(RELEASE_KMH + _RELEASE_MARGIN_KMH)
        else:
            self.speed_cms = self.permitted_cms = cms(kmh)
            self.alert_cms = cms(kmh + self._alert_margin_kmh)
            self.emergency_cms = cms(kmh + self._emergency_margin_kmh)


class LimitTable:
    """Limits that the curves supervise: the first `count` of `all`."""

    def __init__(self, limits: "Sequence[Limit]") -> None:
        self.all = limits
        self.count = len(limits)
