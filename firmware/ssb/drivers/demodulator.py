"""The UART link from the balise demodulator: frames in, unbroken runs of raw bits out.

`docs/demodulator-link.md` describes the frames for whoever builds the other end.
"""

from array import array

import micropython
from micropython import const

from ssb.buffers import copy
from ssb.errors import DEMODULATOR_DATA_LOST, DEMODULATOR_OVERLOAD, DEMODULATOR_SILENT
from ssb.faults import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart
    from viper_types import ptr8, ptr16, ptr32

    from ssb.faults import Faults

UART_BAUD = const(1_000_000)
UART_RX_BYTES = const(3072)  # a cycle and a half of a full wire
READ_BYTES = const(2048)  # the most that one cycle takes: the wire carries 2000

# A frame: SYNC, size, size inverted, flags, count (2 bytes), time (4), payload, CRC (2).
SYNC = const(0xA5)
HEAD_BYTES = const(10)
FRAME_OVERHEAD = const(12)
MOST_PAYLOAD = const(240)
LIFE_SIGN = const(0)  # the low two bits of the flags: this, or 1 SSC, 2 ASK, 3 Eurobalise
CONTINUES = const(0x08)  # no bit is missing between the last frame of this kind and this one
UNUSED_SHIFT = const(4)  # three bits of the flags: how many low bits of the last byte are not data

MOST_FRAMES = const(24)  # in a cycle; all three kinds at once need 13
MOST_PIECES = const(6)  # in a cycle
SILENT_CYCLES = const(3)
BLIND_US = const(25_000)  # a longer loss could hide an SSC point: it is 1 m at 150 km/h
OVERLOAD_CYCLES = const(50)  # an overload stands for this long after its last sign
QUIET_CYCLES = const(500)  # between two reports of lost data

# For each kind: the bytes kept from earlier cycles, which hold its longest window, and the room for
# one cycle's. SSC and ASK have twice what a balise sends. All are whole words.
_ROOM = ((0, 0), (40, 176), (44, 256), (260, READ_BYTES))
_LONGEST_HISTORY = const(1 << 14)
_TIME_MASK = const(0x3FFFFFFF)
_OLDEST_US = const(1_000_000)
_RAW_AT = const(MOST_PAYLOAD + FRAME_OVERHEAD)  # in the input, after room for an unfinished frame

# The kernel's state, in 32-bit words. First the link's own:
_KNOWN = const(0)  # whether the next two are
_COUNT = const(1)  # of data frames, modulo 2^16
_NOW_US = const(2)  # the demodulator's newest time, modulo 2^30
_LOST_BYTES = const(3)  # in this cycle
_USED = const(4)  # where the input's unfinished frame starts
# Then four words, indexed by kind, for each of:
_BASE = const(8)  # the first byte of its room
_KEPT = const(12)  # bytes
_LIMIT = const(16)  # the byte after its room
_END = const(20)  # the bit after its last
_HISTORY = const(24)  # unbroken bits before that, saturating
_PIECE = const(28)  # where its latest piece's record is
# Then a record for each piece: kind, start, end, history, time of the end.
_RECORDS = const(32)
_RECORD = const(5)

# What the kernel reports, above the count of pieces.
_PIECES_MASK = const(0x0F)
_ALIVE = const(0x10)
_LOST = const(0x20)
_OVERLOAD = const(0x40)
_UNFINISHED = const(0x80)


def _crc_table(bits: int) -> "array[int]":
    """What a byte adds to CRC-16/IBM-3740 after this many bits.

    The register is kept with its two bytes swapped, so that a byte enters it with no shift.
    """
    table = array("H", bytes(512))
    for byte in range(256):
        register = byte << 8
        for _ in range(bits):
            register = register << 1 ^ (0x11021 if register & 0x8000 else 0)
        table[byte] = (register & 0xFF) << 8 | register >> 8
    return table


_CRC_LAST = _crc_table(8)
_CRC_LAST_BUT_ONE = _crc_table(16)


@micropython.viper
def _slide(bits: object, link: object, kind: int) -> int:
    """Moves what a kind keeps to the start of its room, by whole words."""
    words = ptr32(bits)
    state = ptr32(link)
    first = state[_BASE + kind] >> 2
    last = first + (state[_KEPT + kind] >> 2)
    spent = (state[_END + kind] >> 5) - last
    if spent > 0:
        for index in range(first, last + 1):
            words[index] = words[index + spent]
        state[_END + kind] -= spent << 5
    return spent


