"""A journey at one moment: where the train truly is, and what the unit shows and has told."""

from collections.abc import Mapping
from typing import NamedTuple

from ssb import pins
from ssb_tools.bench.frames import OutputFrame
from ssb_tools.events import Event

_KMH_PER_CMS = 0.036


class State(NamedTuple):
    t: float
    m: float  # the train's true place
    kmh: float  # and its true speed
    brake: str  # as the pins command it: "none", "alert" or "emergency"
    outputs: frozenset[str]  # the names of the output pins that are on
    measured_kmh: float
    permitted_kmh: float
    alert_kmh: float
    intervention_kmh: float
    latest: Mapping[str, Event]  # the last event of each kind


def state_of(t_s: float, at_m: float, kmh: float, output: OutputFrame, latest: Mapping[str, Event]) -> State:
    brake = "alert" if output.pins & pins.ALERT else "none"
    return State(
        t=t_s,
        m=at_m,
        kmh=kmh,
        brake=brake if output.pins & pins.BRAKE_RELEASE else "emergency",
        outputs=frozenset(name for bit, name in enumerate(pins.OUTPUTS) if output.pins >> bit & 1),
        measured_kmh=output.speed_cms * _KMH_PER_CMS,
        permitted_kmh=output.permitted_cms * _KMH_PER_CMS,
        alert_kmh=output.alert_cms * _KMH_PER_CMS,
        intervention_kmh=output.intervention_cms * _KMH_PER_CMS,
        latest=dict(latest),
    )
