"""The control logic's parts, and what each hands to the next in one cycle. Start reading here."""

from ssb import errors, events, pins, terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects
from ssb.control.braking import Braking
from ssb.control.cab import Cab
from ssb.control.contact import run_since_mm
from ssb.control.curves import Curves
from ssb.control.direction import Direction
from ssb.control.infill import Infill
from ssb.control.integration import RscIntegration
from ssb.control.limits import Limit
from ssb.control.line import Line
from ssb.control.modes import Modes
from ssb.control.odometry import Odometry
from ssb.control.points import Points
from ssb.control.signal_limits import SignalLimits
from ssb.control.signals import FixedSignals
from ssb.control.supero_rosso import SuperoRosso
from ssb.control.supervisor import Supervisor
from ssb.events import EventLog
from ssb.faults import Faults
from ssb.pins import LAMP_RSC, LAMP_SUPERO_ROSSO
from ssb.settings import Settings
from ssb.terms import ATTESA, BY_ATTESA, BY_INFILL_LOST, BY_NOTHING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.balises import BaliseReceiver
    from ssb.airgap.balises.packets import CdPacket

_Q_DIR_NOT_FOR = (0, 1)  # by DIR: normal disregards Q_DIR 0, reverse, and reverse disregards 1, nominal


class Control:
    def __init__(self, settings: Settings, log: EventLog, faults: Faults | None = None) -> None:
        self._faults = faults = faults or Faults(log)
        self.odometry = Odometry(settings, faults)
        self.modes = Modes(settings, log)
        self.points = Points(settings, log, faults)
        self.direction = Direction(settings, log, faults)
        self.signals = FixedSignals(settings)
        self.rsc = RscIntegration(self.signals, settings.rsc)
        self.infill = Infill(self.signals, settings.train_length_m, log)
        self.signal_limits = SignalLimits(settings, log)
        self.line = Line(settings)
        self.supero_rosso = SuperoRosso(settings)
        train_maximum = Limit(settings, terms.BY_TRAIN_MAXIMUM)
        train_maximum.set(settings.train_max_speed_kmh)
        signal_limits = (self.signal_limits.target, self.signal_limits.ceiling, self.supero_rosso.limit)
        line_limits = (self.line.speed, train_maximum) + self.line.variations + self.line.stretches
        self.curves = Curves(settings, signal_limits + line_limits)
        self.supervisor = Supervisor(self.curves, self.odometry, log, faults)
        self.cab = Cab(log)
        self.busy = False  # this cycle had more to do than most
        # An accepted point is taken in the two cycles after it closes, to spread the work.
        self._new_signal: SscTelegram | None = None
        self._new_line_data: SscTelegram | None = None
        self._inputs = -1  # a button that is down at power-on has not been pressed
        self._log = log

    def update(self, wheel_count: int, inputs: int, code: int, balises: "BaliseReceiver") -> int:
        """One cycle. Returns the output bits."""
        self.busy = False
        odometry = self.odometry
        signals = self.signals
        infill = self.infill
        supervisor = self.supervisor
        odometry.update(wheel_count)
        if inputs != self._inputs:
            self._press(inputs & ~self._inputs)
            self._inputs = inputs
        if self.modes.mode == ATTESA:  # CSV&CV-SyRS-0119, 0120
            supervisor.update(BY_ATTESA)
        else:
            self._follow_line(code, balises, odometry)
            self.signal_limits.target.start_mm = signals.target_mm
            if signals.changed or self.line.changed:
                self._refresh_limits()
            supervisor.update(BY_INFILL_LOST if infill.emergency else BY_NOTHING)
        cab = self.cab
        lamps = infill.icon | cab.error_lamp
        if self.rsc.inserted:
            lamps |= LAMP_RSC
        if self.supero_rosso.active:
            lamps |= LAMP_SUPERO_ROSSO
        if lamps != cab.lamps:
            cab.light(lamps)
        return supervisor.outputs | lamps

    def _follow_line(self, code: int, balises: "BaliseReceiver", odometry: Odometry) -> None:
        step_mm = odometry.step_mm
        direction = self.direction
        if direction.dir is None:
            direction.advance(step_mm)
        if self.line.counting:
            self.line.advance(step_mm)
        if self.signals.advance(step_mm) and not (self.points.is_open() or self._new_signal):
            self.signals.give_up_appointment()
            self._faults.report(errors.POINT_MISSED)

        if self._new_line_data:
            self._take_line_data(self._new_line_data, self.points.since_last_mm + step_mm)
        elif self._new_signal:
            self._take_signal(self._new_signal, self.points.since_last_mm + step_mm)
            if self._new_line_data and balises.ssc_count:  # now, before the next point overwrites it
                self._take_line_data(self._new_line_data, self.points.since_last_mm + step_mm)
        self._new_signal = self.points.update(balises, odometry, direction.dir)
        if balises.cd:
            self._take_cd(balises.cd)

        if self.supero_rosso.active:
            self.infill.inhibit()
            self.supero_rosso.advance(step_mm)
            if not self.supero_rosso.active:
                self.curves.refresh()
        rsc = self.rsc
        if code != rsc.code or rsc.unsettled_cycles:
            rsc.update(code)
        if self.infill.engaged:
            self.infill.update(code, odometry, self.modes.mode)

    def _take_signal(self, telegram: SscTelegram, behind_mm: int) -> None:
        """CSV&CV-SyRS-0001, 0002: an accepted point, whose middle is `behind_mm` back."""
        self.busy = True
        self.infill.take(telegram)
        window_mm = self.signals.take(telegram, behind_mm)
        self.direction.take(telegram, behind_mm, self.points.announced, window_mm, self.modes.mode)
        if self.direction.dir is not None:
            self.modes.on_point_with_direction()
        if telegram.tip == terms.TAG:
            return
        self._new_line_data = telegram
        self.curves.braking.set_gradient(telegram.fr)
        if terms.is_signal(telegram.tip):
            if aspects.is_rosso(telegram.aspect):
                self.infill.inhibit()
                if not self.supero_rosso.active:
                    self._faults.report(errors.TRAIN_TRIP)
            self.supero_rosso.end()

    def _take_line_data(self, telegram: SscTelegram, behind_mm: int) -> None:
        self._new_line_data = None
        self.line.take(telegram, behind_mm)

    def _take_cd(self, packet: "CdPacket") -> None:
        direction = self.direction.dir
        if direction is not None and packet.q_dir == _Q_DIR_NOT_FOR[direction]:
            return
        m_contatore = packet.m_contatore
        self._log.emit(events.CD_PACKET, m_contatore, packet.nid_pi, packet.distance_m)
        if 110 <= m_contatore <= 114:
            behind_mm = run_since_mm(packet.age_us, self.odometry.step_mm)
            self.points.announce(m_contatore, packet.nid_pi, packet.distance_m, behind_mm)
            self.infill.announce(m_contatore)
            if m_contatore != 114:  # notes 18 and 19
                self.signals.recalibrate(packet.distance_m, packet.distance_m, behind_mm)

    def _refresh_limits(self) -> None:
        self.busy = True
        changed = self.line.changed
        self.line.changed = False
        if self.signals.changed and self.signal_limits.refresh(self.signals, self.infill, self.odometry):
            changed = True
        if self._new_line_data:
            self.curves.stale = True  # they wait for the rest of the point, in the next cycle
        elif changed:
            self.curves.refresh()

    def _press(self, buttons: int) -> None:
        if buttons & pins.REARM:
            self.supervisor.rearm()
        if buttons & pins.ACKNOWLEDGE:
            self.cab.acknowledge()
        if buttons & pins.RSC_OFF:
            self.rsc.switch(False)
        if buttons & pins.RSC_ON:
            self.rsc.switch(True)
        if buttons & pins.SUPERO_ROSSO and self.modes.mode != ATTESA:
            self.supero_rosso.request(self.odometry.speed_cms)
            self.curves.refresh()
        if buttons & pins.ACTIVATE and self.modes.activate():
            self.direction.on_activation()
        if not self.odometry.standstill:
            return
        if buttons & pins.DEACTIVATE:
            self.modes.deactivate()
        if buttons & pins.CONFIRM_DATA and self.modes.confirm_data():
            self._reset()
        if buttons & pins.REVERSE:
            self.odometry.reverse()
            self.direction.reset()
            self.line.reverse()
            self._reset()

    def _reset(self) -> None:
        """CSV&CV-SyRS-0003 to 0005."""
        self.points.reset()
        self.signals.reset()
        self.infill.reset()
        self.supero_rosso.end()
        self.curves.refresh()

    def self_test(self) -> bool:
        """The braking arithmetic, on a case worked by hand.

        With the default settings, FR 0 and 100 km/h: 97.5 m while the brake builds up, then 27.92 m/s at
        0.737 m/s², which is 528.8 m.
        """
        braking = Braking(Settings())
        braking.set_gradient(0)
        return 626_000 < braking.stopping_mm(2778) < 627_000
