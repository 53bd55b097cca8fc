"""A seeded sample of the search for wrong-side sequences. `make search` runs it in full."""

import pytest

import ssb_tools
from tests.campaigns.search import put_back
from tests.campaigns.search.line import sequence
from tests.campaigns.search.trials import attempt, shrink, write_scenario


def test_sequences_on_the_control_logic():
    attempts = [attempt(*sequence(seed)) for seed in range(200)]
    assert [each.text for each in attempts if each.failure] == []
    assert sum(each.outcome == "passed" for each in attempts) > 180


def test_a_sequence_in_closed_loop_on_micropython():
    assert attempt(*sequence(0, short=True), "micropython").outcome == "passed"


@pytest.mark.long
def test_a_fault_that_is_put_back_is_found_and_shrunk_to_a_scenario_that_only_it_fails(tmp_path):
    path = tmp_path / "found.toml"
    with put_back.patched("the release speed brakes with no alert"):
        seed = next(seed for seed in range(100) if attempt(*sequence(seed, short=True)).failure)
        line, mishaps = shrink(*sequence(seed, short=True))
        assert len(mishaps) < len(sequence(seed, short=True)[1])
        assert write_scenario(line, mishaps, path, "cpython")
        assert not ssb_tools.run(path, runtime="cpython").passed
    assert ssb_tools.run(path).passed
