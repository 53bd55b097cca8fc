"""What a careful driver knows of the line ahead, and the speed that this allows."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ssb import terms
from ssb.control import aspects, braking
from ssb.settings import Settings
from ssb_tools.bench.train import GRAVITY_MS2, Train, model_deceleration_ms2
from ssb_tools.line.fields import fall_permille, line_speeds_of, slowdown_of, target_of
from ssb_tools.line.ground import Step
from ssb_tools.line.layout import Line, Post, Route
from ssb_tools.line.signalling import Signalling, code_aspect, entry_kmh

STOP_SHORT_M = 40  # of a Rosso
CREEP_MS = (terms.RELEASE_KMH - 1) / 3.6  # up to a signal that has cleared

_LEAD_S = 8  # a lower speed is reached this long before its place
_DRIVER_LEAD_S = 3  # a target that the unit is yet to read is met this long before it would alert
_SIGHT_M = 10_000
_PASSED_M = 10  # by then the unit has read a point
_NEAR_M = 100  # a target this near to a signal is that signal's
_LATEST_M = 300  # a point is not missed if it comes this far beyond the longest appointment
_CLEAR_M = 4  # of a point's contact zone
_GENTLE = 0.6  # the share of the full brake that a driver plans on
_LEAST_MS2 = 0.03


class Curve(NamedTuple):
    """Down to a speed by a place, which is `at_m` times the heading."""

    along_m: float
    speed_ms: float
    slowing_ms2: float
    lead_s: float = 0
    floor_ms: float = 0

    def at(self, along_m: float) -> float:
        lead_ms = self.slowing_ms2 * self.lead_s
        square = lead_ms**2 + self.speed_ms**2 + 2 * self.slowing_ms2 * max(0.0, self.along_m - along_m)
        return max(self.speed_ms, self.floor_ms, math.sqrt(square) - lead_ms)


class UnitState(NamedTuple):
    """What the driver knows of the unit."""

    target_kmh: int | None = None
    target_m: float = math.inf
    may_pass: bool = False  # Supero Rosso is granted
    on_sight: bool = False


class Lookout:
    def __init__(self, line: Line, signalling: Signalling, train: Train, settings: Settings) -> None:
        self.planned_ms2 = _LEAST_MS2
        self._line = line
        self._signalling = signalling
        self._train = train
        self._boards = {heading: sorted(_boards(route)) for heading, route in line.routes.items()}
        self._highest_fr = max((post.point.fr for post in line.posts), default=0)
        self._steepest_ms2 = GRAVITY_MS2 * max([4, *(abs(row.permille) for row in line.gradients)]) / 1000
        self._counted_ms2 = 0.0  # what the unit counts on, at the train's top speed
        self.take_settings(settings)

    def take_settings(self, settings: Settings) -> None:
        """The unit's, with the train data that are in use."""
        self._settings = settings
        build_up_s = braking.distance_m(settings, 0, 36, 36) / 10  # at 10 m/s, with no speed to lose
        self._lead_s = build_up_s + settings.alert_lead_ms / 1000 + _DRIVER_LEAD_S

    def curves(self, top_ms: float, unit: UnitState) -> Iterator[Curve]:
        """All that can hold a train below `top_ms`."""
        train = self._train
        along_m = train.at_m * train.heading
        route = self._line.routes[train.heading]
        self.planned_ms2 = max(_GENTLE * train.deceleration_ms2(top_ms) - self._steepest_ms2, _LEAST_MS2)
        model_ms2 = model_deceleration_ms2(self._settings.braked_weight_percent, top_ms * 3.6)
        self._counted_ms2 = model_ms2 * self._settings.brake_safety_percent / 100
        least_fr = braking.STEEPEST_FR if unit.on_sight else 0  # with no direction, a point cannot lower FR
        slowing_ms2, lead_s = self._units_braking(max(least_fr, self._highest_fr))
        speed_ms = min(top_ms, train.speed_ms + 1)
        braking_m = speed_ms**2 / (2 * min(self.planned_ms2, slowing_ms2))
        sight_m = along_m + min(_SIGHT_M, STOP_SHORT_M + speed_ms * max(_LEAD_S, lead_s) + braking_m)

        tail_m = along_m - self._settings.train_length_m
        under = [stretch.kmh for stretch in route.ground.slowdowns_in(tail_m, along_m)]
        yield Curve(
            along_m, min([route.ground.speed.lowest(tail_m, along_m)[1], *under]) / 3.6, self.planned_ms2
        )
        first, end = (
            bisect.bisect_left(self._boards[train.heading], (m,)) for m in (along_m - _PASSED_M, sight_m)
        )
        boards = self._boards[train.heading][first:end]
        yield from (Curve(at_m, kmh / 3.6, self.planned_ms2, _LEAD_S) for at_m, kmh in boards)
        post = route.point_ahead(along_m - _PASSED_M)
        while post and post.along_m < sight_m:
            yield from self._unread(post, boards, max(least_fr, post.point.fr))
            if post.is_signal:
                yield from self._signal(post, along_m, unit)
            post = post.next_point
        if unit.target_kmh == 0 and not unit.may_pass and not self._is_renewed(route, along_m, unit.target_m):
            yield self._halt(unit.target_m)

    def _halt(self, along_m: float) -> Curve:
        """Well short of a Rosso or a stop target, unless the platform reaches nearer to it."""
        heading = self._train.heading
        stops = self._line.routes[heading].ground.stops
        halt_m = along_m - STOP_SHORT_M
        first = bisect.bisect_left(stops, halt_m, key=lambda stop: stop.at_m * heading)
        if first < len(stops) and stops[first].at_m * heading < along_m + _PASSED_M:
            halt_m = min(stops[first].at_m * heading, along_m - _CLEAR_M)
        return Curve(halt_m, 0, self.planned_ms2)

    def _signal(self, post: Post, along_m: float, unit: UnitState) -> Iterator[Curve]:
        aspect = self._signalling.shown[post]
        kmh = entry_kmh(post.point, aspect)
        if kmh == 0 and not unit.may_pass and post.along_m > along_m:
            yield self._halt(post.along_m)
        elif kmh == 0:
            on_sight_ms = min(CREEP_MS, self._settings.on_sight_kmh / 3.6)
            yield Curve(post.along_m, on_sight_ms, self.planned_ms2, _LEAD_S)
        elif kmh != terms.NO_LIMIT:
            # The distant signal's V_next overrules a home signal's VDEV.
            announced = unit.target_kmh and abs(post.along_m - unit.target_m) < _NEAR_M
            if aspects.is_partenza(post.point.tip) or aspect == terms.R_G_G or not announced:
                yield Curve(post.along_m, kmh / 3.6, self.planned_ms2, _LEAD_S)

    def _unread(self, post: Post, boards: Sequence[Step], fr: int) -> Iterator[Curve]:
        """The unit's curves as they will be beyond this point. The train must be under them by then."""
        limits = [board for board in boards if board[0] > post.along_m]
        if post.is_signal:
            shown = self._signalling.shown
            by_code = code_aspect(post.next_signal, shown[post.next_signal]) if post.next_signal else None
            limits += filter(None, (target_of(post, aspect) for aspect in (shown[post], by_code) if aspect))
        slowing_ms2, lead_s = self._units_braking(fr)
        for at_m, kmh in limits:
            yield Curve(at_m - STOP_SHORT_M, kmh / 3.6, slowing_ms2, lead_s, 0 if kmh else CREEP_MS)

    def _units_braking(self, fr: int) -> tuple[float, float]:
        """The deceleration that the unit counts on, and a lead for the speed gained on the fall."""
        pull_ms2 = GRAVITY_MS2 * fall_permille(fr) / 1000
        slowing_ms2 = max(self._counted_ms2 - pull_ms2, _LEAST_MS2)
        return slowing_ms2, self._lead_s * (1 + pull_ms2 / slowing_ms2)

    def _is_renewed(self, route: Route, along_m: float, target_m: float) -> bool:
        """Whether a point that lets the train go on lies at the unit's stop target, or before it."""
        post = route.point_ahead(along_m - 3 * _PASSED_M)
        if post is None or post.along_m > target_m + _LATEST_M:
            return False
        return not (post.is_signal and aspects.is_rosso(self._signalling.shown[post]))


def _boards(route: Route) -> Iterator[Step]:
    """Where each speed begins: on the ground, and as the telegrams have rounded it."""
    ground = route.ground
    yield from ((stretch.start_m, stretch.kmh) for stretch in (*ground.speed.stretches(), *ground.slowdowns))
    for post in route.chain:
        yield from line_speeds_of(post)
        if slowdown := slowdown_of(post):
            yield slowdown.start_m, slowdown.kmh
