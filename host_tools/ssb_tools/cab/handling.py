"""Where a driver who knows the route would put the handle. It is the coach's advice, and moves nothing."""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ssb import terms
from ssb.settings import Settings
from ssb_tools.bench.itinerary import AT_A_STOP_M
from ssb_tools.bench.journey import Journey
from ssb_tools.cab.desk import Desk
from ssb_tools.cab.outside import slowdowns, speed_steps
from ssb_tools.line import signalling
from ssb_tools.line.ground import Stretch
from ssb_tools.line.layout import Post, Route

_NOTCH_PERCENT = 25
_NOTCHES = range(-100, 101, _NOTCH_PERCENT)
_SIGHT_M = 4000
_PLANNED_SHARE = 0.4  # of the full service brake: braking begins once this much is needed
_REACTION_S = 2.5  # the driver's and the brake's
_DRAW_UP_M = 150
_SHORT_OF_ROSSO_M = 50
_ROUNDING_M = 60  # a telegram's distances are coarse, so the unit may place a limit this far off
_EARLY_S = 7  # a lower speed is reached this long before its place, which keeps clear of the alert
_UNDER_KMH = 3


class _Target(NamedTuple):
    """A speed to be reached `short_m` before something."""

    what: str
    along_m: float
    kmh: float
    short_m: float


def notch_name(percent: int) -> str:
    return f"{'P' if percent > 0 else 'B'}{abs(percent) // _NOTCH_PERCENT}" if percent else "0"


