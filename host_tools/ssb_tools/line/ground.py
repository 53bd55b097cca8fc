"""The ground as a train that runs one way meets it. A place `along` is `at_m` times the heading."""

import bisect
import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ssb_tools.line.rows import Gradient, LineSpeed, Slowdown, Stop

Step = tuple[float, float]  # from this place on, this value


class Stretch(NamedTuple):
    start_m: float
    end_m: float
    kmh: float
    name: str = ""


class Profile:
    """A value that changes in steps along the line. Of two steps at one place, the later given holds."""

    def __init__(self, steps: Iterable[Step], before: float) -> None:
        self.starts_m, self.values = [-math.inf], [before]
        for start_m, value in sorted(dict(steps).items()):
            if start_m == -math.inf:
                self.values[0] = value
            elif value != self.values[-1]:
                self.starts_m.append(start_m)
                self.values.append(value)

    def at(self, along_m: float) -> float:
        return self.values[bisect.bisect_right(self.starts_m, along_m) - 1]

    def steps(self, from_m: float, to_m: float) -> list[Step]:
        """The value at `from_m`, and each change before `to_m`."""
        first = bisect.bisect_right(self.starts_m, from_m)
        end = bisect.bisect_left(self.starts_m, to_m)
        changes = zip(self.starts_m[first:end], self.values[first:end], strict=True)
        return [(from_m, self.values[first - 1]), *changes]

    def lowest(self, from_m: float, to_m: float) -> Step:
        return min(self.steps(from_m, to_m), key=lambda step: step[1])

    def mirrored(self, sign: int = 1) -> "Profile":
        """As it is met from the other end, with each value times `sign`."""
        ends_m = [*self.starts_m[1:], math.inf]
        return Profile(((-end_m, sign * value) for end_m, value in zip(ends_m, self.values, strict=True)), 0)

    def stretches(self) -> Iterator[Stretch]:
        yield from map(Stretch, self.starts_m, [*self.starts_m[1:], math.inf], self.values)


class Ground:
    def __init__(
        self,
        heading: int,
        speeds: Sequence[LineSpeed],
        gradients: Sequence[Gradient],
        slowdowns: Sequence[Slowdown],
        stops: Sequence[Stop],
    ) -> None:
        mine = (None, 0 if heading == 1 else 1)
        # A row for one direction overrules a row for both at the same place, so it comes later.
        speed_steps = [(row.at_m, row.kmh) for dir_ in mine for row in speeds if row.dir == dir_]
        slope_steps = [(row.at_m, row.permille) for dir_ in mine for row in gradients if row.dir == dir_]
        self.speed = Profile(speed_steps, math.inf)  # km/h; infinite where none is given
        self.slope = Profile(slope_steps, 0)  # per mille; negative is falling
        if heading == -1:
            self.speed, self.slope = self.speed.mirrored(), self.slope.mirrored(-1)
        self.slowdowns = sorted(
            Stretch(min(ends_m), max(ends_m), row.kmh, row.name)
            for row in slowdowns
            if row.dir in mine and (ends_m := (row.at_m * heading, (row.at_m + row.length_m) * heading))
        )
        self.stops = sorted((row for row in stops if row.dir in mine), key=lambda row: row.at_m * heading)
        self._slowdown_starts_m = [stretch.start_m for stretch in self.slowdowns]
        self._longest_m = max((stretch.end_m - stretch.start_m for stretch in self.slowdowns), default=0)

    def slowdowns_in(self, from_m: float, to_m: float) -> list[Stretch]:
        first = bisect.bisect_left(self._slowdown_starts_m, from_m - self._longest_m)
        end = bisect.bisect_left(self._slowdown_starts_m, to_m)
        return [stretch for stretch in self.slowdowns[first:end] if stretch.end_m > from_m]


def lowered(steps: Sequence[Step], stretches: Sequence[Stretch]) -> list[Step]:
    """The steps of a speed, held down by each of the stretches."""
    if not stretches:
        return list(steps)
    base = Profile(steps, math.inf)
    first_m = steps[0][0]
    edges_m = {max(first_m, edge_m) for stretch in stretches for edge_m in stretch[:2] if edge_m < math.inf}
    to_come = sorted(stretches, reverse=True)
    begun: list[tuple[float, float]] = []  # a heap of speeds, each with its end
    lowest = []
    for at_m in sorted(edges_m | {start_m for start_m, _ in steps}):
        while to_come and to_come[-1].start_m <= at_m:
            stretch = to_come.pop()
            heapq.heappush(begun, (stretch.kmh, stretch.end_m))
        while begun and begun[0][1] <= at_m:
            heapq.heappop(begun)
        lowest.append((at_m, min(base.at(at_m), begun[0][0] if begun else math.inf)))
    return Profile(lowest, math.inf).steps(first_m, math.inf)
