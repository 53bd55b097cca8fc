"""Turns the firmware's records (`ssb/events.py`) into the events that users see."""

from collections.abc import Callable, Iterable
from typing import Any

from ssb import PERIOD_MS, events, pins
from ssb.airgap import rsc_codes
from ssb.control import terms
from ssb.diagnostics.errors import CATALOGUE, TRAIN_TRIP
from ssb_tools import names

Event = dict[str, Any]

#: The names of `Unit.stages`.
STAGES = ("read_pins", "decode_rsc", "decode_balises", "decide", "report")

_REASONS = {
    terms.ACCEPTED: None,
    terms.NO_VALID_TELEGRAM: "no_valid_telegram",
    terms.SEVERAL_IDENTITIES: "multiple_pickup",
    terms.SIDE_LOBE: "side_lobe",
    terms.IGNORED: "ignored_by_cd",
    terms.NOT_ANNOUNCED: "not_the_announced_point",
    terms.TOO_SHORT: "contact_too_short",
    terms.OTHER_DIRECTION: "other_direction",
    terms.BAD_VALUE: "out_of_range",
}

_CAUSES = {
    terms.BY_NOTHING: "cleared",
    terms.BY_SIGNAL_TARGET: "signal_target",
    terms.BY_SIGNAL_CEILING: "signal_ceiling",
    terms.BY_LINE_SPEED: "line_speed",
    terms.BY_SLOWDOWN: "slowdown",
    terms.BY_TRAIN_MAXIMUM: "train_maximum",
    terms.BY_SUPERO_ROSSO: "supero_rosso",
    terms.BY_VITAL_ERROR: "vital_error",
    terms.BY_INFILL_LOST: "infill_lost",
    terms.BY_ATTESA: "train_data_not_confirmed",
}

#: Each event's own fields. All have `t`, and in a journey `m` and `kmh`.
FIELDS = {
    "rsc": ("code",),
    "pi": ("nid_pi", "tip", "aspect", "accepted", "reason", "contact_m", "fill_percent"),
    "pi_contact": ("contact_m", "fill_percent"),
    "cd": ("m_contatore", "nid_pi", "d_controllo_diametri_m"),
    "direction": ("dir",),
    "mode": ("mode",),
    "cab": ("item", "on"),
    "limits": ("aspect", "target_kmh", "target_at_m", "ceiling_kmh", "v_next_kmh", "next_pi_at_m", "route"),
    "infill": ("v_infill_kmh",),
    "brake": ("command", "cause", "error", "limit_kmh", "limit_at_m"),
    "error": ("name", "sub", "code", "subcode", "vital"),
    "setting": ("problem",),
    "reset": ("cause",),
    "exception": ("stage",),
    "modem": ("ready",),
    "sms": ("to", "text"),
    "sms_sent": ("number", "characters"),
    "sms_received": ("serial", "sender", "text"),
    "errors_overwritten": ("count",),
    "ignored": ("do",),
    "gap": (),
    "end": ("cycles", "runtime"),
}


def error_title(error: int) -> str:
    name, sub, _ = CATALOGUE[error]
    return f"{name} ({sub})" if sub else name


def _metres(count: int | None, per_metre: int) -> float | None:
    return None if count is None else round(count / per_metre, 2)


def _point(v: list[Any]) -> tuple[Any, ...]:
    nid_pi = None if v[0] is None else v[0] & 0x3FF
    return nid_pi, v[1], v[2], v[3] == terms.ACCEPTED, _REASONS[v[3]], _metres(v[4], 1000), v[5]


def _limits(v: list[Any]) -> tuple[Any, ...]:
    return v[0], v[1], _metres(v[2], 10), v[3], v[4], _metres(v[5], 10), terms.ROUTE_NAMES[v[6]]


def _brake(v: list[Any]) -> tuple[Any, ...]:
    cause = "train_trip" if v[2] == TRAIN_TRIP else _CAUSES[v[1]]
    return terms.COMMAND_NAMES[v[0]], cause, v[2] and error_title(v[2]), v[3], _metres(v[4], 10)


