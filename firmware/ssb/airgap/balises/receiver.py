"""The balise receiver: each cycle's raw bits in, SSC telegrams and SCMT packets out."""

from micropython import const

from ssb import PERIOD_MS, borrow
from ssb.airgap.balises import ask, eurobalise, packets
from ssb.airgap.balises.cyclic import BAD_WORD, NO_LIMIT, SOUND, UNKNOWN_FORMAT, Tries
from ssb.airgap.balises.packet_reader import PacketReader
from ssb.airgap.balises.ssc import SscDecoder
from ssb.errors import SCMT_INVERTED, SCMT_MALFORMED, SCMT_PASSED_OVER, SCMT_UNKNOWN_FORMAT
from ssb.faults import Faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from ssb.airgap.balises.cyclic import CyclicDecoder
    from ssb.airgap.balises.packet_format import Packet, PacketType
    from ssb.events import EventLog
    from ssb.settings import Settings

    class Piece(Protocol):
        """Bits of one kind with none missing. One that starts a stream starts on a new byte."""

        kind: int
        start: int
        end: int
        history: int  # how many bits before `start` belong to the same stream
        age_us: int  # of the last bit

    class Source(Protocol):
        bits: bytearray
        piece_count: int

        @property
        def pieces(self) -> Sequence[Piece]: ...
        def end_of(self, kind: int) -> int: ...
        def overloaded(self) -> None: ...


SSC = const(1)
ASK = const(2)
EUROBALISE = const(3)

# The tries at SCMT bits in a cycle: comparisons, and parity checks. A clean passage takes two and one, and so
# may each wrong bit in it. SSC telegrams come first, and so does reading the last cycle's SCMT telegram.
_TRIES = (
    (6, 3),  # with neither to do
    (3, 1),  # with one of the two
    (0, 0),  # with both
)

_PASSAGE_CYCLES = const(6)  # a telegram that is read again this long after is a new passage

# A bit's duration, in 1/1024 us.
_ASK_BIT_TIME = const(20480)
_EUROBALISE_BIT_TIME = const(1814)
_PERIOD_US = PERIOD_MS * 1000


