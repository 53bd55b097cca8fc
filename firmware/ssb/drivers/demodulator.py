"""The UART link from the balise demodulator: frames in, unbroken runs of raw bits out.

`docs/demodulator-link.md` describes the frames for whoever builds the other end.
"""

from array import array

import micropython
from micropython import const

from ssb.buffers import copy
from ssb.diagnostics.errors import DEMODULATOR_DATA_LOST, DEMODULATOR_OVERLOAD, DEMODULATOR_SILENT
from ssb.events import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart
    from viper_types import ptr8, ptr16, ptr32

    from ssb.events import EventLog

BAUD = const(1_000_000)
RX_BUFFER_BYTES = const(4096)
READ_BYTES = const(2048)  # the most that one cycle takes: the wire carries 2000

# A frame: SYNC, size, size inverted, flags, count (2 bytes), time (4), payload, CRC (2).
SYNC = const(0xA5)
HEAD_BYTES = const(10)
FRAME_OVERHEAD = const(12)
MOST_PAYLOAD = const(128)
LIFE_SIGN = const(0)  # the low two bits of the flags are the kind
SSC = const(1)
ASK = const(2)
EUROBALISE = const(3)
CONTINUES = const(0x08)  # these bits follow the last ones of their kind with none missing
UNUSED_SHIFT = const(4)  # three bits of the flags: how many low bits of the last byte are not data

SILENT_CYCLES = const(3)
BLIND_US = const(25_000)  # losing bits for longer could hide an SSC point: 1 m at 150 km/h
_QUIET_CYCLES = const(500)  # between two reports of lost data
_OVERLOAD_CYCLES = const(50)  # an overload stands for this long after its last sign
_MOST_FRAMES = const(40)  # in a cycle; all three kinds at once need 20
_MOST_PIECES = const(4)  # of one kind in a cycle
_LONGEST_HISTORY = const(1 << 14)
_TIME_MASK = const(0x3FFFFFFF)
_OLDEST_US = const(1_000_000)
_RAW_AT = const(MOST_PAYLOAD + FRAME_OVERHEAD)  # in the input, after an unfinished frame

# The words of the link's state, which its kernel keeps.
_KNOWN = const(0)  # whether the next two are
_COUNT = const(1)  # of data frames, modulo 2^16
_NOW_US = const(2)  # the demodulator's newest time, modulo 2^30
_LOST_BYTES = const(3)  # in this cycle
_USED = const(4)  # bytes of the input that are dealt with

# The words of a stream's state. A piece is its start, its end, its history and the time of its end.
_END = const(0)
_HISTORY = const(1)  # unbroken bits before _END, saturating
_LIMIT = const(2)  # of _END
_PIECES = const(3)
_FIRST_PIECE = const(4)

# What the kernel reports.
_ALIVE = const(1)
_BITS = const(2)
_LOST = const(4)
_OVERLOAD = const(8)


def _crc_table() -> "array[int]":
    table = array("H", bytes(512))
    for byte in range(256):
        register = byte << 8
        for _ in range(8):
            register = register << 1 ^ (0x11021 if register & 0x8000 else 0)
        table[byte] = register
    return table


_CRC_TABLE = _crc_table()


@micropython.viper
def _check_and_append(frame: object, at: int, size: int, bits: object, end: int) -> int:
    """Returns 0 if the CRC of the frame at `at` is right. Its `size` payload bytes go to bit `end` of `bits`.

    One pass does both, since it is the link's whole cost. The bits before `end` stay as they are.
    Only the low 16 bits of `crc` and of `pair` count.
    """
    data = ptr8(frame)
    table = ptr16(_CRC_TABLE)
    into = ptr8(bits)
    crc = 0xFFFF
    stop = at + HEAD_BYTES
    while at < stop:
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ data[at]]
        at += 1
    shift = end & 7
    offset = (end >> 3) - at
    pair = into[end >> 3] >> (8 - shift)
    stop += size
    while at < stop:
        size = data[at]  # the name is reused because viper keeps the first three in registers
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ size]
        pair = (pair & 0xFF) << 8 | size
        into[at + offset] = pair >> shift
        at += 1
    into[at + offset] = pair << (8 - shift)
    return crc ^ (data[at] | data[at + 1] << 8)


