"""Infill, CSV&CV-SyRS-0121 to 0137."""

import pytest

from tests.control import spec
from tests.control.rig import Train

TRAIN_M = 20
ACTIVE_MODES = ["SSC", "PredSSC_Attivo"]
MODES = [*ACTIVE_MODES, "PredSSC_Non_Attivo"]
FAR = {"dect_m": 1000, "ddev_m": 1000}
DIVERGING = {"tip": "protezione", "aspect": "R/G", "vdev_kmh": 30}


def req(*numbers):
    return pytest.mark.req(*(f"CSV&CV-SyRS-0{number}" for number in numbers))


def announce(train, m_contatore):
    """With no distance, the CD packet leaves the target where it is and names no point."""
    train.cd(m_contatore, distance_m=0)


def approaching(m_contatore=111, mode="SSC", tip="avviso", aspect="G", rsc=False, **fields):
    """A train at 27 km/h, past a signal at 10 m and a CD packet. With no direction, its mode stays."""
    direction = "neutral" if mode == "PredSSC_Attivo" else "normal"
    train = Train(27, train_length_m=TRAIN_M, mode=mode, direction=direction, rsc=rsc)
    train.point(10, tip, aspect, **{**FAR, **fields})
    if m_contatore:
        announce(train, m_contatore)
    assert train.modes == []
    return train


def on_infill(*case, **fields):
    train = approaching(*case, **fields)
    train.rails("infill", 0.02)
    return train


def speeds(train):
    return train.limits.target_kmh, train.ceiling


def icons(train):
    return {lamp for lamp in train.lamps if lamp.startswith("Ico")}


@req(122, 123, 124, 125, 126, 127, 128, 131)
@pytest.mark.parametrize("m_contatore", spec.INFILL)
@pytest.mark.parametrize("mode", MODES)
def test_the_code_raises_the_target_to_vinfill_and_the_active_modes_show_and_record_it(m_contatore, mode):
    kmh, icon = spec.INFILL[m_contatore]
    train = approaching(m_contatore, mode)
    assert (train.target, train.lamps) == ((0, 1010), set())
    train.rails("infill", 0.02)
    assert (train.aspect, train.target, train.ceiling) == ("G", kmh and (kmh, 1010), None)
    train.wait(1)
    shown = mode in ACTIVE_MODES
    assert train.lamps == ({icon} if shown else set())
    assert [event.v_infill_kmh for event in train.of("infill")] == [kmh] * shown


@req(121, 125)
@pytest.mark.parametrize("packets", [(), (110,), (114,), (111, 110), (113, 114)], ids=str)
def test_without_a_vinfill_the_code_does_nothing(packets):
    train = approaching(None)
    for m_contatore in packets:
        announce(train, m_contatore)
    train.rails("infill", 1)
    assert (train.target, train.lamps) == ((0, 1010), set())
    train.rails("AC", 1)
    assert train.commands == []


@req(121, 123)
def test_a_later_packet_changes_or_ends_an_active_infill():
    train = on_infill(111)
    announce(train, 112)
    assert (train.target, train.lamps) == ((100, 1010), {"Ico_infill_100"})
    announce(train, 110)
    assert (train.target, train.lamps, train.commands) == ((0, 1010), set(), [])


@req(125)
@pytest.mark.parametrize("code", ["120+infill", "120", "75", "270"])
def test_infill_needs_its_code_with_no_base_code(code):
    train = approaching()
    train.rails(code, 1)
    assert (train.target, train.lamps) == ((0, 1010), set())


@req(125)
def test_a_base_code_under_the_infill_code_ends_infill_with_no_emergency():
    train = on_infill()
    train.rails("120+infill", 1)
    assert (train.target, train.lamps, train.commands) == ((0, 1010), set(), [])


