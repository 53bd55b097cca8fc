"""The user bits of SCMT telegrams: the Eurobalise header, and the packets of the firmware's rows."""

from collections.abc import Mapping

from ssb.airgap.balises import etcs, packets
from ssb.airgap.balises.ask import USER_BITS as ASK_USER_BITS
from ssb.airgap.balises.eurobalise import LONG, SHORT
from ssb.airgap.balises.packet_format import BOTH_DIRECTIONS, PacketType
from ssb.settings import Settings
from ssb_tools import names
from ssb_tools.balise import ask, eurobalise
from ssb_tools.balise.bits import pack, to_bytes
from ssb_tools.balise.etcs import HEADER

HEADER_FIELDS = tuple(name for name, _ in HEADER)
_HEADER_DEFAULTS = {"q_updown": 1, "m_version": 16, "m_mcount": 255}  # a lone balise of version 1.0
_PACKET_44 = (("nid_packet", 8), ("q_dir", 2), ("l_packet", 13), ("nid_xuser", etcs.XUSER_BITS))


def packet_type(name: str) -> PacketType:
    """The row of this name. Raises ValueError if there is none."""
    by_name = {row.name: row for row in packets.PACKETS}
    return by_name[names.choose(name, by_name, "an SCMT packet")]


def packet_fields(row: PacketType) -> tuple[str, ...]:
    """The fields that a user gives and sees. Every packet has a direction, if only "both"."""
    return (*(name for name in row.fields if name != "q_dir"), "q_dir")


def encode_cd(
    kind: str,
    m_contatore: int,
    nid_pi: int,
    distance_m: int,
    q_dir: int = BOTH_DIRECTIONS,
    *,
    long: bool = True,
    settings: Settings | None = None,
) -> str:
    """The bits of an `ask` or `eurobalise` telegram that carries one CD packet."""
    fields = {"m_contatore": m_contatore, "nid_pi": nid_pi, "distance_m": distance_m, "q_dir": q_dir}
    return shape(kind, user_bits(kind, fields, long=long), settings)


def shape(kind: str, user: str, settings: Settings | None = None) -> str:
    """The bits of the `ask` or `eurobalise` telegram that carries these user bits."""
    return ask.encode(user, settings=settings) if kind == "ask" else eurobalise.encode(user)


def user_bits(kind: str, fields: Mapping[str, int], *, long: bool = True, packet: str | None = None) -> str:
    """The user bits for a Eurobalise's header fields and one packet, which is CD unless it is named.

    A Eurobalise for which neither a packet nor any of CD's fields is given has its header alone.
    Raises ValueError, naming a field that is unknown or does not fit.
    """
    if kind not in ("ask", "eurobalise"):
        raise ValueError(f"an SCMT balise is ask or eurobalise, not {kind}")
    row = packet_type(packet) if packet else packets.CD
    if unknown := sorted(fields.keys() - packet_fields(row) - set(() if kind == "ask" else HEADER_FIELDS)):
        raise ValueError(f"{unknown[0]} is not a field of this telegram")
    values = {"q_dir": BOTH_DIRECTIONS, **fields}
    if kind == "ask":
        bits, size = _packet_bits(row, values), ASK_USER_BITS
    else:
        bits, size = pack(HEADER, _HEADER_DEFAULTS | values), (LONG if long else SHORT)[4]
        if packet or fields.keys() & packet_fields(row):
            length = etcs.PACKET_HEAD_BITS + etcs.XUSER_BITS + row.bits
            head = {"nid_packet": etcs.NID_OUTSIDE_ETCS, "l_packet": length, "nid_xuser": packets.NID_XUSER}
            body = _packet_bits(row, values)
            bits += pack(_PACKET_44, values | head) + body
        bits += "1" * 8  # packet 255
    if len(bits) > size:
        raise ValueError(
            f"with packet {row.name} the telegram needs {len(bits)} user bits, and it has {size}"
        )
    return bits.ljust(size, "1")


def _packet_bits(row: PacketType, values: Mapping[str, int]) -> str:
    if values["q_dir"] not in (0, 1, 2):
        raise ValueError(f"q_dir must be 0 (reverse), 1 (nominal) or 2 (both), not {values['q_dir']}")
    if "q_dir" not in row.fields and values["q_dir"] != BOTH_DIRECTIONS:
        raise ValueError(f"packet {row.name} has no q_dir, so it is for both directions")
    values = {**values, "nid_pacchetto": row.nid_pacchetto}
    unchecked = to_bytes(pack(row.layout, values))
    return pack(row.layout, {**values, "check": row.check(unchecked, 0)})
