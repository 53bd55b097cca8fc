"""The search of the SIM's message store, slot by slot. Each message is deleted, so that it never fills."""

from ssb.drivers.at import field_at, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.drivers.pdu import Delivery
    from ssb.drivers.sim import Sim


class Inbox:
    def __init__(self, sim: "Sim", delivery: "Delivery") -> None:
        self.delivery = delivery
        self.received = False  # `delivery` holds a text from a known number; clear this to get the next
        self.announced = False  # a message has come since the last count
        self.slot = 0
        self._sim = sim
        self._last_slot = 0
        self._slot_read = False
        self._slot_announced = False
        self.abandon()

    def abandon(self) -> None:
        self.to_find = 0  # messages that were counted, and not read yet
        self._sweeping = False  # the last search could not read all that was counted

    def announce(self, line: bytearray) -> None:
        """From `+CMTI: "SM",3`."""
        self.announced = True
        if number(line, 1) == self.slot:
            self._slot_announced = True

    def take_count(self, line: bytearray) -> None:
        """From `+CPMS: 2,20,...`, or `+CPMS: "SM",2,20,...`. A search begins, if there is any message."""
        first = 0 if 0x30 <= line[field_at(line, 0)] <= 0x39 else 1
        self.to_find = number(line, first)
        self._last_slot = number(line, first + 1)
        self._sweeping = self._sweeping and self.to_find > 0
        self._go_to(0)  # some modems count from 0, and the others refuse it

    def take_pdu(self, line: bytearray) -> None:
        """Any line of the reply to a read."""
        if not self.received and self.delivery.read(line):
            self._slot_read = True
            self.received = self.delivery.sound and self._sim.knows(self.delivery.sender)  # DR.0135

    def must_delete(self) -> bool:
        """After a read. An unreadable slot can look like an empty one, so a sweep deletes both."""
        return self._slot_read or (self._sweeping and not self._slot_announced)

    def next_slot(self) -> None:
        if self._slot_read:
            self.to_find -= 1
        if self.to_find and self.slot < self._last_slot:
            self._go_to(self.slot + 1)
        else:
            self._sweeping = self.to_find > 0
            self.to_find = 0

    def _go_to(self, slot: int) -> None:
        self.slot = slot
        self._slot_read = self._slot_announced = False
