"""Table 2 of the fixed signals, "Integrazione SSC e RSC", and switching RSC in and out."""

import pytest

from ssb import errors
from ssb.faults import Condition
from ssb.terms import BY_SIGNAL_TARGET
from tests.control import spec
from tests.control.rig import Train

pytestmark = pytest.mark.req("CSV&CV-SyRS-0117")

FAR = {"dect_m": 3000, "ddev_m": 2000}


def coded(code, tip="avviso_bacc", aspect="G/G", **fields):
    """A train that passed a signal at 60 m, on a code that had settled. No code gives G/G."""
    train = Train(54, rsc=True)
    train.rails(code)
    train.point(60, tip, aspect, **{**FAR, **fields})
    return train


def limits(train):
    return train.aspect, train.target, train.limits.v_next_kmh


def limits_of(aspect, beyond_m=900):
    """Table 1, with D_OB still counted from the signal at 60 m."""
    row = spec.TABLE_1[aspect]
    target = row.target and (row.target_kmh, 3060 + (beyond_m if row.target == "D_OB+" else 0))
    return aspect, target, row.v_next_kmh


def after(train, path):
    """Each code of the path stands until it has settled, or for a second if it is in brackets."""
    for code in path.split():
        train.rails(code.strip("()"), 1 if code.startswith("(") else 3.5)
    return train


@pytest.mark.parametrize(("first", "second"), [cell for cell in spec.TABLE_2 if cell[0] != "Inserzione"])
def test_every_cell_from_one_code_to_another(first, second):
    """From the signal's aspect, and then from a code's, which tells "no action" from the point's data."""
    cell = spec.TABLE_2[first, second]
    train = coded(first)
    train.rails(second, 0.02)
    assert limits(train) == limits_of("G/G" if cell in ("PI", "-") else cell)

    if first != second:
        train = after(coded("75" if first == "270" else "270"), "75 " * (first == "AC") + first)
        before = train.aspect
        assert before != "G/G"
        train.rails(second, 0.02)
        assert limits(train) == limits_of({"PI": "G/G", "-": before}.get(cell, cell))


@pytest.mark.parametrize("code", [second for first, second in spec.TABLE_2 if first == "Inserzione"])
def test_every_cell_of_inserzione(code):
    train = after(coded("270"), "120")
    train.press("rsc_off")
    after(train, f"180 {code}").press("rsc_on")
    cell = spec.TABLE_2["Inserzione", code]
    assert limits(train) == limits_of({"PI": "G/G", "-": "G/V"}.get(cell, cell))


@pytest.mark.parametrize(
    ("path", "aspect"), [("270 120+infill", "G/V"), ("180 infill", "G/G"), ("75 infill", "G")]
)
def test_the_infill_codes_count_as_their_base_code(path, aspect):
    assert after(coded("AC"), path).aspect == aspect


@pytest.mark.parametrize(("path", "aspect"), [("270 120 120+infill 120", "G/V"), ("270 AC infill AC", "V")])
def test_infill_coming_or_going_is_no_change_of_code(path, aspect):
    assert after(coded("AC"), path).aspect == aspect


@pytest.mark.parametrize("aspect", ["G/V", "Gx/Vx"])
@pytest.mark.parametrize("path", ["180 120", "270 AC 120"])
def test_120_after_180_or_ac_gives_the_points_own_diverging_speed(aspect, path):
    """Nota1."""
    assert limits(after(coded("75", aspect=aspect), path)) == limits_of(aspect)


@pytest.mark.parametrize("tip", ["linea", "pvpl"])
def test_a_linea_or_pvpl_recalibrates_the_codes_aspect_and_does_not_enter_the_table(tip):
    """Nota2."""
    train = after(coded("270"), "180")
    train.point(200, tip, dect_m=1000)
    assert (train.aspect, train.target) == ("Gx", (0, 200 + 1000 + 900))
    assert (after(train, "AC").aspect, train.target) == ("G/G", (0, 1200))


@pytest.mark.parametrize(("tip", "beyond_m"), [("avviso", 600), ("avviso_bacc", 900)])
def test_180_is_gx_and_sets_no_ceiling(tip, beyond_m):
    """Nota3."""
    train = after(coded("270", tip, "V"), "180")
    assert (limits(train), train.ceiling) == (limits_of("Gx", beyond_m), None)


def test_the_next_signal_takes_over_from_the_code():
    train = after(coded("270"), "75")
    train.point(200, "protezione_bacc", "V", **FAR)
    assert (after(train, "75").aspect, train.target) == ("V", None)


