"""The mixer against numpy, and the edge finder and the measurements on envelopes that are drawn by hand."""

from array import array

import numpy as np
import pytest

from ssb.airgap.rsc import rsc_envelope as envelope
from ssb.airgap.rsc import rsc_tables
from ssb.airgap.rsc.rsc_envelope import HALF_PERIOD, IMPULSE, LONE_EDGE, OVERDUE, PATIENCE, PEAK

COSINES = rsc_tables.make_cosines()
ROWS = {row[1] / 10: row for row in rsc_tables.CARRIERS}
WRAP = 1 << 24


def passed(hz):
    """What the front end's smoothing, notches and comb leave of a carrier."""
    own, *nulls = np.cos(2 * np.pi * np.array([hz, *((50, 83.3, 224.76) if hz == 178 else (178,))]) / 1000)
    return (1 + own) / 2 * np.prod(2 * np.abs(own - nulls)) * (16 / 15 if hz == 178 else 1)


def taps_of(hz):
    taps = (
        np.convolve(np.ones(6), np.ones(5))
        if hz == 178
        else np.convolve([1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1], [1] * 4)
    )
    return taps / taps.sum()


class Lane:
    def __init__(self, hz=50, tick=0):
        self.hz, self.tick = hz, tick
        self.plan = rsc_tables.make_plan(ROWS[hz], rsc_tables.CARRIERS)
        self.probe, self.baseband = envelope.make_buffers()
        self.rings = array("H", [0x8000] * 768)
        self.row = 512 if hz == 178 else 256
        self.reach = 4 if hz == 178 else 6
        self.probe[envelope._SCAN] = (tick - self.reach) % WRAP

    def __getattr__(self, name):
        return self.probe[getattr(envelope, f"_{name.upper()}")]

    def demodulate(self, samples):
        """Returns the baseband, its envelope, and what each call of four ticks returned."""
        rows, answers = [], []
        for block in np.rint(samples).astype(int).reshape(-1, 20):
            for at, sample in enumerate(block):
                self.rings[self.row + (5 * self.tick + at) % 256] = 0x8000 + sample
            end = (self.tick + 4) % WRAP
            answers.append(
                envelope.demodulate(self.rings, COSINES, self.plan, self.probe, self.baseband, self.tick, end)
            )
            rows.append(np.array(self.baseband, int).reshape(3, 64)[:, (self.tick + np.arange(4)) % 64])
            self.tick = end
        i, q, size = np.hstack(rows)
        return i - 0x8000 + 1j * (q - 0x8000), size, answers

    def draw(self, value):
        for ring, word in enumerate((value.real + 0x8000, value.imag + 0x8000, abs(value))):
            self.baseband[64 * ring + self.tick % 64] = round(word)
        self.tick = (self.tick + 1) % WRAP

    def look(self):
        return envelope.find_edge(self.plan, self.probe, self.baseband, self.tick)

    def edges(self, values, patience=150):
        """Each finding, with whether it falls and the tenths of a millisecond since the last."""
        for value in values:
            self.draw(value)
            if finding := self.look():
                self.probe[PATIENCE] = patience * (finding in (LONE_EDGE, HALF_PERIOD))
                yield finding, self.on, self.length_dms

    def findings(self, values, **options):
        return [finding for finding, _, _ in self.edges(values, **options)]

    def measure(self):
        return envelope.measure(self.rings, self.plan, self.probe, self.baseband)


