"""Whether a point counts: both validation tables, the range check, batteries, and the CD packet."""

from itertools import product
from types import SimpleNamespace

import pytest

from tests.control import spec
from tests.control.rig import Train, info

# A speed, and how many telegrams at it add up to the length: the sum method's exact cases.
_SUMS = {499: (365, 6), 500: (137, 16), 1499: (365, 18), 1500: (411, 16)}
_REASONS = {"ignore": "ignored_by_cd", 8: "not_the_announced_point"}


@pytest.mark.req("GPI-SyRS-00xx7", "GPI-SyRS-00xx8", "GPI-SyRS-0054", "GPI-SyRS-0055")
@pytest.mark.parametrize("direction", ["neutral", "normal", "reverse"])
@pytest.mark.parametrize("expected", [None, "ignore", 7, 8])
def test_every_row_of_the_validation_tables_on_both_sides_of_each_threshold(direction, expected):
    table = spec.VALIDATION_NEUTRAL if direction == "neutral" else spec.VALIDATION_SET
    for length_mm, tip, dir_bit in product(_SUMS, ("avviso", "tag"), (0, 1)):
        step_mm, count = _SUMS[length_mm]
        assert count * step_mm * 152 // 666 == length_mm
        train = Train(step_mm * 0.18, direction=direction)
        if expected:
            train.cd(114 if expected == "ignore" else 110, 7 if expected == "ignore" else expected, 100)
        places_mm = [2000 + length_mm * index // (count - 1) for index in range(count)]
        point = train.pass_over(places_mm, [info(tip, "G", nid_pi=7, dir=dir_bit, dect_m=900)] * count)

        same_dir = ("normal", "reverse")[dir_bit] == direction
        case = SimpleNamespace(
            expected=expected, nid_pi=7, length_cm=length_mm / 10, same_dir=same_dir, tag=tip == "tag"
        )
        valid, error = spec.validate(table, case)
        raised = [(e.name, e.sub) for e in train.of("error") if e.name != "Errore_Captazione_Warning"]
        assert (point.accepted, raised) == (valid, [error] if error else []), case
        assert (train.aspect == "G") == (valid and tip != "tag"), case
        assert train.brake == ("emergency" if error == spec.LOW else "none"), case
        refusal = "other_direction" if error == spec.DISCORDE else "contact_too_short"
        assert point.reason == (None if valid else _REASONS.get(expected, refusal)), case


@pytest.mark.req("GPI-SyRS-00xx7", "GPI-SyRS-00xx8")
@pytest.mark.parametrize(("direction", "contact_m"), [("neutral", 2.5), ("normal", 0.9)])
def test_the_least_lengths_are_settings(direction, contact_m):
    train = Train(direction=direction, l_cont_min_dir_impostata_cm=100, l_cont_min_dir_neutra_cm=300)
    assert train.point(10, contact_m=contact_m).reason == "contact_too_short"


@pytest.mark.req("GPI-SyRS-0033")
@pytest.mark.parametrize("fields", [{"tip": 14}, {"tip": 15}, {"tip": "avviso", "nid_pi": 0}], ids=str)
def test_a_value_out_of_range_is_an_error_and_the_telegram_is_ignored(fields):
    train = Train()
    train.point(10, "avviso", "G", dect_m=1000)
    point = train.point(20, aspect="V", **fields)
    assert (point.accepted, point.reason, train.target) == (False, "out_of_range", (0, 1010))
    [error] = train.of("error")
    assert (error.name, error.sub, error.vital) == ("Errore_Telegramma_SSC", "Variabili_Out_Of_Range", True)
    assert train.brake == "emergency"


@pytest.mark.req("GPI-SyRS-0033", "GPI-SyRS-0009", "CSV&CV-SyRS-0001", "CSV&CV-SyRS-0002")
@pytest.mark.parametrize("nid_pi", [1, 1023])
def test_a_correct_telegram_is_handed_on_in_the_cycle_in_which_its_point_closes(nid_pi):
    train = Train()
    point = train.point(10, "avviso", "G/V", nid_pi=nid_pi, area=15, version=3, dect_m=5110, fr=15)
    assert (point.accepted, point.nid_pi, train.errors) == (True, nid_pi, [])
    assert (train.limits.t, train.target) == (point.t, (30, 5120))


@pytest.mark.req("GPI-SyRS-0046", "GPI-SyRS-0033")
def test_a_long_telegram_is_read_and_checked_by_its_first_96_bits():
    """0046 is a placeholder: it names no check on the later bits."""
    places_mm = range(5000, 9001, 250)
    assert Train().pass_over(places_mm, [info()] * 17, bits=312).accepted
    assert Train().pass_over(places_mm, [info(15)] * 17, bits=312).reason == "out_of_range"


@pytest.mark.req("GPI-SyRS-0049")
def test_a_pvpl_with_a_flat_battery_is_an_error_and_acts_as_a_pvpl():
    train = Train()
    train.point(10, "avviso", "G", dect_m=1000)
    point = train.point(20, 13, dect_m=900, drall_m=300)
    assert (point.accepted, point.tip) == (True, 12)
    assert [(e.name, e.vital) for e in train.of("error")] == [("Errore_batteria_SSC", False)]
    assert (train.target, train.limits.next_pi_at_m, train.brake) == ((0, 920), 320, "none")


@pytest.mark.req("TLG-2.3.3")
@pytest.mark.parametrize(("version", "errors"), [(0, 1), (1, 1), (2, 0), (3, 0)])
def test_the_top_bit_of_a_tags_id_is_its_battery(version, errors):
    train = Train()
    assert train.point(10, "tag", version=version, area=15, nid_pi=1023).accepted
    assert (train.errors, train.brake) == (["Errore_batteria_SSC"] * errors, "none")


@pytest.mark.req("TLG-2.3.3", "CSV&CV-SyRS-0115")
def test_only_tip_dir_and_battery_have_meaning_in_a_tag():
    train = Train()
    train.point(10, "avviso", "G", dect_m=1000)
    train.events.clear()
    train.point(20, "tag", "R", dect_m=10, ddev_m=10, vlin_kmh=5, vrall_kmh=10, fr=9)
    train.run_to(300)
    assert [event.event for event in train.events] == ["pi"]


@pytest.mark.req("GPI-SyRS-0054", "GPI-SyRS-0055", "GPI-SyRS-0057")
@pytest.mark.parametrize("m_contatore", [110, 111, 112, 113, 114])
@pytest.mark.parametrize(
    ("age_us", "first_m", "holds"), [(0, 116.5, True), (0, 117, False), (19_960, 116.5, True)]
)
def test_next_pi_ssc_holds_for_the_cd_distance_plus_7_percent(m_contatore, age_us, first_m, holds):
    """It is taken as it stood at the point's first valid telegram."""
    train = Train(toll_min_m=100)
    train.cd_at(10, m_contatore, 7, 100, age_us=age_us)
    point = train.point(first_m + 2, nid_pi=8)
    refusal = "ignored_by_cd" if m_contatore == 114 else "not_the_announced_point"
    assert (point.reason, train.errors) == (refusal if holds else None, [])


@pytest.mark.req("GPI-SyRS-0057")
def test_the_cd_distance_counts_from_the_balise_however_late_it_is_read():
    train = Train()
    train.cd_at(10, 114, 7, 100, age_us=20_000)  # the balise lay at 9.5 m
    assert train.point(118.5).accepted


@pytest.mark.req("GPI-SyRS-0057")
def test_next_pi_ssc_is_taken_at_the_first_valid_telegram_not_the_first_training_sequence():
    train = Train()
    train.cd_at(10, 114, 7, 100)
    assert train.pass_over([116_000, 117_000, 119_500], [None, info(), info()]).accepted


@pytest.mark.req("GPI-SyRS-0055", "GPI-SyRS-0057")
def test_a_later_cd_packet_replaces_the_one_before():
    train = Train()
    train.cd_at(10, 114, 7, 20)
    train.cd_at(20, 110, 8, 50)
    assert [train.point(at_m, nid_pi=nid_pi).accepted for at_m, nid_pi in ((50, 7), (60, 8))] == [False, True]


@pytest.mark.req("GPI-SyRS-0055")
@pytest.mark.parametrize("nid_pi", [0, 1, 2, 999, 1022, 1023])
def test_no_nid_pi_is_mistaken_for_neutral_or_ignore(nid_pi):
    """Footnote 7."""
    train = Train()
    train.cd(110, nid_pi, 100)
    assert train.point(10, nid_pi=5).reason == "not_the_announced_point"
    assert train.point(20, "tag", nid_pi=nid_pi, contact_m=0.2).accepted


@pytest.mark.req("GPI-SyRS-0054", "GPI-SyRS-0055")
@pytest.mark.parametrize("m_contatore", [0, 109, 115, 255])
def test_a_cd_packet_with_another_m_contatore_is_only_logged(m_contatore):
    train = Train()
    train.cd(m_contatore, 7, 100)
    [event] = train.events
    assert (event.m_contatore, event.nid_pi, event.d_controllo_diametri_m) == (m_contatore, 7, 100)
    assert train.point(10, nid_pi=8).accepted


@pytest.mark.parametrize(("direction", "acting"), [("neutral", {2}), ("normal", {1, 2}), ("reverse", {0, 2})])
def test_a_cd_packet_for_the_other_direction_is_disregarded(direction, acting):
    for q_dir in (0, 1, 2):  # reverse, nominal, both
        train = Train(direction=direction)
        train.cd(114, q_dir=q_dir)
        assert train.point(10, dir=int(direction == "reverse")).accepted == (q_dir not in acting)


def test_the_last_accepted_point_is_kept_for_the_diagnostics():
    train = Train(direction="reverse")
    points = train.control.points
    assert (points.last_id, points.last_dir, points.since_last_mm) == (None, 0, 500)
    train.point(10, nid_pi=17, area=4, dir=1)
    train.point(20, nid_pi=18, dir=0)
    train.run_to(100)
    assert (points.last_id, points.last_dir, points.since_last_mm) == (4 << 10 | 17, 1, 90_000)


def test_the_distance_from_the_last_point_stays_within_what_an_sms_can_hold():
    for kmh, from_mm, end_mm in ((-0.18, -99_998, -100_000), (0.18, 999_998_998, 999_999_000)):
        train = Train(kmh)
        train.control.points.since_last_mm = from_mm
        train.cycle(5)
        assert train.control.points.since_last_mm == end_mm
