"""The shipped journeys: each meets its own expectations, and gives the same events on all three runtimes."""

import functools

import pytest

from ssb_tools import ROOT
from ssb_tools.bench import journey, scenario
from ssb_tools.bench.expectations import check
from tests.journeys.support import of, without_runtime

EXAMPLES = sorted(path.name for path in (ROOT / "examples").glob("*.toml"))
EXAMPLES.remove("avellino-benevento.toml")  # 74 minutes long; tests/line runs it


@functools.cache
def on_micropython(name):
    return journey.run(scenario.load(ROOT / "examples" / name))


@pytest.mark.parametrize("name", EXAMPLES)
def test_meets_its_expectations_on_micropython(name):
    example = scenario.load(ROOT / "examples" / name)
    assert example.expect and example.title and not list(scenario.warnings(example))
    assert [o for o in (check(e, on_micropython(name)) for e in example.expect) if o.miss] == []
    assert not of(on_micropython(name), "error", name="Errore_ciclo")  # as an allocation would raise


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name != "demo.toml")) for name in EXAMPLES]
)
@pytest.mark.parametrize("other", ["cpython", "thumb"])
def test_gives_the_same_events_elsewhere(name, other, request):
    if other == "thumb":
        request.getfixturevalue("thumb")
    events = journey.run(scenario.load(ROOT / "examples" / name), other)
    assert events[-1]["runtime"] == other
    assert without_runtime(events) == without_runtime(on_micropython(name))


def test_in_the_demo_on_micropython_the_driver_is_alerted_then_braked_and_an_error_arrives_by_sms():
    events = on_micropython("demo.toml")
    assert [(e["command"], e["kmh"]) for e in of(events, "brake")] == [("alert", 100), ("emergency", 100)]
    assert events[-1]["kmh"] == 0 and 1200 < events[-1]["m"] < 1500
    assert [len(e["text"]) for e in of(events, "sms")] == [46, 46, 64, 64]


def test_on_the_demos_line_on_micropython_a_driver_who_obeys_is_not_braked():
    demo = scenario.load(ROOT / "examples" / "demo.toml")
    demo.train.driver = "obeys"
    demo.run.until_s = None
    events = journey.run(demo)
    assert of(events, "brake") == []
    assert events[-1]["kmh"] == 0 and 1400 <= events[-1]["m"] <= 1490
