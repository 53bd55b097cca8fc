"""The evidence for one carrier's rate: an unbroken run of like half-periods, whose means pass every check.

Random keying matches a few half-periods by chance, so this is a sequential test. The first two half-periods
name a rate. Each later one earns two points if it matches the run closely, and one if it matches loosely,
which chance does more often. One that does not match begins a new run.

    over half the rate's points     likely: enough to keep a published code, but not to give one
    all of them                     confirmed
    one more half-period's          sure: enough for a more permissive code
    half, and a check fails         refused. While a check fails, a run keeps no more than half
"""

from array import array

import micropython
from micropython import const

from ssb.airgap.rsc import tables
from ssb.airgap.rsc.checks import CHECKS, RATE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32

    from ssb.airgap.rsc.checks import Check
    from ssb.airgap.rsc.meter import HalfPeriod, Period

# How far a half-period may be from the run's mean. A relay's edges jitter by a few milliseconds, and a
# blanked spike can move one by five. The share of the period widens a close match only at 75 cpm, where a
# loose one would delay the code by half a second. Wider ones let more random keying through.
# All four are fitted: `make conformance rsc-false-codes rsc-sweeps SWEEPS="noise station weak_added"`.
_CLOSE_US = const(10_000)
_CLOSE_PERMILLE = const(15)  # of the period, if that is more
_LOOSE_US = const(15_000)
_LOOSE_PERMILLE = const(17)  # of the period, added to that
# From one burst to the next: over the 4 Hz of an accept window, and under the 6 Hz between two reject edges
_JUMP_MHZ = const(5000)
_PRECISE_GATE_TICKS = const(8)  # assumed: in a shorter gate, an impulse can move the frequency that far
_CLOSE_POINTS = const(2)  # what a half-period earns towards a confirmation: a loose one counts half
_LOOSE_POINTS = const(1)
_TICK_US = const(5000)  # as in `rings`
_OLD_US = const(60_000_000)  # a run's length stops here, well inside a small integer

# Viper does not extend a sign alike on every word size, so measures and windows are held plus this.
_ZERO = const(1 << 20)
_FRACTION_BITS = const(8)  # of a mean, which is then under 2^30


@micropython.viper
def _average(measures: object, means: object, windows: object, checks: int, weight: int) -> int:
    """Moves each mean 1/`weight` of the way to its measure. Returns how many pass before one fails."""
    latest = ptr32(measures)
    mean = ptr32(means)
    limits = ptr32(windows)
    failed = checks
    for check in range(checks):
        mean[check] += ((latest[check] << _FRACTION_BITS) - mean[check]) // weight
        value = mean[check] >> _FRACTION_BITS
        if failed == checks and (value < limits[2 * check] or value > limits[2 * check + 1]):
            failed = check
    return failed


