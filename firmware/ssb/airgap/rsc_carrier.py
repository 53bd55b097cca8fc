"""One carrier: its envelope, its edges, and what each half-period between two edges measures."""

from array import array

from micropython import const

from ssb.airgap import rsc_tables
from ssb.airgap.rsc_input import sample_ring
from ssb.airgap.rsc_kernels import (
    BIAS,
    CLIPS,
    COMMON_POWER,
    EARLY_DMS,
    FALL,
    LEVEL,
    MIXED_WORDS,
    POWER,
    PROBE_WORDS,
    SCAN,
    SLOPE,
    TICK_MASK,
    TICK_RING,
    TURN,
    blank,
    demodulate,
    find_edge,
    measure_flat,
    measure_power,
)
from ssb.airgap.rsc_run import Run
from ssb.airgap.rsc_tables import CLIPPING, CURRENT, FREQUENCY, KEYING, RATE, cosine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc_input import TrackInput
    from ssb.airgap.rsc_tables import CarrierRow, Rate

COSINES = bytes(128 + ((127 * cosine(step, 256) + 2048) >> 12) for step in range(320))

_TICK_DMS = const(50)
_FLAT_TICKS = const(20)  # the most of a half-period that is measured
_STRAY_MHZ = const(9000)  # one burst this far off the carrier breaks a run
_MOST_CLIPS = const(6)  # of the 30 samples that are measured


