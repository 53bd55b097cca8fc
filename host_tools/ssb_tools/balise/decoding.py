"""Hands passages to the firmware's decoders, and puts what they find into words."""

import struct
from array import array
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ssb.airgap.balises import ask, cyclic, eurobalise, packets, ssc
from ssb.airgap.balises.bits import read
from ssb.airgap.balises.ssc_fields import INFO_BYTES, SscTelegram
from ssb.harness.balise import HEAD_BYTES, KEPT_BYTES, NEW_BYTES
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.scmt import CD_FIELDS, HEADER
from ssb_tools.balise.ssc import FIELD_NAMES
from ssb_tools.runtime import open_service
from ssb_tools.runtime.session import Session

#: For each kind, the lengths of its telegrams, and how many bits of content the decoder gives for each.
CONTENT_BITS = {
    "ssc": {ssc.SHORT_BITS: 8 * INFO_BYTES, ssc.LONG_BITS: 8 * INFO_BYTES},
    "ask": {ask.LENGTH: ask.USER_BITS},
    "eurobalise": {form[0]: form[4] for form in (eurobalise.SHORT, eurobalise.LONG)},
}

_SSC_REFUSALS = {
    0: "no training sequence (0xE25D)",
    ssc.BAD_START: "a training sequence, but START is neither 011110 nor 100001",
    ssc.CUT_SHORT: "a training sequence, but the bits end before its telegram does",
    ssc.BAD_CRC: "a training sequence, but the CRC is wrong; on a clean capture, try `ssb balise find-crc`",
}
_CYCLIC_REFUSALS = {
    0: "the bits never repeat at a telegram's length: noise, bit errors, or too short a passage",
    cyclic.BAD_PARITY: "the bits repeat, but the parity check fails",
    cyclic.NO_SYNC: "the parity is right, but no start of a telegram fits it",
    cyclic.BAD_WORD: "the parity is right, but a word is not in the alphabet that shaping produces",
    cyclic.UNKNOWN_FORMAT: "unknown telegram format: control bits b108 and b107 are not 0 and 1",
}
_FEWEST_BITS = {"ask": ask.LENGTH + ask.EXTRA_BITS, "eurobalise": eurobalise.SHORT[0] + eurobalise.SHORT[1]}
_LONGEST_HISTORY = 1 << 14
_REQUEST = struct.Struct("<HHH?x")
_RECORD = struct.Struct("<HHB")


@dataclass(frozen=True, slots=True)
class Telegram:
    bits: int  # its length
    detail: int  # SCR, or the inversion bit
    content: bytes  # the first 96 bits of INFO, or the user bits, left-aligned


class Decoder:
    def __init__(self, kind: str, session: Session) -> None:
        self.kind = kind
        self._session = session

    def decode(self, bits: str) -> tuple[list[Telegram], str]:
        """The telegrams of one passage in order, and if there are none, why."""
        data = to_bytes(bits)
        telegrams: list[Telegram] = []
        refusal = at = 0
        while True:
            first_byte = max(0, at // 8 - KEPT_BYTES)
            end = min(len(bits), 8 * (at // 8 + NEW_BYTES))
            shift = 8 * (HEAD_BYTES - first_byte)
            head = _REQUEST.pack(at + shift, end + shift, min(at, _LONGEST_HISTORY), end < len(bits))
            reply = self._session.exchange(head + data[first_byte : (end + 7) // 8])
            refusal = max(refusal, reply[2])
            telegrams += self._telegrams(reply)
            if end == len(bits):
                return telegrams, "" if telegrams else self._reason(refusal, len(bits))
            at = int.from_bytes(reply[:2], "little") - shift

    def _telegrams(self, reply: bytes) -> list[Telegram]:
        found = []
        at = 3
        while at < len(reply):
            position, length, detail = _RECORD.unpack_from(reply, at)
            start = at + _RECORD.size
            at = start + (CONTENT_BITS[self.kind][length] + 7) // 8
            found.append((position, Telegram(length, detail, reply[start:at])))
        return [telegram for _, telegram in sorted(found, key=lambda pair: pair[0])]

    def _reason(self, refusal: int, size: int) -> str:
        if self.kind == "ssc":
            return _SSC_REFUSALS[refusal]
        if size < _FEWEST_BITS[self.kind]:
            return f"too short: {size} bits, where the receiver needs {_FEWEST_BITS[self.kind]} in a row"
        return _CYCLIC_REFUSALS[refusal]


@contextmanager
def open_decoder(
    kind: str, runtime: str, settings: Mapping[str, Any] | None = None, device: str | None = None
) -> Iterator[Decoder]:
    config = {"kind": kind, "settings": dict(settings or {})}
    with open_service(runtime, "ssb.harness.balise", config, device) as session:
        yield Decoder(kind, session)


def lone_telegram(kind: str, bits: str) -> str | None:
    """The telegram, if these bits are exactly one, with zeros up to a hex digit or a byte."""
    for length in CONTENT_BITS[kind]:
        if len(bits) in (length + -length % 4, length + -length % 8) and "1" not in bits[length:]:
            return bits[:length]
    return None


def passage_record(decoder: Decoder, bits: str) -> dict[str, Any]:
    """What `ssb balise decode --json` says of a line. If the telegram changed, the last one leads."""
    lone = lone_telegram(decoder.kind, bits)
    telegrams, reason = decoder.decode(lone * 3 if lone else bits)
    if not telegrams:
        return {"ok": False, "reason": reason}
    *earlier, last = (_describe(decoder.kind, telegram) for telegram, _ in groupby(telegrams))
    return {"ok": True, **last, **({"earlier": earlier} if earlier else {})}


def _describe(kind: str, telegram: Telegram) -> dict[str, Any]:
    content = telegram.content
    if kind == "ssc":
        fields = SscTelegram()
        fields.load(content)
        values = {name: getattr(fields, name) for name in FIELD_NAMES}
        return {"fields": values, "id": fields.id, "bits": telegram.bits, "scr": telegram.detail}
    record: dict[str, Any] = {"user_hex": content.hex().upper()}
    if kind == "ask":
        return record | _cd(content, 0 if content[0] == packets.CD_NID_PACCHETTO else packets.NO_CD)
    record["format"] = "long" if telegram.bits == eurobalise.LONG[0] else "short"
    record["inverted"] = bool(telegram.detail)
    record["fields"] = {}
    at = 0
    for name, width in HEADER:
        record["fields"][name] = read(content, at, width)
        at += width
    starts = array("H", bytes(2 * (packets.MOST_PACKETS + 1)))
    cd_at = packets.walk(content, CONTENT_BITS[kind][telegram.bits], starts)
    record["packets"] = [{"nid_packet": read(content, at, 8), "at_bit": at} for at in starts if at]
    return record | _cd(content, cd_at)


def _cd(content: bytes, at: int) -> dict[str, Any]:
    packet = packets.CdPacket()
    if at == packets.NO_CD:
        return {}
    if at == packets.MALFORMED:
        return {"malformed": "a packet's length is impossible, or packet 255 is missing"}
    if not packet.load(content, at):
        return {"malformed": "the CD packet fails its own check"}
    return {"cd": {name: getattr(packet, name) for name in CD_FIELDS}}
