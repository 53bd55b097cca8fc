"""Takes each SMS to each of the SIM's numbers, in order, trying until the network accepts it."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports
from ssb.diagnostics.ports import NO_ERROR, TICKS_PER_S, put
from ssb.diagnostics.texts import BLOCK_BYTES, HEADER_BYTES, MAX_BLOCKS
from ssb.drivers.modem import ACCEPTED, PENDING, UNKNOWN
from ssb.drivers.sim import VEHICLE_BYTES
from ssb.events import SMS_SENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.drivers.modem import Modem
    from ssb.events import EventLog

OUTBOX_MESSAGES = const(16)  # a power of two

# The values of ttp019, after 0 for no SMS yet (DR.0155)
_PREPARED = const(1)
_RETRYING = const(2)
_SENT = const(3)


class Message:
    def __init__(self) -> None:
        self.text = bytearray(HEADER_BYTES + MAX_BLOCKS * BLOCK_BYTES)
        self.size = 0
        self.vehicle_at = 0
        self.counters = [NO_ERROR] * MAX_BLOCKS
        self.delivered = 0  # a bit for each number


class Outbox:
    """It is in RAM alone, so nothing outlives a power-off (DR.0156)."""

    def __init__(self, modem: "Modem", log: "EventLog", status: memoryview, retry_s: int) -> None:
        """`status` is the data of the radio's port."""
        self.count = 0
        self._modem = modem
        self._log = log
        self._status = status
        self._messages = [Message() for _ in range(OUTBOX_MESSAGES)]
        self._oldest = 0
        self._sending: "Message | None" = None
        self._number = 0
        self._held = 0  # a bit for each number that waits for the next retry
        self._doubted = 0  # and for each whose last outcome is unknown
        self._period_ticks = retry_s * TICKS_PER_S
        self._retry_ticks = 0
        self._show(self._messages[0], 0)

    def add(self, size: int, vehicle_at: int) -> Message:
        """Returns the next message, for the caller to write. `count` must be below OUTBOX_MESSAGES."""
        message = self._messages[(self._oldest + self.count) & (OUTBOX_MESSAGES - 1)]
        self.count += 1
        message.size = size
        message.vehicle_at = vehicle_at
        message.delivered = 0
        counters = message.counters
        counters[0] = counters[1] = counters[2] = NO_ERROR
        return message

    def tick(self) -> None:
        """`count` must not be 0."""
        if self._retry_ticks:
            self._retry_ticks -= 1
        else:
            self._held = 0  # DR.0130
        modem = self._modem
        if self._sending:
            if modem.outcome != PENDING:
                self._finish(self._sending)
            return
        oldest = self._messages[self._oldest]
        everyone = (1 << modem.sim.count) - 1
        if modem.ready and oldest.delivered & everyone == everyone:
            self._show(oldest, _SENT)
            self._oldest = (self._oldest + 1) & (OUTBOX_MESSAGES - 1)
            self.count -= 1
            return
        self._show(oldest, _RETRYING if self._held | self._doubted else _PREPARED)
        if modem.ready and everyone & ~self._held:
            self._send_next(everyone & ~self._held)

    def _send_next(self, numbers: int) -> None:
        """Starts the oldest message that one of `numbers` lacks. A number that is held delays no other."""
        messages = self._messages
        oldest = self._oldest
        for age in range(self.count):
            message = messages[(oldest + age) & (OUTBOX_MESSAGES - 1)]
            lacking = numbers & ~message.delivered
            if lacking:
                break
        else:
            return
        number = 0
        while not lacking >> number & 1:
            number += 1
        if not self._held:
            self._retry_ticks = self._period_ticks - 1  # the period runs from attempt to attempt
        self._sending = message
        self._number = number
        copy(message.text, message.vehicle_at, self._modem.sim.vehicle, 0, VEHICLE_BYTES)
        self._modem.send(number, message.text, message.size)

    def _finish(self, message: Message) -> None:
        self._sending = None
        outcome = self._modem.outcome
        bit = 1 << self._number
        if outcome == ACCEPTED:
            message.delivered |= bit
            self._doubted &= ~bit
            self._log.emit(SMS_SENT, self._number, message.size)
        elif outcome == UNKNOWN and not self._doubted & bit:
            self._doubted |= bit  # a duplicate is better than a loss, so try again at once; but only once
        else:
            self._held |= bit

    def _show(self, message: Message, state: int) -> None:
        """DR.0155"""
        status = self._status
        put(status, ports.TTP016, message.counters[0])
        put(status, ports.TTP017, message.counters[1])
        put(status, ports.TTP018, message.counters[2])
        put(status, ports.TTP019, state)
