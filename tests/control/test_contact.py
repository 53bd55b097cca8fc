"""The pickup of a point: closing, contact length, fill and identity."""

import pytest

from tests.control.rig import Train, info

GREEN = info("avviso", "V", nid_pi=7, dect_m=1000)
YELLOW = info("avviso", "G", nid_pi=7, dect_m=1000)
ONE_TELEGRAM_76_MM = 59.94  # km/h: 333 mm a cycle, in which 666 bits come


def in_a_row(train, telegrams, first_mm=10_000, every_mm=100, bits=152):
    places_mm = [first_mm + every_mm * index for index in range(len(telegrams))]
    return train.pass_over(places_mm, telegrams, bits)


@pytest.mark.req("GPI-SyRS-0031")
@pytest.mark.parametrize("sequences", [1, 30])
def test_training_sequences_with_no_valid_telegram_are_a_crc_error(sequences):
    train = Train()
    point = in_a_row(train, [None] * sequences)
    assert (point.accepted, point.reason) == (False, "no_valid_telegram")
    assert (point.nid_pi, point.tip, point.aspect, point.contact_m, point.fill_percent) == (None,) * 3 + (
        0,
        0,
    )
    [error] = train.of("error")
    assert (error.name, error.sub, error.vital) == ("Errore_Telegramma_SSC", "CRC non corretto", True)
    assert train.brake == "emergency"


@pytest.mark.req("GPI-SyRS-0031")
def test_a_point_with_no_valid_telegram_owes_nothing_to_the_point_before():
    train = Train()
    train.point(5)
    point = in_a_row(train, [None] * 5, first_mm=20_000)
    assert (point.reason, point.contact_m) == ("no_valid_telegram", 0)


@pytest.mark.req("GPI-SyRS-0031", "GPI-SyRS-0009")
def test_some_bad_telegrams_among_good_ones_are_no_error():
    train = Train()
    point = in_a_row(train, [None, *[GREEN, GREEN, None] * 10])
    assert (point.accepted, point.reason, point.nid_pi, point.tip, point.aspect) == (True, None, 7, 1, 4)
    assert train.errors == []


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize(("last_mm", "closes_at_m"), [(12_999, 16), (13_000, 16.5)])
@pytest.mark.parametrize("last", [GREEN, None], ids=["valid", "training sequence alone"])
def test_a_point_closes_once_no_training_sequence_has_come_for_more_than_lc_rel(last_mm, closes_at_m, last):
    assert Train().pass_over([10_000, 11_000, last_mm], [GREEN, GREEN, last]).m == closes_at_m


@pytest.mark.req("GPI-SyRS-0032")
def test_lc_rel_is_a_setting():
    assert Train(lc_rel_cm=100).pass_over([10_000, 10_999], [GREEN] * 2).m == 12


@pytest.mark.req("GPI-SyRS-0032")
def test_a_gap_of_lc_rel_does_not_split_a_point():
    train = Train()
    assert train.pass_over([10_000, 13_000, 16_000], [GREEN] * 3).contact_m == 6
    assert len(train.of("pi")) == 1


@pytest.mark.req("GPI-SyRS-0032")
def test_a_point_closes_behind_a_train_that_rolls_back_off_it():
    train = Train(kmh=1.8, roll_back_cm=2000)
    train.stand_over(GREEN)
    heard_m = train.m
    train.change_speed(-1.8)
    assert train.run_until(lambda: train.of("pi")) == pytest.approx(heard_m - 3.005, abs=0.0051)


