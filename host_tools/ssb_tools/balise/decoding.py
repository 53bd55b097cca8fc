"""Hands passages to the firmware's decoders, and puts what they find into words."""

import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ssb.airgap.balises import ask, cyclic, eurobalise, ssc
from ssb.airgap.balises.ssc_fields import INFO_BYTES
from ssb.harness.balise import HEAD_BYTES, KEPT_BYTES, NEW_BYTES
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.contents import describe
from ssb_tools.balise.eurobalise import faults, looks_shaped
from ssb_tools.balise.files import Passage, wrapped_runs
from ssb_tools.balise.sizes import lone_telegram, lone_user_data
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


def passage_record(decoder: Decoder, bits: str) -> dict[str, Any]:
    """What `ssb balise decode --json` says of a line. If the telegram changed, the last one leads."""
    lone = lone_telegram(decoder.kind, bits)
    telegrams, reason = decoder.decode(lone * 3 if lone else bits)
    if not telegrams:
        return {"ok": False, "reason": reason}
    *earlier, last = (_describe(decoder.kind, telegram) for telegram, _ in groupby(telegrams))
    return {"ok": True, **last, **({"earlier": earlier} if earlier else {})}


def line_record(decoder: Decoder, passage: Passage, user_data: bool = False) -> dict[str, Any]:
    """As `passage_record`, for a line that may be user data alone, or have it in a second column."""
    kind = decoder.kind
    user = lone_user_data(kind, passage.bits)
    record: dict[str, Any]
    if user_data:
        refusal = (
            f"{len(passage.bits)} bits are not the user data of one telegram, with zeros after its last bit"
        )
        record = _user_record(kind, user) if user else {"ok": False, "reason": refusal}
    else:
        record = passage_record(decoder, passage.bits)
    if user and not (record["ok"] or user_data):
        # Nothing can show that a short SSC capture, or shaped bits, are not a telegram that was cut.
        if kind == "ssc" or (kind == "eurobalise" and looks_shaped(user)):
            record["reason"] += (
                f". If these {len(user)} bits are not a capture but user data, add --user-data"
            )
        else:
            record = _user_record(kind, user)
    if record["ok"] and (mismatch := _mismatch(decoder, passage)):
        record = {"ok": False, "reason": mismatch}
    return record if passage.notation == "hex" else {**record, "notation": passage.notation}


def coding_faults(passage: Passage) -> dict[str, str]:
    """What `ssb balise check` says of a line: each condition that it breaks, and where."""
    telegram = lone_telegram("eurobalise", passage.bits)
    if not telegram and lone_user_data("eurobalise", passage.bits):
        return {
            "length": "this is as long as user data alone; `ssb balise encode --user-file` makes its telegram"
        }
    if not telegram:
        digits = f"{len(passage.bits) / 4:g} hex digits"
        return {"length": f"{digits}; a telegram has 256 or 86, with zeros after its last bit"}
    found = faults(telegram)
    if passage.user_bits:
        with open_decoder("eurobalise", "cpython") as decoder:
            if mismatch := _mismatch(decoder, passage):
                found["user data"] = mismatch
    return found


class Wrapping:
    """Tells whether a line was refused because it is only a part of a passage."""

    def __init__(self, decoder: Decoder, passages: list[Passage]) -> None:
        self._decoder = decoder
        self._bits = dict(wrapped_runs(decoder.kind, passages))
        self._passages = {passage.line: passage for passage in passages}
        self._runs = {line: lines for lines in self._bits for line in lines}
        self._reads: dict[range, bool] = {}

    def cause(self, line: int) -> str | None:
        lines = self._runs.get(line)
        if lines and lines not in self._reads:
            joined = line_record(self._decoder, Passage(line, self._bits[lines]))
            # If the first line reads by itself, it is a list in which this telegram is bad.
            first = line_record(self._decoder, self._passages[lines[0]])
            self._reads[lines] = joined["ok"] and not first["ok"]
        if not lines or not self._reads[lines]:
            return None
        return f"lines {lines[0]} to {lines[-1]} look like one telegram, wrapped; add --wrapped to join them"


def _mismatch(decoder: Decoder, passage: Passage) -> str | None:
    """How a row's telegram and the user data beside it differ, if both can be read."""
    if not passage.user_bits:
        return None
    stated = to_bytes(passage.user_bits)
    for telegram in decoder.decode(3 * (lone_telegram(decoder.kind, passage.bits) or ""))[0][:1]:
        if telegram.content != (stated[:INFO_BYTES] if decoder.kind == "ssc" else stated):
            return f"the telegram carries {telegram.content.hex().upper()}, not the user data beside it"
    return None


def _user_record(kind: str, user: str) -> dict[str, Any]:
    return {"ok": True, **describe(kind, to_bytes(user), len(user)), "user_data_alone": True}


def _describe(kind: str, telegram: Telegram) -> dict[str, Any]:
    record = describe(kind, telegram.content, CONTENT_BITS[kind][telegram.bits])
    if kind == "ssc":
        return {**record, "bits": telegram.bits, "scr": telegram.detail}
    return {**record, "inverted": bool(telegram.detail)} if kind == "eurobalise" else record