@req(125, 126, 128)
@pytest.mark.parametrize("m_contatore", spec.INFILL)
@pytest.mark.parametrize("aspect", list(spec.TABLE_1)[1:])
def test_infill_is_active_where_it_is_above_a_target_other_than_gxs_or_above_the_ceiling(m_contatore, aspect):
    kmh, icon = spec.INFILL[m_contatore]
    train = approaching(m_contatore, tip="protezione", aspect=aspect, vdev_kmh=60)
    target, ceiling, infill = (999 if speed is None else speed for speed in (*speeds(train), kmh))
    active = (infill > target and aspect != "Gx") or infill > ceiling
    train.rails("infill", 3)
    expected = (max(target, infill), max(ceiling, infill)) if active else (target, ceiling)
    assert speeds(train) == tuple(None if speed == 999 else speed for speed in expected)
    assert train.lamps == ({icon} if active else set())


@req(125, 126)
def test_under_gx_a_ceiling_still_makes_infill_active():
    train = on_infill(tip="partenza_dv", aspect="Gx", vdev_kmh=30, dldev_m=500)
    train.wait(3)
    assert (train.target, train.ceiling) == ((60, 1610), 60)


@req(126, 128, 131, 135)
@pytest.mark.parametrize("m_contatore", spec.INFILL)
@pytest.mark.parametrize("mode", MODES)
def test_a_diverging_ceiling_and_the_icon_wait_for_the_train_length_count(m_contatore, mode):
    """Meanwhile a speed raises the target, and "no constraint" does not."""
    kmh, icon = spec.INFILL[m_contatore]
    train = approaching(m_contatore, mode, **DIVERGING)
    train.change_speed(18)
    train.rails("infill", 0.02)
    from_m = train.m
    assert (speeds(train), train.lamps, train.of("infill")) == ((kmh or 0, 30), set(), [])
    assert train.run_until(lambda: train.ceiling != 30) == pytest.approx(from_m + TRAIN_M)
    assert (speeds(train), train.lamps) == ((kmh, kmh), {icon} if mode in ACTIVE_MODES else set())


@req(135)
def test_the_count_is_of_the_whole_train_and_runs_back_if_the_train_does():
    train = on_infill(**DIVERGING)
    from_mm = train.run_mm
    train.run_to(from_mm / 1000 + TRAIN_M - 2)
    train.change_speed(0.18)
    train.change_speed(-0.18)
    train.change_speed(0.18)
    train.run_until(lambda: train.ceiling != 30)
    assert train.run_mm == from_mm + TRAIN_M * 1000


@req(126, 131)
@pytest.mark.parametrize("vdev_kmh", [60, 100])
def test_a_ceiling_that_is_not_below_vinfill_stays_and_delays_nothing(vdev_kmh):
    train = on_infill(**{**DIVERGING, "vdev_kmh": vdev_kmh})
    assert (speeds(train), train.lamps) == ((60, vdev_kmh), {"Ico_infill_60"})


@req(126, 135)
def test_the_count_of_a_route_that_is_nearly_clear_is_not_started_again():
    train = approaching(tip="partenza_dv", vdev_kmh=30)
    train.run_to(25)
    train.rails("infill", 0.02)
    assert train.run_until(lambda: train.lamps) == 10 + TRAIN_M


@req(126, 135)
def test_infill_waits_for_the_tail_to_clear_an_earlier_route():
    train = approaching(None, **DIVERGING)
    train.point(30, "partenza_ct", "G", **FAR)
    announce(train, 111)
    train.rails("infill", 0.02)
    assert speeds(train) == (60, 30)
    assert train.run_until(lambda: train.lamps) == pytest.approx(30 + TRAIN_M, abs=0.15)


@req(133, 135)
@pytest.mark.parametrize(("signal_m", "ceiling"), [(25, 30), (60, None)])
def test_a_ceiling_that_infill_has_lifted_does_not_come_back_at_the_next_signal(signal_m, ceiling):
    train = on_infill(113, **DIVERGING)
    train.point(signal_m, "partenza_ct", "V", **FAR)
    assert (train.ceiling, train.lamps) == (ceiling, set())


