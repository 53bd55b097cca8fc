"""The evidence for a rate, fed with half-periods that are measured exactly."""

from array import array

import pytest

from ssb.airgap.rsc import rsc_envelope, rsc_run, rsc_tables
from ssb.airgap.rsc.rsc_run import CPM, FAILURE, HALVES, HELD_CPM, NEAR_CPM, SURE
from ssb_tools.rsc.decoding import FAILURES
from tests.airgap.rsc_rig import CURRENT, DEPTH, DUTY, FREQUENCY, RATE

ROWS = {row[1] / 10: row for row in rsc_tables.CARRIERS}
CONFIRMING = {75: 5, 120: 8, 180: 11, 270: 16, 420: 24}  # half-periods, as docs/rsc.md gives them
STEEPNESS = {75: 9, 120: 7, 180: 5.5, 270: 4.2, 420: 3.65}
WRAP = 1 << 24


class Run:
    def __init__(self, hz=50, tick=0, gap_ms=1200, standing_a=0):
        self.standing = (1000 * standing_a / 80) ** 2  # power on other frequencies
        self.hz, self.dms, self.on = hz, 50 * tick, 1
        self.limits = rsc_tables.make_limits(ROWS[hz], gap_ms)
        self.run = array("i", [0] * rsc_run.WORDS)
        self.probe, _ = rsc_envelope.make_buffers()
        rsc_run.interrupt(self.run, 0, tick)

    def __getitem__(self, word):
        return self.run[word]

    @property
    def tick(self):
        return self.dms // 50 % WRAP

    @property
    def failed(self):
        return (None, *FAILURES)[self.run[FAILURE]]

    def half(
        self, cpm, duty=50, amps=5, depth=100, hz=None, steepness=None, share=1, common=0, clips=0, late=0
    ):
        """The next half-period. `share` and `common` are swings in power, against the carrier's own."""
        period_dms = 600_000 / cpm
        length_dms = round(period_dms * (duty if self.on else 100 - duty) / 100) + late
        level_ma = 1000 * amps * (1 if self.on else 1 - depth / 100)
        self.dms += length_dms
        power = (level_ma / 80) ** 2
        words = {
            "_ON": self.on,
            "_LENGTH_DMS": length_dms,
            "_END_TICK": self.tick,
            "_LEVEL_MA": level_ma,
            "_OFFSET_MHZ": 0x8000 + 1000 * ((hz or self.hz) - self.hz),
            "_SLOPE": amps * depth * (steepness * 150 / period_dms if steepness else 0.45),
            "_POWER": self.standing + share * power,
            "_COMMON_POWER": 1000 + common * power,
            "_CLIPS": clips,
        }
        for name, value in words.items():
            self.probe[getattr(rsc_envelope, name)] = round(value)
        self.on ^= 1
        self.patience = rsc_run.weigh(self.run, self.limits, self.probe)
        return self

    def halves(self, count, cpm, **values):
        for _ in range(count):
            self.half(cpm, **values)
        return self

    def until_confirmed(self, cpm, **values):
        return next(count for count in range(1, 200) if self.half(cpm, **values)[CPM])


def straddles(window, side, margin, verdict):
    """Whether the verdict changes midway between the accept edge and the reject edge."""
    middle = (window[2 * side] + window[2 * side + 1]) / 2
    inwards = margin if side == 0 else -margin
    return verdict(middle + inwards), verdict(middle - inwards)


@pytest.mark.parametrize("cpm", RATE)
@pytest.mark.parametrize("on", [0, 1])
def test_a_rate_needs_its_unbroken_run_and_is_sure_one_half_period_later(cpm, on):
    run = Run(178, tick=WRAP - 100)
    run.on = on
    assert run.until_confirmed(cpm) == CONFIRMING[cpm]
    assert (run[CPM], run[SURE], run[HALVES], run[rsc_run.GOOD_TICK]) == (cpm, 0, CONFIRMING[cpm], run.tick)
    assert run[rsc_run.START_TICK] == WRAP - 100
    assert (run.half(cpm)[CPM], run[SURE]) == (cpm, 1)


