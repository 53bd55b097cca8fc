"""An MVB and its gateway, byte for byte as `docs/mvb-gateway.md` describes them."""

import functools
import random
import struct

_CONFIGURE, _EXCHANGE = 0xC1, 0xC2
_DONE, _UNCONFIGURED, _REFUSED = 0xA1, 0xA2, 0xA3
_SOURCE, _SINK = 1, 2
_BODY = struct.Struct(">BBHH2x32s")
_FRAME_BYTES = 45
_NEVER_MS = 0xFFFF

FAULTS = {
    "gateway_dead": "The MVB gateway neither answers nor drives the bus; it comes back unconfigured",
    "gateway_babbling": "The MVB gateway answers with random bytes, and takes no request",
    "gateway_noisy": "One transfer in five has a bit flipped, in each direction",
    "gateway_restart": "The MVB gateway forgets its ports as the fault begins",
}


@functools.lru_cache(maxsize=4096)
def check_byte(group: bytes) -> int:
    """MVB's check sequence (IEC 61375-3-1), by long division."""
    data = int.from_bytes(group)
    remainder = data << 7
    while remainder >> 7:
        remainder ^= 0b11100101 << (remainder.bit_length() - 8)
    return (remainder << 1 | (data.bit_count() + remainder.bit_count()) & 1) ^ 0xFF


def seal(body: bytes) -> bytes:
    """The frame for a header and a port."""
    return body + bytes([check_byte(body[at : at + 8]) for at in (0, 8, 16, 24, 32)])


class Bus:
    """The last data that each port's source sent, and when."""

    def __init__(self) -> None:
        self.silenced: frozenset[int] = frozenset()  # addresses whose source is cut off
        self._ports: dict[int, tuple[bytes, float]] = {}

    def put(self, t_s: float, address: int, data: bytes) -> None:
        if address not in self.silenced:
            self._ports[address] = (data, t_s)

    def get(self, t_s: float, address: int) -> tuple[bytes, int]:
        """The data, and its age in milliseconds."""
        if address not in self._ports:
            return b"", _NEVER_MS
        data, sent_s = self._ports[address]
        return data, min(round((t_s - sent_s) * 1000), _NEVER_MS)


class Gateway:
    def __init__(self, bus: Bus, chance: random.Random) -> None:
        self.reply = b""
        self._bus = bus
        self._chance = chance
        self._faults: frozenset[str] = frozenset()
        self._restart()

    def _restart(self) -> None:
        self._sizes: dict[tuple[int, int], int] = {}  # by role and address
        self._answer(_UNCONFIGURED, 0)

    def set_faults(self, faults: frozenset[str]) -> None:
        if "gateway_restart" in faults - self._faults or "gateway_dead" in self._faults - faults:
            self._restart()
        if "gateway_dead" in faults:
            self.reply = b""
        elif "gateway_babbling" in faults:
            self.reply = self._chance.randbytes(_FRAME_BYTES)
        self._faults = faults

    def transfer(self, t_s: float, request: bytes) -> None:
        """Takes one request. `reply` is then what the next transfer will read."""
        if "gateway_dead" in self._faults:
            return
        if "gateway_babbling" in self._faults:
            self.reply = self._chance.randbytes(_FRAME_BYTES)
        elif "gateway_noisy" in self._faults:
            self._obey(t_s, self._disturb(request))
            self.reply = self._disturb(self.reply)
        else:
            self._obey(t_s, request)

    def _disturb(self, frame: bytes) -> bytes:
        if self._chance.randrange(5):
            return frame
        return (int.from_bytes(frame) ^ 1 << self._chance.randrange(8 * len(frame))).to_bytes(len(frame))

    def _obey(self, t_s: float, request: bytes) -> None:
        body = request[: _BODY.size]
        if len(request) != _FRAME_BYTES or seal(body) != request:
            self._answer(_REFUSED, 0)
            return
        command, sequence, source, sink, data = _BODY.unpack(body)
        if command == _CONFIGURE:
            entries = struct.iter_unpack(">BBH", data)
            self._sizes = {(role, address): 2 << f_code for role, f_code, address in entries if role}
            self._answer(_DONE, sequence)
        elif command != _EXCHANGE:
            self._answer(_REFUSED, sequence)
        elif (_SOURCE, source) in self._sizes and (_SINK, sink) in self._sizes:
            self._bus.put(t_s, source, data[: self._sizes[_SOURCE, source]])
            data, age_ms = self._bus.get(t_s, sink)
            self._answer(_DONE, sequence, sink, age_ms, data[: self._sizes[_SINK, sink]])
        else:
            self._answer(_UNCONFIGURED, sequence)

    def _answer(self, status: int, sequence: int, sink: int = 0, age_ms: int = 0, data: bytes = b"") -> None:
        self.reply = seal(_BODY.pack(status, sequence, sink, age_ms, data))
