"""Signals that follow one another, and the codes before them (air-gap specification, §4.2 and Table 4-11)."""

import pytest

import ssb_tools
from ssb.terms import ASPECT_NAMES
from ssb_tools.bench.trackside import Trackside
from tests.journeys.support import of
from tests.line.support import scenario


def shown(trackside):
    return [ASPECT_NAMES[trackside.signalling.shown[post]] for post in trackside.line.posts]


def block(last):
    rows = (
        ";".join(f"protezione_bacc {m}" for m in (1350, 2700, 4050)) + f"; protezione_bacc 5400 name=D {last}"
    )
    return Trackside(scenario(rows))


@pytest.mark.parametrize(
    ("last", "aspects", "codes"),
    [
        ("aspect=R", "V V G R", "270 270 180 75"),
        ("aspect=dark", "V V G dark", "270 270 180 75"),
        ("aspect=auto", "V V V V", "270 270 270 270"),
        ("aspect=R/V", "V V G/V R/V", "270 270 180 120"),
        ("aspect=R/auto vdev_kmh=60", "V V Gx/Vx R/V", "270 270 180 120"),
        ("aspect=R/V vdev_kmh=100", "V V Gx/Vx alt R/V", "270 270 180* 120*"),
        ("aspect=R/G/G", "V V G/G R/G/G", "270 270 180 120"),
    ],
)
def test_the_signals_and_codes_before_a_signal(last, aspects, codes):
    line = block(last)
    assert " ".join(shown(line)) == aspects
    assert " ".join(line.code(at_m, 0) for at_m in (700, 2000, 3400, 4700)) == codes
    assert line.code(5500, 0) == line.code(4700, 0, heading=-1) == "AC"


def test_a_diverging_route_and_an_early_warning_follow_too():
    rows = "avviso 0 early_warning=yes; protezione 1000 aspect={}; partenza_dv 1700 aspect={}"
    assert shown(Trackside(scenario(rows.format("auto", "R")))) == ["Gx", "G", "R"]
    assert shown(Trackside(scenario(rows.format("R/auto", "R")))) == ["G/V", "R/G", "R"]
    assert shown(Trackside(scenario(rows.format("R/auto", "auto")))) == ["G/V", "R/V", "V"]


def test_any_number_of_changes_in_time():
    changes = [
        {"name": "b", "at_s": s, "aspect": aspect} for s, aspect in ((30, "R"), (10, "R"), (20, "auto"))
    ]
    line = Trackside(scenario("avviso 0; protezione 1000 name=B", signal=changes))
    for t_s, aspects in ((9, ["V", "V"]), (10, ["G", "R"]), (25, ["V", "V"]), (31, ["G", "R"])):
        line.signalling.advance(t_s)
        assert shown(line) == aspects


def test_a_scenarios_own_code_overrules_a_signals():
    rows = "protezione_bacc 1000; protezione_bacc 2000; protezione_bacc 3000"
    line = Trackside(scenario(rows, rsc=[{"at_m": 1200, "code": "75"}, {"at_m": 1500, "code": "AC"}]))
    assert [line.code(at_m, 0) for at_m in (1100, 1300, 1600, 2100)] == ["270", "75", "AC", "270"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("Tufo", "both called 'Tufo'; give dir"), ("Tuffo", "did you mean Tufo"), ("L", "is not a signal")],
)
def test_a_change_must_name_one_signal(name, message):
    rows = "avviso 0 name=Tufo; avviso 9 name=Tufo dir=reverse; linea 50 name=L"
    with pytest.raises(ssb_tools.UserError, match=rf"\[\[signal\]\] 1: .*{message}"):
        scenario(rows, signal=[{"name": name, "aspect": "R"}])


def test_a_signal_set_while_the_train_runs_reaches_the_unit_by_the_code_and_is_kept_in_the_scenario():
    rows = "avviso_bacc 20 name=A; protezione_bacc 1370 name=B"
    tables = {"ssb": {"direction": "normal", "rsc": True}, "run": {"until_s": 12}}
    with ssb_tools.start(scenario(rows, **tables)) as journey:
        journey.run_for(6)
        journey.set_signal("B", "Rosso")
        with pytest.raises(ssb_tools.UserError, match="no diverging route"):
            journey.set_signal("A", "R/V")
        list(journey.events())
    assert [(e["name"], ASPECT_NAMES[e["aspect"]]) for e in of(journey.told, "signal")] == [
        ("B", "R"),
        ("A", "G"),
    ]
    assert [e["code"] for e in of(journey.told, "rsc")] == ["270", "75"]
    assert journey.state.latest["limits"]["target_at_m"] == pytest.approx(1370, abs=2)
    assert ssb_tools.run(journey.scenario).events == journey.told
