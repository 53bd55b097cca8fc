"""Controllo rispetto ai Segnali Fissi: targets, ceilings and the appointment, from the points' aspects.

Notes are those of Table 1. Distances are still to go, from the train.
"""

from ssb import terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects
from ssb.control.ceilings import Ceilings
from ssb.settings import Settings
from ssb.terms import FAR_BEHIND_MM, NO_LIMIT

_APPOINTMENT_SLACK_MM = 5000  # the "5" of GPI-SyRS-0027


class FixedSignals:
    def __init__(self, settings: Settings) -> None:
        self.ceilings = Ceilings(settings.train_length_m)
        self._toll_percent = settings.toll_percent
        self._toll_min_mm = settings.toll_min_m * 1000
        self.reset()

    def reset(self) -> None:
        """CSV&CV-SyRS-0004, 0005 and footnote 1."""
        self.aspect: int | None = None  # in force: the last signal's, or RSC's
        self.settled_aspect: int | None = None  # the last signal's, or a later one that a lasting code gave
        self.target_kmh = NO_LIMIT  # V_Obiettivo_Fissi_SSC
        self.target_mm = 0  # D_Obiettivo_Fissi_SSC
        self.v_next_kmh: int | None = None
        self.route = terms.ROUTE_UNDEFINED  # CSV&CV-SyRS-0121
        self.appointment_mm: int | None = None  # D_APP
        self.changed = True  # since whoever publishes the limits last cleared it
        self._objective_mm: int | None = None  # D_OB
        self._tolerance_mm = 0  # TOLL + 5 m
        self._signal_aspect: int | None = None
        self._beyond_mm = aspects.beyond_m(terms.AVVISO) * 1000
        self._has_point = False
        self.ceilings.reset()

    def advance(self, step_mm: int) -> bool:
        """Returns whether the next point is overdue."""
        objective_mm = self._objective_mm
        if objective_mm is not None and objective_mm > FAR_BEHIND_MM:
            self._objective_mm = objective_mm - step_mm
            self.target_mm -= step_mm
        if self.ceilings.counting and self.ceilings.advance(step_mm):
            self.changed = True
        appointment_mm = self.appointment_mm
        if appointment_mm is None:
            return False
        self.appointment_mm = appointment_mm = appointment_mm - step_mm
        return appointment_mm < -self._tolerance_mm

    def give_up_appointment(self) -> None:
        self.appointment_mm = None
        self.changed = True

    def take(self, telegram: SscTelegram, behind_mm: int) -> int | None:
        """CSV&CV-SyRS-0115: an accepted point, whose middle is `behind_mm` back.

        Returns the lower end of its appointment's window (GPI-SyRS-0027), or None at "Fine catena".
        """
        tip = telegram.tip
        if tip == terms.TAG:
            return 0
        self._has_point = True
        if terms.is_signal(tip):
            d_ob_m = aspects.d_ob_m(telegram)
            d_app_m = aspects.d_app_m(telegram, d_ob_m)
            self.route = aspects.route(telegram, d_ob_m, d_app_m)
            self.ceilings.start(telegram, behind_mm, self.v_next_kmh)
            self._beyond_mm = aspects.beyond_m(tip) * 1000  # note 14
            self._objective_mm = d_ob_m * 1000 - behind_mm if d_app_m else None  # note 7
            self._appoint(d_app_m, behind_mm)
            self._signal_aspect = self.settled_aspect = telegram.aspect
            self._show(telegram.aspect)
        else:
            d_ob_m = telegram.dect_m  # note 8
            d_app_m = aspects.d_app_m(telegram, d_ob_m)  # notes 9 and 10
            self.route = terms.ROUTE_MAIN  # note 11
            if tip == terms.LINEA:
                self.ceilings.end(behind_mm)
            self.recalibrate(d_ob_m, d_app_m, behind_mm)
        if d_app_m == 0:
            return None
        if self.route == terms.ROUTE_MAIN and d_ob_m == d_app_m:
            return d_app_m * 1000 - self._tolerance_mm
        return 0

    def recalibrate(self, d_ob_m: int, d_app_m: int, behind_mm: int) -> None:
        """Notes 8, 18 and 19: new distances, the same aspect. With no distance, the target stays put."""
        if d_ob_m:
            self._objective_mm = d_ob_m * 1000 - behind_mm
        self._appoint(d_app_m, behind_mm)
        self._show(self.aspect)

    def change_aspect(self, aspect: int | None) -> None:
        """CSV&CV-SyRS-0117: RSC's aspect, or with None the signal's own again. D_OB and the route stay."""
        if self._has_point:
            self._show(self._signal_aspect if aspect is None else aspect)

    def _appoint(self, d_app_m: int, behind_mm: int) -> None:
        self.appointment_mm = d_app_m * 1000 - behind_mm if d_app_m else None
        toll_mm = max(d_app_m * 10 * self._toll_percent, self._toll_min_mm)
        self._tolerance_mm = toll_mm + _APPOINTMENT_SLACK_MM

    def _show(self, aspect: int | None) -> None:
        self.aspect = aspect
        self.changed = True
        self.ceilings.show(aspect)
        self.target_kmh = NO_LIMIT
        self.v_next_kmh = None
        if aspect is not None:
            row = aspects.TABLE_1[aspect]
            self.v_next_kmh = row.v_next_kmh
            if self._objective_mm is not None:
                self.target_kmh = row.target_kmh
                self.target_mm = self._objective_mm + (self._beyond_mm if row.beyond else 0)
