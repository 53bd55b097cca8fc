"""Gestione Punti Informativi: from the telegrams heard in each cycle to an accepted point."""

from micropython import const

from ssb import errors, events, terms
from ssb.airgap.balises.ssc_fields import SscTelegram, read_id
from ssb.control.contact import FILL_NOT_COMPUTED, Contact
from ssb.control.odometry import Odometry
from ssb.control.on_sight import OnSight
from ssb.control.validation import NEXT_NEUTRAL, Validation, in_range
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.balises import BaliseReceiver

_IDLE = const(0)
_OPEN = const(1)
_TRAILING = const(2)  # closed at L_CONT_MAX, and still measured for diagnostics

_BATTERY_CHARGED = const(0x8000)  # in a TAG's ID
_MOST_SINCE_LAST_MM = const(999_999_000)  # what an SMS has room for
_LEAST_SINCE_LAST_MM = const(-100_000)  # a point can close behind a train that rolls back
_DEAD_WHEEL_MS = const(1000)
_ANNOUNCED_MM_PER_M = const(1070)  # D_CONTROLLO_DIAMETRI, and 7 % (GPI-SyRS-0054, 0055)


class Points:
    def __init__(self, settings: Settings, on_sight: OnSight, log: EventLog, faults: Faults) -> None:
        self.announced = False  # the last accepted point was Next_PI_SSC
        self.last_id: int | None = None  # of the last accepted point
        self.last_dir = 0
        self.since_last_mm = 0  # from its middle
        self.deaf = False  # the demodulator has failed, so a point could pass unheard
        self.next_pi = NEXT_NEUTRAL  # Next_PI_SSC
        self._hides_others = False
        self._next_pi_mm = 0  # Distanza_next_PI_SSC, still to go
        self._next_pi_at_opening = NEXT_NEUTRAL
        self._opened_moving = False
        self._handled_id: int | None = None
        self._state = _IDLE
        self._heard_id: int | None = None  # of the last valid telegram, whatever became of it
        self._listening_ms = 0  # since the demodulator last failed, up to _DEAD_WHEEL_MS
        self._contact = Contact(settings)
        self._validation = Validation(settings)
        self._max_mm = settings.l_cont_max_cm * 10
        self._warning_mm = settings.l_cont_warning_cm * 10
        self._warning_percent = settings.fill_warning_percent
        self._on_sight = on_sight
        self._log = log
        self._faults = faults

    def is_open(self) -> bool:
        return self._state == _OPEN

    def reset(self) -> None:
        """After a change of cab, nothing that was announced lies ahead. An open contact still counts."""
        self.next_pi = NEXT_NEUTRAL
        self._handled_id = None
        self._listening_ms = 0  # the other cab may hear a point that this one did not

    def announce(self, next_pi: int, distance_m: int, behind_mm: int, hides_others: bool) -> None:
        """A CD packet (GPI-SyRS-0054, 0055). One that may be for the other direction hides no point."""
        self.next_pi = next_pi
        self._next_pi_mm = distance_m * _ANNOUNCED_MM_PER_M - behind_mm
        self._hides_others = hides_others

    def update(
        self, heard: "BaliseReceiver", odometry: Odometry, direction: int | None
    ) -> SscTelegram | None:
        """Returns the telegram of a point that has just been accepted, "TLG corretto" (GPI-SyRS-0009)."""
        step_mm = odometry.step_mm
        since_last_mm = self.since_last_mm + step_mm
        if _LEAST_SINCE_LAST_MM <= since_last_mm <= _MOST_SINCE_LAST_MM:
            self.since_last_mm = since_last_mm
        if self.next_pi != NEXT_NEUTRAL:
            self._next_pi_mm -= step_mm
            if self._next_pi_mm <= 0:  # GPI-SyRS-0057
                self.next_pi = NEXT_NEUTRAL
        if self._state != _IDLE:
            self._contact.run_mm += step_mm
        if heard.ssc_count:
            self._check_wheel(heard, odometry)
            self._listen(heard, odometry, direction)
        self._watch_demodulator(odometry.elapsed_ms)
        return None if self._state == _IDLE else self._close_if_due(direction)

    def _watch_demodulator(self, elapsed_ms: int) -> None:
        faults = self._faults
        self.deaf = faults.holds(errors.DEMODULATOR_SILENT) or faults.holds(errors.DEMODULATOR_OVERLOAD)
        if self.deaf:
            self._listening_ms = 0
        elif self._listening_ms < _DEAD_WHEEL_MS:
            self._listening_ms += elapsed_ms

    def _check_wheel(self, heard: "BaliseReceiver", odometry: Odometry) -> None:
        """A new point cannot come to a train that has been standing and listening. So the encoder is dead."""
        listened_at_rest = min(odometry.still_ms, self._listening_ms) >= _DEAD_WHEEL_MS
        if self._state == _IDLE:
            self._opened_moving = not listened_at_rest
        stopped_on_it = self._opened_moving and self._contact.valid == 0  # it may be heard badly
        for index in range(heard.ssc_count - 1, -1, -1):
            if heard.ssc[index].valid:
                heard_id = read_id(heard.ssc[index].info)
                if heard_id != self._heard_id and listened_at_rest and not stopped_on_it:
                    self._faults.fail(errors.WHEEL_STILL)
                self._heard_id = heard_id
                return

    def _listen(self, heard: "BaliseReceiver", odometry: Odometry, direction: int | None) -> None:
        contact = self._contact
        if self._state == _TRAILING and self._hears_another(heard):
            self._end_trailing()
        if self._state == _IDLE:
            self._state = _OPEN
            contact.open(direction is None)
        if contact.valid == 0:  # so Next_PI_SSC counts as it stood at the first valid telegram
            self._next_pi_at_opening = self.next_pi
        contact.listen(heard, odometry.pace_mm, odometry.speed_cms)

    def _hears_another(self, heard: "BaliseReceiver") -> bool:
        for index in range(heard.ssc_count):
            if heard.ssc[index].valid and read_id(heard.ssc[index].info) != self._contact.id:
                return True
        return False

    def _close_if_due(self, direction: int | None) -> SscTelegram | None:
        """GPI-SyRS-0032."""
        contact = self._contact
        if self._state == _TRAILING:
            if contact.has_ended() or contact.run_mm > 10 * self._max_mm:
                self._end_trailing()
            return None
        if contact.length_mm() >= self._max_mm:
            self._state = _TRAILING
        elif contact.has_ended() or contact.run_mm > 2 * self._max_mm:  # or else noise could hold it open
            self._state = _IDLE
        else:
            return None
        return self._close(direction)

    def _end_trailing(self) -> None:
        self._state = _IDLE
        self._log.emit(events.POINT_CONTACT, self._contact.length_mm(), self._contact.fill_percent())
        if self._validation.verdict == terms.ACCEPTED:
            self._warn_of_fill(self._contact.fill_percent())

    def _close(self, direction: int | None) -> SscTelegram | None:
        contact = self._contact
        validation = self._validation
        log = self._log
        length_mm = contact.length_mm()
        fill_percent = contact.fill_percent()
        if contact.valid == 0 or contact.several_ids:  # GPI-SyRS-0031, 00xx6
            validation.classify_garbled(contact.several_ids, self._next_pi_at_opening)
            log.emit(events.POINT, None, None, None, validation.verdict, length_mm, fill_percent)
            self._report(validation.error)
            return None

        telegram = contact.telegram()
        if telegram.id == self._handled_id:  # GPI-SyRS-0012
            validation.verdict = terms.SIDE_LOBE
            validation.error = 0
        else:
            counts = self._hides_others or telegram.nid_pi == self._next_pi_at_opening
            next_pi = self._next_pi_at_opening if counts else NEXT_NEUTRAL
            validation.classify(telegram, length_mm, next_pi, direction)
        verdict = validation.verdict
        error = validation.error
        if verdict == terms.ACCEPTED:
            if in_range(telegram):
                error = self._accept(telegram)
            else:
                verdict = terms.BAD_VALUE
                error = errors.OUT_OF_RANGE
        log.emit(events.POINT, telegram.id, telegram.tip, telegram.aspect, verdict, length_mm, fill_percent)
        self._report(error)
        if validation.verdict == terms.ACCEPTED:  # the warnings follow the tables, not the range check
            if length_mm < self._warning_mm:  # GPI-SyRS-0052
                self._faults.report(errors.CONTACT_WARNING)
            if self._state != _TRAILING:
                self._warn_of_fill(fill_percent)
        return telegram if verdict == terms.ACCEPTED else None

    def _report(self, error: int) -> None:
        """A point that is refused with a vital error may have been a signal."""
        if error:
            self._faults.report(error)
            if errors.is_vital(error):
                self._on_sight.begin(terms.AFTER_REFUSED_POINT)

    def _accept(self, telegram: SscTelegram) -> int:
        """Returns the error of a flat battery, or 0."""
        self.last_id = self._handled_id = telegram.id
        self.last_dir = telegram.dir
        self.since_last_mm = self._contact.behind_mm()
        self.announced = self._next_pi_at_opening == telegram.nid_pi
        if telegram.tip == terms.PVPL_FLAT:  # GPI-SyRS-0049
            telegram.tip = terms.PVPL
            return errors.BATTERY_FLAT
        if telegram.tip == terms.TAG and not telegram.id & _BATTERY_CHARGED:  # telegram §2.3.3
            return errors.BATTERY_FLAT
        return 0

    def _warn_of_fill(self, fill_percent: int) -> None:
        if fill_percent != FILL_NOT_COMPUTED and fill_percent < self._warning_percent:  # GPI-SyRS-00xx10
            self._faults.report(errors.FILL_WARNING)
