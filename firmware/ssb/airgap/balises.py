"""The balise receiver: each cycle's raw bits in, SSC telegrams and CD packets out, for bounded work."""

from array import array

from micropython import const

from ssb import PERIOD_MS
from ssb.airgap import ask, eurobalise, packets
from ssb.airgap.bits import keep
from ssb.airgap.cyclic import UNKNOWN_FORMAT, VALID
from ssb.airgap.ssc import SHORT_BITS, TRAINING_BITS, SscDecoder
from ssb.airgap.ssc_fields import INFO_BYTES
from ssb.buffers import copy
from ssb.diagnostics.errors import SCMT_INVERTED, SCMT_MALFORMED, SCMT_UNKNOWN_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from ssb.airgap.bits import Stream
    from ssb.airgap.cyclic import CyclicDecoder
    from ssb.events import EventLog
    from ssb.settings import Settings

    class Source(Protocol):
        has_bits: bool

        @property
        def ssc(self) -> Stream: ...
        @property
        def ask(self) -> Stream: ...
        @property
        def eurobalise(self) -> Stream: ...
        def overloaded(self) -> None: ...


MOST_SIGHTINGS = const(10)  # in a cycle, which holds 4.4 telegrams
PASSAGE_GAP_CYCLES = const(5)  # a telegram that comes again after this many cycles is a new passage

# The work that a cycle may spend on judging, and what each step costs, in thousands of instructions.
_WORK = const(100)
_SIGHTING_WORK = const(9)
_SEARCH_WORK = const(4)
_HASTY_WORK = const(50)  # with less than this left, only a Eurobalise that came twice is judged

# A bit's duration, in 1/1024 us.
_SSC_BIT = const(30751)
_ASK_BIT = const(20480)
_EUROBALISE_BIT = const(1814)
_PERIOD_US = PERIOD_MS * 1000


class Sighting:
    """A training sequence, and the telegram behind it if `valid`."""

    def __init__(self) -> None:
        self.valid = False
        self.age_us = 0  # of the telegram's middle, or of the training sequence
        self.bits = SHORT_BITS
        self.info = bytearray(INFO_BYTES)  # unscrambled; the first 96 bits of a long telegram's


