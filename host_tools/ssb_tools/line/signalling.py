"""What each signal shows, and the code in the rails before it, as signals follow one another.

The block is that of the air-gap specification, §4.2: Rosso, Giallo, Verde, with the codes 75, 180 and 270.
"""

import bisect
from collections import deque
from collections.abc import Iterable

from ssb import terms
from ssb.control import aspects
from ssb.terms import NO_LIMIT
from ssb_tools.line.layout import Change, Line, Post
from ssb_tools.line.rows import AUTO, AUTO_DIVERGING, Point, Setting

SLOWEST_ROUTE_KMH = 30  # for a VDEV of 0
_FIRST_SECTION_M = 1350  # a block section's nominal length, for a coded signal with no signal before it

DISTANT = (terms.AVVISO, terms.AVVISO_PL, terms.AVVISO_BACC)
# By the speed that the next signal asks for: the aspect on the main route, and on the diverging one.
_ANNOUNCING = {
    0: (terms.G, terms.R_G),
    30: (terms.G_V, terms.R_G_V),
    60: (terms.GX_VX, terms.R_GX_VX),
    100: (terms.GX_VX_ALT, terms.R_GX_VX_ALT),
}
# Table 4-11: by the speed at the signal ahead, and failing that by the speed at the one after it.
_CODE_FOR_THIS_SIGNAL = {0: "75", 30: "120", 60: "120", 100: "120*"}
_CODE_FOR_THE_NEXT = {0: "180", 30: "180", 60: "180", 100: "180*"}
_ASPECT_OF_CODE = {"75": terms.G, "120*": terms.GX_VX_ALT, "180": terms.GX}


def is_diverging(aspect: int) -> bool:
    """Rosso over other lights."""
    return aspects.TABLE_1[aspect].form in (aspects.DIVERGING, aspects.DIVERGING_30)


def has_target(aspect: int) -> bool:
    return aspects.TABLE_1[aspect].target_kmh != NO_LIMIT


def entry_kmh(point: Point, aspect: int) -> int:
    """The speed at which a train may pass this signal."""
    if aspects.is_rosso(aspect):
        return 0
    if aspect == terms.R_G_G:
        return SLOWEST_ROUTE_KMH
    if is_diverging(aspect) or aspects.is_dv(point.tip):
        return point.vdev_kmh or SLOWEST_ROUTE_KMH
    return NO_LIMIT


def announced_kmh(aspect: int) -> int:
    """The speed to which this aspect brings a train at the next signal."""
    row = aspects.TABLE_1[aspect]
    return NO_LIMIT if row.beyond else row.target_kmh


def held_kmh(post: Post, aspect: int) -> int:
    """The speed of a diverging route that holds all the way to the next signal (Table 1, note 17)."""
    if not is_diverging(aspect) or (aspects.is_partenza(post.point.tip) and aspect != terms.R_G_G):
        return NO_LIMIT
    between = post.next_point
    while between and not between.is_signal:
        if between.point.tip == terms.LINEA:
            return NO_LIMIT
        between = between.next_point
    return entry_kmh(post.point, aspect)


def announces(post: Post, aspect: int, next_aspect: int) -> bool:
    """Whether a train that obeys this aspect comes to the next signal no faster than that one allows."""
    if post.next_signal is None or aspects.is_rosso(aspect):
        return True
    return min(announced_kmh(aspect), held_kmh(post, aspect)) <= entry_kmh(
        post.next_signal.point, next_aspect
    )


def follow(post: Post, setting: Setting, next_aspect: int | None) -> int:
    """What a signal with this setting shows, when the next one shows `next_aspect`."""
    if isinstance(setting, int):
        return setting
    if not post.is_signal:
        return terms.DARK
    diverging = setting == AUTO_DIVERGING
    clear, flashing = (terms.R_V, terms.R_GX) if diverging else (terms.V, terms.GX)
    if post.next_signal is None or next_aspect is None:
        return clear
    if next_aspect == terms.R_G_G:
        return terms.R_G if diverging else terms.G_G
    kmh = entry_kmh(post.next_signal.point, next_aspect)
    if kmh != NO_LIMIT and (is_diverging(next_aspect) or held_kmh(post, clear) > kmh):
        return _ANNOUNCING[max((known for known in _ANNOUNCING if known <= kmh), default=0)][diverging]
    return flashing if post.point.early_warning and announced_kmh(next_aspect) != NO_LIMIT else clear