def keyed(*levels, hz=50, turn_hz=0.0, phase=0.15):
    """The baseband of (milliseconds, cA) after one another, through the carrier's low-pass."""
    fine = np.concatenate([np.full(round(10 * ms), level, complex) for ms, level in levels])
    fine = fine * np.exp(2j * np.pi * (turn_hz * np.arange(len(fine)) / 10_000 + phase))
    ticks = fine[: len(fine) // 50 * 50].reshape(-1, 50).mean(axis=1)
    return np.convolve(ticks, taps_of(hz))[: len(ticks)]


@pytest.mark.parametrize("hz", ROWS)
@pytest.mark.parametrize("first", [0, 0x7FF0, 0xBFF0, WRAP - 40])
def test_the_baseband_is_the_carrier_mixed_down_and_filtered(hz, first):
    t = np.arange(500) / 1000
    samples = 2000 * np.sin(2 * np.pi * (hz + 2.5) * t) * (t > 0.1) + 500 * np.sin(2 * np.pi * (hz + 21) * t)
    lane = Lane(hz, first)
    baseband, size, _ = lane.demodulate(samples)
    step = round(hz / 200 * 65536)
    turns = (
        np.repeat((first + np.arange(100)) * step % 65536 // 256 / 256, 5) + np.tile(t[:5] - 0.002, 100) * hz
    )
    mixed = (samples * np.exp(-2j * np.pi * turns)).reshape(-1, 5).mean(axis=1) * np.sqrt(2) / passed(hz)
    expected = np.convolve(mixed, taps_of(hz))[:100]
    assert np.abs(baseband - expected).max() < 0.006 * np.abs(expected).max()
    assert np.abs(size - np.abs(baseband)).max() < 0.013 * size.max()
    assert (np.abs(size - np.abs(baseband)) <= 0.013 * size + 1).all()
    assert (lane.probe[PEAK], lane.top) == (size.max(), 0)


def test_silence_gives_nothing():
    baseband, size, answers = Lane().demodulate(np.zeros(100))
    assert not baseband.any() and not size.any() and not any(answers)


@pytest.mark.parametrize(
    ("hz", "current_ca", "wakes"), [(50, 119, False), (50, 127, True), (178, 63, False), (178, 69, True)]
)
def test_a_carrier_is_looked_at_while_it_is_near_the_reject_current_and_a_while_after(hz, current_ca, wakes):
    t = np.arange(600) / 1000
    lane = Lane(hz)
    _, size, answers = lane.demodulate(
        current_ca * passed(hz) * np.sqrt(2) * np.sin(2 * np.pi * hz * t) * (t < 0.2)
    )
    loud = np.flatnonzero(size >= (123 if hz == 50 else 66)) // 4
    assert list(np.flatnonzero(answers)) == (list(range(loud[0], loud[-1] + 6)) if wakes else [])
    assert (lane.scan, lane.armed) == (120 - lane.reach - 1, 0)  # so that a loud next tick loses no edge


def test_a_carrier_that_awaits_an_edge_is_looked_at_in_silence():
    lane = Lane()
    lane.probe[PATIENCE] = 1
    assert all(lane.demodulate(np.zeros(200))[2])


@pytest.mark.parametrize("hz", [50, 178])
@pytest.mark.parametrize("first", [0, WRAP - 70])
@pytest.mark.parametrize(("high", "low"), [(200, 0), (2000, 0), (2000, 840), (300, 126)])
def test_half_periods_are_timed_whatever_the_current_and_depth(hz, first, high, low):
    lane = Lane(hz, first)
    values = keyed((100, low), (121.3, high), (152.9, low), (118.1, high), (100, low), hz=hz)
    found = list(lane.edges(values))[-4:]
    assert [(finding, on) for finding, on, _ in found[1:]] == [
        (HALF_PERIOD, 1),
        (HALF_PERIOD, 0),
        (HALF_PERIOD, 1),
    ]
    assert [dms for _, _, dms in found[1:]] == pytest.approx([1213, 1529, 1181], abs=6)
    assert lane.end_tick == (first + int(492.3 / 5 + len(taps_of(hz)) / 2)) % WRAP
    assert lane.slope == pytest.approx((high - low) * np.sort(taps_of(hz))[-3:].sum(), rel=0.05)


@pytest.mark.parametrize("phase", [0, 0.15, 0.25, 0.4, 0.6, 0.9])
def test_phase_inversion_shifts_no_edge_and_softens_none(phase):
    lane = Lane()
    values = keyed((200, 1000), (150, 420), (122, -1000), (150, -420), (100, 1000), phase=phase)
    found = list(lane.edges(values))
    assert [dms for _, _, dms in found[-3:]] == pytest.approx([1500, 1220, 1500], abs=8)
    assert lane.slope == pytest.approx(580 * np.sort(taps_of(50))[-3:].sum(), rel=0.07)


@pytest.mark.parametrize(
    ("low", "high", "is_edge"),
    [
        (0, 121, False),
        (0, 126, True),
        (100, 165, False),
        (100, 170, True),
        (720, 1000, False),
        (700, 1000, True),
    ],
)
def test_an_edge_needs_a_level_a_swing_and_a_depth(low, high, is_edge):
    lane = Lane()
    values = keyed((200, low), (200, high))
    lane.findings(values[:30], patience=0)
    assert lane.findings(values[30:], patience=0) == [LONE_EDGE] * is_edge


@pytest.mark.parametrize(
    ("swing", "step", "is_edge"), [(2000, 160, False), (2000, 172, True), (260, 130, False), (260, 142, True)]
)
def test_after_two_strong_edges_a_small_one_is_ignored(swing, step, is_edge):
    found = Lane().findings(
        keyed((100, 0), (100, swing), (100, 0), (100, swing), (200, 20), (200, 20 + step))
    )
    assert len(found) == 4 + is_edge


def test_one_strong_edge_does_not_raise_the_threshold():
    lane = Lane()
    lane.findings(keyed((100, 0), (200, 130), (200, 2000)))
    assert lane.usual_swing == pytest.approx(130, abs=2)
    lane = Lane()
    lane.findings([0] * 20 + [2000] * 20 + [1000] * 20)
    assert lane.usual_swing == 1000


@pytest.mark.parametrize(("before", "early_dms"), [(-400, 25), (0, 35), (200, 43)])
def test_a_level_of_opposite_phase_counts_as_negative(before, early_dms):
    """From -400 to 1000 the middle is 300, and the edge is where a straight line crosses it."""
    lane = Lane()
    lane.findings([-400] * 20)
    assert lane.findings([before] + [1000] * 20) == [LONE_EDGE]
    assert (lane.end_tick, lane.early_dms, lane.slope) == (21, early_dms, 600)


@pytest.mark.parametrize(("low", "high", "is_edge"), [(0, 122, 0), (0, 123, 1), (99, 165, 0), (98, 165, 1)])
def test_the_least_level_and_swing_of_an_edge(low, high, is_edge):
    """95 % of the reject current, and over a third of the accept current."""
    assert Lane().findings([low] * 20 + [high] * 20) == [LONE_EDGE] * is_edge


def test_a_click_is_an_impulse_and_a_dropout_begins_a_burst():
    assert Lane().findings(keyed((100, 0), (5, 3000), (100, 0))) == [LONE_EDGE, IMPULSE]
    assert Lane().findings(keyed((100, 0), (200, 1000), (20, 0), (100, 1000))) == [
        LONE_EDGE,
        HALF_PERIOD,
        LONE_EDGE,
    ]


@pytest.mark.parametrize(("hz", "ms"), [(50, 44), (178, 34)])
def test_the_shortest_burst_of_any_code_is_a_half_period(hz, ms):
    assert Lane(hz).findings(keyed((100, 0), (ms, 500), (100, 0), hz=hz)) == [LONE_EDGE, HALF_PERIOD]


@pytest.mark.parametrize(("ms", "edges"), [(64, 1), (76, 2)])
def test_two_steps_the_same_way_are_one_edge_if_they_are_close(ms, edges):
    lane = Lane()
    assert lane.findings(keyed((100, 0), (ms, 400), (200, 900))) == [LONE_EDGE] * edges
    assert lane.last_level_ma == pytest.approx(4000 * (edges - 1), abs=150)


@pytest.mark.parametrize(
    ("low", "high", "edges"), [(500, 1200, 1), (500, 1300, 2), (370, 1000, 1), (300, 1000, 2)]
)
def test_the_rise_from_a_small_dent_in_a_burst_is_no_edge(low, high, edges):
    sinking = [(5, level) for level in np.linspace(1000, low, 100)]
    values = keyed((100, 0), (100, 1000), *sinking, (100, low), (100, high))
    assert Lane().findings(values, patience=500) == [LONE_EDGE] * edges


@pytest.mark.parametrize(
    ("burst", "swell", "closing"),
    [(500, 470, HALF_PERIOD), (500, 520, LONE_EDGE), (700, 620, HALF_PERIOD), (700, 650, LONE_EDGE)],
)
def test_a_pause_that_swells_as_high_as_the_bursts_is_none(burst, swell, closing):
    lane = Lane()
    lane.findings(keyed((100, 0), (200, burst), (100, 0)), patience=500)
    lane.probe[envelope._LAST_LEVEL_MA] = 10 * burst
    values = np.concatenate([swell * np.sin(np.linspace(0, np.pi, 200)) ** 2, keyed((100, 0), (100, 500))])
    assert lane.findings(values, patience=500) == [closing]


def test_an_edge_is_overdue_one_tick_after_its_patience():
    lane = Lane()
    assert lane.findings(keyed((100, 0), (100, 500), (100, 0)), patience=30) == [LONE_EDGE, HALF_PERIOD]
    assert next(lane.edges(np.zeros(50)))[0] == OVERDUE
    assert (lane.tick - lane.reach - lane.end_tick, lane.usual_swing) == (31, 0)
    assert lane.findings(np.zeros(200)) == []


@pytest.mark.parametrize(("ticks", "finding"), [(20, 0), (21, IMPULSE)])
def test_a_backlog_that_the_rings_no_longer_hold_breaks_the_run(ticks, finding):
    lane = Lane(tick=WRAP - 3)
    lane.probe[envelope._ARMED] = 1
    lane.tick = ticks - 3
    assert (lane.look(), lane.armed, lane.scan) == (finding, 0, lane.tick - lane.reach)


def test_edges_that_wait_are_found_one_a_call():
    lane = Lane(178)
    values = keyed((20, 0), (40, 500), (60, 0), hz=178)
    for value in values[:6]:
        lane.draw(value)
    assert lane.look() == 0
    for value in values[6:]:
        lane.draw(value)
    lane.probe[PATIENCE] = 0
    assert lane.look() == LONE_EDGE
    lane.probe[PATIENCE] = 150
    assert (lane.look(), lane.look()) == (HALF_PERIOD, 0)


def measured(lane, values):
    """The level and frequency of each half-period."""
    found = []
    for finding, _, _ in lane.edges(values):
        if finding == HALF_PERIOD:
            assert lane.measure() == lane.level_ma
            found.append((lane.level_ma, (lane.offset_mhz - 0x8000) / 1000))
    return found


@pytest.mark.parametrize(("hz", "turn_hz"), [(50, -4), (50, 0), (50, 2), (178, -2), (178, 4)])
@pytest.mark.parametrize("ms", [82, 100, 130, 175, 500])
def test_level_and_frequency_are_read_clear_of_the_edges(hz, turn_hz, ms):
    values = keyed((100, 0), (ms, 1500), (ms, 500), (100, 1500), hz=hz, turn_hz=turn_hz)
    droop = abs(np.sum(taps_of(hz) * np.exp(2j * np.pi * turn_hz * np.arange(len(taps_of(hz))) / 200)))
    (high_ma, high_hz), (low_ma, low_hz) = measured(Lane(hz), values)
    assert (high_ma, low_ma) == pytest.approx((15000 * droop, 5000 * droop), rel=0.003)
    assert (high_hz, low_hz) == pytest.approx((turn_hz, turn_hz), abs=0.06)


def test_a_long_half_period_is_read_just_before_its_end():
    sagging = [(5, level) for level in np.linspace(2000, 1000, 100)]
    [(level_ma, _)] = measured(Lane(), keyed((100, 0), *sagging, (100, 0)))
    assert level_ma == pytest.approx(10_000 + 101 * (8 + 7), abs=110)


@pytest.mark.parametrize(("hz", "ms"), [(50, 50), (50, 58), (50, 66), (178, 38), (178, 43)])
def test_a_half_period_shorter_than_the_filter_is_corrected(hz, ms):
    values = keyed(
        (100, 0), (150, 1000), (ms, 400), (150, 1000), (150, 400), (ms, 1000), (100, 400), hz=hz, turn_hz=2
    )
    _, (low_ma, _), _, _, (high_ma, high_hz) = measured(Lane(hz), values)
    assert (low_ma, high_ma) == pytest.approx((4000, 9900), abs=170)
    assert high_hz == pytest.approx(2, abs=0.5 if hz == 50 else 0.15)


def test_no_level_is_negative():
    lane = Lane()
    lane.probe[envelope._LENGTH_DMS], lane.probe[envelope._LAST_LEVEL_MA] = 500, 20_000
    assert lane.measure() == 0


@pytest.mark.parametrize(
    ("turn_hz", "read_hz"), [(-60, -31), (-26, -31), (-20, -22.9), (20, 22.9), (26, 31), (60, 31)]
)
def test_a_frequency_far_off_is_read_as_far_off(turn_hz, read_hz):
    lane = Lane()
    for value in 1000 * np.exp(2j * np.pi * turn_hz * np.arange(64) / 200):
        lane.draw(value)
    lane.probe[envelope._LENGTH_DMS], lane.probe[envelope._END_TICK] = 2000, 60
    lane.measure()
    assert (lane.offset_mhz - 0x8000) / 1000 == pytest.approx(read_hz, abs=0.1)


@pytest.mark.parametrize("hz", ROWS)
@pytest.mark.parametrize("ms", [72, 100, 300])
def test_power_common_mode_and_clips_are_those_of_the_half_periods_own_samples(hz, ms):
    lane = Lane(hz)
    ticks = keyed((200, 0), (ms, 500), (100, 0), hz=hz)
    assert [finding for finding, _ in zip(lane.edges(ticks), range(2), strict=False)][1][0] == HALF_PERIOD
    for at in range(max(200, 200 + ms - 120) + 10, 200 + ms - 10):
        lane.rings[lane.row + at % 256] = 0x8000 + (800 if at & 1 else -800)
        lane.rings[at % 256] = 0x8000 + (400 if at & 1 else -400) + (at % 3 == 0)
    lane.measure()
    assert lane.power == pytest.approx((100 / passed(hz)) ** 2, rel=0.03)
    assert (lane.common_power, lane.clips) == (50**2, 10)


@pytest.mark.parametrize(("hz", "ms"), [(50, 46), (50, 70), (178, 36), (178, 60)])
def test_the_samples_of_a_short_half_period_are_taken_from_its_middle(hz, ms):
    lane = Lane(hz)
    assert (
        len(list(zip(range(2), lane.edges(keyed((100, 0), (ms, 500), (100, 0), hz=hz)), strict=False))) == 2
    )
    taken = []
    for at in range(256):
        lane.rings[at] += 1
        lane.measure()
        taken += [at] * lane.clips
        lane.rings[at] -= 1
    assert taken == list(range(taken[0], taken[0] + 30))
    assert taken[15] == pytest.approx(100 + ms / 2, abs=5)


def test_a_vast_power_saturates():
    lane = Lane(178)
    lane.rings[512:] = array("H", [0xF000] * 256)
    lane.probe[envelope._LENGTH_DMS] = 2000
    lane.measure()
    assert lane.power == 1 << 24
