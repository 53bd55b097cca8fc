"""The host's parser takes anything that a serial port can deliver."""

import json

from hypothesis import example, given
from hypothesis import strategies as st
from rich.console import Console

from ssb_tools.board.telemetry import Parser
from ssb_tools.board.view import View, line

small_ints = st.integers(-(2**30), 2**30 - 1)
words = st.one_of(
    st.integers(-2, 20).map(str), small_ints.map(str), st.sampled_from(["-", "x", "x41", "x1b", "xz"])
)
near_events = st.builds(
    lambda number, cycle, kind, values: f"event {number} {cycle} {kind} {' '.join(values)}\r\n".encode(),
    st.integers(0, 65535),
    words,
    st.integers(0, 20),
    st.lists(words, max_size=8),
)


# As docs/telemetry.md gives them
STATUS = "status cycle={} kmh={} limit_kmh={} m={} code={} point={} brake={} mode={} outputs={}"
HEALTH = (
    "health cycle={} version={} worst_cycle_us={} overruns={} lost_samples={} lost_bytes={} heap_free={} "
    "reset={}"
)


def _filled(template, values):
    return template.format(*("-" if value is None else value for value in values)).encode() + b"\r\n"


near_reports = st.builds(
    _filled,
    st.sampled_from([STATUS, HEALTH]),
    st.lists(st.none() | small_ints, min_size=9, max_size=9),
)
streams = st.lists(
    st.binary(max_size=40) | near_events | near_reports | st.just(b"9" * 1500), max_size=12
).map(b"".join)


@given(streams)
@example(b"event 0 0 7 16 0 0 0 0 0 0\n")  # an aspect that does not exist
def test_any_stream_gives_records_that_can_be_shown(stream):
    view = View()
    for record in Parser().feed(stream):
        json.dumps(record, allow_nan=False)
        assert line({"t": 0, **record}).isprintable()
        view.add({"t": 0, **record})
    Console().render_lines(view)


@given(streams, st.integers(1, 300))
def test_how_the_stream_is_cut_does_not_matter(stream, size):
    parser = Parser()
    pieces = [record for at in range(0, len(stream), size) for record in parser.feed(stream[at : at + size])]
    assert pieces == Parser().feed(stream)


@given(st.binary(max_size=2000), st.lists(small_ints, min_size=6, max_size=6))
def test_the_line_after_any_noise_is_read_as_written(noise, numbers):
    cycle, *counts = numbers
    *_, health = Parser().feed(noise + b"\n" + _filled(HEALTH, [cycle, "1.0", *counts, "watchdog"]))
    keys = ("cycle", "worst_cycle_us", "overruns", "lost_samples", "lost_bytes", "heap_free")
    assert ([health[key] for key in keys], health["reset"]) == (numbers, "watchdog")
