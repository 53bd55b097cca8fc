"""The control logic's parts, and what each hands to the next in one cycle. Start reading here."""

from micropython import const

from ssb import errors, events, pins, terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects, braking
from ssb.control.buttons import Buttons
from ssb.control.cab import Cab
from ssb.control.contact import run_since_mm
from ssb.control.curves import Curves
from ssb.control.direction import Direction
from ssb.control.direction_change import DirectionChange
from ssb.control.infill import Infill
from ssb.control.integration import RscIntegration
from ssb.control.limits import LimitTable
from ssb.control.line import Line
from ssb.control.modes import Modes
from ssb.control.odometry import PERIOD_US, Odometry
from ssb.control.on_sight import OnSight
from ssb.control.points import Points
from ssb.control.retained import Retained
from ssb.control.rsc_logic import RscLogic
from ssb.control.signal_limits import SignalLimits
from ssb.control.signals import FixedSignals
from ssb.control.supero_rosso import SuperoRosso
from ssb.control.supervisor import Supervisor
from ssb.control.train_data import TrainData
from ssb.control.train_limits import TrainLimits
from ssb.control.validation import NEXT_IGNORE
from ssb.control.vigilance import Vigilance
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.settings import Settings
from ssb.terms import ATTESA, BY_NOTHING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ssb.airgap.balises import BaliseReceiver
    from ssb.airgap.balises.packets import CdPacket

# How long the train must stand after a start, with no vital error, before its inputs count as healthy.
# The demodulator's silence and lost samples show within 60 ms, and a failed captor within 2 s.
_PROVING_MS = const(200)
_PROVING_WITH_RSC_MS = const(2500)

_Q_DIR_NOT_FOR = (0, 1)  # by DIR: normal disregards Q_DIR 0, reverse, and reverse disregards 1, nominal
_Q_DIR_BOTH = const(2)
_FIRST_ANNOUNCING, _IGNORA_PI = 110, 114  # the values of M_CONTATORE that concern SSC

_AT_A_STAND = pins.REARM | pins.DEACTIVATE | pins.CONFIRM_DATA | pins.REVERSE


