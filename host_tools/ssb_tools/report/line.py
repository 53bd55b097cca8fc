"""The report of a line's check: each direction drawn with its findings, and each point's fields."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from ssb import terms
from ssb_tools.line.check import Finding
from ssb_tools.line.check.limits import speeds_in_force
from ssb_tools.line.drawing import drawing
from ssb_tools.line.fields import fall_permille, slowdown_of
from ssb_tools.line.ground import Step, lowered
from ssb_tools.line.layout import HEADINGS, Line, Post, Route
from ssb_tools.line.rows import Feature, Point
from ssb_tools.line.signalling import possible_aspects
from ssb_tools.report.page import Chart, Table, write_charts
from ssb_tools.report.strip import AMBER, BLUE, GREEN, GREY, INK, RED, Mark, Strip

_TONES = {"error": "bad", "warning": "warn"}
_NOT_LISTED = ("aspect", "tip", "dir", "version")


def write(path: Path, title: str, line: Line, findings: Sequence[Finding], summary: Sequence[str]) -> None:
    """The summary's first sentence is the verdict."""
    severities = {finding.severity for finding in findings}
    tone = next((tone for severity, tone in _TONES.items() if severity in severities), "good")
    routes = [route for route in line.routes.values() if route.posts] or [line.routes[1]]
    points = drawing(line)["points"]
    charts = [
        _chart(line, route, [p for p in points if p["heading"] == route.heading], findings)
        for route in routes
    ]
    rows = [
        (_TONES[f.severity], (str(number), f"{f.at_m:z.0f}", f.point, f.dir, f.severity, f.rule, f.text))
        for number, f in enumerate(findings, 1)
    ]
    possible = possible_aspects(line)
    posts = [post for route in routes for post in route.posts]
    tables = (
        Table(
            "Findings",
            ("", "m", "Point", "Direction", "Severity", "Rule", "What to change"),
            rows,
            2,
            [f.rule for f in findings],
        ),
        Table(
            "Points",
            ("m", "Name", "Type", "Can show", "Fields"),
            [("", _cells(post, possible[post])) for post in posts],
            1,
            [terms.DIRECTION_NAMES[post.point.dir] for post in posts],
        ),
    )
    write_charts(path, title, [(tone, summary[0]), *(("", text) for text in summary[1:])], charts, tables)


def _tip(post: Post) -> str:
    tip = post.point.tip
    return terms.TIP_NAMES[tip] if tip < len(terms.TIP_NAMES) else f"TIP {tip}"


def _cells(post: Post, aspects: Sequence[int]) -> tuple[str, ...]:
    fields = (
        f"{name} {value}" for name, value in post.point.fields().items() if value and name not in _NOT_LISTED
    )
    shows = ", ".join(terms.ASPECT_NAMES[aspect] for aspect in aspects if post.is_signal)
    return f"{post.point.at_m:z.0f}", post.name, _tip(post), shows, ", ".join(fields)


def _chart(
    line: Line, route: Route, points: Sequence[dict[str, object]], findings: Sequence[Finding]
) -> Chart:
    heading, ground = route.heading, route.ground
    laid: list[Point | Feature] = [
        *(post.point for post in line.posts),
        *line.speeds,
        *line.gradients,
        *line.slowdowns,
        *line.stops,
    ]
    places_m = [thing.at_m for thing in laid] + [row.at_m + row.length_m for row in line.slowdowns]
    start_m, end_m = (pick((at_m * heading for at_m in places_m), default=0) for pick in (min, max))
    end_m += max(100, (end_m - start_m) / 50)
    title = f"Towards {'greater' if heading == 1 else 'smaller'} distances"
    strip = Strip(
        f"{title} ({terms.DIRECTION_NAMES[HEADINGS.index(heading)]})", start_m * heading, end_m * heading
    )

    def outline(steps: Iterable[Step]) -> tuple[list[float], None, list[float | None]]:
        known = [step for step in steps if step[0] < end_m]
        edges_m = [at_m * heading for at_m, _ in (*known, (end_m, 0)) for _ in range(2)][1:-1]
        return edges_m, None, [None if value == math.inf else value for _, value in known for _ in range(2)]

    sent: list[Step] = []
    for post, _, steps in speeds_in_force(route):
        sent += [step for step in steps if post.next_point is None or step[0] < post.next_point.along_m]
    on_the_ground = lowered(ground.speed.steps(start_m, end_m), ground.slowdowns)
    if line.speeds or line.slowdowns:
        strip.speed("On the ground", *outline(on_the_ground), color="#cbd2d9", width=6)
    if sent:
        slowdowns = list(filter(None, map(slowdown_of, route.chain)))
        strip.speed("As the telegrams send it", *outline(lowered(sent, slowdowns)), color=GREEN, width=1.5)
    if line.gradients or any(post.point.fr for post in route.chain):
        slope = outline(ground.slope.steps(start_m, end_m))
        strip.gradient("Gradient", *slope, line={"color": GREY, "width": 1}, fill="tozeroy")
        falls = outline((post.along_m, -fall_permille(post.point.fr)) for post in route.chain)
        strip.gradient("The fall that FR covers", *falls, line={"color": BLUE, "width": 1.5, "dash": "dot"})

    strip.stops(
        [Mark(stop.at_m, None, BLUE, "square", stop.name or "Stop", stop.name) for stop in ground.stops]
    )
    own = {(post.name, post.point.at_m) for post in route.posts}
    strip.lane(
        "Findings",
        [
            Mark(
                f.at_m,
                None,
                RED if f.severity == "error" else AMBER,
                "diamond",
                f"{f.point}. {f.text}",
                str(number),
            )
            for number, f in enumerate(findings, 1)
            if (f.point, f.at_m) in own
        ],
    )
    strip.lane(
        "Points",
        [
            Mark(
                post.point.at_m,
                None,
                "white" if post.point.tip == terms.TAG else INK,
                "square",
                f"{post.name}: {_tip(post)}",
            )
            for post in route.posts
        ],
    )
    strip.signals(points, lambda at_m: None)
    return strip.chart()
