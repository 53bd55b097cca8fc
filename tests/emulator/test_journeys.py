"""`--runtime stm32`: journeys through the chip's pins, held against the host's. These need an image."""

import pytest

from ssb_tools.bench import journey
from ssb_tools.bench.scenario import build
from ssb_tools.emulator.nucleo import deployed
from ssb_tools.errors import FirmwareError
from tests.campaigns import chip_journeys, chip_starts

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("stm32_image")]

ROSSO = {
    "run": {"until_s": 4},
    "train": {"speed_kmh": 60},
    "ssb": {"direction": "normal", "rsc": True},
    "rsc": [{"code": "270"}],
    "pi": [{"at_m": 50, "tip": "protezione", "aspect": "R"}],
}


def test_a_journey_has_the_hosts_events_and_repeats_exactly():
    events = journey.run(build(ROSSO), "stm32")
    assert chip_journeys.compare(journey.run(build(ROSSO)), events)[1] == []
    assert {"rsc", "pi", "brake"} <= {event["event"] for event in events}
    assert events[-1]["kmh"] <= 60 and 0 < events[-1]["mean_cycle_us"] < events[-1]["worst_cycle_us"] < 20_000
    assert journey.run(build(ROSSO), "stm32") == events


def test_published_telegrams_and_a_rosso_reach_the_brake_and_the_sms(shared):
    scenario = chip_journeys.published(shared / "balise" / "vectors.csv", count=6)
    events = journey.run(scenario, "stm32")
    assert chip_journeys.compare(journey.run(scenario), events)[1] == []
    assert {"error", "brake", "sms"} <= {event["event"] for event in events}
    assert events[-1]["kmh"] < 150


def test_faults_and_restarts_have_the_effect_that_they_have_on_the_host():
    faults = [
        {"kind": "samples_lost", "at_s": 0.5, "for_s": 0.2},
        {"kind": "exception", "stage": "decide", "at_s": 1, "for_s": 1},
        {"kind": "damaged_settings", "at_s": 4},
    ]
    scenario = build({"run": {"until_s": 7}, "train": {"speed_kmh": 20}, "fault": faults})
    events = journey.run(scenario, "stm32")
    assert chip_journeys.compare(journey.run(scenario), events)[1] == []
    assert [event["cause"] for event in events if event["event"] == "reset"] == ["watchdog", "power"]


def test_a_unit_that_does_not_start_is_quoted(monkeypatch):
    files = deployed() | {"main.py": b"1 // 0"}
    monkeypatch.setattr("ssb_tools.bench.on_pins.deployed", lambda: files)
    with pytest.raises(FirmwareError, match="ZeroDivisionError"):
        journey.run(build(ROSSO), "stm32")


def test_a_decoder_runs_on_the_chip_too(ssb, tmp_path):
    (tmp_path / "telegram.txt").write_text(ssb("balise", "encode", "--kind", "ssc", "nid_pi=17").stdout)
    decode = ("balise", "decode", "--kind", "ssc", tmp_path / "telegram.txt", "--json")
    on_chip = ssb(*decode, "--runtime", "stm32")
    assert on_chip.returncode == 0 and on_chip.records == ssb(*decode).records != []


def test_a_start_under_a_healthy_demodulator_raises_no_error(chip):
    assert list(chip_starts.failures(chip, starts=4)) == []
