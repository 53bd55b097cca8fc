"""`ssb record`: the host's end of `ssb/platform/recording.py`."""

import json
import struct
from collections.abc import Generator

from ssb import CYCLES_PER_S
from ssb_tools.bench.recording import Recorder
from ssb_tools.bench.unit import PLAIN_SERVICE
from ssb_tools.events import Event, decode_record
from ssb_tools.runtime.session import Channel

CODE = "from ssb.platform import recording; recording.run()"

_HEAD = struct.Struct("<IH")  # the cycle, and the size of its frame


def record(link: Channel, recorder: Recorder, for_s: float) -> Generator[Event, None, None]:
    """Writes what the board sends, and yields its events and each gap.

    The recording is whole if its time runs out or Ctrl-C ends it. If the link fails, it is left cut.
    """
    recorder.start(PLAIN_SERVICE, json.loads(link.receive()))
    cycle = 0
    try:
        while cycle < for_s * CYCLES_PER_S:
            cycle, events = _write_cycle(link.receive(), recorder, cycle + 1)
            yield from events
    except (KeyboardInterrupt, GeneratorExit):
        _write_end(recorder, cycle)
        raise
    _write_end(recorder, cycle)


def _write_cycle(message: bytes, recorder: Recorder, expected: int) -> tuple[int, list[Event]]:
    """Returns the cycle's number, and what to tell of it."""
    cycle, frame_size = _HEAD.unpack_from(message)
    t_s = cycle / CYCLES_PER_S
    gap: list[Event] = []
    if cycle != expected:
        recorder.gap()
        gap = [{"t": t_s, "event": "gap", "cycles": cycle - expected}]
    events_at = _HEAD.size + frame_size
    events = [decode_record(line) for line in message[events_at:].decode().splitlines()]
    for event in events:  # those of the start-up count as the first cycle's, as they do in a replay
        event["t"] = max(event["t"], 1 / CYCLES_PER_S)
    recorder.frame(message[_HEAD.size : events_at], t_s)
    if events:
        recorder.events(events)
    return cycle, gap + events


def _write_end(recorder: Recorder, cycles: int) -> None:
    recorder.events([{"t": cycles / CYCLES_PER_S, "event": "end", "cycles": cycles, "runtime": "board"}])
