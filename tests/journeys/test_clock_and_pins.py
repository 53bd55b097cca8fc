"""Faults of a board's own clock and pins. On the bench a late cycle makes the next step longer."""

import pytest

from ssb import pins
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import UnitUnderTest
from tests.journeys.support import of, run

RESTART = {"kind": "reset", "at_s": 0.5}


@pytest.mark.parametrize(
    ("kmh", "faults", "released"),
    [
        (0, [], True),
        (30, [], False),
        (0, [{"kind": "demodulator_silent", "at_s": 0.5}], False),
        (0, [{"kind": "samples_lost", "at_s": 0.5}], False),
        (0, [{"kind": "captor_dead", "at_s": 0.5}], False),
    ],
    ids=["sound", "moving", "no demodulator", "no samples", "a dead captor"],
)
def test_after_a_restart_the_brake_is_not_released_for_one_cycle_until_every_input_has_shown_health(
    kmh, faults, released
):
    settings = {"train_data_confirmed": True, "rsc": any(fault["kind"] == "captor_dead" for fault in faults)}
    tables = {"train": {"speed_kmh": kmh}, "ssb": settings, "rsc": [{"code": "270"}], "run": {"until_s": 6}}
    samples = []
    with UnitUnderTest() as unit:
        list(Journey(build({**tables, "fault": [RESTART, *faults]}), unit, on_cycle=samples.append).events())
    assert any(each.output.pins & pins.BRAKE_RELEASE for each in samples if each.t >= 0.5) == released


@pytest.mark.parametrize("at_s", [0.5, 0.52])
def test_one_high_sample_neither_grants_supero_rosso_nor_takes_rsc_out(at_s):
    glitch = [{"kind": "button_glitch", "at_s": at_s}]
    events = run(train={"speed_kmh": 20}, ssb={"rsc": True}, fault=glitch, until={"until_s": 1})
    assert [(e["item"], e["on"]) for e in of(events, "cab")] == [("RSC", True)]


@pytest.mark.parametrize("for_s", [0.02, 1])
def test_after_late_cycles_rearming_is_enough_and_no_distance_is_lost(for_s, runtime):
    events = run(
        runtime,
        train={"speed_kmh": 30, "brake_delay_s": 1, "deceleration_ms2": 3},
        fault=[{"kind": "late_cycle", "at_s": 0.2, "for_s": for_s}],
        action=[{"at_s": 4.6, "do": "rearm"}],
        pi=[{"at_m": 24, "tip": "avviso", "aspect": "G", "dect_m": 500}],
        until={"until_s": 11},
    )
    assert not of(events, "error", name="Errore_odometria")
    assert [e["command"] for e in of(events, "brake")] == ["emergency", "none"]
    assert of(events, "limits")[0]["target_at_m"] == pytest.approx(524, abs=0.3)
