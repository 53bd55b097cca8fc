"""From rates to the published code: gaps, joints, changes, and what Table 4-11 lacks."""

from array import array
from dataclasses import replace

import numpy as np
import pytest

from ssb import errors
from ssb.airgap.rsc import tables
from tests.airgap.rsc_rig import (
    CURRENT,
    DUTY,
    FREQUENCY,
    RATE,
    Unit,
    Wave,
    adc,
    changes,
    codes,
    current,
    decoded,
    waves,
)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def circuits(code, rng, joint_s, *circuits_s):
    """A code from one coder after another, with a joint between each two."""
    stretches = [(seconds, waves(code, rng=rng)) for seconds in circuits_s]
    return current(*[part for stretch in stretches for part in ((joint_s, []), stretch)][1:])


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize("code", ["75", "120+infill", "180*", "270"])
def test_a_stations_joints_are_bridged_and_a_gap_of_a_second_that_repeats_is_not(code, rng):
    assert codes(circuits(code, rng, 0.3, 4, 3.2, 3.2, 5.7, 3.2)) == [code]
    assert codes(circuits(code, rng, 1, 4, 3.5, 3.5))[:2] == [code, "AC"]


def with_gaps(wave, starts_s):
    """One coder's current, less a second from each start."""
    seconds = starts_s[-1] + 5
    amps = current((seconds, [wave]))
    t = np.linspace(0, seconds, len(amps), endpoint=False)
    return amps * ~np.any([(start_s <= t) & (t < start_s + 1) for start_s in starts_s], axis=0)


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize("first_s", np.arange(4, 4.85, 0.12).round(2))
def test_a_gap_that_repeats_is_not_bridged_even_if_a_long_pause_hides_half_of_it(first_s):
    signal = with_gaps(Wave(50, 5, 70, duty=35), [first_s, first_s + 5 * 60 / 70])
    assert codes(signal) == ["75", "AC", "75"]


@pytest.mark.req("UC7.41")
def test_a_series_of_gaps_goes_on_while_the_code_is_out():
    assert codes(with_gaps(Wave(50, 5, 180), [4, 8, 10.5, 15])) == ["180", "AC", "180", "AC", "180"]


@pytest.mark.req("V4.151")
@pytest.mark.parametrize("ahead_s", [0.025, 0.03, 0.035, 0.04])
def test_a_weak_disturbance_just_ahead_of_an_edge_does_not_delay_the_code(ahead_s):
    clean = current((5, [Wave(50, 2, 270), Wave(178, 1.3, 120, offset=0.22)]))  # a burst begins at 1.39 s
    t = np.linspace(0, 5, len(clean), endpoint=False)
    early = current((5, [Wave(178, 0.55)])) * ((t >= 1.39 - ahead_s) & (t < 1.39))
    ((clean_s, _),), ((disturbed_s, code),) = changes(clean), changes(clean + early)
    assert code == "270**" and disturbed_s == pytest.approx(clean_s, abs=0.05)


@pytest.mark.req("UC7.41")
def test_gaps_that_are_over_6_s_apart_do_not_repeat(rng):
    assert codes(circuits("180", rng, 1, 4, 6, 3)) == ["180"]


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("break_s", "between_s"), [(0.3, 1.5), (0.8, 1)])
def test_a_code_that_keeps_breaking_is_dropped(break_s, between_s, rng):
    found = Unit().play(circuits("270", rng, break_s, 2.5, *[between_s] * 3)).changes
    assert [code for _, code in found] == ["270", "AC"] and found[1][0] < 2.5 + 5.5


@pytest.mark.req("UC7.41")
def test_anomalous_keying_that_repeats_is_not_bridged():
    code, anomaly = (4, waves("180")), (1.1, [Wave(50, 5, 333, duty=20)])
    assert codes(current(code, anomaly, code)) == ["180"]
    assert codes(current(code, anomaly, code, anomaly, code)) == ["180", "AC", "180"]


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("gap_ms", "seconds", "bridged"), [(1200, 2, False), (2500, 2.5, True), (0, 1, False)]
)
def test_the_longest_gap_is_a_setting(gap_ms, seconds, bridged):
    found = codes(current((3, waves("270")), (seconds, []), (3, waves("270"))), rsc_gap_ms=gap_ms)
    assert found == (["270"] if bridged else ["270", "AC", "270"])


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("old", "new"), [("270", "180"), ("270", "75"), ("180", "270*"), ("infill", "120+infill")]
)
def test_a_change_of_code_across_a_short_gap_shows_no_other_code(old, new):
    assert codes(current((4, waves(old)), (1.1, []), (4, waves(new)))) == [old, new]