@micropython.viper
def _add_piece(stream: object, added: int, continues: int, time_us: int) -> int:
    """Records that `added` bits were appended to a stream. Returns _BITS, or _OVERLOAD if it cannot."""
    state = ptr32(stream)
    if not continues:
        state[_HISTORY] = 0
    piece = _FIRST_PIECE + 4 * state[_PIECES]
    if state[_HISTORY] and state[_PIECES]:
        piece -= 4
    elif state[_PIECES] == _MOST_PIECES:
        return _OVERLOAD
    else:
        state[_PIECES] += 1
        state[piece] = state[_END]
        state[piece + 2] = state[_HISTORY]
    state[_END] += added
    state[piece + 1] = state[_END]
    state[piece + 3] = time_us
    if state[_HISTORY] < _LONGEST_HISTORY:
        state[_HISTORY] += added
    return _BITS


@micropython.viper
def _take_frames(received: object, at: int, stop: int, link: object, buffers: object, streams: object) -> int:
    """Takes the whole frames in bytes `at` to `stop`, and returns what happened. Times are modulo 2^30."""
    data = ptr8(received)
    state = ptr32(link)
    happened = 0
    lost = 0
    frames = 0
    may_look_inside = 1
    while at + 3 <= stop:
        if data[at] != SYNC or data[at + 1] ^ data[at + 2] != 0xFF or data[at + 1] > MOST_PAYLOAD:
            at += 1
            lost += 1
            continue
        size = data[at + 1]
        if at + size + FRAME_OVERHEAD > stop and at >= _RAW_AT:
            break  # the rest comes in the next cycle
        frames += 1
        if frames > _MOST_FRAMES:
            happened |= _OVERLOAD
            lost += stop - at
            at = stop
            break
        if at + size + FRAME_OVERHEAD > stop:  # still unfinished after a cycle, so it was cut short
            at += 1
            lost += 1
            continue
        flags = data[at + 3]
        kind = flags & 3
        stream = ptr32(streams[kind])  # type: ignore[index]
        end = stream[_END]
        fits = end + (size << 3) <= stream[_LIMIT]
        target = buffers[kind if fits else LIFE_SIGN]  # type: ignore[index]
        if int(_check_and_append(received, at, size, target, end if fits else 0)):
            # The next frame may lie inside this one. Looking only once a cycle keeps the work bounded.
            size = 1 if may_look_inside else size + FRAME_OVERHEAD
            may_look_inside = 0
            at += size
            lost += size
            continue
        count = data[at + 4] | data[at + 5] << 8
        time_us = data[at + 6] | data[at + 7] << 8 | data[at + 8] << 16 | (data[at + 9] & 0x3F) << 24
        at += size + FRAME_OVERHEAD
        elapsed_us = (time_us - state[_NOW_US]) & _TIME_MASK
        missing = (count - state[_COUNT] - (1 if kind else 0)) & 0xFFFF
        if not state[_KNOWN]:
            state[_KNOWN] = 1
            state[_NOW_US] = time_us
            happened |= _ALIVE
        elif missing == 0xFFFF and kind:  # the last data frame again
            lost += size + FRAME_OVERHEAD
            continue
        elif missing:
            lost += FRAME_OVERHEAD * missing
            for other in range(1, 4):
                ptr32(streams[other])[_HISTORY] = 0  # type: ignore[index]
            if elapsed_us > BLIND_US and elapsed_us < _TIME_MASK - BLIND_US:
                happened |= _OVERLOAD
        state[_COUNT] = count
        if kind == LIFE_SIGN or elapsed_us < _OLDEST_US:
            state[_NOW_US] = time_us
            if elapsed_us and elapsed_us < _OLDEST_US:  # a clock that stands still is no sign of life
                happened |= _ALIVE
        if kind and size:
            if fits:
                added = (size << 3) - ((flags >> UNUSED_SHIFT) & 7)
                happened |= int(_add_piece(streams[kind], added, flags & CONTINUES, time_us))  # type: ignore[index]
            else:
                stream[_HISTORY] = 0
                happened |= _OVERLOAD
    state[_USED] = at
    state[_LOST_BYTES] = lost
    return happened | _LOST if lost else happened