def test_a_code_keeps_the_route_its_distance_and_its_ceiling():
    train = after(coded("75", "protezione_bacc", "R/G", vdev_kmh=60), "270")
    assert (train.aspect, train.target, train.ceiling, train.limits.route) == ("V", None, 60, "diverging")
    assert (after(train, "75").target, train.ceiling, train.limits.next_pi_at_m) == ((0, 2060), 60, 2060)


@pytest.mark.parametrize(("tip", "ceiling"), [("protezione_bacc", None), ("partenza_dv_bacc", 60)])
def test_a_code_lifts_rossos_ceiling_and_the_points_data_bring_it_back(tip, ceiling):
    train = after(coded("AC", tip, "R", vdev_kmh=60, dldev_m=500), "180")
    assert (train.aspect, train.ceiling) == ("Gx", ceiling)
    assert (after(train, "AC").aspect, train.ceiling) == ("R", 30)


def test_the_v_next_that_a_code_set_is_the_next_signals_ceiling():
    train = after(coded("270", aspect="V"), "120*")
    train.point(200, "protezione_bacc", "R/V", vdev_kmh=60, **FAR)
    assert train.ceiling == 100


def test_a_code_sets_no_target_where_dapp_is_neutral():
    assert limits(after(coded("270", dect_m=0), "75")) == ("G", None, None)


def test_a_restrictive_code_brakes_a_train_that_is_too_near():
    train = coded("270", aspect="V", dect_m=150)
    assert train.brake == "none"
    train.rails("75", 0.02)
    assert (train.brake, train.cause) == ("emergency", "signal_target")


def test_before_the_first_point_a_code_does_nothing():
    train = after(Train(rsc=True), "270 75")
    train.point(200, "tag")
    assert after(train, "180").of("limits") == []


def test_after_a_linea_alone_a_code_gives_the_aspect():
    train = coded("270", "linea")
    assert limits(after(train, "180")) == limits_of("Gx", 600)
    assert limits(after(train, "AC")) == (None, None, None)
    train = Train(rsc=True)
    train.point(10, "linea", **FAR)
    assert limits(after(train, "(120) AC")) == (None, None, None)


def test_the_settled_code_does_not_bring_back_an_aspect_from_before_a_signal():
    train = after(coded("75"), "270 (AC)")
    train.point(train.m + 5, "protezione_bacc", "G", **FAR)
    assert after(train, "270").aspect == "G"


def test_a_short_code_that_left_no_aspect_does_not_release_for_good():
    train = after(coded("270", "linea"), "75")
    train.press("rsc_off")
    after(train, "(120)").press("rsc_on")
    assert (train.aspect, after(train, "AC").aspect) == (None, "G")


@pytest.mark.req("CSV&CV-SyRS-0118")
@pytest.mark.parametrize(("code", "aspect"), [("75", "G"), ("270*", "V")])
def test_switching_out_leaves_the_aspect_and_later_codes_do_nothing(code, aspect):
    train = after(coded("270"), code)
    assert train.lamps == {"RSC"}
    train.press("rsc_off")
    assert (limits(after(train, "180 AC 120")), train.lamps) == (limits_of(aspect), set())


@pytest.mark.req("CSV&CV-SyRS-0118")
def test_rsc_is_out_until_it_is_switched_in():
    train = Train()
    train.point(10, "avviso_bacc", "V", **FAR)
    after(train, "75").press("rsc_off")
    assert (train.aspect, train.lamps) == ("V", set())
    train.press("rsc_on")
    assert (train.aspect, train.lamps) == ("G", {"RSC"})


def test_switching_in_again_is_no_inserzione():
    train = coded("270")
    train.press("rsc_on")
    assert train.aspect == "G/G"


@pytest.mark.parametrize(
    ("path", "aspect"),
    [
        ("270 (AC) 120", "G/V"),  # to the letter it is the point's Verde
        ("270 AC 120", "V"),
        ("270 (180) (AC) 120", "G/V"),
        ("180 (75) 120", "G/V"),  # without the 75 it is the point's Verde
        ("180 (75) AC", "G"),
        ("270 (75)", "G"),
        ("75 (270)", "V"),
        ("270 (75) 270", "V"),
        ("180 (AC) 180", "Gx"),
        ("270 (75) AC", "G"),
        ("75 (270) AC", "G"),
        ("75 270 AC", "V"),
    ],
)
def test_the_table_is_followed_with_and_without_the_short_codes_and_the_lower_result_holds(path, aspect):
    assert after(coded("120", aspect="V"), path).aspect == aspect


