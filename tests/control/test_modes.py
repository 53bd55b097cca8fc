"""Operating modes, reset and activation, and the cab."""

import pytest

from ssb import errors, pins
from tests.control.rig import Train

SSC, ATTIVO, NON_ATTIVO = MODES = ["SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo"]
FAR = {"dect_m": 1000, "ddev_m": 1000}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kmh", [0, 18])
@pytest.mark.parametrize("button", ["activate", "deactivate", "confirm_data"])
def test_the_buttons_that_change_the_mode(mode, kmh, button):
    train = Train(kmh, mode=mode)
    train.wait(1)
    train.press(button)
    activated = button == "activate" and mode == NON_ATTIVO
    deactivated = button == "deactivate" and mode != NON_ATTIVO and kmh == 0
    assert train.modes == [ATTIVO] * activated + [NON_ATTIVO] * deactivated


def test_the_modes_go_round():
    train = Train(18, mode=NON_ATTIVO)
    train.press("activate")
    train.point(10)
    train.stop()
    train.press("deactivate")
    train.press("activate")
    assert train.modes == [ATTIVO, SSC, NON_ATTIVO, ATTIVO]


@pytest.mark.parametrize("mode", MODES)
def test_predssc_attivo_becomes_ssc_at_a_point_with_the_direction_set(mode):
    train = Train(direction="neutral", mode=mode)
    train.point(10, "tag")
    assert train.modes == []
    train.point(20)
    assert train.modes == [SSC] * (mode == ATTIVO)


@pytest.mark.req("CSV&CV-SyRS-0119", "CSV&CV-SyRS-0120")
def test_until_the_train_data_are_confirmed_the_brake_is_on_and_nothing_is_read():
    train = Train(18, train_data_confirmed=False, rsc=True)
    train.lay_point(10, "avviso", "G", **FAR)
    train.run_to(20)
    train.cd(110)
    train.press("confirm_data")
    train.stop()
    train.press("rearm", "activate", "deactivate", "supero_rosso")
    assert {event.event for event in train.events} == {"brake", "cab", "refused"}
    assert (train.brake, train.cause, train.lamps) == ("emergency", "train_data_not_confirmed", {"RSC"})


@pytest.mark.req("CSV&CV-SyRS-0005", "CSV&CV-SyRS-0119", "CSV&CV-SyRS-0120")
@pytest.mark.parametrize("mode", MODES)
def test_confirming_them_at_standstill_activates_the_function_on_sight(mode):
    train = Train(0, train_data_confirmed=False, mode=mode)
    train.stop()
    train.press("confirm_data")
    assert (train.modes, train.brake, train.of("limits")) == ([mode], "none", [])
    assert (train.on_sight, train.permitted_kmh) == ("train_data", 30)
    train.change_speed(18)
    train.point(10, "avviso", "G", **FAR)
    assert train.target == (0, 1010)


def test_a_button_that_is_down_at_power_on_has_not_been_pressed():
    train = Train(held=["rsc_on", "rearm"])
    assert train.lamps == set()
    train.hold()
    train.press("rsc_on")
    assert train.lamps == {"RSC"}


def test_a_button_acts_while_another_is_held():
    train = Train()
    train.hold("rsc_off")
    train.hold("rsc_off", "rsc_on")
    assert train.lamps == {"RSC"}


def test_confirming_again_resets_nothing():
    train = Train(18)
    train.point(10, "avviso", "G", **FAR)
    train.stop()
    train.press("confirm_data")
    assert train.target == (0, 1010)


@pytest.mark.req("CSV&CV-SyRS-0003", "CSV&CV-SyRS-0004", "CSV&CV-SyRS-0005")
@pytest.mark.parametrize(("tip", "aspect"), [("protezione", "R/G/V"), ("protezione", "R"), ("avviso", "Gx")])
def test_a_change_of_cab_resets_every_output(tip, aspect):
    """Footnote 1."""
    train = Train(18, rsc=True)
    train.point(10, "protezione", "R/V", **FAR)
    train.press("supero_rosso")
    train.point(20, tip, aspect, **FAR)
    train.press("supero_rosso")
    train.change_cab()
    limits = train.limits
    assert (limits.aspect, train.target, train.ceiling, limits.v_next_kmh, limits.next_pi_at_m) == (None,) * 5
    assert (limits.route, train.lamps, train.permitted_kmh) == ("undefined", {"RSC"}, 30)
    train.change_speed(27)
    train.rails("75")
    train.run_to(100)
    assert (train.limits, train.errors, train.commands) == (limits, [], [])


@pytest.mark.req("CSV&CV-SyRS-0004", "CSV&CV-SyRS-0005")
def test_nothing_from_before_a_reset_shapes_what_comes_after():
    train = Train(18, rsc=True)
    train.point(10, "avviso_bacc", "Gx/Vx alt", nid_pi=7, **FAR)
    train.cd(113, 99, 500)
    train.change_cab()
    turned_m = train.line_mm / 1000
    train.change_speed(18)
    assert train.point(10, "linea", nid_pi=7, dect_m=500).accepted  # no side lobe, and no Next_PI_SSC
    train.rails("180")
    assert train.target == (0, pytest.approx(turned_m - 10 - 500 - 600, abs=0.05))
    train.rails("75")
    train.rails("infill")
    assert (train.limits.target_kmh, train.lamps) == (0, {"RSC"})
    train.rails("120")
    assert train.aspect is None


