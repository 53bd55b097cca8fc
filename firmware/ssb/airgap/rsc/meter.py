"""Measures each half-period once its edges are known, in gates that keep clear of them.

    mixer's output   ___|‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾|_________     common mode, clipping, spikes
    first average    ___/‾‾[====== gate ====]\\_______     frequency, foreign power
    envelope         ______/‾‾‾‾[= gate =]‾‾‾‾‾\\_____     edges, level, rival

Each filter delays the signal by half its span, and takes its span from the part that has settled.
A half-period that is too short to settle keeps a gate of one or two ticks, at its middle.
"""

from micropython import const

from ssb.airgap.rsc import design, rings, spectrum
from ssb.airgap.rsc.demodulator import Demodulator, low_pass
from ssb.airgap.rsc.guard import Guard
from ssb.airgap.rsc.rings import mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ssb.airgap.rsc.demodulator import Baseband
    from ssb.airgap.rsc.edges import EdgeDetector
    from ssb.airgap.rsc.filters import AddedBand, BaseBand
    from ssb.airgap.rsc.rival import RivalWatch
    from ssb.airgap.rsc.tables import Carrier
    from ssb.airgap.rsc.track_current import TrackCurrent

_MASK = const(255)  # as in `rings`
_TICK_US = const(5000)

_SPECTRUM_TICKS = const(16)  # two halves 40 ms apart, which tell frequencies up to 12.5 Hz off
_BURST_POWER_TICKS = const(8)  # 40 ms, in which a carrier 3 Hz off keeps 95 % of its power in the mean
_COMMON_MODE_TICKS = const(6)  # 30 ms, which nulls the other base carrier


class HalfPeriod:
    """A burst, or a pause."""

    def __init__(self) -> None:
        self.length_us = 0
        self.level_ca = 0
        self.offset_mhz = 0  # from the nominal frequency
        self.gate_ticks = 0  # over which that was measured
        self.foreign_power = 0  # beside the carrier's frequency, in 16 cA²
        self.common_mode_power = 0  # on the carrier's frequency
        self.clipped_percent = 0


class Period:
    """The latest burst and the latest pause, in whichever order they came."""

    def __init__(self) -> None:
        self.burst = HalfPeriod()
        self.pause = HalfPeriod()
        self.length_us = 0
        self.swing_ca = 1  # from the pause's level up to the burst's, and never less than 1
        self.fall_ca = 0  # in the middle three ticks of the burst's closing edge
        self.spike_power = 0  # of an added carrier: the variance of the unfiltered burst, in 16 cA²
        self.is_splatter = False  # a guard heard a neighbour during the burst
        self.has_rival = False  # another base carrier is keyed


