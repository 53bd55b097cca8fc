"""A service that runs one kind's decoders over the bits of a passage, with no limit on their tries.

Config   `kind`, and `settings`
Request  at, end, history (16 bits each, low byte first), whether more follows (8), a spare byte; then
         the bits. `at` and `end` count bits from the request's start.
Reply    where the next request must start (16), the nearest refusal (8); then for each telegram its
         position (16), its length in bits (16), SCR or the inversion bit (8), and its INFO or user bits.
"""

from micropython import const

from ssb.airgap.balises import ask, eurobalise
from ssb.airgap.balises.cyclic import NO_LIMIT, SOUND, VALID, Tries
from ssb.airgap.balises.ssc import SscDecoder
from ssb.buffers import copy
from ssb.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ssb.airgap.balises.cyclic import CyclicDecoder

HEAD_BYTES = const(8)
KEPT_BYTES = const(256)  # before `at`: the longest window
NEW_BYTES = const(1024)
_REPLY_BYTES = const(12_000)  # windows end at least 78 bits apart, and the longest record has 109 bytes


class Service:
    def __init__(self, config: "dict[str, Any]") -> None:
        settings = Settings(config.get("settings"))
        self.request = bytearray(HEAD_BYTES + KEPT_BYTES + NEW_BYTES + 4)
        self.reply = bytearray(_REPLY_BYTES)
        self._size = 0
        self._tries = Tries()
        self._ssc = SscDecoder(settings) if config["kind"] == "ssc" else None
        self._cyclic: "list[CyclicDecoder]" = []
        if config["kind"] == "ask":
            self._cyclic.append(ask.AskDecoder(settings, self._tries))
        elif config["kind"] == "eurobalise":
            self._cyclic += [
                eurobalise.EurobaliseDecoder(form, self._tries)
                for form in (eurobalise.SHORT, eurobalise.LONG)
            ]

    def handle(self, size: int) -> int:
        request = self.request
        at = request[0] | request[1] << 8
        end = request[2] | request[3] << 8
        self.reply[2] = 0
        self._size = 3
        for decoder in self._cyclic:
            self._search(decoder, at - (request[4] | request[5] << 8), at + 1, end)
        self._put16(0, self._scan(self._ssc, at, end, request[6] != 0) if self._ssc else end)
        return self._size

    def _scan(self, decoder: SscDecoder, at: int, end: int, more_may_come: bool) -> int:
        while True:
            decoder.clear()
            at = decoder.scan(self.request, at, end, 0, more_may_come)
            for index in range(decoder.count):
                detection = decoder.detections[index]
                if detection.valid:
                    self._add(0, detection.bits, detection.scr, detection.info)
                else:
                    self._refuse(detection.refusal)
            if decoder.tries_left >= 0:
                return at

    def _search(self, decoder: "CyclicDecoder", first: int, at: int, end: int) -> None:
        self._tries.comparisons = self._tries.parity_checks = NO_LIMIT
        while at <= end:
            verdict = decoder.find(self.request, first, at, end)
            if not verdict:
                return
            if verdict == SOUND:
                decoder.hold()
                verdict = decoder.read()
            if verdict == VALID:
                self._add(decoder.found_at, decoder.length, decoder.inverted, decoder.user)
            else:
                self._refuse(verdict)
            at = decoder.resume_at

    def _add(self, position: int, length: int, detail: int, content: bytearray) -> None:
        at = self._size
        self._put16(at, position)
        self._put16(at + 2, length)
        self.reply[at + 4] = detail
        self._size = copy(self.reply, at + 5, content, 0, len(content))

    def _refuse(self, refusal: int) -> None:
        if refusal > self.reply[2]:
            self.reply[2] = refusal

    def _put16(self, at: int, value: int) -> None:
        self.reply[at] = value & 0xFF
        self.reply[at + 1] = value >> 8
