"""The radio's (TTT) end of remote diagnostics: it watches MVB, and decides what to send (§2.3.1)."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports, texts
from ssb.diagnostics.clock import Clock
from ssb.diagnostics.outbox import OUTBOX_MESSAGES, Outbox
from ssb.diagnostics.ports import NO_ERROR, TICKS_PER_S, LifeSign, get, put
from ssb.diagnostics.texts import BLOCK_BYTES, DATE_BYTES, HEADER_BYTES, MAX_BLOCKS, VEHICLE_AT
from ssb.drivers.gateway import Port
from ssb.drivers.modem import Modem
from ssb.drivers.pdu import NUMBER_BYTES, TEXT_BYTES
from ssb.events import MODEM, SMS_RECEIVED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart

    from ssb.events import EventLog
    from ssb.settings import Settings

HELD_ERRORS = const(16)  # a power of two

_STATUS_PLACES = const(4)  # in the outbox: errors can wait in the SSB, but events cannot
_EVENT_BYTES = const(8)
_INBOX_HOLD_S = const(2)  # a received SMS stays on MVB for at least this long
_SERIALS = const(255)  # DR.0135

# The two ways in which a vigilance alarm is requested
_BY_BUS = const(1)
_BY_WIRE = const(2)


class Radio:
    """Call `watch`, `collect` and `deliver` once a round each, and `modem.poll` in between."""

    def __init__(self, settings: "Settings", log: "EventLog", uart: "Uart") -> None:
        self.source = Port(*ports.TTT_PORT)
        self.sender_source = Port(*ports.SENDER_PORT)
        self.text_source = Port(*ports.TEXT_PORT)
        self.ssb_sink = Port(*ports.SSB_PORT)
        self.rcec_sink = Port(*ports.RCEC_PORT)
        self.modem = Modem(uart)
        self.events_lost = 0  # to a full outbox
        self._log = log
        self._outbox = Outbox(self.modem, log, self.source.data, settings.sms_retry_s)
        self._clock = Clock(self.rcec_sink.size)
        self._ssb = LifeSign(self.ssb_sink, ports.SCP098)
        self._rcec = LifeSign(self.rcec_sink, ports.DS063)
        self._on_ticks = settings.t_sms_on_s * TICKS_PER_S
        self._off_ticks = settings.t_sms_off_s * TICKS_PER_S
        self._rcec_ticks = settings.t_sms_rcec_s * TICKS_PER_S
        self._sync_ticks = settings.t_sync_s * TICKS_PER_S
        self._t_inv_ticks = settings.t_inv_s * TICKS_PER_S
        self._life = 0
        self._modem_ready = False
        self._ssb_heard = False  # since power-on, or the last POWEROFF
        self._ssb_announced = False
        self._rcec_reported = False
        self._requests = 0  # of the present vigilance alarm
        self._request_ticks = 0
        self._blocks = bytearray(HELD_ERRORS * BLOCK_BYTES)
        self._counters = bytearray(HELD_ERRORS)
        self._oldest = 0
        self._held = 0
        self._wait_ticks = 0
        self._last_counter = NO_ERROR
        self._last_time_s = 0
        self._sender = bytearray(NUMBER_BYTES)
        self._text = bytearray(TEXT_BYTES)
        self._inbox_ticks = 0
        self.sender_source.data[0] = self.text_source.data[0] = _SERIALS  # none yet
        put(self.source.data, ports.TTP015, NO_ERROR)

    def watch(self, vigilance_wire: bool) -> None:
        """Reports the first event that is due. Another that is due with it waits a tick."""
        rcec = self._rcec
        if rcec.tick():
            self._rcec_reported = False
            self._clock.follow(self.rcec_sink.data)
        else:
            self._clock.run_alone()
        ssb = self._ssb
        if ssb.tick():
            self._ssb_heard = True
        requests = _BY_WIRE if vigilance_wire else 0
        if rcec.alive and get(self.rcec_sink.data, ports.VIGILANCE):
            requests |= _BY_BUS

        if (requests or self._requests) and self._vigilance_fails(requests):
            self._report(texts.DSD_FAILURE)  # DR.0110
        elif (
            not self._ssb_announced
            and ssb.present_ticks > self._on_ticks
            and get(self.ssb_sink.data, ports.SCP101)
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
        texts.put_header(text, DATE_BYTES, get(self.ssb_sink.data, ports.SCP109))
        copy(text, DATE_BYTES + HEADER_BYTES, event, 0, _EVENT_BYTES)

    def collect(self) -> None:
        """Reads errors, and makes a message of them once Tinv is over (DR.0140)."""
        if self._wait_ticks:
            self._wait_ticks -= 1
        if self._held and not self._wait_ticks and self._outbox.count < OUTBOX_MESSAGES - _STATUS_PLACES:
            self._close_message()
        elif not self._ssb.alive:
            put(self.source.data, ports.TTP015, NO_ERROR)  # an SSB that restarts counts from 0 again
        elif not self._ssb.absent_ticks:
            self._read_error()

    def _read_error(self) -> None:
        data = self.ssb_sink.data
        counter = get(data, ports.SCP121)
        if counter != NO_ERROR:
            time_s = get(data, ports.SCP114)
            if counter != self._last_counter or time_s != self._last_time_s:
                if self._held == HELD_ERRORS:
                    return  # unconfirmed, it stays with the SSB
                self._last_time_s = time_s
                place = (self._oldest + self._held) & (HELD_ERRORS - 1)
                texts.put_block(self._blocks, place * BLOCK_BYTES, data)
                self._counters[place] = counter
                if not self._held:
                    self._wait_ticks = self._t_inv_ticks
                self._held += 1
            put(self.source.data, ports.TTP015, counter)  # DR.0150
        self._last_counter = counter

    def _close_message(self) -> None:
        """DR.0070, DR.0075, DR.0090"""
        count = self._held if self._held < MAX_BLOCKS else MAX_BLOCKS
        message = self._outbox.add(HEADER_BYTES + count * BLOCK_BYTES, VEHICLE_AT)
        texts.put_header(message.text, 0, get(self.ssb_sink.data, ports.SCP109))
        at = HEADER_BYTES
        for index in range(count):
            place = (self._oldest + index) & (HELD_ERRORS - 1)
            at = copy(message.text, at, self._blocks, place * BLOCK_BYTES, BLOCK_BYTES)
            message.counters[index] = self._counters[place]
        self._oldest = (self._oldest + count) & (HELD_ERRORS - 1)
        self._held -= count
        self._wait_ticks = self._t_inv_ticks  # DR.0145

    def deliver(self) -> None:
        """Moves messages out and in, and shows the radio's own state on MVB."""
        modem = self.modem
        modem.tick()
        self._life = life = (self._life + 1) & 0xFF
        put(self.source.data, ports.TTT_LIFE, life)
        put(self.source.data, ports.TTT_FAILED, 1 if modem.failed else 0)
        if modem.ready != self._modem_ready:
            self._modem_ready = modem.ready
            self._log.emit(MODEM, modem.ready)
        if self._inbox_ticks:
            self._inbox_ticks -= 1
        if modem.received and not self._inbox_ticks:
            self._publish_received()
        else:
            self._outbox.tick()

    def _publish_received(self) -> None:
        """DR.0135"""
        delivery = self.modem.delivery
        serial = self.text_source.data[0] + 1
        if serial >= _SERIALS:
            serial = 0
        self.sender_source.data[0] = self.text_source.data[0] = serial
        copy(self.sender_source.data, 1, delivery.sender, 0, NUMBER_BYTES)
        copy(self.text_source.data, 1, delivery.text, 0, TEXT_BYTES)
        copy(self._sender, 0, delivery.sender, 0, NUMBER_BYTES)
        copy(self._text, 0, delivery.text, 0, TEXT_BYTES)
        self._log.emit(SMS_RECEIVED, serial, self._sender, self._text)
        self._inbox_ticks = _INBOX_HOLD_S * TICKS_PER_S
        self.modem.received = False