_DECODERS: dict[int, tuple[str, Callable[[list[Any]], tuple[Any, ...]]]] = {
    events.RSC: ("rsc", lambda v: (rsc_codes.NAMES[v[0]],)),
    events.POINT: ("pi", _point),
    events.POINT_CONTACT: ("pi_contact", lambda v: (_metres(v[0], 1000), v[1])),
    events.CD_PACKET: ("cd", tuple),
    events.DIRECTION: ("direction", lambda v: ("neutral" if v[0] is None else terms.DIRECTION_NAMES[v[0]],)),
    events.MODE: ("mode", lambda v: (terms.MODE_NAMES[v[0]],)),
    events.CAB: ("cab", lambda v: (pins.OUTPUTS[v[0]], bool(v[1]))),
    events.CAB_ERROR: ("cab", lambda v: (error_title(v[0]), bool(v[1]))),
    events.LIMITS: ("limits", _limits),
    events.INFILL: ("infill", tuple),
    events.BRAKE: ("brake", _brake),
    events.ERROR: ("error", lambda v: (*CATALOGUE[v[0]][:2], *divmod(v[0], 100), bool(v[1]))),
    events.SETTING: ("setting", tuple),
    events.EXCEPTION: ("exception", lambda v: (STAGES[v[0]],)),
    events.RESET: ("reset", tuple),
    events.MODEM: ("modem", lambda v: (bool(v[0]),)),
    events.SMS_SENT: ("sms_sent", tuple),
    events.SMS_RECEIVED: ("sms_received", tuple),
    events.ERRORS_OVERWRITTEN: ("errors_overwritten", tuple),
}


def decode_record(line: str) -> Event:
    """Reads what `ssb.events.put_record` wrote. Raises ValueError for anything else."""
    try:
        cycle, kind, *values = map(_value, line.split())
        name, decode = _DECODERS[kind]
        fields = dict(zip(FIELDS[name], decode(values + [None] * (7 - len(values))), strict=False))
        return {"t": round(cycle * PERIOD_MS / 1000, 2), "event": name, **fields}
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"not an event record: {line!r}") from error


def _value(word: str) -> Any:
    if word.startswith("x"):
        return bytes.fromhex(word[1:]).decode("latin-1")
    return None if word == "-" else int(word)


_NAMED_VALUES: dict[tuple[str, str], Iterable[str]] = {
    ("rsc", "code"): rsc_codes.NAMES,
    ("pi", "reason"): [reason for reason in _REASONS.values() if reason],
    ("direction", "dir"): ("neutral", *terms.DIRECTION_NAMES),
    ("exception", "stage"): STAGES,
    ("mode", "mode"): terms.MODE_NAMES,
    ("cab", "item"): (*pins.OUTPUTS, *map(error_title, CATALOGUE)),
    ("limits", "route"): terms.ROUTE_NAMES,
    ("brake", "command"): terms.COMMAND_NAMES,
    ("brake", "cause"): (*_CAUSES.values(), "train_trip", "reset"),
    ("brake", "error"): [error_title(error) for error in CATALOGUE],
    ("error", "name"): [name for name, _, _ in CATALOGUE.values()],
    ("error", "sub"): [sub for _, sub, _ in CATALOGUE.values() if sub],
}
_NEVER_NULL = ("code", "dir", "stage", "mode", "item", "route", "command", "cause", "name", "text")
_TEXT_FIELDS = ("to", "text", "sender", "problem", "cause", "do", "runtime")


def field_value(event: str, field: str, value: Any) -> Any:
    """What a user wrote for a field, as the event would hold it. One that it can never hold is refused."""
    if isinstance(value, str) and value.lower() in ("none", "null") and field not in _NEVER_NULL:
        return None
    if (event, field) in _NAMED_VALUES:
        return names.choose(value, _NAMED_VALUES[event, field], f"a value of {field}")
    if field in _TEXT_FIELDS:
        return str(value)
    if field in ("aspect", "tip"):
        return names.aspect_number(value) if field == "aspect" else names.tip_number(value)
    bounds = value if isinstance(value, list) and len(value) == 2 else [value, value]
    if not all(isinstance(bound, int | float) for bound in bounds) or not bounds[0] <= bounds[1]:
        raise ValueError(f'{field} takes a number, true or false, [lowest, highest] or "none", not {value!r}')
    return value
