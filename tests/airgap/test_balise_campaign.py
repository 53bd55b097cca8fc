"""A seeded sample of `make balise-campaign`."""

import pytest

from tests.campaigns.balise_spoilt import KINDS, SPOILERS, failures, run_batch


@pytest.mark.req("V4.054", "V4.118", "V4.119", "V4.120", "V4.121")
@pytest.mark.parametrize("kind", KINDS)
def test_spoilt_passages_give_no_telegram_that_was_not_sent(kind):
    counts = run_batch("micropython", (kind, 0, 500 * len(SPOILERS)))
    assert failures(counts) == []
    assert counts[kind, "burst", "read"] > 250  # the receiver is not simply deaf
    assert (counts[kind, "inversion", "wrong"] > 0) == (kind == "ask")  # and a wrong telegram is counted
