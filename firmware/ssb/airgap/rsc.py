"""The RSC decoder: the captors' samples in, the published code out (chapter 4 of the air-gap specification).

`rsc_input` makes the track current, `rsc_carrier` measures each carrier, and `rsc_run` weighs the
evidence for its rate. This module turns the rates into one code.
"""

from array import array

from micropython import const

from ssb import events
from ssb.airgap import rsc_tables
from ssb.airgap.rsc_carrier import COSINES, Carrier
from ssb.airgap.rsc_codes import AC, C270, COMPOSITION
from ssb.airgap.rsc_input import TrackInput
from ssb.airgap.rsc_kernels import TICK_MASK
from ssb.diagnostics import errors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc_tables import CarrierRow
    from ssb.settings import Settings

_LOOK_AHEAD_SAMPLES = const(15)  # what `blank` reads beyond its tick
_STARVED_CYCLES = const(5)

# In ticks of 5 ms, from when the rates stopped matching the published code:
_SETTLE_TICKS = const(150)  # every carrier that stopped with the first has shown it
_LATEST_START_TICKS = const(200)  # a run that starts later is no part of the same change
_LONGEST_WAIT_TICKS = const(680)

_STRAY_TICKS = const(900)  # an added carrier that has given no rate for this long is reported
_STRAY_PAUSE_TICKS = const(160)  # longer than any pause of a code

_TWO_BASES = const(-1)  # in place of a rate
_RANK = {row[2]: len(COMPOSITION) - place for place, row in enumerate(COMPOSITION)}
_CODES = {base_cpm << 10 | added_cpm: code for base_cpm, added_cpm, code in COMPOSITION}