class Control:
    def __init__(
        self, settings: Settings, log: EventLog, faults: Faults | None = None, flying_start: bool = False
    ) -> None:
        """A `flying_start` is the bench's: a unit that is proved already, and has been under a Verde."""
        self._log = log
        self._faults = faults = faults or Faults(log)
        self._proved = flying_start
        self.odometry = Odometry(settings, faults, settings.train_data_confirmed and not flying_start)
        self.buttons = Buttons()
        self.modes = Modes(settings, log)
        self.train_data = TrainData(settings, self.odometry, log)
        train = self.train_data.in_use
        self.on_sight = OnSight(settings, log)
        self.points = Points(settings, self.on_sight, log, faults)
        self.direction = Direction(settings, self.on_sight, log, faults)
        self.signals = FixedSignals(settings, train, self.on_sight)
        self.direction_change = DirectionChange(settings, self.signals, self.on_sight)
        self.rsc = RscIntegration(self.signals, settings.rsc)
        self.rsc_logic = RscLogic(settings, log)
        self.infill = Infill(self.signals, train, log)
        self.signal_limits = SignalLimits(settings, self.signals, self.infill, log)
        self.retained = Retained(settings, self.signals, self.signal_limits)
        self.line = Line(settings, train)
        self.supero_rosso = SuperoRosso(settings)
        self.vigilance = Vigilance(settings, log)
        self.braking = braking.Braking(settings)
        self.train_limits = TrainLimits(settings, train, self.braking)
        self.curves = Curves(settings, train, self.braking, self._limit_tables())
        self.supervisor = Supervisor(self.curves, self.odometry, log, faults)
        self.cab = Cab(log)
        self._actions = self._button_actions()
        if self.modes.mode == ATTESA:
            return
        if flying_start:
            self.supervisor.start_released()
            self.train_limits.set_gradient(0)
        else:
            self.on_sight.begin(terms.AFTER_RESTART)

    def _limit_tables(self) -> "tuple[LimitTable, ...]":
        """Of the limits that ask for the same command, the first is named as its cause."""
        return (
            LimitTable(self.signal_limits.targets + [self.signal_limits.ceiling]),
            self.retained.limits,
            LimitTable((self.supero_rosso.limit, self.on_sight.limit)),
            self.line.speeds,
            LimitTable((self.train_limits.maximum, self.train_limits.grade)),
            self.line.slowdowns,
        )

    def self_test(self) -> bool:
        return braking.self_test()

    # One cycle

    def update(
        self, wheel_count: int, inputs: int, code: int, balises: "BaliseReceiver", elapsed_us: int = PERIOD_US
    ) -> int:
        """Returns the output bits."""
        odometry = self.odometry
        odometry.update(wheel_count, elapsed_us)
        if pressed := self.buttons.update(inputs):
            self._press(pressed)
        self._watch_driver()
        if self.modes.mode != ATTESA:  # CSV&CV-SyRS-0119, 0120
            self._advance(odometry.step_mm)
            self._read_balises(balises)
            self._read_code(code)
            self.signal_limits.update()
            self.signal_limits.report(odometry)
        self.supervisor.decide(self._held_by(), terms.BY_VIGILANCE if self.vigilance.warning else BY_NOTHING)
        self._light_lamps()
        return self.supervisor.outputs | self.cab.lamps | (pins.VIGILANCE_REQUEST * self.vigilance.alarm)

    def _watch_driver(self) -> None:
        self.vigilance.update(self.buttons.held & pins.PEDAL != 0, self.odometry)
        if self.vigilance.alarm:
            self.supervisor.latch(terms.BY_VIGILANCE)
        if self.rsc_logic.advance(self.odometry):
            self.supervisor.latch(terms.BY_NOT_ACKNOWLEDGED)
        if not self.odometry.standstill:
            self.train_data.withdraw()

    def _advance(self, step_mm: int) -> None:
        if self.direction.dir is None:
            self.direction.advance(step_mm)
        if self.direction_change.in_doubt:
            self.direction_change.advance(step_mm)
        self.signals.advance(step_mm)
        self.retained.advance(step_mm)
        self.line.advance(step_mm)
        if self.supero_rosso.active:
            self.supero_rosso.advance(self.odometry)

    def _held_by(self) -> int:
        """The cause, if any, that holds the brake on until it ends by itself."""
        if not self._proved:
            self._proved = self.odometry.still_ms >= (
                _PROVING_WITH_RSC_MS if self.rsc.inserted else _PROVING_MS
            )
        if self.modes.mode == ATTESA:
            return terms.BY_ATTESA
        if not self._proved:
            return terms.BY_STARTING
        return terms.BY_INFILL_LOST if self.infill.emergency else BY_NOTHING

    def _light_lamps(self) -> None:
        lamps = self.infill.icon | self.cab.error_lamp
        if self.rsc.inserted:
            lamps |= pins.LAMP_RSC
        if self.supero_rosso.active:
            lamps |= pins.LAMP_SUPERO_ROSSO
        if lamps != self.cab.lamps:
            self.cab.light(lamps)

    # The track

    def _read_balises(self, balises: "BaliseReceiver") -> None:
        points = self.points
        if balises.ssc_count and not points.is_open():
            self.signals.reach_point()
        telegram = points.update(balises, self.odometry, self.direction.dir)
        if telegram:
            self._take_direction(telegram, points.since_last_mm)
            if telegram.tip != terms.TAG:
                self._take_point(telegram, points.since_last_mm)
        if balises.cd:
            self._take_cd(balises.cd)
        if not points.is_open():  # one that is being read may be the one awaited
            self._check_appointment()
        if points.deaf and self.odometry.step_mm and self.signals.appointment_mm is None:
            self.on_sight.begin(terms.AFTER_RECEPTION_LOST)  # nothing else would show that a point was missed

    def _take_direction(self, telegram: SscTelegram, behind_mm: int) -> None:
        direction = self.direction
        before = direction.dir
        window_mm = self.signals.window_mm(telegram) if before is None else 0  # else only a TAG is a first
        direction.take(telegram, behind_mm, self.points.announced, window_mm, self.modes.mode)
        if direction.dir is not None:
            self.modes.on_point_with_direction()
        if before is not None and direction.dir != before:  # footnote 5
            self.direction_change.begin()

    def _take_point(self, telegram: SscTelegram, behind_mm: int) -> None:
        """CSV&CV-SyRS-0001, 0002: an accepted point other than a TAG, whose middle is `behind_mm` back."""
        is_signal = terms.is_signal(telegram.tip)
        direction_is_set = self.direction.dir is not None
        if is_signal:
            self.direction_change.take_signal(behind_mm, direction_is_set)
        may_lift = direction_is_set and not self.direction_change.in_doubt
        if not may_lift:
            self.signal_limits.update()
            self.retained.keep()
        elif is_signal:
            self.retained.clear()

        self.infill.take(telegram)
        self.signals.take(telegram, behind_mm)
        self.direction_change.follow_point()
        self.line.take(telegram, behind_mm, may_lift)
        self.train_limits.set_gradient(telegram.fr if may_lift else max(telegram.fr, self.braking.fr))
        if not is_signal:
            return
        self.rsc.take_signal()
        if aspects.is_rosso(telegram.aspect):
            self.rsc_logic.take_rosso()
            self._pass_rosso()
        elif may_lift:
            self.on_sight.end()
        self.supero_rosso.end()

    def _pass_rosso(self) -> None:
        self.infill.inhibit()
        self.on_sight.begin(terms.AFTER_ROSSO)
        if not self.supero_rosso.active:
            self._faults.report(errors.TRAIN_TRIP)

    def _take_cd(self, packet: "CdPacket") -> None:
        direction = self.direction.dir
        if direction is not None and packet.q_dir == _Q_DIR_NOT_FOR[direction]:
            return
        m_contatore, distance_m = packet.m_contatore, packet.distance_m
        self._log.emit(events.CD_PACKET, m_contatore, packet.nid_pi, distance_m)
        behind_mm = run_since_mm(packet.age_us, self.odometry.pace_mm)
        announces = _FIRST_ANNOUNCING <= m_contatore < _IGNORA_PI
        if direction is None and packet.q_dir != _Q_DIR_BOTH:  # it may be for the other direction
            if announces:
                self.points.announce(packet.nid_pi, distance_m, behind_mm, False)
                self.signals.bring_nearer(distance_m, behind_mm)
        elif announces:
            self.points.announce(packet.nid_pi, distance_m, behind_mm, True)
            self.infill.announce(m_contatore)
            self.signals.recalibrate(distance_m, distance_m, behind_mm)  # notes 18 and 19
        elif m_contatore == _IGNORA_PI:
            self.points.announce(NEXT_IGNORE, distance_m, behind_mm, True)
            self.infill.announce(m_contatore)

    def _check_appointment(self) -> None:
        if self.direction_change.is_overdue():
            self.direction_change.end()
            self.direction.reset()  # the change of direction was never proved
        elif not self.signals.is_overdue():
            return
        self.signals.appointment_mm = None
        self.on_sight.begin(terms.AFTER_MISSED_POINT)
        self._faults.report(errors.POINT_MISSED)

    def _read_code(self, code: int) -> None:
        rsc = self.rsc
        before = rsc.code
        rsc.update(code, self.odometry.elapsed_ms)
        if self._faults.standing and self._captors_fail():
            rsc.excuse_gap()
        if self.retained.objective_mm is not None:
            self.retained.take_aspect(rsc.literal_aspect)
            self.retained.take_aspect(rsc.filtered_aspect)
        if code != before and rsc.inserted and self.rsc_logic.take_change(before, code):
            self._pass_rosso()
        if self.supero_rosso.active:
            self.infill.inhibit()
        self.infill.update(code, self.odometry, self.modes.mode, self.points.is_open())

    def _captors_fail(self) -> bool:
        return self._faults.holds(errors.SAMPLES_LOST) or self._faults.holds(errors.CAPTOR_FAILED)

    # The cab's buttons. An action returns the reason why it does nothing, or None.

    def _button_actions(self) -> "tuple[tuple[int, Callable[[], int | None]], ...]":
        return (
            (pins.REARM, self._rearm),
            (pins.ACKNOWLEDGE, self._acknowledge),
            (pins.RSC_OFF, self.rsc.switch_out),
            (pins.RSC_ON, self.rsc.switch_in),
            (pins.SUPERO_ROSSO, self._request_supero_rosso),
            (pins.ACTIVATE, self._activate),
            (pins.DEACTIVATE, self._deactivate),
            (pins.CONFIRM_DATA, self._confirm_data),
            (pins.REVERSE, self._change_cab),
        )

    def _press(self, pressed: int) -> None:
        for button, action in self._actions:
            if pressed & button:
                refusal = terms.MOVING if button & _AT_A_STAND and not self.odometry.standstill else action()
                if refusal is not None:
                    fault = self._faults.first_standing() if button == pins.REARM else None
                    self._log.emit(events.REFUSED, pins.number_of(button), refusal, fault)

    def _rearm(self) -> int | None:
        faults = self._faults
        if faults.standing or faults.vital_error:
            return terms.NEEDS_RESTART if faults.failure else terms.FAULT_STANDS
        if self.modes.mode == ATTESA and not self.supervisor.latched:
            return terms.IN_ATTESA
        self.supervisor.rearm()
        self.vigilance.rearm()
        return None

    def _acknowledge(self) -> None:
        """A press that answers a code leaves the errors, which the driver may not have seen yet."""
        if self.rsc_logic.awaiting:
            self.rsc_logic.acknowledge()
        else:
            self.cab.acknowledge()

    def _request_supero_rosso(self) -> int | None:
        if self.modes.mode == ATTESA:
            return terms.IN_ATTESA
        return None if self.supero_rosso.request(self.odometry.speed_cms) else terms.TOO_FAST

    def _activate(self) -> int | None:
        if not self.modes.activate():
            return terms.WRONG_MODE
        self.direction.on_activation()
        return None

    def _deactivate(self) -> int | None:
        return None if self.modes.deactivate() else terms.WRONG_MODE

    def _confirm_data(self) -> int | None:
        """In the middle of a mission, new train data lift none of the limits that the line has imposed."""
        data = self.train_data
        if data.verdict == terms.DATA_OFFERED:
            if not data.shown:
                return terms.DATA_NOT_SHOWN
        elif self.modes.mode != ATTESA:
            return terms.NO_NEW_DATA
        elif data.verdict != terms.NO_DATA:  # the driver has said that the stored data are not this train's
            return terms.DATA_REFUSED
        length_m = data.in_use.length_m
        data.confirm()
        self.signals.ceilings.lengthen(1000 * (data.in_use.length_m - length_m))
        self.train_limits.take_train_data()
        self.modes.confirm_data()
        self.on_sight.begin(terms.AFTER_TRAIN_DATA)
        return None

    def _change_cab(self) -> None:
        """It resets the fixed signals (CSV&CV-SyRS-0003 to 0005), and nothing that lies on the ground."""
        self.odometry.reverse()
        self.direction.reset()
        self.direction_change.end()
        self.points.reset()
        self.signals.reset()
        self.rsc.take_signal()
        self.infill.reset()
        self.retained.clear()
        self.supero_rosso.end()
        self.line.turn()
        self.train_limits.set_gradient(braking.STEEPEST_FR)
        self.on_sight.begin(terms.AFTER_CHANGE_OF_CAB)
