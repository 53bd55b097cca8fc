"""The demodulator's end of the UART link (`docs/demodulator-link.md`)."""

import struct
from binascii import crc_hqx
from collections.abc import Iterable

from ssb import PERIOD_MS
from ssb.airgap import balises
from ssb.airgap.balises import ask, eurobalise, ssc
from ssb.drivers import demodulator as link
from ssb_tools.balise.bits import to_bytes

BIT_RATES = {"ssc": ssc.BIT_RATE, "ask": ask.BIT_RATE, "eurobalise": eurobalise.BIT_RATE}

_KINDS = {"ssc": balises.SSC, "ask": balises.ASK, "eurobalise": balises.EUROBALISE}
_FRAME_BITS = 8 * link.MOST_PAYLOAD
_HALF_CYCLE_US = PERIOD_MS * 500
_HEAD = struct.Struct("<BBBBHI")


class Demodulator:
    def __init__(self) -> None:
        self._count = 0
        self._ends_us: dict[str, float] = {}
        self._unfinished: dict[str, str] = {}  # the bits of each kind's last byte, if it was not whole

    def cycle(self, now_us: int, bursts: Iterable[tuple[str, float, str]] = ()) -> bytes:
        """The UART bytes of the 20 ms that end at `now_us`, with a life sign every 10 ms.

        A burst is `(kind, start_us, bits)`. One that starts within a bit of where the last of its
        kind ended continues that stream.
        """
        if not bursts:
            return self._frame(now_us - _HALF_CYCLE_US) + self._frame(now_us)
        frames = [(now_us - _HALF_CYCLE_US, link.LIFE_SIGN, "")]
        for kind, start_us, bits, continues in self._join(bursts):
            again = self._unfinished[kind] if continues else ""
            bits = again + bits
            self._unfinished[kind] = bits[len(bits) & ~7 :]
            for at in range(0, len(bits), _FRAME_BITS):
                part = bits[at : at + _FRAME_BITS]
                end_us = round(start_us + (at + len(part) - len(again)) * 1e6 / BIT_RATES[kind])
                flags = _KINDS[kind] | (link.CONTINUES if at or continues else 0)
                frames.append((min(end_us, now_us), flags | -len(part) % 8 << link.UNUSED_SHIFT, part))
        frames.sort(key=lambda frame: frame[0])
        return b"".join(self._frame(*frame) for frame in frames) + self._frame(now_us)

    def _join(self, bursts: Iterable[tuple[str, float, str]]) -> list[tuple[str, float, str, bool]]:
        """The bursts, each with whether it continues a stream. Those that touch become one."""
        joined: list[tuple[str, float, str, bool]] = []
        for kind, start_us, bits in sorted(bursts, key=lambda burst: burst[:2]):
            if not bits:
                continue
            bit_us = 1e6 / BIT_RATES[kind]
            continues = kind in self._ends_us and abs(start_us - self._ends_us[kind]) <= bit_us
            self._ends_us[kind] = start_us + len(bits) * bit_us
            if continues and joined and joined[-1][0] == kind:
                _, start_us, earlier, continues = joined.pop()
                bits = earlier + bits
            joined.append((kind, start_us, bits, continues))
        return joined

    def _frame(self, time_us: int, flags: int = link.LIFE_SIGN, bits: str = "") -> bytes:
        payload = b""
        if bits:
            payload = to_bytes(bits)
            self._count = (self._count + 1) & 0xFFFF
        size = len(payload)
        frame = _HEAD.pack(link.SYNC, size, size ^ 0xFF, flags, self._count, time_us & 0xFFFFFFFF) + payload
        return frame + crc_hqx(frame, 0xFFFF).to_bytes(2, "big")
