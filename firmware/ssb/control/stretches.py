"""Speed limits that lie on the ground. They are kept after the train has passed, in case it turns back."""

from ssb.control.limits import Limit, LimitTable
from ssb.control.train_data import Train
from ssb.settings import Settings
from ssb.terms import FAR_AHEAD_MM, FAR_BEHIND_MM, NO_LIMIT


class Stretch(Limit):
    """A start at FAR_BEHIND_MM, or an end at FAR_AHEAD_MM, is open."""

    def __init__(self, settings: Settings, cause: int) -> None:
        super().__init__(settings, cause)
        self.early_mm = 0  # how far `start_mm` lies before the start on the ground

    def cover(self, kmh: int, start_mm: int, end_mm: int) -> None:
        self.set(min(kmh, self.kmh))
        self.start_mm = min(start_mm, self.start_mm)
        self.end_mm = max(end_mm, self.end_mm)

    def turn(self, train_mm: int) -> None:
        """The other cab is up to a train's length nearer to what was behind, with no turn of the wheel.

        So for a train of 200 m, a stretch from 900 to 700 m behind then lies from 500 to 900 m ahead.
        A second change of cab puts it back exactly.
        """
        end_mm = FAR_AHEAD_MM if self.start_mm <= FAR_BEHIND_MM else -self.start_mm - self.early_mm
        self.early_mm = 0 if self.early_mm else train_mm
        self.start_mm = -self.end_mm - self.early_mm
        self.end_mm = end_mm


class Stretches(LimitTable):
    def __init__(self, settings: Settings, train: Train, cause: int, room: int) -> None:
        #: One is spare, for a newcomer while room is made.
        self.all: "list[Stretch]" = [Stretch(settings, cause) for _ in range(room + 1)]
        self.count = 0
        self._train = train

    def advance(self, step_mm: int) -> None:
        for index in range(self.count - 1, -1, -1):
            stretch = self.all[index]
            if stretch.start_mm > FAR_BEHIND_MM:
                stretch.start_mm -= step_mm
            if stretch.end_mm < FAR_AHEAD_MM:
                stretch.end_mm -= step_mm
                if stretch.end_mm <= FAR_BEHIND_MM:
                    self._remove(index)

    def turn(self) -> None:
        for index in range(self.count):
            self.all[index].turn(1000 * self._train.length_m)

    def add(self, kmh: int, start_mm: int, end_mm: int) -> None:
        """It lifts nothing: where stretches overlap, the lowest holds."""
        # Under the train, a gap is as good as none. Ahead it counts, since a later cut may fall in it.
        joins_from_mm = start_mm if start_mm > 0 else start_mm - 1000 * self._train.length_m
        for index in range(self.count):
            stretch = self.all[index]
            if stretch.kmh == kmh and joins_from_mm <= stretch.end_mm and stretch.start_mm <= end_mm:
                stretch.cover(kmh, start_mm, end_mm)
                return
        stretch = self.all[self.count]
        stretch.set(kmh)
        stretch.start_mm, stretch.end_mm, stretch.early_mm = start_mm, end_mm, 0
        self.count += 1
        if self.count == len(self.all) and not self._forget_one_behind():
            self._join_two()

    def cut(self, from_mm: int, to_mm: int) -> None:
        """Ends at `from_mm` every stretch that starts before `to_mm`."""
        for index in range(self.count - 1, -1, -1):
            stretch = self.all[index]
            if from_mm <= stretch.start_mm < to_mm:
                self._remove(index)
            elif stretch.start_mm < from_mm < stretch.end_mm:
                stretch.end_mm = from_mm

    def next_start_mm(self, after_mm: int) -> int:
        nearest_mm = FAR_AHEAD_MM
        for index in range(self.count):
            if after_mm < self.all[index].start_mm < nearest_mm:
                nearest_mm = self.all[index].start_mm
        return nearest_mm

    def prolong_last(self) -> None:
        """The stretch that reaches furthest goes on without end."""
        last = self.all[0]
        for index in range(self.count):
            if self.all[index].end_mm > last.end_mm:
                last = self.all[index]
        last.end_mm = FAR_AHEAD_MM

    def _forget_one_behind(self) -> bool:
        """Forgets the one that is furthest behind, if the tail has cleared it."""
        oldest = 0
        for index in range(self.count):
            if self.all[index].end_mm < self.all[oldest].end_mm:
                oldest = index
        cleared = self.all[oldest].end_mm <= -1000 * self._train.length_m
        if cleared:
            self._remove(oldest)
        return cleared

    def _join_two(self) -> None:
        """Joins the two neighbours whose lower speed then gains the least ground."""
        self._sort()
        best = 1
        least_mm = 4 * FAR_AHEAD_MM
        for index in range(1, self.count):
            near, far = self.all[index - 1], self.all[index]
            slower = near if near.kmh <= far.kmh else far
            gained_mm = slower.start_mm - near.start_mm + max(near.end_mm, far.end_mm) - slower.end_mm
            if gained_mm <= least_mm:  # of equals, the furthest, which the train meets last
                best, least_mm = index, gained_mm
        far = self.all[best]
        self.all[best - 1].cover(far.kmh, far.start_mm, far.end_mm)
        self._remove(best)

    def _sort(self) -> None:
        """By insertion, since `list.sort` may allocate."""
        stretches = self.all
        for index in range(1, self.count):
            at = index
            while at and stretches[at].start_mm < stretches[at - 1].start_mm:
                stretches[at], stretches[at - 1] = stretches[at - 1], stretches[at]
                at -= 1

    def _remove(self, index: int) -> None:
        self.count -= 1
        self.all[index].set(NO_LIMIT)
        self.all[index], self.all[self.count] = self.all[self.count], self.all[index]
