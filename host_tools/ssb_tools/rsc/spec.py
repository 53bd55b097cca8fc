"""Chapter 4's tables, as the bench and the reports use them.

They are typed in from the specification, apart from the firmware's own, so that one checks the other.
"""

from dataclasses import dataclass

from ssb_tools.errors import UserError


@dataclass(frozen=True)
class Window:
    """The unit must accept from `low` to `high`, and refuse beyond a reject edge. None is no such edge."""

    reject_low: float
    low: float
    high: float
    reject_high: float | None


ADDED_HZ = 178.0
BASES_HZ = (50.0, 83.3)

#: Table 4-11: each code's base and added rates in cpm, 0 for no carrier, from the most restrictive up.
#: The place of the two infill codes is an assumption.
CODES = {
    "AC": (0, 0),
    "75": (75, 0),
    "infill": (0, 420),
    "120": (120, 0),
    "120+infill": (120, 420),
    "120*": (120, 75),
    "120**": (120, 180),
    "180": (180, 0),
    "180*": (180, 75),
    "270": (270, 0),
    "270*": (270, 75),
    "270**": (270, 120),
}
RANK = {code: rank for rank, code in enumerate(CODES)}

# What the unit must accept: Tables 4-5 to 4-9, by nominal carrier or by nominal rate.
CURRENT_A = {
    50.0: Window(1.3, 2, 20, None),
    83.3: Window(1.3, 2, 20, None),
    178.0: Window(0.7, 1.3, 15, None),
}
FREQUENCY_HZ = {
    50.0: Window(46, 48, 52, 54),
    83.3: Window(80.3, 81.3, 85.3, 86.3),
    178.0: Window(174, 176, 180, 182),
}
DEPTH_PERCENT = Window(48, 58, 100, None)
RATE_CPM = {
    75: Window(64, 68, 82, 86),
    120: Window(106, 115, 127, 140),
    180: Window(160, 172, 198, 205),
    270: Window(244, 255, 292, 315),
    420: Window(378, 408, 432, 462),
}
DUTY_PERCENT = {
    75: Window(25, 33, 68, 74),
    120: Window(25, 33, 68, 74),
    180: Window(25, 33, 68, 74),
    270: Window(20, 33, 68, 74),
    420: Window(25, 30, 70, 74),
}

# What the trackside guarantees: Tables 4-1 (less their tolerance) to 4-4, and V4.019.
TRACK_LEAST_A = {50.0: 2.6, 83.3: 1.9, 178.0: 1.7}
TRACK_MOST_A = 20.0
TRACK_OFFSET_HZ = 1.0
TRACK_RATE_CPM = {75: (70, 78), 120: (117, 125), 180: (176, 185), 270: (266, 280), 420: (415, 425)}
TRACK_DUTY_PERCENT = (35, 65)


def nearest_cpm(rate_cpm: float) -> int:
    return min(RATE_CPM, key=lambda cpm: max(cpm / rate_cpm, rate_cpm / cpm))


def windows(carrier_hz: float, rate_cpm: float | None = None) -> dict[str, Window]:
    """A nominal carrier's windows, by the field that each limits. Rate and duty are the nearest rate's."""
    found = {
        "current_a": CURRENT_A[carrier_hz],
        "frequency_hz": FREQUENCY_HZ[carrier_hz],
        "depth_percent": DEPTH_PERCENT,
    }
    if rate_cpm:
        nearest = nearest_cpm(rate_cpm)
        found |= {"rate_cpm": RATE_CPM[nearest], "duty_percent": DUTY_PERCENT[nearest]}
    return found


def code_named(text: str) -> str:
    """The code that a user means, whatever the letter case and spacing."""
    for code in CODES:
        if code.lower() == text.lower().replace(" ", ""):
            return code
    raise UserError(f"{text!r} is not a code; the codes are {', '.join(CODES)}")