@pytest.mark.req("V4.151")
def test_runs_that_never_confirm_a_rate_do_not_keep_the_old_code():
    turns = [(1.6, waves("75")), (1.556, waves("270")), (1.6, waves("75"))] * 2
    (_, first), (lost_s, _), *_ = changes(current((4, waves("270**")), *turns))
    assert first == "270**" and lost_s - 4 < 4.5


@pytest.mark.req("V4.002")
@pytest.mark.parametrize(
    ("hz", "off_hz", "cpm"), [(50, 4.5, 75), (50, 6, 120), (83.3, 3.1, 270), (178, 4.1, 420)]
)
def test_bursts_on_either_side_of_the_window_do_not_average_into_it(hz, off_hz, cpm):
    above, below = (current((8, [Wave(hz + sign * off_hz, 5, cpm)])) for sign in (1, -1))
    is_odd = np.linspace(0, 8, len(above), endpoint=False) * cpm / 60 % 2 >= 1
    assert codes(np.where(is_odd, above, below)) == []


def test_a_held_rate_is_never_part_of_a_new_code():
    assert Unit().play(current((3, waves("120*")), (2.5, waves("270")))).codes == ["120*", "270"]
    assert codes(current((4, waves("120**")), (4, [Wave(178, 3, 180)]))) == ["120**", "AC"]


def test_a_more_permissive_code_waits_for_one_more_half_period():
    restrictive, permissive = (
        changes(current((4, waves(old)), (4, waves("120"))))[-1][0] for old in ("270", "AC")
    )
    assert permissive - restrictive == pytest.approx(0.25, abs=0.03)


@pytest.mark.req("V4.151")
@pytest.mark.parametrize("code", ["75", "270"])
@pytest.mark.parametrize("fault", [{"amps": 1.2}, {"duty": 80}, {"cpm": 225}, {"cpm": 0}, {"hz": 55}])
@pytest.mark.parametrize("gap_s", [0, 1.2])
def test_an_invalid_signal_does_not_keep_a_code(code, fault, gap_s):
    (wave,) = waves(code, base_a=20)
    found = changes(current((4, [wave]), (gap_s, []), (5, [replace(wave, **fault)])))
    assert [code for _, code in found] == [code, "AC"] and found[1][0] - 4 < 3.6


@pytest.mark.req("V4.033")
@pytest.mark.parametrize(
    ("rates", "expected", "error"),
    [
        ({50: 75, 178: 420}, ["75"], "Coppia non prevista"),
        ({83.3: 180, 178: 120}, ["180"], "Coppia non prevista"),
        ({50: 270, 178: 95}, ["270"], "Seconda portante non valida"),
        ({178: 75}, [], "Seconda portante isolata"),
        ({178: 95}, [], "Seconda portante isolata"),
        ({50: 270, 83.3: 75}, [], "Due portanti base"),
        ({50: 120, 83.3: 120, 178: 420}, [], "Due portanti base"),
    ],
)
def test_what_table_4_11_lacks_gives_the_base_code_or_ac_and_one_diagnostic_each_time(rates, expected, error):
    odd = (9, [Wave(hz, 3, cpm, offset=hz % 1) for hz, cpm in rates.items()])
    found = decoded(current(odd, (4, []), odd))
    assert [one["code"] for one in found if one["event"] == "rsc" and one["code"] != "AC"] == expected * 2
    assert [one["sub"] for one in found if one["event"] == "error"] == [error] * 2


