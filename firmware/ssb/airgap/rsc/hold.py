"""Holds a carrier's published rate through a break that is short and does not repeat (UC7.41).

A break runs from the last edge that upheld the rate to the first edge of the next run. So it takes in what
is left of a half-period on either side, as well as the time for which the code was missing.

We assume that a track circuit's joint takes the current away for 0.3 s at most, and that in a station one
comes every few seconds. One gap is bridged, and any number of joints that are not too close.
A joint between two long pauses cannot be told from a gap, and counts as one.

    upheld    the last edge belongs to a likely run of the published rate
    broken    it does not. So far this may be a joint
    gap       the code must have been missing for longer than any joint, or has been silent for about 1 s
    lapsed    the gap is too long, or the break repeats. The selector may still wait for a run under way
    final     it may not wait
"""

from micropython import const

from ssb.airgap.rsc.tables import LONGEST_HALF_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc.edges import EdgeDetector
    from ssb.airgap.rsc.rate import Run

# Between the longest joint and the gap of 1 s that must not repeat, and nearer the joint, since a pause can
# hide part of a gap. It is fitted: `make rsc-sweeps SWEEPS="station repeating_gap"`.
_JOINT_US = const(550_000)
# At 75 cpm a pause can hide half of a 1 s gap, and a joint between two pauses can be as silent. The doubt
# goes to the safe side: a silence of 1 s, less the low-pass's 70 ms, is a gap at any rate. That leaves room
# for the cycle or two by which `judge` may be late.
_SILENT_GAP_US = const(930_000)
_SLIVERS_US = const(150_000)  # the low-pass, of 70 ms, may hide a half-period on either side of a gap
# UC7.41 does not say what repeats, so these are assumed. Three of a station's joints span 6 s or more.
_GAPS_APART_US = const(6_000_000)  # two gaps within this time repeat,
_BREAKS_APART_US = const(5_000_000)  # and so do three breaks of any length
# Whatever happens. It must outlast a gap of 1.2 s and the return of the slowest rate, and keep clear of the
# 5.5 s of V4.151. Fitted: `make conformance`, tests V4.029 and V4.153.
_MOST_US = const(4_300_000)
_LONG_AGO_US = const(60_000_000)  # a timer stops here, well inside a small integer


class Hold:
    def __init__(self, gap_ms: int, run: "Run", edges: "EdgeDetector") -> None:
        self.cpm = 0  # the carrier's part in the published code
        self.is_upheld = False  # by the last edge
        self.has_lapsed = False
        self.lapsed_us = 0  # how long ago
        self.is_final = False  # it has lapsed, and the code may not wait for any run
        self._repeats = False  # the present break is one of a series
        self._gap_us = 1000 * gap_ms
        self._run = run
        self._edges = edges
        self._pause_us = self._burst_us = 0  # of the published rate
        self._is_broken = self._is_gap = False
        self._lapse_us = 0  # how long the break had lasted when the rate lapsed
        # A clock that stands at the carrier's last edge, and what it read at some earlier ones
        self._edge_us = 0
        self._upheld_us = 0
        self._last_gap_us = self._last_break_us = self._break_before_us = -_LONG_AGO_US

    def begin(self, cpm: int) -> None:
        """This rate, which the run has confirmed, is now published; or none, if it is 0."""
        self.cpm = cpm
        self.has_lapsed = self.is_final = self._repeats = False
        self._uphold()

    def take_edge(self) -> None:
        interval_us = self._edges.interval_us
        if not self.cpm and interval_us > _SILENT_GAP_US and self._follows_a_gap(self._edge_us):
            # A series goes on while there is no rate to hold. None begins then: noise has silences too.
            self._last_gap_us = self._edge_us
        self._edge_us += interval_us
        if self._edge_us > _LONG_AGO_US:
            self._set_clock_back()
        run = self._run
        self.is_upheld = False
        if run.is_likely and run.hypothesis.cpm == self.cpm and not (self.has_lapsed or self._repeats):
            self._uphold()

    def _follows_a_gap(self, start_us: int) -> bool:
        return start_us - self._last_gap_us < _GAPS_APART_US

    def _uphold(self) -> None:
        self.is_upheld = True
        self._upheld_us = self._edge_us
        self._is_broken = self._is_gap = False
        self._burst_us = self._run.burst_us
        self._pause_us = self._run.pause_us

    def _set_clock_back(self) -> None:
        now_us = self._edge_us
        self._edge_us = 0
        self._upheld_us = max(self._upheld_us - now_us, -_LONG_AGO_US)
        self._last_gap_us = max(self._last_gap_us - now_us, -_LONG_AGO_US)
        self._last_break_us = max(self._last_break_us - now_us, -_LONG_AGO_US)
        self._break_before_us = max(self._break_before_us - now_us, -_LONG_AGO_US)

    def judge(self, returned_us: int) -> None:
        """Call while the rate is not upheld. `returned_us` is the age of a run that may yet pass, or 0."""
        start_us = self._upheld_us
        silent_us = self._edges.age_us
        unproven_us = self._edge_us - start_us + silent_us
        if self.has_lapsed:
            self.lapsed_us = unproven_us - self._lapse_us
            self.is_final = self.is_final or unproven_us > _MOST_US
            return
        if not self._is_broken:
            self._is_broken = True
            self._repeats = start_us - self._break_before_us < _BREAKS_APART_US
            self._break_before_us = self._last_break_us
            self._last_break_us = start_us

        # The least time for which the code can have been missing. Silence beyond a pause is certain.
        longer_us = self._burst_us if self._burst_us > self._pause_us else self._pause_us
        missing_us = unproven_us - returned_us - 2 * longer_us
        is_silent = silent_us - self._pause_us > _JOINT_US or silent_us > _SILENT_GAP_US
        if not self._is_gap and (missing_us > _JOINT_US or is_silent):
            self._is_gap = True
            self._repeats = self._repeats or self._follows_a_gap(start_us)
            self._last_gap_us = start_us

        is_too_long = missing_us > self._gap_us + _SLIVERS_US or unproven_us > _MOST_US
        # It waits for the longest half-period, so that a carrier that stopped with this one has shown it.
        if (self._repeats or is_too_long) and unproven_us > LONGEST_HALF_US:
            self.has_lapsed = True
            self.is_final = self._repeats or unproven_us > _MOST_US
            self.lapsed_us = 0
            self._lapse_us = unproven_us
