"""Remote diagnostics in whole journeys, on MicroPython with the heap locked."""

import re

import pytest

from ssb_tools.bench import journey, scenario
from ssb_tools.radio import modem
from ssb_tools.radio.bench import FAULT_KINDS

NUMBERS = ["+390000000001", "+390000000002"]
RADIO = {"supplier": "ALS", "engine_number": "12345678", "numbers": NUMBERS}


def run(**tables):
    tables = {"radio": RADIO, "train": {"speed_kmh": 100}, "ssb": {"direction": "normal"}} | tables
    return list(journey.run(scenario.build(tables), "micropython"))


def of_kind(events, *kinds):
    return [event for event in events if event["event"] in kinds]


def flat_batteries(*places_m):
    return [{"at_m": at_m, "tip": "pvpl_flat", "nid_pi": nid} for nid, at_m in enumerate(places_m, 1)]


@pytest.mark.req("DR.0010", "DR.0020", "DR.0025", "DR.0125", "DR.0130", "DR.0140")
def test_five_errors_reach_each_number_in_order_across_a_ten_minute_outage():
    events = run(
        run={"until_s": 815},
        pi=flat_batteries(400, 800, 1200, 1600, 3000),
        fault=[{"at_s": 20, "kind": "gsm_outage", "for_s": 600}],
    )
    raised = of_kind(events, "error")
    assert [error["name"] for error in raised] == ["Errore_batteria_SSC"] * 5
    for number in NUMBERS:
        power_on, *rest = [sms for sms in of_kind(events, "sms") if sms["to"] == number]
        assert power_on["text"].endswith("ALS 0000000012345678 POWER ON")
        assert [len(sms["text"]) for sms in rest] == [64, 150, 64]
        blocks = [sms["text"][at : at + 43] for sms in rest for at in range(21, len(sms["text"]), 43)]
        assert [block[:22] for block in blocks] == [
            f"{int(error['t']):08} CT13-000-{nid:04}" for nid, error in enumerate(raised, 1)
        ]
        assert 0 < rest[0]["t"] - (raised[0]["t"] + 60 + 4 * 180) < 4


@pytest.mark.req("DR.0030")
def test_an_overflow_loses_the_oldest_errors_and_counts_them():
    events = run(
        run={"until_s": 130},
        ssb={"direction": "normal", "t_inv_s": 1},
        pi=flat_batteries(*range(100, 1300, 30)),
    )
    assert len(of_kind(events, "error")) == 40
    texts = [sms["text"] for sms in of_kind(events, "sms") if sms["to"] == NUMBERS[0]]
    assert [int(nid) for nid in re.findall(r"CT13-000-(\d+)", "".join(texts))] == [1, *range(9, 41)]
    assert of_kind(events, "errors_overwritten")[-1]["count"] == 7


@pytest.mark.req("DR.0035")
def test_the_driver_sees_a_non_vital_error_only_while_the_radio_is_down():
    def shown(faults):
        events = run(run={"until_s": 10}, pi=flat_batteries(200), fault=faults)
        return [event["item"] for event in of_kind(events, "cab") if event["on"]]

    assert shown([]) == []
    assert any("Errore_batteria_SSC" in item for item in shown([{"at_s": 1, "kind": "ttt_silent"}]))


def towards_a_rosso(faults):
    events = run(
        run={"until_s": 34},
        pi=[{"at_m": 100, "tip": "avviso", "aspect": "G", "dect_m": 1200}],
        fault=faults,
    )
    assert not [error for error in of_kind(events, "error") if error["vital"]]
    return of_kind(events, "brake", "limits", "end")


@pytest.fixture(scope="module")
def undisturbed():
    events = towards_a_rosso([])
    assert "emergency" in [event.get("command") for event in events]
    return events


MODEM = list(modem.FAULTS)
EPISODES = [[kind] for kind in FAULT_KINDS if kind not in MODEM] + [MODEM[at::8] for at in range(8)]


@pytest.mark.parametrize("kinds", EPISODES, ids="+".join)
def test_no_fault_of_the_radio_the_bus_or_the_display_changes_a_braking_decision(kinds, undisturbed):
    """Each lasts to the end. The modem's are many, so each journey takes several, one more every 3 s."""
    faults = [{"at_s": 8.5 + 3 * turn, "kind": kind} for turn, kind in enumerate(kinds)]
    assert towards_a_rosso(faults) == undisturbed
