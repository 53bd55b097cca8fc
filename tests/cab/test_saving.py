"""A saved drive runs to the same events."""

import math

import pytest

import ssb_tools
from ssb_tools.cab import commands, saving
from ssb_tools.cab.drive import Drive, at_a_stand, shipped_line

EVENTFUL = (
    '{"do": "train_data", "length_m": 90, "max_speed_kmh": 100, '
    '"braked_weight_percent": 80, "brake_position": "G"}',
    '{"do": "press", "button": "confirm_data"}',
    '{"do": "pedal", "down": true}',
    '{"do": "handle", "percent": 100}',
    '{"do": "signal", "signal": 1, "aspect": "G"}',
    '{"do": "press", "button": "reverse"}',
    '{"do": "service"}',
    '{"do": "inject", "kind": "demodulator_babbling"}',
    '{"do": "end_fault", "kind": "demodulator_babbling"}',
    '{"do": "handle", "percent": -50}',
    '{"do": "inject", "kind": "exception", "stage": "decide", "for_s": 0.1}',
    '{"do": "inject", "kind": "reset"}',
    '{"do": "inject", "kind": "late_cycle", "for_s": 0.2}',
)


@pytest.mark.parametrize(
    "scenario",
    [lambda: at_a_stand(shipped_line()), lambda: ssb_tools.example("demo")],
    ids=["the shipped line", "a scenario as written"],
)
def test_the_scenario_and_the_recording_give_the_events_of_the_drive(scenario, tmp_path):
    drive = Drive(scenario())
    try:
        for command in EVENTFUL:
            drive.obey(commands.parse(command))
            drive.run(drive.t_s + 3, math.inf)
            saving.write_recording(drive, tmp_path / "drive.ssbrec")  # saving does not disturb what follows
        saving.write_scenario(drive, tmp_path / "drive.toml")
        driven = list(drive.journey.told)
    finally:
        drive.close()
    assert {"brake", "error", "refused", "reset", "exception"} <= {event["event"] for event in driven}
    result = ssb_tools.run(tmp_path / "drive.toml")
    assert result.events[:-1] == driven
    assert result.passed and result.outcomes
    assert ssb_tools.replay(tmp_path / "drive.ssbrec").same
