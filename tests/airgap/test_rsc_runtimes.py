"""The same decoder on three runtimes; and as Thumb code, its tick's wrap and its cost."""

import json

import numpy as np
import pytest

from ssb.codes import NAMES
from ssb_tools.runtime import counting
from tests.airgap.rsc_rig import Wave, adc, current, decoded, waves

_CODE = """
import micropython
from ssb.events import EventLog
from ssb.settings import Settings
from ssb.airgap.rsc import RscDecoder

def run(first_tick):
    decoder, block, file = RscDecoder(Settings(), EventLog()), bytearray(80), open(PATH, "rb")
    decoder.tick = decoder._input.state[2] = first_tick
    codes = bytearray(CYCLES)
    micropython.heap_lock()
    for cycle in range(CYCLES):
        file.readinto(block)
        mark(); decoder.feed(block, 20); mark()
        codes[cycle] = decoder.code
    micropython.heap_unlock()
    return [decoder.tick, list(codes)]

print([run(first_tick) for first_tick in FIRST_TICKS])
"""


def on_thumb(tmp_path, track, first_ticks=(0,)):
    """For each run, its last tick and each cycle's code; and every cycle's instructions."""
    samples = adc(track)
    (tmp_path / "adc").write_bytes(samples)
    values = f"PATH, CYCLES, FIRST_TICKS = {str(tmp_path / 'adc')!r}, {len(samples) // 80}, {first_ticks}"
    counts, printed = counting.count(values + _CODE)
    return json.loads(printed), np.array(counts[::2])


@pytest.fixture(scope="module")
def hard_line():
    """Two codes at the ends of the range, a gap, an overload by a square wave, and noise."""
    track = current(
        (3, waves("270**", 83.3, 18, 1.5, inverted=True)),
        (0.5, []),
        (3, waves("120+infill", 50, 10, 9)),
        (1, [Wave(50, 400, 270), Wave(178, 300, 420)]),
    )
    return track + np.random.default_rng(1).normal(0, 0.2, len(track))


@pytest.mark.parametrize("other", ["cpython", "thumb"])
def test_every_runtime_gives_the_codes_and_measurements_of_micropython(other, hard_line, request):
    runtime = request.getfixturevalue(other) if other == "thumb" else other
    expected = decoded(hard_line, measure_cycles=1)
    assert [event["code"] for event in expected if event["event"] == "rsc"] == ["270**", "120+infill"]
    assert decoded(hard_line, runtime=runtime, measure_cycles=1) == expected


def test_the_wrap_of_the_tick_changes_nothing_on_thumb(thumb, tmp_path):
    track = current((3, waves("270*")), (1, []), (3, waves("270*")), (3.5, waves("75")), (2.5, []))
    # After 23 hours: in a run, in a gap, on the return from it, in a change of code, and on the way to AC.
    first_ticks = (0, *((1 << 24) - 256 * windows for windows in (1, 3, 4, 6, 9)))
    (_, expected), *others = on_thumb(tmp_path, track, first_ticks)[0]
    assert [NAMES[code] for code in dict.fromkeys(expected[150:])] == ["270*", "75", "AC"]
    for first_tick, (last_tick, codes) in zip(first_ticks[1:], others, strict=True):
        assert last_tick == (first_tick + 4 * len(codes)) % (1 << 24) < first_tick
        assert codes == expected


@pytest.mark.slow
def test_thumb_instructions_a_cycle(thumb, tmp_path, hard_line):
    assert on_thumb(tmp_path, current((6, waves("270"))))[1].mean() < 50_000
    assert on_thumb(tmp_path, hard_line)[1].max() < 110_000
