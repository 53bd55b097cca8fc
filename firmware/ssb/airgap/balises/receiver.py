"""The balise receiver: each cycle's raw bits in, SSC telegrams and CD packets out, for bounded work."""

from array import array

from micropython import const

from ssb import PERIOD_MS, borrow
from ssb.airgap.balises import ask, eurobalise, packets
from ssb.airgap.balises.cyclic import BAD_WORD, SOUND, UNKNOWN_FORMAT, VALID
from ssb.airgap.balises.ssc import MOST_SIGHTINGS, SscDecoder
from ssb.errors import SCMT_INVERTED, SCMT_MALFORMED, SCMT_UNKNOWN_FORMAT
from ssb.faults import Faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from ssb.airgap.balises.cyclic import CyclicDecoder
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

_PASSAGE_CYCLES = const(6)  # a telegram that is read again this long after is a new passage

# Work is counted in Thumb instructions, roughly. SSC never waits; SCMT telegrams get what it leaves.
_WORK = const(128_000)  # a step may start while any is left; the dearest takes 50,000
_PIECE_WORK = const(9000)
_LINK_WORK_A_BIT = const(4)  # a cycle with few bits can afford more tries
_SSC_WORK = const(10_000)
_SIGHTING_WORK = const(7500)
_SEARCH_WORK = const(6500)
_READING_WORK = const(20_000)
_READING_WORK_A_BIT = const(28)

# A bit's duration, in 1/1024 us.
_ASK_BIT_TIME = const(20480)
_EUROBALISE_BIT_TIME = const(1814)
_PERIOD_US = PERIOD_MS * 1000
_AGE_MASK = const(0xFFFFFFF)