class Handling:
    def __init__(self, journey: Journey, settings: Settings) -> None:
        self._journey = journey
        self._train = journey.train
        self._settings = settings
        self._shown = journey.trackside.signalling.shown
        self._limits = {
            heading: _limits_of(route) for heading, route in journey.trackside.line.routes.items()
        }
        self._heading = self._train.heading
        self._next_signal: Post | None = None
        self._passed: tuple[Post, int] | None = None  # the last signal, with the aspect that it then showed
        self._braking_for: _Target | None = None

    def notice(self) -> None:
        """Each cycle."""
        signals = self._journey.trackside.line.routes[self._train.heading].signals
        index = bisect.bisect_right(signals, self._along_m, key=lambda post: post.along_m)
        next_signal = signals[index] if index < len(signals) else None
        if self._train.heading != self._heading:
            self._heading, self._passed = self._train.heading, None
        elif self._next_signal and next_signal is not self._next_signal:
            self._passed = (self._next_signal, self._shown[self._next_signal])
        self._next_signal = next_signal

    def held_at(self) -> Post | None:
        """The signal at Rosso that is just ahead, if there is one."""
        signal = self._next_signal
        near = signal and signal.along_m - self._along_m < 2 * _SHORT_OF_ROSSO_M
        return signal if signal and near and not self._entry_kmh(signal) else None

    def advise(self, desk: Desk, percent: int) -> tuple[str, int]:
        """What matters most now, as a sentence, and the notch for it."""
        kmh = self._train.speed_ms * 3.6
        limit_kmh, why = min(self._limits_here(desk))
        cruising = self._cruise(limit_kmh, percent)
        targets = [target for target in self._targets(desk) if kmh > target.kmh]
        target = max(targets, key=self._needed_ms2, default=None)
        planned_ms2 = -self._acceleration_ms2(-100) * _PLANNED_SHARE
        if target and target == self._braking_for:  # once begun, it goes on unless the train is far too slow
            planned_ms2 *= 0.15 if self._room_m(target) > AT_A_STOP_M else 0
        if target and self._needed_ms2(target) > planned_ms2:
            self._braking_for = target
            braking = self._brake(target, percent)
            situation = f"{target.what} in {_distance(target.along_m - self._along_m)}."
            return situation, min(braking, cruising) if kmh > limit_kmh else braking
        self._braking_for = None
        stop = self._journey.itinerary.next_stop
        to_stop_m = (stop.at_m - self._train.at_m) * self._heading if stop else math.inf
        if stop and to_stop_m < _DRAW_UP_M and kmh < 10:
            return f"Draw up to the STOP board, {_distance(to_stop_m)} ahead.", self._weakest(0.08)
        situation = f"{why} {limit_kmh:.0f} km/h."
        if stop and cruising == percent:
            situation += f" Next stop {stop.name}, in {_distance(to_stop_m)}."
        return situation if kmh else f"Ready to leave. {situation}", cruising

    def _cruise(self, limit_kmh: float, percent: int) -> int:
        kmh = self._train.speed_ms * 3.6
        gaining_ms2 = self._acceleration_ms2(percent)
        if kmh > limit_kmh:
            return min(percent, self._strongest(-0.15))
        if gaining_ms2 > 0 and kmh + gaining_ms2 * 3.6 * _REACTION_S > limit_kmh - 1.5:
            return self._strongest(0)
        if kmh < limit_kmh - 20:
            return percent if gaining_ms2 > 0.25 else self._weakest(0.3)
        return self._weakest(0.05) if kmh < limit_kmh - 10 and gaining_ms2 < 0.02 else percent

    def _brake(self, target: _Target, percent: int) -> int:
        """The handle stays while it is near enough, so that the advice does not flicker."""
        room_m = self._room_m(target)
        slowing_ms2 = -self._acceleration_ms2(percent)
        takes_m = room_m * self._needed_ms2(target) / slowing_ms2 if slowing_ms2 > 0 else math.inf
        if 0.7 * room_m - 6 < takes_m < 1.05 * room_m + 2:
            return percent
        return self._strongest(-0.97 * self._needed_ms2(target))

    def _targets(self, desk: Desk) -> Iterator[_Target]:
        if stop := self._journey.itinerary.next_stop:
            yield _Target(f"Stop at {stop.name or 'the platform'}", stop.at_m * self._heading, 0, 0)
        for start_m, _, kmh, _ in self._limits[self._heading]:
            if 0 < start_m - self._along_m < _SIGHT_M:
                yield _Target(f"{kmh:.0f} km/h", start_m, kmh - _UNDER_KMH, _short_m(kmh))
        if not (signal := self._next_signal):
            return
        kmh = self._entry_kmh(signal)
        if not kmh and not desk.is_lit("Supero_Rosso"):
            yield _Target(f"Rosso at {signal.name}", signal.along_m, 0, _SHORT_OF_ROSSO_M)
        elif (kmh := min(kmh or terms.RELEASE_KMH, self._announced_kmh())) != terms.NO_LIMIT:
            yield _Target(f"{kmh} km/h at {signal.name}", signal.along_m, kmh - _UNDER_KMH, _short_m(kmh))

    def _limits_here(self, desk: Desk) -> Iterator[tuple[float, str]]:
        """A limit holds from where the train is to have reached it until the tail has cleared it."""
        data = desk.display.train_data or self._journey.scenario.train
        along_m = self._along_m
        yield data.max_speed_kmh, "The train's top speed is"
        for start_m, end_m, kmh, why in self._limits[self._heading]:
            if start_m - 2 * _short_m(kmh) <= along_m < end_m + data.length_m + 2 * _ROUNDING_M:
                yield kmh, why
        if desk.is_lit("on_sight"):
            yield self._settings.on_sight_kmh, "On sight, the limit is"
        if desk.is_lit("Supero_Rosso"):
            yield self._settings.supero_rosso_kmh, "Under Supero Rosso the limit is"
        if self._passed and (kmh := signalling.entry_kmh(self._passed[0].point, self._passed[1])):
            yield kmh, "On the diverging route the limit is"
        if signal := self._next_signal:
            kmh = min(self._entry_kmh(signal) or terms.RELEASE_KMH, self._announced_kmh())
            if signal.along_m - along_m < 2 * _short_m(kmh):
                yield kmh, "Up to the next signal the limit is"

    def _announced_kmh(self) -> int:
        """The unit hears a signal only as it passes, so what the last one announced holds up to the next."""
        if not self._passed:
            return terms.NO_LIMIT
        return signalling.announced_kmh(self._passed[1]) or terms.RELEASE_KMH

    def _room_m(self, target: _Target) -> float:
        late_s = 0.3 if (self._journey.handle_percent or 0) < 0 else _REACTION_S
        return max(0.5, target.along_m - target.short_m - self._along_m - self._train.speed_ms * late_s)

    def _needed_ms2(self, target: _Target) -> float:
        return (self._train.speed_ms**2 - (target.kmh / 3.6) ** 2) / (2 * self._room_m(target))

    def _acceleration_ms2(self, percent: int) -> float:
        train = self._train
        return train.acceleration_ms2(percent, self._journey.trackside.permille(train.at_m, train.heading))

    def _strongest(self, at_most_ms2: float) -> int:
        """The highest notch that accelerates the train by no more than this."""
        return max(
            (notch for notch in _NOTCHES if self._acceleration_ms2(notch) <= at_most_ms2), default=-100
        )

    def _weakest(self, at_least_ms2: float) -> int:
        notches = _NOTCHES if self._train.speed_ms else [notch for notch in _NOTCHES if notch > 0]
        return min((notch for notch in notches if self._acceleration_ms2(notch) >= at_least_ms2), default=100)

    def _entry_kmh(self, signal: Post) -> int:
        return signalling.entry_kmh(signal.point, self._shown[signal])

    @property
    def _along_m(self) -> float:
        return self._train.at_m * self._train.heading


def _limits_of(route: Route) -> list[Stretch]:
    steps = [*speed_steps(route), (math.inf, math.inf)]
    speeds = [
        Stretch(start_m, end_m, kmh, "The line speed is")
        for (start_m, kmh), (end_m, _) in itertools.pairwise(steps)
        if kmh < math.inf
    ]
    return speeds + [stretch._replace(name="The slowdown is to") for stretch in slowdowns(route)]


def _short_m(kmh: float) -> float:
    return _ROUNDING_M + kmh / 3.6 * _EARLY_S


def _distance(m: float) -> str:
    """Coarse, so that the sentence can be read while it counts down."""
    if m >= 975:
        return f"{m / 1000:.1f} km"
    step_m = 50 if m > 200 else 10 if m > 20 else 1
    return f"{max(0, round(m / step_m) * step_m)} m"