@pytest.mark.req("V4.016")
@pytest.mark.parametrize("hz", ROWS)
def test_the_threshold_of_current(hz):
    verdicts = straddles(CURRENT[hz], 0, 0.001, lambda amps: Run(hz).halves(12, 120, amps=amps).failed)
    assert verdicts == (None, "current")
    assert Run(hz).halves(12, 120, amps=sum(CURRENT[hz][:2]) / 2)[CPM] == 120


@pytest.mark.req("V4.002")
@pytest.mark.parametrize("nominal", ROWS)
@pytest.mark.parametrize("side", [0, 1])
def test_the_thresholds_of_frequency(nominal, side):
    def verdict(hz):
        run = Run(nominal).halves(12, 120, hz=hz)
        return run[CPM], run.failed

    assert straddles(FREQUENCY[nominal], side, 0.001, verdict) == ((120, None), (0, "frequency"))
    assert straddles(FREQUENCY[nominal], side, 0, verdict) == ((120, None), (120, None))


@pytest.mark.req("V4.005")
@pytest.mark.parametrize("nominal", RATE)
@pytest.mark.parametrize("side", [0, 1])
def test_the_thresholds_of_rate(nominal, side):
    def verdict(cpm):
        run = Run(178).halves(30, cpm)
        return run[CPM], run.failed

    assert straddles(RATE[nominal], side, nominal**2 / 200_000, verdict) == ((nominal, None), (0, "rate"))


@pytest.mark.req("V4.006")
@pytest.mark.parametrize("cpm", [75, 120, 180, 270])
@pytest.mark.parametrize("side", [0, 1])
def test_the_thresholds_of_duty(cpm, side):
    def verdict(duty):
        return Run(178).halves(20, cpm, duty=duty).failed

    window = (25, *DUTY[cpm][1:])  # at 270 too, where Table 4-9 would allow less
    assert straddles(window, side, 0.15, verdict) == (None, "duty")


@pytest.mark.req("V4.006")
@pytest.mark.parametrize(
    ("seen", "true", "failed"),
    [(28.5, 26.4, "duty"), (29.7, 28.3, None), (70, 71.7, None), (70.5, 72.6, "duty")],
)
def test_a_half_period_shorter_than_the_filter_is_narrowed_again(seen, true, failed):
    run = Run(178).halves(30, 420, duty=seen)
    assert run[rsc_run.DUTY] / 10 == pytest.approx(true, abs=0.2)
    assert run.failed == failed


@pytest.mark.req("V4.004")
@pytest.mark.parametrize("amps", [2, 20])
def test_the_threshold_of_depth(amps):
    def verdict(depth):
        return Run().halves(12, 120, amps=amps, depth=depth).failed

    assert straddles(DEPTH, 0, 0.1, verdict) == (None, "depth")
    assert (verdict(53), verdict(0), verdict(-50)) == (None, "depth", "depth")


@pytest.mark.req("V4.004")
@pytest.mark.parametrize("amps", [1, 1.1, 5])
def test_a_carrier_that_is_not_keyed_has_next_to_no_depth(amps):
    run = Run(178).halves(12, 120, amps=amps, depth=0)
    assert run.failed == "depth"
    assert 0 <= run[rsc_run.DEPTH] <= 1000 * 0.1 / amps


def test_a_run_is_judged_from_its_first_period_but_only_if_that_is_near_a_rate():
    assert Run().halves(2, 120, amps=1).failed == "current"
    assert Run().halves(2, 95, amps=1).failed == "rate"


@pytest.mark.parametrize("cpm", RATE)
def test_edges_as_soft_as_a_beats_are_refused(cpm):
    verdicts = [Run(178).halves(30, cpm, amps=15, steepness=STEEPNESS[cpm] * k).failed for k in (1.03, 0.99)]
    assert verdicts == [None, "steepness"]


