"""Looks beside a carrier's window, to tell a short burst from the edges of a current on another frequency.

Each edge of such a current splatters into our band, and two in quick succession can pass for a burst in every
window of the specification. But they splatter more the nearer one listens to their own frequency, whereas a
true burst is strongest at ours. So a guard channel listens on either side, and the swing of its envelope
during the burst is compared with the burst's level. A steady neighbour, however strong, does not swing.

The guards listen ahead of the combs and the blanker, which could hide a neighbour from them.
"""

from micropython import const

from ssb.airgap.rsc.demodulator import Demodulator
from ssb.airgap.rsc.rings import TICK_US, peak, trough

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ssb.airgap.rsc.demodulator import Baseband
    from ssb.airgap.rsc.filters import AddedBand, BaseBand
    from ssb.airgap.rsc.tables import Carrier

_MOST_TICKS = const(12)  # with the low-pass, that looks back no further than `edges` allows


class Guard:
    def __init__(
        self, carrier: "Carrier", band: "AddedBand | BaseBand", oscillator: "array[int]", scratch: "Baseband"
    ) -> None:
        # One over the rise time, where the low-pass leaves little of the carrier: 37 Hz from the added, and
        # 27 from a base. So one guard of each base hears the other base too.
        offset_dhz = 10_000_000 // carrier.rise_us
        self._sides = [
            Demodulator(band.with_hum, side_dhz, band.gain(side_dhz), carrier.low_pass, oscillator, scratch)
            for side_dhz in (carrier.nominal_dhz - offset_dhz, carrier.nominal_dhz + offset_dhz)
        ]
        self._side = 0
        self._heard = False  # in the last burst
        # Two edges merge into a burst of about twice the rise time at most. Further apart, they leave a dip.
        # A quarter more is margin.
        self._longest_us = carrier.rise_us * 5 // 2

    def hears_a_neighbour(self, end_tick: int, length_us: int, level_ca: int) -> bool:
        """Listens through a burst on one side, and keeps to a side that heard something last time.

        A true burst swings a guard by under 0.55 of its level, and a neighbour's edges mostly by over 1. The
        threshold is fitted between them: `make rsc-sweeps SWEEPS="edge_pairs phase_flips mains"`.
        """
        if length_us > self._longest_us:
            return False
        ticks = length_us // TICK_US + 1 if length_us < _MOST_TICKS * TICK_US else _MOST_TICKS
        first = end_tick - ticks
        guard = self._sides[self._side]
        guard.look_back(first, ticks)
        envelope = guard.output.envelope
        hears = 5 * (peak(envelope, first, ticks) - trough(envelope, first, ticks)) > 3 * level_ca
        if not (hears or self._heard):
            self._side = 1 - self._side
        self._heard = hears
        return hears
