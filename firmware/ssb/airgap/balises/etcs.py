"""The framing of a Eurobalise's user bits: the header, and ETCS packets (SUBSET-026 7.3.3 and 8.4.2)."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

HEADER_BITS = const(50)
PACKET_HEAD_BITS = const(23)  # NID_PACKET 8, Q_DIR 2, L_PACKET 13
XUSER_BITS = const(9)  # NID_XUSER, which follows the head of packet 44
NID_OUTSIDE_ETCS = const(44)
MOST_PACKETS = const(36)  # in 830 bits

_NID_COVER = const(0)  # virtual balise cover, which has no length field
_COVER_BITS = const(14)
_VERSION_2 = const(32)
_NID_END = const(255)


def speaks_to_train(user: "bytes | bytearray") -> bool:
    """Q_UPDOWN is "track to train", and Q_MEDIA is "balise"."""
    return user[0] >= 0x80 and user[1] < 0x80


@micropython.viper
def walk(user: object, size: int, starts: object, nids: object) -> int:
    """Follows the packets of `size` user bits, and notes the first bit and the NID_PACKET of each.

    Returns how many there are, with packet 255. If a length is impossible or packet 255 never comes, it
    returns minus the number that it had noted. `head` holds 24 bits.
    """
    data = ptr8(user)
    start_of = ptr16(starts)
    nid_of = ptr8(nids)
    count = 0
    at = HEADER_BITS
    while at + 8 <= size:
        nid = ((data[at >> 3] << 8 | data[(at + 7) >> 3]) >> (8 - (at & 7))) & 0xFF
        start_of[count] = at
        nid_of[count] = nid
        count += 1
        if nid == _NID_END:
            return count
        if nid == _NID_COVER and at == HEADER_BITS and data[0] & 0x7F >= _VERSION_2:
            at += _COVER_BITS
            continue
        if at + PACKET_HEAD_BITS + 8 > size:
            break
        index = (at + 10) >> 3
        head = data[index] << 16 | data[index + 1] << 8 | data[index + 2]
        length = (head >> (11 - ((at + 10) & 7))) & 0x1FFF
        if length < PACKET_HEAD_BITS:
            break
        at += length
    return 0 - count