@pytest.mark.parametrize(("for_s", "aspect"), [(2.98, "G/V"), (3, "V")])
def test_a_code_is_short_if_it_ends_within_three_seconds(for_s, aspect):
    train = coded("270", aspect="V")
    train.rails("AC", for_s)
    assert after(train, "120").aspect == aspect


@pytest.mark.parametrize("path", ["270 (AC) 120", "180 (75) 120"])
def test_where_the_two_readings_differ_both_targets_are_supervised(path):
    """G/V gives 30 km/h at the signal. The point's Gx gives a stop 900 m on."""
    train = after(coded("75", aspect="Gx"), path)
    limits = (limit for limit in train.supervised if limit.cause == BY_SIGNAL_TARGET)
    targets = {(limit.kmh, round(train.m + limit.start_mm / 1000)) for limit in limits}
    assert {(30, 3060), (0, 3960)} <= targets


@pytest.mark.parametrize(("aspect", "vdev_kmh", "ceiling"), [("Gx/Vx alt", 100, 30), ("G", 60, 30)])
@pytest.mark.parametrize("path", ["270 (AC) 120", "180 (75) 120"])
def test_where_they_differ_the_lower_v_next_is_the_ceiling(path, aspect, vdev_kmh, ceiling):
    train = after(coded("75", aspect=aspect), path)
    train.point(300, "protezione_bacc", "R/V", vdev_kmh=vdev_kmh, **FAR)
    assert train.ceiling == ceiling


def test_a_code_from_before_the_first_point_gives_a_linea_no_aspect():
    train = after(Train(rsc=True), "75")
    train.point(200, "linea", **FAR)
    assert after(train, "AC").aspect is None


@pytest.mark.req("CSV&CV-SyRS-0118")
@pytest.mark.parametrize(("for_s", "aspect"), [(1, "G"), (3, "V")])
def test_switching_out_under_a_code_that_proves_short_does_not_keep_its_release(for_s, aspect):
    train = after(coded("75", aspect="G"), "(270)")
    train.press("rsc_off")
    train.wait(for_s)
    assert after(train, "75 AC").aspect == aspect


@pytest.mark.req("CSV&CV-SyRS-0118")
@pytest.mark.parametrize(("path", "aspect"), [("75 (270)", "G"), ("180 (75)", "G"), ("180 (270)", "Gx")])
def test_switched_out_under_a_short_code_the_lower_of_its_aspect_and_the_one_before_holds(path, aspect):
    train = after(coded("270", aspect="V"), path)
    train.press("rsc_off")
    assert after(train, "AC").aspect == aspect


@pytest.mark.parametrize(("before", "beyond", "ceiling"), [("120", "120*", 30), ("120*", "120", 100)])
def test_the_next_sections_code_over_a_signal_does_not_change_that_signals_ceiling(before, beyond, ceiling):
    """A slow train decodes the new code before the point has closed."""
    train = after(coded("270", aspect="V"), before)
    train.lay_point(200, "protezione_bacc", "R/V", vdev_kmh=60, **FAR)
    train.run_to(201)
    train.code = beyond
    train.close_point()
    assert train.ceiling == ceiling


@pytest.mark.parametrize("fault", [errors.SAMPLES_LOST, errors.CAPTOR_FAILED, errors.DEMODULATOR_SILENT])
@pytest.mark.parametrize("more_s", [5, 7])
def test_a_gap_that_the_units_own_captors_made_counts_as_short(fault, more_s):
    train = after(coded("270", aspect="V"), "120 (AC)")
    failure = Condition(train.faults, fault)
    failure.set(True)
    train.wait(10)
    failure.set(False)
    train.wait(more_s)
    assert after(train, "120").aspect == (
        "G/V" if more_s == 5 and fault != errors.DEMODULATOR_SILENT else "V"
    )


def test_switching_out_and_in_again_under_one_code_lifts_no_target():
    train = after(coded("270", aspect="V"), "120")
    for button in ("rsc_off", "rsc_off", "rsc_on"):
        train.press(button)
    assert train.aspect == "G/V"
    train.press("rsc_off")
    after(train, "AC 120").press("rsc_off")
    train.press("rsc_on")
    assert train.aspect == "V"


@pytest.mark.parametrize("short", ["AC", "75", "180"])
def test_a_short_code_after_switching_out_and_in_again_lifts_no_target(short):
    train = after(coded("270", aspect="V"), "120")
    train.press("rsc_off")
    train.press("rsc_on")
    assert after(train, f"({short}) 120").aspect == "G/V"
