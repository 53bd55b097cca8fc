"""What a careful driver knows of the line ahead, and the speed that this allows."""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple

from ssb import terms
from ssb.control import aspects, braking
from ssb.settings import Settings
from ssb_tools.bench.train import GRAVITY_MS2, Train, model_deceleration_ms2
from ssb_tools.line.fields import fall_permille, line_speeds_of, slowdown_of, target_of
from ssb_tools.line.layout import Line, Post, Route
from ssb_tools.line.signalling import Signalling, code_aspect, entry_kmh

STOP_SHORT_M = 40  # of a Rosso
CREEP_MS = (terms.RELEASE_KMH - 1) / 3.6  # up to a signal that has cleared

_LEAD_S = 8  # a lower speed is reached this long before its place
_DRIVER_LEAD_S = 3  # a target that the unit is yet to read is met this long before it would alert
_SIGHT_M = 10_000
_PASSED_M = 10  # by then the unit has read a point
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


class Lookout:
    def __init__(self, line: Line, signalling: Signalling, train: Train, settings: Settings) -> None:
        self.planned_ms2 = _LEAST_MS2
        self._line = line
        self._signalling = signalling
        self._train = train
        self._boards = {heading: sorted(_boards(route)) for heading, route in line.routes.items()}
        self._posts_m = {
            heading: [post.along_m for post in route.chain] for heading, route in line.routes.items()
        }
        self._steepest_ms2 = GRAVITY_MS2 * max([4, *(abs(row.permille) for row in line.gradients)]) / 1000
        self._counted_ms2 = 0.0  # what the unit counts on, at the train's top speed
        self.take_settings(settings)

    def take_settings(self, settings: Settings) -> None:
        """The unit's, with the train data that are in use."""
        self._settings = settings
        build_up_s = braking.distance_m(settings, 0, 36, 36) / 10  # at 10 m/s, with no speed to lose
        self._lead_s = build_up_s + settings.alert_lead_ms / 1000 + _DRIVER_LEAD_S

    def curves(self, top_ms: float, target: tuple[float, int] | None, may_pass: bool) -> Iterator[Curve]:
        """All that can hold a train below `top_ms`. `target` is the unit's: its place and its km/h."""
        train = self._train
        along_m = train.at_m * train.heading
        route = self._line.routes[train.heading]
        planned_ms2 = max(_GENTLE * train.deceleration_ms2(top_ms) - self._steepest_ms2, _LEAST_MS2)
        self.planned_ms2 = planned_ms2
        model_ms2 = model_deceleration_ms2(self._settings.braked_weight_percent, top_ms * 3.6)
        self._counted_ms2 = model_ms2 * self._settings.brake_safety_percent / 100
        top_ms = min(top_ms, train.speed_ms + 1)
        reach_m = min(
            _SIGHT_M, STOP_SHORT_M + top_ms * (_LEAD_S + self._lead_s) + top_ms**2 / (2 * planned_ms2)
        )

        tail_m = along_m - self._settings.train_length_m
        under = [stretch.kmh for stretch in route.ground.slowdowns_in(tail_m, along_m)]
        yield Curve(along_m, min([route.ground.speed.lowest(tail_m, along_m)[1], *under]) / 3.6, planned_ms2)
        boards = self._boards[train.heading]
        for index in range(bisect.bisect_left(boards, (along_m - _PASSED_M,)), len(boards)):
            if boards[index][0] > along_m + reach_m:
                break
            yield Curve(boards[index][0], boards[index][1] / 3.6, planned_ms2, _LEAD_S)
        posts_m = self._posts_m[train.heading]
        first, end = (bisect.bisect_left(posts_m, at_m) for at_m in (along_m - _PASSED_M, along_m + reach_m))
        for post in route.chain[first:end]:
            yield from self._unread(post)
            if post.is_signal:
                yield from self._signal(post, along_m, target, may_pass)
        if target and target[1] == 0 and not may_pass and not self._is_renewed(route, along_m, target[0]):
            yield self._halt(target[0])

    def _halt(self, along_m: float) -> Curve:
        """Well short of a Rosso or a stop target, unless the platform reaches nearer to it."""
        heading = self._train.heading
        stops = self._line.routes[heading].ground.stops
        halt_m = along_m - STOP_SHORT_M
        first = bisect.bisect_left(stops, halt_m, key=lambda stop: stop.at_m * heading)
        if first < len(stops) and stops[first].at_m * heading < along_m + _PASSED_M:
            halt_m = min(stops[first].at_m * heading, along_m - _CLEAR_M)
        return Curve(halt_m, 0, self.planned_ms2)

    def _signal(
        self, post: Post, along_m: float, target: tuple[float, int] | None, may_pass: bool
    ) -> Iterator[Curve]:
        aspect = self._signalling.shown[post]
        kmh = entry_kmh(post.point, aspect)
        if kmh == 0 and not may_pass and post.along_m > along_m:
            yield self._halt(post.along_m)
        elif kmh == 0:
            yield Curve(
                post.along_m, min(CREEP_MS, self._settings.on_sight_kmh / 3.6), self.planned_ms2, _LEAD_S
            )
        elif kmh != terms.NO_LIMIT:
            # The distant signal's V_next overrules a home signal's VDEV.
            announced = target and target[1] and abs(post.along_m - target[0]) < 100
            if aspects.is_partenza(post.point.tip) or aspect == terms.R_G_G or not announced:
                yield Curve(post.along_m, kmh / 3.6, self.planned_ms2, _LEAD_S)

    def _unread(self, post: Post) -> Iterator[Curve]:
        """The limits that the unit will learn at this point. The train must be under its curves by then."""
        limits = [(at_m, kmh) for at_m, kmh in line_speeds_of(post) if at_m > post.along_m]
        if slowdown := slowdown_of(post):
            limits.append((slowdown.start_m, slowdown.kmh))
        if post.is_signal:
            shown = self._signalling.shown
            by_code = post.next_signal and code_aspect(post.next_signal, shown[post.next_signal])
            targets = (target_of(post, aspect) for aspect in (shown[post], by_code) if aspect)
            limits += filter(None, targets)
        pull_ms2 = GRAVITY_MS2 * fall_permille(post.point.fr) / 1000
        slowing_ms2 = max(self._counted_ms2 - pull_ms2, _LEAST_MS2)
        lead_s = self._lead_s * (
            1 + pull_ms2 / slowing_ms2
        )  # the train gains speed while its brake builds up
        for at_m, kmh in limits:
            yield Curve(at_m - STOP_SHORT_M, kmh / 3.6, slowing_ms2, lead_s, 0 if kmh else CREEP_MS)

    def _is_renewed(self, route: Route, along_m: float, target_m: float) -> bool:
        """Whether a point that lets the train go on lies at the unit's stop target, or before it."""
        post = route.point_ahead(along_m - 3 * _PASSED_M)
        if post is None or post.along_m > target_m + _SIGHT_M / 20:
            return False
        return not (post.is_signal and aspects.is_rosso(self._signalling.shown[post]))


def _boards(route: Route) -> Iterator[tuple[float, float]]:
    """Where each speed begins: on the ground, and as the telegrams have rounded it."""
    ground = route.ground
    yield from ((stretch.start_m, stretch.kmh) for stretch in (*ground.speed.stretches(), *ground.slowdowns))
    for post in route.chain:
        yield from line_speeds_of(post)
        if slowdown := slowdown_of(post):
            yield slowdown.start_m, slowdown.kmh
