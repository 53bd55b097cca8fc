"""Finds the SCMT packets in the user bits of an ASK telegram or a Eurobalise."""

from array import array

from ssb.airgap.balises import etcs
from ssb.airgap.balises.bits import read
from ssb.airgap.balises.packet_format import Packet
from ssb.airgap.balises.packets import CD, NID_XUSER, PACKETS, CdPacket


class PacketReader:
    """A packet of unknown type is skipped. Of several of one type, the first counts."""

    def __init__(self) -> None:
        self.heard: "list[Packet | None]" = [None] * len(PACKETS)  # by the index of their type
        self.unsound: Packet | None = None  # one that failed its check, or had the wrong length
        # Of a Eurobalise's ETCS packets:
        self.etcs_count = 0
        self.etcs_starts = array("H", bytes(2 * etcs.MOST_PACKETS))
        self.etcs_nids = bytearray(etcs.MOST_PACKETS)
        self.cd = CdPacket()
        self._packets = [self.cd if packet_type is CD else Packet(packet_type) for packet_type in PACKETS]

    def forget(self) -> None:
        self.unsound = None
        for index in range(len(self.heard)):
            self.heard[index] = None

    def read_ask(self, user: "bytes | bytearray", size: int, age_us: int = 0) -> bool:
        """The packets lie end to end from the first bit. Returns whether all are sound."""
        at = 0
        while packet := self._identify(user, at, size):
            if not self._take(packet, user, at, at + packet.type.bits <= size, age_us):
                return False
            at += packet.type.bits
        return True

    def read_eurobalise(self, user: "bytes | bytearray", size: int, age_us: int = 0) -> bool:
        """Each packet fills a packet 44. Returns whether the framing and all the packets are sound."""
        starts = self.etcs_starts
        nids = self.etcs_nids
        count = etcs.walk(user, size, starts, nids)
        self.etcs_count = abs(count)
        if count <= 0 or not etcs.speaks_to_train(user):
            return count > 0
        for index in range(count - 1):
            if nids[index] == etcs.NID_OUTSIDE_ETCS:
                xuser_at = starts[index] + etcs.PACKET_HEAD_BITS
                at = xuser_at + etcs.XUSER_BITS
                end = starts[index + 1]
                is_scmt = at < end and read(user, xuser_at, etcs.XUSER_BITS) == NID_XUSER
                if is_scmt and (packet := self._identify(user, at, end)):
                    self._take(packet, user, at, at + packet.type.bits == end, age_us)
        return not self.unsound

    def _identify(self, user: "bytes | bytearray", at: int, end: int) -> Packet | None:
        for packet in self._packets:
            nid_bits = packet.type.nid_bits
            if at + nid_bits <= end and read(user, at, nid_bits) == packet.type.nid_pacchetto:
                return packet
        return None

    def _take(self, packet: Packet, user: "bytes | bytearray", at: int, fits: bool, age_us: int) -> bool:
        if self.heard[packet.type.index] or packet is self.unsound:
            return True
        if not (fits and packet.load(user, at)):
            self.unsound = packet
            return False
        packet.age_us = age_us
        self.heard[packet.type.index] = packet
        return True
