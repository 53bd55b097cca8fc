"""The radio's watch over the life signs and the vigilance alarm, and the SMS that it makes of them."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports, texts
from ssb.diagnostics.clock import Clock
from ssb.diagnostics.life_sign import TICKS_PER_S, LifeSign
from ssb.diagnostics.ports import get
from ssb.diagnostics.texts import DATE_BYTES, HEADER_BYTES, VEHICLE_AT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.diagnostics.outbox import Outbox
    from ssb.drivers.gateway import Sink
    from ssb.settings import Settings

_EVENT_BYTES = const(8)


class _AlarmCheck:
    """A vigilance alarm is requested by MVB and by wire, and each must confirm the other (DR.0110)."""

    def __init__(self, t_sync_s: int) -> None:
        self._sync_ticks = t_sync_s * TICKS_PER_S
        self._by_bus = self._by_wire = False  # at any time in the present alarm
        self._ticks = 0

    def fails(self, by_bus: bool, by_wire: bool) -> bool:
        """Once a tick. True once, when a request has gone unconfirmed for Tsync, even if it was withdrawn."""
        self._by_bus = self._by_bus or by_bus
        self._by_wire = self._by_wire or by_wire
        if self._by_bus != self._by_wire and self._ticks <= self._sync_ticks:
            self._ticks += 1
            return self._ticks > self._sync_ticks
        if not (by_bus or by_wire):
            self._by_bus = self._by_wire = False
            self._ticks = 0
        return False


class Watch:
    def __init__(self, settings: "Settings", outbox: "Outbox", ssb_sink: "Sink", rcec_sink: "Sink") -> None:
        self.ssb = LifeSign(ssb_sink, ports.SCP098)
        self.alarm_on_wire = False  # at any time since the last tick; the caller sets it
        self.events_lost = 0  # to a full outbox
        self._rcec = LifeSign(rcec_sink, ports.DS063)
        self._ssb_data = ssb_sink.data
        self._rcec_data = rcec_sink.data
        self._outbox = outbox
        self._clock = Clock()
        self._on_ticks = settings.t_sms_on_s * TICKS_PER_S
        self._off_ticks = settings.t_sms_off_s * TICKS_PER_S
        self._rcec_ticks = settings.t_sms_rcec_s * TICKS_PER_S
        self._alarm = _AlarmCheck(settings.t_sync_s)
        self._ssb_heard = False  # since power-on, or the last POWEROFF
        self._ssb_announced = False
        self._rcec_reported = False

    def listen(self) -> None:
        """Once a tick, when the sinks are new."""
        if self._rcec.tick():
            self._rcec_reported = False
            self._clock.follow(self._rcec_data)
        else:
            self._clock.run_alone()
        if self.ssb.tick():
            self._ssb_heard = True

    def tick(self) -> None:
        """Reports the first event that is due. Another that is due with it waits a tick."""
        rcec = self._rcec
        ssb = self.ssb
        by_wire, self.alarm_on_wire = self.alarm_on_wire, False
        by_ssb = ssb.alive and get(self._ssb_data, ports.SSB_VIGILANCE) != 0
        by_rcec = rcec.alive and get(self._rcec_data, ports.VIGILANCE) != 0
        if self._alarm.fails(by_ssb or by_rcec, by_wire):
            self._report(texts.DSD_FAILURE)  # DR.0110
        elif (
            not self._ssb_announced
            and ssb.present_ticks > self._on_ticks
            and get(self._ssb_data, ports.SCP101)
        ):
            self._ssb_announced = True
            self._report(texts.POWER_ON)  # DR.0105
        elif ssb.absent_ticks > self._off_ticks and self._ssb_heard:
            self._ssb_heard = self._ssb_announced = False
            self._report(texts.POWER_OFF)  # DR.0106
        elif rcec.absent_ticks > self._rcec_ticks and not self._rcec_reported:
            self._rcec_reported = True
            self._report(texts.RCEC_FAILURE)  # DR.0108

    def _report(self, event: bytes) -> None:
        """DR.0045, DR.0050, DR.0051, DR.0052"""
        if not self._outbox.room():
            self.events_lost = (self.events_lost + 1) & 0xFFFFFF
            return
        text = self._outbox.add(DATE_BYTES + HEADER_BYTES + _EVENT_BYTES, DATE_BYTES + VEHICLE_AT).text
        texts.put_date(text, self._clock)
        texts.put_header(text, DATE_BYTES, get(self._ssb_data, ports.SCP109))
        copy(text, DATE_BYTES + HEADER_BYTES, event, 0, _EVENT_BYTES)
