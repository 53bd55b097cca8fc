"""The RSC decoder: the captors' samples in, the published code out (air-gap specification, chapter 4)."""

from micropython import const

from ssb import borrow, errors, events
from ssb.airgap.rsc import design, rings, tables
from ssb.airgap.rsc.channel import Channel
from ssb.airgap.rsc.demodulator import Baseband
from ssb.airgap.rsc.filters import BLANKER_DELAY_TICKS, AddedBand, BaseBand
from ssb.airgap.rsc.rings import MASK, TICK_SAMPLES
from ssb.airgap.rsc.selector import Selector
from ssb.airgap.rsc.track_current import TrackCurrent
from ssb.codes import AC
from ssb.faults import Condition, Faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ssb.settings import Settings

_SAMPLE_INDICES = const(256 * 5)  # so that a sample's index also gives its place in a ring of ticks
_STARVED_CYCLES = const(5)  # assumed: 0.1 s is longer than any late cycle, and well short of a gap
_WINDOW_TICKS = const(256)  # 1.28 s: longer than any code's period, and all that a ring holds
_STRAY_WINDOWS = const(5)  # 6.4 s: over the longest gap, 2.5 s, and the 3 s of the slowest rate's return


class RscDecoder:
    def __init__(
        self,
        settings: "Settings",
        log: events.EventLog,
        rows: "tuple[tables.CarrierRow, ...]" = (),
        faults: Faults | None = None,
    ) -> None:
        """`rows` takes the place of `tables.CARRIERS`."""
        self.code = AC
        self.deaf = False  # one captor has failed, so no code can be read
        self.tick = -BLANKER_DELAY_TICKS & MASK  # the next that the channels take
        self._settings = settings
        self._faults = faults = faults or Faults(log)
        self._sample = 0  # where the next goes in the rings
        self._spare_samples = 0  # short of a tick
        self._window_ticks = 0
        self._starved_cycles = 0
        self._stray_windows = 0
        self._two_bases = Condition(faults, errors.RSC_TWO_BASE_CARRIERS)

        carriers = [tables.Carrier(row) for row in rows or tables.CARRIERS]
        self._track = TrackCurrent(settings, faults)
        self._base_band = BaseBand(self._track.current)
        self._added_band = AddedBand(self._track.current, carriers)
        self._oscillator = rings.signed(design.oscillator())
        self.channels = self._make_channels(carriers)
        self.carriers = self.channels  # their name in release 0.1
        self._turn = 0  # the channel that is followed first
        self._selector = Selector(self.channels, log, faults)
        # The constant arrays, which the unit watches for damage
        self.tables: "tuple[array[int], ...]" = (self._oscillator, self._track.gains)
        self.tables += self._added_band.tables
        for channel in self.channels:
            self.tables += channel.tables
        self.restart()

    def _make_channels(self, carriers: "list[tables.Carrier]") -> "tuple[Channel, ...]":
        only_dhz = {"both": 0, "50": 500, "83.3": 833}[self._settings.rsc_base_carrier]
        scratch = Baseband()  # for what a channel demodulates only now and then
        gap_ms = self._settings.rsc_gap_ms
        channels = []
        for carrier in carriers:
            if not (carrier.is_base and only_dhz and carrier.nominal_dhz != only_dhz):
                band = self._base_band if carrier.is_base else self._added_band
                channels.append(Channel(carrier, self._track, band, self._oscillator, scratch, gap_ms))
        bases = [channel for channel in channels if channel.carrier.is_base]
        for base in bases:
            for rival in bases:
                if rival is not base:
                    base.add_rival(rival)
        return tuple(channels)

    def feed(self, block: object, pairs: int) -> None:
        """Takes one cycle's samples: 12 bits at 1 kHz, left and right in turn. `pairs` is 34 at most."""
        if pairs:
            self._filter(block, pairs)
        ticks = (self._spare_samples + pairs) // TICK_SAMPLES
        self._spare_samples += pairs - ticks * TICK_SAMPLES
        if not ticks:
            self._starve()
            return
        self._starved_cycles = 0

        first = self.tick
        self.tick = (first + ticks) & MASK
        for channel in self.channels:
            channel.demodulator.advance(first, ticks)
        if not self.deaf:
            self._follow()
            self._selector.update()
            self.code = self._selector.code

        self._window_ticks += ticks
        if self._window_ticks >= _WINDOW_TICKS:
            self._window_ticks -= _WINDOW_TICKS
            self._diagnose()

    def restart(self) -> None:
        """Drops all evidence, and the code with it."""
        for channel in self.channels:
            channel.restart(self.tick)
        self._selector.withdraw()
        self.code = AC

    def _filter(self, block: object, pairs: int) -> None:
        first = self._sample
        self._sample = (first + pairs) % _SAMPLE_INDICES
        self._track.take(block, first, pairs)
        self._base_band.filter(first, pairs)
        self._added_band.filter(first, pairs)

    def _follow(self) -> None:
        """Follows the channels in turn, up to the first edge. A cycle's time allows for one."""
        turn = self._turn
        count = len(self.channels)
        for _ in self.channels:
            channel = self.channels[turn]
            turn = (turn + 1) % count
            if channel.follow(self.tick):
                self._turn = turn
                return

    def _starve(self) -> None:
        """The decoder's only clock is its samples, so without them a code would stand for ever."""
        if self._starved_cycles < _STARVED_CYCLES:
            self._starved_cycles += 1
        else:
            self.restart()

    def _diagnose(self) -> None:
        self._track.judge_captors()
        if self.deaf or self._track.deaf:
            self.restart()
        self.deaf = self._track.deaf
        self._two_bases.set(self._selector.has_two_bases())

        if self.deaf or not self._has_a_stray_carrier():
            self._stray_windows = 0
        elif self._stray_windows < _STRAY_WINDOWS:
            self._stray_windows += 1
            if self._stray_windows == _STRAY_WINDOWS:
                error = errors.RSC_ADDED_CARRIER_ALONE if self.code == AC else errors.RSC_BAD_ADDED_CARRIER
                self._faults.report(error)

    def _has_a_stray_carrier(self) -> bool:
        """Whether an added carrier has had current in this window, and yet gives no rate."""
        for channel in self.channels:
            if channel.carrier.is_base or channel.run.is_likely:
                continue
            if rings.peak(channel.baseband.envelope, 0, _WINDOW_TICKS) >= channel.carrier.least_ca:
                return True
        return False

    def self_test(self) -> bool:
        """Whether a decoder like this one reads a code, and not too soon."""
        twin = RscDecoder(self._settings, events.EventLog())
        return bool(borrow("ssb.airgap.rsc.self_test").reads_a_code(twin, self._settings))
