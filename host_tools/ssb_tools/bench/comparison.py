"""Holds the events of a replay against those that were recorded."""

import itertools
from collections.abc import Iterator, Sequence

from ssb_tools.events import Event

#: As recorded, and as replayed. None is an event that one side lacks.
Difference = tuple[Event | None, Event | None]

#: What a recording of an earlier format is held to: its codes, points, errors and messages, by these fields.
LASTING = {
    "rsc": ("code",),
    "pi": ("nid_pi", "tip", "aspect", "accepted", "reason"),
    "cd": ("m_contatore", "nid_pi", "d_controllo_diametri_m"),
    "error": ("name", "sub", "vital"),
    "sms": ("to", "text"),
    "sms_sent": ("number", "characters"),
    "sms_received": ("serial", "sender", "text"),
}

_TOLERANCE_S = 3.0  # the released unit's diagnostics could be 2 s late
_BRAKE_TOLERANCE_S = 0.5


def first_exact_difference(recorded: Sequence[Event], replayed: Sequence[Event]) -> Difference | None:
    for then, now in itertools.zip_longest(recorded, replayed):
        if then is None or now is None or any(now.get(field) != value for field, value in then.items()):
            return then, now
    return None


def first_lasting_difference(
    recorded: Sequence[Event], replayed: Sequence[Event], end_s: float
) -> Difference | None:
    """Each kind of LASTING must come in the same order, and no emergency brake may be missing or late."""
    differences = [
        _first_of_kind(recorded, replayed, kind, fields, end_s) for kind, fields in LASTING.items()
    ]
    differences.append(next(_missing_brakes(recorded, replayed), None))
    return min(filter(None, differences), key=_time_s, default=None)


def first_brake_difference(
    recorded: Sequence[Event], replayed: Sequence[Event], end_s: float
) -> Difference | None:
    return _first_of_kind(recorded, replayed, "brake", ("command", "cause"), end_s)


def _first_of_kind(
    recorded: Sequence[Event], replayed: Sequence[Event], kind: str, fields: Sequence[str], end_s: float
) -> Difference | None:
    both = ([event for event in events if event["event"] == kind] for events in (recorded, replayed))
    for then, now in itertools.zip_longest(*both):
        if then is None:  # it may have been about to come when the recording ended
            return (None, now) if now["t"] < end_s - _BRAKE_TOLERANCE_S else None
        if now is None or abs(now["t"] - then["t"]) > _TOLERANCE_S:
            return then, now
        if any(now.get(field) != then.get(field) for field in fields):
            return then, now
    return None


def _missing_brakes(recorded: Sequence[Event], replayed: Sequence[Event]) -> Iterator[Difference]:
    """Today's unit may brake earlier than the one that was recorded, or for more causes, but never less."""
    commands = [event for event in replayed if event["event"] == "brake"]
    for then in recorded:
        if then["event"] == "brake" and then["command"] == "emergency":
            before = [now for now in commands if now["t"] <= then["t"]]
            soon = [now for now in commands if 0 < now["t"] - then["t"] <= _BRAKE_TOLERANCE_S]
            if not any(now["command"] == "emergency" for now in before[-1:] + soon):
                yield then, next(iter(commands[len(before) :]), None)


def _time_s(difference: Difference) -> float:
    return min(float(event["t"]) for event in difference if event)
