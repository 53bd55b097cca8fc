"""The two people in the cab: one who ignores everything, and one who obeys."""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple

from ssb import pins, terms
from ssb.control import aspects
from ssb_tools.bench.frames import OutputFrame
from ssb_tools.bench.schema import Point, Scenario
from ssb_tools.bench.train import GRAVITY_MS2, Train
from ssb_tools.events import Event

_STOP_SHORT_M = 40
_LEAD_S = 8  # a lower speed is reached this long before its place
_SIGHT_M = 10_000
_GENTLE = 0.6  # the share of the full brake that a driver plans on


class Driver:
    """Holds the speed, whatever the cab shows."""

    def __init__(self, scenario: Scenario) -> None:
        self.cruise_ms = scenario.train.speed_kmh / 3.6

    def notice(self, event: Event) -> None:
        """An event of the unit."""

    def wanted_ms(self, train: Train, unit: OutputFrame, t_s: float) -> float:
        return self.cruise_ms


class _Posted(NamedTuple):
    """A speed that route knowledge or the sight of a signal asks for, at a place times the heading."""

    along_m: float
    speed_ms: float
    until_s: float = math.inf
    from_s: float = 0
    may_be_announced: bool = False  # a diverging route's speed, which the distant signal overrules
    beyond_m: float = 0  # a signal's target lies this far on; from the signal, the unit knows better


class ObedientDriver(Driver):
    """Keeps under the unit's permitted speed, and knows the route: some limits begin at their own point."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        direction = scenario.ssb.get("direction", "neutral")
        ahead = sorted((point for point in scenario.pi if point.at_m >= 0), key=lambda point: point.at_m)
        if direction in terms.DIRECTION_NAMES:
            forward_dir = terms.DIRECTION_NAMES.index(direction)
        else:
            forward_dir = ahead[0].dir if ahead else 0
        self._posted = {
            heading: sorted(
                posted
                for point in scenario.pi
                if (point.dir == forward_dir) == (heading == 1)
                for posted in _postings(point, heading)
            )
            for heading in (1, -1)
        }
        self._steepest_ms2 = (
            GRAVITY_MS2 * max([4, *(abs(entry.permille) for entry in scenario.gradient)]) / 1000
        )
        self._limits: Event = {"target_kmh": None}

    def notice(self, event: Event) -> None:
        if event["event"] == "limits":
            self._limits = event

    def wanted_ms(self, train: Train, unit: OutputFrame, t_s: float) -> float:
        full_ms2 = train.deceleration_ms2(max(train.speed_ms, self.cruise_ms))
        planned_ms2 = max(_GENTLE * full_ms2 - self._steepest_ms2, 0.03)
        along_m = train.at_m * train.heading
        wanted_ms = min(self.cruise_ms, unit.permitted_cms / 100)
        may_pass = unit.pins & pins.LAMP_SUPERO_ROSSO
        target_kmh = self._limits["target_kmh"]
        target_m = math.inf if target_kmh is None else self._limits["target_at_m"] * train.heading
        if target_kmh == 0 and not may_pass:
            wanted_ms = min(wanted_ms, _approach_ms(0, target_m - along_m, planned_ms2))

        postings = self._posted[train.heading]
        reach_m = min(_SIGHT_M, _STOP_SHORT_M + wanted_ms * _LEAD_S + wanted_ms**2 / (2 * planned_ms2))
        for index in range(bisect.bisect_left(postings, (along_m - 10,)), len(postings)):
            posted = postings[index]
            if posted.along_m > along_m + reach_m:
                break
            announced = posted.may_be_announced and target_kmh and abs(posted.along_m - target_m) < 100
            passable = posted.speed_ms == 0 and not posted.beyond_m and (may_pass or posted.along_m < along_m)
            if posted.from_s <= t_s < posted.until_s and not announced and not passable:
                distance_m = posted.along_m + posted.beyond_m - along_m
                wanted_ms = min(wanted_ms, _approach_ms(posted.speed_ms, distance_m, planned_ms2))
        return wanted_ms


def _approach_ms(speed_ms: float, distance_m: float, planned_ms2: float) -> float:
    if speed_ms == 0:
        return math.sqrt(2 * planned_ms2 * max(0.0, distance_m - _STOP_SHORT_M))
    lead_ms = planned_ms2 * _LEAD_S
    return max(
        speed_ms, math.sqrt(lead_ms**2 + speed_ms**2 + 2 * planned_ms2 * max(0.0, distance_m)) - lead_ms
    )


def _postings(point: Point, heading: int) -> Iterator[_Posted]:
    along_m = point.at_m * heading
    boards = (
        (0, point.vlin_kmh),
        (point.dvvlin1_m, point.vvlin1_kmh),
        (point.dvvlin2_m, point.vvlin2_kmh),
        (point.drall_m, point.vrall_kmh),
    )
    if point.tip != terms.TAG:
        yield from (_Posted(along_m + distance_m, kmh / 3.6) for distance_m, kmh in boards if kmh)
    if not terms.is_signal(point.tip):
        return
    shown = [(point.aspect, math.inf, 0.0)]
    if point.becomes is not None:
        shown = [(point.aspect, point.becomes_at_s, 0.0), (point.becomes, math.inf, point.becomes_at_s)]
    tip_name = terms.TIP_NAMES[point.tip]
    for aspect, until_s, from_s in shown:
        lights = terms.ASPECT_NAMES[aspect]
        row = aspects.TABLE_1[aspect]
        next_m = point.ddev_m if lights.startswith("R/") or "_dv" in tip_name else point.dect_m
        if row.target_kmh != terms.NO_LIMIT and next_m:
            beyond_m = next_m + row.beyond * aspects.beyond_m(point.tip)
            yield _Posted(along_m, row.target_kmh / 3.6, until_s, from_s, beyond_m=beyond_m)
        if lights in ("dark", "R"):
            yield _Posted(along_m, 0, until_s, from_s)
        elif lights == "R/G/G":
            yield _Posted(along_m, 30 / 3.6, until_s, from_s)
        elif lights.startswith("R/") or "_dv" in tip_name:
            yield _Posted(along_m, (point.vdev_kmh or 30) / 3.6, until_s, from_s, "partenza" not in tip_name)
