"""The front end against a floating-point model of its filters, and the watch on the captors."""

from array import array

import numpy as np
import pytest

from ssb import errors, events
from ssb.airgap.rsc import rsc_input, rsc_tables
from ssb.faults import Faults
from ssb.settings import Settings
from tests.airgap.rsc_rig import Unit, Wave, current

COMMON, BASE, ADDED = range(3)
AHEAD = 30  # samples


class Front:
    def __init__(self, **settings):
        self.log = events.EventLog()
        self.track = rsc_input.TrackInput(Faults(self.log))
        self.plan = rsc_tables.make_track_plan(Settings(settings), rsc_tables.CARRIERS)
        self.tick = 0

    def take(self, counts, sizes=(20,)):
        """The three rings, unrolled, in cA, with each sample in the place of its input."""
        rings, at, turn = [], 0, 0
        while at < len(counts):
            block = counts[at : at + sizes[turn % len(sizes)]]
            at, turn = at + len(block), turn + 1
            tick = rsc_input.take(
                array("H", block.ravel()), len(block), self.plan, self.track.state, self.track.rings
            )
            places = np.arange(5 * self.tick, 5 * tick) % 256
            rings.append(np.array(self.track.rings).reshape(3, 256)[:, places].astype(int) - 0x8000)
            self.tick = tick
        return np.hstack(rings)[:, AHEAD:]

    def judge(self, left_a, right_a, clipped=0):
        """One window's power, in a sixteenth of its time."""
        wave = Wave(50, 4)(np.arange(80) / 1000)
        self.take(counts_of(left_a * wave, -right_a * wave))
        self.track.state[rsc_input._CLIPPED] += clipped
        return self.track.judge_captors()

    @property
    def errors(self):
        return [record[2] for record in self.log.records[: self.log.written]]


def counts_of(left_a, right_a=None):
    pairs = np.column_stack([left_a, -left_a if right_a is None else right_a])
    return np.rint(2048 + pairs * 51.2).astype(int)


def filtered(x, b, a=(1,)):
    y = np.convolve(x, b)[: len(x)]
    for n in range(len(y)):
        y[n] -= sum(a[k] * y[n - k] for k in range(1, min(len(a), n + 1)) if a[k])
    return y


def notched(x, *frequencies):
    for hz in frequencies:
        x = filtered(x, [1, -2 * np.cos(2 * np.pi * hz / 1000), 1])
    return x


def model(counts, full_scales_a=(40, 40)):
    left, right = (
        filtered((counts[:, side] - 2048) * full_scales_a[side] / 20.48, [1, -1], [1, -255 / 256])
        for side in (0, 1)
    )
    track = filtered((left - right) / 2, [0.25, 0.5, 0.25])
    base = notched(track, 178)
    poles = [1, -(2 - 1 / 64) * np.cos(2 * np.pi / 10), 1 - 1 / 64]
    base = base - filtered(base, [1 / 128, 0, -1 / 128], poles)
    added = filtered(notched(track, 50, 83.3, 224.76), [1] + [0] * 9 + [1], [1] + [0] * 9 + [7 / 8])
    return np.array([(left + right) / 2, base, added])[:, :-AHEAD]


def in_band(ring):
    return np.abs(np.convolve(ring * np.exp(2j * np.pi * 0.178 * np.arange(len(ring))), np.ones(30), "same"))


def tones(seconds, *some):
    t = np.arange(round(1000 * seconds)) / 1000
    return sum(wave(t) for wave in some) * np.sin(np.pi / 2 * np.minimum(t / 0.2, 1)) ** 2


@pytest.mark.parametrize("full_scales_a", [(40, 40), (30, 50)])
def test_the_rings_hold_what_the_filters_should_give(full_scales_a):
    left = tones(0.8, Wave(50, 9), Wave(83.3, 4), Wave(178, 1), Wave(100, 3)) + 2
    right = tones(0.8, Wave(50, 3, phase=0.3), Wave(178, 1, phase=0.4), Wave(150, 0.5)) - 1
    counts = counts_of(left, right)
    front = Front(
        captor_left_full_scale_ma=1000 * full_scales_a[0], captor_right_full_scale_ma=1000 * full_scales_a[1]
    )
    misses = (front.take(counts) - model(counts, full_scales_a))[:, 100:]
    assert (np.abs(misses).max(axis=1) < (5, 5, 15)).all()  # the added ring's notches amplify the rounding
    assert (misses.std(axis=1) < (1.2, 1.5, 5)).all()
    assert np.abs(misses[1:].mean(axis=1)).max() < 0.35  # every stage rounds to the nearest


