import pytest

from tests.campaigns import soak


@pytest.mark.long
def test_ten_minutes_of_the_soak_on_micropython():
    tally, wrong = soak.soak(600)
    assert wrong == []
    assert (
        tally["cycles"] == 30_000 and min(tally[kind] for kind in ("pi", "rsc", "cd", "infill", "sms")) >= 2
    )
