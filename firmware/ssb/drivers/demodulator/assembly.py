"""Joins the payloads of frames into streams of bits, one for each kind of balise."""

from array import array

import micropython
from micropython import const

from ssb.drivers.demodulator.framing import MOST_PAYLOAD, READ_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

    from ssb.drivers.demodulator.checking import Sequence
    from ssb.drivers.demodulator.framing import Deframer

# Where a frame's fields are.
_SIZE = const(1)
_FLAGS = const(3)
_PAYLOAD = const(10)

UNUSED_SHIFT = const(4)  # three bits of the flags: how many low bits of the last byte are not data
MOST_PIECES = const(6)  # in a cycle

# For each kind: the bytes kept from earlier cycles, which hold its longest window, and the room for
# one cycle's. SSC and ASK have twice what a balise sends. A Eurobalise has a whole read, and the frame
# that the read before left unfinished. All are whole words.
_ROOM = ((0, 0), (40, 176), (44, 256), (260, READ_BYTES + MOST_PAYLOAD))
_SPARE_BYTES = const(4)  # after each kind's room: the decoders read up to three bytes past the last bit
_LONGEST_HISTORY = const(1 << 14)
_NO_PIECE = const(0xFF)


@micropython.viper
def _copy_payload(at: int, source_at: int, size: int, target: object, source: object) -> int:
    """As `buffers.copy`, but four bytes a turn, since every byte of the link passes here."""
    into = ptr8(target)
    out_of = ptr8(source)
    end = at + size
    while at + 4 <= end:
        into[at] = out_of[source_at]
        into[at + 1] = out_of[source_at + 1]
        into[at + 2] = out_of[source_at + 2]
        into[at + 3] = out_of[source_at + 3]
        at += 4
        source_at += 4
    while at < end:
        into[at] = out_of[source_at]
        at += 1
        source_at += 1
    return end


@micropython.viper
def _drop_spent(first_word: int, last_word: int, end: int, bits: object) -> int:
    """Moves the newest words of a stream that ends at bit `end` down to these. Returns its new end."""
    spent_words = (end >> 5) - last_word
    if spent_words <= 0:
        return end
    words = ptr32(bits)
    while first_word <= last_word:
        words[first_word] = words[first_word + spent_words]
        first_word += 1
    return end - (spent_words << 5)


class Piece:
    """Bits of one kind that came in one cycle with none missing. Positions count bits in `link.bits`."""

    def __init__(self) -> None:
        self.kind = 0
        self.start = 0
        self.end = 0
        self.history = 0  # how many bits before `start` belong to the same unbroken stream
        self.age_us = 0  # of the last bit, before the demodulator's newest time


class Assembler:
    """Each kind has a part of `bits`. Its newest bits move down to the start of that part as more come."""

    def __init__(self, frames: "Deframer", sequence: "Sequence") -> None:
        # By kind:
        self.ends = array("H", bytes(2 * len(_ROOM)))  # the bit after its last
        self._histories = array("H", self.ends)  # unbroken bits before that, up to about _LONGEST_HISTORY
        self._limits = array("H", self.ends)  # the byte after its part
        self._first_words: "list[int]" = []  # of what it keeps from one cycle to the next
        self._last_words: "list[int]" = []
        self._latest_pieces = bytearray(len(_ROOM))  # in this cycle
        size = 0
        for kind, (kept_bytes, room_bytes) in enumerate(_ROOM):
            self.ends[kind] = 8 * size
            self._first_words.append(size // 4)
            self._last_words.append((size + kept_bytes) // 4)
            self._limits[kind] = size + kept_bytes + room_bytes
            size = self._limits[kind] + _SPARE_BYTES
        self.bits = bytearray(size)
        self.pieces = tuple(Piece() for _ in range(MOST_PIECES))
        self.overflowed = False  # in the last `assemble`, a frame found no room
        self._frames = frames
        self._sequence = sequence

    @micropython.viper
    def assemble(self, frame_count: int) -> int:
        """Makes the pieces of this cycle's frames, and returns how many. Positions are below 2^15."""
        source = self._frames.data
        bits = self.bits
        data = ptr8(source)
        starts = ptr16(self._frames.starts)
        has_bits = ptr8(self._sequence.has_bits)
        continues = ptr8(self._sequence.continues)
        ages_us = ptr32(self._sequence.ages_us)
        ends = ptr16(self.ends)
        histories = ptr16(self._histories)
        limits = ptr16(self._limits)
        latest = ptr8(self._latest_pieces)
        for kind in range(4):
            latest[kind] = _NO_PIECE
        count = 0
        self.overflowed = False
        for index in range(frame_count):
            if not has_bits[index]:
                continue
            at = starts[index]
            size = data[at + _SIZE]
            flags = data[at + _FLAGS]
            kind = flags & 3
            if latest[kind] == _NO_PIECE:
                ends[kind] = int(
                    _drop_spent(self._first_words[kind], self._last_words[kind], ends[kind], bits)
                )
            # A frame that continues sends an unfinished byte again, whole. Any other starts a new byte.
            history = histories[kind] if continues[index] else 0
            start = ends[kind] if history else (ends[kind] + 7) & ~7
            into = start >> 3
            end = 8 * (into + size) - (flags >> UNUSED_SHIFT & 7)
            opens_piece = history == 0 or latest[kind] == _NO_PIECE
            if into + size > limits[kind] or end <= start or (opens_piece and count == MOST_PIECES):
                histories[kind] = 0
                self.overflowed = True
                continue
            if opens_piece:
                latest[kind] = count
                count += 1
            piece = self.pieces[latest[kind]]
            if opens_piece:
                piece.kind = kind
                piece.start = start
                piece.history = history
            _copy_payload(into, at + _PAYLOAD, size, bits, source)
            ends[kind] = end
            piece.end = end
            piece.age_us = ages_us[index]
            histories[kind] = history + end - start if history < _LONGEST_HISTORY else history
        return count
