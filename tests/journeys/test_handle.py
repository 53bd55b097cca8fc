"""A train under the power and brake handle, and a change of driver on the way."""

import pytest

import ssb_tools


def handle(percent, at_s):
    return {"do": "handle", "percent": percent, "at_s": at_s}


def test_full_power_gives_half_a_metre_a_second_squared_less_the_resistance():
    with ssb_tools.start({"train": {"speed_kmh": 0}, "action": [handle(100, 0)]}) as journey:
        journey.run_for(5)
        before_kmh = journey.state.kmh
        journey.run_for(10)
        assert 0.47 < (journey.state.kmh - before_kmh) / 3.6 / 10 < 0.5


@pytest.mark.parametrize(("permille", "gains"), [(-20, True), (0, False), (20, False)])
def test_a_coasting_train_follows_the_gradient(permille, gains):
    scenario = {"train": {"speed_kmh": 50}, "gradient": {"permille": permille}, "action": [handle(0, 0)]}
    with ssb_tools.start(scenario) as journey:
        journey.run_for(10)
        assert (journey.state.kmh > 50) == gains
        assert journey.state.kmh == pytest.approx(50 - 9.81 * permille / 1000 * 10 * 3.6, abs=1.2)


def test_the_service_brake_stops_the_train_and_holds_it_on_a_rise():
    actions = [handle(-100, 0), handle(25, 20)]
    with ssb_tools.start(
        {"train": {"speed_kmh": 40}, "gradient": {"permille": 25}, "action": actions}
    ) as journey:
        stood_m = journey.run_until(lambda state: state.kmh == 0, within_s=20).m
        journey.run_for(20)
        assert journey.state.m == stood_m


def test_full_power_is_of_no_use_against_the_unit():
    scenario = ssb_tools.example("demo").model_dump(exclude_unset=True) | {"action": [handle(100, 0)]}
    with ssb_tools.start(scenario) as journey:
        state = journey.run_until(lambda state: state.kmh == 0, within_s=120)
        assert state.brake == "emergency" and state.m < 1500


def test_the_service_driver_takes_over_and_calls_at_the_next_stop():
    actions = [handle(100, 1), {"do": "service_driver", "at_s": 15}]
    result = ssb_tools.run(
        {"train": {"speed_kmh": 0}, "stop": {"name": "Tufo", "at_m": 300}, "action": actions}
    )
    assert [event["name"] for event in result.events if event["event"] == "stop"] == ["Tufo"]


@pytest.mark.parametrize(
    ("action", "problem"),
    [
        ({"do": "handle"}, "needs percent"),
        (handle(101, 0), "100"),
        ({"percent": 5}, 'goes with do = "handle"'),
    ],
)
def test_a_bad_handle_is_refused(action, problem):
    with pytest.raises(ssb_tools.UserError, match=problem):
        ssb_tools.load({"action": [action]})


def test_train_data_that_an_action_enters_come_into_use_once_confirmed():
    entry = {"do": "train_data", "at_s": 1, "length_m": 450, "brake_position": "G"}
    scenario = {"run": {"until_s": 5}, "train": {"speed_kmh": 0}, "ssb": {"train_data_confirmed": False}}
    result = ssb_tools.run(scenario | {"action": [entry, {"do": "confirm_data", "at_s": 3}]})
    (data,) = (event for event in result.events if event["event"] == "train_data")
    assert (data["length_m"], data["max_speed_kmh"], data["brake_position"]) == (450, 160, "G")
    assert data["t"] >= 3
