"""The rule `direction`: a train finds its direction where it starts, and keeps it (GPI §2.2.2.2.4)."""

import bisect
import itertools
from collections.abc import Iterator, Sequence

from ssb import terms
from ssb.control.direction import may_follow
from ssb_tools.line.check.survey import Finding, Survey, error, warning
from ssb_tools.line.fields import distances_of, tolerance_m
from ssb_tools.line.layout import HEADINGS, Post, Route

_LAY_A_TAG = "Lay a TAG between them."


def check_direction(survey: Survey) -> Iterator[Finding]:
    least_m = survey.settings.l_cont_min_dir_neutra_cm / 100
    for route in survey.routes:
        valid = (post for post in survey.line.posts if post.point.tip <= terms.PVPL_FLAT)
        heard = [post for post in valid if post.contact_m(route.heading) >= least_m]
        heard.sort(key=lambda post: post.point.at_m * route.heading)
        heard_m = [post.point.at_m * route.heading for post in heard]
        failed: set[tuple[str, float]] = set()
        for start_m in _starts_m(survey, route):
            for finding in _search(survey, route, heard[bisect.bisect_left(heard_m, start_m) :]):
                failed.add((finding.point, finding.at_m))
                yield finding
        yield from _check_tags(route, heard)
        for first, second in itertools.pairwise(post for post in heard if post.heading == route.heading):
            if (second.name, second.point.at_m) not in failed and (why := _out_of_sequence(first, second)):
                text = f"{why} A train that restarts before {first.name} is braked here. {_LAY_A_TAG}"
                yield warning("direction", second, text)


def _starts_m(survey: Survey, route: Route) -> set[float]:
    """Where a train begins this route with its direction neutral."""
    start = survey.start
    is_first_leg = route.heading == (
        start.heading if start else HEADINGS[survey.settings.direction == "reverse"]
    )
    if is_first_leg and survey.settings.direction != "neutral":
        return set()
    starts_m = {start.at_m * route.heading if start and is_first_leg else route.posts[0].along_m}
    if route.ground.stops and len(survey.routes) == len(HEADINGS):  # a train changes cab there
        starts_m.add(route.ground.stops[0].at_m * route.heading)
    return starts_m


def _search(survey: Survey, route: Route, heard: Sequence[Post]) -> Iterator[Finding]:
    """Follows Table 1 from a neutral direction, up to the point that sets it or fails to."""
    first = None
    for post in heard:
        if first and post.point.tip != terms.TAG:
            if why := _why_not(survey, route, first, post):
                yield error(
                    "direction", post, f"A train that starts before {first.name} is braked here. {why}"
                )
            return
        first = post if post.point.tip == terms.TAG or _opens_window(survey, post) else None
    own = [post for post in heard if post.heading == route.heading and post.point.tip != terms.TAG]
    if own:
        text = (
            "A train that starts before it never finds its direction, which takes a TAG or a point with a "
            "distance, and then a second point. Lay a TAG before it."
        )
        yield (error if len(own) > 1 else warning)("direction", own[0], text)


def _opens_window(survey: Survey, post: Post) -> bool:
    return any(distances_of(post.point, aspect).d_app_m for aspect in survey.can_show[post])


def _why_not(survey: Survey, route: Route, first: Post, second: Post) -> str | None:
    """Why these two points do not set the direction, if they do not."""
    for post in (first, second):
        if post.heading != route.heading:
            return (
                f"It hears {post.name}, which is for the other direction. Shield that with back_contact_m 0."
            )
    if why := _out_of_sequence(first, second):
        return f"{why} {_LAY_A_TAG}"
    for aspect in survey.can_show[first] if first.point.tip != terms.TAG else ():
        distances = distances_of(first.point, aspect)
        has_window = distances.on_main_route and distances.d_ob_m == distances.d_app_m  # GPI-SyRS-0027
        window_m = distances.d_app_m - tolerance_m(distances.d_app_m, survey.settings)
        if has_window and second.along_m - first.along_m < window_m:
            return f"It is short of the {distances.d_app_m} m that {first.name} announces. {_LAY_A_TAG}"
    return None


def _out_of_sequence(first: Post, second: Post) -> str | None:
    first_tip, second_tip = (min(post.point.tip, terms.PVPL) for post in (first, second))
    if second_tip == terms.TAG or may_follow(first_tip, second_tip):
        return None
    return f"Table 2 does not let {terms.TIP_NAMES[second_tip]} follow {terms.TIP_NAMES[first_tip]}."


def _check_tags(route: Route, heard: Sequence[Post]) -> Iterator[Finding]:
    """Footnote 5: a TAG for the other direction makes the direction neutral."""
    for post in heard:
        if post.heading == route.heading or post.point.at_m * route.heading < route.posts[0].along_m:
            continue
        shield = "Shield it with back_contact_m 0"
        if post.point.tip == terms.TAG:
            text = "A train of the other direction hears this TAG, and loses its direction (GPI, footnote 5)."
            yield error("direction", post, f"{text} {shield}, or change its dir.")
        elif post.point.back_contact_m:
            text = "A train of the other direction hears it, and reports Direzione discorde."
            yield warning("direction", post, f"{text} {shield}.")
