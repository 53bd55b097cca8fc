"""The ring between the sampling interrupt and the loop."""

import itertools

import pytest

from ssb.drivers.captors import BLOCK_PAIRS, COUNT, Captors, sampler


class Adc:
    """The left captor counts up from 0, and the right one down from 4095."""

    def __init__(self, count=0):
        self.captors = Captors()
        self.captors.ring[COUNT] = count
        self.captors.restart()
        self.interrupt = sampler(
            self.captors.ring, itertools.count().__next__, itertools.count(4095, -1).__next__
        )

    def cycle(self, pairs):
        for _ in range(pairs):
            self.interrupt(None)
        taken = self.captors.take()
        block = list(self.captors.block[: 2 * taken])
        assert [4095 - right for right in block[1::2]] == block[::2]
        return block[::2]


@pytest.mark.parametrize("count", [0, 0xFFFF - 50])
def test_every_sample_comes_once_and_in_order_however_the_cycles_jitter(count):
    adc = Adc(count)
    taken = []
    for pairs in (20, 27, 20, 13, 13, 34, 13, 20):
        taken += adc.cycle(pairs)
        assert not adc.captors.lost
    assert (taken, adc.captors.lost_total) == (list(range(160)), 0)


@pytest.mark.parametrize(("cycles", "missing"), [([0], 20), ([12], 8), ([28], 8), ([19] * 8, 8)])
def test_samples_that_stray_from_the_clock_are_a_loss_for_one_cycle(cycles, missing):
    adc = Adc()
    for pairs in cycles:
        assert not adc.captors.lost
        adc.cycle(pairs)
    assert (adc.captors.lost, adc.captors.lost_total) == (True, missing)
    assert adc.cycle(20) == list(range(sum(cycles), sum(cycles) + 20))
    assert (adc.captors.lost, adc.captors.lost_total) == (False, missing)


def test_a_ring_that_overran_gives_its_newest_samples():
    adc = Adc()
    assert adc.cycle(200) == list(range(200 - BLOCK_PAIRS, 200))
    assert adc.captors.lost