@pytest.mark.parametrize(
    ("cpm", "rise", "failed"),
    [(420, 0.66, None), (420, 0.68, "steepness"), (250, 0.68, "steepness"), (200, 0.9, None)],
)
def test_edges_steeper_than_a_steps_are_impulses(cpm, rise, failed):
    steepness = rise * 60 / cpm / 0.015
    assert Run(178).halves(3, cpm, steepness=steepness).failed is None
    assert Run(178).halves(30, cpm, steepness=steepness).failed == failed
    fourth = Run(178).halves(4, cpm, steepness=steepness)
    assert (fourth[rsc_run._STEEPNESS + rsc_run._LATEST] == 0) == bool(failed)


def test_one_sharp_edge_does_not_carry_a_beat():
    run = Run(178).halves(2, 420, steepness=300)
    assert run[rsc_run._STEEPNESS] == 365 * 3 // 2
    assert not any(run.half(420, steepness=3.14)[CPM] for _ in range(60))


@pytest.mark.parametrize(
    ("share", "failed"), [(8.9, None), (9.2, "splatter"), (-2.4, None), (-2.6, "splatter"), (400, "splatter")]
)
def test_a_carrier_that_is_a_small_part_of_what_is_keyed_is_splatter(share, failed):
    assert Run(standing_a=80).halves(12, 120, amps=4, share=share).failed == failed


@pytest.mark.parametrize("share", [400, -400])
def test_a_vast_swing_in_power_of_either_sign_counts_against_the_carrier(share):
    run = Run(standing_a=80).halves(12, 120, amps=4).half(120, amps=4, share=share)
    assert run.failed == "splatter"
    assert run.half(120, amps=4, share=-share)[rsc_run._SHARE] > 0x8000 + 6000  # and the two do not cancel


@pytest.mark.parametrize(
    ("burst_ms", "standing", "share"),
    [(47.9, 0.79, 100), (47.9, 1.81, 1155), (48, 1.81, 100), (47.9, 3, 1750)],
)
def test_beside_the_shortest_bursts_a_power_that_stands_counts_too(burst_ms, standing, share):
    """`standing` is against the bursts' own power. From 1.8 times that, a half-period's counts five times."""
    run = Run(178, standing_a=8 * standing**0.5).halves(61, 400, duty=burst_ms / 1.5, amps=8)
    assert run[rsc_run._SHARE] - 0x8000 == pytest.approx(share, rel=0.02)
    assert run.failed == ("splatter" if share > 900 else None)


@pytest.mark.parametrize(("power", "share"), [(18_000, 100), (18_001, 900)])
def test_a_standing_power_counts_from_over_nine_fifths_of_the_bursts_own(power, share):
    run = Run(178, standing_a=0.08 * (power - 10_000) ** 0.5).halves(3, 420, duty=30, amps=8)
    assert run[rsc_run._SHARE + rsc_run._LATEST] - 0x8000 == share


@pytest.mark.parametrize(("common", "failed"), [(0.32, None), (0.35, "common mode"), (-5, None)])
def test_a_common_mode_that_swings_with_the_carrier_is_refused(common, failed):
    assert Run().halves(12, 120, amps=4, common=common).failed == failed


@pytest.mark.parametrize(("swinging", "cpm"), [(3, 75), (4, 0)])
def test_the_common_mode_must_swing_in_over_three_quarters_of_the_run(swinging, cpm):
    run = Run().halves(4, 75)
    run.run[rsc_run._COMMON_HALVES] = swinging
    assert run.half(75)[CPM] == cpm


def test_a_common_mode_that_comes_later_does_not_take_a_confirmed_rate():
    assert Run().halves(8, 120).halves(60, 120, common=5)[CPM] == 120


