"""The tables: their arithmetic, another carrier, and what one flipped bit in them can do."""

from array import array
from copy import deepcopy

import numpy as np
import pytest

from ssb import codes
from ssb.airgap.rsc import rsc_envelope, rsc_input, rsc_run, rsc_tables
from ssb.airgap.rsc.rsc_tables import ADDED, BASE, CARRIERS
from ssb.settings import Settings
from tests.airgap.rsc_rig import CODES, Unit, Wave, adc, current, waves


def row(role, hz, sums=(6, 6, 4)):
    return role, 10 * hz, tuple(10 * (hz + off) for off in (-4, -2, 2, 4)), (1300, 2000), sums


@pytest.mark.req("V4.033")
def test_the_codes_are_those_of_table_4_11_from_the_most_permissive_down():
    listed = [(codes.NAMES[code], (base, added)) for base, added, code in codes.COMPOSITION]
    assert listed == list(CODES.items())[::-1]


def test_the_integer_cosine():
    turns = np.arange(-2500, 12_000, 7)
    found = [rsc_tables.cosine(int(turn), 10_000) for turn in turns]
    assert np.abs(found - 4096 * np.cos(2 * np.pi * turns / 10_000)).max() < 0.9
    table = np.frombuffer(rsc_tables.make_cosines(), np.uint8)
    assert np.abs(table - 128.0 - 127 * np.cos(2 * np.pi * np.arange(320) / 256)).max() < 0.52


def test_a_low_pass_is_a_chain_of_moving_sums():
    assert rsc_tables.low_pass((6, 5, 2)) == list(np.convolve(np.convolve([1] * 6, [1] * 5), [1] * 2))


@pytest.mark.req("V4.152")
@pytest.mark.parametrize(
    ("role", "hz", "cpm", "code"),
    [(BASE, 30, 120, "120"), (BASE, 130, 270, "270"), (ADDED, 200, 420, "infill")],
)
def test_another_carrier_is_one_more_row(role, hz, cpm, code):
    rows = (*CARRIERS, row(role, hz, (6, 5) if role == ADDED else (6, 6, 4)))
    unit = Unit(rows).play(current((2.7, [Wave(hz, 2, cpm)])))
    assert unit.codes == [code]
    assert unit.decoder.carriers[3].run[rsc_run.CURRENT_MA] == pytest.approx(2000, rel=0.06)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([row(BASE, 30, (6, 6))], "even number of taps"),
        ([row(BASE, 30, (6, 6, 8))], "16 at most"),
        ([row(BASE, 178)], "too near"),
        ([row(BASE, hz) for hz in (30, 35, 40, 65)], "six carriers"),
    ],
)
def test_a_row_that_cannot_work_is_refused(more, message):
    with pytest.raises(ValueError, match=message):
        Unit((*CARRIERS, *more))


@pytest.mark.parametrize(("hz", "lag"), [(167, 9), (178, 11), (200, 10)])
def test_a_spike_is_mended_from_a_whole_number_of_half_periods_away(hz, lag):
    plan = rsc_tables.make_track_plan(Settings(), (CARRIERS[0], row(ADDED, hz, (6, 5))))
    assert plan[rsc_input._LAG] == lag
    assert plan[rsc_input._FIT] - 0x8000 == pytest.approx(4096 * np.cos(2 * np.pi * hz * lag / 1000), abs=1)


def test_six_carriers_and_sixteen_taps_fit():
    unit = Unit((*CARRIERS, row(BASE, 30, (6, 6, 6)), row(BASE, 40), row(BASE, 65)))
    unit.play(current((0.3, [Wave(30, 5)])))
    assert unit.decoder.carriers[3].buffers[1][rsc_envelope.PEAK] == pytest.approx(500, rel=0.05)


@pytest.fixture(scope="module")
def busy():
    """A decoder in the middle of a code, with a short burst to measure on the added carrier."""
    return Unit().play(current((0.9, [*waves("270", base_a=15), Wave(178, 3, 420, duty=30)]))).decoder


def flipped(table):
    for at in range(len(table)):
        for bit in range(16):
            damaged = array("H", table)
            damaged[at] ^= 1 << bit
            yield damaged


def test_every_table_is_watched(busy):
    read = [busy._parts[1], busy._parts[5], *(one.buffers[at] for one in busy.carriers for at in (0, 3))]
    assert all(any(table is watched for watched in busy.tables) for table in read)
    assert len(busy.tables) == len(read) + 1  # and the order of the codes


# CPython's pointers raise where viper would read or write outside a buffer, as does a division by zero.


def test_no_flipped_bit_in_the_tracks_plan_leads_outside_a_buffer(busy):
    block = array("H", adc(current((0.02, [Wave(50, 20, phase=0.25)]))))
    for plan in flipped(busy.tables[2]):
        state, rings = deepcopy((busy._input.state, busy._input.rings))
        assert rsc_input.take(block, 20, plan, state, rings) == busy.tick + 4


@pytest.mark.parametrize("index", [0, 2])
def test_no_flipped_bit_in_a_carriers_plan_leads_outside_a_buffer(busy, index):
    rings, now = busy._input.rings, busy.tick
    for plan in flipped(busy.carriers[index].buffers[0]):
        probe, baseband = deepcopy(busy.carriers[index].buffers[1:3])
        rsc_envelope.demodulate(rings, busy.tables[0], plan, probe, baseband, now - 1, now)
        probe[rsc_envelope._SCAN] = now - 24
        assert 0 <= rsc_envelope.find_edge(plan, probe, baseband, now) <= rsc_envelope.IMPULSE
        for length_dms in (330, 520, 7000):
            probe[rsc_envelope._LENGTH_DMS], probe[rsc_envelope._LAST_LEVEL_MA] = length_dms, 0
            assert rsc_envelope.measure(rings, plan, probe, baseband) >= 0


def test_no_flipped_bit_in_a_carriers_limits_leads_outside_a_buffer(busy):
    _, probe, _, limits, run = deepcopy(busy.carriers[2].buffers)
    for damaged in flipped(limits):
        state = array("i", run)
        for on, length_dms in ((1, 430), (0, 1000), (1, 430), (0, 4000), (1, 4000)):
            probe[rsc_envelope._ON], probe[rsc_envelope._LENGTH_DMS] = on, length_dms
            probe[rsc_envelope._OFFSET_MHZ] = 0x8000
            assert rsc_run.weigh(state, damaged, probe) > 0


@pytest.mark.parametrize("word", ["_TAP_SUM", "_GAIN", "_LEAST_SWING", "_TAP_COUNT"])
def test_a_word_of_the_plan_that_falls_to_zero_divides_nothing(word):
    unit = Unit()
    for carrier in unit.decoder.carriers:
        carrier.buffers[0][getattr(rsc_envelope, word)] = carrier.buffers[3][rsc_run._WIDENING] = 0
    assert unit.play(current((0.6, [Wave(178, 3, 420, duty=30)]))).codes == []
