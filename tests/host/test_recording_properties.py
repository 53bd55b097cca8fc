"""Whatever a recording holds, a replay ends or refuses it: no exception, no hang, no stray write."""

import contextlib
import io
import json
import struct
import zlib
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from ssb_tools.bench.frames import InputFrame
from ssb_tools.bench.recording import Frame, Recording
from ssb_tools.bench.replay import Replay
from ssb_tools.bench.unit import PLAIN_SERVICE, UnitUnderTest
from ssb_tools.errors import UserError
from ssb_tools.events import FIELDS
from ssb_tools.runtime.session import InProcessSession
from ssb_tools.sentences import describe

SOUND = (Path(__file__).parents[1] / "formats" / "recording-1.ssbrec").read_bytes()

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=2), max_leaves=3)
an_event = st.sampled_from(sorted(FIELDS)).flatmap(
    lambda kind: st.fixed_dictionaries(
        {"event": st.just(kind), **dict.fromkeys(("t", *FIELDS[kind]), values)}, optional={"m": values}
    )
)
a_config = st.dictionaries(st.sampled_from(["settings", "ticks_us", "seed"]), values)
frames = st.builds(
    InputFrame,
    st.integers(0, 2**30 - 1),
    st.integers(0, 0xFFFF),
    st.integers(0, 0xFFFF),
    st.lists(st.binary(min_size=4, max_size=4), max_size=80).map(b"".join),
    *[st.binary(max_size=300)] * 3,
)


def chunk(kind, payload):
    """As `docs/recordings.md` says."""
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    body = kind + struct.pack("<I", len(data)) + data
    return body + struct.pack("<I", zlib.crc32(body))


chunks = st.one_of(
    st.builds(chunk, st.sampled_from([b"A", b"S", b"F", b"E", b"G", b"Z"]), st.binary(max_size=60) | values),
    st.builds(lambda config: chunk(b"S", {"service": PLAIN_SERVICE, "config": config}), a_config),
    st.builds(
        lambda events: chunk(b"E", {"events": events, "modem_crc": 0}),
        st.lists(an_event | values, max_size=2),
    ),
    st.builds(lambda t, f: chunk(b"F", struct.pack("<d?dd", t, True, t, t) + f.pack()), st.floats(), frames),
)


def frames_of(data):
    return [entry for entry in Recording(io.BytesIO(data), "a") if isinstance(entry, Frame)]


@given(st.integers(0, len(SOUND)), st.binary(max_size=4), st.integers(0, 50))
def test_damage_never_gives_a_frame_that_was_not_recorded(at, inserted, removed):
    with contextlib.suppress(UserError):
        sound = frames_of(SOUND)
        assert all(frame in sound for frame in frames_of(SOUND[:at] + inserted + SOUND[at + removed :]))


@given(st.lists(chunks, max_size=5))
def test_sound_chunks_of_any_content_are_replayed_or_refused(parts):
    data = b"SSB recording 1\n" + chunk(b"A", {}) + chunk(b"S", {"service": PLAIN_SERVICE, "config": {}})
    with contextlib.suppress(UserError), UnitUnderTest("micropython") as unit:
        again = Replay(Recording(io.BytesIO(data + b"".join(parts)), "a"), unit)
        events = list(again.events())
        for event in (*events, *filter(None, again.first_difference() or ())):
            assert describe(event) and f"{event['t']:.2f}"
        assert events[-1]["event"] == "end" and all(f"{e['m']:.1f} {e['kmh']:.1f}" for e in events)


@given(st.lists(frames, min_size=1, max_size=12))
def test_no_frame_makes_the_unit_raise_or_write_outside_a_buffer(sequence):
    session = InProcessSession(PLAIN_SERVICE, {"settings": '{"format": 1, "train_data_confirmed": true}'})
    for frame in sequence:
        session.exchange(frame.pack())
    assert session.service.unit.exception is None
