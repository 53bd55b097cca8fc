"""The radio's watch over the life signs and the vigilance alarm, and the SMS that it makes of them."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports, texts
from ssb.diagnostics.clock import Clock
from ssb.diagnostics.outbox import OUTBOX_MESSAGES
from ssb.diagnostics.ports import TICKS_PER_S, VIGILANCE, LifeSign, get
from ssb.diagnostics.texts import DATE_BYTES, HEADER_BYTES, VEHICLE_AT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.diagnostics.outbox import Outbox
    from ssb.drivers.gateway import Sink
    from ssb.settings import Settings

_EVENT_BYTES = const(8)

# The two ways in which a vigilance alarm is requested
_BY_BUS = const(1)
_BY_WIRE = const(2)


class Watch:
    def __init__(self, settings: "Settings", outbox: "Outbox", ssb_sink: "Sink", rcec_sink: "Sink") -> None:
        self.ssb = LifeSign(ssb_sink, ports.SCP098)
        self.events_lost = 0  # to a full outbox
        self._rcec = LifeSign(rcec_sink, ports.DS063)
        self._ssb_data = ssb_sink.data
        self._rcec_data = rcec_sink.data
        self._outbox = outbox
        self._clock = Clock()
        self._on_ticks = settings.t_sms_on_s * TICKS_PER_S
        self._off_ticks = settings.t_sms_off_s * TICKS_PER_S
        self._rcec_ticks = settings.t_sms_rcec_s * TICKS_PER_S
        self._sync_ticks = settings.t_sync_s * TICKS_PER_S
        self._ssb_heard = False  # since power-on, or the last POWEROFF
        self._ssb_announced = False
        self._rcec_reported = False
        self._requests = 0  # of the present vigilance alarm
        self._request_ticks = 0

    def listen(self) -> None:
        """The first half of a tick."""
        if self._rcec.tick():
            self._rcec_reported = False
            self._clock.follow(self._rcec_data)
        else:
            self._clock.run_alone()
        if self.ssb.tick():
            self._ssb_heard = True

    def tick(self, vigilance_wire: bool) -> None:
        """Reports the first event that is due. Another that is due with it waits a tick."""
        rcec = self._rcec
        ssb = self.ssb
        requests = _BY_WIRE if vigilance_wire else 0
        if rcec.alive and self._rcec_data[VIGILANCE >> 4]:
            requests |= _BY_BUS

        if (requests or self._requests) and self._vigilance_fails(requests):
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

    def _vigilance_fails(self, requests: int) -> bool:
        """True once, when a request has gone unconfirmed for Tsync, even if it was withdrawn."""
        self._requests |= requests
        if self._requests != _BY_BUS | _BY_WIRE and self._request_ticks <= self._sync_ticks:
            self._request_ticks += 1
            return self._request_ticks > self._sync_ticks
        if not requests:
            self._requests = self._request_ticks = 0
        return False

    def _report(self, event: bytes) -> None:
        """DR.0045, DR.0050, DR.0051, DR.0052"""
        if self._outbox.count == OUTBOX_MESSAGES:
            self.events_lost = (self.events_lost + 1) & 0xFFFFFF
            return
        text = self._outbox.add(DATE_BYTES + HEADER_BYTES + _EVENT_BYTES, DATE_BYTES + VEHICLE_AT).text
        texts.put_date(text, self._clock.data)
        texts.put_header(text, DATE_BYTES, get(self._ssb_data, ports.SCP109))
        copy(text, DATE_BYTES + HEADER_BYTES, event, 0, _EVENT_BYTES)
