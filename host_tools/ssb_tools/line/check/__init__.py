"""Checks a line against the unit that will run on it, in both directions. `docs/lines.md` lists the rules."""

from ssb.settings import Settings
from ssb_tools.line.check import aspect, braking, direction, distance, limits, values
from ssb_tools.line.check.survey import Finding, Start, Survey
from ssb_tools.line.layout import Line

__all__ = ["Finding", "Start", "findings"]

_RULES = (
    values.check_range,
    values.check_identity,
    distance.check_distance,
    aspect.check_aspect,
    limits.check_gradient,
    limits.check_speed,
    braking.check_braking,
    direction.check_direction,
)


def findings(line: Line, settings: Settings, start: Start | None = None) -> list[Finding]:
    """In the order of their places. `settings` hold the train's data."""
    survey = Survey(line, settings, start)
    found = dict.fromkeys(finding for rule in _RULES for finding in rule(survey))
    return sorted(found, key=lambda finding: finding.at_m)
