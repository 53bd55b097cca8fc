"""`ssb record`: the host's end of `ssb/platform/recording.py`."""

import json
import struct
from collections.abc import Iterator

from ssb import CYCLES_PER_S
from ssb_tools.bench.recording import Recorder
from ssb_tools.bench.unit import PLAIN_SERVICE
from ssb_tools.events import Event, decode_record
from ssb_tools.runtime.session import Channel

CODE = "from ssb.platform import recording; recording.run()"

_HEAD = struct.Struct("<IH")  # the cycle, and the size of its frame


def record(link: Channel, recorder: Recorder, for_s: float) -> Iterator[Event]:
    """Writes what the board sends, and yields its events and each gap."""
    recorder.start(PLAIN_SERVICE, json.loads(link.receive()))
    cycle = 0
    while cycle < for_s * CYCLES_PER_S:
        message = link.receive()
        expected = cycle + 1
        cycle, frame_size = _HEAD.unpack_from(message)
        t_s = cycle / CYCLES_PER_S
        if cycle != expected:
            recorder.gap()
            yield {"t": t_s, "event": "gap", "cycles": cycle - expected}
        events_at = _HEAD.size + frame_size
        recorder.frame(message[_HEAD.size : events_at], t_s)
        events = [decode_record(line) for line in message[events_at:].decode().splitlines()]
        for event in events:  # those of the start-up count as the first cycle's, as they do in a replay
            event["t"] = max(event["t"], 1 / CYCLES_PER_S)
        if events:
            recorder.events(events)
        yield from events
