"""The rules `gradient` and `speed`: what the telegrams send is nowhere more permissive than the ground."""

import bisect
import math
from collections.abc import Iterator

from ssb.control import aspects
from ssb_tools.line.check.survey import Finding, Survey, error, place, warning
from ssb_tools.line.fields import (
    MOST,
    STEP,
    VARIATIONS,
    down,
    fall_permille,
    least_fr,
    line_speeds_of,
    slowdown_of,
    up,
)
from ssb_tools.line.ground import Profile, Step, Stretch, lowered
from ssb_tools.line.layout import Post, Route

_PRECISION_M = 0.01


def check_gradient(survey: Survey) -> Iterator[Finding]:
    for route in survey.routes:
        for post, (start_m, fall) in route.steepest_falls().items():
            ends_the_line = (
                post.is_signal and not post.next_point and all(map(aspects.is_rosso, survey.can_show[post]))
            )
            if fall > fall_permille(post.point.fr) and not ends_the_line:
                fr = least_fr(fall)
                advice = (
                    f"Make it {fr}."
                    if fall_permille(fr) >= fall
                    else "No FR covers that; check the gradient."
                )
                text = (
                    f"fr {post.point.fr} stands for a fall of {fall_permille(post.point.fr)} ‰, but from "
                    f"{place(post, start_m)} the line falls at {fall:g} ‰. {advice}"
                )
                yield error("gradient", post, text)


def speeds_in_force(route: Route) -> Iterator[tuple[Post, list[Step], list[Step]]]:
    """At each point, the line speeds that the unit holds as it comes, and as it leaves."""
    steps: list[Step] = [(-math.inf, math.inf)]
    for post in route.chain:
        earlier = [step for step in steps if step[0] < post.along_m]
        before = [*earlier[-1:], *steps[len(earlier) :]]
        kept = [] if post.point.vlin_kmh > 0 else before  # a VLIN of 0 keeps them
        steps = Profile([*kept, *line_speeds_of(post)], math.inf).steps(post.along_m, math.inf)
        yield post, before, steps


def check_speed(survey: Survey) -> Iterator[Finding]:
    for route in survey.routes:
        whole: list[Step] = []
        for post, _, steps in speeds_in_force(route):
            until_m = post.next_point.along_m if post.next_point else math.inf
            whole += [step for step in steps if step[0] < until_m]
            yield from _check_line_speed(route, post, steps, until_m)
            yield from _check_announcement(route, post)
        yield from _check_slowdowns(route, Profile(whole, math.inf))


def _check_line_speed(route: Route, post: Post, steps: list[Step], until_m: float) -> Iterator[Finding]:
    ground, sent = route.ground.speed, Profile(steps, math.inf)
    # Beyond the next point only the variations' own places count, since that point may send others.
    changes_m = {start_m for start_m, _ in (*ground.steps(post.along_m, until_m), *steps)}
    for at_m in sorted(changes_m):
        kmh, allowed_kmh = sent.at(at_m + _PRECISION_M), ground.at(at_m + _PRECISION_M)
        if kmh > allowed_kmh:
            gives = "no line speed" if kmh == math.inf else f"{kmh:g} km/h"
            text = (
                f"It leaves {gives} in force at {place(post, at_m)}, where the line speed is {allowed_kmh:g}."
            )
            yield error("speed", post, f"{text} {_speed_advice(post, at_m, allowed_kmh)}")
            return


def _speed_advice(post: Post, at_m: float, kmh: float) -> str:
    value, distance_m = down("vlin_kmh", kmh), down("dvvlin1_m", at_m - post.along_m)
    if not distance_m:
        return f"Make vlin_kmh {value}."
    for speed_field, distance_field in VARIATIONS:
        if (
            getattr(post.point, speed_field)
            and abs(getattr(post.point, distance_field) - distance_m) < STEP[distance_field]
        ):
            return f"Make {speed_field} {value}, or leave the variations empty."
    return f"Send a variation to {value} km/h at {distance_m} m, or leave the variations empty."


def _check_announcement(route: Route, post: Post) -> Iterator[Finding]:
    """A slowdown that is sent must cover one of those that it touches."""
    sent = slowdown_of(post)
    if sent is None:
        return
    touched = route.ground.slowdowns_in(sent.start_m, max(sent.end_m, sent.start_m + 1))
    if touched and not any(_covers(post, sent, real) for real in touched):
        real = touched[0]
        text = f"It sends {_spell(post, sent)}, but the slowdown is {_spell(post, real)}."
        yield error("speed", post, f"{text} {_slowdown_advice(post, real)}")


def _covers(post: Post, sent: Stretch, real: Stretch) -> bool:
    in_pieces = real.end_m - real.start_m > MOST["lrall_m"] - STEP["drall_m"]
    start_m = max(real.start_m, post.along_m)
    whole = sent.start_m <= start_m + _PRECISION_M and sent.end_m >= real.end_m - _PRECISION_M
    return sent.kmh <= real.kmh and (whole or in_pieces)


def _check_slowdowns(route: Route, line_speed: Profile) -> Iterator[Finding]:
    """Every slowdown is supervised all along, whichever points and fields send it."""
    sent = sorted(filter(None, map(slowdown_of, route.chain)))
    sent_starts_m = [stretch.start_m for stretch in sent]
    points_m = [post.along_m for post in route.chain]
    for real in route.ground.slowdowns:
        start_m, end_m = max(real.start_m, points_m[0]) + _PRECISION_M, real.end_m - _PRECISION_M
        if real.start_m < points_m[0]:
            text = f"The slowdown of {_spell(route.chain[0], real)} begins before this, the first point."
            yield warning("speed", route.chain[0], f"{text} Lay a linea point before it.")
        first, end = (bisect.bisect_left(sent_starts_m, at_m) for at_m in (start_m - MOST["lrall_m"], end_m))
        steps = lowered(line_speed.steps(start_m, end_m), sent[first:end])
        for at_m, kmh in steps:
            if at_m < end_m and kmh > real.kmh:
                post = route.chain[bisect.bisect_right(points_m, at_m) - 1]
                text = f"Nothing holds a train to the slowdown of {_spell(post, real)}."
                yield error("speed", post, f"{text} {_slowdown_advice(post, real)}")
                break


def _spell(post: Post, stretch: Stretch) -> str:
    return f"{stretch.kmh:g} km/h from {place(post, stretch.start_m)} to {place(post, stretch.end_m)}"


def _slowdown_advice(post: Post, real: Stretch) -> str:
    drall_m = down("drall_m", real.start_m - post.along_m)
    out_of_reach = real.start_m - post.along_m >= MOST["drall_m"] + STEP["drall_m"]
    if out_of_reach or (aspects.is_no_rall(post.point.tip) and not post.point.vrall_kmh):
        return f"Announce it from an avviso or a linea point, at most {MOST['drall_m']} m before it."
    lrall_m = up("lrall_m", real.end_m - post.along_m - drall_m)
    return f"Send vrall_kmh {down('vrall_kmh', real.kmh)}, drall_m {drall_m} and lrall_m {lrall_m}."
