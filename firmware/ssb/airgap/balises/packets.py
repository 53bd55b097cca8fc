"""The SCMT packets, a row each. The unit's reader and the host's encoder and decoder follow from these rows.

RFI's layouts (annex A of the air-gap specification) are not available to the project, so these are its own.
"""

from micropython import const

from ssb.airgap.balises.packet_format import Packet, PacketType

NID_XUSER = const(461)  # in a Eurobalise, each SCMT packet is the data of a packet 44 with this number

PACKETS: "list[PacketType]" = []


def _packet(name: str, nid_pacchetto: int, layout: "tuple[tuple[str, int], ...]") -> PacketType:
    """`layout` has the name and the bits of each field, from `nid_pacchetto` on.

    `spare` is sent as zeros and not read. `q_dir` is 0 reverse, 1 nominal or 2 both, and is 2 in a packet
    that has none. `check`, if it is there, comes last: the low bits of the CRC-24/OPENPGP of all before it.
    It refuses what an ASK telegram's own code lets through, a wrong f or a wrong polarity.
    """
    if any(name == other.name or nid_pacchetto == other.nid_pacchetto for other in PACKETS):
        raise ValueError("packet %s has the name or the number of another" % name)
    PACKETS.append(PacketType(len(PACKETS), name, nid_pacchetto, layout))
    return PACKETS[-1]


# Controllo Diametri. The control logic reads m_contatore, nid_pi and distance_m.
CD_LAYOUT = (
    ("nid_pacchetto", 8),
    ("m_contatore", 8),
    ("q_dir", 2),
    ("nid_pi", 10),
    ("spare", 4),
    ("distance_m", 16),  # D_CONTROLLO_DIAMETRI
    ("check", 24),
)
CD = _packet("cd", 0xCD, CD_LAYOUT)
CD.require("m_contatore", "nid_pi", "distance_m")


class CdPacket(Packet):
    def __init__(self) -> None:
        super().__init__(CD)