@micropython.viper
def _take_frames(at: int, crc: int, stop: int, received: object, bits: object, link: object) -> int:
    """Takes the whole frames in bytes `at` to `stop` of the input, and returns what happened.

    A payload is checked and copied in one pass, two bytes a turn, which is most of the link's cost. It
    counts only once its CRC is right. Times are modulo 2^30. `crc` is an argument to live in a register.
    """
    data = ptr8(received)
    into = ptr8(bits)
    state = ptr32(link)
    last = ptr16(_CRC_LAST)
    last_but_one = ptr16(_CRC_LAST_BUT_ONE)
    happened = lost = frames = kinds_seen = 0
    may_look_inside = 1
    while at + 3 <= stop:
        if data[at] != SYNC or data[at + 1] ^ data[at + 2] != 0xFF or data[at + 1] > MOST_PAYLOAD:
            at += 1
            lost += 1
            continue
        frame = at
        size = data[at + 1]
        after = at + size + FRAME_OVERHEAD
        if after > stop and at >= _RAW_AT:
            break  # the rest comes in the next cycle
        frames += 1
        if frames > MOST_FRAMES:
            happened |= _OVERLOAD
            lost += stop - at
            at = stop
            break
        if after > stop:  # still unfinished after a whole cycle, so it was cut short
            at += 1
            lost += 1
            continue

        flags = data[at + 3]
        kind = flags & 3
        count = data[at + 4] | data[at + 5] << 8
        missing = (count - state[_COUNT] - (1 if size else 0)) & 0xFFFF
        history = state[_HISTORY + kind] if flags & CONTINUES and not missing else 0
        crc = 0xFFFF
        until = at + HEAD_BYTES
        while at < until:
            crc = last[crc >> 8 ^ data[at + 1]] ^ last_but_one[(crc ^ data[at]) & 0xFF]
            at += 2
        end = fits = overwritten = 0
        if size:
            if not kinds_seen & 1 << kind:
                kinds_seen |= 1 << kind
                state[_PIECE + kind] = 0
                _slide(bits, link, kind)
            # A frame that continues sends an unfinished byte again, whole. Any other starts a new byte.
            end = state[_END + kind]
            offset = (end if history else end + 7) >> 3
            fits = int(offset + size <= state[_LIMIT + kind])
            if not fits:
                offset = 0  # the life sign's room, which nobody reads
            overwritten = into[offset]
            end = offset << 3
            offset -= at
            until += size
            if size & 1:
                into[offset + at] = data[at]
                crc = last[(crc ^ data[at]) & 0xFF] ^ crc >> 8
                at += 1
            while at < until:
                into[offset + at] = data[at]
                crc ^= data[at]
                at += 1
                into[offset + at] = data[at]
                crc = last[crc >> 8 ^ data[at]] ^ last_but_one[crc & 0xFF]
                at += 1
        if crc != data[at] | data[at + 1] << 8:
            if size:
                into[end >> 3] = overwritten
            # The next frame may lie inside this one. Looking only once a cycle keeps the work bounded.
            at = frame + 1 if may_look_inside else after
            may_look_inside = 0
            lost += at - frame
            continue
        at = frame + 6
        time_us = data[at] | data[at + 1] << 8 | data[at + 2] << 16 | (data[at + 3] & 0x3F) << 24
        at = after

        elapsed_us = (time_us - state[_NOW_US]) & _TIME_MASK
        if not state[_KNOWN]:
            state[_KNOWN] = 1
            elapsed_us = 1
        elif missing:
            for other in range(4):
                state[_HISTORY + other] = 0
            if size and missing == 0xFFFF:  # the last frame again
                lost += after - frame
                continue
            lost += FRAME_OVERHEAD * missing
            if elapsed_us > BLIND_US and elapsed_us < _TIME_MASK - BLIND_US:
                happened |= _OVERLOAD
        state[_COUNT] = count
        if elapsed_us < _TIME_MASK - BLIND_US:  # frames of different kinds may be a little out of order
            state[_NOW_US] = time_us
            if elapsed_us and elapsed_us < _OLDEST_US:  # a clock that stands still is no sign of life
                happened |= _ALIVE
        if not size:
            continue

        start = state[_END + kind] if history else end
        end += (size << 3) - ((flags >> UNUSED_SHIFT) & 7)
        record = state[_PIECE + kind]
        is_new = int(history == 0 or record == 0)
        if not fits or end <= start or (is_new and happened & _PIECES_MASK == MOST_PIECES):
            state[_HISTORY + kind] = 0
            happened |= _OVERLOAD
            continue
        if is_new:
            state[_PIECE + kind] = record = _RECORDS + _RECORD * (happened & _PIECES_MASK)
            happened += 1
            state[record] = kind
            state[record + 1] = start
            state[record + 3] = history
        state[record + 2] = state[_END + kind] = end
        state[record + 4] = time_us
        state[_HISTORY + kind] = history + end - start if history < _LONGEST_HISTORY else history
    state[_USED] = at
    state[_LOST_BYTES] = lost
    return happened | (_LOST if lost else 0) | (_UNFINISHED if at < stop else 0)


