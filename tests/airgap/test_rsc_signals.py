"""The whole decoder against signals that are written straight from chapter 4."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from ssb.airgap.rsc import rate, tables
from tests.airgap.rsc_rig import (
    CODES,
    RANK,
    SOURCE_HZ,
    TRACK_RATE,
    Unit,
    Wave,
    changes,
    codes,
    current,
    decoded,
    waves,
)
from tests.campaigns import rsc_false_codes, rsc_sweeps

VALID = list(CODES)[1:]
COMBINED = [code for code, rates in CODES.items() if all(rates)]
FORMS = list(itertools.product((50, 83.3), (False, True)))
REQUIREMENTS = {"amps": "V4.016", "hz": "V4.002", "depth": "V4.004", "cpm": "V4.005", "duty": "V4.006"}
PARAMETERS = [pytest.param(name, marks=pytest.mark.req(req)) for name, req in REQUIREMENTS.items()]


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def lawful(some):
    """V4.019 and V4.022: the added current is the smaller, and both add up to 20 A at most."""
    if len(some) < 2:
        return some
    added_a = min(some[1].amps, 10)
    return [
        replace(some[0], amps=min(max(some[0].amps, added_a), 20 - added_a)),
        replace(some[1], amps=added_a),
    ]


def each_carrier(rng):
    """Every carrier of every code, with the base carriers and the phase forms in turn."""
    forms = itertools.cycle(FORMS)
    for code in VALID:
        for index in range(sum(map(bool, CODES[code]))):
            for base_hz, inverted in FORMS if code not in COMBINED else [next(forms)]:
                yield code, index, waves(code, base_hz, 2, 1.3, inverted, rng)


@pytest.mark.req("V4.001", "V4.033")
@pytest.mark.parametrize("name", PARAMETERS)
def test_each_accept_edge_gives_the_code_and_holds_it(name, rng):
    for code, index, some in each_carrier(rng):
        for value in some[index].windows()[name][1:3]:
            moved = lawful([replace(wave, **{name: value}) if wave is some[index] else wave for wave in some])
            assert codes(current((8, moved))) == [code], moved


@pytest.mark.parametrize("name", PARAMETERS)
def test_nothing_past_a_reject_edge_gives_the_code(name, rng):
    for code, index, some in each_carrier(rng):
        low, _, _, high = some[index].windows()[name]
        rest = (CODES[code][0], 0) if some[index].hz == 178 else (0, CODES[code][1])
        for value in [low - 0.01, *([high + 0.01] if high else [])]:
            moved = [replace(wave, **{name: value}) if wave is some[index] else wave for wave in some]
            assert {CODES[found] for found in codes(current((8, moved)))} <= {rest}, moved


@pytest.mark.req("V4.002", "V4.004", "V4.005", "V4.006", "V4.016")
@pytest.mark.parametrize("code", VALID)
def test_all_accept_edges_together(code, rng):
    for base_hz, inverted in FORMS:
        some = lawful(
            [
                replace(wave, **{name: rng.choice(window[1:3]) for name, window in wave.windows().items()})
                for wave in waves(code, base_hz, inverted=inverted, rng=rng)
            ]
        )
        assert codes(current((8, some))) == [code], some


@pytest.mark.req("V4.002")
@pytest.mark.parametrize(
    ("code", "hz", "cpm", "duty"), [("270", 83.3, 292, 33), ("270", 83.3, 292, 40), ("infill", 178, 432, 30)]
)
def test_the_shortest_bursts_are_still_held_to_the_frequency_window(code, hz, cpm, duty, rng):
    low, *accepted, high = Wave(hz, 2, 270).windows()["hz"]
    for value, depth, inverted in itertools.product(
        (low - 0.01, *accepted, high + 0.01), (58, 100), {False, hz < 100}
    ):
        wave = Wave(value, 2, cpm, duty, depth, inverted, rng.random())
        assert codes(current((10, [wave]))) == [code] * (value in accepted), wave


def at_trackside_limits(code, base_hz, rng):
    """Tables 4-1 to 4-4."""
    return lawful(
        [
            replace(
                wave,
                amps=rng.choice([{50: 2.6, 83.3: 1.9, 178: 1.7}[wave.hz], 15 if wave.hz == 178 else 20]),
                hz=wave.hz + rng.choice([-1, 1]),
                cpm=rng.choice(TRACK_RATE[wave.cpm]),
                duty=rng.choice([35, 65]),
            )
            for wave in waves(code, base_hz, inverted=rng.random() < 0.5, rng=rng)
        ]
    )


@pytest.mark.req("V4.151", "V4.154", "V4.028")
@pytest.mark.parametrize("old", CODES)
def test_reaction_time_at_the_tracksides_limits(old, rng):
    for new in (code for code in CODES if code != old):
        base_hz = rng.choice([50, 83.3])
        at_s = 4 + rng.random()
        before, after = (at_trackside_limits(code, base_hz, rng) for code in (old, new))
        found = changes(current((at_s, before), (4.5, after)))
        assert [code for _, code in found] == [old, new][old == "AC" :], (before, after)
        assert found[-1][0] - at_s <= (3.0 if RANK(new) < RANK(old) else 3.5), (before, after)


@pytest.mark.req("UC7.41", "V4.029")
@pytest.mark.parametrize("code", VALID)
def test_a_short_gap_is_bridged_and_a_long_or_repeated_one_is_not(code, rng):
    some = at_trackside_limits(code, rng.choice([50, 83.3]), rng)
    for left, fallback in [([], "AC"), *([(some[:1], str(CODES[code][0]))] if code in COMBINED else [])]:
        assert codes(current((4 + rng.random(), some), (1.2, left), (4, some))) == [code]
        assert codes(current((4, some), (3, left), (4, some))) == [code, fallback, code]
        assert fallback in codes(current((4, some), *[(1, left), (3.5, some)] * 2))


@pytest.mark.req("V4.024")
@pytest.mark.parametrize("code", [code for code in VALID if CODES[code][0]])
def test_a_code_on_83_hz_is_read_under_10_a_of_mains_and_its_harmonics(code, rng):
    harmonics = {50: 10, 100: 1, 150: 3, 200: 0.3, 250: 2, 300: 0.5, 350: 1}
    mains = [Wave(hz, amps, phase=rng.random()) for hz, amps in harmonics.items()]
    assert codes(current((10, [*waves(code, 83.3, 2, 1.7, rng=rng), *mains]))) == [code]


@pytest.mark.req("V4.016")
@pytest.mark.parametrize("code", COMBINED)
def test_the_least_added_carrier_is_read_beside_the_greatest_base(code, rng):
    for base_hz, inverted in FORMS:
        assert codes(current((10, waves(code, base_hz, 20, 1.3, inverted, rng)))) == [code]


@pytest.mark.req("V4.023")
@pytest.mark.parametrize("hz", [50, 83.3, 178])
def test_two_tones_that_beat_give_no_code(hz, rng):
    for cpm, share in itertools.product((75, 120, 139.8, 150, 180, 240, 270, 420), (1, 0.7, 0.45)):
        tones = [Wave(hz - cpm / 120, 3, phase=rng.random()), Wave(hz + cpm / 120, 3 * share)]
        assert codes(current((10, tones))) == [], tones


@pytest.mark.req("V4.023", "V4.024")
@pytest.mark.parametrize("kind", range(len(rsc_false_codes.KINDS)))
def test_a_sample_of_the_campaign_gives_no_false_code(kind):
    for turn in range(3):
        number = kind + turn * len(rsc_false_codes.KINDS)
        assert rsc_false_codes.minute(number, seconds=15)[1] == [], number


def test_the_campaign_would_count_a_false_code(monkeypatch):
    monkeypatch.setattr(rsc_false_codes, "KINDS", [lambda rng: (waves("270"), None, ("180",))])
    assert [event["code"] for event in rsc_false_codes.minute(0, seconds=5)[1]] == ["270"]


@pytest.mark.req("V4.023", "V4.024")
@pytest.mark.parametrize("name", rsc_sweeps.SWEEPS)
def test_a_sample_of_each_sweep_gives_no_false_code(name):
    assert "false" not in [rsc_sweeps.run(name, 0, number)[0] for number in range(3)]


def test_a_sweep_would_count_a_false_code_and_a_lost_one(monkeypatch):
    for due, verdict in ((["180"], "false"), (["270", "180"], "lost"), (["270"], None)):
        case = rsc_sweeps.Case(waves("270"), 3, due)
        monkeypatch.setitem(rsc_sweeps.SWEEPS, "one", (lambda rng, case=case: case, 1, 0))
        assert rsc_sweeps.run("one", 0, 0)[0] == verdict


@pytest.mark.req("V4.023")
@pytest.mark.parametrize(
    "wave",
    [
        Wave(150.3, 8.2, 438, 86.3),  # dropouts, on a tooth of the comb
        Wave(100, 12, 298, 88),
        Wave(117.7, 9.8, 407, 16.8),  # pairs of edges, from far away
        Wave(99, 10.6, 431, 86),
        Wave(201.5, 13.1, 426, 7.6, 60, True),  # phase inversions
        Wave(97.4, 7.2, 272, 9.9, 67, True),
        Wave(102.3, 14, 280, 11, 20, True),
        Wave(86.8, 5, 290, 27, 100, True),  # short bursts, just outside the window
        Wave(87.3, 10.5, 299, 22.4, 86, True),
        Wave(172.2, 16, 445, 24.2, 64, True),
        Wave(80.2, 4.2, 298, 31.2),  # with a sideband on 100 Hz
    ],
    ids=lambda wave: str(wave.hz),
)
def test_a_neighbour_whose_edges_look_like_bursts_gives_no_code(wave):
    assert codes(current((8, [wave]))) == []


@pytest.mark.req("V4.023")
@pytest.mark.parametrize("number", [1720, 1741, 2094, 3688])
def test_the_harmonic_of_a_slow_current_that_clips_gives_no_code(number):
    assert rsc_sweeps.run("overload", 1, number) == (None, [])


@pytest.mark.req("V4.015", "V4.026", "V4.027")
def test_a_strong_infill_is_held_although_its_splatter_keeps_the_base_channels_busy():
    verdict, published = rsc_sweeps.run("accept_edges", 31, 95)
    assert verdict is None and [code for _, code in published] == ["infill"]


@pytest.mark.req("V4.010")
def test_the_common_mode_is_rejected():
    common, track = current((8, waves("270", base_a=12))), current((8, waves("75", base_a=3)))
    assert codes(common, common) == codes(common, 0.6 * common) == codes(common, 0 * common) == []
    assert codes(common + track, common - track) == ["75"]


@pytest.mark.req("V4.010")
@pytest.mark.parametrize(
    ("gain", "expected"), [(0.8, ["180"]), (0.5, ["180", "Squilibrio"]), (0, ["Squilibrio"])]
)
def test_unequal_captors_raise_a_diagnostic(gain, expected):
    track = current((6, waves("180")))
    assert [event.get("sub", event["code"]) for event in decoded(track, -gain * track)] == expected


def test_a_code_that_overloads_the_adc_is_read_and_reported():
    found = decoded(current((6, waves("120", base_a=45))))
    assert [event.get("sub", event["code"]) for event in found] == ["120", "Saturazione"]


@pytest.mark.req("V4.023")
def test_the_dropouts_of_a_carrier_nearby_are_not_bursts(rng):
    for hz, cpm, duty in itertools.product((99, 110, 151, 152.7, 205), (283, 300, 407, 431), (86, 89)):
        wave = Wave(hz, rng.uniform(5, 18), cpm, duty, phase=rng.random())
        assert codes(current((8, [wave]))) == [], wave


@pytest.mark.req("V4.023")
@pytest.mark.parametrize(
    "wave",
    [Wave(206.5, 11.7, 417, 92.7), Wave(206.8, 7.6, 414, 90.8, 84), Wave(206.6, 5.9, 433, 92.7, 85)],
    ids=lambda wave: str(wave.hz),
)
def test_dropouts_that_pass_every_window_of_infill_are_given_away_by_the_power_between_them(wave):
    assert codes(current((12, [wave]))) == []


@pytest.mark.req("V4.002", "V4.023")
@pytest.mark.parametrize(
    ("hz", "amps", "cpm", "duty", "depth"),
    [
        (96.7, 5.5, 289, 13.8, 66),
        (159.1, 3, 425, 13.6, 66),
        (173.2, 5, 426, 23.1, 66),
        (196.6, 4, 429, 13.2, 69),
    ],
)
def test_the_phase_inversions_of_a_carrier_outside_the_windows_are_not_bursts(hz, amps, cpm, duty, depth):
    assert codes(current((12, [Wave(hz, amps, cpm, duty, depth, inverted=True)]))) == []


def test_noise_that_is_keyed_at_a_codes_rate_gives_no_code(rng):
    t = np.arange(10 * SOURCE_HZ) / SOURCE_HZ
    for cpm in (75, 120, 180, 270, 420):
        assert codes(rng.normal(0, 12, len(t)) * (t * cpm / 60 % 1 < 0.5)) == []


@pytest.mark.parametrize(
    "some",
    [
        [Wave(85.3, 2, 292, 33, 58, True), Wave(176, 1.3, 115, 68, 58)],
        [Wave(48, 18.7, 115, 68), Wave(180, 1.3, 432, 30)],
    ],
)
def test_the_decoder_under_cpython_measures_what_was_sent(some):
    found = decoded(current((3.2, some)), runtime="cpython", measure_cycles=160)
    assert [event["code"] for event in found[:-3]] == ["270**" if some[0].hz > 80 else "120+infill"]
    for wave, event in zip(some, [one for one in found[-3:] if one["confirmed_cpm"]], strict=True):
        assert event["current_a"] == pytest.approx(wave.amps, rel=0.06)
        assert event["frequency_hz"] == pytest.approx(wave.hz, abs=0.5)
        assert event["rate_cpm"] == pytest.approx(wave.cpm, rel=0.005)
        assert event["duty_percent"] == pytest.approx(wave.duty, abs=1)
        assert event["depth_percent"] == pytest.approx(wave.depth, abs=4)


@pytest.mark.parametrize(
    ("wave", "failed"),
    [
        (Wave(50, 1.4, 180), "current"),
        (Wave(50, 5), "keying"),
        (Wave(54.5, 5, 180), "frequency"),
        (Wave(50, 5, 150), "rate"),
        (Wave(50, 5, 180, duty=76), "duty"),
        (Wave(50, 5, 180, depth=45), "depth"),
    ],
)
def test_it_says_which_window_failed(wave, failed):
    assert decoded(current((4, [wave])), measure_cycles=200)[0]["failed"] == failed


@pytest.mark.parametrize("settings", [{}, {"rsc_base_carrier": "83.3", "captor_left_full_scale_ma": 80_000}])
def test_the_self_test_passes_and_leaves_the_decoder_as_it_was(settings):
    unit = Unit(**settings)
    assert unit.decoder.self_test()
    assert (unit.decoder.code, unit.log.written) == (0, 0)


@pytest.mark.parametrize(("halves", "least_ma"), [(6, 2000), (16, 6000)])
def test_the_self_test_fails_a_decoder_that_is_hasty_or_deaf(monkeypatch, halves, least_ma):
    at_270 = tables.Rate((*tables.RATES[3][:3], halves))
    monkeypatch.setattr(rate, "_HYPOTHESES", [rate.Hypothesis(at_270)])
    rows = [(*row[:3], (least_ma - 700, least_ma), row[4]) for row in tables.CARRIERS]
    monkeypatch.setattr(tables, "CARRIERS", rows)
    assert not Unit().decoder.self_test()
