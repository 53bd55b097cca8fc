"""A journey over a real track's circuits."""

import numpy as np
import pytest

from ssb_tools.bench import journey
from ssb_tools.bench.scenario import build
from ssb_tools.rsc.track import RealTrackCurrent


def codes_over(circuit_m):
    scenario = {
        "run": {"until_s": 16, "circuit_m": circuit_m},
        "train": {"speed_kmh": 108},
        "ssb": {"direction": "normal", "rsc": True},
        "rsc": [{"code": "180*"}],
    }
    return [event["code"] for event in journey.run(build(scenario)) if event["event"] == "rsc"]


@pytest.mark.req("UC7.41")
def test_a_code_is_held_over_a_stations_joints_but_not_read_between_joints_a_second_apart():
    assert (codes_over(120), codes_over(30)) == (["180*"], [])


def test_the_current_rises_towards_the_feed_and_is_gone_at_the_joint():
    track, peaks_a = RealTrackCurrent(seed=1, circuit_m=100), []
    for cycle in range(500):
        track.move(0.4 * cycle)
        counts = np.frombuffer(track.next_block("270"), "<u2")[::2]
        peaks_a.append(np.abs(counts - 2048.0).max() * 40 / 2048)
    assert max(peaks_a[200:250]) > 1.15 * max(peaks_a[:50]) > 7
    assert max(peaks_a[250:253]) < 2.5  # the interference alone
