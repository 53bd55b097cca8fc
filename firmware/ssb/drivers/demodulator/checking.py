"""Follows the count and the clock that every frame carries, to find what was lost and when bits came."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

    from ssb.drivers.demodulator.framing import Deframer

# A frame's flags.
LIFE_SIGN = const(0)  # the low two bits: this, or 1 SSC, 2 ASK, 3 Eurobalise
CONTINUES = const(0x08)  # no bit is missing between the last frame of this kind and this one

BLIND_US = const(25_000)  # a longer loss could hide an SSC point: it is 1 m at 150 km/h

_TIME_MASK = const(0x3FFFFFFF)  # times are kept modulo 2^30, so that they are small integers
_LONGEST_STEP_US = const(1_000_000)  # a clock that jumps further has been restarted
_SHORTEST_FRAME = const(12)

# Where a frame's fields are. Each has its low byte first.
_SIZE = const(1)
_FLAGS = const(3)
_COUNT = const(4)
_TIME = const(6)


class Sequence:
    def __init__(self, frames: "Deframer") -> None:
        # For each of this cycle's frames:
        self.has_bits = bytearray(len(frames.starts))  # it is no life sign, and was not sent twice
        self.continues = bytearray(len(frames.starts))  # whether its bits follow its kind's with none lost
        self.ages_us = array("i", bytes(4 * len(frames.starts)))  # of its last bit, once `date` has run
        self._times_us = array("i", self.ages_us)
        # Of this cycle:
        self.clock_ran = False  # a clock that stands still is no sign of life
        self.was_blind = False  # frames were missing for longer than BLIND_US
        self.lost_bytes = 0  # the least that the missing frames held, and those sent twice
        self._now_us = 0  # the demodulator's newest time
        self._data = frames.data
        self._starts = frames.starts
        self._unbroken = bytearray(4)  # by kind: no frame of any kind has been lost since its last
        self._count = -1  # of frames with a payload, modulo 2^16; -1 before the first frame

    @micropython.viper
    def follow(self, frame_count: int) -> bool:
        """Checks this cycle's frames, and returns whether any of them brings bits."""
        data = ptr8(self._data)
        starts = ptr16(self._starts)
        has_bits = ptr8(self.has_bits)
        continues = ptr8(self.continues)
        unbroken = ptr8(self._unbroken)
        times_us = ptr32(self._times_us)
        last_count = int(self._count)
        now_us = int(self._now_us)
        lost_bytes = 0
        any_bits = clock_ran = was_blind = False
        for index in range(frame_count):
            at = starts[index]
            size = data[at + _SIZE]
            flags = data[at + _FLAGS]
            count = data[at + _COUNT] | data[at + _COUNT + 1] << 8
            at += _TIME
            time_us = data[at] | data[at + 1] << 8 | data[at + 2] << 16 | (data[at + 3] & 0x3F) << 24
            missing = 0 if last_count < 0 else (count - last_count - (1 if size else 0)) & 0xFFFF
            elapsed_us = 1 if last_count < 0 else (time_us - now_us) & _TIME_MASK
            has_bits[index] = 0
            if missing:
                for kind in range(4):
                    unbroken[kind] = 0
                if count == last_count:  # the last frame again
                    lost_bytes += _SHORTEST_FRAME + size
                    continue
                lost_bytes += _SHORTEST_FRAME * missing
            last_count = count
            if size:
                any_bits = True
                has_bits[index] = 1
                continues[index] = unbroken[flags & 3] if flags & CONTINUES else 0
                unbroken[flags & 3] = 1
                times_us[index] = time_us
            if elapsed_us < _TIME_MASK - BLIND_US:  # frames of different kinds may be a little out of order
                now_us = time_us
                if elapsed_us and elapsed_us < _LONGEST_STEP_US:
                    clock_ran = True
                if missing and elapsed_us > BLIND_US:
                    was_blind = True
        self._count = last_count
        self._now_us = now_us
        self.clock_ran = clock_ran
        self.was_blind = was_blind
        self.lost_bytes = lost_bytes
        return any_bits

    @micropython.viper
    def date(self, frame_count: int) -> int:
        """Works out how long before the demodulator's newest time, which it returns, each frame ended."""
        times_us = ptr32(self._times_us)
        ages_us = ptr32(self.ages_us)
        now_us = int(self._now_us)
        for index in range(frame_count):
            age_us = (now_us - times_us[index]) & _TIME_MASK
            ages_us[index] = age_us if age_us < _LONGEST_STEP_US else 0
        return now_us
