"""The RSC decoder: the captors' samples in, the published code out (chapter 4 of the air-gap specification).

`rsc_input` makes the track current, `rsc_envelope` measures each carrier, `rsc_run` weighs the
evidence for its rate, and `rsc_carrier` bridges its gaps. This module turns the rates into one code.
"""

from array import array

from micropython import const

from ssb import borrow, errors, events
from ssb.airgap.rsc.rsc_carrier import Carrier
from ssb.airgap.rsc.rsc_envelope import demodulate, find_edge
from ssb.airgap.rsc.rsc_input import TrackInput, take
from ssb.airgap.rsc.rsc_run import CPM, START_TICK, SURE
from ssb.codes import AC, C270, COMPOSITION
from ssb.faults import Faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc.rsc_tables import CarrierRow
    from ssb.settings import Settings

_TICK_MASK = const(0xFFFFFF)
_STARVED_CYCLES = const(5)
_STRAY_WINDOWS = const(5)  # of 1.28 s: longer than a gap and the slowest rate's return
_TWO_BASES = const(-1)  # in place of a rate

# The chores that are due, and above those bits, the cycles that they have waited
_RECONSIDER = const(1)
_WATCH = const(2)
_CHORES_WAITED = const(4)
_CHORES_OVERDUE = const(3 * _CHORES_WAITED)

# In ticks of 5 ms, from when the rates stopped matching the published code:
_SETTLE_TICKS = const(150)  # every carrier that stopped with the first has shown it
_LATEST_START_TICKS = const(350)  # a run that starts later, past a short gap, is no part of the same change
_LONGEST_WAIT_TICKS = const(860)
_TOGETHER_TICKS = const(180)  # how far apart the runs of one new code may start

_CODES = {base_cpm << 10 | added_cpm: code for base_cpm, added_cpm, code in COMPOSITION}
_RESTRICTION = bytes([row[2] for row in COMPOSITION].index(code) for code in range(len(COMPOSITION)))


