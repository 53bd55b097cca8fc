"""The host's side of the seam: the frames of `ssb/harness/frames.py`."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

from ssb.harness.frames import INPUT_HEADER, OUTPUT_HEADER

Burst = tuple[str, int, str]  # what the demodulator hears: kind, start in microseconds, bits

_INPUT = struct.Struct(INPUT_HEADER)
_OUTPUT = struct.Struct(OUTPUT_HEADER)


@dataclass(slots=True)
class InputFrame:
    ticks_us: int
    wheel_count: int = 0
    pins: int = 0
    samples: bytes = b""  # left, right, ... as little-endian 16-bit words
    demodulator: bytes = b""
    modem: bytes = b""
    gateway: bytes = b""

    def pack(self) -> bytes:
        ticks = (self.ticks_us & 0x7FFF, self.ticks_us >> 15 & 0x7FFF)
        sizes = (len(self.samples) // 4, len(self.demodulator), len(self.modem), len(self.gateway))
        header = _INPUT.pack(*ticks, self.wheel_count & 0xFFFF, self.pins, *sizes)
        return b"".join((header, self.samples, self.demodulator, self.modem, self.gateway))

    @classmethod
    def unpack(cls, data: bytes) -> "InputFrame":
        """Raises ValueError if `data` is not one whole frame."""
        if len(data) < _INPUT.size:
            raise ValueError("the frame is shorter than its header")
        low, high, wheel_count, pins, pairs, *sizes = _INPUT.unpack_from(data)
        parts = []
        at = _INPUT.size
        for size in (4 * pairs, *sizes):
            parts.append(data[at : at + size])
            at += size
        if at != len(data):
            raise ValueError("the frame's header does not match its size")
        return cls(low & 0x7FFF | (high & 0x7FFF) << 15, wheel_count, pins, *parts)


class OutputFrame(NamedTuple):
    """The default is a unit with no power: the brake is applied."""

    pins: int = 0
    watchdog_fed: bool = False
    heading: int = 1
    speed_cms: int = 0
    permitted_cms: int = 0
    alert_cms: int = 0
    intervention_cms: int = 0
    cycle_us: int = 0
    modem: bytes = b""
    gateway: bytes = b""
    records: bytes = b""  # a line each

    @classmethod
    def unpack(cls, data: bytes) -> "OutputFrame":
        pins, fed, heading, modem_size, gateway_size, *speeds_and_time = _OUTPUT.unpack_from(data)
        modem_end = _OUTPUT.size + modem_size
        gateway_end = modem_end + gateway_size
        parts = (data[_OUTPUT.size : modem_end], data[modem_end:gateway_end], data[gateway_end:])
        return cls._make((pins, bool(fed), heading, *speeds_and_time, *parts))
