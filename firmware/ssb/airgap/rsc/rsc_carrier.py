"""One carrier: ties its envelope to its run, and bridges a short gap in its rate (UC7.41)."""

from array import array

from micropython import const

from ssb.airgap.rsc import rsc_envelope, rsc_run
from ssb.airgap.rsc.rsc_envelope import HALF_PERIOD, LONE_EDGE, OVERDUE, PATIENCE, measure
from ssb.airgap.rsc.rsc_run import (
    BAD_KEYING,
    CPM,
    END_TICK,
    FAILURE,
    HALVES,
    HELD_CPM,
    NEAR_CPM,
    START_TICK,
    interrupt,
    weigh,
)

_TICK_MASK = const(0xFFFFFF)
_TELLING_HALVES = const(4)  # until then, a half-period that a change cut short may mislead
_FINDING_TICKS = const(16)  # how long after its time an edge may be found
_EARLY_TICKS = const(400)  # a run may begin this long before the last good edge of the one before


class Carrier:
    def __init__(self, is_base: bool, nominal_dhz: int, plan: "array[int]", limits: "array[int]") -> None:
        self.is_base = is_base
        self.nominal_dhz = nominal_dhz
        self.run = run = array("i", [0] * rsc_run.WORDS)
        probe, baseband = rsc_envelope.make_buffers()
        self.buffers = (plan, probe, baseband, limits, run)
        self.published_cpm = 0  # its part in the published code

    def restart(self) -> None:
        run = self.run
        interrupt(run, BAD_KEYING, 0)
        run[HELD_CPM] = self.buffers[1][PATIENCE] = self.published_cpm = 0

    def follow(self, finding: int, rings: object) -> bool:
        """Acts on what `find_edge` found. Returns whether its rate is other than the published one."""
        plan, probe, baseband, limits, run = self.buffers
        if finding == HALF_PERIOD:
            measure(rings, plan, probe, baseband)
            probe[PATIENCE] = weigh(run, limits, probe)
        else:
            # An edge that is too late for the confirmed rate may still be in time for a slower one.
            is_over = finding != LONE_EDGE and not (finding == OVERDUE and run[CPM])
            patience = interrupt(run, BAD_KEYING, probe[END_TICK])
            probe[PATIENCE] = 0 if is_over else patience
        return run[CPM] != self.published_cpm

    def keeps_its_rate(self, now: int) -> bool:
        """Whether the published rate stands: confirmed, in a short gap, or returning from one."""
        run = self.run
        held_cpm = run[HELD_CPM]
        if not held_cpm:
            return run[CPM] == self.published_cpm
        good_tick = run[rsc_run.GOOD_TICK]
        limit_ticks = run[rsc_run.GAP_LIMIT_TICKS]
        if (now - good_tick) & _TICK_MASK > limit_ticks + _FINDING_TICKS and (
            not self.buffers[1][PATIENCE]
            or (run[START_TICK] - good_tick + _EARLY_TICKS) & _TICK_MASK > limit_ticks + _EARLY_TICKS
            or (run[HALVES] >= _TELLING_HALVES and run[NEAR_CPM] != held_cpm)
            or (run[HALVES] >= _TELLING_HALVES + (held_cpm >> 7) and run[FAILURE])
        ):
            run[HELD_CPM] = held_cpm = 0
        return held_cpm == self.published_cpm

    def promising(self, halves: int, now: int, age_ticks: int) -> bool:
        """Whether a run of so many half-periods, and at least so old, may yet confirm a rate."""
        run = self.run
        count = run[HALVES]
        return (
            count >= halves
            and not run[CPM]
            and self.buffers[1][PATIENCE] != 0
            and (count < _TELLING_HALVES or not run[FAILURE])
            and (now - run[START_TICK]) & _TICK_MASK >= age_ticks
        )

    def publish(self, new_code: bool) -> None:
        """The confirmed rate is now part of the published code."""
        run = self.run
        cpm = run[CPM]
        if new_code and cpm and cpm == self.published_cpm:
            run[rsc_run.BROKEN_CPM] = 0  # its last break came with the change of code, so it was no gap
        self.published_cpm = cpm
        run[HELD_CPM] = 0

    def is_stray(self) -> bool:
        """Whether it has had current since the last call, and yet has no rate."""
        _, probe, _, limits, run = self.buffers
        peak_ca = probe[rsc_envelope.PEAK]
        probe[rsc_envelope.PEAK] = 0
        return 10 * peak_ca >= limits[rsc_run.LEAST_MA] and not run[CPM]
