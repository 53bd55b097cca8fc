"""A speed limit, as the supervisor sees it."""

from ssb.control.odometry import SPEED_NOISE_CMS, cms
from ssb.settings import Settings
from ssb.terms import NO_LIMIT, RELEASE_KMH


class Limit:
    """`kmh`, from `start_mm` ahead: a target until the train is there, and then a ceiling."""

    def __init__(self, settings: Settings, cause: int) -> None:
        self.cause = cause
        self.start_mm = 0
        self.end_mm = 0  # for the owner of a limit that ends by distance
        self.beyond_mm = 0  # for the curves: how far past its start a train on its curve would stop
        self.beyond_fr: int | None = None  # and the gradient for which that was worked out
        self._alert_margin_kmh = settings.alert_margin_kmh
        self._emergency_margin_kmh = settings.emergency_margin_kmh
        self.kmh = NO_LIMIT
        self.speed_cms = self.permitted_cms = self.alert_cms = self.emergency_cms = 0  # once it has a speed

    def set(self, kmh: int) -> None:
        """Sets the speeds below which this limit asks for nothing, however near it is."""
        if kmh == self.kmh:
            return
        self.kmh = kmh
        if kmh == NO_LIMIT:
            return
        self.beyond_fr = None
        self.speed_cms = cms(kmh)
        if kmh == 0:  # the release speed has no margin, or a train just above it would pass unbraked
            self.permitted_cms = cms(RELEASE_KMH)
            self.alert_cms = self.emergency_cms = self.permitted_cms + SPEED_NOISE_CMS
        else:
            self.permitted_cms = self.speed_cms
            self.alert_cms = cms(kmh + self._alert_margin_kmh)
            self.emergency_cms = cms(kmh + self._emergency_margin_kmh)
