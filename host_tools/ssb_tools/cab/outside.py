"""What lies beside the track, and what its signals show."""

import math
from collections.abc import Iterator
from typing import Any

from ssb import terms
from ssb_tools.bench.journey import Journey
from ssb_tools.cab.view import View
from ssb_tools.errors import UserError
from ssb_tools.line.ground import Profile, Stretch
from ssb_tools.line.layout import Post, Route


class Outside:
    def __init__(self, journey: Journey) -> None:
        self._journey = journey
        line = journey.trackside.line
        self._signals = sorted(
            (post for post in line.posts if post.is_signal), key=lambda post: post.point.at_m
        )
        self._ground = {
            "signals": [_signal(number, post) for number, post in enumerate(self._signals)],
            "boards": [board for route in line.routes.values() for board in _boards(route)],
            "stops": [
                {"name": stop.name, "at_m": stop.at_m, "heading": heading}
                for heading, route in line.routes.items()
                for stop in route.ground.stops
            ],
        }
        self._revision = -1
        self._aspects: list[str] = []

    def signal(self, number: int) -> Post:
        if number >= len(self._signals):
            raise UserError(f"the line has {len(self._signals)} signals, and no number {number}")
        return self._signals[number]

    def view(self) -> View:
        signalling, train = self._journey.trackside.signalling, self._journey.train
        if signalling.revision != self._revision:
            self._revision = signalling.revision
            self._aspects = [terms.ASPECT_NAMES[signalling.shown[post]] for post in self._signals]
        place = {"m": round(train.at_m, 2), "kmh": round(train.speed_ms * 3.6, 1), "heading": train.heading}
        return {"ground": self._ground, "aspects": self._aspects, "train": {"t": self._journey.t_s, **place}}


def _signal(number: int, post: Post) -> dict[str, Any]:
    distant = terms.TIP_NAMES[post.point.tip].startswith("avviso")
    return {
        "number": number,
        "name": post.name,
        "at_m": post.point.at_m,
        "heading": post.heading,
        "distant": distant,
    }


def speed_steps(route: Route) -> list[tuple[float, float]]:
    """Where each line speed begins, along the route. A scenario with none on the ground has its points'."""
    if route.ground.speed.values != [math.inf]:
        return route.ground.speed.steps(-math.inf, math.inf)
    steps = {-math.inf: math.inf}
    for post in route.chain:
        point = post.point
        given = (
            (0, point.vlin_kmh),
            (point.dvvlin1_m, point.vvlin1_kmh),
            (point.dvvlin2_m, point.vvlin2_kmh),
        )
        steps |= {post.along_m + beyond_m: kmh for beyond_m, kmh in given if kmh}
    return Profile(steps.items(), math.inf).steps(-math.inf, math.inf)


def slowdowns(route: Route) -> list[Stretch]:
    """Those on the ground, or else those that the points announce."""
    return route.ground.slowdowns or [
        Stretch(start_m := post.along_m + point.drall_m, start_m + point.lrall_m, point.vrall_kmh)
        for post in route.chain
        if (point := post.point).vrall_kmh
    ]


def _boards(route: Route) -> Iterator[dict[str, Any]]:
    speeds = [(along_m, kmh, False) for along_m, kmh in speed_steps(route) if math.isfinite(along_m + kmh)]
    for along_m, kmh, slowdown in speeds + [(each.start_m, each.kmh, True) for each in slowdowns(route)]:
        yield {
            "at_m": along_m * route.heading,
            "kmh": round(kmh),
            "heading": route.heading,
            "slowdown": slowdown,
        }
