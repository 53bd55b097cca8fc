"""Works out from the ground the telegram fields that a table leaves empty, each to the restrictive side."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence

from ssb import terms
from ssb.control import aspects
from ssb.settings import Settings
from ssb_tools.line.fields import MOST, STEP, VARIATIONS, down, least_fr, tolerance_m, up
from ssb_tools.line.ground import Ground, Profile, Step, Stretch, lowered
from ssb_tools.line.layout import Line, Post, Route
from ssb_tools.line.rows import Point
from ssb_tools.line.signalling import has_target, is_diverging, possible_aspects

CHARGED_TAG_VERSION = 2  # its top bit is the top bit of ID
NOTICE_M = 1200  # a lower speed that lies this near beyond the next point is announced before that point


def give_identities(points: Sequence[Point]) -> None:
    """Gives a point with no NID_PI one that no other has, and a TAG a charged battery."""
    taken = {(point.area, point.nid_pi) for point in points}
    numbers = range(1, MOST["nid_pi"] + 1)
    free: dict[int, Iterator[int]] = {}
    for point in sorted(points, key=lambda point: point.at_m):
        if point.version is None:
            point.version = CHARGED_TAG_VERSION if point.tip == terms.TAG else 0
        if point.nid_pi is not None:
            continue
        may_move = point.row is not None and "area" not in point.model_fields_set
        for area in range(MOST["area"] + 1) if may_move else (point.area,):
            unused = (
                number for number in free.setdefault(area, iter(numbers)) if (area, number) not in taken
            )
            if number := next(unused, None):
                point.area, point.nid_pi = area, number
                break
        else:  # every number is in use, so they begin again
            free[point.area] = itertools.cycle(numbers)
            taken.clear()
            point.nid_pi = next(free[point.area])


def fill_in(line: Line, settings: Settings) -> None:
    """Sets each field that a point from a table has left empty."""
    possible = possible_aspects(line)
    for route in line.routes.values():
        announcements = _announce_slowdowns(route)
        speeds = _line_speeds(route, announcements)
        falls = route.steepest_falls()
        for post in route.chain:
            if post.point.row is None:
                continue
            signal = post if post.is_signal else post.last_signal
            shown = possible[signal] if signal else []
            fields = {"fr": least_fr(falls[post][1])}
            fields |= _distances(post, shown, settings) | speeds[post]
            if post in announcements:
                fields |= _slowdown(post, announcements[post])
            for name in fields.keys() - post.point.model_fields_set:
                setattr(post.point, name, fields[name])


def _distances(post: Post, shown: Sequence[int], settings: Settings) -> dict[str, int]:
    """D_OB leads to the next signal, and D_APP to the next point, as far as the fields allow (notes 8 to 15).

    `shown` are the aspects that can be in force here.
    """
    point, signal, nearest = post.point, post.next_signal, post.next_point
    if nearest is None:
        return {}
    reach_m = MOST["dect_m"] + STEP["dect_m"]
    has_own_appointment = aspects.is_no_rall(point.tip)
    # Where one field is both D_OB and D_APP, it serves the appointment if no target can arise.
    may_have_target = any(map(has_target, shown)) or bool(signal and aspects.is_bacc(signal.point.tip))
    goal = nearest
    if signal and signal.along_m - post.along_m < reach_m and (has_own_appointment or may_have_target):
        goal = signal
    d_ob_m = goal.along_m - post.along_m
    if d_ob_m >= reach_m:
        return {}  # "Fine catena"
    fields = {"dect_m": down("dect_m", d_ob_m)}
    if post.is_signal and (aspects.is_dv(point.tip) or any(map(is_diverging, shown))):
        fields["ddev_m"] = fields["dect_m"]
    gap_m = nearest.along_m - post.along_m
    stops_short = "dect_m" in point.model_fields_set and point.dect_m < gap_m + STEP["dect_m"]
    if has_own_appointment and goal is not nearest and not stops_short:
        early_m = down("drall_m", gap_m)
        in_time = early_m and gap_m + nearest.point.contact_m < early_m + tolerance_m(early_m, settings)
        fields["drall_m"] = early_m if in_time else up("drall_m", gap_m)
    return fields


def pieces(ground: Ground) -> list[Stretch]:
    """The slowdowns, cut into lengths that LRALL can hold however their ends are rounded."""
    longest_m = MOST["lrall_m"] - STEP["drall_m"]
    return sorted(
        whole._replace(
            start_m=(start_m := whole.start_m + offset_m), end_m=min(whole.end_m, start_m + longest_m)
        )
        for whole in ground.slowdowns
        for offset_m in range(0, math.ceil(whole.end_m - whole.start_m), longest_m)
    )


def _announce_slowdowns(route: Route) -> dict[Post, Stretch]:
    """Each point announces the next slowdown, unless its DRALL is an appointment (note 15)."""
    ahead = [piece for piece in pieces(route.ground) if piece.kmh >= STEP["vrall_kmh"]]
    starts_m = [piece.start_m for piece in ahead]
    announcements = {}
    for post in route.chain:
        index = bisect.bisect_left(starts_m, post.along_m)
        in_reach = index < len(ahead) and starts_m[index] - post.along_m < MOST["drall_m"] + STEP["drall_m"]
        may_announce = not aspects.is_no_rall(post.point.tip) or post.point.vrall_kmh
        if in_reach and may_announce and post.point.row is not None:
            announcements[post] = ahead[index]
    return announcements


def _slowdown(post: Post, stretch: Stretch) -> dict[str, int]:
    given = "drall_m" in post.point.model_fields_set
    drall_m = post.point.drall_m if given else down("drall_m", stretch.start_m - post.along_m)
    return {
        "vrall_kmh": down("vrall_kmh", stretch.kmh),
        "drall_m": drall_m,
        "lrall_m": max(0, up("lrall_m", stretch.end_m - post.along_m - drall_m)),
    }


def _line_speeds(route: Route, announcements: dict[Post, Stretch]) -> dict[Post, dict[str, int]]:
    """VLIN and its variations. They also carry a slowdown that no point so far could announce.

    The points are taken from the last to the first, so that each warns of what the next one imposes.
    """
    announced_from_m = {piece: post.along_m for post, piece in reversed(announcements.items())}
    all_pieces = pieces(route.ground)
    starts_m = [piece.start_m for piece in all_pieces]
    fields: dict[Post, dict[str, int]] = {}
    imposed: list[Stretch] = []
    for post in reversed(route.chain):
        next_m = post.next_point.along_m if post.next_point else math.inf
        horizon_m = next_m + NOTICE_M
        steps = route.ground.speed.steps(post.along_m, max(horizon_m, post.along_m + MOST["dvvlin1_m"]))
        first = bisect.bisect_left(starts_m, post.along_m - MOST["lrall_m"])
        unannounced = [
            piece
            for piece in all_pieces[first : bisect.bisect_left(starts_m, horizon_m)]
            if announced_from_m.get(piece, math.inf) > post.along_m
        ]
        if len(steps) > 1 and steps[-1][1] == math.inf:  # past the last row, the last speed stays
            steps.pop()
        known = Profile(steps, math.inf)  # a limit can be sent only if there is a speed to return to
        steps = lowered(
            steps, [limit for limit in (*unannounced, *imposed) if known.at(limit.end_m) < math.inf]
        )
        steps = _three_steps(steps, next_m, horizon_m)
        fields[post] = _rounded(steps)
        imposed = _imposed(post, steps, fields[post], route.ground, horizon_m)
    return fields


def _imposed(
    post: Post, steps: list[Step], fields: dict[str, int], ground: Ground, horizon_m: float
) -> list[Stretch]:
    """Where this point asks for less than the line speed: by its VLIN, or for want of variations."""
    point = post.point
    vlin_kmh = (
        point.vlin_kmh if point.row is None or "vlin_kmh" in point.model_fields_set else fields["vlin_kmh"]
    )
    stretches = [Stretch(post.along_m, post.along_m + 1, vlin_kmh)] if vlin_kmh > 0 else []
    for (start_m, kmh), (end_m, _) in itertools.pairwise([*steps, (horizon_m, 0)]):
        if start_m < post.along_m + NOTICE_M and kmh < down("vlin_kmh", ground.speed.at(start_m)):
            stretches.append(Stretch(start_m, max(start_m + 1, min(end_m, post.along_m + NOTICE_M)), kmh))
    return stretches


def _three_steps(steps: list[Step], next_m: float, horizon_m: float) -> list[Step]:
    """As many speeds as a telegram holds, and nowhere above those given up to the horizon."""
    kept: list[Step] = []
    for start_m, kmh in steps:
        kmh = kmh if kmh == math.inf else down("vlin_kmh", kmh)
        if (
            not kept or kmh < kept[-1][1] or (kmh > kept[-1][1] and start_m < next_m)
        ):  # the next point raises it
            kept.append((start_m, kmh))
    while len(kept) > 3 and kept[-1][0] >= horizon_m:
        kept.pop()
    while len(kept) > 3:
        ends_m = [*(start_m for start_m, _ in kept[1:]), min(horizon_m, kept[-1][0] + MOST["dvvlin1_m"])]
        # Lowering a step to a neighbour's speed loses time; the step that loses least goes.
        _, index, kmh = min(
            ((ends_m[index] - start_m) * (1 / lower - 1 / kmh), index, lower)
            for index, (start_m, kmh) in enumerate(kept)
            for _, lower in kept[max(0, index - 1) : index + 2]
            if lower < kmh
        )
        kept[index] = (kept[index][0], kmh)
        kept = Profile(kept, math.inf).steps(kept[0][0], math.inf)
    reach_m = kept[0][0] + MOST["dvvlin1_m"] + STEP["dvvlin1_m"]
    return [step for step in kept if step[0] < max(reach_m, horizon_m)]


def _rounded(steps: list[Step]) -> dict[str, int]:
    """A lower speed begins early, and a higher one late."""
    origin_m = steps[0][0]
    stretches = []
    for (start_m, kmh), (end_m, _) in itertools.pairwise([*steps, (math.inf, 0)]):
        within_reach = end_m - origin_m <= MOST["dvvlin1_m"]
        to_m = up("dvvlin1_m", end_m - origin_m) if within_reach else math.inf
        stretches.append(Stretch(down("dvvlin1_m", start_m - origin_m), to_m, kmh))
    (_, vlin_kmh), *variations = lowered([(0, math.inf)], stretches)
    fields = {"vlin_kmh": 0 if vlin_kmh == math.inf else int(vlin_kmh)}
    known = (step for step in variations if step[1] < math.inf)
    for (speed, distance), (start_m, kmh) in zip(VARIATIONS, known, strict=False):
        fields |= {speed: int(kmh), distance: int(start_m)}
    return fields