class RscDecoder:
    def __init__(
        self,
        settings: "Settings",
        log: events.EventLog,
        rows: "tuple[CarrierRow, ...]" = (),
        faults: Faults | None = None,
    ) -> None:
        """`rows` takes the place of `rsc_tables.CARRIERS`."""
        self.code = AC
        self.tick = 0  # of 5 ms, modulo 2^24
        self._settings = settings
        self._log = log
        self._faults = faults = faults or Faults(log)
        self._input = track = TrackInput(faults)
        maker = borrow("ssb.airgap.rsc.rsc_tables")
        rows = rows or maker.CARRIERS
        only_dhz = {"both": 0, "50": 500, "83.3": 833}[settings.rsc_base_carrier]
        self.carriers = tuple(
            Carrier(row[0], row[1], maker.make_plan(row, rows), maker.make_limits(row, settings.rsc_gap_ms))
            for row in rows
            if not (row[0] and only_dhz and row[1] != only_dhz)
        )
        cosines = maker.make_cosines()
        track_plan = maker.make_track_plan(settings, rows)
        self.tables = (cosines, _RESTRICTION, track_plan) + tuple(
            carrier.buffers[at] for carrier in self.carriers for at in (0, 3)
        )
        # What every cycle needs is laid out in tuples, which unpack faster than names are looked up.
        lanes = tuple((carrier,) + carrier.buffers[:3] for carrier in self.carriers)
        self._parts = (take, track_plan, track.state, track.rings, demodulate, cosines, lanes)
        self.deaf = False  # one captor has failed, so no code can be read
        self._starved_cycles = 0
        self._chores = 0
        self._stale_tick = 0  # when the runs stopped giving the published rates
        self._stray_windows = 0
        self._oddity = 0  # the diagnostic of the present episode

    def feed(self, block: object, pairs: int) -> None:
        """Takes one cycle's samples: 12 bits at 1 kHz, left and right in turn."""
        take, track_plan, track_state, rings, demodulate, cosines, lanes = self._parts
        tick = self.tick
        self.tick = now = take(block, pairs, track_plan, track_state, rings)
        if now == tick:
            self._starve()
            return
        # To bound the cycle's cost, each carrier acts on one edge at most, and a cycle in which none
        # does is left for the chores. They take a cycle for themselves once they have waited.
        chores = self._chores
        is_free = may_look = chores < _CHORES_OVERDUE
        for carrier, plan, probe, baseband in lanes:
            if demodulate(rings, cosines, plan, probe, baseband, tick, now) and may_look:
                finding = find_edge(plan, probe, baseband, now)
                if finding:
                    is_free = False
                    if carrier.follow(finding, rings) and not chores & _RECONSIDER:
                        self._stale_tick = now
                        chores |= _RECONSIDER
        if (now ^ tick) >> 8:
            chores |= _WATCH
        if chores:
            if may_look and not is_free:
                self._chores = chores + _CHORES_WAITED
            elif chores & _WATCH:
                self._chores = chores & _RECONSIDER
                self._watch()
            else:
                self._chores = _RECONSIDER
                self._reconsider(now, (now - self._stale_tick) & _TICK_MASK)

    def restart(self) -> None:
        """Drops all evidence, and the code with it."""
        for carrier in self.carriers:
            carrier.restart()
        self._chores &= _WATCH
        self._publish(AC)

    def self_test(self) -> bool:
        """Whether a decoder like this one reads a code 270 of 3.5 A, and not too soon."""
        settings = self._settings
        twin = RscDecoder(settings, events.EventLog())
        frequency_dhz = twin.carriers[0].nominal_dhz
        cosines = twin.tables[0]
        block = array("H", bytes(80))
        for cycle in range(120):
            for pair in range(20):
                at_ms = 20 * cycle + pair
                current_ma = (
                    39 * (cosines[at_ms * frequency_dhz % 10000 * 16 // 625] - 128) * (at_ms % 222 < 111)
                )
                block[2 * pair] = 2048 + current_ma * 2048 // settings.captor_left_full_scale_ma
                block[2 * pair + 1] = 2048 - current_ma * 2048 // settings.captor_right_full_scale_ma
            twin.feed(block, 20)
            if cycle == 70 and twin.code != AC:
                return False
        return twin.code == C270

    def _starve(self) -> None:
        """The decoder's only clock is its samples, so without them a code would stand for ever."""
        starved = self._starved_cycles
        cycles = (starved & 7) + 1 if starved >> 3 == self.tick else 1
        if cycles > _STARVED_CYCLES:
            self.restart()
        else:
            self._starved_cycles = self.tick << 3 | cycles

    def _reconsider(self, now: int, stale_ticks: int) -> None:
        """Some carrier's rate may not be the published one: bridge it, wait for the others, or publish."""
        if self.deaf:
            self.restart()
            return
        # A held rate only keeps the old code. A new one is made of confirmed rates alone.
        base_cpm = added_cpm = 0
        bridged = sure = True
        lost = False
        halves = 0
        age_ticks = stale_ticks - _LATEST_START_TICKS
        for carrier in self.carriers:
            bridged = carrier.keeps_its_rate(now) and bridged
            cpm = carrier.run[CPM]
            if not cpm:
                lost = lost or carrier.published_cpm != 0
                continue
            if cpm != carrier.published_cpm:
                sure = sure and carrier.run[SURE] != 0
                halves = 2  # by now, any carrier that changed with this one has shown a whole period
                age_ticks = min(stale_ticks, (now - carrier.run[START_TICK]) & _TICK_MASK) - _TOGETHER_TICKS
            if carrier.is_base:
                base_cpm = _TWO_BASES if base_cpm else cpm
            else:
                added_cpm = cpm
        if bridged:
            if not lost:
                self._chores &= _WATCH
            return
        if stale_ticks < _LONGEST_WAIT_TICKS:
            for carrier in self.carriers:
                if carrier.promising(halves, now, age_ticks):
                    return
        if not (lost and (base_cpm or added_cpm) and stale_ticks < _SETTLE_TICKS):
            self._adopt(base_cpm, added_cpm, sure)

    def _adopt(self, base_cpm: int, added_cpm: int, sure: bool) -> None:
        code = _CODES.get(base_cpm << 10 | added_cpm)
        oddity = 0
        if base_cpm == _TWO_BASES:
            code, oddity = AC, errors.RSC_TWO_BASE_CARRIERS
        elif code is None:
            code = _CODES.get(base_cpm << 10, AC)
            oddity = errors.RSC_UNKNOWN_PAIR if base_cpm else errors.RSC_ADDED_CARRIER_ALONE
        if not sure and _RESTRICTION[code] < _RESTRICTION[self.code]:
            return  # a more permissive code waits for one more half-period
        for carrier in self.carriers:
            carrier.publish(code != self.code)
        self._chores &= _WATCH
        if oddity or self._stray_windows < _STRAY_WINDOWS:
            self._report(oddity)
        self._publish(code)

    def _watch(self) -> None:
        """Every 1.28 s: judges the captors, and reports an added carrier that is there but gives no rate."""
        self.deaf = self._input.judge_captors()
        if self.deaf:
            self.restart()
        stray = False
        for carrier in self.carriers:
            if not carrier.is_base and carrier.is_stray():
                stray = True
        windows = self._stray_windows
        if not stray:
            if windows == _STRAY_WINDOWS:
                self._oddity = 0
            self._stray_windows = 0
        elif windows < _STRAY_WINDOWS:
            self._stray_windows = windows + 1
            if windows + 1 == _STRAY_WINDOWS and not self.deaf:
                self._report(errors.RSC_BAD_ADDED_CARRIER if self.code else errors.RSC_ADDED_CARRIER_ALONE)

    def _report(self, oddity: int) -> None:
        if oddity and oddity != self._oddity:
            self._faults.report(oddity)
        self._oddity = oddity

    def _publish(self, code: int) -> None:
        if code != self.code:
            self.code = code
            self._log.emit(events.RSC, code)
