"""What a telegram's user data says, by the firmware's own reading, and what the unit would make of it."""

from typing import Any

from ssb import terms
from ssb.airgap.balises import etcs, eurobalise
from ssb.airgap.balises.bits import read
from ssb.airgap.balises.packet_reader import PacketReader
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control.validation import in_range
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.etcs import HEADER, packet_name
from ssb_tools.balise.scmt import packet_fields
from ssb_tools.balise.ssc import FIELD_NAMES


def describe(kind: str, content: bytes, size: int) -> dict[str, Any]:
    """The keys of `ssb balise decode --json` that follow from `size` bits of user data, or from INFO."""
    if kind == "ssc":
        fields = _ssc_fields(content)
        return {"fields": {name: getattr(fields, name) for name in FIELD_NAMES}, "id": fields.id}
    record: dict[str, Any] = {"user_hex": content.hex().upper()}
    reader = PacketReader()
    is_sound = (reader.read_ask if kind == "ask" else reader.read_eurobalise)(content, size)
    if kind == "eurobalise":
        record |= _framing(content, size, reader)
    for packet in filter(None, reader.heard):
        record[packet.type.name] = {name: getattr(packet, name) for name in packet_fields(packet.type)}
    if reader.unsound:
        record["malformed"] = (
            f"the {reader.unsound.type.name.upper()} packet fails its own check, or its length"
        )
    elif not is_sound:
        record["malformed"] = "a packet's length is impossible, or packet 255 is missing"
    return record


def objections(kind: str, user: str) -> list[str]:
    """Why the unit would refuse a sound telegram with these user bits or this INFO, or raise an error."""
    content = to_bytes(user)
    if kind == "ssc":
        return _ssc_objections(_ssc_fields(content))
    found = []
    if malformed := describe(kind, content, len(user)).get("malformed"):
        found.append(f"the unit would refuse this telegram (Pacchetto non valido): {malformed}")
    if kind == "eurobalise" and not etcs.speaks_to_train(content):
        found.append("the unit would ignore this telegram's packets: it needs q_updown=1 and q_media=0")
    return found


def _ssc_fields(info: bytes) -> SscTelegram:
    fields = SscTelegram()
    fields.load(info)
    return fields


def _ssc_objections(fields: SscTelegram) -> list[str]:
    if not in_range(fields):
        cause = f"tip {fields.tip} has no meaning" if fields.tip >= len(terms.TIP_NAMES) else "nid_pi is 0"
        return [f"the unit would refuse this telegram and brake (Variabili_Out_Of_Range): {cause}"]
    if fields.tip == terms.TAG and not fields.id >> 15:
        return ["this is a TAG whose battery is flat, so the unit would raise Errore_batteria_SSC"]
    return []


def _framing(content: bytes, size: int, reader: PacketReader) -> dict[str, Any]:
    header, at = {}, 0
    for name, width in HEADER:
        header[name] = read(content, at, width)
        at += width
    packets = list(zip(reader.etcs_nids, reader.etcs_starts, strict=True))[: reader.etcs_count]
    return {
        "format": "long" if size == eurobalise.LONG[4] else "short",
        "fields": header,
        "packets": [{"nid_packet": nid, "at_bit": start} for nid, start in packets],
        "packet_names": [packet_name(nid) for nid, _ in packets],
    }
