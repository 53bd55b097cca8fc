"""The user bits of an SCMT telegram: the Eurobalise header, packet framing, and the CD packet.

RFI's packet layout (annex A of the air-gap specification) is not public. The CD packet's is ours.
"""

from array import array

import micropython
from micropython import const

from ssb.airgap.balises.bits import unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

_HEADER_BITS = const(50)  # SUBSET-026 8.4.2
PACKET_HEAD_BITS = const(23)  # NID_PACKET 8, Q_DIR 2, L_PACKET 13
_NID_COVER = const(0)  # virtual balise cover, which has no length field
NID_OUTSIDE_ETCS = const(44)
_NID_END = const(255)
XUSER_BITS = const(9)
_COVER_BITS = const(14)
_VERSION_2 = const(32)

# The CD packet (Controllo Diametri): name, bits. An ASK telegram's user bits begin with it. In a
# Eurobalise it follows NID_XUSER in packet 44. CHECK is CRC-24/OPENPGP of the fields before it: it
# refuses what an ASK telegram's own code lets through, a wrong f or a wrong polarity.
CD_LAYOUT = (
    ("nid_pacchetto", 8),
    ("m_contatore", 8),
    ("q_dir", 2),
    ("nid_pi", 10),
    ("spare", 4),
    ("distance_m", 16),  # D_CONTROLLO_DIAMETRI
    ("check", 24),
)
CD_BITS = sum(field[1] for field in CD_LAYOUT)
CD_NID_PACCHETTO = const(0xCD)
CD_NID_XUSER = const(461)

# What `walk` returns in place of a position.
NO_CD = const(-1)
MALFORMED = const(-2)
MOST_PACKETS = const(36)  # in 830 bits

_CD_LAYOUT_BYTES = bytes(number for field in CD_LAYOUT for number in (field[1], 1))
_CD_FIELDS = len(CD_LAYOUT)
_M_CONTATORE, _Q_DIR, _NID_PI, _DISTANCE_M, _CHECK = (
    [field[0] for field in CD_LAYOUT].index(name)
    for name in ("m_contatore", "q_dir", "nid_pi", "distance_m", "check")
)
_CHECKED_BITS = CD_BITS - CD_LAYOUT[_CHECK][1]
_Q_DIR_SPARE = const(3)


@micropython.viper
def cd_check(user: object, at: int, count: int) -> int:
    """CRC-24/OPENPGP of `count` bits from `at`. The register holds 25 bits at most."""
    data = ptr8(user)
    register = 0xB704CE
    for place in range(at, at + count):
        register = register << 1 ^ ((data[place >> 3] >> (7 - (place & 7))) & 1) << 24
        if register >> 24:
            register ^= 0x1864CFB
    return register


@micropython.viper
def walk(user: object, size: int, starts: object) -> int:
    """Follows the packets of a Eurobalise's `size` user bits, and returns where the first CD packet starts.

    Returns NO_CD if there is none; MALFORMED if a length is impossible or packet 255 never comes.
    `starts` gets each packet's first bit, then 0. `head` holds 24 bits.
    """
    data = ptr8(user)
    start_of = ptr16(starts)
    count = 0
    cd_at = NO_CD
    at = _HEADER_BITS
    while at + 8 <= size:
        start_of[count] = at
        count += 1
        start_of[count] = 0
        index = at >> 3
        nid = ((data[index] << 8 | data[(at + 7) >> 3]) >> (8 - (at & 7))) & 0xFF
        if nid == _NID_END:
            # Q_UPDOWN and Q_MEDIA: only a balise that speaks to the train counts.
            return cd_at if data[0] >> 7 == 1 and data[1] >> 7 == 0 else NO_CD
        if nid == _NID_COVER and at == _HEADER_BITS and data[0] & 0x7F >= _VERSION_2:
            at += _COVER_BITS
            continue
        if at + PACKET_HEAD_BITS + 8 > size:
            break
        index = (at + 10) >> 3
        head = data[index] << 16 | data[index + 1] << 8 | data[index + 2]
        length = (head >> (11 - ((at + 10) & 7))) & 0x1FFF
        if length < PACKET_HEAD_BITS or at + length + 8 > size:
            break
        if nid == NID_OUTSIDE_ETCS and length >= PACKET_HEAD_BITS + XUSER_BITS + 8 and cd_at == NO_CD:
            index = (at + PACKET_HEAD_BITS) >> 3
            head = data[index] << 16 | data[index + 1] << 8 | data[index + 2]
            head = (head >> (7 - ((at + PACKET_HEAD_BITS) & 7))) & 0x1FFFF
            if head == CD_NID_XUSER << 8 | CD_NID_PACCHETTO:
                if length != PACKET_HEAD_BITS + XUSER_BITS + int(CD_BITS):
                    break
                cd_at = at + PACKET_HEAD_BITS + XUSER_BITS
        at += length
    return MALFORMED


class CdPacket:
    def __init__(self) -> None:
        self.m_contatore = 0
        self.nid_pi = 0
        self.distance_m = 0
        self.q_dir = 0  # 0 reverse, 1 nominal, 2 both
        self.age_us = 0
        self._values = array("i", bytes(4 * _CD_FIELDS))

    def load(self, user: "bytes | bytearray", at: int) -> bool:
        """Takes the packet at bit `at`. Returns False, and keeps its fields, if it is not sound."""
        values = self._values
        unpack(at, _CD_FIELDS, user, _CD_LAYOUT_BYTES, values)
        if values[_CHECK] != cd_check(user, at, _CHECKED_BITS) or values[_Q_DIR] == _Q_DIR_SPARE:
            return False
        self.m_contatore = values[_M_CONTATORE]
        self.nid_pi = values[_NID_PI]
        self.distance_m = values[_DISTANCE_M]
        self.q_dir = values[_Q_DIR]
        return True
