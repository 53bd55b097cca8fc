"""The rule `braking`: each limit is announced far enough ahead, by the firmware's own braking model.

A train comes to a point at the line speed, or as fast as the last signal allows. From there it must be able
to meet each limit that the point adds. The curve of a known line speed or slowdown counts towards another
such limit, but never towards a signal's target: a train may have started after it was announced.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

from ssb import terms
from ssb.control import aspects
from ssb.control.braking import STEEPEST_FR, Braking
from ssb.control.curves import SHORT_OF_TARGET_MM
from ssb.settings import Settings
from ssb_tools.line.check.limits import speeds_in_force
from ssb_tools.line.check.survey import Finding, Survey, error, lights, place, speed
from ssb_tools.line.fields import STEP, line_speeds_of, slowdown_of, target_of
from ssb_tools.line.ground import Step, Stretch
from ssb_tools.line.layout import Post, Route
from ssb_tools.line.signalling import announces, code_aspect, entry_kmh, follow, held_kmh

_KMH_PER_CMS = 0.036
_SHORT_M = SHORT_OF_TARGET_MM / 1000
_CODE_DELAY_S = 3.5  # from a change of the code in the rails until the unit acts on it
_STARTING_MS2 = 1.0  # more than a train gains as it leaves a terminus


class _Model:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._braking = functools.cache(self._make)

    def _make(self, fr: int) -> Braking:
        braking = Braking(self.settings)
        braking.set_gradient(max(0, min(fr, STEEPEST_FR)))
        return braking

    def needed_m(self, post: Post, from_kmh: float, to_kmh: float) -> float:
        """From the point's middle. The unit acts once the point has closed, and aims short of a target."""
        if from_kmh <= (to_kmh + self.settings.alert_margin_kmh if to_kmh else terms.RELEASE_KMH):
            return -math.inf
        closing_m = post.point.contact_m / 2 + self.settings.lc_rel_cm / 100
        speeds_cms = (round(kmh / _KMH_PER_CMS) for kmh in (from_kmh, to_kmh))
        return closing_m + self._braking(post.point.fr).distance_mm(*speeds_cms) / 1000 + _SHORT_M

    def curve_kmh(self, fr: int, room_m: float, to_kmh: float) -> float:
        """The speed at which the unit brakes, this far before a limit."""
        room_mm = round((room_m - _SHORT_M) * 1000)
        cms = self._braking(fr).speed_cms(room_mm, round(to_kmh / _KMH_PER_CMS), 0)
        return max(cms * _KMH_PER_CMS, to_kmh or terms.RELEASE_KMH)

    def top_kmh(self, fr: int) -> float:
        warning_m = self.settings.warning_distance_m
        grade_kmh = math.inf if warning_m is None else self.curve_kmh(fr, warning_m + _SHORT_M, 0)
        return min(self.settings.train_max_speed_kmh, grade_kmh)


def check_braking(survey: Survey) -> Iterator[Finding]:
    model = _Model(survey.settings)
    for route in survey.routes:
        before: Post | None = None
        slowdowns: list[Stretch] = []
        for post, speeds, _ in speeds_in_force(route):
            slowdowns = [stretch for stretch in slowdowns if stretch.end_m > post.along_m]
            known = [*speeds, *((stretch.start_m, stretch.kmh) for stretch in slowdowns)]
            approach = _Approach(survey, model, post, before, _line_kmh(survey, route, post, speeds), known)
            yield from approach.check_line_limits(speeds, slowdowns, _from_terminus_kmh(route, post, before))
            if post.is_signal:
                yield from approach.check_targets()
            if (slowdown := slowdown_of(post)) and slowdown not in slowdowns:
                slowdowns.append(slowdown)
            before = post


def _line_kmh(survey: Survey, route: Route, post: Post, speeds: Sequence[Step]) -> float:
    """The line speed before a point: as sent, or else the best that is known of it."""
    start = survey.start
    guesses = (
        speeds[0][1],
        post.point.vlin_kmh,
        route.ground.speed.at(post.along_m),
        start.kmh if start else 0,
    )
    return next((kmh for kmh in guesses if 0 < kmh < math.inf), math.inf)


def _from_terminus_kmh(route: Route, post: Post, before: Post | None) -> float:
    """The most that a train can have reached, if it starts from a stop before the first point."""
    stops = route.ground.stops
    run_m = post.along_m - stops[0].at_m * route.heading if stops and before is None else -1
    return math.sqrt(2 * _STARTING_MS2 * run_m) * 3.6 if run_m >= 0 else math.inf