@pytest.mark.parametrize(
    ("before", "amps", "clips", "failed"),
    [
        (0, 5, 7, "clipping"),
        (10, 5, 6, None),
        (10, 5, 7, "clipping"),
        (10, 19.9, 7, "clipping"),
        (10, 20, 30, None),
        (11, 50, 7, "clipping"),
    ],
)
def test_clipping_ends_a_run_unless_the_burst_itself_may_be_the_cause(before, amps, clips, failed):
    run = Run().halves(before, 120, amps=amps, depth=60).half(120, amps=amps, depth=60, clips=clips)
    assert (run.failed, run[HALVES]) == (failed, 0 if failed else before + 1)


@pytest.mark.parametrize(("hz", "halves"), [(44.999, 0), (45, 11), (55, 11), (55.001, 0)])
def test_one_burst_far_off_the_carrier_ends_the_run(hz, halves):
    run = Run().halves(10, 120).half(120, hz=hz, amps=7)
    assert run[HALVES] == halves
    if not halves:
        assert (run.failed, run[rsc_run.CURRENT_MA], run[rsc_run.START_TICK]) == ("frequency", 7000, run.tick)
        assert run[rsc_run.OFFSET_MHZ] - 0x8000 == round(1000 * (hz - 50))


@pytest.mark.parametrize(("depth", "halves"), [(72.5, 12), (72.4, 0)])
def test_a_pause_far_off_the_carrier_ends_the_run_if_it_has_much_current(depth, halves):
    assert Run().halves(11, 120).half(120, hz=70, depth=depth)[HALVES] == halves


def with_pauses_at(run, hz, periods, cpm=420, **values):
    for _ in range(periods):
        run.half(cpm, **values).half(cpm, hz=hz, **values)
    return run


@pytest.mark.req("V4.002")
@pytest.mark.parametrize(
    ("hz", "depth", "pause_ms", "is_foreign"),
    [
        (181, 60, 80, False),
        (181.001, 60, 80, True),
        (175, 60, 80, False),
        (174.999, 60, 80, True),
        (196, 89, 80, False),
        (196, 88.98, 80, True),
        (182, 60, 51, False),
        (182, 60, 51.1, True),
    ],
)
def test_no_rate_is_confirmed_while_the_current_in_its_pauses_is_off_the_carrier(
    hz, depth, pause_ms, is_foreign
):
    """It counts from a tenth of the bursts' current plus 50 mA, in a pause that is longer than the filter."""
    run = with_pauses_at(Run(178), hz, 15, 400, depth=depth, duty=100 - pause_ms / 1.5)
    assert (run[CPM], run.failed) == ((0, "frequency") if is_foreign else (420, None))
    assert run[rsc_run._FOREIGN] == 1000 * is_foreign


@pytest.mark.parametrize(("mean", "cpm"), [(1050, 75), (1051, 0)])
def test_seven_pauses_in_ten_may_be_off_the_carrier(mean, cpm):
    run = Run().halves(4, 75)
    run.run[rsc_run._FOREIGN] = mean  # the next half-period takes a third off it
    assert run.half(75)[CPM] == cpm


def test_a_foreign_current_takes_no_confirmed_rate_and_is_forgotten_once_it_ends():
    assert with_pauses_at(Run(178).halves(24, 420, depth=60), 182, 30, depth=60)[CPM] == 420
    run = with_pauses_at(Run(178), 182, 300, depth=60)
    assert run.until_confirmed(420, depth=60) < 24


@pytest.mark.parametrize(("cpm", "jitter_dms"), [(75, 340), (120, 265), (180, 223), (270, 195), (420, 175)])
@pytest.mark.parametrize("before", [30, 31])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_half_period_unlike_the_others_begins_a_new_run(cpm, jitter_dms, before, sign):
    assert Run(178).halves(before, cpm).half(cpm, late=sign * jitter_dms)[HALVES] == before + 1
    run = Run(178).halves(before, cpm).half(cpm, late=sign * (jitter_dms + 1))
    assert (run[CPM], run[SURE], run[HELD_CPM], run[HALVES]) == (0, 0, cpm, 2)
    assert run.tick - run[rsc_run.START_TICK] == pytest.approx(12_000 / cpm + sign * jitter_dms / 50, abs=1.1)


