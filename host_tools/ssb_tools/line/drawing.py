"""A line as plain data, for whatever draws it. A recording keeps it, so its keys stay as they are."""

from collections.abc import Mapping
from typing import Any

from ssb_tools.line.ground import Ground
from ssb_tools.line.layout import Line
from ssb_tools.line.rows import Gradient, LineSpeed, Slowdown, Stop
from ssb_tools.line.signalling import Signalling


def drawing(line: Line, signalling: Signalling | None = None) -> dict[str, Any]:
    """The signals show what `signalling` has them show now, or else what they show at the start."""
    if signalling is None:
        signalling = Signalling(line)
        signalling.advance(0)
    points = [
        {
            "name": post.name,
            "at_m": post.point.at_m,
            "heading": post.heading,
            "nid_pi": post.point.nid_pi,
            "tip": post.point.tip,
            "aspect": signalling.shown[post],
            "follows": isinstance(signalling.settings[post], str),
            "becomes": post.point.becomes if isinstance(post.point.becomes, int) else None,
        }
        for post in line.posts
    ]
    ground = {
        "speeds": line.speeds,
        "gradients": line.gradients,
        "slowdowns": line.slowdowns,
        "stops": line.stops,
    }
    return {"points": points} | {name: [row.model_dump() for row in rows] for name, rows in ground.items()}


def ground_of(drawn: Mapping[str, Any], heading: int) -> Ground:
    """The ground of a drawing. One from an early recording has none."""
    return Ground(
        heading,
        [LineSpeed(**row) for row in drawn.get("speeds", ())],
        [Gradient(**row) for row in drawn.get("gradients", ())],
        [Slowdown(**row) for row in drawn.get("slowdowns", ())],
        [Stop(**row) for row in drawn.get("stops", ())],
    )