@pytest.mark.req("GPI-SyRS-0032")
def test_a_contact_made_while_rolling_back_has_a_length():
    train = Train(kmh=-18, roll_back_cm=2000)
    train.stand_over(GREEN, cycles=26)
    assert train.run_until(lambda: train.of("pi")) == -5.9
    assert train.of("pi")[0].contact_m == 2.5


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize("kmh", [18, 90, 150, 300])
def test_with_the_direction_set_the_length_is_from_the_first_valid_telegram_to_the_last(kmh):
    point = Train(kmh).pass_over([9000, 10_130, 11_000, 12_470, 13_000], [None, GREEN, None, GREEN, None])
    assert point.contact_m == 2.34


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize(("direction", "tip"), [("neutral", "avviso"), ("neutral", "tag"), ("normal", "tag")])
@pytest.mark.parametrize(("bits", "each_m"), [(152, 0.076), (312, 0.156)], ids=["short", "long"])
def test_with_no_direction_or_on_a_tag_the_length_is_the_sum_over_valid_telegrams(
    direction, tip, bits, each_m
):
    train = Train(ONE_TELEGRAM_76_MM, direction=direction)
    point = in_a_row(train, [info(tip), None] * 25, every_mm=200, bits=bits)
    assert point.contact_m == pytest.approx(25 * each_m)


@pytest.mark.req("GPI-SyRS-0032")
def test_each_point_is_measured_afresh():
    train = Train(ONE_TELEGRAM_76_MM)
    assert in_a_row(train, [info("tag", nid_pi=1)] * 25).contact_m == 1.9
    assert in_a_row(train, [info("tag", nid_pi=2)] * 25, first_mm=20_000).contact_m == 1.9
    assert in_a_row(train, [GREEN] * 25, first_mm=30_000).contact_m == 2.4


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize(("first_mm", "closes_at_m", "length_m"), [(10_000, 30, 20), (10_001, 30.5, 20.5)])
def test_a_point_closes_at_l_cont_max_and_its_real_length_is_still_measured(first_mm, closes_at_m, length_m):
    train = Train()
    places_mm = [first_mm, *range(10_125, 45_001, 125)]
    train.lay(places_mm, [YELLOW] * len(places_mm))
    train.run_to(60)
    [point], [real] = train.of("pi"), train.of("pi_contact")
    assert (point.m, point.contact_m, point.accepted) == (closes_at_m, length_m, True)
    assert (real.m, real.contact_m, real.fill_percent) == (48.5, 35, 91)
    assert train.errors == []


@pytest.mark.req("GPI-SyRS-0032", "GPI-SyRS-00xx10")
@pytest.mark.parametrize(("dir_bit", "errors"), [(0, ["Percentuale Riempimento Warning"]), (1, [])])
def test_the_fill_of_a_long_point_is_judged_once_on_its_real_length(dir_bit, errors):
    train = Train()
    train.lay(range(10_000, 40_001, 500), [info(dir=dir_bit)] * 61)
    train.run_to(35)
    train.events.clear()
    train.run_to(50)
    assert train.errors == errors
    train = Train()
    train.lay(range(10_000, 40_001, 500), [GREEN] * 61)
    train.run_to(43)
    assert train.errors == []


@pytest.mark.req("GPI-SyRS-0032")
def test_another_point_ends_the_measuring_of_a_long_one():
    train = Train()
    train.lay(range(10_000, 35_001, 100), [GREEN] * 240 + [None] * 10 + [GREEN])
    train.point(38, "protezione", "G", nid_pi=8, dect_m=500)
    train.run_to(50)
    assert [(point.nid_pi, point.accepted) for point in train.of("pi")] == [(7, True), (8, True)]
    assert [real.contact_m for real in train.of("pi_contact")] == [25]
    assert train.target == (0, 538)


@pytest.mark.req("GPI-SyRS-0031", "GPI-SyRS-0032")
def test_endless_noise_cannot_hold_a_point_open():
    train = Train()
    train.lay(range(10_000, 70_000, 1000), [None] * 60)
    assert train.run_until(lambda: train.errors) == 50.5  # twice L_CONT_MAX


