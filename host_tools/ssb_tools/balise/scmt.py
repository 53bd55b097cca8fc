"""The user bits of SCMT telegrams: the Eurobalise header, and the CD packet for both kinds."""

from collections.abc import Mapping

from ssb.airgap.balises import packets
from ssb.airgap.balises.ask import USER_BITS as ASK_USER_BITS
from ssb.airgap.balises.eurobalise import LONG, SHORT
from ssb.settings import Settings
from ssb_tools.balise import ask, eurobalise
from ssb_tools.balise.bits import pack, to_bytes

# A Eurobalise's header: name, bits (SUBSET-026 8.4.2)
HEADER = (
    ("q_updown", 1),
    ("m_version", 7),
    ("q_media", 1),
    ("n_pig", 3),
    ("n_total", 3),
    ("m_dup", 2),
    ("m_mcount", 8),
    ("nid_c", 10),
    ("nid_bg", 14),
    ("q_link", 1),
)
CD_FIELDS = ("m_contatore", "nid_pi", "distance_m", "q_dir")
HEADER_FIELDS = tuple(name for name, _ in HEADER)
_HEADER_DEFAULTS = {"q_updown": 1, "m_version": 16, "m_mcount": 255}  # a lone balise of version 1.0
_BOTH_DIRECTIONS = 2
_PACKET_44 = (("nid_packet", 8), ("q_dir", 2), ("l_packet", 13), ("nid_xuser", packets.XUSER_BITS))


def encode_cd(
    kind: str,
    m_contatore: int,
    nid_pi: int,
    distance_m: int,
    q_dir: int = _BOTH_DIRECTIONS,
    *,
    long: bool = True,
    settings: Settings | None = None,
) -> str:
    """The bits of an `ask` or `eurobalise` telegram that carries one CD packet."""
    fields = dict(zip(CD_FIELDS, (m_contatore, nid_pi, distance_m, q_dir), strict=True))
    user = user_bits(kind, fields, long=long)
    return ask.encode(user, settings=settings) if kind == "ask" else eurobalise.encode(user)


def user_bits(kind: str, fields: Mapping[str, int], *, long: bool = True) -> str:
    """The user bits for a Eurobalise's header fields and, if any of its fields is given, a CD packet.

    Raises ValueError, naming a field that is unknown or does not fit.
    """
    if kind not in ("ask", "eurobalise"):
        raise ValueError(f"an SCMT balise is ask or eurobalise, not {kind}")
    if unknown := sorted(fields.keys() - CD_FIELDS - set(() if kind == "ask" else HEADER_FIELDS)):
        raise ValueError(f"{unknown[0]} is not a field of this telegram")
    values = {"q_dir": _BOTH_DIRECTIONS, **_HEADER_DEFAULTS, **fields}
    if kind == "ask":
        return _cd_packet(values).ljust(ASK_USER_BITS, "1")
    bits = pack(HEADER, values)
    if fields.keys() & CD_FIELDS:
        packet = _cd_packet(values)
        values["nid_packet"], values["nid_xuser"] = packets.NID_OUTSIDE_ETCS, packets.CD_NID_XUSER
        values["l_packet"] = packets.PACKET_HEAD_BITS + packets.XUSER_BITS + len(packet)
        bits += pack(_PACKET_44, values) + packet
    return bits.ljust((LONG if long else SHORT)[4], "1")  # the first eight ones are packet 255


def _cd_packet(values: Mapping[str, int]) -> str:
    if values["q_dir"] not in (0, 1, 2):
        raise ValueError(f"q_dir must be 0 (reverse), 1 (nominal) or 2 (both), not {values['q_dir']}")
    bits = pack(packets.CD_LAYOUT[:-1], {**values, "nid_pacchetto": packets.CD_NID_PACCHETTO})
    return bits + pack(packets.CD_LAYOUT[-1:], {"check": packets.cd_check(to_bytes(bits), 0, len(bits))})