class Piece:
    """Bits of one kind that came in one cycle with none missing. Positions count bits in `link.bits`."""

    def __init__(self) -> None:
        self.kind = 0
        self.start = 0
        self.end = 0
        self.history = 0  # how many bits before `start` belong to the same unbroken stream
        self.age_us = 0  # of the last bit, before the demodulator's newest time


class DemodulatorLink:
    def __init__(self, uart: "Uart", faults: "Faults") -> None:
        self._state = state = array("i", bytes(4 * (_RECORDS + _RECORD * MOST_PIECES)))
        base = MOST_PAYLOAD
        for kind, (kept, room) in enumerate(_ROOM):
            state[_BASE + kind] = base
            state[_KEPT + kind] = kept
            state[_END + kind] = 8 * base
            state[_LIMIT + kind] = base + kept + room
            base += kept + room + 4  # the decoders read up to three bytes past the last bit
        self.bits = bytearray(base)
        self.pieces = tuple(Piece() for _ in range(MOST_PIECES))
        self.piece_count = 0
        self.lost_bytes = 0  # modulo 2^24
        self._input = bytearray(_RAW_AT + READ_BYTES)
        self.raw = memoryview(self._input)[_RAW_AT:]
        self.raw_size = 0
        self.tables = (_CRC_LAST, _CRC_LAST_BUT_ONE)
        self._first = _RAW_AT  # of the input
        self._readinto = uart.readinto
        self._faults = faults
        self._silent = Condition(faults, DEMODULATOR_SILENT)
        self._overload = Condition(faults, DEMODULATOR_OVERLOAD)
        self._silent_cycles = 0
        self._quiet_cycles = 0
        self._overload_cycles = 0
        self._calm = True  # nothing is left over from the last cycle, and no fault is being timed

    def poll(self) -> None:
        self.raw_size = size = self._readinto(self.raw, READ_BYTES) or 0
        happened = _take_frames(self._first, 0, _RAW_AT + size, self._input, self.bits, self._state)
        if happened == _ALIVE and self._calm:
            return
        self._publish(happened & _PIECES_MASK)
        self._first = _RAW_AT
        if happened & _UNFINISHED:
            used = self._state[_USED]
            self._first = used - size
            copy(self._input, used - size, self._input, used, _RAW_AT + size - used)
        timing = self._silent_cycles or self._overload_cycles or self._quiet_cycles
        if timing or happened & (_ALIVE | _LOST | _OVERLOAD) != _ALIVE:
            self._report(happened)
            self._calm = False
        else:
            self._calm = happened == _ALIVE

    def _publish(self, count: int) -> None:
        self.piece_count = count
        state = self._state
        record = _RECORDS
        for index in range(count):
            piece = self.pieces[index]
            piece.kind = state[record]
            piece.start = state[record + 1]
            piece.end = state[record + 2]
            piece.history = state[record + 3]
            age_us = (state[_NOW_US] - state[record + 4]) & _TIME_MASK
            piece.age_us = age_us if age_us < _OLDEST_US else 0
            record += _RECORD

    def end_of(self, kind: int) -> int:
        """The position after the last bit of this kind, in whichever cycle it came."""
        return self._state[_END + kind]

    def overloaded(self) -> None:
        """The receiver calls this when it was sent more than it can judge in a cycle."""
        self._overload_cycles = OVERLOAD_CYCLES
        self._overload.set(True)
        self._calm = False

    def _report(self, happened: int) -> None:
        if happened & _ALIVE:
            self._silent_cycles = 0
        elif self._silent_cycles < SILENT_CYCLES:
            self._silent_cycles += 1
        self._silent.set(self._silent_cycles == SILENT_CYCLES)

        if happened & _OVERLOAD:
            self._overload_cycles = OVERLOAD_CYCLES
        elif self._overload_cycles:
            self._overload_cycles -= 1
        self._overload.set(self._overload_cycles > 0)

        if self._quiet_cycles:
            self._quiet_cycles -= 1
        if happened & _LOST:
            self.lost_bytes = (self.lost_bytes + self._state[_LOST_BYTES]) & 0xFFFFFF
            if not self._quiet_cycles:
                self._quiet_cycles = QUIET_CYCLES
                self._faults.report(DEMODULATOR_DATA_LOST)
