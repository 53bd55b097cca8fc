"""The closed loop on MicroPython, judged by the true train."""

import pytest

from tests.campaigns import protection
from tests.journeys.support import of, run

GIALLO = {"at_m": 100, "tip": "avviso", "aspect": "G", "dect_m": 1200}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.long
def test_a_random_line_on_micropython(seed):
    assert protection.trial(seed) == []


def test_the_random_campaign_on_micropython_notices_curves_that_are_too_bold():
    line = protection.random_line(3)
    line.tables["ssb"] |= {"braked_weight_percent": 250, "brake_build_up_ms": 0}
    assert protection.drive(line, "ignores", "micropython")


def test_it_is_not_timid():
    end = run(train={"speed_kmh": 100, "braked_weight_percent": 105}, pi=[GIALLO])[-1]
    assert end["kmh"] == 0 and 1000 < end["m"] < 1300


def test_the_true_train_stops_where_its_delay_and_deceleration_say():
    events = run(train={"speed_kmh": 72, "brake_delay_s": 2, "deceleration_ms2": 0.8}, pi=[GIALLO])
    braked_m = of(events, "brake", command="emergency")[0]["m"]
    assert events[-1]["m"] - braked_m == pytest.approx(20 * 2 + 20**2 / (2 * 0.8), abs=0.5)


@pytest.mark.parametrize(("position", "length_m", "stop_m"), [("P", 200, 607), ("G", 500, 835)])
def test_with_a_brake_position_the_true_train_stops_where_the_model_is_known_to(position, length_m, stop_m):
    train = {"speed_kmh": 100, "braked_weight_percent": 100, "brake_position": position, "length_m": length_m}
    events = run(train=train, pi=[{**GIALLO, "at_m": 10, "dect_m": 500}])
    braked_m = of(events, "brake", command="emergency")[0]["m"]
    assert events[-1]["m"] - braked_m == pytest.approx(stop_m, abs=1)


def test_a_falling_gradient_lengthens_the_true_stop():
    events = run(
        train={"speed_kmh": 72, "brake_delay_s": 0, "deceleration_ms2": 0.8},
        gradient=[{"permille": -20}],
        pi=[GIALLO],
    )
    braked_m = of(events, "brake", command="emergency")[0]["m"]
    assert events[-1]["m"] - braked_m == pytest.approx(20**2 / (2 * (0.8 - 0.1962)), abs=0.5)


@pytest.mark.parametrize("kmh, cause", [(30, "train_trip"), (33, "signal_target")])
def test_the_release_speed_only_floors_the_limit(kmh, cause):
    points = [{**GIALLO, "dect_m": 200}, {"at_m": 300, "tip": "protezione", "aspect": "R"}]
    events = run(train={"speed_kmh": kmh}, pi=points)
    assert [e["cause"] for e in of(events, "brake", command="emergency")] == [cause]
    assert (events[-1]["m"] < 300) == (cause == "signal_target")


def test_a_train_that_rolls_back_is_braked():
    events = run(train={"speed_kmh": 0}, action=[{"at_s": 1, "do": "roll_back"}], until={"until_s": 15})
    assert [(e["sub"], round(e["m"])) for e in of(events, "error")][0] == ("Retrocessione", -2)
    assert events[-1]["kmh"] == 0


def test_unconfirmed_train_data_hold_the_brake_until_the_driver_confirms():
    events = run(
        train={"speed_kmh": 0},
        ssb={"train_data_confirmed": False},
        action=[{"at_s": 0, "do": "drive", "speed_kmh": 20}, {"at_s": 2, "do": "confirm_data"}],
        until={"until_s": 5},
    )
    assert [(e["command"], e["m"]) for e in of(events, "brake")] == [("emergency", 0), ("none", 0)]
    assert events[-1]["kmh"] > 4


def test_a_driver_who_obeys_slows_for_a_short_giallo_before_it():
    events = run(train={"speed_kmh": 60, "driver": "obeys"}, pi=[{**GIALLO, "at_m": 400, "dect_m": 250}])
    assert of(events, "brake") == [] and 550 <= events[-1]["m"] <= 640


def test_a_change_of_cab_does_not_forget_a_rosso_that_has_been_heard():
    stop = {"at_m": 10.5, "do": "drive", "speed_kmh": 0}
    later = [{"at_s": 9, "do": "reverse"}] * 2 + [{"at_s": 10, "do": "drive", "speed_kmh": 20}]
    rosso = {"at_m": 11.5, "tip": "protezione", "aspect": "R"}
    events = run(train={"speed_kmh": 10}, pi=[rosso], action=[stop, *later], until={"until_s": 16})
    assert [e["cause"] for e in of(events, "brake") if e["t"] > 10] == ["train_trip"]
    assert events[-1]["m"] > 15  # in the first direction again
