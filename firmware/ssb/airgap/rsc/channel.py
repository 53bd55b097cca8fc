"""All the stages that follow one carrier, from its mixer to the rate that it gives."""

from micropython import const

from ssb.airgap.rsc.demodulator import Baseband, Demodulator
from ssb.airgap.rsc.edges import EdgeDetector
from ssb.airgap.rsc.hold import Hold
from ssb.airgap.rsc.meter import Meter
from ssb.airgap.rsc.rate import Run
from ssb.airgap.rsc.rival import RivalWatch
from ssb.airgap.rsc.tables import LONGEST_HALF_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ssb.airgap.rsc.filters import AddedBand, BaseBand
    from ssb.airgap.rsc.tables import Carrier
    from ssb.airgap.rsc.track_current import TrackCurrent

_LONGEST_PERIOD_US = const(940_000)  # at 64 cpm, the lowest reject edge of Table 4-8


class Channel:
    def __init__(
        self,
        carrier: "Carrier",
        track: "TrackCurrent",
        band: "AddedBand | BaseBand",
        oscillator: "array[int]",
        scratch: Baseband,
        gap_ms: int,
    ) -> None:
        self.carrier = carrier
        self.baseband = Baseband()
        frequency_dhz = carrier.nominal_dhz
        self.demodulator = Demodulator(
            band.signal, frequency_dhz, band.gain(frequency_dhz), carrier.low_pass, oscillator, self.baseband
        )
        self.edges = EdgeDetector(carrier, self.baseband)
        self.meter = Meter(carrier, self.baseband, track, band, oscillator, scratch)
        self.run = Run(carrier, self.meter.period)
        self.hold = Hold(gap_ms, self.run, self.edges)
        self._weak_us = 0  # from the last edge of a code's strength to the last of any
        # As `RscDecoder.tables`
        self.tables = (carrier.low_pass, self.meter.taps) + tuple(self.run.windows.values())

    def add_rival(self, rival: "Channel") -> None:
        """Another base carrier, which must not be keyed together with this one."""
        self.meter.rivals.append(RivalWatch(rival.carrier, rival.baseband.envelope))
        self.edges.rivals.append(rival.baseband.envelope)

    def restart(self, tick: int) -> None:
        self.edges.restart(tick)
        self._end_run()

    def follow(self, until_tick: int) -> bool:
        """Follows the envelope up to a tick, or to the next edge. Returns whether it found one."""
        edges = self.edges
        run = self.run
        is_found = edges.find(until_tick, run.due_us)
        if is_found:
            is_strong = edges.high_ca >= self.carrier.least_ca
            self._weak_us = 0 if is_strong else min(self._weak_us + edges.interval_us, _LONGEST_PERIOD_US)
            if edges.ends_a_half_period:
                run.add(self.meter.measure(edges))
            else:
                self._end_run()
            self.hold.take_edge()
        elif run.halves and edges.age_us > run.deadline_us:
            if self.is_keyed():
                run.overrun(self.meter.period.pause if edges.is_rising else self.meter.period.burst)
            else:
                self._end_run()
        hold = self.hold
        if hold.cpm and not (hold.is_upheld and run.is_likely):
            hold.judge(self.acquiring_us())
        return is_found

    def _end_run(self) -> None:
        self.run.end()
        for rival in self.meter.rivals:
            rival.forget()

    def is_keyed(self) -> bool:
        """Whether its last edge may still begin a half-period."""
        return self.edges.age_us <= LONGEST_HALF_US

    def acquiring_us(self) -> int:
        """The age of its run, or 0 if that leads to no rate: it is refused, or only noise and splatter."""
        age_us = self.edges.age_us
        if age_us > LONGEST_HALF_US or self._weak_us + age_us > _LONGEST_PERIOD_US or self.run.is_refused:
            return 0
        return self.run.length_us + age_us
