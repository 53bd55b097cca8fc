"""The same decoder on three runtimes. On Thumb an integer past 31 bits would allocate, and so fail."""

import numpy as np
import pytest

from tests.airgap.rsc_rig import Wave, changes, current, decoded, waves


@pytest.fixture(scope="module")
def hard_line():
    """Two codes at the ends of the range, a gap, an overload by a square wave, and noise."""
    track = current(
        (3, waves("270**", 83.3, 18, 1.5, inverted=True)),
        (0.5, []),
        (3, [Wave(50, 10, 120), Wave(178, 9, 420, duty=35)]),
        (1.5, [Wave(50, 400, 270, duty=35), Wave(178, 300, 420)]),
    )
    return track + np.random.default_rng(1).normal(0, 0.2, len(track))


@pytest.mark.parametrize("other", ["cpython", "thumb"])
def test_every_runtime_gives_the_codes_and_measurements_of_micropython(other, hard_line, request):
    runtime = request.getfixturevalue(other) if other == "thumb" else other
    expected = decoded(hard_line, measure_cycles=1)
    assert [event["code"] for event in expected if event["event"] == "rsc"] == ["270**", "120+infill", "AC"]
    assert decoded(hard_line, runtime=runtime, measure_cycles=1) == expected


def test_the_greatest_currents_overflow_nothing_on_thumb(thumb):
    scale = {"captor_left_full_scale_ma": 80_000, "captor_right_full_scale_ma": 80_000}
    track = current(
        *[(1.2, [Wave(hz, 900, cpm, 35, 100, True)]) for hz, cpm in ((50, 270), (83.3, 270), (178, 420))]
    )
    track = np.r_[track, np.random.default_rng(2).normal(0, 300, 2000)]
    for right in (-track, track, 0 * track):
        expected = decoded(track, right, settings=scale, measure_cycles=5)
        assert decoded(track, right, runtime=thumb, settings=scale, measure_cycles=5) == expected


@pytest.mark.req("UC7.41")
def test_gaps_are_judged_alike_however_long_the_code_has_stood():
    """The decoder's timers stop, or are set back, after a minute."""
    code, gap = waves("180"), (1, [])
    found = changes(
        current((58, code), gap, (3.5, code), gap, (62, code), gap, (3, code), (62, []), (3, code))
    )
    assert [code for _, code in found] == ["180", "AC", "180", "AC", "180"]
    assert 62.5 < found[1][0] < 63.5
