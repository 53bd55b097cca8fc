"""How long the old code may stand, to the tick. Each case sets the carriers' runs by hand."""

import pytest

from ssb import codes
from ssb.airgap.rsc import rsc_run
from ssb.airgap.rsc.rsc_envelope import IMPULSE, OVERDUE, PATIENCE
from tests.airgap.rsc_rig import CODES, Unit

NOW = 5000


def showing(code):
    """A decoder that has published this code, with its 50 Hz and 178 Hz carriers."""
    decoder = Unit().decoder
    base, _, added = decoder.carriers
    decoder.code = codes.NAMES.index(code)
    base.published_cpm, added.published_cpm = CODES[code]
    return decoder, base, added


def set_run(carrier, **words):
    carrier.buffers[1][PATIENCE] = 150
    for name, value in words.items():
        carrier.run[getattr(rsc_run, name.upper())] = value


def code_after(decoder, stale_ticks):
    decoder._reconsider(NOW, stale_ticks)
    return codes.NAMES[decoder.code]


@pytest.mark.parametrize(("ms", "code"), [(4295, "270"), (4300, "AC")])
def test_a_promising_run_keeps_the_old_code_for_under_4300_ms(ms, code):
    decoder, base, _ = showing("270")
    set_run(base, halves=3, start_tick=NOW - 800)
    assert code_after(decoder, ms // 5) == code


@pytest.mark.parametrize(("late_ms", "code"), [(1750, "270"), (1755, "AC")])
def test_a_run_that_began_long_after_the_break_keeps_nothing(late_ms, code):
    decoder, base, _ = showing("270")
    set_run(base, halves=3, start_tick=NOW - 500 + late_ms // 5)
    assert code_after(decoder, 500) == code


@pytest.mark.parametrize(
    ("halves", "late_ms", "code"), [(2, 900, "270"), (2, 905, "180"), (1, 0, "180"), (3, 0, "270")]
)
def test_a_new_rate_waits_only_for_a_carrier_that_began_with_it(halves, late_ms, code):
    decoder, base, added = showing("270")
    set_run(base, cpm=180, start_tick=NOW - 400)
    set_run(added, halves=halves, start_tick=NOW - 400 + late_ms // 5)
    assert code_after(decoder, 400) == code


@pytest.mark.parametrize(("ms", "code"), [(745, "270*"), (750, "270")])
def test_a_carrier_that_stops_waits_750_ms_for_the_other_to_stop_too(ms, code):
    decoder, base, _ = showing("270*")
    set_run(base, cpm=270)
    assert code_after(decoder, ms // 5) == code


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("halves", "near_cpm", "held_cpm"), [(3, 180, 270), (4, 180, 0), (4, 270, 270)])
def test_a_held_rate_is_given_up_once_four_half_periods_name_another(halves, near_cpm, held_cpm):
    _, base, _ = showing("270")
    set_run(base, held_cpm=270, good_tick=NOW - 400, gap_limit_ticks=320, start_tick=NOW - 150)
    set_run(base, halves=halves, near_cpm=near_cpm)
    assert (base.keeps_its_rate(NOW), base.run[rsc_run.HELD_CPM]) == (bool(held_cpm), held_cpm)


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("new_code", "cpm", "remembered"), [(True, 270, 0), (False, 270, 270), (True, 180, 270), (True, 0, 270)]
)
def test_a_break_is_forgotten_only_if_its_rate_goes_on_into_a_new_code(new_code, cpm, remembered):
    _, base, _ = showing("270")
    set_run(base, cpm=cpm, broken_cpm=270)
    base.publish(new_code)
    assert base.run[rsc_run.BROKEN_CPM] == remembered


@pytest.mark.parametrize(("finding", "awaits_an_edge"), [(OVERDUE, True), (IMPULSE, False)])
def test_a_late_edge_may_end_a_half_period_but_one_after_an_impulse_may_not(finding, awaits_an_edge):
    _, base, _ = showing("270")
    set_run(base, cpm=270)
    assert base.follow(finding, None)
    assert bool(base.buffers[1][PATIENCE]) == awaits_an_edge