class Hypothesis:
    """That a carrier is keyed at one of the rates, and what it takes to prove it."""

    def __init__(self, rate: tables.Rate) -> None:
        self.cpm = rate.cpm
        self.period_us = rate.period_us
        self.close_us = max(_CLOSE_US, rate.period_us * _CLOSE_PERMILLE // 1000)
        self.loose_us = _LOOSE_US + rate.period_us * _LOOSE_PERMILLE // 1000
        self.points = _CLOSE_POINTS * (rate.halves - 2)
        # A mean is plain over so many half-periods, about a second. Then it is exponential, and as slow.
        self.memory = rate.halves // 2 + 1


_HYPOTHESES = tuple(Hypothesis(tables.Rate(row)) for row in tables.RATES)


class Run:
    def __init__(self, carrier: tables.Carrier, period: "Period") -> None:
        # By cpm: each check's lower and upper limit, in turn
        self.windows = {
            rate.cpm: array("i", [_ZERO + limit for check in CHECKS for limit in check.window(carrier, rate)])
            for rate in map(tables.Rate, tables.RATES)
        }
        self.hypothesis = _HYPOTHESES[0]  # it counts from the second half-period on
        self.burst_us = self.pause_us = 0  # the mean lengths
        self._level_ca = 0  # and the bursts' mean level
        self._offset_mhz = 0  # of the last burst
        self._period = period
        self._measures = array("i", [_ZERO] * len(CHECKS))
        self._means = array("i", [0] * len(CHECKS))
        self.end()

    def end(self) -> None:
        self.halves = 0  # the two that name the rate, and those in the means
        self.length_us = 0
        self.deadline_us = tables.LONGEST_HALF_US  # a tick over the longest next half-period that matches
        self.due_us = tables.LONGEST_HALF_US  # and the shortest that matches closely
        self.failure: "Check | None" = RATE
        self.is_refused = self.is_likely = self.is_sure = False
        self.confirmed_cpm = 0
        self._points = 0

    def overrun(self, half: "HalfPeriod") -> None:
        """The half-period after this one is too long to match. The two may still begin a slower run."""
        self.end()
        self.add(half)

    def has_means(self) -> bool:
        return self.halves > 2

    def mean(self, check: int) -> int:
        """The mean of the measure at this place in CHECKS."""
        return (self._means[check] >> _FRACTION_BITS) - _ZERO

    def add(self, half: "HalfPeriod") -> None:
        is_burst = half is self._period.burst
        if not self.halves:
            self.halves = 1
            self.length_us = half.length_us
            return
        if self.halves > 1 and (points := self._match(half, is_burst)):
            self._extend(half, is_burst)
            self._judge(points)
            if self.failure is RATE and self._nearest() is not self.hypothesis:
                self._begin()  # a first half-period that was cut short had named the wrong rate
        else:
            self._begin()
        next_us = self.pause_us if is_burst else self.burst_us
        self.deadline_us = next_us + self.hypothesis.loose_us + _TICK_US
        self.due_us = next_us - self.hypothesis.close_us

    def _match(self, half: "HalfPeriod", is_burst: bool) -> int:
        """The points that a half-period earns, by how near its length is to the run's."""
        if is_burst and not self._is_the_same_current(half):
            return 0
        error_us = half.length_us - (self.burst_us if is_burst else self.pause_us)
        error_us = error_us if error_us > 0 else -error_us
        if error_us <= self.hypothesis.close_us:
            return _CLOSE_POINTS
        return _LOOSE_POINTS if error_us <= self.hypothesis.loose_us else 0

    def _is_the_same_current(self, burst: "HalfPeriod") -> bool:
        """Bursts that differ in level or in frequency must not average into a window.

        A factor of two is far more than the captors sway, or the current rises, in a second.
        """
        if not burst.level_ca // 2 <= self._level_ca <= 2 * burst.level_ca:
            return False
        jump_mhz = burst.offset_mhz - self._offset_mhz
        return burst.gate_ticks < _PRECISE_GATE_TICKS or -_JUMP_MHZ <= jump_mhz <= _JUMP_MHZ

    def _begin(self) -> None:
        """Begins a new run with the latest period, at the rate that is nearest to it."""
        period = self._period
        self.end()
        self.halves = 2
        self.length_us = period.length_us
        self.burst_us = period.burst.length_us
        self.pause_us = period.pause.length_us
        self._level_ca = period.burst.level_ca
        self._offset_mhz = period.burst.offset_mhz
        self.hypothesis = self._nearest()

    def _nearest(self) -> Hypothesis:
        period_us = self.burst_us + self.pause_us
        nearest = self.hypothesis
        for other in _HYPOTHESES:
            if abs(other.period_us - period_us) < abs(nearest.period_us - period_us):
                nearest = other
        return nearest

    def _extend(self, half: "HalfPeriod", is_burst: bool) -> None:
        """The two half-periods that named the rate are not in these means: one may have been cut short."""
        if self.halves < self.hypothesis.memory + 2:
            self.halves += 1
        if self.length_us < _OLD_US:
            self.length_us += half.length_us
        weight = (self.halves - 1) // 2  # so many bursts, or pauses, are in the mean
        if is_burst:
            self.burst_us += (half.length_us - self.burst_us) // weight
            self._level_ca += (half.level_ca - self._level_ca) // weight
            self._offset_mhz = half.offset_mhz
        else:
            self.pause_us += (half.length_us - self.pause_us) // weight

    def _judge(self, points: int) -> None:
        """Averages the latest measures, checks the means, and adds the points."""
        period = self._period
        measures = self._measures
        checks = 0
        for check in CHECKS:
            measures[checks] = check.measure(period) + _ZERO
            checks += 1
        hypothesis = self.hypothesis
        failed = _average(measures, self._means, self.windows[hypothesis.cpm], checks, self.halves - 2)
        self.failure = CHECKS[failed] if failed < checks else None

        needed = hypothesis.points
        most = needed // 2 if self.failure else needed + _CLOSE_POINTS
        points += self._points
        self._points = points = points if points < most else most
        self.is_refused = failed < checks and points == most
        self.is_likely = points > needed // 2
        self.confirmed_cpm = hypothesis.cpm if points >= needed else 0
        self.is_sure = points > needed + _LOOSE_POINTS