class BaliseReceiver:
    def __init__(self, settings: "Settings", log: "EventLog", faults: Faults | None = None) -> None:
        self._settings = settings
        self._faults = faults or Faults(log)
        self._ssc = SscDecoder(settings)
        self._ask = ask.AskDecoder(settings)
        self._short = eurobalise.EurobaliseDecoder(eurobalise.SHORT)
        self._long = eurobalise.EurobaliseDecoder(eurobalise.LONG)
        self.tables = self._ssc.tables + self._ask.tables + self._short.tables + self._long.tables
        self.tables += (eurobalise.VALUES,)
        self.ssc = self._ssc.sightings
        self.ssc_count = 0
        self.cd: "packets.CdPacket | None" = None
        self.busy = False  # whether this cycle found or read an SCMT telegram, or had SSC beside other bits
        self.awake = False  # whether the next cycle has anything to do even if no bits come
        self._work = array("i", [0])  # left in this cycle
        self._ssc_end = 0  # of the SSC stream
        self._ssc_waiting = 0  # bits before it that are not judged yet
        self._ssc_age_us = 0  # of the last of them
        self._unread: "CyclicDecoder | None" = None  # it holds a sound code word
        self._unread_age_us = 0
        self._repeating = 0  # its kind, if that kind's stream still repeated it at the cycle's end
        self._passage: "CyclicDecoder | None" = None
        self._passage_verdict = 0
        self._passage_cycles = 0
        self._cd = packets.CdPacket()
        self._starts = array("H", bytes(2 * (packets.MOST_PACKETS + 1)))

    def self_test(self) -> bool:
        test = borrow("ssb.airgap.balises.self_test")
        return bool(
            test.ssc_passes(self._ssc, self._settings)
            and test.ask_passes(self._ask, self._settings)
            and test.eurobalise_passes(self._short)
            and test.eurobalise_passes(self._long)
        )

    def feed(self, source: "Source") -> None:
        count = source.piece_count
        if not (count or self.awake):
            return
        self.cd = None
        self.ssc_count = 0
        if self._passage_cycles:
            self._passage_cycles -= 1
        pieces = source.pieces
        has_ssc = self._ssc_waiting > 0
        left = _WORK
        for index in range(count):
            piece = pieces[index]
            has_ssc = has_ssc or piece.kind == SSC
            left -= _PIECE_WORK + _LINK_WORK_A_BIT * (piece.end - piece.start)
        work = self._work
        work[0] = left
        if has_ssc:
            self._feed_ssc(source, count)
        # Finding a telegram and reading it are about as dear, so they take a cycle each.
        found = self._unread
        repeating = self._repeating
        self._repeating = 0
        if found:
            self._unread_age_us = (self._unread_age_us + _PERIOD_US) & _AGE_MASK
            if work[0] > 0:
                self._read(found)
        bits = source.bits
        for index in range(count):
            piece = pieces[index]
            kind = piece.kind
            if kind == self._repeating:
                self._repeating = 0
            if kind == SSC or work[0] <= 0 or self._unread:
                continue
            at = piece.start + 1
            if found and kind == repeating and piece.history:
                at = found.skip(bits, piece.start, piece.end, work)
            if at > piece.end:
                continue
            if kind == ASK:
                self._search(self._ask, bits, piece, at)
            else:
                self._search(self._short, bits, piece, at)
                self._search(self._long, bits, piece, at)
        self.busy = busy = found is not None or self._unread is not None or (has_ssc and count > 1)
        self.awake = busy or has_ssc or self._passage_cycles > 0

    def _feed_ssc(self, source: "Source", count: int) -> None:
        decoder = self._ssc
        decoder.count = 0
        decoder.room = MOST_SIGHTINGS
        waiting = self._ssc_waiting
        end = self._ssc_end
        age_us = self._ssc_age_us + _PERIOD_US
        has_ended = True
        for index in range(count):
            piece = source.pieces[index]
            if piece.kind == SSC:
                has_ended = False
                start = piece.start
                if waiting and not piece.history:
                    end = start - (-end & 7)  # the old stream's bits may have moved since
                    decoder.scan(source.bits, end - waiting, end, age_us, False)
                    waiting = 0
                end = piece.end
                age_us = piece.age_us
                waiting = end - decoder.scan(source.bits, start - waiting, end, age_us, True)
        if has_ended:
            end = source.end_of(SSC)
            decoder.scan(source.bits, end - waiting, end, age_us, False)
            waiting = 0
        if decoder.room < 0:  # more training sequences than any transponder sends
            waiting = 0
            source.overloaded()
        self._ssc_waiting = waiting
        self._ssc_end = end
        self._ssc_age_us = age_us
        self.ssc_count = decoder.count
        self._work[0] -= _SSC_WORK + _SIGHTING_WORK * (MOST_SIGHTINGS - decoder.room)

    def _search(self, decoder: "CyclicDecoder", bits: bytearray, piece: "Piece", at: int) -> None:
        """Judges the windows that end from `at` on, until one is sound or the cycle's work is spent."""
        work = self._work
        end = piece.end
        while at <= end and work[0] > 0 and not self._unread:
            work[0] -= _SEARCH_WORK
            verdict = decoder.find(bits, piece.start - piece.history, at, end, work)
            if not verdict:
                return
            at = decoder.resume_at
            if verdict == SOUND:
                bit_time = _ASK_BIT_TIME if piece.kind == ASK else _EUROBALISE_BIT_TIME
                middle = decoder.found_at - (decoder.length >> 1)
                self._unread_age_us = piece.age_us + ((end - middle) * bit_time >> 10)
                self._unread = decoder
                self._repeating = piece.kind if at > end + decoder.extra else 0

    def _read(self, decoder: "CyclicDecoder") -> None:
        """Reads a sound code word, and acts on it once in a passage."""
        self._unread = None
        self._work[0] -= _READING_WORK + _READING_WORK_A_BIT * decoder.length
        verdict = decoder.read()
        if verdict == BAD_WORD:
            return
        is_same = decoder is self._passage and verdict == self._passage_verdict
        again = self._passage_cycles and is_same and not (verdict == VALID and decoder.changed)
        self._passage_cycles = _PASSAGE_CYCLES
        if again:
            return
        self._passage = decoder
        self._passage_verdict = verdict
        if decoder.inverted:
            self._faults.report(SCMT_INVERTED)
        if verdict == UNKNOWN_FORMAT:
            self._faults.report(SCMT_UNKNOWN_FORMAT)
            return
        user = decoder.user
        if decoder is self._ask:
            at = 0 if user[0] == packets.CD_NID_PACCHETTO else packets.NO_CD
        else:
            at = packets.walk(user, decoder.user_bits, self._starts)
        cd = self._cd
        if at >= 0 and cd.load(user, at):
            cd.age_us = self._unread_age_us
            self.cd = cd
        elif at != packets.NO_CD:
            self._faults.report(SCMT_MALFORMED)
