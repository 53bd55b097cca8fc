"""What a telegram's fields can hold, and what the unit makes of them, by the firmware's own tables."""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple, cast

from ssb import terms
from ssb.airgap.balises.ssc_fields import LAYOUT, VDEV_KMH, SscTelegram
from ssb.control import aspects
from ssb.control.braking_tables import FALL_PERMILLE
from ssb.control.signals import tolerance_mm
from ssb.settings import Settings
from ssb_tools.line.ground import Step, Stretch
from ssb_tools.line.layout import Post
from ssb_tools.line.rows import AUTO_DIVERGING, Point, Setting
from ssb_tools.line.signalling import is_diverging

#: For each field of the telegram, its step and its highest value.
STEP = {name: step for name, _, step in LAYOUT}
MOST = {name: ((1 << bits) - 1) * step for name, bits, step in LAYOUT}
VARIATIONS = (("vvlin1_kmh", "dvvlin1_m"), ("vvlin2_kmh", "dvvlin2_m"))


def down(field: str, value: float) -> int:
    """The highest value of a field that is not above this one."""
    return max(0, math.floor(round(min(value, MOST[field]) / STEP[field], 6))) * STEP[field]


def up(field: str, value: float) -> int:
    return min(math.ceil(round(value / STEP[field], 6)) * STEP[field], MOST[field])


def misfits(point: Point) -> Iterator[str]:
    """Each value that its field cannot hold."""
    for name, value in point.fields().items():
        if name == "vdev_kmh":
            if value not in tuple(VDEV_KMH):
                yield f"vdev_kmh must be 0, 30, 60 or 100, not {value}"
        elif not 0 <= value <= MOST[name] or value % STEP[name]:
            what = f"a multiple of {STEP[name]}" if STEP[name] > 1 else "a whole number"
            yield f"{name} must be {what} from 0 to {MOST[name]}, not {value}"


def fall_permille(fr: int) -> int:
    return FALL_PERMILLE[max(0, min(fr, len(FALL_PERMILLE) - 1))]


def least_fr(permille: float) -> int:
    """The lowest FR that covers this fall, or else the one for the steepest."""
    return min(bisect.bisect_left(FALL_PERMILLE, permille), len(FALL_PERMILLE) - 1)


def tolerance_m(d_app_m: int, settings: Settings) -> float:
    """How late a point may come."""
    return tolerance_mm(settings, d_app_m) / 1000


class Distances(NamedTuple):
    d_ob_m: int
    d_app_m: int  # 0 is "Fine catena"
    d_ob_field: str
    d_app_field: str
    on_main_route: bool


def distances_of(point: Point, aspect: int) -> Distances:
    """Table 1's D_OB, D_APP and Itinerario, and the fields that they come from."""
    fields = _Fields(point.tip, aspect, point.dect_m, point.ddev_m, point.drall_m)
    telegram = cast(SscTelegram, fields)
    if terms.is_signal(point.tip):
        d_ob_m = aspects.d_ob_m(telegram)
        d_app_m = aspects.d_app_m(telegram, d_ob_m)
        route = aspects.route(telegram, d_ob_m, d_app_m)
    else:  # notes 8 to 11
        d_ob_m, d_app_m, route = point.dect_m, aspects.d_app_m(telegram, point.dect_m), terms.ROUTE_MAIN
    d_ob_field = "ddev_m" if route == terms.ROUTE_DIVERGING or d_ob_m != point.dect_m else "dect_m"
    d_app_field = "drall_m" if point.drall_m and aspects.is_no_rall(point.tip) else d_ob_field
    return Distances(d_ob_m, d_app_m, d_ob_field, d_app_field, route == terms.ROUTE_MAIN)


class _Fields(NamedTuple):
    tip: int
    aspect: int
    dect_m: int
    ddev_m: int
    drall_m: int


def target_of(post: Post, aspect: int) -> Step | None:
    """Where a signal at this aspect puts its target, and its speed."""
    row = aspects.TABLE_1[aspect]
    distances = distances_of(post.point, aspect)
    if row.target_kmh == terms.NO_LIMIT or not distances.d_app_m:  # note 7
        return None
    return post.along_m + distances.d_ob_m + row.beyond * aspects.beyond_m(post.point.tip), row.target_kmh


def line_speeds_of(post: Post) -> list[Step]:
    """VLIN and its variations, in the order in which a train meets them."""
    point = post.point
    steps = [(0, point.vlin_kmh), *((getattr(point, at), getattr(point, kmh)) for kmh, at in VARIATIONS)]
    return [(post.along_m + at_m, kmh) for at_m, kmh in sorted(steps, key=lambda step: step[0]) if kmh > 0]


def slowdown_of(post: Post) -> Stretch | None:
    point = post.point
    start_m = post.along_m + point.drall_m
    return Stretch(start_m, start_m + point.lrall_m, point.vrall_kmh) if point.vrall_kmh > 0 else None


def lacks_route(post: Post, setting: Setting) -> bool:
    """Whether this setting is for a diverging route, while the signal has only the main one's distance."""
    diverges = setting == AUTO_DIVERGING or (isinstance(setting, int) and is_diverging(setting))
    return diverges and post.point.dect_m > 0 and not post.point.ddev_m