def test_blocks_of_any_size_give_the_same_rings_and_a_tick_for_five_samples():
    counts = counts_of(tones(1.2, Wave(50, 9, 270), Wave(178, 2, 420)))
    uneven = Front()
    assert (uneven.take(counts, (13, 0, 34, 1, 27, 4, 19)) == Front().take(counts)).all()
    assert uneven.tick == 240


@pytest.mark.parametrize("hz", [150, 250, 350])
def test_an_odd_harmonic_of_the_mains_leaves_the_added_ring(hz):
    assert np.abs(Front().take(counts_of(tones(1, Wave(hz, 1.5))))[ADDED, -100:]).max() < 8


def test_a_click_leaves_only_a_faint_echo():
    current_a = np.zeros(300)
    current_a[100] = 30
    assert 8 < np.abs(Front().take(counts_of(current_a))[ADDED, 125:150]).max() < 16


@pytest.mark.parametrize("base_hz", [50, 83.3])
@pytest.mark.parametrize("phase", [0, 0.1, 0.25, 0.4])
def test_the_edges_of_the_strongest_base_are_mended_out_of_the_weakest_added_carrier(base_hz, phase):
    added = Wave(178, 1.3)
    mended = Front().take(counts_of(tones(0.75, added, Wave(base_hz, 20, 421, phase=phase))))[ADDED]
    clean = model(counts_of(tones(0.75, added)))[ADDED]
    assert np.abs(clean).max() == pytest.approx(69, abs=3)
    assert in_band(mended - clean)[250:].max() < 0.2 * in_band(clean).max()


@pytest.mark.parametrize("at", range(300, 305))
@pytest.mark.parametrize(
    ("carrier_a", "click_a", "is_spike"), [(0, 0.04, False), (0, 0.3, True), (5, 1, False), (5, 5, True)]
)
def test_only_what_stands_well_above_its_neighbours_is_mended(at, carrier_a, click_a, is_spike):
    clean = tones(0.4, Wave(178, carrier_a))
    clicked = clean + click_a * (np.arange(400) == at)
    ring = Front().take(counts_of(clicked))[ADDED]
    expected = model(counts_of(clean if is_spike else clicked))[ADDED]
    assert np.abs(ring - expected)[at - 20 : at + 9].max() < (4 if carrier_a == 0 else 45 if is_spike else 22)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(("count", "clips"), [(0, 1), (7, 1), (8, 0), (4087, 0), (4088, 1), (4095, 1)])
def test_a_sample_near_either_limit_is_marked(side, count, clips):
    counts = np.full((60, 2), 2048)
    counts[10:12, side] = count
    front = Front()
    assert list(np.flatnonzero(front.take(counts)[COMMON] & 1)) == [10, 11] * clips
    assert front.track.state[rsc_input._CLIPPED] == 2 * clips


def test_bits_above_the_twelfth_are_ignored():
    counts = counts_of(tones(0.1, Wave(50, 20)))
    assert (Front().take(counts | 0xF000) == Front().take(counts)).all()


@pytest.mark.req("V4.010")
@pytest.mark.parametrize(
    ("left_a", "right_a", "unequal", "deaf"),
    [
        (3, 3, False, False),
        (3, 2.04, False, False),
        (2.04, 3, False, False),
        (3, 1.96, True, False),
        (1.96, 3, True, False),
        (3, 0.78, True, False),
        (3, 0.72, True, True),
        (0, 3, True, True),
        (0.57, 0, True, True),
        (0, 0.53, False, False),
    ],
)
def test_unequal_captors_are_reported_once_two_windows_agree(left_a, right_a, unequal, deaf):
    front = Front()
    assert front.judge(left_a, right_a) == deaf
    assert front.errors == []
    for _ in range(2):
        front.judge(left_a, right_a)
        assert front.errors == [errors.CAPTOR_IMBALANCE] * unequal


@pytest.mark.req("V4.010")
def test_a_fault_is_reported_again_only_after_two_good_windows():
    front = Front()
    counts = []
    for right_a in (1, 1, 3, 1, 1, 3, 3, 1, 1):
        front.judge(3, right_a)
        counts.append(len(front.errors))
    assert counts == [0, 1, 1, 1, 1, 1, 1, 1, 2]


@pytest.mark.parametrize(("clipped", "reported"), [(37, False), (38, True)])
def test_saturation_is_three_percent_of_a_window(clipped, reported):
    front = Front()
    for _ in range(3):
        front.judge(3, 3, clipped)
    assert front.errors == [errors.CAPTOR_SATURATED] * reported


@pytest.mark.req("V4.010")
def test_the_decoder_reports_unequal_captors():
    left = current((2.7, [Wave(50, 3)]))
    assert Unit().play(left, -left / 2).errors == [errors.CAPTOR_IMBALANCE]
