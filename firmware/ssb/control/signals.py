"""Controllo rispetto ai Segnali Fissi: targets, ceilings and the appointment, from the points' aspects.

Notes are those of Table 1. Distances are still to go, from the train.
"""

from micropython import const

from ssb import terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects
from ssb.control.ceilings import Ceilings
from ssb.control.on_sight import OnSight
from ssb.control.train_data import Train
from ssb.settings import Settings
from ssb.terms import FAR_BEHIND_MM, NO_LIMIT

_APPOINTMENT_SLACK_MM = const(5000)  # the "5" of GPI-SyRS-0027


def tolerance_mm(settings: Settings, d_app_m: int) -> int:
    """TOLL + 5 m: how far from its appointment a point may come."""
    return max(d_app_m * 10 * settings.toll_percent, settings.toll_min_m * 1000) + _APPOINTMENT_SLACK_MM


class FixedSignals:
    def __init__(self, settings: Settings, train: Train, on_sight: OnSight) -> None:
        self.ceilings = Ceilings(train)
        self._settings = settings
        self._on_sight = on_sight
        self.reset()

    def reset(self) -> None:
        """CSV&CV-SyRS-0004, 0005 and footnote 1."""
        self.aspect: int | None = None  # in force: the last signal's, or RSC's
        self.other_aspect: int | None = None  # no more restrictive; it differs only after a short code
        self.route = terms.ROUTE_UNDEFINED  # CSV&CV-SyRS-0121
        self.objective_mm: int | None = None  # D_OB
        self.beyond_mm = aspects.beyond_m(terms.AVVISO) * 1000  # from D_OB to a flashing Giallo's target
        self.appointment_mm: int | None = None  # D_APP
        self.tolerance_mm = 0
        self.has_point = False
        self._signal_aspect: int | None = None
        self._signal_dir: int | None = None
        self.ceilings.reset()
        self.reach_point()

    def reach_point(self) -> None:
        """A contact opens. A code that comes from now on is the next section's, and gives no V_next."""
        self._announcing = self.aspect
        self._other_announcing = self.other_aspect

    def target_kmh(self, aspect: int | None) -> int:
        """V_Obiettivo_Fissi_SSC."""
        return NO_LIMIT if aspect is None or self.objective_mm is None else aspects.TABLE_1[aspect].target_kmh

    def target_mm(self, aspect: int | None) -> int:
        """D_Obiettivo_Fissi_SSC, of an aspect that has a target."""
        assert aspect is not None and self.objective_mm is not None
        return self.objective_mm + (self.beyond_mm if aspects.TABLE_1[aspect].beyond else 0)

    def v_next_kmh(self, aspect: int | None) -> int | None:
        """On sight it is neutral, since it may have been meant for a signal that was missed."""
        return None if aspect is None or self._on_sight.active else aspects.TABLE_1[aspect].v_next_kmh

    def advance(self, step_mm: int) -> None:
        if self.objective_mm is not None and self.objective_mm > FAR_BEHIND_MM:
            self.objective_mm -= step_mm
        if self.appointment_mm is not None:
            self.appointment_mm -= step_mm
        self.ceilings.advance(step_mm)

    def is_overdue(self) -> bool:
        return self.appointment_mm is not None and self.appointment_mm < -self.tolerance_mm

    def window_mm(self, telegram: SscTelegram) -> int | None:
        """From a point to the lower end of its window (GPI-SyRS-0027). None is "Fine catena"."""
        if telegram.tip == terms.TAG:
            return 0
        d_ob_m = aspects.d_ob_m(telegram)
        d_app_m = aspects.d_app_m(telegram, d_ob_m)
        if d_app_m == 0:
            return None
        if d_ob_m == d_app_m and aspects.route(telegram, d_ob_m, d_app_m) == terms.ROUTE_MAIN:
            return d_app_m * 1000 - tolerance_mm(self._settings, d_app_m)
        return 0

    def take(self, telegram: SscTelegram, behind_mm: int) -> None:
        """CSV&CV-SyRS-0115: an accepted point other than a TAG, whose middle is `behind_mm` back."""
        d_ob_m = aspects.d_ob_m(telegram)
        d_app_m = aspects.d_app_m(telegram, d_ob_m)
        self.route = aspects.route(telegram, d_ob_m, d_app_m)
        self.has_point = True
        if not terms.is_signal(telegram.tip):
            if telegram.tip == terms.LINEA:  # notes 16 and 17
                self.ceilings.end(behind_mm)
            self.recalibrate(d_ob_m, d_app_m, behind_mm)
            return
        self.ceilings.start(telegram, behind_mm, self._announced_kmh(telegram))
        self.beyond_mm = aspects.beyond_m(telegram.tip) * 1000  # note 14
        self.objective_mm = d_ob_m * 1000 - behind_mm if d_app_m else None  # note 7
        self._appoint(d_app_m, behind_mm)
        self._signal_aspect = telegram.aspect
        self._signal_dir = telegram.dir
        self.show(None, None)

    def _announced_kmh(self, telegram: SscTelegram) -> int:
        """V_next, or VDEV if that is neutral. A signal for the other direction cannot raise it."""
        vdev_kmh = aspects.vdev_kmh(telegram)
        kmh = min(
            self.v_next_kmh(self._announcing) or vdev_kmh, self.v_next_kmh(self._other_announcing) or vdev_kmh
        )
        return min(kmh, vdev_kmh) if self._signal_dir == 1 - telegram.dir else kmh

    def recalibrate(self, d_ob_m: int, d_app_m: int, behind_mm: int) -> None:
        """Notes 8, 18 and 19: new distances, the same aspect. With no distance, the target stays put."""
        if d_ob_m:
            self.objective_mm = d_ob_m * 1000 - behind_mm
        self._appoint(d_app_m, behind_mm)

    def bring_nearer(self, d_ob_m: int, behind_mm: int) -> None:
        """A recalibration that may be meant for the other direction."""
        if d_ob_m and self.objective_mm is not None:
            self.objective_mm = min(self.objective_mm, d_ob_m * 1000 - behind_mm)

    def show(self, one: int | None, other: int | None) -> None:
        """CSV&CV-SyRS-0117: the aspect by each reading of Table 2, or None for the signal's own."""
        one = self._signal_aspect if one is None else one
        other = self._signal_aspect if other is None else other
        if other is not None and aspects.more_restrictive(other, one):
            one, other = other, one
        self.aspect, self.other_aspect = one, other
        self.ceilings.show(one)

    def _appoint(self, d_app_m: int, behind_mm: int) -> None:
        self.appointment_mm = d_app_m * 1000 - behind_mm if d_app_m else None
        self.tolerance_mm = tolerance_mm(self._settings, d_app_m)
