"""The rule `distance`: D_OB and D_APP lead to a point, and the points are far enough apart to be read."""

import itertools
from collections.abc import Iterator

from ssb import terms
from ssb_tools.line.check.survey import Finding, Survey, error, lights, place, warning
from ssb_tools.line.fields import MOST, STEP, distances_of, down, tolerance_m
from ssb_tools.line.layout import Post, Route
from ssb_tools.line.signalling import has_target

_CYCLE_M = 1  # the unit finds a silence only at the end of a cycle
_REACH_M = MOST["dect_m"] + STEP["dect_m"]


def check_distance(survey: Survey) -> Iterator[Finding]:
    for route in survey.routes:
        yield from _check_spacing(survey, route)
        for post in route.chain:
            yield from _check_point(survey, post)


def _check_spacing(survey: Survey, route: Route) -> Iterator[Finding]:
    heard = [post for post in survey.line.posts if post.contact_m(route.heading)]
    heard.sort(key=lambda post: post.point.at_m)
    for before, post in itertools.pairwise(heard):
        contacts_m = (before.contact_m(route.heading) + post.contact_m(route.heading)) / 2
        least_m = contacts_m + survey.settings.lc_rel_cm / 100 + _CYCLE_M
        if post.point.at_m - before.point.at_m < least_m:
            text = (
                f"It is {post.point.at_m - before.point.at_m:g} m from {before.name}, so the unit reads "
                f"the two as one and refuses both (GPI-SyRS-00xx6). Lay them {least_m:g} m apart."
            )
            yield error("distance", post, text)


def _check_point(survey: Survey, post: Post) -> Iterator[Finding]:
    point = post.point
    targets: dict[str, int | None] = {}  # by field of D_OB, an aspect that puts a target there
    has_appointment = False
    for aspect in survey.in_force(post) or [terms.V]:
        distances = distances_of(point, aspect)
        has_appointment = distances.d_app_field == "drall_m"
        field = distances.d_ob_field
        targets[field] = targets.get(field) or (aspect if has_target(aspect) else None)
    for field, target in targets.items():
        yield from _check_d_ob(survey, post, field, target)
    for field in {"dect_m", "ddev_m"} - targets.keys():
        if post.is_signal and getattr(point, field) not in (0, *(getattr(point, used) for used in targets)):
            for finding in _check_d_ob(survey, post, field, None):
                yield warning("distance", post, f"{finding.text} No aspect that it shows uses {field}.")
    if has_appointment:
        yield from _check_drall(survey, post)


def _goals(post: Post) -> Iterator[Post]:
    """The points to which a distance may lead: those up to the next signal, and within reach."""
    goal = post.next_point
    while goal:
        yield goal
        beyond_reach = goal.along_m - post.along_m > MOST["drall_m"]
        goal = None if goal.is_signal or beyond_reach else goal.next_point


def _check_d_ob(survey: Survey, post: Post, field: str, target: int | None) -> Iterator[Finding]:
    given_m = getattr(post.point, field)
    goal = min(_goals(post), key=lambda goal: abs(goal.along_m - post.along_m - given_m), default=None)
    if not given_m:
        if post.is_signal and target:
            text = f"At {lights(target)} it sets no target at a signal, since {field} is 0 (Table 1, note 7)."
            yield error("distance", post, f"{text} {_advice(post, field)}")
        elif (
            goal and post.point.row and field not in post.point.model_fields_set
        ):  # it could not be worked out
            text = f"It makes no appointment, so a failure of {goal.name} would go unnoticed."
            yield warning("distance", post, f"{text} {_advice(post, field)}")
        return
    if goal is None:
        text = f"{field} is {given_m}, but no point follows, so a train is braked for a missed one."
        yield error(
            "distance", post, f"{text} Make it 0, or lay a point at {place(post, post.along_m + given_m)}."
        )
        return

    gap_m = goal.along_m - post.along_m
    signal = post.next_signal
    text = f"{field} is {given_m}, but {goal.name} is {gap_m:g} m on"
    if abs(given_m - gap_m) < STEP[field]:
        if target and signal and goal is not signal and signal.along_m - post.along_m < _REACH_M:
            text = f"{field} leads to {goal.name}, so {lights(target)} slows a train short of {signal.name}."
            yield warning("distance", post, f"{text} {_advice(post, field)}")
    elif target and given_m > gap_m and goal.is_signal:
        yield error(
            "distance",
            post,
            f"{text}, so at {lights(target)} the target lies beyond it. {_advice(post, field)}",
        )
    elif abs(given_m - gap_m) <= tolerance_m(given_m, survey.settings):
        yield warning("distance", post, f"{text}, which is within TOLL. {_advice(post, field)}")
    else:
        first_m = next(_goals(post)).along_m - post.along_m
        missed = first_m > given_m and distances_of(post.point, terms.V).d_app_field != "drall_m"
        result = ", so a train is braked for a missed point" if missed else ""
        yield error("distance", post, f"{text}{result}. {_advice(post, field)}")


def _advice(post: Post, field: str) -> str:
    for goal in (post.next_signal, post.next_point):
        if goal and goal.along_m - post.along_m < _REACH_M:
            return f"Make {field} {down(field, goal.along_m - post.along_m)}, the distance to {goal.name}."
    if post.next_point:
        return f"Lay a linea point within {MOST[field]} m of it, which is as far as {field} reaches."
    return "Lay the signal that it announces."


def _check_drall(survey: Survey, post: Post) -> Iterator[Finding]:
    """Note 15: at this type of point, DRALL is the appointment, even if it also places a slowdown."""
    point, nearest = post.point, post.next_point
    gaps_m = [goal.along_m - post.along_m for goal in _goals(post)]
    late_m = tolerance_m(point.drall_m, survey.settings)
    text = f"At this type of point drall_m is the appointment (Table 1, note 15). It is {point.drall_m}"
    advice = "Announce the slowdown from an avviso or a linea point." if point.vrall_kmh else "Make it 0"
    if not point.vrall_kmh:
        advice += f", or the distance to {nearest.name}." if nearest else "."
    if nearest is None or gaps_m[0] > point.drall_m + late_m:
        comes = f"{nearest.name} is {gaps_m[0]:g} m on" if nearest else "no point follows"
        yield error(
            "distance", post, f"{text}, but {comes}, so a train is braked for a missed point. {advice}"
        )
    elif not point.vrall_kmh and not any(
        -STEP["drall_m"] < gap_m - point.drall_m <= late_m for gap_m in gaps_m
    ):
        yield error("distance", post, f"{text}, but {nearest.name} is {gaps_m[0]:g} m on. {advice}")