class Carrier:
    def __init__(self, row: "CarrierRow", rates: "list[Rate]", track: "TrackInput", gap_ms: int) -> None:
        self.is_base, self.frequency_dhz, _, current_ma, sums = row
        self.run = Run(row, rates, gap_ms)
        self.envelope_ca = 0
        taps = rsc_tables.low_pass(sums)
        if len(taps) & 1 or len(taps) > 16:
            raise ValueError("a carrier's low-pass needs an even number of taps, 16 at most")
        self._tap_sum = sum(taps)
        self._span_dms = (len(taps) + 1) * _TICK_DMS
        self._delay_samples = 5 * len(taps) // 2
        self._gain = gain = track.gain(row)
        # A carrier of 1 cA rms sums to gain x sqrt(2) / 2 x 5 x 127 / 64 x the taps / 16.
        scale = 612190000 // (gain * self._tap_sum)
        step = (self.frequency_dhz * 65536 + 5000) // 10000
        reach = (len(taps) + 4) // 3
        # Edges are followed down to 95 % of the reject edge, and to 40 % of the accept edge in swing.
        self.plan = array(
            "H", [step, scale, reach, current_ma[0] * 19 // 200, current_ma[1] // 25, len(taps)]
        )
        self.plan.extend(array("H", taps[: len(taps) // 2]))
        self._shortest_dms = self._span_dms * 3 // 5  # an impulse comes through at half the span

        self._common = track.common
        self._notched = self._source = track.for_role[self.is_base]
        if not self.is_base:
            self._source = sample_ring()
            self._peaks = array("H", [0] * 8)
            self._lag = max(range(10, 16), key=lambda lag: abs(cosine(lag * row[1], 10000)))
            self._fit = cosine(self._lag * row[1], 10000)
        self._mixed = array("i", [0x80000] * MIXED_WORDS)
        self._baseband = array("H", [BIAS] * (2 * TICK_RING) + [0] * TICK_RING)
        self._probe = array("i", [0] * PROBE_WORDS)
        self._probe[SCAN] = -reach & TICK_MASK
        self._edge = 0  # the last one, or 0 once it is too old to begin a half-period
        self._edge_tick = 0
        self._edge_early_dms = 0
        self._postponed = False

    def restart(self) -> None:
        self._edge = 0
        self.run.restart()

    def advance(self, tick: int, ticks: int, busy: bool) -> bool:
        """Takes in new ticks. Returns whether this cycle has by now measured a half-period.

        To spread the work, a carrier leaves its edge for one cycle when another has been `busy`.
        """
        source = self._source
        baseband = self._baseband
        plan = self.plan
        if not self.is_base:
            blank(self._notched, source, self._peaks, tick, ticks, self._lag, self._fit)
        self.envelope_ca = demodulate(source, COSINES, plan, self._mixed, baseband, tick, ticks)
        if busy and not self._postponed:
            self._postponed = True
            return True
        self._postponed = False
        probe = self._probe
        edge = find_edge(baseband, plan, probe, tick + ticks)
        if edge:
            return self._on_edge(edge) or busy
        if self._edge and (probe[SCAN] - self._edge_tick) & TICK_MASK > self.run.patience_ticks:
            self._edge = 0
            self.run.alive = False
            self.run.interrupt(KEYING, probe[SCAN])
        return busy

    def failure(self) -> int:
        """Why there is no rate at present, as an index into FAILURES."""
        if self._edge:
            return self.run.failure
        return KEYING if self.envelope_ca * 10 >= self.run.least_ma else CURRENT

    def _on_edge(self, edge: int) -> bool:
        probe = self._probe
        tick = probe[SCAN]
        early_dms = probe[EARLY_DMS]
        last = self._edge
        length_dms = ((tick - self._edge_tick) & TICK_MASK) * _TICK_DMS - early_dms + self._edge_early_dms
        if edge == last and length_dms < self._shortest_dms:
            return False  # noise has crossed the same edge twice
        self._edge = edge
        self._edge_tick = tick
        self._edge_early_dms = early_dms
        if edge == last or not last:
            self.run.alive = True
            self.run.interrupt(KEYING, tick)
        elif length_dms < self._shortest_dms:
            self.run.interrupt(RATE, tick)
        else:
            self._measure(edge == FALL, length_dms, tick, early_dms)
            return True
        return False

    def _measure(self, on: bool, length_dms: int, tick: int, early_dms: int) -> None:
        """Measures the half-period that has just ended, where no edge reaches through the filter."""
        probe = self._probe
        run = self.run
        flat_dms = length_dms - self._span_dms
        ticks = flat_dms // _TICK_DMS - 1
        middle_dms = early_dms + (length_dms >> 1)  # back from the edge's tick
        if ticks < 1:
            ticks = 1
        elif ticks > _FLAT_TICKS:
            middle_dms -= (ticks - _FLAT_TICKS) * (_TICK_DMS // 2)
            ticks = _FLAT_TICKS
        first = tick - 1 - (middle_dms + ticks * (_TICK_DMS // 2)) // _TICK_DMS
        measure_flat(self._baseband, probe, first, ticks)
        # The power is read over 30 ms, as late as is safe.
        last = first + ticks - 1 if ticks < 6 else first + ticks - 3
        measure_power(self._source, self._common, probe, 5 * last - self._delay_samples - 10)

        level_ma = probe[LEVEL] * 10
        offset_mhz = (probe[TURN] - BIAS) * 31  # 200 Hz / 2 pi / 1024
        if flat_dms < 0:
            # The filter is longer than this half-period. Its first tap says how much that has widened
            # it, drawn its level towards its neighbours', and slowed the turn of its phase.
            tap_sum = self._tap_sum
            square = flat_dms * flat_dms // tap_sum
            length_dms -= square // 18
            level_ma += (level_ma - (run.low_ma if on else run.high_ma)) * square // 7000
            offset_mhz = offset_mhz * 100 // (100 + flat_dms * length_dms // (50 * tap_sum))
        if on and not -_STRAY_MHZ < offset_mhz < _STRAY_MHZ:
            run.offset_mhz = offset_mhz
            run.current_ma = level_ma
            run.interrupt(FREQUENCY, tick)
        elif not on and probe[CLIPS] > _MOST_CLIPS:
            run.interrupt(CLIPPING, tick)  # something else clips, and may be what silences this carrier
        else:
            gain = self._gain >> 6
            power = (probe[POWER] // gain << 6) // gain << 6
            run.add(on, length_dms, level_ma, offset_mhz, probe[SLOPE], power, probe[COMMON_POWER], tick)