class BaliseReceiver:
    """After each `feed`, `ssc[:ssc_count]`, `cd` and `packet` give what was read in that cycle.

    Finding an SCMT telegram and reading it are about as dear, so it is read in the cycle after it is found.
    """

    def __init__(self, settings: "Settings", log: "EventLog", faults: Faults | None = None) -> None:
        self._settings = settings
        self._faults = faults or Faults(log)
        self._tries = Tries()
        self._ssc = SscDecoder(settings)
        self._ask = ask.AskDecoder(settings, self._tries)
        self._short = eurobalise.EurobaliseDecoder(eurobalise.SHORT, self._tries)
        self._long = eurobalise.EurobaliseDecoder(eurobalise.LONG, self._tries)
        self.tables = self._ssc.tables + self._ask.tables + self._short.tables + self._long.tables
        self.tables += (eurobalise.VALUES,)
        self.ssc = self._ssc.detections
        self.ssc_count = 0
        self.cd: "packets.CdPacket | None" = None
        self.passed_over_bits = 0  # SCMT bits for which no try was left, modulo 2^24
        self._ssc_end = 0  # of the SSC stream
        self._ssc_waiting = 0  # bits before it that are not judged yet
        self._ssc_age_us = 0  # of the last of them
        self._reader = PacketReader()
        self._passage: "CyclicDecoder | None" = None  # the decoder that holds this passage's telegram
        self._passage_cycles = 0  # until the passage ends
        self._unread_age_us: int | None = None  # of that telegram, if it has not been read yet
        self._repeating_kind = 0  # of the stream that still repeated it at its last bit
        self._passed_over_cycles = 0  # until bits that are passed over are reported again

    def self_test(self) -> bool:
        self._tries.comparisons = self._tries.parity_checks = NO_LIMIT
        test = borrow("ssb.airgap.balises.self_test")
        return bool(
            test.ssc_passes(self._ssc, self._settings)
            and test.ask_passes(self._ask, self._settings)
            and test.eurobalise_passes(self._short)
            and test.eurobalise_passes(self._long)
        )

    def packet(self, packet_type: "PacketType") -> "Packet | None":
        """The packet of this row of `packets`, if one came in this cycle. Each comes once in a passage."""
        return self._reader.heard[packet_type.index]

    def feed(self, source: "Source") -> None:
        self.ssc_count = 0
        has_read = False
        if self._passage_cycles:
            self._passage_cycles -= 1
            self._reader.forget()
            self.cd = None
        if self._passage and self._unread_age_us is not None:
            self._read(self._passage, self._unread_age_us + _PERIOD_US)
            self._unread_age_us = None
            has_read = True
        if self._passed_over_cycles:
            self._passed_over_cycles -= 1
        count = source.piece_count
        has_ssc = has_scmt = False
        for index in range(count):
            if source.pieces[index].kind == SSC:
                has_ssc = True
            else:
                has_scmt = True
        if has_ssc:
            self._feed_ssc(source, count)
        elif self._ssc_waiting:
            self._end_ssc(source)
        if has_scmt:
            self._tries.comparisons, self._tries.parity_checks = _TRIES[has_read + (self.ssc_count > 0)]
            self._feed_scmt(source, count)

    def _feed_ssc(self, source: "Source", count: int) -> None:
        decoder = self._ssc
        decoder.clear()
        waiting = self._ssc_waiting
        end = self._ssc_end
        age_us = self._ssc_age_us + _PERIOD_US
        for index in range(count):
            piece = source.pieces[index]
            if piece.kind != SSC:
                continue
            if waiting and not piece.history:
                # The last stream has ended, in the byte before this one starts. Its bits may have moved.
                end = piece.start - -end % 8
                decoder.scan(source.bits, end - waiting, end, age_us, False)
                waiting = 0
            end = piece.end
            age_us = piece.age_us
            waiting = end - decoder.scan(source.bits, piece.start - waiting, end, age_us, True)
        if decoder.tries_left < 0:  # more training sequences than any transponder sends
            waiting = 0
            source.overloaded()
        self._ssc_waiting = waiting
        self._ssc_end = end
        self._ssc_age_us = age_us
        self.ssc_count = decoder.count

    def _end_ssc(self, source: "Source") -> None:
        """No more bits have come, so a telegram that had begun is cut short."""
        decoder = self._ssc
        decoder.clear()
        end = source.end_of(SSC)
        decoder.scan(source.bits, end - self._ssc_waiting, end, self._ssc_age_us + _PERIOD_US, False)
        if decoder.tries_left < 0:
            source.overloaded()
        self._ssc_waiting = 0
        self.ssc_count = decoder.count

    def _feed_scmt(self, source: "Source", count: int) -> None:
        bits = source.bits
        for index in range(count):
            piece = source.pieces[index]
            kind = piece.kind
            at = self._follow(bits, piece) if kind == self._repeating_kind else piece.start + 1
            if kind == ASK:
                self._search(self._ask, bits, piece, at, piece.end)
            elif kind == EUROBALISE:
                self._search_eurobalise(bits, piece, at)
        if self._tries.passed_over_bits:
            self._report_passed_over()

    def _follow(self, bits: bytearray, piece: "Piece") -> int:
        """Steps over the bits that go on repeating the passage's telegram. Returns where to search from."""
        repeats_to = piece.start
        if self._passage and piece.history:
            repeats_to = self._passage.repeats_to(bits, piece.start, piece.end)
            self._passage_cycles = _PASSAGE_CYCLES
        if repeats_to < piece.end:
            self._repeating_kind = 0
        return repeats_to + 1

    def _search_eurobalise(self, bits: bytearray, piece: "Piece", at: int) -> None:
        """A short telegram repeats at a long one's length too, so the long decoder keeps clear of it."""
        was_short = self._passage is self._short and self._passage_cycles
        short_at = self._search(self._short, bits, piece, at, piece.end)
        if short_at:
            if not was_short:
                self._search(self._long, bits, piece, at, short_at)
            at = self._short.resume_at
        self._search(self._long, bits, piece, at, piece.end)

    def _search(self, decoder: "CyclicDecoder", bits: bytearray, piece: "Piece", at: int, end: int) -> int:
        """Judges the windows that end from `at` to `end`. Returns where the first sound one does, or 0."""
        sound_at = 0
        while at <= end and (verdict := decoder.find(bits, piece.start - piece.history, at, end)):
            at = decoder.resume_at
            if verdict == SOUND:
                sound_at = sound_at or decoder.found_at
                self._take(decoder, piece)
        return sound_at

    def _take(self, decoder: "CyclicDecoder", piece: "Piece") -> None:
        """Holds a sound code word for the next cycle to read, once in a passage. A cycle holds only one."""
        if not (decoder is self._passage and self._passage_cycles and decoder.holds_found()):
            if self._unread_age_us is not None:
                self._tries.passed_over_bits += decoder.length
                return
            decoder.hold()
            self._passage = decoder
            bit_time = _ASK_BIT_TIME if piece.kind == ASK else _EUROBALISE_BIT_TIME
            middle = decoder.found_at - decoder.length // 2
            self._unread_age_us = piece.age_us + (piece.end - middle) * bit_time // 1024
        self._passage_cycles = _PASSAGE_CYCLES
        self._repeating_kind = piece.kind if decoder.resume_at > piece.end + decoder.extra else 0

    def _read(self, decoder: "CyclicDecoder", age_us: int) -> None:
        verdict = decoder.read()
        if verdict == BAD_WORD:
            return
        if decoder.inverted:
            self._faults.report(SCMT_INVERTED)
        if verdict == UNKNOWN_FORMAT:
            self._faults.report(SCMT_UNKNOWN_FORMAT)
            return
        if decoder is self._ask:
            is_sound = self._reader.read_ask(decoder.user, decoder.user_bits, age_us)
        else:
            is_sound = self._reader.read_eurobalise(decoder.user, decoder.user_bits, age_us)
        if not is_sound:
            self._faults.report(SCMT_MALFORMED)
        if self._reader.heard[packets.CD.index]:
            self.cd = self._reader.cd

    def _report_passed_over(self) -> None:
        """Once, until no bit has been passed over for as long as it takes a passage to end."""
        self.passed_over_bits = (self.passed_over_bits + self._tries.passed_over_bits) & 0xFFFFFF
        self._tries.passed_over_bits = 0
        if not self._passed_over_cycles:
            self._faults.report(SCMT_PASSED_OVER)
        self._passed_over_cycles = _PASSAGE_CYCLES