def is_coded(post: Post) -> bool:
    """Whether the code in the rails before this signal follows it."""
    point = post.point
    return aspects.is_bacc(point.tip) and (
        isinstance(point.aspect, str) if point.coded is None else point.coded
    )


def code_before(point: Point, aspect: int) -> str:
    own = _CODE_FOR_THIS_SIGNAL.get(entry_kmh(point, aspect))
    return own or _CODE_FOR_THE_NEXT.get(announced_kmh(aspect), "270")


def code_aspect(post: Post, aspect: int) -> int | None:
    """The most restrictive aspect that the code before this signal can give the unit (CSV&CV-SyRS-0117)."""
    return _ASPECT_OF_CODE.get(code_before(post.point, aspect)) if is_coded(post) else None


def possible_settings(line: Line) -> dict[Post, set[Setting]]:
    """What each point can be set to.

    One that follows the next signal can also show its own most restrictive aspect, and with a VDEV it
    can be set for the diverging route.
    """
    settings: dict[Post, set[Setting]] = {post: {post.point.aspect} for post in line.posts}
    for change in line.timetable():
        settings[change.post].add(change.setting)
    for post, own in settings.items():
        if not post.is_signal or own.isdisjoint((AUTO, AUTO_DIVERGING)):
            continue
        if post.point.tip not in DISTANT:
            own.add(terms.R)
            if post.point.vdev_kmh and not aspects.is_dv(post.point.tip):
                own.add(AUTO_DIVERGING)
        elif post.next_signal and post.next_signal.point.tip not in DISTANT:
            own.add(terms.G)
    return settings


def possible_aspects(line: Line) -> dict[Post, list[int]]:
    """Every aspect that each point can show."""
    settings = possible_settings(line)
    shown: dict[Post, list[int]] = {}
    for route in line.routes.values():
        for post in reversed(route.posts):
            ahead: Iterable[int | None] = shown[post.next_signal] if post.next_signal else [None]
            shown[post] = sorted({follow(post, own, aspect) for aspect in ahead for own in settings[post]})
    return shown


class Signalling:
    """The line's signals as time passes."""

    def __init__(self, line: Line) -> None:
        self.shown: dict[Post, int] = {}
        self.settings = {post: post.point.aspect for post in line.posts}
        self.revision = 0  # counts the changes, for whoever plans by the aspects
        self._pending = deque(line.timetable())
        self._sections: dict[int, tuple[list[float], list[Post]]] = {}
        for heading, route in line.routes.items():
            for post in reversed(route.posts):
                self.shown[post] = self._follow(post)
            coded = [post for post in route.signals if is_coded(post)]
            self._sections[heading] = ([post.along_m for post in coded], coded)

    @property
    def next_change_s(self) -> float | None:
        return self._pending[0].at_s if self._pending else None

    def add(self, change: Change) -> None:
        bisect.insort(self._pending, change, key=lambda pending: pending.at_s)

    def advance(self, t_s: float) -> list[Post]:
        """Makes the changes that are due, and returns the points that show another aspect for it."""
        if not self._pending or self._pending[0].at_s > t_s:
            return []
        before: dict[Post, int] = {}
        while self._pending and self._pending[0].at_s <= t_s:
            change = self._pending.popleft()
            self.settings[change.post] = change.setting
            post: Post | None = change.post
            while post and (aspect := self._follow(post)) != self.shown[post]:
                before.setdefault(post, self.shown[post])
                self.shown[post] = aspect
                post = post.last_signal
        self.revision += 1
        return [post for post, aspect in before.items() if self.shown[post] != aspect]

    def section(self, heading: int, along_m: float) -> tuple[float, Post] | None:
        """The coded section here: where it begins, and the signal at its end."""
        ends_m, posts = self._sections[heading]
        index = bisect.bisect_right(ends_m, along_m)
        if index == len(posts):
            return None
        post = posts[index]
        start_m = post.last_signal.along_m if post.last_signal else post.along_m - _FIRST_SECTION_M
        return (start_m, post) if start_m <= along_m else None

    def _follow(self, post: Post) -> int:
        return follow(post, self.settings[post], self.shown[post.next_signal] if post.next_signal else None)