@pytest.mark.req("V4.001")
@pytest.mark.parametrize(("strong_hz", "weak_hz"), [(50, 83.3), (83.3, 50)])
def test_a_weak_code_on_the_other_base_carrier_gives_ac(strong_hz, weak_hz):
    unit = Unit().play(current((4, [Wave(strong_hz, 10, 270), Wave(weak_hz, 2, 75)])))
    assert (unit.codes, unit.errors) == ([], [errors.RSC_TWO_BASE_CARRIERS])


@pytest.mark.req("V4.001")
@pytest.mark.parametrize(("allowed", "expected"), [("50", ["270*"]), ("83.3", ["180*"])])
def test_a_setting_allows_only_one_base_carrier(allowed, expected):
    some = [Wave(50, 4, 270), Wave(83.3, 4, 180), Wave(178, 3, 75)]
    assert codes(current((5, some)), rsc_base_carrier=allowed) == expected


@pytest.mark.req("V4.001")
def test_a_code_may_pass_from_one_base_carrier_to_the_other():
    found = decoded(current((4, waves("180*", 50)), (5, waves("180*", 83.3))))
    assert [event["code"] for event in found] == ["180*"]


def test_a_restart_drops_the_code_at_once_and_all_evidence():
    unit = Unit().play(current((2.4, waves("270"))))
    unit.decoder.restart()
    (_, first), (dropped_s, _), (again_s, _) = unit.play(current((2.4, waves("270")))).changes
    assert (first, dropped_s) == ("270", 2.4) and again_s - dropped_s > 1.7


def test_a_sixth_cycle_in_a_row_with_no_samples_drops_the_code():
    unit = Unit().play(current((2.4, waves("270"))))
    for _ in range(5):
        unit.cycle(None, 0)
    assert unit.codes == ["270"]
    unit.cycle(None, 0)
    assert unit.codes == ["270", "AC"]


def test_cycles_of_any_length_give_the_same_code(rng):
    unit, samples = Unit(), adc(current((3.2, waves("120+infill", 83.3))))
    while len(samples) >= 4 * (pairs := int(rng.integers(6, 35))):
        unit.cycle(array("H", samples[: 4 * pairs]), pairs)
        samples = samples[4 * pairs :]
    assert unit.codes == ["120+infill"]


@pytest.mark.req("V4.010")
def test_a_deaf_captor_drops_the_code_until_it_hears_again():
    track = current((10, waves("270")))
    hears = np.abs(np.linspace(0, 10, len(track)) - 4.5) > 2
    unit = Unit().play(track, -track * hears)
    assert (unit.codes, unit.errors) == (["270", "AC", "270"], [errors.CAPTOR_IMBALANCE])


def row(role, hz, averages):
    return role, 10 * hz, tuple(10 * (hz + edge) for edge in (-4, -2, 2, 4)), (1300, 2000), averages


@pytest.mark.req("V4.152")
@pytest.mark.parametrize(
    ("role", "hz", "cpm", "code"),
    [(tables.BASE, 30, 120, "120"), (tables.BASE, 130, 270, "270"), (tables.ADDED, 200, 420, "infill")],
)
def test_another_carrier_is_one_more_row(role, hz, cpm, code):
    rows = (*tables.CARRIERS, row(role, hz, (6, 5) if role == tables.ADDED else (6, 6, 4)))
    assert Unit(rows).play(current((2.7, [Wave(hz, 2, cpm)]))).codes == [code]


@pytest.mark.parametrize(
    ("more", "message"),
    [(row(tables.BASE, 30, (6, 6)), "even number of taps"), (row(tables.BASE, 176, (6, 6, 4)), "too near")],
)
def test_a_row_that_cannot_work_is_refused(more, message):
    with pytest.raises(ValueError, match=message):
        Unit((*tables.CARRIERS, more))


@pytest.mark.req("V4.002", "V4.005", "V4.006", "V4.016")
def test_the_windows_are_those_of_tables_4_5_to_4_9():
    assert {row[0]: row[1:3] for row in tables.RATES} == {cpm: (RATE[cpm], DUTY[cpm]) for cpm in RATE}
    for _, dhz, window_dhz, window_ma, _ in tables.CARRIERS:
        assert tuple(each / 10 for each in window_dhz) == FREQUENCY[dhz / 10]
        assert tuple(each / 1000 for each in window_ma) == CURRENT[dhz / 10][:2]
