"""The evidence for one carrier's rate: an unbroken run of like half-periods whose means pass every window.

It also bridges a short gap in a confirmed rate (UC7.41).
"""

from micropython import const

from ssb.airgap import rsc_tables
from ssb.airgap.rsc_kernels import TICK_MASK
from ssb.airgap.rsc_tables import (
    COMMON_MODE,
    CURRENT,
    DEPTH,
    DUTY,
    FREQUENCY,
    RATE,
    SPLATTER,
    STEEPNESS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc_tables import CarrierRow, Rate

_TICK_DMS = const(50)
_CLOSE_DMS = const(100)  # a half-period this like the run's earns two points; one within the jitter, one
_LONGEST_HALF_TICKS = const(150)
_EDGE_SLACK_TICKS = const(24)  # an edge this near a gap may be lost with it
_REPEAT_TICKS = const(1200)  # a second break within 6 s is a repeating gap
_MOST_HALVES = const(1000)
_MOST_SHARE = const(90)  # in tenths: all frequencies together may swing by 9 times this carrier's power


class Run:
    def __init__(self, row: "CarrierRow", rates: "list[Rate]", gap_ms: int) -> None:
        _, nominal_dhz, window_dhz, current_ma, _ = row
        self.least_ma = (current_ma[0] + current_ma[1]) // 2
        self._lowest_mhz = 50 * (window_dhz[0] + window_dhz[1]) - 100 * nominal_dhz
        self._highest_mhz = 50 * (window_dhz[2] + window_dhz[3]) - 100 * nominal_dhz
        self._least_depth_permille = 5 * sum(rsc_tables.DEPTH_PERCENT)
        self._rates = rates
        self._gap_ticks = gap_ms // 5

        # The means of the run, which are what the decoder reports
        self.current_ma = self.offset_mhz = self.depth_permille = 0
        self.period_dms = self.on_dms = 0
        self.steepness = self._share = 0

        # The latest period
        self.high_ma = self.low_ma = 0
        self._last_on_dms = self._last_off_dms = self._last_offset_mhz = 0
        self._last_power = self._last_common = 0

        self.start_tick = 0
        self._good_tick = self._break_tick = self._gap_limit_ticks = 0
        self._points = self._passes = self._common_halves = 0
        self.restart()

    def restart(self) -> None:
        self.cpm = 0  # the rate that the present run confirms
        self.sure = False  # and by one more half-period than it must
        self.held_cpm = 0  # the rate that a gap interrupted
        self.published_cpm = 0  # its part in the published code
        self.halves = 0
        self.alive = False  # an edge has come lately
        self.failure = CURRENT
        self.patience_ticks = _LONGEST_HALF_TICKS  # how long the next edge may take
        self._rate: "Rate | None" = None
        self._broken_cpm = 0  # the rate that last broke

    def interrupt(self, failure: int, tick: int) -> None:
        """Ends the run. The next may begin at this tick."""
        if self.cpm:
            self._lose_rate(tick)
        self.failure = failure
        self.halves = 0
        self.start_tick = tick
        self.patience_ticks = _LONGEST_HALF_TICKS
        self._rate = None

    def add(
        self,
        on: bool,
        length_dms: int,
        level_ma: int,
        offset_mhz: int,
        slope: int,
        power: int,
        common: int,
        tick: int,
    ) -> None:
        """Takes the half-period that ended at `tick`. `slope` and the powers are as the kernels give them."""
        power_swing = power - self._last_power
        common_swing = common - self._last_common
        self._last_power = power
        self._last_common = common
        if on:
            self.high_ma = level_ma
            self._last_on_dms = length_dms
            self._last_offset_mhz = offset_mhz
            error_dms = length_dms - self.on_dms
        else:
            self.low_ma = level_ma
            self._last_off_dms = length_dms
            error_dms = length_dms - self.period_dms + self.on_dms
            power_swing = -power_swing
            common_swing = -common_swing
        halves = self.halves
        if not halves:
            self.halves = 1
            return

        rate = self._rate
        if rate is None or not -rate.jitter_dms <= error_dms <= rate.jitter_dms:
            rate = self._begin(tick)
            weight = 1
        else:
            if halves < _MOST_HALVES:
                self.halves = halves + 1
                self._points += 2 if -_CLOSE_DMS <= error_dms <= _CLOSE_DMS else 1
            weight = halves if halves < rate.memory else rate.memory
        self._average(weight, slope, power_swing, common_swing)
        if rate is None:
            self.failure = RATE
            return
        next_dms = self.period_dms - self.on_dms if on else self.on_dms
        self.patience_ticks = (next_dms + rate.jitter_dms) // _TICK_DMS + 4
        self._judge(rate, tick)

    def _begin(self, tick: int) -> "Rate | None":
        """Starts a new run from the latest period, if that is near a rate."""
        period_dms = self._last_on_dms + self._last_off_dms
        self.interrupt(RATE, (tick - period_dms // _TICK_DMS) & TICK_MASK)
        self._points = self._passes = self._common_halves = 0
        self.halves = 1
        for rate in self._rates:
            if rate.shortest_single_dms <= period_dms <= rate.longest_single_dms:
                self.halves = 2
                self._rate = rate
                return rate
        return None

    def _average(self, weight: int, slope: int, power_swing: int, common_swing: int) -> None:
        high_ma = self.high_ma
        swing_ma = high_ma - self.low_ma
        if swing_ma < 100:  # keeps the divisions safe; the depth fails
            swing_ma = 100
            high_ma += 1000
        on_dms = self._last_on_dms
        period_dms = on_dms + self._last_off_dms
        self.on_dms += (on_dms - self.on_dms) // weight
        self.period_dms += (period_dms - self.period_dms) // weight
        self.offset_mhz += (self._last_offset_mhz - self.offset_mhz) // weight
        self.depth_permille += (1000 * swing_ma // high_ma - self.depth_permille) // weight
        self.steepness += (slope * period_dms * 2 // (3 * swing_ma) - self.steepness) // weight
        current_ma = self.current_ma
        # The memory of a strong current must not carry a weak one.
        self.current_ma = (
            high_ma if 2 * high_ma < current_ma else current_ma + (high_ma - current_ma) // weight
        )
        own_power = (swing_ma // 80) * ((2 * high_ma - swing_ma) // 80)
        self._share += (10 * (power_swing // own_power) - self._share) // weight
        if 3 * common_swing > own_power and self.halves < _MOST_HALVES:
            self._common_halves += 1

    def _judge(self, rate: "Rate", tick: int) -> None:
        period_dms = self.period_dms
        if self.current_ma < self.least_ma:
            failure = CURRENT
        elif not self._lowest_mhz <= self.offset_mhz <= self._highest_mhz:
            failure = FREQUENCY
        elif not rate.shortest_dms <= period_dms <= rate.longest_dms:
            failure = RATE
        elif not rate.least_duty_permille <= 1000 * self.on_dms // period_dms <= rate.most_duty_permille:
            failure = DUTY
        elif self.depth_permille < self._least_depth_permille:
            failure = DEPTH
        elif self.steepness < rate.least_steepness:
            failure = STEEPNESS
        elif not -_MOST_SHARE <= self._share <= _MOST_SHARE:
            failure = SPLATTER
        elif self.cpm:
            self.sure = True
            self._good_tick = tick
            return
        else:
            self._gather(rate, tick)
            return
        self.failure = failure
        self._passes = 0
        if self.cpm:
            self._lose_rate(tick)

    def _gather(self, rate: "Rate", tick: int) -> None:
        """Counts a half-period that passed, and confirms the rate once there are enough."""
        # Unequal captors let some common mode through. It is known by keeping step with the keying.
        if 4 * self._common_halves > 3 * (self.halves - 1):
            self.failure = COMMON_MODE
            return
        self.failure = 0
        self._passes += 1
        if self._points >= rate.points and self._passes >= rate.memory:
            self.cpm = rate.cpm
            self.held_cpm = 0
            self._good_tick = tick
            off_dms = self.period_dms - self.on_dms
            longer_dms = off_dms if off_dms > self.on_dms else self.on_dms
            # A gap also takes what is left of the half-periods on either side of it.
            self._gap_limit_ticks = self._gap_ticks + 2 * longer_dms // _TICK_DMS + _EDGE_SLACK_TICKS

    def _lose_rate(self, tick: int) -> None:
        cpm = self.cpm
        tick = self._good_tick
        repeats = cpm == self._broken_cpm and (tick - self._break_tick) & TICK_MASK < _REPEAT_TICKS
        self.held_cpm = 0 if repeats else cpm
        self._broken_cpm = cpm
        self._break_tick = tick
        self.cpm = 0
        self.sure = False

    def expire_hold(self, tick: int) -> None:
        """Lets a held rate go, unless its gap is still short, or was short and the rate is coming back."""
        limit_ticks = self._gap_limit_ticks
        if (tick - self._good_tick) & TICK_MASK <= limit_ticks + 16:
            return
        rate = self._rate
        if (self.start_tick - self._good_tick + 400) & TICK_MASK > limit_ticks + 400:
            self.held_cpm = 0
        elif rate is None:
            if (tick - self.start_tick) & TICK_MASK > 12000 // self.held_cpm * 5 // 4 + 16 or not self.alive:
                self.held_cpm = 0
        elif rate.cpm != self.held_cpm or self.failure:
            self.held_cpm = 0

    def publish(self, new_code: bool) -> None:
        """The confirmed rate is now part of the published code."""
        if new_code and self.cpm and self.cpm == self.published_cpm:
            self._broken_cpm = 0  # its last break came with the change of code, so it was no gap
        self.published_cpm = self.cpm
        self.held_cpm = 0

    def promising(self) -> bool:
        """Whether the run may yet confirm a rate."""
        return self.halves > 0 and not self.cpm and (self.halves < 4 or not self.failure)
