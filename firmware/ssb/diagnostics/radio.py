"""The radio's (TTT) end of remote diagnostics (§2.3.1): its ports, its parts, and what it receives."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports
from ssb.diagnostics.collector import Collector
from ssb.diagnostics.outbox import Outbox
from ssb.diagnostics.ports import TICKS_PER_S, TTT_LIFE, put
from ssb.diagnostics.watch import Watch
from ssb.drivers.modem import Modem
from ssb.drivers.pdu import NUMBER_BYTES, TEXT_BYTES
from ssb.events import MODEM, SMS_RECEIVED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart

    from ssb.drivers.gateway import Gateway
    from ssb.events import EventLog
    from ssb.settings import Settings

_INBOX_HOLD_S = const(2)  # a received SMS stays on MVB for at least this long
_SERIALS = const(255)  # DR.0135


class Radio:
    """Once a round, call `watch`, `collector` and `deliver`, and `modem.poll` in between."""

    def __init__(self, settings: "Settings", log: "EventLog", gateway: "Gateway", uart: "Uart") -> None:
        self._status = status = gateway.add_source(*ports.TTT_PORT)
        self._sender_port = gateway.add_source(*ports.SENDER_PORT)
        self._text_port = gateway.add_source(*ports.TEXT_PORT)
        ssb = gateway.add_sink(*ports.SSB_PORT)
        self.modem = Modem(uart)
        self._log = log
        self._outbox = outbox = Outbox(self.modem, log, status, settings.sms_retry_s)
        self.watch = Watch(settings, outbox, ssb, gateway.add_sink(*ports.RCEC_PORT))
        self.collector = Collector(settings.t_inv_s, outbox, self.watch.ssb, ssb.data, status)
        self._modem_ready = False
        self._modem_failed = False
        self._sender = bytearray(NUMBER_BYTES)
        self._text = bytearray(TEXT_BYTES)
        self._inbox_ticks = 0
        self._sender_port[0] = self._text_port[0] = _SERIALS  # none yet

    def deliver(self) -> None:
        """Moves messages out and in, and shows the radio's own state on MVB."""
        modem = self.modem
        modem.tick()
        status = self._status
        status[TTT_LIFE >> 4] = (status[TTT_LIFE >> 4] + 1) & 0xFF
        if modem.failed != self._modem_failed:
            self._modem_failed = modem.failed
            put(status, ports.TTT_FAILED, 1 if modem.failed else 0)
        if modem.ready != self._modem_ready:
            self._modem_ready = modem.ready
            self._log.emit(MODEM, modem.ready)
        if self._inbox_ticks:
            self._inbox_ticks -= 1
        if modem.received and not self._inbox_ticks:
            self._publish_received()
        elif self._outbox.count:
            self._outbox.tick()

    def _publish_received(self) -> None:
        """DR.0135"""
        delivery = self.modem.delivery
        serial = self._text_port[0] + 1
        if serial >= _SERIALS:
            serial = 0
        self._sender_port[0] = self._text_port[0] = serial
        copy(self._sender_port, 1, delivery.sender, 0, NUMBER_BYTES)
        copy(self._text_port, 1, delivery.text, 0, TEXT_BYTES)
        copy(self._sender, 0, delivery.sender, 0, NUMBER_BYTES)
        copy(self._text, 0, delivery.text, 0, TEXT_BYTES)
        self._log.emit(SMS_RECEIVED, serial, self._sender, self._text)
        self._inbox_ticks = _INBOX_HOLD_S * TICKS_PER_S
        self.modem.received = False
