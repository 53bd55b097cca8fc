"""`ssb bench`. CI runs it whole; these hold what its figures rest on."""

from ssb import errors, settings
from ssb_tools import bundle
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.budget import journeys


def test_the_piled_up_journey_brings_its_work_into_the_same_cycles():
    with UnitUnderTest() as unit:
        events = journeys.run(journeys.piled_up(), unit)
    cycles = {
        kind: {round(e["t"] * 50) for e in events if e["event"] == kind} for kind in ("pi", "cd", "limits")
    }
    assert cycles["pi"] == cycles["cd"] <= cycles["limits"]
    assert {cycle % 50 for cycle in cycles["pi"]} == set(range(50))
    assert {"rsc", "error", "sms"} <= {event["event"] for event in events}


def test_a_board_gets_the_rows_without_the_words_that_only_the_host_reads(tmp_path):
    modules = ("ssb/errors.py", "ssb/settings.py")
    bundle.stage({name: bundle.sources()[name] for name in modules}, tmp_path, bundle.THUMB_ARCH)
    compiled = b"".join(path.read_bytes() for path in tmp_path.rglob("*.mpy"))
    sentences = [*errors.MEANINGS.values(), *(rule.meaning for rule in settings.RULES.values())]
    sentences += [name for name, _, _ in errors.CATALOGUE.values()]
    assert [sentence for sentence in sentences if sentence.encode() in compiled] == []
    assert all(name.encode() in compiled for name in settings.RULES)


def test_a_runtime_that_cannot_be_measured_is_refused(ssb):
    result = ssb("bench", "--runtime", "cpython")
    assert result.returncode == 2 and "thumb or stm32" in result.stderr
