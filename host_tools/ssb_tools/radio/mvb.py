"""An MVB and its gateway, byte for byte as `docs/mvb-gateway.md` describes them."""

import functools
import random
import struct

DONE, UNCONFIGURED, REFUSED = 0xA1, 0xA2, 0xA3
FRESH_MS = 512
NEVER_MS = 0xFFFF

_CONFIGURE, _EXCHANGE = 0xC1, 0xC2
_SOURCE, _SINK = 1, 2
_SINKS = 7
_BODY = struct.Struct(f">BB{_SINKS}H184s")
_FRAME_BYTES = _BODY.size + _BODY.size // 8

FAULTS = {
    "gateway_dead": "The MVB gateway neither answers nor drives the bus; it comes back unconfigured",
    "gateway_babbling": "The MVB gateway answers with random bytes, and takes no request",
    "gateway_noisy": "One transfer in ten has a bit flipped, in each direction",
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
    """The frame for a header and the ports."""
    return body + bytes([check_byte(body[at : at + 8]) for at in range(0, len(body), 8)])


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
            return b"", NEVER_MS
        data, sent_s = self._ports[address]
        return data, min(round((t_s - sent_s) * 1000), NEVER_MS)


class Gateway:
    def __init__(self, bus: Bus, chance: random.Random) -> None:
        self.reply = b""
        self._bus = bus
        self._chance = chance
        self._faults: frozenset[str] = frozenset()
        self._restart()

    def _restart(self) -> None:
        self._ports: list[tuple[int, int, int]] = []  # role, F_code, address
        self._status, self._sequence = UNCONFIGURED, 0

    def set_faults(self, faults: frozenset[str]) -> None:
        if "gateway_restart" in faults - self._faults or "gateway_dead" in self._faults - faults:
            self._restart()
        self._faults = faults

    def refresh(self, t_s: float) -> None:
        """Makes `reply` ready for the next transfer, from what the bus now holds."""
        if "gateway_dead" in self._faults:
            self.reply = b""
        elif "gateway_babbling" in self._faults:
            self.reply = self._chance.randbytes(_FRAME_BYTES)
        else:
            ages_ms, image = [NEVER_MS] * _SINKS, b""
            for index, (size, address) in enumerate(self._sized(_SINK)[:_SINKS]):
                data, ages_ms[index] = self._bus.get(t_s, address)
                image += data[:size].ljust(size, b"\0")
            self.reply = self._disturb(seal(_BODY.pack(self._status, self._sequence, *ages_ms, image)))

    def transfer(self, t_s: float, request: bytes) -> None:
        if "gateway_dead" not in self._faults and "gateway_babbling" not in self._faults:
            self._obey(t_s, self._disturb(request))

    def _sized(self, wanted: int) -> list[tuple[int, int]]:
        return [(2 << f_code, address) for role, f_code, address in self._ports if role == wanted]

    def _disturb(self, frame: bytes) -> bytes:
        if "gateway_noisy" not in self._faults or self._chance.randrange(10):
            return frame
        return (int.from_bytes(frame) ^ 1 << self._chance.randrange(8 * len(frame))).to_bytes(len(frame))

    def _obey(self, t_s: float, request: bytes) -> None:
        body = request[: _BODY.size]
        self._status = REFUSED
        if len(request) != _FRAME_BYTES or seal(body) != request:
            return
        command, self._sequence, *_, image = _BODY.unpack(body)
        if command == _CONFIGURE:
            self._ports = [entry for entry in struct.iter_unpack(">BBH", image) if entry[0]]
            self._status = DONE
        elif command == _EXCHANGE:
            self._status = DONE if self._ports else UNCONFIGURED
            for size, address in self._sized(_SOURCE):
                self._bus.put(t_s, address, image[:size])
                image = image[size:]