def _first_tick(middle_us: int, ticks: int) -> int:
    """Where a gate of so many ticks begins, if it is to have this middle.

    The middle is (ticks - 1) / 2 after the first. The other half tick rounds to the nearest.
    """
    return (middle_us - (ticks - 2) * (_TICK_US // 2)) // _TICK_US


class Meter:
    def __init__(
        self,
        carrier: "Carrier",
        baseband: "Baseband",
        track: "TrackCurrent",
        band: "AddedBand | BaseBand",
        oscillator: "array[int]",
        scratch: "Baseband",
    ) -> None:
        self.period = Period()
        self.rivals: "list[RivalWatch]" = []
        self.taps = rings.signed(design.moving_averages(carrier.averages[:1]))
        self._short_span = len(self.taps)
        self._span = len(carrier.low_pass)
        self._is_base = carrier.is_base
        self._baseband = baseband
        self._scratch = scratch
        self._clipped = track.clipped
        self._guard = Guard(carrier, band, oscillator, scratch)
        self._common_mode, self._with_hum = (
            Demodulator(signal, carrier.nominal_dhz, design.ONE, carrier.low_pass, oscillator, scratch)
            for signal in (track.common_mode, band.with_hum)
        )

    def measure(self, edge: "EdgeDetector") -> HalfPeriod:
        """Measures the half-period that this edge has ended."""
        period = self.period
        half = period.pause if edge.is_rising else period.burst
        half.length_us = length_us = edge.interval_us
        ticks = (length_us + _TICK_US // 2) // _TICK_US
        middle_us = edge.tick * _TICK_US - edge.age_us - length_us // 2
        self._measure_level(half, middle_us, ticks)
        self._measure_spectrum(half, middle_us, ticks)
        self._measure_common_mode(half, edge.tick, ticks)
        self._measure_clipping(half, edge.tick, ticks)
        if not edge.is_rising:
            envelope = self._baseband.envelope
            period.fall_ca = envelope[(edge.tick - 2) & _MASK] - envelope[(edge.tick + 1) & _MASK]
            period.is_splatter = self._guard.hears_a_neighbour(edge.tick, length_us, half.level_ca)
            if not self._is_base:
                self._measure_spikes(edge.tick, ticks)
        period.length_us = period.burst.length_us + period.pause.length_us
        swing_ca = period.burst.level_ca - period.pause.level_ca
        period.swing_ca = swing_ca if swing_ca > 0 else 1
        return half

    def _measure_level(self, half: HalfPeriod, middle_us: int, ticks: int) -> None:
        """Where the envelope has settled. Our own edges are not in a rival's envelope there, either."""
        count = ticks - self._span if ticks > self._span else 1
        first = _first_tick(middle_us, count)
        half.level_ca = mean(self._baseband.envelope, first, count)
        self.period.has_rival = False
        for rival in self.rivals:
            if rival.is_keyed(first, count, half.length_us):
                self.period.has_rival = True

    def _measure_spectrum(self, half: HalfPeriod, middle_us: int, ticks: int) -> None:
        """Through the first moving average alone.

        The whole low-pass is as long as a short half-period, so its output always holds some of the edges.
        """
        span = self._short_span
        count = ticks - span
        if ticks < self._span:  # the low-pass widens a shorter half-period, so trim the gate by as much
            count -= self._span - ticks
        count = count if count > 2 else 2
        first = _first_tick(middle_us - (self._span - span) * (_TICK_US // 2), count)
        if count > _SPECTRUM_TICKS:  # the ring keeps only the end. Stay one more tick clear of that edge
            first += count - _SPECTRUM_TICKS - 1
            count = _SPECTRUM_TICKS

        gated = self._scratch.filtered
        low_pass(self._baseband.mixed, gated, self.taps, span, first, count)
        is_burst = half is self.period.burst
        margin = (count - _BURST_POWER_TICKS) // 2 if is_burst and count > _BURST_POWER_TICKS else 0
        half.foreign_power = spectrum.foreign_power(gated, first + margin, count - 2 * margin)

        # The comb removes a keying sideband near 100 Hz along with the hum. That would shift a short burst's
        # frequency by more than the 0.5 Hz that the window of 83.3 Hz leaves, so it is measured ahead of the
        # comb. Strong hum then disturbs it: the `mains` sweep says how often that loses a code.
        if is_burst and self._is_base and count < _SPECTRUM_TICKS:
            self._with_hum.mix(first - span + 1, count + span - 1)
            low_pass(self._scratch.mixed, gated, self.taps, span, first, count)
        half.offset_mhz = spectrum.offset_mhz(gated, first, count)
        half.gate_ticks = count

    def _measure_spikes(self, end_tick: int, ticks: int) -> None:
        """In the mixer's output, which is ahead by the low-pass's delay. The gate is two ticks short."""
        count = 1 if ticks < 3 else _SPECTRUM_TICKS if ticks > _SPECTRUM_TICKS + 2 else ticks - 2
        first = end_tick - self._span // 2 - count
        self.period.spike_power = spectrum.foreign_power(self._baseband.mixed, first, count)

    def _measure_common_mode(self, half: HalfPeriod, end_tick: int, ticks: int) -> None:
        """The gate is at the end, since the ring keeps only 256 samples."""
        count = 1 if ticks < 3 else _COMMON_MODE_TICKS if ticks > _COMMON_MODE_TICKS + 2 else ticks - 2
        # The samples are ahead by the low-pass's delay, and the gate ends a tick before their edge.
        first = end_tick - self._span // 2 - 1 - count
        self._common_mode.mix(first, count)
        half.common_mode_power = spectrum.carrier_power(self._scratch.mixed, first, count)

    def _measure_clipping(self, half: HalfPeriod, end_tick: int, ticks: int) -> None:
        """Throughout, but for a tick at either end. A slow current clips only at its peaks."""
        count = 1 if ticks < 3 else ticks - 2
        half.clipped_percent = mean(self._clipped, end_tick - self._span // 2 - 1 - count, count)