class RscDecoder:
    def __init__(
        self,
        settings: "Settings",
        log: events.EventLog,
        carriers: "tuple[CarrierRow, ...]" = rsc_tables.CARRIERS,
    ) -> None:
        self.code = AC
        self._settings = settings
        self._log = log
        self._input = TrackInput(settings, log, carriers)
        rates = [rsc_tables.Rate(row) for row in rsc_tables.RATES]
        only_dhz = {"both": 0, "50": 500, "83.3": 833}[settings.rsc_base_carrier]
        self.carriers = tuple(
            Carrier(row, rates, self._input, settings.rsc_gap_ms)
            for row in carriers
            if not (row[0] and only_dhz and row[1] != only_dhz)
        )
        self.tables = (COSINES,) + tuple(carrier.plan for carrier in self.carriers)
        self._runs = tuple(carrier.run for carrier in self.carriers)
        self._added = tuple(carrier for carrier in self.carriers if not carrier.is_base)
        self._tick = 0
        self._samples = -_LOOK_AHEAD_SAMPLES  # taken, but not yet part of a tick
        self._starved_cycles = 0
        self._stale_ticks = 0  # since the runs last gave the published rates
        self._stray_ticks = self._stray_pause_ticks = 0
        self._oddity = 0  # the diagnostic of the present episode

    def feed(self, block: object, pairs: int) -> None:
        """Takes one cycle's samples: 12 bits at 1 kHz, left and right in turn."""
        if not pairs:
            self._starve()
            return
        self._starved_cycles = 0
        track = self._input
        track.take(block, pairs)
        samples = self._samples + pairs
        if samples < 5:
            self._samples = samples
            return
        self._samples = samples % 5
        ticks = samples // 5
        tick = self._tick
        self._tick = now = (tick + ticks) & TICK_MASK
        busy = False
        for carrier in self.carriers:
            busy = carrier.advance(tick, ticks, busy)
        if track.one_sided:
            self.restart()
            return
        for run in self._runs:
            if run.cpm != run.published_cpm:
                self._reconsider(now, ticks)
                return
        self._stale_ticks = 0
        if not busy:
            self._watch_added(ticks)

    def restart(self) -> None:
        """Drops all evidence, and the code with it."""
        for carrier in self.carriers:
            carrier.restart()
        self._stale_ticks = 0
        self._publish(AC)

    def self_test(self) -> bool:
        """Whether a decoder like this one reads a code 270 of 3.5 A, and not too soon."""
        twin = RscDecoder(self._settings, events.EventLog())
        step = twin.carriers[0].plan[0]
        gain = 80000 * 128 // self._settings.captor_left_full_scale_ma
        block = array("H", bytes(80))
        for cycle in range(120):
            for pair in range(20):
                sample = 20 * cycle + pair
                swing = (COSINES[sample * step >> 8 & 0xFF] - 128) * gain >> 7 if sample % 222 < 111 else 0
                block[2 * pair] = 2048 + swing
                block[2 * pair + 1] = 2048 - swing
            twin.feed(block, 20)
            if cycle == 70 and twin.code != AC:
                return False
        return twin.code == C270

    def _starve(self) -> None:
        """The decoder's only clock is its samples, so without them a code would stand for ever."""
        if self._starved_cycles < _STARVED_CYCLES:
            self._starved_cycles += 1
        else:
            self.restart()

    def _reconsider(self, now: int, ticks: int) -> None:
        """Some carrier's rate is not the published one: bridge it, wait for the others, or publish."""
        stale_ticks = self._stale_ticks
        if stale_ticks < _LONGEST_WAIT_TICKS:
            self._stale_ticks = stale_ticks + ticks
        bridged = True
        for run in self._runs:
            if run.held_cpm:
                run.expire_hold(now)
            if (run.cpm or run.held_cpm) != run.published_cpm:
                bridged = False
        if not bridged:
            self._decide(now, stale_ticks)

    def _decide(self, now: int, stale_ticks: int) -> None:
        # A held rate only keeps the old code. A new one is made of confirmed rates alone.
        base_cpm = added_cpm = 0
        sure = True
        lost = False
        for carrier in self.carriers:
            run = carrier.run
            cpm = run.cpm
            if cpm:
                sure = sure and run.sure
                if carrier.is_base:
                    base_cpm = _TWO_BASES if base_cpm else cpm
                else:
                    added_cpm = cpm
            else:
                lost = lost or run.published_cpm != 0
                if (
                    stale_ticks < _LONGEST_WAIT_TICKS
                    and run.promising()
                    and (now - run.start_tick) & TICK_MASK >= stale_ticks - _LATEST_START_TICKS
                ):
                    return
        if lost and (base_cpm or added_cpm) and stale_ticks < _SETTLE_TICKS:
            return

        code = _CODES.get(base_cpm << 10 | added_cpm)
        oddity = 0
        if base_cpm == _TWO_BASES:
            code, oddity = AC, errors.RSC_TWO_BASE_CARRIERS
        elif code is None:
            code = _CODES.get(base_cpm << 10, AC)
            oddity = errors.RSC_UNKNOWN_PAIR if base_cpm else errors.RSC_ADDED_CARRIER_ALONE
        if not sure and _RANK[code] > _RANK[self.code]:
            if stale_ticks < _LONGEST_WAIT_TICKS:
                return
            self._publish(self.code if not lost else AC)
            return
        for run in self._runs:
            run.publish(code != self.code)
        self._stale_ticks = 0
        self._report(oddity)
        self._publish(code)

    def _watch_added(self, ticks: int) -> None:
        """Reports an added carrier that is there, but gives no rate."""
        for carrier in self._added:
            run = carrier.run
            if run.cpm:
                self._stray_ticks = self._stray_pause_ticks = 0
                return
            if carrier.envelope_ca * 10 >= run.least_ma:
                self._stray_pause_ticks = _STRAY_PAUSE_TICKS
        if self._stray_pause_ticks <= 0:
            if self._stray_ticks >= _STRAY_TICKS:
                self._oddity = 0
            self._stray_ticks = 0
            return
        self._stray_pause_ticks -= ticks
        if self._stray_ticks < _STRAY_TICKS:
            self._stray_ticks += ticks
            if self._stray_ticks >= _STRAY_TICKS:
                self._report(errors.RSC_BAD_ADDED_CARRIER if self.code else errors.RSC_ADDED_CARRIER_ALONE)

    def _report(self, oddity: int) -> None:
        if oddity and oddity != self._oddity:
            self._log.error(oddity)
        self._oddity = oddity

    def _publish(self, code: int) -> None:
        if code != self.code:
            self.code = code
            self._log.emit(events.RSC, code)