class BaliseReceiver:
    def __init__(self, settings: "Settings", log: "EventLog") -> None:
        self.ssc = tuple(Sighting() for _ in range(MOST_SIGHTINGS))
        self.ssc_count = 0
        self.cd: "packets.CdPacket | None" = None
        self._log = log
        self._ssc = SscDecoder(settings)
        self._ask = ask.AskDecoder(settings)
        self._short = eurobalise.EurobaliseDecoder(eurobalise.SHORT)
        self._long = eurobalise.EurobaliseDecoder(eurobalise.LONG)
        self._decoders = (self._ssc, self._ask, self._short, self._long)
        self.tables = sum((decoder.tables for decoder in self._decoders), (eurobalise.VALUES,))
        self._busy = False  # whether the next cycle has anything to do even if no bits come
        self._work = 0
        self._ssc_waiting = 0  # bits at the end of the stream that are not judged yet
        self._ssc_age_us = 0  # of the last of them
        self._cd = packets.CdPacket()
        self._starts = array("H", bytes(2 * (packets.MOST_PACKETS + 1)))
        self._passage_cycles = 0
        self._passage_form = 0
        self._passage_user = bytearray(len(self._long.user))

    def self_test(self) -> bool:
        return all(decoder.self_test() for decoder in self._decoders)

    def feed(self, source: "Source") -> None:
        if not (source.has_bits or self._busy):
            return
        self.ssc_count = 0
        self.cd = None
        self._work = _WORK
        if self._passage_cycles:
            self._passage_cycles -= 1
        if not self._feed_ssc(source.ssc):
            source.overloaded()
        stream = source.eurobalise
        for piece in range(stream.pieces()):
            stream.select(piece)
            self._search(self._short, stream, _EUROBALISE_BIT)
            self._search(self._long, stream, _EUROBALISE_BIT)
        stream = source.ask
        for piece in range(stream.pieces()):
            stream.select(piece)
            self._search(self._ask, stream, _ASK_BIT)
        self._busy = bool(self.ssc_count or self._ssc_waiting or self._passage_cycles)

    def _feed_ssc(self, stream: "Stream") -> bool:
        """Returns False if there were more training sequences than any transponder sends."""
        pieces = stream.pieces()
        end = stream.end
        age_us = self._ssc_age_us + _PERIOD_US
        at = end - self._ssc_waiting
        self._ssc_waiting = 0
        for piece in range(pieces):
            stream.select(piece)
            if not stream.history:
                if at < end and not self._sight(stream.bits, at, end, age_us, False):
                    return False
                at = stream.start
            end = stream.end
            age_us = stream.age_us
            if not self._sight(stream.bits, at, end, age_us, True):
                return False
            at = self._ssc.resume_at
        if not pieces:  # the stream has ended, so what it left unfinished stays so
            return at == end or self._sight(stream.bits, at, end, age_us, False)
        self._ssc_waiting = end - at
        self._ssc_age_us = age_us
        return True

    def _sight(self, bits: bytearray, at: int, end: int, age_us: int, more_may_come: bool) -> bool:
        decoder = self._ssc
        count = self.ssc_count
        while True:
            length = decoder.next(bits, at, end, more_may_come)
            if not length or count == MOST_SIGHTINGS:
                self._work -= _SIGHTING_WORK * (count - self.ssc_count)
                self.ssc_count = count
                return not length
            sighting = self.ssc[count]
            count += 1
            sighting.valid = valid = length >= SHORT_BITS
            if valid:
                sighting.bits = length
                copy(sighting.info, 0, decoder.body, 1, INFO_BYTES)
            else:
                length = TRAINING_BITS
            sighting.age_us = age_us + ((end - decoder.found_at - (length >> 1)) * _SSC_BIT >> 10)
            at = decoder.resume_at

    def _search(self, decoder: "CyclicDecoder", stream: "Stream", bit_time: int) -> None:
        """Judges the windows that end in the selected piece."""
        length = decoder.length
        end = stream.end
        first = stream.start - stream.history  # the stream's first bit, which may be long gone
        at = stream.start + 1
        while self._work > 0:
            extra = decoder.extra
            stop = end
            if decoder is not self._ask:
                patience_ends = first + eurobalise.PATIENCE_BITS + length + extra
                if at > patience_ends or self._work < _HASTY_WORK:
                    extra = length
                elif patience_ends < end:
                    stop = patience_ends
            if at < first + length + extra:
                at = first + length + extra
            if at > end:
                return
            self._work -= _SEARCH_WORK
            verdict = decoder.next(stream.bits, at, stop, extra)
            if not verdict:
                at = stop + 1
                continue
            self._work -= 6 + (length >> 6)
            if verdict >= UNKNOWN_FORMAT:
                self._work -= 6 + (length >> 6)
                middle = decoder.found_at - ((length + extra) >> 1)
                self._take(decoder, verdict, stream.age_us + ((end - middle) * bit_time >> 10))
            at = decoder.resume_at

    def _take(self, decoder: "CyclicDecoder", verdict: int, age_us: int) -> None:
        """Acts on a telegram, once in a passage."""
        user = decoder.user
        form = decoder.length + verdict
        changed = verdict == VALID and keep(self._passage_user, user, len(user))
        again = self._passage_cycles and form == self._passage_form and not changed
        self._passage_cycles = PASSAGE_GAP_CYCLES
        self._passage_form = form
        if again:
            return
        if decoder.inverted:
            self._log.error(SCMT_INVERTED)
        if verdict == UNKNOWN_FORMAT:
            self._log.error(SCMT_UNKNOWN_FORMAT)
            return
        if decoder is self._ask:
            at = 0 if user[0] == packets.CD_NID_PACCHETTO else packets.NO_CD
        else:
            at = packets.walk(user, decoder.user_bits, self._starts)
        if at >= 0 and self._cd.load(user, at):
            self._cd.age_us = age_us
            self.cd = self._cd
        elif at != packets.NO_CD:
            self._log.error(SCMT_MALFORMED)
