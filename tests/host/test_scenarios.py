"""Scenario files as people really save them."""

import codecs
from pathlib import Path

import pytest

from ssb_tools import names
from ssb_tools.bench import scenario
from ssb_tools.errors import UserError
from tests.journeys.support import of, run

CLEAN = """title = "Città"
[train]
speed_kmh = 80
driver = "obeys"
[ssb]
mode = "PredSSC_Attivo"
[[pi]]
at_m = 100
tip = "avviso_bacc"
aspect = "G"
dect_m = 1200
[[rsc]]
code = "120+infill"
"""


def load(tmp_path, data):
    (tmp_path / "a.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return scenario.load(tmp_path / "a.toml")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper().replace("CITTÀ", "Città"),
        CLEAN.replace("[[pi]]", "[pi]"),
        CLEAN.replace('"G"', '"Giallo"').replace("avviso_bacc", "Avviso BACC"),
        CLEAN.replace('"G"', "2").replace('"avviso_bacc"', "7"),
        CLEAN.replace("= 1200", "= 1200.0").replace("= 80", '= "80"'),
    ],
)
def test_each_form_reads_as_the_clean_one(tmp_path, data):
    assert load(tmp_path, data) == scenario.parse(CLEAN)


@pytest.mark.parametrize(
    ("written", "number"),
    [
        *(("spento", 0), ("Rosso", 1), ("red", 1), ("g", 2), ("yellow", 2), ("Giallo lamp.", 3)),
        *(("flashing yellow", 3), ("green", 4), ("Rosso/Giallo", 5), ("red/green", 7)),
        *(("Giallo/Verde lampeggiante", 9), ("gx/vx ALT", 10), ("Rosso/Giallo/Verde lamp. altern.", 14)),
    ],
)
def test_aspects_in_italian_and_english(written, number):
    assert names.aspect_number(written) == number


def test_entries_out_of_order_give_the_same_journey():
    tables = {
        "pi": [{"at_m": at_m, "tip": "linea", "dect_m": 100} for at_m in (20, 60)],
        "rsc": [{"at_m": 0, "code": "270"}, {"at_m": 70, "code": "AC"}],
        "action": [{"at_s": 1, "do": "rsc_on"}, {"at_s": 2, "do": "rsc_off"}],
        "gradient": [{"at_m": 0, "permille": 5}, {"at_m": 50, "permille": -5}],
    }
    events = run(until={"until_m": 150}, **tables)
    assert run(until={"until_m": 150}, **{name: rows[::-1] for name, rows in tables.items()}) == events
    assert [len(of(events, kind)) for kind in ("pi", "rsc", "cab")] == [2, 2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[train\n", "not valid TOML: .*line 1"),
        ("[trian]", "unknown key trian; did you mean train"),
        ("[train]\nspeed_kph = 1", r"\[train\]: unknown key speed_kph; did you mean speed_kmh"),
        ("[train]\nspeed_kmh = -1", r"\[train\] speed_kmh: must be greater than or equal to 0, not -1"),
        ("[train]\nspeed_kmh = nan", "speed_kmh: must be a finite number"),
        ("[train]\nspeed_kmh = true", "speed_kmh: a number is needed"),
        ("[train]\nspeed_kmh = 1\nSPEED_KMH = 2", "given twice"),
        ("[[train]]", r"must be one table, written \[train\]"),
        ("[ssb]\nlc_rel = 1", "unknown setting lc_rel; did you mean lc_rel_cm"),
        ("[ssb]\nlc_rel_cm = 1", "lc_rel_cm must be a whole number from 50 to 2000"),
        ('[[pi]]\n[[pi]]\naspect = "blue"', r"\[\[pi\]\] 2 aspect: 'blue' is not an aspect"),
        ('[[pi]]\ntip = "aviso"', "did you mean avviso"),
        ("[[pi]]\ndect_m = 1205", r"\[\[pi\]\] 1: dect_m"),
        ("[[pi]]\ndect_m = 9000", r"\[\[pi\]\] 1: dect_m"),
        ("[[scmt]]\nnid_pi = 2000", r"\[\[scmt\]\] 1: nid_pi"),
        ("[[rsc]]\ncode = 90", "90 is not a code"),
        ('[radio]\nnumbers = ["abc"]', r"\[radio\]: .*abc"),
        ("[[action]]\nat_s = 1\nat_m = 1", "at_s or at_m, not both"),
        ('[[action]]\ndo = "drive"', "needs speed_kmh"),
        ('[[fault]]\nkind = "gsm_outgae"', "did you mean gsm_outage"),
        ("[[expect]]\nnever = true", "event: is needed"),
        ('[[expect]]\nevent = "brake"\ncomand = "alert"', "did you mean command"),
        ('[[expect]]\nevent = "brake"\ncommand = "emergancy"\nnever = true', "did you mean emergency"),
        ('[[action]]\ndo = "sms"\nsender = "x y"', "sender: 'x y' is not a telephone number"),
        ("[run]\nstart = 9999-12-31T23:59:59", "start: the year must be"),
        ("Pi = 1\n[[pi]]", "given twice"),
        ('[[pi]]\ntip = "partenza"', "did you mean partenza_ct or partenza_dv or"),
        ('[[expect]]\nevent = "end"\nafter_m = 2\nby_m = 1', "after_m is above by_m"),
        ("#" * 8_000_001, "at most 8 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_by_name_place_and_cause(tmp_path, text, message):
    with pytest.raises(UserError, match=rf"a\.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            '[[pi]]\nat_m = 9\ntip = "avviso"\naspect = "G"',
            "[[pi]] 1 at 9 m shows G with no distance (dect_m)",
        ),
        ('[[pi]]\nat_m = 9\naspect = "R"', "has an aspect but no tip"),
        ("[[pi]]", "laid 2 m further on"),
        ("[[fault]]", "has no kind"),
        ("train.speed_kmh = 0", "the run ends at once"),
        ("train.at_m = 500\nrun.until_m = 400", "starts beyond until_m"),
        ("", "it is empty"),
    ],
)
def test_what_is_seldom_meant_is_warned_of(text, warning):
    assert [warning in given for given in scenario.warnings(scenario.parse(text))] == [True]


@pytest.mark.parametrize("direction", ["neutral", "normal"])
def test_the_defaults_raise_no_error(direction):
    events = run(ssb={"direction": direction}, pi=[{}], rsc=[{}], scmt=[{}], until={"until_s": 2})
    assert [e["event"] for e in events if e["event"] in ("error", "brake")] == []
    assert of(events, "pi", accepted=True) and of(events, "cd")


def test_with_no_end_given_a_late_fault_still_happens():
    assert of(run(fault=[{"at_s": 40, "kind": "demodulator_silent"}]), "brake")


def test_an_expectation_may_ask_for_null():
    text = '[[expect]]\nevent = "brake"\ncommand = "none"\nerror = "none"'
    assert scenario.parse(text).expect[0].model_extra == {"command": "none", "error": None}


def test_a_button_that_works_only_at_rest_is_not_ignored_in_silence():
    events = run(action=[{"at_s": 1, "do": "reverse"}], until={"until_s": 2})
    assert [e["do"] for e in of(events, "ignored")] == ["reverse"] and not of(events, "direction")


def test_a_scenario_of_the_first_release_still_runs(ssb):
    result = ssb("run", Path(__file__).parents[1] / "formats" / "scenario-1.toml", "--json")
    assert result.returncode == 0 and [e["ok"] for e in of(result.records, "expect")] == [True] * 3
