"""What the emulated event recorder keeps, and the unit's own vigilance alarm towards the radio."""

import csv

import pytest

import ssb_tools
from ssb_tools import ROOT
from tests.journeys.support import of

KEPT_WITHIN_S = 0.32


def kept(scenario):
    with ssb_tools.start(scenario) as journey:
        return list(journey.events()), journey.radio.recorder.entries


@pytest.mark.req("CSV&CV-SyRS-0127")
@pytest.mark.parametrize(("m_contatore", "v_infill_kmh"), [(111, 60), (112, 100), (113, 999)])
def test_v_infill_is_recorded_as_its_icon_lights(m_contatore, v_infill_kmh):
    events, entries = kept(
        {
            "run": {"until_s": 12},
            "train": {"speed_kmh": 50},
            "ssb": {"direction": "normal"},
            "pi": [{"at_m": 20, "tip": "avviso", "aspect": "G", "dect_m": 600}],
            "scmt": [{"at_m": 50, "m_contatore": m_contatore, "nid_pi": 9, "d_controllo_diametri_m": 570}],
            "rsc": [{"at_m": 70, "code": "infill"}],
        }
    )
    (lit,) = [event for event in of(events, "cab", on=True) if event["item"].startswith("Ico_infill")]
    first = next(entry for entry in entries if entry.v_infill_kmh)
    assert 0 <= first.t - lit["t"] <= KEPT_WITHIN_S
    assert (first.v_infill_kmh, first.speed_kmh, first.aspect, first.mode) == (v_infill_kmh, 50, "G", "SSC")
    assert (first.code, first.rsc_inserted) == ("infill", False)


@pytest.mark.parametrize("at_s", [1.0, 1.04, 1.08, 1.12, 1.16])
def test_a_button_is_kept_however_briefly_it_is_pressed(at_s):
    _, entries = kept({"run": {"until_s": 2}, "action": [{"at_s": at_s, "do": "acknowledge"}]})
    pressed = [entry for entry in entries if entry.inputs]
    assert {entry.inputs for entry in pressed} == {frozenset({"acknowledge"})}
    assert 0 < pressed[0].t - at_s <= KEPT_WITHIN_S + 0.04


def test_ssb_run_writes_the_record_of_a_journey(ssb, tmp_path):
    result = ssb("run", ROOT / "examples" / "demo.toml", "--json", "--event-recorder", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    for brake in of(result.records, "brake"):
        row = next(row for row in rows if row["brake"] == brake["command"])
        assert 0 <= float(row["t"]) - brake["t"] <= KEPT_WITHIN_S
        assert (row["cause"], row["aspect"]) == (brake["cause"], "G")
        assert int(row["speed_kmh"]) == pytest.approx(brake["kmh"], abs=1.5)
    assert (rows[-1]["brake"], rows[-1]["speed_kmh"]) == ("emergency", "0")


@pytest.mark.req("DR.0110")
@pytest.mark.parametrize(("bus_lost_s", "fails"), [(0, False), (9.4, False), (10.6, True)])
def test_the_units_own_alarm_goes_by_wire_and_by_mvb_and_each_must_confirm_the_other(bus_lost_s, fails):
    scenario = {"train": {"speed_kmh": 50}, "ssb": {"vigilance": True, "t_sms_off_s": 60}}
    with ssb_tools.start(scenario) as journey:
        journey.run_until(lambda state: "vigilance_request" in state.outputs, within_s=6)
        if bus_lost_s:
            journey.inject("ssb_silent", for_s=bus_lost_s)
        journey.run_for(15)
        assert any("DSD FAIL" in sms["text"] for sms in of(journey.told, "sms")) == fails
