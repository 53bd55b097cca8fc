"""Feeds a recording to the firmware again."""

import zlib
from collections.abc import Callable, Iterator

from ssb import PERIOD_MS
from ssb.events import KINDS
from ssb_tools.bench import comparison
from ssb_tools.bench.comparison import Difference
from ssb_tools.bench.format_1 import Upgrade
from ssb_tools.bench.frames import InputFrame
from ssb_tools.bench.recording import FORMAT, Frame, Recording, Seen, Start
from ssb_tools.bench.unit import Sample, UnitUnderTest, stamp
from ssb_tools.events import Event

_THE_UNITS = {name for name, _, _ in KINDS.values()} - {"reset"}


class Replay:
    def __init__(
        self, recording: Recording, unit: UnitUnderTest, on_cycle: Callable[[Sample], None] | None = None
    ) -> None:
        #: Whether every event must come again as it was. If not, see `comparison.LASTING`.
        self.exact = recording.format == FORMAT
        self.gaps = 0
        self._recording = recording
        self._unit = unit
        self._on_cycle = on_cycle
        self._upgrade = None if self.exact else Upgrade(recording.from_board)
        self._recorded: list[Event] = []
        self._replayed: list[Event] = []
        self._compared = 0  # replayed events that the recording has had the chance to hold
        self._modem_crc = 0
        self._place = (0.0, 0.0, 0.0)  # seconds, metres, km/h

    def events(self) -> Iterator[Event]:
        told: list[Event] = []  # by the last cycle; what was seen of it may add to them
        for entry in self._upgrade.entries(self._recording) if self._upgrade else self._recording:
            if isinstance(entry, Seen):
                _name_points(told, entry.events)
            yield from told
            told = []
            if isinstance(entry, Start):
                self._unit.start(entry.service, entry.config)
            elif isinstance(entry, Frame):
                self._compared = len(self._replayed)
                told = self._cycle(entry)
            elif isinstance(entry, Seen):
                yield from self._from_outside(entry)
                self._compared = len(self._replayed)
            else:
                self.gaps += 1
                yield stamp({"event": "gap"}, *self._place)
        yield from told
        if not self._recording.cut:
            self._compared = len(self._replayed)
        yield stamp(self._unit.end_event(), *self._place)

    def first_difference(self) -> Difference | None:
        """The first recorded and replayed events that differ, once the replay has ended."""
        replayed = self._replayed[: self._compared]
        if self.exact:
            return comparison.first_exact_difference(self._recorded, replayed)
        return comparison.first_lasting_difference(self._recorded, replayed, self._place[0])

    def first_brake_difference(self) -> Difference | None:
        """For a replay that is not `exact`, in which today's unit may rightly brake otherwise."""
        replayed = self._replayed[: self._compared]
        return comparison.first_brake_difference(self._recorded, replayed, self._place[0])

    def _cycle(self, frame: Frame) -> list[Event]:
        output, events = self._unit.cycle(frame.packed)
        self._modem_crc = zlib.crc32(output.modem, self._modem_crc)
        if self._upgrade:
            events += self._upgrade.take(frame.t_s, output)
        # A board knows no true position, so the unit's own measure stands in.
        run_m = output.heading * output.speed_cms * PERIOD_MS / 100_000
        self._place = (frame.t_s, *(frame.truth or (self._place[1] + run_m, output.speed_cms * 0.036)))
        if self._on_cycle:
            self._on_cycle(Sample(*self._place, InputFrame.unpack(frame.packed).pins, output))
        events = [stamp(event, *self._place) for event in events]
        self._replayed += events
        return events

    def _from_outside(self, seen: Seen) -> Iterator[Event]:
        """No input holds what the network, a reset or the bench did, so that is told again.

        A message is, only if the firmware has again given the modem the same bytes.
        """
        for event in seen.events:
            kind = event["event"]
            if kind == "end":
                self._place = (event["t"], event.get("m", self._place[1]), event.get("kmh", self._place[2]))
                continue
            self._recorded.append(event)
            if kind == "sms":
                retold = self.exact and seen.modem_crc == self._modem_crc
            else:
                retold = kind not in _THE_UNITS or event.get("cause") == "reset"
            if retold:
                self._replayed.append(event)
                yield stamp(event, event["t"], *self._place[1:])


def _name_points(replayed: list[Event], recorded: list[Event]) -> None:
    """Only the bench knows a point's name."""
    points = ([event for event in events if event["event"] == "pi"] for events in (replayed, recorded))
    for now, then in zip(*points, strict=False):
        if "name" in then:
            now["name"] = then["name"]
