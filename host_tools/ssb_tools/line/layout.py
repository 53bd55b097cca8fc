"""A line, and the order in which a train meets its points in each direction."""

import bisect
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ssb import terms
from ssb_tools import names
from ssb_tools.line.ground import Ground, Step
from ssb_tools.line.rows import Gradient, LineSpeed, Point, Setting, SignalChange, Slowdown, Stop

HEADINGS = (1, -1)  # towards greater and smaller `at_m`, in the order of DIR


@dataclass(eq=False, slots=True)
class Post:
    """A point in its place, among the others that are laid for the same trains."""

    point: Point
    heading: int
    along_m: float
    next_point: "Post | None" = field(default=None, repr=False)  # never a TAG, which keeps no appointment
    next_signal: "Post | None" = field(default=None, repr=False)
    last_signal: "Post | None" = field(default=None, repr=False)

    @property
    def is_signal(self) -> bool:
        return terms.is_signal(self.point.tip)

    @property
    def name(self) -> str:
        """A point with no name of its own goes by its NID_PI."""
        point = self.point
        return point.name or (f"pi {point.area}-{point.nid_pi}" if point.area else f"pi {point.nid_pi}")

    def contact_m(self, heading: int) -> float:
        """For how far a train of this heading hears it."""
        point = self.point
        return (
            point.contact_m
            if heading == self.heading or point.back_contact_m is None
            else point.back_contact_m
        )


class Change(NamedTuple):
    at_s: float
    post: Post
    setting: Setting


class Route:
    """The line for trains of one heading."""

    def __init__(self, heading: int, posts: Sequence[Post], ground: Ground) -> None:
        self.heading = heading
        self.ground = ground
        self.posts = sorted(posts, key=lambda post: post.along_m)
        self.chain = [post for post in self.posts if post.point.tip != terms.TAG]
        self.signals = [post for post in self.chain if post.is_signal]
        self._chain_m = [post.along_m for post in self.chain]
        next_point = next_signal = last_signal = None
        for post in reversed(self.posts):
            post.next_point, post.next_signal = next_point, next_signal
            next_point = next_point if post.point.tip == terms.TAG else post
            next_signal = post if post.is_signal else next_signal
        for post in self.posts:
            post.last_signal = last_signal
            last_signal = post if post.is_signal else last_signal

    def steepest_falls(self) -> dict[Post, Step]:
        """From each point up to the next signal: where the steepest fall begins, and its per mille."""
        falls: dict[Post, Step] = {}
        for post in reversed(self.chain):
            ahead = post.next_point
            start_m, permille = self.ground.slope.lowest(post.along_m, ahead.along_m if ahead else math.inf)
            falls[post] = (start_m, -permille)
            if ahead and not ahead.is_signal and falls[ahead][1] > -permille:
                falls[post] = falls[ahead]
        return falls

    def point_ahead(self, along_m: float) -> Post | None:
        """The first point beyond this place, other than a TAG."""
        index = bisect.bisect_right(self._chain_m, along_m)
        return self.chain[index] if index < len(self.chain) else None


class Line:
    def __init__(
        self,
        points: Sequence[Point],
        speeds: Sequence[LineSpeed] = (),
        gradients: Sequence[Gradient] = (),
        slowdowns: Sequence[Slowdown] = (),
        stops: Sequence[Stop] = (),
        changes: Sequence[SignalChange] = (),
        forward_dir: int = 0,
    ) -> None:
        """`forward_dir` is the DIR that is laid for trains towards greater `at_m`."""
        self.speeds, self.gradients, self.slowdowns, self.stops = speeds, gradients, slowdowns, stops
        self.changes = changes
        self.posts = []
        for point in points:
            heading = 1 if point.dir == forward_dir else -1
            self.posts.append(Post(point, heading, point.at_m * heading))
        self.routes = {
            heading: Route(
                heading,
                [post for post in self.posts if post.heading == heading],
                Ground(heading, speeds, gradients, slowdowns, stops),
            )
            for heading in HEADINGS
        }
        self._by_name: dict[str, list[Post]] = {}

    def signal(self, name: str, dir_: int | None = None) -> Post:
        """Raises ValueError unless just one signal has this name, in any letter case."""
        if not self._by_name:
            for post in self.posts:
                self._by_name.setdefault(_plain(post.name), []).append(post)
        named = [post for post in self._by_name.get(_plain(name), ()) if dir_ in (None, post.point.dir)]
        signals = [post for post in named if post.is_signal]
        if len(signals) > 1:
            places = " and ".join(f"{post.point.at_m:g} m" for post in signals[:2])
            advice = "give dir" if signals[0].heading != signals[1].heading else "rename one"
            raise ValueError(f"the signals at {places} are both called {name!r}; {advice}")
        if named and not signals:
            raise ValueError(f"{name!r} is not a signal, so it shows no aspect")
        if not signals:
            known = [post.name for post in self.posts if post.is_signal and dir_ in (None, post.point.dir)]
            advice = names.suggestion(name, known)[:200] if known else "the line has none"
            raise ValueError(f"no signal is called {name!r}; {advice}")
        return signals[0]

    def timetable(self) -> list[Change]:
        """Every change of a signal's setting, in time order."""
        changes = [
            Change(post.point.becomes_at_s, post, post.point.becomes)
            for post in self.posts
            if post.point.becomes is not None
        ]
        changes += [Change(row.at_s, self.signal(row.name, row.dir), row.aspect) for row in self.changes]
        return sorted(changes, key=lambda change: change.at_s)


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