class _Approach:
    """A train as it comes to one point."""

    def __init__(
        self,
        survey: Survey,
        model: _Model,
        post: Post,
        before: Post | None,
        line_kmh: float,
        known: Sequence[Step],
    ) -> None:
        self._survey, self._model, self._post, self._before = survey, model, post, before
        self._fr = (before or post).point.fr
        curves = (
            model.curve_kmh(self._fr, at_m - post.along_m, kmh) for at_m, kmh in known if kmh < line_kmh
        )
        self._line_kmh = min(line_kmh, model.top_kmh(self._fr))
        self._curves_kmh = min(curves, default=math.inf)

    def check_line_limits(
        self, speeds: Sequence[Step], slowdowns: Sequence[Stretch], top_kmh: float
    ) -> Iterator[Finding]:
        post, last = self._post, self._post.last_signal
        kmh = min(top_kmh, self._curves_kmh, self._under(self._survey.can_show[last] if last else ()))
        limits = [("The line speed", *step) for step in line_speeds_of(post)]
        if slowdown := slowdown_of(post):
            limits.append(("The slowdown", slowdown.start_m, slowdown.kmh))
        ends_m = [*(start_m for start_m, _ in speeds[1:]), math.inf]
        known = [
            *(Stretch(step[0], end_m, step[1]) for step, end_m in zip(speeds, ends_m, strict=True)),
            *slowdowns,
        ]
        for what, at_m, limit_kmh in limits:
            # Each point rounds the same place in its own way, and always to the near side.
            if any(
                s.kmh <= limit_kmh and s.start_m < at_m + STEP["drall_m"] and s.end_m > at_m for s in known
            ):
                continue
            needed_m, room_m = self._model.needed_m(post, kmh, limit_kmh), at_m - post.along_m
            if needed_m > room_m:
                begins = f"{room_m:g} m on" if room_m else "at this point"
                text = (
                    f"{what} of {limit_kmh:g} km/h begins {begins}, and no earlier point announces it. "
                    f"This train needs {needed_m:.0f} m to slow from {kmh:.0f} km/h. "
                    f"Announce it from a point at least that far before {place(post, at_m)}."
                )
                yield error("braking", post, text)

    def check_targets(self) -> Iterator[Finding]:
        """Reports the aspect that lacks the most room."""
        post = self._post
        misses = [miss for aspect in self._survey.can_show[post] for miss in self._miss(aspect, aspect)]
        if ahead := post.next_signal:
            for next_aspect in self._survey.can_show[ahead]:
                if by_code := code_aspect(ahead, next_aspect):
                    shown = {follow(post, own, next_aspect) for own in self._survey.can_be_set[post]}
                    if by_code == terms.GX:  # the other codes repeat the signal's own target
                        misses += [miss for aspect in shown for miss in self._miss(aspect, by_code)]
        if misses:
            yield error("braking", post, max(misses)[1])

    def _miss(self, shown: int, aspect: int) -> Iterator[tuple[float, str]]:
        """By how much the target of `aspect` is too near, when the signal shows `shown`."""
        post, last = self._post, self._post.last_signal
        target = target_of(post, aspect)
        if target is None or aspects.is_rosso(shown):
            return
        at_m, target_kmh = target
        earlier: list[int] = []
        if last:
            possible = {follow(last, setting, shown) for setting in self._survey.can_be_set[last]}
            earlier = [own for own in possible if announces(last, own, shown)]
            if (
                earlier
                and (earlier := [own for own in earlier if not self._has_announced(own, target)]) == []
            ):
                return
        kmh = min(self._under(earlier), entry_kmh(post.point, shown))
        needed_m = self._model.needed_m(post, kmh, target_kmh) + (aspect != shown) * _CODE_DELAY_S * kmh / 3.6
        room_m = at_m - post.along_m
        if needed_m > room_m:
            at = f"At {lights(aspect)}" + (", which the code gives," if aspect != shown else "")
            text = (
                f"{at} it asks for {speed(target_kmh)} in {room_m:g} m, but from {kmh:.0f} km/h under fr "
                f"{post.point.fr} this train needs {needed_m:.0f} m."
            )
            yield needed_m - room_m, f"{text} {self._advice(room_m, needed_m, target_kmh)}"

    def _advice(self, room_m: float, needed_m: float, target_kmh: float) -> str:
        post, last = self._post, self._post.last_signal
        low_kmh = STEP["vlin_kmh"]
        while self._model.needed_m(post, low_kmh + STEP["vlin_kmh"], target_kmh) <= room_m:
            low_kmh += STEP["vlin_kmh"]
        advice = (
            f"Move it back by {math.ceil(needed_m - room_m)} m, or lower the line speed to {low_kmh} km/h"
        )
        if last and not last.point.early_warning and room_m >= aspects.beyond_m(last.point.tip):
            advice += f", or have {last.name} show Gx (early_warning)"
        return advice + "."

    def _has_announced(self, aspect: int, target: Step) -> bool:
        """Whether the last signal, at this aspect, has put the train on a curve that meets this target."""
        earlier = self._target(aspect)
        as_steep = self._post.point.fr <= self._fr
        return bool(
            earlier and as_steep and earlier[1] <= target[1] and earlier[0] < target[0] + STEP["dect_m"]
        )

    def _target(self, aspect: int) -> Step | None:
        """The last signal's, as any point since has recalibrated it (Table 1, note 8)."""
        last, before = self._post.last_signal, self._before
        target = target_of(last, aspect) if last else None
        if last and target and before and before is not last and before.point.dect_m:
            beyond_m = aspects.TABLE_1[aspect].beyond * aspects.beyond_m(last.point.tip)
            return before.along_m + before.point.dect_m + beyond_m, target[1]
        return target

    def _under(self, earlier: Iterable[int]) -> float:
        """The highest speed here, under any of these aspects of the last signal."""
        return min(self._line_kmh, max(map(self._allowed_kmh, earlier), default=math.inf))

    def _allowed_kmh(self, aspect: int) -> float:
        post, last = self._post, self._post.last_signal
        if last is None or aspects.is_rosso(aspect):  # no train comes until it has cleared
            return math.inf
        target = self._target(aspect)
        curve_kmh = (
            self._model.curve_kmh(self._fr, target[0] - post.along_m, target[1]) if target else math.inf
        )
        return min(curve_kmh, held_kmh(last, aspect))
