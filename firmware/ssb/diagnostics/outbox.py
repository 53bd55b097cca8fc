"""Takes each SMS to each of the SIM's numbers, in order, trying until the network accepts it."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports
from ssb.diagnostics.life_sign import TICKS_PER_S
from ssb.diagnostics.ports import NO_ERROR, put
from ssb.diagnostics.texts import BLOCK_BYTES, HEADER_BYTES, MAX_BLOCKS
from ssb.drivers.modem import ACCEPTED, PENDING, UNKNOWN
from ssb.drivers.sim import MAX_NUMBERS, VEHICLE_BYTES
from ssb.events import SMS_SENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.drivers.modem import Modem
    from ssb.events import EventLog

OUTBOX_MESSAGES = const(16)


class Message:
    def __init__(self) -> None:
        self.text = bytearray(HEADER_BYTES + MAX_BLOCKS * BLOCK_BYTES)
        self.size = 0
        self.vehicle_at = 0
        self.counters = [NO_ERROR] * MAX_BLOCKS


class _Recipient:
    def __init__(self, index: int) -> None:
        self.index = index  # among the SIM's numbers
        self.delivered = 0  # how many of the outbox's messages it has
        self.awaits_retry = False
        self.outcome_unknown = False  # of the last send to it


class Outbox:
    """It is in RAM alone, so nothing outlives a power-off (DR.0156)."""

    def __init__(self, modem: "Modem", log: "EventLog", status: memoryview, retry_s: int) -> None:
        """`status` is the data of the radio's port."""
        self._count = 0
        self._modem = modem
        self._log = log
        self._status = status
        self._messages = [Message() for _ in range(OUTBOX_MESSAGES)]
        self._oldest = 0
        self._recipients = [_Recipient(index) for index in range(MAX_NUMBERS)]
        self._sending_to: "_Recipient | None" = None
        self._period_ticks = retry_s * TICKS_PER_S
        self._retry_ticks = 0
        self._show(0)

    def room(self) -> int:
        return OUTBOX_MESSAGES - self._count

    def add(self, size: int, vehicle_at: int) -> Message:
        """Returns the next message, for the caller to write. There must be `room`."""
        message = self._message(self._count)
        self._count += 1
        message.size = size
        message.vehicle_at = vehicle_at
        for block in range(MAX_BLOCKS):
            message.counters[block] = NO_ERROR
        return message

    def tick(self) -> None:
        if not self._count:
            return
        if self._retry_ticks:
            self._retry_ticks -= 1
        else:
            for recipient in self._recipients:
                recipient.awaits_retry = False  # DR.0130
        if not self._sending_to:
            self._go_on()
        elif self._modem.outcome != PENDING:
            self._finish(self._sending_to)

    def _message(self, place: int) -> Message:
        return self._messages[(self._oldest + place) % OUTBOX_MESSAGES]

    def _go_on(self) -> None:
        """The oldest message that a number lacks goes next. One that awaits the retry delays no other."""
        modem = self._modem
        chosen = None
        oldest_is_lacked = any_awaits = any_unknown = False
        for index in range(modem.sim.count):
            recipient = self._recipients[index]
            oldest_is_lacked = oldest_is_lacked or not recipient.delivered
            any_unknown = any_unknown or recipient.outcome_unknown
            if recipient.awaits_retry:
                any_awaits = True
            elif recipient.delivered < (chosen.delivered if chosen else self._count):
                chosen = recipient
        if modem.ready and not oldest_is_lacked:
            self._show(ports.SMS_SENT)
            self._drop_oldest()
            return
        self._show(ports.SMS_RETRYING if any_awaits or any_unknown else ports.SMS_PREPARED)
        if modem.ready and chosen:
            if not any_awaits:
                self._retry_ticks = self._period_ticks - 1  # the period runs from attempt to attempt
            self._sending_to = chosen
            message = self._message(chosen.delivered)
            copy(message.text, message.vehicle_at, modem.sim.vehicle, 0, VEHICLE_BYTES)
            modem.send(chosen.index, message.text, message.size)

    def _finish(self, recipient: _Recipient) -> None:
        self._sending_to = None
        outcome = self._modem.outcome
        if outcome == ACCEPTED:
            self._log.emit(SMS_SENT, recipient.index, self._message(recipient.delivered).size)
            recipient.delivered += 1
            recipient.outcome_unknown = False
        elif outcome == UNKNOWN and not recipient.outcome_unknown:
            recipient.outcome_unknown = True  # a duplicate is better than a loss: try again at once, but once
        else:
            recipient.awaits_retry = True

    def _drop_oldest(self) -> None:
        self._oldest = (self._oldest + 1) % OUTBOX_MESSAGES
        self._count -= 1
        for recipient in self._recipients:
            if recipient.delivered:
                recipient.delivered -= 1

    def _show(self, state: int) -> None:
        """The oldest message, on MVB (DR.0155)."""
        counters = self._message(0).counters
        put(self._status, ports.TTP016, counters[0])
        put(self._status, ports.TTP017, counters[1])
        put(self._status, ports.TTP018, counters[2])
        put(self._status, ports.TTP019, state)
