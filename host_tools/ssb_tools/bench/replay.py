"""Feeds a recording to the firmware again."""

import itertools
import zlib
from collections.abc import Callable, Iterator

from ssb import PERIOD_MS
from ssb_tools.bench.frames import InputFrame
from ssb_tools.bench.recording import Frame, Recording, Seen, Start
from ssb_tools.bench.unit import Sample, UnitUnderTest, stamp
from ssb_tools.events import Event


class Replay:
    def __init__(
        self, recording: Recording, unit: UnitUnderTest, on_cycle: Callable[[Sample], None] | None = None
    ) -> None:
        self._recording = recording
        self._unit = unit
        self._on_cycle = on_cycle
        self._recorded: list[Event] = []
        self._replayed: list[Event] = []
        self._compared = 0  # replayed events that the recording has had the chance to hold
        self._modem_crc = 0
        self._place = (0.0, 0.0, 0.0)  # seconds, metres, km/h

    def events(self) -> Iterator[Event]:
        for entry in self._recording:
            if isinstance(entry, Start):
                self._unit.start(entry.service, entry.config)
            elif isinstance(entry, Frame):
                self._compared = len(self._replayed)
                yield from self._cycle(entry)
            elif isinstance(entry, Seen):
                yield from self._from_outside(entry)
                self._compared = len(self._replayed)
            else:
                yield stamp({"event": "gap"}, *self._place)
        if not self._recording.cut:
            self._compared = len(self._replayed)
        yield stamp(self._unit.end_event(), *self._place)

    def _cycle(self, frame: Frame) -> list[Event]:
        output, events = self._unit.cycle(frame.packed)
        self._modem_crc = zlib.crc32(output.modem, self._modem_crc)
        # A board knows no true position, so the unit's own measure stands in.
        run_m = output.heading * output.speed_cms * PERIOD_MS / 100_000
        self._place = (frame.t_s, *(frame.truth or (self._place[1] + run_m, output.speed_cms * 0.036)))
        if self._on_cycle:
            self._on_cycle(Sample(*self._place, InputFrame.unpack(frame.packed).pins, output))
        events = [stamp(event, *self._place) for event in events]
        self._replayed += events
        return events

    def _from_outside(self, seen: Seen) -> Iterator[Event]:
        """No input holds what the network, a reset or the bench did.

        A message is told again only if the firmware has again given the modem the same bytes.
        """
        for event in seen.events:
            if event["event"] == "end":
                self._place = (event["t"], event.get("m", self._place[1]), event.get("kmh", self._place[2]))
                continue
            self._recorded.append(event)
            the_benchs = event["event"] in ("reset", "ignored") or event.get("cause") == "reset"
            if the_benchs or (event["event"] == "sms" and seen.modem_crc == self._modem_crc):
                self._replayed.append(event)
                yield stamp(event, event["t"], *self._place[1:])

    def first_difference(self) -> tuple[Event | None, Event | None] | None:
        """The first recorded and replayed events that differ, once the replay has ended."""
        for recorded, replayed in itertools.zip_longest(self._recorded, self._replayed[: self._compared]):
            if recorded is None or replayed is None or any(replayed.get(k) != v for k, v in recorded.items()):
                return recorded, replayed
        return None
