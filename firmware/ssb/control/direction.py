"""Setting the direction, DIR, from two points in sequence (GPI §2.2.2.2.4)."""

from ssb import errors, events
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control.on_sight import OnSight
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.settings import Settings
from ssb.terms import AFTER_DIRECTION_ERROR, DIRECTION_NAMES, FAR_BEHIND_MM, PRED_NON_ATTIVO, TAG, is_signal

# Table 2, the logical sequence. Rows are the second point's TIP, columns the first one's:
#    Tag, Avviso, Protezione, Part. CT, Part. DV, Avv. PL, Prot. PL,
#    Avv. BACC, Prot. BACC, Part. CT BACC, Part. DV BACC, Linea, PVPL
_MAY_FOLLOW = (
    b"-------------",  # Tag
    b"X-XXX-X--XXXX",  # Avviso
    b"XXXXX-XXXXXXX",  # Protezione
    b"X-XXX---XXX-X",  # Partenza CT
    b"X-XXX---XXX-X",  # Partenza DV
    b"X-XXX-X--XXXX",  # Avviso PL
    b"X-XXXXX--XXXX",  # Protezione PL
    b"X-XXX-X-XXXXX",  # Avviso BACC
    b"X-XXX-XXXXXXX",  # Protezione BACC
    b"X-XXX---XXX-X",  # Partenza CT BACC
    b"X-XXX---XXX-X",  # Partenza DV BACC
    b"X-XXX----XXXX",  # Linea
    b"XXXXXXXXXXXXX",  # PVPL
)


def may_follow(first_tip: int, second_tip: int) -> bool:
    return _MAY_FOLLOW[second_tip][first_tip] == ord("X")


class Direction:
    def __init__(self, settings: Settings, on_sight: OnSight, log: EventLog, faults: Faults) -> None:
        self.dir = None if settings.direction == "neutral" else DIRECTION_NAMES.index(settings.direction)
        self._first_tip: int | None = None  # of the first telegram, while the second is awaited
        self._first_dir = 0
        self._window_mm = 0  # still to go to the lower end of the appointment's window
        self._error_pending = False  # Errore_direzione
        self._on_sight = on_sight
        self._log = log
        self._faults = faults

    def advance(self, step_mm: int) -> None:
        if self._window_mm > FAR_BEHIND_MM:
            self._window_mm -= step_mm

    def reset(self) -> None:
        self._set(None)

    def take(
        self, telegram: SscTelegram, behind_mm: int, announced: bool, window_mm: int | None, mode: int
    ) -> None:
        """An accepted point, whose middle is `behind_mm` back.

        `window_mm` is the lower end of the window that it opens, from its middle (GPI-SyRS-0027),
        or None if it ends the chain ("Fine catena").
        """
        if is_signal(telegram.tip):  # GPI-SyRS-0040
            self._error_pending = False
        if self.dir is not None:
            if telegram.tip != TAG or telegram.dir == self.dir:
                return
            self._set(None)  # footnote 5: a TAG for the other direction starts anew
        if announced:  # GPI-SyRS-0058
            self._set(telegram.dir)
            return
        if self._first_tip is not None and telegram.tip != TAG:  # GPI-SyRS-0028, 0042
            in_window = self._window_mm + behind_mm <= 0
            in_sequence = may_follow(self._first_tip, telegram.tip)
            if telegram.dir == self._first_dir and in_window and in_sequence:  # Table 1
                self._set(telegram.dir)
                return
            self._raise_error(mode != PRED_NON_ATTIVO)
        if window_mm is None:
            self._first_tip = None
        else:
            self._first_tip = telegram.tip
            self._first_dir = telegram.dir
            self._window_mm = window_mm - behind_mm

    def on_activation(self) -> None:
        """From PredSSC_Non_Attivo to PredSSC_Attivo (GPI-SyRS-0041)."""
        if self._error_pending:
            self._raise_error(True)

    def _raise_error(self, vital: bool) -> None:
        self._error_pending = not vital
        self._faults.report(errors.DIRECTION_NOT_SET, vital)
        if vital:
            self._on_sight.begin(AFTER_DIRECTION_ERROR)

    def _set(self, direction: int | None) -> None:
        self._first_tip = None
        if direction != self.dir:
            self.dir = direction
            self._log.emit(events.DIRECTION, direction)
