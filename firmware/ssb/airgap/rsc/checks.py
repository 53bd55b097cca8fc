"""The checks that a carrier must pass, as one table.

Each measure is taken at every edge, from the latest burst and pause. A `Run` averages it, and compares
the mean with the window. A window from the specification ends midway between its accept and reject edges.
"""

from micropython import const

from ssb.airgap.rsc import tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ssb.airgap.rsc.meter import Period
    from ssb.airgap.rsc.tables import Carrier, Rate, Window

    Measure = Callable[[Period], int]
    Limits = Callable[[Carrier, Rate], tuple[int, int]]

ANY = const(1_000_000)  # in place of a limit
_TICK_US = const(5000)  # as in `rings`
_MINUTE_US = const(60_000_000)
_FULL_CURRENT_CA = const(2000)  # V4.019
_BEAT_STEEPNESS = const(314)  # pi, in hundredths
# At a slow rate, even an edge that the blanker has smeared is far steeper than a beat. So the threshold
# stops here. Fitted: `make conformance rsc-false-codes`.
_STEEP_ENOUGH = const(3 * _BEAT_STEEPNESS)
# A pause with under a fifth of a burst's current may be only the low-pass's tail and noise. One at the least
# accepted depth has twice that.
_AUDIBLE_PAUSE_RATIO = const(5)

# Our own limits, in percent. Each is chosen between what a code gives and what its imitation gives in the
# signals of `make rsc-sweeps rsc-false-codes`.
_MOST_CLIPPED = const(15)  # an impulse clips 3 to 7, and a sinusoid that is a tenth too great 27
_FAIRLY_PURE = const(70)  # a code has over 90, and noise or a tone 10 Hz away under 60
_PURE = const(90)  # fitted: `make rsc-sweeps SWEEPS="phase_flips mains"`
_MOST_SPLATTER = const(75)  # in the long run chance gives 57 at most, and a neighbour nearly 100
_MOST_SPIKES = const(60)  # fitted: `make rsc-sweeps SWEEPS="hidden_by_the_notches mains"`
_MOST_COMMON_MODE = const(75)  # captors of 4 to 1 give (3/5)², or 36, and a leak 100
_MOST_RIVAL = const(10)  # a keyed rival gives 100. One sighting gives 11 in a mean of nine, 270's


class Check:
    def __init__(
        self,
        name: str,
        requirement: str,
        measure: "Measure",
        window: "Limits",
    ) -> None:
        self.name = name
        self.requirement = requirement
        self.measure = measure
        self.window = window


def _percent(power: int, of: int) -> int:
    """Powers are under 2^25, so 25 times one is a small integer, and 100 times might not be."""
    return 25 * power // (of // 4 + 1)


def _current_ma(period: "Period") -> int:
    return 10 * period.burst.level_ca


def _clipped_percent(period: "Period") -> int:
    """A current that overloads the ADC makes harmonics, and mutes other carriers, in step with its keying.

    Clipping does not count in a burst that is strong enough to be its cause.
    """
    percent = period.pause.clipped_percent
    if period.burst.clipped_percent > percent and period.burst.level_ca < _FULL_CURRENT_CA:
        return period.burst.clipped_percent
    return percent


def _purity_percent(period: "Period") -> int:
    """The carrier's power against that and the power beside its window, in a burst or in a pause.

    Keyed noise has little on the carrier's frequency. A neighbour that inverts its phase splatters
    into our band at that moment, which makes a pure burst; but it fills the pauses.
    """
    burst = period.burst
    carrier = burst.level_ca * burst.level_ca >> 4
    foreign = period.pause.foreign_power
    if burst.foreign_power > foreign:
        foreign = burst.foreign_power
    return _percent(carrier, carrier + foreign)


def _splatter_percent(period: "Period") -> int:
    """100 if a guard took the burst for a neighbour's edges, so the mean is the share of such bursts.

    Chance alone can give four in seven: in a second, 120+infill has four base edges and seven added bursts.
    """
    return 100 if period.is_splatter else 0


def _spike_percent(period: "Period") -> int:
    """The variance of an added carrier's burst ahead of the low-pass, against its power.

    The notches leave nothing of a current near a base carrier but a spike at each edge. The blanker passes
    two that are close together, and the low-pass smooths them into a burst.
    """
    percent = _percent(period.spike_power, period.burst.level_ca * period.burst.level_ca >> 4)
    return percent if percent < 150 else 150  # 2.5 times the limit: one impulse cannot take the mean far


def _offset_mhz(period: "Period") -> int:
    """A short burst reads nearer to the nominal frequency than it is, and most so after a phase inversion.

    So the pause is taken instead, if it has the longer gate and a fifth of the current.
    """
    burst = period.burst
    pause = period.pause
    if pause.gate_ticks > burst.gate_ticks and _AUDIBLE_PAUSE_RATIO * pause.level_ca > burst.level_ca:
        return pause.offset_mhz
    return burst.offset_mhz


def _distance_mhz(period: "Period") -> int:
    """The offset without its sign, which bursts on opposite sides of the window cannot cancel."""
    offset_mhz = _offset_mhz(period)
    return offset_mhz if offset_mhz > 0 else -offset_mhz


