"""The radio's (TTT) end of remote diagnostics (§2.3.1): its ports, its parts, and what it receives."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports
from ssb.diagnostics.collector import Collector
from ssb.diagnostics.life_sign import TICKS_PER_S, show_life
from ssb.diagnostics.outbox import Outbox
from ssb.diagnostics.ports import put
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
_NO_SERIAL = const(255)  # DR.0135 counts from 0 to 254


class Radio:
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
        self._modem_was_ready = False
        self._sender = bytearray(NUMBER_BYTES)  # for the event, since the modem's are soon used again
        self._text = bytearray(TEXT_BYTES)
        self._serial = -1
        self._inbox_ticks = 0
        put(self._sender_port, ports.SENDER_SERIAL, _NO_SERIAL)
        put(self._text_port, ports.TEXT_SERIAL, _NO_SERIAL)

    def deliver(self) -> None:
        """Once a tick. Moves messages out and in, and shows the radio's own state on MVB."""
        modem = self.modem
        modem.tick()
        show_life(self._status, ports.TTT_LIFE)
        put(self._status, ports.TTT_FAILED, 1 if modem.failed else 0)
        if modem.ready != self._modem_was_ready:
            self._modem_was_ready = modem.ready
            self._log.emit(MODEM, modem.ready)
        if self._inbox_ticks:
            self._inbox_ticks -= 1
        if modem.inbox.received and not self._inbox_ticks:
            self._publish_received()
        self._outbox.tick()

    def _publish_received(self) -> None:
        """DR.0135"""
        inbox = self.modem.inbox
        self._serial = serial = (self._serial + 1) % _NO_SERIAL
        copy(self._sender, 0, inbox.delivery.sender, 0, NUMBER_BYTES)
        copy(self._text, 0, inbox.delivery.text, 0, TEXT_BYTES)
        inbox.received = False
        put(self._sender_port, ports.SENDER_SERIAL, serial)
        put(self._text_port, ports.TEXT_SERIAL, serial)
        ports.put_text(self._sender_port, ports.SENDER, self._sender)
        ports.put_text(self._text_port, ports.TEXT, self._text)
        self._log.emit(SMS_RECEIVED, serial, self._sender, self._text)
        self._inbox_ticks = _INBOX_HOLD_S * TICKS_PER_S