@pytest.mark.req("CSV&CV-SyRS-0004")
def test_a_reset_ends_infill():
    train = Train(18)
    train.point(10, "avviso", "G", **FAR)
    train.cd(111)
    train.rails("infill", 0.1)
    assert train.lamps == {"Ico_infill_60"}
    train.change_cab()
    train.rails("AC", 0.1)
    assert (train.lamps, train.commands) == (set(), [])


def test_a_change_of_cab_keeps_a_point_that_was_being_read():
    train = Train(18)
    train.lay_point(2, "protezione", "R", contact_m=2)
    train.run_to(3.5)
    train.change_cab()
    train.change_speed(18)
    train.run_to(20)
    assert [point.accepted for point in train.of("pi")] == [True]


def test_the_cab_is_changed_only_at_standstill():
    train = Train(0.18)
    train.wait(1)
    train.press("reverse")
    assert train.directions == []


def shown_errors(train):
    """The errors on the display, from the `cab` events."""
    items = {event.item: event.on for event in train.of("cab") if event.item != "Errore"}
    return [item for item, on in items.items() if on]


def test_an_error_is_shown_once_with_its_lamp_until_it_is_acknowledged():
    train = Train()
    for error in (errors.TRAIN_TRIP, errors.POINT_MISSED, errors.TRAIN_TRIP):
        train.control.cab.show_error(error)
    train.press("rearm")
    assert (shown_errors(train), train.lamps) == (["Train_Trip", "Errore_appuntamento_SSC"], {"Errore"})
    train.press("acknowledge")
    train.press("acknowledge")
    assert (shown_errors(train), train.lamps, len(train.of("cab"))) == ([], set(), 6)
    train.control.cab.show_error(errors.TRAIN_TRIP)
    train.cycle()
    assert shown_errors(train) == ["Train_Trip"]


def test_a_ninth_error_pushes_the_oldest_off_the_display():
    train = Train()
    for error in list(errors.CATALOGUE)[:20]:
        train.control.cab.show_error(error)
        train.cycle()
    every = [event.item for event in train.of("cab") if event.on and event.item != "Errore"]
    assert (len(every), shown_errors(train)) == (20, every[-8:])


def test_only_a_lamp_that_changes_is_reported():
    train = Train(18, rsc=True)
    train.press("supero_rosso")
    assert train.lamps == {"RSC", "Supero_Rosso"}
    train.press("rsc_off")
    assert [(e.item, e.on) for e in train.of("cab")] == [
        ("RSC", True),
        ("Supero_Rosso", True),
        ("RSC", False),
    ]


@pytest.mark.parametrize(
    ("samples", "pressed"),
    [("0100", False), ("010101010", False), ("0110", True), ("0101011010", True)],
)
def test_a_button_counts_once_two_samples_in_succession_are_high(samples, pressed):
    train = Train(18, rsc=True)
    for sample in samples:
        train.inputs = (pins.SUPERO_ROSSO | pins.RSC_OFF) * int(sample)
        train.cycle()
    assert train.lamps == ({"Supero_Rosso"} if pressed else {"RSC"})


@pytest.mark.parametrize(("samples", "presses"), [("1101110111", 1), ("110011", 2)])
def test_a_contact_that_bounces_gives_one_press(samples, presses):
    train = Train()
    for sample in samples:
        train.inputs = pins.REVERSE * int(sample)
        train.cycle()
    assert len(train.refusals) == presses


@pytest.mark.parametrize(
    ("button", "kmh", "settings", "reason"),
    [
        *((button, 18, {}, "moving") for button in ("rearm", "reverse", "confirm_data", "deactivate")),
        ("supero_rosso", 36, {}, "too_fast"),
        ("supero_rosso", 0, {"train_data_confirmed": False}, "train_data_not_confirmed"),
        ("rearm", 0, {"train_data_confirmed": False}, "train_data_not_confirmed"),
        ("activate", 0, {}, "wrong_mode"),
        ("deactivate", 0, {"mode": NON_ATTIVO}, "wrong_mode"),
        ("confirm_data", 0, {}, "no_new_data"),
        *((button, 18, {}, None) for button in ("acknowledge", "rsc_on", "rsc_off", "supero_rosso")),
        *((button, 0, {}, None) for button in ("rearm", "reverse", "deactivate")),
        ("activate", 18, {"mode": NON_ATTIVO}, None),
    ],
    ids=str,
)
def test_a_button_that_is_refused_says_why(button, kmh, settings, reason):
    train = Train(kmh, **settings)
    train.wait(0.5)
    train.press(button)
    assert [(e.button, e.reason, e.error) for e in train.of("refused")] == [(button, reason, None)] * bool(
        reason
    )