class _Stream:
    """The bits of one kind: those of this cycle, after enough earlier ones to hold a telegram's start."""

    def __init__(self, link_state: "array[int]", kept_bytes: int, cycle_bytes: int) -> None:
        self.bits = bytearray(kept_bytes + cycle_bytes + 4)
        self.start = self.end = self.history = self.age_us = 0
        self.state = array("i", bytes(4 * (_FIRST_PIECE + 4 * _MOST_PIECES)))
        self.state[_LIMIT] = 8 * (kept_bytes + cycle_bytes)
        self._kept_bytes = kept_bytes
        self._link_state = link_state

    def pieces(self) -> int:
        """How many this cycle has. Until one is selected, `end` is where the earlier bits end."""
        state = self.state
        count = state[_PIECES]
        self.end = state[_FIRST_PIECE if count else _END]
        return count

    def select(self, piece: int) -> None:
        """Sets `start`, `end`, `history` and `age_us` to those of one of this cycle's pieces."""
        state = self.state
        piece = _FIRST_PIECE + 4 * piece
        self.start = state[piece]
        self.end = state[piece + 1]
        self.history = state[piece + 2]
        age_us = (self._link_state[_NOW_US] - state[piece + 3]) & _TIME_MASK
        self.age_us = age_us if age_us < _OLDEST_US else 0

    def make_room(self) -> None:
        state = self.state
        state[_PIECES] = 0
        spent = (state[_END] >> 3) - self._kept_bytes
        if spent > 0:
            copy(self.bits, 0, self.bits, spent, self._kept_bytes + 1)
            state[_END] -= spent << 3


class DemodulatorLink:
    def __init__(self, uart: "Uart", log: "EventLog") -> None:
        self._state = state = array("i", bytes(4 * (_USED + 1)))
        # Each keeps its longest window, and has room for twice what its balise sends in a cycle.
        self.ssc = _Stream(state, 40, 176)
        self.ask = _Stream(state, 41, 256)
        self.eurobalise = _Stream(state, 257, READ_BYTES)
        self.has_bits = False  # in this cycle
        self.lost_bytes = 0  # modulo 2^24
        self.raw_size = 0
        self.tables = (_CRC_TABLE,)
        # The input is an unfinished frame, right-aligned, and then this cycle's bytes.
        self._input = bytearray(_RAW_AT + READ_BYTES)
        self.raw = memoryview(self._input)[_RAW_AT:]
        self._held = 0
        streams = (_Stream(state, 0, MOST_PAYLOAD), self.ssc, self.ask, self.eurobalise)  # by kind
        self._buffers = tuple(stream.bits for stream in streams)
        self._streams = tuple(stream.state for stream in streams)
        self._readinto = uart.readinto
        self._log = log
        self._silent = Condition(log, DEMODULATOR_SILENT)
        self._overload = Condition(log, DEMODULATOR_OVERLOAD)
        self._silent_cycles = 0
        self._quiet_cycles = 0
        self._overload_cycles = 0
        self._calm = True  # no fault is being timed

    def poll(self) -> None:
        if self.has_bits:
            self.ssc.make_room()
            self.ask.make_room()
            self.eurobalise.make_room()
        self.raw_size = size = self._readinto(self.raw, READ_BYTES) or 0
        state = self._state
        held = self._held
        stop = _RAW_AT + size
        happened = _take_frames(self._input, _RAW_AT - held, stop, state, self._buffers, self._streams)
        self.has_bits = happened & _BITS != 0
        used = state[_USED]
        if held or used != stop:
            self._held = held = stop - used
            copy(self._input, _RAW_AT - held, self._input, used, held)
        if happened & ~_BITS != _ALIVE or not self._calm:
            self._report(happened)

    def overloaded(self) -> None:
        """The receiver calls this when it was sent more than it can judge in a cycle."""
        self._overload_cycles = _OVERLOAD_CYCLES
        self._overload.set(True)
        self._calm = False

    def _report(self, happened: int) -> None:
        if happened & _ALIVE:
            self._silent_cycles = 0
        elif self._silent_cycles < SILENT_CYCLES:
            self._silent_cycles += 1
        self._silent.set(self._silent_cycles == SILENT_CYCLES)

        if happened & _OVERLOAD:
            self._overload_cycles = _OVERLOAD_CYCLES
        elif self._overload_cycles:
            self._overload_cycles -= 1
        self._overload.set(self._overload_cycles > 0)

        if self._quiet_cycles:
            self._quiet_cycles -= 1
        if happened & _LOST:
            self.lost_bytes = (self.lost_bytes + self._state[_LOST_BYTES]) & 0xFFFFFF
            if not self._quiet_cycles:
                self._quiet_cycles = _QUIET_CYCLES
                self._log.error(DEMODULATOR_DATA_LOST)
        self._calm = not (self._silent_cycles or self._overload_cycles or self._quiet_cycles)
