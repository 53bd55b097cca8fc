"""Controllo Modalità Operative. The specifications name three modes; how one leads to another is assumed.

Attesa --train data confirmed--> the `mode` setting
PredSSC_Non_Attivo --activate--> PredSSC_Attivo --a point, with the direction set--> SSC
either of the last two --deactivate, at standstill--> PredSSC_Non_Attivo
"""

from ssb import events
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.terms import ATTESA, MODE_NAMES, PRED_ATTIVO, PRED_NON_ATTIVO, SSC


class Modes:
    def __init__(self, settings: Settings, log: EventLog) -> None:
        self._first = MODE_NAMES.index(settings.mode)
        self.mode = self._first if settings.train_data_confirmed else ATTESA
        self._log = log

    def confirm_data(self) -> bool:
        return self._go(ATTESA, self._first)

    def activate(self) -> bool:
        return self._go(PRED_NON_ATTIVO, PRED_ATTIVO)

    def deactivate(self) -> bool:
        return self._go(SSC, PRED_NON_ATTIVO) or self._go(PRED_ATTIVO, PRED_NON_ATTIVO)

    def on_point_with_direction(self) -> bool:
        return self._go(PRED_ATTIVO, SSC)

    def _go(self, before: int, after: int) -> bool:
        if self.mode != before:
            return False
        self.mode = after
        self._log.emit(events.MODE, after)
        return True