@pytest.mark.parametrize(("late", "count"), [(100, 5), (101, 6), (-101, 6)])
def test_a_half_period_over_10_ms_from_the_mean_counts_half(late, count):
    run = Run().halves(4, 75).half(75, late=late)
    assert (5 if run[CPM] else 5 + run.until_confirmed(75)) == count


@pytest.mark.parametrize(
    ("period_dms", "near"), [(6801, 0), (6802, 75), (9430, 75), (9431, 0), (600, 0), (1167, 420)]
)
def test_a_period_names_the_rate_whose_window_it_is_near(period_dms, near):
    run = Run().half(2000).half(2000, late=period_dms - 300)
    assert (run[NEAR_CPM], run[HALVES], run.patience) == (near, 2 if near else 1, 150)


@pytest.mark.parametrize(("cpm", "memory"), [(75, 3), (120, 5), (270, 9), (420, 13)])
def test_a_mean_spans_about_a_second_and_must_pass_for_as_long(cpm, memory):
    run = Run(178).halves(40, cpm, amps=5).half(cpm, amps=6)
    assert run[rsc_run.CURRENT_MA] == round(5000 + 1000 / memory)
    rsc_run.fail(run.run, 1)
    assert (run.until_confirmed(cpm), run[HELD_CPM], run[SURE]) == (memory, 0, 0)


def test_the_first_means_weigh_every_period_alike():
    run = Run().half(270, amps=4).half(270).half(270, amps=7).half(270)
    assert run[rsc_run.CURRENT_MA] == (4000 + 7000 + 7000) // 3


@pytest.mark.parametrize(("amps", "mean_ma"), [(1.5, 2833), (1.499, 1499)])
def test_the_memory_of_a_strong_current_does_not_carry_a_weak_one(amps, mean_ma):
    assert Run().halves(20, 270, amps=3).half(270, amps=amps)[rsc_run.CURRENT_MA] == mean_ma


@pytest.mark.parametrize(("duty", "patiences"), [(35, [113, 65]), (65, [65, 113])])
@pytest.mark.parametrize("gap_ms", [0, 1200])
def test_a_confirmed_rate_says_when_its_next_edge_is_due_and_how_long_a_gap_may_seem(duty, patiences, gap_ms):
    run = Run(gap_ms=gap_ms)
    assert run.halves(4, 75, duty=duty).patience == 150
    assert [run.half(75, duty=duty).patience for _ in range(2)] == patiences
    assert run[rsc_run.GAP_LIMIT_TICKS] * 5 == gap_ms + 2 * 520 + 200


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("cpm", "halves", "held"), [(120, 23, 0), (120, 24, 120), (180, 12, 180)])
def test_a_rate_that_breaks_again_within_6_s_is_not_held(cpm, halves, held):
    run = Run(tick=WRAP - 1000).halves(10, 120)
    assert rsc_run.interrupt(run.run, rsc_run.BAD_KEYING, run.tick + WRAP) == 150
    assert (run[CPM], run[SURE], run[HELD_CPM], run[HALVES], run[NEAR_CPM]) == (0, 0, 120, 0, 0)
    assert (run.failed, run[rsc_run.START_TICK]) == ("keying", run.tick)
    assert rsc_run.fail(run.halves(halves, cpm).run, 1) == cpm
    assert run[HELD_CPM] == held
    assert (rsc_run.fail(run.run, 1), run[HELD_CPM]) == (0, held)


def test_the_tallies_of_a_long_run_stop_growing():
    run = Run().halves(8, 120).halves(1100, 120, common=1)
    assert (run[CPM], run[HALVES], run[rsc_run._POINTS]) == (120, 1000, 2 * 998)
    assert run[rsc_run._COMMON_HALVES] == 991
    rsc_run.interrupt(run.run, 0, 0)
    assert run.until_confirmed(120) == 8
