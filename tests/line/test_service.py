"""Drivers who wait for a signal, call at stops and come back."""

import pytest

import ssb_tools
from ssb_tools.balise import eurobalise
from ssb_tools.bench import journey
from ssb_tools.bench.scenario import warnings
from tests.journeys import support
from tests.journeys.support import of
from tests.line.support import run, scenario

SHUTTLE = """speed 0 kmh=60; stop 0 name=A; stop 150 name=B dwell_s=5; stop 300 name=C dwell_s=1
    tag 20; partenza_ct 40 name=out; tag 280 dir=reverse; partenza_ct 260 dir=reverse name=back"""


def calls(events):
    return [(e["name"], e["leg"], round(e["m"])) for e in of(events, "stop")]


def troubles(events):
    return of(events, "brake") + of(events, "error") + of(events, "refused")


def test_a_service_calls_waits_changes_cab_and_comes_back():
    actions = [{"leg": 2, "at_m": 200, "do": "rsc_on"}]
    events = run(SHUTTLE, train={"legs": 2}, action=actions, ssb={"vigilance": True})
    assert calls(events) == [("B", 1, 150), ("C", 1, 300), ("B", 2, 150), ("A", 2, 0)]
    assert troubles(events) == [] and events[-1]["t"] == of(events, "stop")[-1]["t"]
    # A table's point is heard from one side only, and it has its name.
    assert [e["name"] for e in of(events, "pi")] == [None, "out", None, "back"]
    assert [e["dir"] for e in of(events, "direction")] == ["normal", "neutral", "reverse"]
    (lamp,) = of(events, "cab", item="RSC")
    assert lamp["m"] == pytest.approx(200, abs=1) and lamp["t"] > of(events, "stop")[1]["t"]


def test_a_service_with_no_stop_on_the_way_back_ends_where_it_started():
    events = run("stop 60 name=B dwell_s=1", train={"at_m": 20, "legs": 2}, run={"until_s": 120})
    assert calls(events) == [("B", 1, 60)] and events[-1]["m"] == pytest.approx(20, abs=1)


@pytest.mark.parametrize(("legs", "warned"), [(1, True), (2, False)])
def test_an_action_on_a_leg_that_never_comes_is_warned_of(legs, warned):
    actions = [{"leg": 2, "at_m": 200, "do": "rsc_on"}]
    laid = scenario(SHUTTLE, train={"driver": "service", "legs": legs}, action=actions)
    assert any("waits for leg 2" in warning for warning in warnings(laid)) == warned


def test_the_way_back_has_an_end_too():
    actions = [
        {"at_s": 1, "do": "drive", "speed_kmh": 0},
        {"at_s": 5, "do": "reverse"},
        {"at_s": 7, "do": "drive", "speed_kmh": 55},
    ]
    train = {"speed_kmh": 1, "driver": "service"}
    with ssb_tools.start({"train": train, "ssb": {"on_sight_kmh": 60}, "action": actions}) as trip:
        state = trip.run_until(lambda _: trip.finished, within_s=200)
    assert state.m == pytest.approx(-1000, abs=5)


def test_a_train_can_start_anywhere_and_face_either_way():
    rows = "avviso 5000 dir=reverse; protezione 4400 dir=reverse aspect=R; stop 4900 name=S"
    events = run(rows, train={"at_m": 5020})
    assert calls(events) == [("S", 1, 4900)]
    assert of(events, "limits")[0]["target_at_m"] == pytest.approx(4400, abs=2)


def test_the_obedient_driver_moves_off_when_the_signal_clears_at_the_release_speed_as_far_as_its_point():
    points = [
        {"at_m": 10, "tip": "avviso", "aspect": "G", "dect_m": 250},
        {"at_m": 260, "tip": "protezione", "aspect": "R", "becomes": "V", "becomes_at_s": 40},
    ]
    tables = {"train": {"speed_kmh": 40, "driver": "obeys"}, "ssb": {"direction": "normal"}, "pi": points}
    with ssb_tools.start(tables) as trip:
        waiting = trip.run_until(lambda state: state.t >= 39.9)
        assert waiting.kmh == 0 and 200 < waiting.m < 255 and not trip.finished
        trip.run_until(lambda state: state.kmh == pytest.approx(40), within_s=60)
    assert troubles(trip.told) == [] and 0 < of(trip.told, "pi")[1]["kmh"] <= 30


def test_a_platform_may_reach_almost_to_a_rosso_and_a_service_held_for_good_ends():
    events = run("tag 10; avviso 20; stop 110 name=S dwell_s=0; protezione 120 aspect=R; stop 500")
    assert calls(events) == [("S", 1, 110)] and troubles(events) == []
    assert events[-1]["m"] < 118 and events[-1]["t"] < 90


@pytest.mark.parametrize("leg", [1, 2])
def test_a_service_recovers_from_a_restart_and_keeps_its_way(leg):
    rows = "stop 0 name=A; stop 60 name=B dwell_s=0"
    events = run(
        rows, train={"legs": 2}, fault=[{"kind": "reset", "leg": leg, "at_m": 10 if leg == 1 else 50}]
    )
    assert of(events, "reset") and calls(events) == [("B", 1, 60), ("A", 2, 0)]


def test_only_the_balises_that_the_train_reaches_are_encoded(monkeypatch):
    encoded = []
    encode = eurobalise.encode
    monkeypatch.setattr(eurobalise, "encode", lambda *a, **k: encoded.append(a) or encode(*a, **k))
    balises = [{"at_m": 20 + 1000 * number, "nid_pi": number} for number in range(500)]
    assert of(support.run(scmt=balises, until={"until_m": 30}), "cd") and len(encoded) == 1


def test_a_balise_can_send_a_telegram_as_it_is_given():
    digits = ssb_tools.encode_telegram("eurobalise", form="short", m_contatore=110, nid_pi=77, distance_m=500)
    events = support.run(scmt=[{"at_m": 20, "telegram": digits}], until={"until_m": 30})
    assert [e["nid_pi"] for e in of(events, "cd")] == [77]
    with pytest.raises(ssb_tools.UserError, match="telegram must be 341 or 1023 bits"):
        support.run(scmt=[{"telegram": digits[:-4]}])


def test_only_a_service_has_legs():
    with pytest.raises(ssb_tools.UserError, match="legs goes with"):
        scenario(SHUTTLE, train={"legs": 2})


def test_the_real_line_at_its_terminus():
    """`make line-speed` runs all of it."""
    example = ssb_tools.example("avellino-benevento")
    example.train.at_m, example.run.until_s, example.stop[-1].dwell_s = 29500, 150, 0
    example.ssb["direction"] = "normal"
    events = journey.run(example)
    assert calls(events) == [("Benevento", 1, 30214)] and troubles(events) == []
    assert of(events, "direction", dir="reverse") and of(events, "on_sight", on=False)


def test_a_journey_warns_of_an_error_in_its_table():
    (warning,) = warnings(scenario("speed 0 kmh=120; avviso 10 name=A; protezione 400"))
    assert warning.startswith("A: At G it asks for a stop in 390 m")
