"""The filters ahead of the mixers. They take the mains' hum out, and the base carriers out of the added band.

    track current ─┬─ comb ──────────────────────── base band
                   └─ notches ─ comb ─ blanker ──── added band

A base current may be 14 times the added one. Notches null it while it is steady, but each of its edges
comes through them as a spike, which has as much at 178 Hz as a weak burst. The blanker cuts the spikes out.
"""

from array import array

import micropython
from micropython import const

from ssb.airgap.rsc import design, rings
from ssb.airgap.rsc.rings import peak

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32

    from ssb.airgap.rsc.rings import Ring
    from ssb.airgap.rsc.tables import Carrier

_MASK = const(255)  # as in `rings`: viper needs its constants in its own module
_ZERO = const(0x8000)

_HUM_MASK = const(15)
_HUM_PERIOD = const(10)  # samples: half a cycle of the mains
_EVEN = const(1)
_ODD = const(-1)
_HUM_ZERO = const(1 << 24)

# Nulls at a rectifier's ripple and at half the sample rate undo the rise that the notches give above the
# added carrier, and hold the gain there to 1.3. At the carrier it still rises by 1.3 % a hertz.
_UPPER_NULLS_DHZ = (3000, 5000)

# The width of the combs' teeth at -3 dB. Mains that are 0.2 Hz off put the second harmonic 0.4 Hz from its
# tooth, and the seventh 1.4 Hz. Wider teeth would take more of a code's sidebands.
# Both are fitted: `make rsc-sweeps SWEEPS="mains accept_edges"`.
_EVEN_WIDTH_DHZ = const(13)
_ODD_WIDTH_DHZ = const(30)
# The added band's comb adapts to a residual of this at most, so that a spike leaves next to no echo. It is
# fitted: `make rsc-sweeps SWEEPS="weak_added mains"`.
_ADAPTATION_LIMIT_CA = const(100)
_UNLIMITED_CA = const(0x8000)

