"""Finds the edges of one carrier's envelope, and times the half-periods between them.

An edge is where the envelope crosses the middle of its own levels just before and just after. Its time
then depends neither on the current nor on what came earlier.
"""

import micropython
from micropython import const

from ssb.airgap.rsc.tables import LONGEST_HALF_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16

    from ssb.airgap.rsc.demodulator import Baseband
    from ssb.airgap.rsc.rings import Ring
    from ssb.airgap.rsc.tables import Carrier

_MASK = const(255)  # as in `rings`: viper needs its constants in its own module
_PAIR_MASK = const(127)
_ZERO = const(0x8000)
_TICK_US = const(5000)
# An edge that waits for its turn until its samples are gone is dropped, which breaks its run.
_KEPT_TICKS = const(45)  # a ring holds the samples of 50 ticks, and the blanker's delay takes 5
_LOOK_BACK_TICKS = const(14)  # the meter needs so many before an edge, and a low-pass's span before those
# An edge of one base carrier leaves a third of its step in the other at most. So a step of under half the
# rival's, at the same moment, is taken for that.
_SPLATTER_RATIO = const(2)
_LONG_AGO_US = const(60_000_000)  # a timer stops here, well inside a small integer

# A step counts from just over half the usual one, so that noise makes few edges in a strong signal. Once an
# edge is due, less will do, since the blanker can smear one. Any sooner, an impulse could take its place.
# The least step stays between two shares of the weakest current that must be accepted, which may follow at
# any joint. Such a current, with a depth under 75 %, shows edges only after 0.7 s, when the floor applies.
# A lower ceiling loses twice as many codes in noise.
# All four are fitted: `make rsc-sweeps SWEEPS="noise weak_added accept_edges station"`.
_LEAST_PERCENT = const(56)
_DUE_PERCENT = const(38)
_FLOOR_PERCENT = const(33)
_CEILING_PERCENT = const(75)


@micropython.viper
def _above_middle(envelope: object, filtered: object, tick: int, to_high: int) -> int:
    """Twice the envelope's height above the middle of the levels `to_high` ticks on either side.

    A level whose phase opposes the high one's counts as negative. With phase inversion and a shallow
    depth the envelope dips through zero on its way up, and would otherwise cross the middle late.
    """
    levels = ptr16(envelope)
    pairs = ptr16(filtered)
    high = 2 * (tick + to_high) & _PAIR_MASK
    high_i = pairs[high] - _ZERO
    high_q = pairs[high + 1] - _ZERO
    here = 2 * tick & _PAIR_MASK
    here_ca = levels[tick & _MASK] - _ZERO
    if (pairs[here] - _ZERO) * high_i + (pairs[here + 1] - _ZERO) * high_q < 0:
        here_ca = 0 - here_ca
    low = 2 * (tick - to_high) & _PAIR_MASK
    low_ca = levels[(tick - to_high) & _MASK] - _ZERO
    if (pairs[low] - _ZERO) * high_i + (pairs[low + 1] - _ZERO) * high_q < 0:
        low_ca = 0 - low_ca
    return 2 * here_ca - (levels[(tick + to_high) & _MASK] - _ZERO) - low_ca


@micropython.viper
def _find_crossing(envelope: object, filtered: object, reach: int, least: int, first: int, end: int) -> int:
    """The first tick past the middle of a step, or `end`.

    A step is of `least` cA or more, and of over a quarter of its high level: half the depth that is refused.
    """
    levels = ptr16(envelope)
    for tick in range(first, end):
        before = levels[(tick - reach) & _MASK] - _ZERO
        after = levels[(tick + reach) & _MASK] - _ZERO
        sense = 1 if after > before else -1
        step = (after - before) * sense
        if (
            step >= least
            and 4 * step > (after if after > before else before)
            and sense * int(_above_middle(envelope, filtered, tick, sense * reach)) >= 0
            and sense * int(_above_middle(envelope, filtered, tick - 1, sense * reach)) < 0
        ):
            return tick
    return end


