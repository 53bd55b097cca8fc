"""Where a train has got to: its leg, and the stops that it has called at. It holds for any driver."""

from collections import deque

from ssb_tools.bench.train import Train
from ssb_tools.events import Event
from ssb_tools.line.layout import Line
from ssb_tools.line.rows import Stop

AT_A_STOP_M = 10  # a train that stands this near to a stop is at it


class Itinerary:
    def __init__(self, line: Line, train: Train, legs: int) -> None:
        self.leg = 0
        self.legs = legs
        self.leaves_s = 0.0  # when the dwell at the last stop ends
        self._line = line
        self._train = train
        self._restarted = False
        self._stood = False
        self._begin_leg()

    @property
    def next_stop(self) -> Stop | None:
        return self._ahead[0] if self._ahead else None

    @property
    def at_the_end(self) -> bool:
        """The line has stops, and none is left on this leg."""
        return not self._ahead and self._has_stops

    @property
    def served(self) -> bool:
        return self.at_the_end and self.leg >= self.legs

    def progress(self) -> float:
        to_go_m = abs(self._ahead[-1].at_m - self._train.at_m) if self._ahead else 0
        return (self.leg - to_go_m / self._length_m) / self.legs

    def unit_restarts(self) -> None:
        """A unit starts in its first cab. That is no new leg, unless the train moves off so."""
        self._restarted = self.leg % 2 == 0

    def update(self, t_s: float) -> list[Event]:
        train = self._train
        if train.heading != self.heading:
            if self._restarted and not train.speed_ms:
                return []
            self._begin_leg()
        if train.speed_ms and self._stood:
            self._restarted = False
        self._stood = not train.speed_ms
        while self._ahead and self._to_go_m(self._ahead[0]) < -AT_A_STOP_M:
            self._ahead.popleft()
        if self._stood and self._ahead and self._to_go_m(self._ahead[0]) <= AT_A_STOP_M:
            stop = self._ahead.popleft()
            self.leaves_s = t_s + stop.dwell_s
            return [{"event": "stop", "name": stop.name or None, "leg": self.leg}]
        return []

    def _begin_leg(self) -> None:
        self.leg += 1
        self.heading = self._train.heading
        stops = self._line.routes[self.heading].ground.stops
        self._ahead = deque(stop for stop in stops if self._to_go_m(stop) > AT_A_STOP_M)
        self._has_stops = bool(self._ahead or (stops and self.leg < self.legs))
        self._length_m = self._to_go_m(self._ahead[-1]) if self._ahead else 1.0
        self._stood = not self._train.speed_ms

    def _to_go_m(self, stop: Stop) -> float:
        return (stop.at_m - self._train.at_m) * self.heading