def _rate_dcpm(period: "Period") -> int:
    return 10 * _MINUTE_US // (period.length_us + 1)


def _duty_permille(period: "Period") -> int:
    return (1000 * period.burst.length_us + period.length_us // 2) // period.length_us


def _depth_permille(period: "Period") -> int:
    return 1000 * period.swing_ca // (period.burst.level_ca + 1)


def _steepness(period: "Period") -> int:
    """Slope x period / swing, in hundredths. Two tones that beat have a rate, a duty and a depth too.

    But their envelope is nearly a sinusoid, which gives pi. Keying gives the period over the rise time.
    """
    fall_percent = 100 * period.fall_ca // period.swing_ca
    fall_percent = 0 if fall_percent < 0 else 100 if fall_percent > 100 else fall_percent
    return fall_percent * period.length_us // (3 * _TICK_US)


def _common_mode_percent(period: "Period") -> int:
    """How far the common mode's power swings with the carrier's.

    Unequal captors leak common mode into the track current. A leak is never greater than its source, so it
    gives 100.
    """
    burst = period.burst
    pause = period.pause
    swing = period.swing_ca * (burst.level_ca + pause.level_ca) >> 4
    percent = _percent(burst.common_mode_power - pause.common_mode_power, swing)
    return -100 if percent < -100 else 100 if percent > 100 else percent


def _rival_keyed_percent(period: "Period") -> int:
    return 100 if period.has_rival else 0


def _midway(edges: "Window", scale: int, nominal: int = 0) -> "tuple[int, int]":
    """The thresholds of a window, less a nominal value, in units `scale` times finer than the table's."""
    lower, upper = edges[0] + edges[1], edges[2] + edges[3]
    return (lower - 2 * nominal) * scale // 2, (upper - 2 * nominal) * scale // 2


def _can_be_forged(carrier: "Carrier", rate: "Rate") -> bool:
    """Whether a rate's bursts may be so short that two edges of a neighbour can pass for one.

    One edge spreads to a rise time, and two that merge to between one and two: the limit is the middle. These
    rates are 270 on a base carrier, and 420. The guard listens to longer bursts too.
    """
    return rate.period_us * rate.duty_percent[0] // 100 < 3 * carrier.rise_us // 2


def _duty_window(carrier: "Carrier", rate: "Rate") -> "tuple[int, int]":
    """The lower threshold keeps within 4 points of its accept edge.

    That moves only the rate 270's, from 26.5 % to 29: the low-pass widens a duty of 20 % to as much as 26.
    """
    least, most = _midway(rate.duty_percent, 10)
    return max(least, 10 * (rate.duty_percent[1] - 4)), most


def _steepness_window(carrier: "Carrier", rate: "Rate") -> "tuple[int, int]":
    """From midway between a beat and keying, or from what is steep enough at any rate."""
    keying = 100 * rate.period_us // carrier.rise_us
    return min((_BEAT_STEEPNESS + keying) // 2, _STEEP_ENOUGH), ANY


def _check(name: str, requirement: str, measure: "Measure", window: "Limits") -> Check:
    CHECKS.append(Check(name, requirement, measure, window))
    return CHECKS[-1]


# Each row is a name, a requirement, a measure, and the window of its mean for a carrier and a rate, in the
# unit that the measure's name gives. The first that fails is the reason for a refusal. Only half-periods
# that are alike get this far: see `rate`.
CHECKS: "list[Check]" = []
# fmt: off
_check("current", "V4.016", _current_ma,
    lambda carrier, rate: (10 * carrier.least_ca, ANY))
_check("clipping", "V4.023", _clipped_percent,
    lambda carrier, rate: (0, _MOST_CLIPPED))
_check("purity", "V4.023", _purity_percent,
    lambda carrier, rate: (_PURE if _can_be_forged(carrier, rate) else _FAIRLY_PURE, ANY))
_check("frequency", "V4.002", _offset_mhz,
    lambda carrier, rate: _midway(carrier.window_dhz, 100, carrier.nominal_dhz))
_check("wander", "V4.002", _distance_mhz,
    lambda carrier, rate: (0, max(map(abs, _midway(carrier.window_dhz, 100, carrier.nominal_dhz)))))
RATE = _check("rate", "V4.005", _rate_dcpm,
    lambda carrier, rate: _midway(rate.window_cpm, 10))
_check("duty", "V4.006", _duty_permille,
    _duty_window)
_check("depth", "V4.004", _depth_permille,
    lambda carrier, rate: (10 * sum(tables.DEPTH_PERCENT) // 2, ANY))
_check("steepness", "V4.023", _steepness,
    _steepness_window)
_check("splatter", "V4.023", _splatter_percent,
    lambda carrier, rate: (0, _MOST_SPLATTER))
_check("spikes", "V4.023", _spike_percent,
    lambda carrier, rate: (0, _MOST_SPIKES if _can_be_forged(carrier, rate) else ANY))
_check("common mode", "V4.010", _common_mode_percent,
    lambda carrier, rate: (-100, _MOST_COMMON_MODE))
TWO_BASES = _check("two bases", "V4.001", _rival_keyed_percent,
    lambda carrier, rate: (0, _MOST_RIVAL))
# fmt: on