@pytest.mark.req("GPI-SyRS-0032", "GPI-SyRS-0012")
def test_a_transponder_heard_without_end_is_measured_for_ten_times_l_cont_max():
    train = Train(l_cont_max_cm=200)
    train.lay(range(10_000, 40_000, 100), [GREEN] * 300)
    train.run_to(35)
    assert train.of("pi_contact")[0].m == 30.5
    assert [point.reason for point in train.of("pi")] == [None, "side_lobe"]


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize("kmh", [10.08, 36, 90, 180])
@pytest.mark.parametrize("bits", [152, 312])
@pytest.mark.parametrize("valid", [5, 8])
def test_the_fill_is_the_valid_telegrams_out_of_those_expected(kmh, bits, valid):
    length_mm = round(kmh * 30)
    expected = (length_mm / 1000 * 33_300) / (kmh / 3.6 * bits)
    places_mm = [5000 + length_mm * index // (valid - 1) for index in range(valid)]
    point = Train(kmh).pass_over(places_mm, [GREEN] * valid, bits)
    assert point.fill_percent == int(100 * valid / expected)


@pytest.mark.req("GPI-SyRS-0032", "GPI-SyRS-00xx10")
def test_below_10_kmh_the_fill_is_99_for_not_computed_and_raises_no_warning():
    train = Train(9.9, fill_warning_percent=98)
    assert train.pass_over([1000, 3500], [GREEN] * 2).fill_percent == 99
    assert train.errors == []


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize(("length_mm", "percent"), [(2303, 98), (2302, 100), (2000, 100)])
def test_a_computed_fill_is_never_99_nor_above_100(length_mm, percent):
    """Thirty telegrams of 76 mm fill 99 % of 2303.03 mm. The next lower length rounds to 98."""
    places_mm = [5000 + index for index in range(29)] + [5000 + length_mm + (percent == 98)]
    assert Train(ONE_TELEGRAM_76_MM).pass_over(places_mm, [GREEN] * 30).fill_percent == percent


@pytest.mark.req("GPI-SyRS-0032", "GPI-SyRS-00xx8")
def test_a_single_telegram_has_no_length():
    point = Train().pass_over([5000], [GREEN])
    assert (point.contact_m, point.fill_percent, point.reason) == (0, 100, "contact_too_short")


@pytest.mark.req("GPI-SyRS-0032")
def test_a_train_may_stand_on_a_point():
    train = Train(kmh=1.8)
    train.stand_over(GREEN, cycles=100)
    train.step_mm = 0
    train.stand_over(GREEN, cycles=2600)  # more telegrams than are counted
    assert train.of("pi") == []
    train.step_mm = 10
    train.stand_over(GREEN, cycles=151)
    train.run_to(6)
    assert [(point.accepted, point.contact_m) for point in train.of("pi")] == [(True, 2.5)]
    assert train.errors == []


@pytest.mark.req("GPI-SyRS-00xx10")
@pytest.mark.parametrize(("length_mm", "percent", "warned"), [(3040, 50, False), (3041, 49, True)])
def test_a_fill_below_its_threshold_is_a_warning(length_mm, percent, warned):
    train = Train(ONE_TELEGRAM_76_MM)
    point = train.pass_over([*range(5000, 6900, 100), 5000 + length_mm], [GREEN] * 20)
    assert (point.accepted, point.fill_percent) == (True, percent)
    warning = ("Errore_Captazione_Warning", "Percentuale Riempimento Warning", False)
    assert [(e.name, e.sub, e.vital) for e in train.of("error")] == [warning] * warned
    assert train.brake == "none"


@pytest.mark.req("GPI-SyRS-0052")
@pytest.mark.parametrize(("contact_m", "warned"), [(2, False), (1.999, True)])
def test_a_contact_below_l_cont_warning_is_a_warning(contact_m, warned):
    train = Train()
    assert train.point(10, contact_m=contact_m).accepted
    warning = ("Errore_Captazione_Warning", "Lunghezza contatto warning", False)
    assert [(e.name, e.sub, e.vital) for e in train.of("error")] == [warning] * warned
    assert train.brake == "none"


@pytest.mark.req("GPI-SyRS-0052", "GPI-SyRS-00xx10")
def test_the_warnings_are_for_valid_identities_only():
    train = Train()
    train.pass_over([5000, 6000], [info(dir=1)] * 2)
    assert train.errors == ["Direzione discorde"]
    train = Train()
    train.pass_over([5000, 6000], [info(14)] * 2)
    assert set(train.errors) == {
        *("Variabili_Out_Of_Range", "Lunghezza contatto warning", "Percentuale Riempimento Warning")
    }


@pytest.mark.req("GPI-SyRS-00xx6")
@pytest.mark.parametrize("direction", ["neutral", "normal"])
@pytest.mark.parametrize("tip", ["avviso", "tag"])  # footnote 2: a TAG's bits are compared too
@pytest.mark.parametrize("other", [{"nid_pi": 8}, {"area": 1}, {"version": 3}], ids=lambda other: [*other][0])
def test_two_identities_in_one_point_are_multiple_pickup(direction, tip, other):
    train = Train(direction=direction)
    own = info(tip, "G", nid_pi=7, dect_m=500)
    point = in_a_row(train, [own] * 15 + [info(tip, "G", **{"nid_pi": 7, **other})] + [own] * 15)
    assert (point.m, point.accepted, point.reason) == (16.5, False, "multiple_pickup")
    assert (point.nid_pi, point.tip, point.aspect, point.fill_percent) == (None, None, None, 100)
    assert point.contact_m >= 3
    [error] = train.of("error")
    assert (error.m, error.name, error.sub) == (16.5, "Errore_Telegramma_SSC", "Captazione multipla")
    assert (train.of("limits"), train.brake) == ([], "emergency")
    assert train.point(30, nid_pi=7).accepted  # nothing of it is kept


@pytest.mark.req("GPI-SyRS-0012")
@pytest.mark.parametrize("contact_m", [0.2, 4])
@pytest.mark.parametrize("direction", ["neutral", "normal"])
def test_the_last_point_again_is_a_side_lobe_and_is_dropped_in_silence(contact_m, direction):
    train = Train(direction=direction)
    train.point(10, "avviso", "G", nid_pi=7, dect_m=1000)
    point = train.point(20, "avviso", "V", nid_pi=7, contact_m=contact_m)
    assert (point.accepted, point.reason) == (False, "side_lobe")
    assert (train.target, train.errors) == ((0, 1010), [])


@pytest.mark.req("GPI-SyRS-0012")
def test_a_side_lobe_does_not_repeat_the_error_of_a_point_in_between():
    train = Train()
    train.point(10, nid_pi=7)
    train.point(20, nid_pi=8, dir=1)
    assert train.point(30, nid_pi=7).reason == "side_lobe"
    assert train.errors == ["Direzione discorde"]


@pytest.mark.req("GPI-SyRS-0012")
def test_only_the_whole_identity_of_the_very_last_point_is_a_side_lobe():
    train = Train()
    identities = [
        {"nid_pi": 7},
        {"nid_pi": 7, "area": 1},
        {"nid_pi": 7, "area": 1, "version": 1},
        {"nid_pi": 7},
    ]
    assert all(train.point(10 + 10 * index, **each).accepted for index, each in enumerate(identities))


@pytest.mark.req("GPI-SyRS-0012")
def test_a_tag_has_an_identity_too():
    train = Train()
    assert [train.point(at_m, "tag", nid_pi=0).reason for at_m in (10, 20)] == [None, "side_lobe"]


@pytest.mark.req("GPI-SyRS-0012")
def test_a_lobe_too_short_to_count_does_not_hide_its_point():
    train = Train(direction="neutral")
    assert train.point(10, nid_pi=7, contact_m=0.4).reason == "contact_too_short"
    assert train.point(20, nid_pi=7).accepted