class EdgeDetector:
    """Its attributes describe the last edge."""

    def __init__(self, carrier: "Carrier", baseband: "Baseband") -> None:
        self.is_rising = False
        self.tick = 0  # the first after the edge
        self.age_us = _LONG_AGO_US  # at the last tick that has been looked at
        self.interval_us = 0  # since the edge before
        self.high_ca = 0  # the level after it if it is rising, or else before it
        self.ends_a_half_period = False
        self.rivals: "list[Ring]" = []  # the other base carriers' envelopes, whose edges splatter here
        self._envelope = baseband.envelope
        self._filtered = baseband.filtered
        self._reach = len(carrier.low_pass) // 2  # ticks from an edge to the settled level on either side
        self._longest_wait_ticks = _KEPT_TICKS - self._reach - _LOOK_BACK_TICKS - len(carrier.low_pass)
        self._next_tick = 0  # the next that completes a step, `_reach` after its middle
        self._last_step_ca = 0
        self._usual_step_ca = 0  # the lesser of the last two
        self._floor_ca = carrier.accepted_ca * _FLOOR_PERCENT // 100
        self._ceiling_ca = carrier.accepted_ca * _CEILING_PERCENT // 100

    def restart(self, tick: int) -> None:
        self._next_tick = tick
        self.age_us = _LONG_AGO_US

    def find(self, until_tick: int, due_us: int) -> bool:
        """Looks on through the envelope, which is ready before `until_tick`, and stops at the next edge.

        That is expected once the last one is `due_us` old.
        """
        first = self._next_tick - self._reach
        end = first + ((until_tick - self._next_tick) & _MASK)
        age_us = self.age_us
        end_age_us = age_us + (end - first) * _TICK_US
        # The threshold only falls with the age, so this is the lowest. A crossing must then meet its own.
        least_ca = self._least_step_ca(end_age_us, due_us)
        while (
            tick := _find_crossing(self._envelope, self._filtered, self._reach, least_ca, first, end)
        ) < end:
            age_us += (tick + 1 - first) * _TICK_US
            first = tick + 1
            if end - tick <= self._longest_wait_ticks and self._take_crossing(tick, age_us, due_us):
                self._next_tick = (first + self._reach) & _MASK
                return True
        self._next_tick = until_tick
        self.age_us = end_age_us if end_age_us < _LONG_AGO_US else _LONG_AGO_US
        return False

    def _least_step_ca(self, age_us: int, due_us: int) -> int:
        if age_us > LONGEST_HALF_US:
            return self._floor_ca
        step_ca = self._usual_step_ca * (_DUE_PERCENT if age_us > due_us else _LEAST_PERCENT) // 100
        return max(self._floor_ca, min(step_ca, self._ceiling_ca))

    def _take_crossing(self, tick: int, age_us: int, due_us: int) -> bool:
        """Returns whether it is an edge. At this tick the last one is `age_us` old."""
        before = (tick - self._reach) & _MASK
        after = (tick + self._reach) & _MASK
        before_ca = self._envelope[before] - _ZERO
        after_ca = self._envelope[after] - _ZERO
        is_rising = after_ca > before_ca
        step_ca = after_ca - before_ca if is_rising else before_ca - after_ca
        if step_ca < self._least_step_ca(age_us, due_us):
            return False
        for other in self.rivals:
            if not -_SPLATTER_RATIO * step_ca <= other[after] - other[before] <= _SPLATTER_RATIO * step_ca:
                return False
        # Edges alternate, unless the current changes at a joint. That counts if it doubles or halves.
        alternates = is_rising != self.is_rising
        if not alternates and (age_us < 2 * self._reach * _TICK_US or 3 * step_ca < before_ca + after_ca):
            return False

        self.ends_a_half_period = alternates and age_us <= LONGEST_HALF_US
        self.high_ca = after_ca if is_rising else before_ca
        self._time_edge(tick, is_rising, age_us)
        self._usual_step_ca = min(step_ca, self._last_step_ca)
        self._last_step_ca = step_ca
        return True

    def _time_edge(self, tick: int, is_rising: bool, last_age_us: int) -> None:
        """Interpolates between the ticks on either side of the crossing."""
        to_high = self._reach if is_rising else -self._reach
        past = _above_middle(self._envelope, self._filtered, tick, to_high)
        short = _above_middle(self._envelope, self._filtered, tick - 1, to_high)
        age_us = _TICK_US * past // (past - short)
        self.interval_us = last_age_us - age_us
        self.age_us = age_us
        self.tick = tick
        self.is_rising = is_rising
