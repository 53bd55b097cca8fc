"""What the rules share: the line, the unit's settings, and the form of a finding."""

from typing import Any, NamedTuple

from ssb import terms
from ssb.settings import Settings
from ssb_tools.line.layout import Line, Post
from ssb_tools.line.signalling import possible_aspects, possible_settings


class Finding(NamedTuple):
    severity: str  # "error" or "warning"
    rule: str
    point: str
    at_m: float
    dir: str
    row: int | None
    text: str

    def record(self) -> dict[str, Any]:
        return {"event": "finding", **self._asdict()}


class Start(NamedTuple):
    """Where a scenario's train begins."""

    heading: int
    at_m: float
    kmh: float


class Survey:
    def __init__(self, line: Line, settings: Settings, start: Start | None) -> None:
        self.line = line
        self.settings = settings
        self.start = start
        self.routes = [route for route in line.routes.values() if route.chain]
        self.can_be_set = possible_settings(line)
        self.can_show = possible_aspects(line)

    def in_force(self, post: Post) -> list[int]:
        """The aspects under which a train can leave this point."""
        signal = post if post.is_signal else post.last_signal
        return self.can_show[signal] if signal else []


def error(rule: str, post: Post, text: str) -> Finding:
    point = post.point
    return Finding("error", rule, post.name, point.at_m, terms.DIRECTION_NAMES[point.dir], point.row, text)


def warning(rule: str, post: Post, text: str) -> Finding:
    return error(rule, post, text)._replace(severity="warning")


def place(post: Post, along_m: float) -> str:
    """A place along this point's route, as the table would give it."""
    return f"{along_m * post.heading:z.0f} m"


def lights(aspect: int) -> str:
    return terms.ASPECT_NAMES[aspect]


def speed(kmh: float) -> str:
    return f"{kmh:.0f} km/h" if kmh else "a stop"
