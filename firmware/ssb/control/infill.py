"""Infill: an early release, by a code in the rails, from the last signal's limits (CSV&CV-SyRS-0121 to 0137).

It lies over the fixed signals' limits and never overwrites them. So a lower ceiling that comes meanwhile
is only stored (0134), and when infill ends the earlier values hold again (0129, 0130).
"""

from ssb import events, pins, terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.codes import C120_INFILL, INFILL
from ssb.control.odometry import Odometry
from ssb.control.signals import FixedSignals
from ssb.control.train_data import Train
from ssb.events import EventLog
from ssb.terms import NO_LIMIT, PRED_NON_ATTIVO

_V_INFILL = {110: None, 111: 60, 112: 100, 113: NO_LIMIT, 114: None}  # by M_CONTATORE: 0121 to 0124
_ICONS = {60: pins.ICON_INFILL_60, 100: pins.ICON_INFILL_100, NO_LIMIT: pins.ICON_INFILL_FREE}


class Infill:
    def __init__(self, signals: FixedSignals, train: Train, log: EventLog) -> None:
        self._signals = signals
        self._train = train
        self._log = log
        self.reset()

    def reset(self) -> None:
        self.v_infill_kmh: int | None = None  # VInfill; None is "non presente"
        self.target_kmh = 0  # the least that the target and the ceiling now are
        self.ceiling_kmh = 0
        self.icon = 0  # its output bit
        self.emergency = False  # Proc_Emerg
        self._active = False
        self._inhibited = False
        self._count_mm = 0  # of the train's length, still to go

    def announce(self, m_contatore: int) -> None:
        self.v_infill_kmh = _V_INFILL[m_contatore]

    def take(self, telegram: SscTelegram) -> None:
        """An accepted point other than a TAG, before the fixed signals take it."""
        tip = telegram.tip
        if terms.is_signal(tip):
            self.v_infill_kmh = None  # 0133
            if self.ceiling_kmh > self._signals.ceilings.kmh:  # 0135 has counted the tail clear already
                self._signals.ceilings.reset()
        if tip != terms.PVPL or telegram.vlin_kmh == 0:  # 0136, 0137
            self._inhibited = False

    def inhibit(self) -> None:
        """By Supero Rosso (0136) or a Train Trip (0137), until a later point."""
        self._inhibited = True

    def update(self, code: int, odometry: Odometry, mode: int, reading_point: bool) -> None:
        if self.v_infill_kmh is None and not (self._active or self.emergency):
            return
        code_present = code == INFILL or code == C120_INFILL  # Codice_INFILL
        v_infill_kmh = 0 if self.v_infill_kmh is None or self._inhibited else self.v_infill_kmh
        if self._active and v_infill_kmh and not code_present:
            if reading_point:  # the code ends at its signal, and this point may be that signal (0133)
                return
            self.emergency = mode != PRED_NON_ATTIVO  # 0129, 0130
        if code_present or odometry.standstill:  # 0132
            self.emergency = False

        was_active = self._active
        self._active = code == INFILL and self._would_release(v_infill_kmh)  # 0125: the base code is AC
        if not self._active:
            self._release(0, 0, 0)
            return
        ceilings = self._signals.ceilings
        if not was_active:  # 0135
            self._count_mm = 1000 * self._train.length_m
        elif self._count_mm > 0:
            self._count_mm -= odometry.step_mm
        if self._count_mm > 0 and ceilings.kmh < v_infill_kmh and ceilings.is_diverging():
            # While the count runs, a speed raises the target (0126); "no constraint" does not (0128).
            self._release(0 if v_infill_kmh == NO_LIMIT else v_infill_kmh, 0, 0)
        else:
            self._release(v_infill_kmh, v_infill_kmh, 0 if mode == PRED_NON_ATTIVO else _ICONS[v_infill_kmh])

    def _would_release(self, v_infill_kmh: int) -> bool:
        signals = self._signals
        above_target = v_infill_kmh > signals.target_kmh(signals.aspect) and signals.aspect != terms.GX
        return above_target or v_infill_kmh > signals.ceilings.kmh

    def _release(self, target_kmh: int, ceiling_kmh: int, icon: int) -> None:
        self.target_kmh = target_kmh
        self.ceiling_kmh = ceiling_kmh
        if icon != self.icon:  # 0131
            self.icon = icon
            if icon:  # 0127
                self._log.emit(events.INFILL, None if ceiling_kmh == NO_LIMIT else ceiling_kmh)