@req(133, 135)
def test_a_ceiling_that_infill_has_not_lifted_holds_for_the_tail_past_the_next_signal():
    train = on_infill(**{**DIVERGING, "vdev_kmh": 60})
    train.point(60, "partenza_ct", "V", **FAR)
    assert train.ceiling == 60


@req(129, 130)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("code", ["AC", "75"])
def test_when_the_code_goes_the_earlier_limits_return_and_the_active_modes_brake(mode, code):
    train = on_infill(112, mode, **DIVERGING)
    train.wait(3)
    assert speeds(train) == (100, 100)
    train.rails(code, 0.02)
    assert (train.target, train.ceiling, train.lamps) == ((0, 1010), 30, set())
    train.wait(1)
    braked = [("emergency", "infill_lost")] * (mode in ACTIVE_MODES)
    assert [(event.command, event.cause) for event in train.of("brake")] == braked
    assert len(train.of("infill")) == len(braked)


@req(129)
def test_a_code_that_goes_during_the_count_brakes_too():
    train = on_infill(113, **DIVERGING)
    train.rails("AC", 0.02)
    assert train.brake == "emergency"


@req(129)
def test_a_code_that_released_nothing_may_go():
    train = on_infill(aspect="V")
    train.rails("AC", 1)
    assert train.commands == []


@req(132)
@pytest.mark.parametrize(("code", "target_kmh"), [("infill", 60), ("120+infill", 0)])
def test_the_brake_is_released_when_the_code_returns(code, target_kmh):
    train = on_infill()
    train.rails("AC", 1)
    train.rails(code, 0.02)
    assert (train.brake, train.target) == ("none", (target_kmh, 1010))


@req(132)
def test_the_earlier_target_does_not_latch_the_brake_that_the_code_must_release():
    train = on_infill(dect_m=150)
    train.change_speed(54)
    train.rails("AC", 1)
    train.rails("infill", 0.02)
    assert train.commands == ["emergency", "none"]


@req(132, 135)
def test_a_code_that_returns_starts_the_count_again():
    train = on_infill(**DIVERGING)
    train.wait(3)
    train.rails("AC", 1)
    train.rails("infill", 0.02)
    assert (train.brake, speeds(train)) == ("none", (60, 30))


@req(132)
@pytest.mark.parametrize("signal", [False, True])
def test_otherwise_the_brake_is_released_at_standstill(signal):
    train = on_infill()
    train.rails("AC", 0.02)
    if signal:
        train.point(30, "protezione", "V", **FAR)
    train.change_speed(0)
    assert train.brake == "emergency"
    train.stop()
    train.change_speed(18)
    assert train.commands == ["emergency", "none"]


@req(132)
def test_a_vital_error_meanwhile_keeps_the_brake_on():
    train = on_infill()
    train.rails("AC", 0.02)
    train.point(30, 14)
    train.rails("infill", 1)
    assert [(e.command, e.cause) for e in train.of("brake")] == [
        ("emergency", "infill_lost"),
        ("emergency", "vital_error"),
    ]


@req(129, 133)
@pytest.mark.parametrize(
    ("tip", "commands"), [("protezione", []), ("linea", ["emergency"]), ("tag", ["emergency"])]
)
def test_a_code_that_ends_over_a_point_is_lost_only_if_the_point_is_no_signal(tip, commands):
    train = on_infill(113, dect_m=100)
    train.change_speed(54)
    train.lay_point(110, tip, **FAR)
    train.run_to(110)
    train.code = "AC"
    train.run_to(114.5)
    assert (train.commands, train.target) == ([], None)
    train.close_point()
    assert train.commands == commands


@req(133)
@pytest.mark.parametrize("tip", spec.TIPS)
@pytest.mark.parametrize("mode", ["SSC", "PredSSC_Non_Attivo"])
def test_a_signal_ends_infill_but_a_tag_linea_or_pvpl_does_not(tip, mode):
    train = on_infill(111, mode)
    train.point(30, tip, "G", vdev_kmh=100, **FAR)
    ended = tip in spec.SIGNAL_TIPS
    assert train.limits.target_kmh == (0 if ended else 60)
    train.rails("AC", 1)
    assert train.brake == ("none" if ended or mode != "SSC" else "emergency")