_SPIKE = const(8)  # the samples over which the four notches spread an edge
_WINDOW = const(_SPIKE + 4)  # the same after the blanker's own two
_CLEAR = const(_WINDOW + 1)  # samples from a spike's peak of activity to where there is none of it
_HOLE = const(_SPIKE + 2)  # the samples that are replaced: one to spare on either side
_CARRIER_CYCLE = const(6)  # samples: 1000 / 178, rounded up
# Activity is three times the mean residual. A spike's is over twice that on either side, and 20 cA more.
# The carrier's own edges are spikes too, but with an activity of under a quarter of its amplitude, so only
# those of over a third are cut out. All three are fitted: `make rsc-sweeps SWEEPS="weak_added mains"`.
_PEAK_RATIO = const(2)
_LEAST_ACTIVITY_CA = const(20)
_AMPLITUDE_TO_ACTIVITY = const(3)
BLANKER_DELAY_TICKS = const((_WINDOW + _CLEAR) // 5)  # it looks this far beyond what it replaces


@micropython.viper
def _fir(source: object, target: object, coefficients: object, reach: int, first: int, count: int) -> int:
    """A symmetric filter, with `reach` taps on either side of its middle one.

    With currents under 2^14, and taps whose sizes add up to under 32, a sum is under 2^31. An output
    must fit a ring: the shipped notches' taps add up to 2.2, and a captor's full scale is 80 A at most.
    """
    inputs = ptr16(source)
    outputs = ptr16(target)
    taps = ptr16(coefficients)
    for at in range(first, first + count):
        total = (inputs[(at - reach) & _MASK] - _ZERO) * (taps[reach] - _ZERO) + 2048
        oldest = at - 2 * reach
        for tap in range(reach):
            both = inputs[(at - tap) & _MASK] + inputs[(oldest + tap) & _MASK] - 2 * _ZERO
            total += both * (taps[tap] - _ZERO)
        outputs[at & _MASK] = (total >> 12) + _ZERO
    return count


@micropython.viper
def _cancel(
    source: object, target: object, hum: object, sign: int, step: int, limit: int, first: int, count: int
) -> int:
    """Subtracts the estimate of the hum, and adapts that by `step`/256 of the residual, up to `limit`.

    The estimates are in 1/256ths of a cA, so under 2^23. The output's last term makes the gain between
    the teeth 1.
    """
    inputs = ptr16(source)
    outputs = ptr16(target)
    estimates = ptr32(hum)
    for at in range(first, first + count):
        estimate = sign * (estimates[(at - _HUM_PERIOD) & _HUM_MASK] - _HUM_ZERO)
        residual = inputs[at & _MASK] - _ZERO - ((estimate + 128) >> 8)
        error = limit if residual > limit else 0 - limit if residual + limit < 0 else residual
        estimates[at & _HUM_MASK] = estimate + error * step + _HUM_ZERO
        outputs[at & _MASK] = residual - ((error * step + 256) >> 9) + _ZERO
    return count


class Comb:
    """An adaptive canceller of the mains' even or odd harmonics, whose response is a comb of notches.

    It subtracts a running mean of the earlier half-cycles. From one half-cycle to the next the even
    harmonics repeat, and the odd ones change their sign.
    """

    def __init__(self, sign: int, width_dhz: int, limit_ca: int = _UNLIMITED_CA) -> None:
        self._limit_ca = limit_ca
        self._sign = sign
        # Each half-cycle moves the mean by this share of the difference, in 1/256ths: pi x width x 10 ms.
        self._step = width_dhz * 804 // 1000
        self._hum = array("i", [_HUM_ZERO] * (_HUM_MASK + 1))

    def apply(self, source: "Ring", target: "Ring", first: int, count: int) -> None:
        _cancel(source, target, self._hum, self._sign, self._step, self._limit_ca, first, count)


@micropython.viper
def _measure_activity(residual: object, activity: object, first: int, count: int) -> int:
    """Rectifies `residual` in place, and keeps a quarter of its moving sum, which fits a ring."""
    residuals = ptr16(residual)
    sums = ptr16(activity)
    for at in range(first, first + count):
        value = residuals[at & _MASK] - _ZERO
        value = (value if value > 0 else 0 - value) >> 2
        residuals[at & _MASK] = value + _ZERO
        sums[at & _MASK] = sums[(at - 1) & _MASK] + value - (residuals[(at - _WINDOW) & _MASK] - _ZERO)
    return count


@micropython.viper
def _find_spike(activity: object, first: int, end: int) -> int:
    """The first peak of the activity that is twice as high as on both its sides, or `end`."""
    values = ptr16(activity)
    for at in range(first, end):
        here = values[at & _MASK] - _ZERO
        before = values[(at - _CLEAR) & _MASK] - _ZERO
        after = values[(at + _CLEAR) & _MASK] - _ZERO
        if (
            here > _PEAK_RATIO * (before if before > after else after) + _LEAST_ACTIVITY_CA
            and here >= int(peak(activity, at - _CLEAR, _CLEAR))
            and here > int(peak(activity, at + 1, _CLEAR))
        ):
            return at
    return end


@micropython.viper
def _interpolate(signal: object, lag: int, secant: int, first: int, count: int) -> int:
    """Replaces samples by those of a sinusoid through the two that lie `lag` before and after.

    That is their mean, times the secant of the carrier's turn in `lag` samples.
    """
    values = ptr16(signal)
    for at in range(first, first + count):
        both = values[(at - lag) & _MASK] + values[(at + lag) & _MASK] - 2 * _ZERO
        values[at & _MASK] = (both * secant >> 13) + _ZERO
    return count


class Blanker:
    """Finds spikes, and puts the carrier on either side in their place.

    A spike may cancel the carrier as well as add to it. So it is sought in the activity: the
    rectified and smoothed residual, once the carrier too has been notched out.
    """

    def __init__(self, carrier_dhz: int) -> None:
        # (1, 2, 1) / 4 takes out the highest frequencies, where there is much noise and little of a spike.
        self.taps = rings.signed(tap // 4 for tap in design.convolve(design.notch(carrier_dhz), [1, 2, 1]))
        self._residual = rings.silence()
        self._activity = rings.silence()
        # The lag clears the spike, and is as near as can be to a whole number of half-cycles.
        self._lag = max(
            range(_HOLE, _HOLE + 3), key=lambda lag: abs(design.cosine(lag * carrier_dhz, 10_000))
        )
        self._lag_secant = design.ONE * design.ONE // design.cosine(self._lag * carrier_dhz, 10_000)

    def apply(self, signal: "Ring", first: int, count: int) -> None:
        _fir(signal, self._residual, self.taps, 2, first, count)
        _measure_activity(self._residual, self._activity, first, count)
        end = first + count - _CLEAR
        at = _find_spike(self._activity, first - _CLEAR, end)
        while at < end:
            start = at - _WINDOW
            before_ca = peak(signal, start - _CARRIER_CYCLE, _CARRIER_CYCLE)
            after_ca = peak(signal, start + _HOLE, _CARRIER_CYCLE)
            if _AMPLITUDE_TO_ACTIVITY * (self._activity[at & _MASK] - _ZERO) > max(before_ca, after_ca):
                _interpolate(signal, self._lag, self._lag_secant, start, _HOLE)
            at = _find_spike(self._activity, at + 1, end)


class BaseBand:
    """The mains' second harmonic is too near 83.3 Hz for the low-pass, so a comb takes the even ones out."""

    def __init__(self, current: "Ring") -> None:
        self.with_hum = current
        self.signal = rings.silence()
        self._comb = Comb(_EVEN, _EVEN_WIDTH_DHZ)

    def filter(self, first: int, count: int) -> None:
        self._comb.apply(self.with_hum, self.signal, first, count)

    def gain(self, frequency_dhz: int) -> int:
        return design.ONE


class AddedBand:
    """Its comb takes the mains' odd harmonics out. A tooth at 200 Hz would distort the keying at 420 cpm."""

    def __init__(self, current: "Ring", carriers: "list[Carrier]") -> None:
        self.with_hum = rings.silence()
        self.signal = rings.silence()
        self._current = current
        added_dhz = [carrier.nominal_dhz for carrier in carriers if not carrier.is_base][0]
        nulls_dhz = [carrier.nominal_dhz for carrier in carriers if carrier.is_base]
        self._notches = rings.signed(design.notches(nulls_dhz + list(_UPPER_NULLS_DHZ), added_dhz))
        self._reach = len(self._notches) // 2
        self._comb = Comb(_ODD, _ODD_WIDTH_DHZ, _ADAPTATION_LIMIT_CA)
        self._blanker = Blanker(added_dhz)
        self.tables = (self._notches, self._blanker.taps)  # as `RscDecoder.tables`

    def filter(self, first: int, count: int) -> None:
        _fir(self._current, self.with_hum, self._notches, self._reach, first, count)
        self._comb.apply(self.with_hum, self.signal, first, count)
        self._blanker.apply(self.signal, first, count)

    def gain(self, frequency_dhz: int) -> int:
        """What the notches leave of a frequency, in 1/4096ths."""
        return abs(design.gain([tap - _ZERO for tap in self._notches], frequency_dhz))
