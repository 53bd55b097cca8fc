"""The exact edges of what holds a rate through a gap, and the states that the decoder starts from."""

import numpy as np
import pytest

from ssb.airgap.rsc import rsc_input, rsc_run, rsc_tables
from ssb.airgap.rsc.rsc_envelope import PATIENCE
from tests.airgap.rsc_rig import CURRENT, DUTY, FREQUENCY, RATE, Unit
from tests.airgap.test_rsc_input import ADDED, Front
from tests.airgap.test_rsc_run import Run

GOOD_TICK, GAP_TICKS = 1000, 300


def in_a_gap(patience=0, start_tick=0):
    """A carrier whose published rate, 270, was last confirmed at GOOD_TICK."""
    carrier = Unit().decoder.carriers[0]
    run = carrier.run
    run[rsc_run.HELD_CPM] = carrier.published_cpm = 270
    run[rsc_run.GOOD_TICK], run[rsc_run.GAP_LIMIT_TICKS] = GOOD_TICK, GAP_TICKS
    run[rsc_run.START_TICK], carrier.buffers[1][PATIENCE] = start_tick, patience
    return carrier


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("late_ticks", "held"), [(16, True), (17, False)])
def test_a_rate_is_held_for_the_gap_and_the_time_that_an_edge_takes_to_be_found(late_ticks, held):
    assert in_a_gap().keeps_its_rate(GOOD_TICK + GAP_TICKS + late_ticks) == held


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("start_ticks", "held"), [(-401, False), (-400, True), (GAP_TICKS, True), (GAP_TICKS + 1, False)]
)
def test_after_that_only_a_run_that_began_in_time_holds_it(start_ticks, held):
    carrier = in_a_gap(patience=150, start_tick=GOOD_TICK + start_ticks)
    assert carrier.keeps_its_rate(GOOD_TICK + GAP_TICKS + 100) == held


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("halves", "held"), [(5, True), (6, False)])
def test_a_returning_run_of_270_may_fail_a_window_until_its_sixth_half_period(halves, held):
    carrier = in_a_gap(patience=150, start_tick=GOOD_TICK)
    run = carrier.run
    run[rsc_run.HALVES], run[rsc_run.NEAR_CPM], run[rsc_run.FAILURE] = halves, 270, rsc_run.BAD_CURRENT
    assert carrier.keeps_its_rate(GOOD_TICK + GAP_TICKS + 100) == held


def test_a_restart_leaves_no_rate_held_published_or_awaited():
    carrier = in_a_gap(patience=150)
    carrier.restart()
    assert (carrier.run[rsc_run.HELD_CPM], carrier.published_cpm, carrier.buffers[1][PATIENCE]) == (0, 0, 0)


def test_a_run_counts_its_half_periods_from_one():
    run = Run()
    assert [run.half(120)[rsc_run.HALVES] for _ in range(4)] == [1, 2, 3, 4]


@pytest.mark.req("V4.005", "V4.006")
def test_the_windows_of_rate_and_duty_are_those_of_tables_4_8_and_4_9():
    assert {row[0]: row[1:3] for row in rsc_tables.RATES} == {cpm: (RATE[cpm], DUTY[cpm]) for cpm in RATE}


@pytest.mark.req("V4.002", "V4.016")
def test_the_windows_of_frequency_and_current_are_those_of_tables_4_5_and_4_6():
    for _, dhz, window_dhz, window_ma, _ in rsc_tables.CARRIERS:
        assert tuple(each / 10 for each in window_dhz) == FREQUENCY[dhz / 10]
        assert tuple(each / 1000 for each in window_ma) == CURRENT[dhz / 10][:2]


def test_silence_leaves_the_filters_at_rest_from_the_first_sample():
    front = Front()
    front.take(np.full((20, 2), 2048))
    assert set(front.track.rings) == {0x8000}


@pytest.mark.parametrize(("size_ca", "mended"), [(15, False), (17, True)])
def test_in_silence_a_spike_is_what_stands_above_16_ca(size_ca, mended):
    front = Front()
    front.take(np.full((20, 2), 2048))
    front.track.rings[256 * ADDED + 45] += size_ca  # past the notches, and not yet mended
    front.take(np.full((40, 2), 2048))
    assert (front.track.rings[256 * ADDED + 45] < 0x8000 + size_ca // 2) == mended


@pytest.mark.parametrize(
    ("before", "after", "least"), [(790, 800, 1020), (800, 800, 1016), (0, 800, 1316), (800, 0, 1316)]
)
def test_a_spike_stands_a_quarter_above_like_neighbours_and_five_eighths_above_a_lone_one(
    before, after, least
):
    def is_mended(size):
        front = Front()
        state, rings = front.track.state, front.track.rings
        state[rsc_input._TICK] = 8  # so the peaks are those of the ticks 7, 10 and 13
        state[rsc_input._PEAKS + 7], state[rsc_input._PEAKS + 2] = before << 8, size << 8 | 52
        rings[256 * ADDED + 52] += size
        rings[256 * ADDED + 69] += after
        rsc_input._mend(front.plan, state, rings, 9)
        return rings[256 * ADDED + 52] < 0x8000 + size // 2

    assert (is_mended(least - 2), is_mended(least + 2)) == (False, True)