@req(134)
def test_a_lower_ceiling_from_a_point_is_only_stored_while_infill_is_active():
    """A signal ends infill, so this needs a Linea: it hands the route's ceiling to the tail (note 17)."""
    train = on_infill(**DIVERGING)
    train.point(50, "linea", **FAR)
    assert (train.target, train.ceiling) == ((60, 1050), 60)
    train.rails("AC", 0.02)
    assert (train.target, train.ceiling) == ((0, 1050), 30)


@req(133, 134)
def test_a_signals_lower_ceiling_holds_as_that_signal_ends_infill():
    train = on_infill(113)
    train.point(30, **DIVERGING, **FAR)
    assert (train.ceiling, train.lamps) == (30, set())


def past_a_rosso(supero_rosso, tip="protezione"):
    train = Train(27, train_length_m=TRAIN_M)
    if supero_rosso:
        train.press("supero_rosso")
    train.point(10, tip, "R", dldev_m=500, **FAR)
    announce(train, 111)
    train.rails("infill", 0.1)
    return train


@req(136, 137)
@pytest.mark.parametrize("supero_rosso", [True, False], ids=["Supero Rosso", "Train Trip"])
@pytest.mark.parametrize(
    ("tip", "vlin_kmh", "allowed"),
    [("tag", 0, False), ("pvpl", 100, False), ("pvpl", 0, True), ("linea", 100, True), ("avviso", 100, True)],
)
def test_past_a_rosso_infill_is_off_until_a_later_point(supero_rosso, tip, vlin_kmh, allowed):
    train = past_a_rosso(supero_rosso)
    assert (train.ceiling, icons(train)) == (30, set())
    train.point(30, tip, "G", vlin_kmh=vlin_kmh, **FAR)
    announce(train, 111)
    if tip == "linea":  # it has lifted Rosso's ceiling, so RSC must give infill something to release
        train.press("rsc_on")
        train.rails("75")
        train.rails("infill", 0.02)
    assert icons(train) == ({"Ico_infill_60"} if allowed else set())


@req(126, 135, 136)
def test_rossos_ceiling_on_a_diverging_track_waits_for_the_count():
    train = past_a_rosso(True, "partenza_dv")
    train.point(30, "pvpl", **FAR)
    from_m = train.m
    assert train.run_until(lambda: train.ceiling == 60) == pytest.approx(from_m + TRAIN_M, abs=0.15)


@req(136)
@pytest.mark.parametrize("mode", MODES)
def test_supero_rosso_ends_infill_with_no_emergency_and_it_stays_off_once_that_has_lapsed(mode):
    train = on_infill(111, mode)
    train.press("supero_rosso")
    assert (train.target, train.lamps) == ((0, 1010), {"Supero_Rosso"})
    train.rails("AC", 0.1)
    train.rails("infill", 30)
    assert (train.target, train.lamps, train.commands) == ((0, 1010), set(), [])


@req(136)
def test_a_linea_does_not_bring_infill_back_while_supero_rosso_is_active():
    train = on_infill()
    train.press("supero_rosso")
    train.point(30, "linea", **FAR)
    assert train.target == (0, 1030)


@req(117, 125)
def test_with_rsc_in_infill_releases_the_aspect_that_the_last_code_left():
    train = approaching(tip="avviso_bacc", aspect="V", rsc=True)
    train.rails("75")
    train.rails("infill", 0.02)
    assert (train.aspect, train.target, train.lamps) == ("G", (60, 1010), {"RSC", "Ico_infill_60"})


@req(136, 137)
def test_infill_is_not_off_at_power_on():
    train = Train(27, rsc=True)
    train.point(10, "pvpl", vlin_kmh=100, **FAR)
    announce(train, 111)
    train.rails("75")
    train.rails("infill", 0.02)
    assert train.target == (60, 1010)
