"""Fault injection on the way to a Rosso. `make faults` runs the rest of the radio's too."""

import pytest

from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.events import STAGES
from tests.campaigns import faults
from tests.journeys.support import of, run

RADIO_SAMPLE = ("gateway_dead", "gateway_babbling", "modem_dead", "modem_babbling")
CASES = [case for case in faults.CASES if case[0] not in faults.RADIO_FAULTS or case[0] in RADIO_SAMPLE]
STANDING = {"train": {"speed_kmh": 0}, "until": {"until_s": 8}}


def test_every_fault_has_a_claim():
    assert faults.CLAIMS.keys() == FAULT_KINDS.keys()


@pytest.mark.parametrize("kind, stage", CASES)
def test_on_micropython_a_fault_does_what_the_design_claims(kind, stage):
    assert faults.judge(kind, faults.inject(kind, stage)) is None


@pytest.mark.parametrize("seed", range(1, 7))
def test_on_micropython_a_flipped_bit_is_found_in_any_table(seed):
    assert faults.judge("table_bit_flip", faults.inject("table_bit_flip", seed=seed)) is None


def test_a_fault_that_still_stands_cannot_be_rearmed(runtime):
    fault = [{"kind": "demodulator_silent", "at_s": 1, "for_s": 3}]
    events = run(
        runtime, fault=fault, action=[{"at_s": 3, "do": "rearm"}, {"at_s": 7, "do": "rearm"}], **STANDING
    )
    assert [(e["command"], round(e["t"])) for e in of(events, "brake")] == [("emergency", 1), ("none", 7)]


def test_a_dead_captor_brakes_only_while_rsc_is_inserted():
    actions = [
        {"at_s": at_s, "do": do} for at_s, do in ((4, "rsc_on"), (5, "rearm"), (6, "rsc_off"), (7, "rearm"))
    ]
    events = run(
        "cpython", rsc=[{"code": "270"}], fault=[{"kind": "captor_dead"}], action=actions, **STANDING
    )
    assert [(e["command"], round(e["t"])) for e in of(events, "brake")] == [("emergency", 4), ("none", 7)]
    assert [(e["sub"], e["vital"]) for e in of(events, "error")] == [
        ("Squilibrio", False),
        ("Captatore guasto", True),
    ]


def test_one_exception_is_reported_and_holds_the_brake_until_a_reset(runtime):
    fault = [{"kind": "exception", "stage": "decode_rsc", "at_s": 1, "for_s": 0.02}]
    events = run(runtime, fault=fault, action=[{"at_s": 5, "do": "rearm"}], **STANDING)
    assert [e["stage"] for e in of(events, "exception")] == ["decode_rsc"]
    assert [e["command"] for e in of(events, "brake")] == ["emergency"] and of(events, "reset") == []


@pytest.mark.parametrize("stage", STAGES)
def test_an_exception_in_any_stage_is_told_as_a_brake(stage):
    events = run("cpython", fault=[{"kind": "exception", "stage": stage, "at_s": 0.1}], until={"until_s": 1})
    assert [(e["t"], e["cause"]) for e in of(events, "brake")] == [(0.1, "vital_error")]


@pytest.mark.parametrize(("kmh", "commands"), [(100, ["reset", "vital_error"]), (0, ["reset"])])
def test_after_a_reset_stored_train_data_release_only_a_train_at_rest(kmh, commands):
    tables = {"ssb": {"train_data_confirmed": True}, "fault": [{"kind": "reset", "at_s": 1}]}
    events = run("cpython", train={"speed_kmh": kmh}, until={"until_s": 4}, **tables)
    assert [e["cause"] for e in of(events, "brake", command="emergency")] == commands
    assert [e["sub"] for e in of(events, "error")] == ["Avvio in marcia"] * (kmh > 0)


def test_after_a_watchdog_reset_the_error_is_raised_and_places_are_still_along_the_line():
    events = run(
        train={"speed_kmh": 30},
        fault=[{"kind": "hung_loop", "at_s": 1}],
        action=[{"at_s": 16, "do": "confirm_data"}, {"at_s": 16, "do": "rearm"}],
        pi=[{"at_m": 100, "tip": "avviso", "aspect": "G", "dect_m": 500}],
        until={"until_s": 34},
    )
    assert [e["sub"] for e in of(events, "error")] == ["Reset da watchdog"]
    assert of(events, "limits")[-1]["target_at_m"] == pytest.approx(600, abs=1)


def test_after_damaged_settings_the_unit_says_so_and_cannot_be_released():
    actions = [{"at_s": 5, "do": "confirm_data"}, {"at_s": 6, "do": "rearm"}]
    events = run(fault=[{"kind": "damaged_settings", "at_s": 1}], action=actions, **STANDING)
    assert [e["problem"] for e in of(events, "setting")] == ["settings.json is not valid JSON"]
    assert of(events, "brake", command="none") == []


def test_an_encoder_that_is_stuck_from_the_start_is_found_at_the_first_point():
    events = run(
        train={"speed_kmh": 0},
        fault=[{"kind": "encoder_stuck"}],
        action=[{"at_s": 2, "do": "drive", "speed_kmh": 40}, {"at_s": 14, "do": "rearm"}],
        pi=[{"at_m": 30, "tip": "linea"}],
        until={"until_s": 16},
    )
    assert [e["sub"] for e in of(events, "error")] == ["Ruota ferma"]
    assert [e["command"] for e in of(events, "brake")] == ["emergency"]
