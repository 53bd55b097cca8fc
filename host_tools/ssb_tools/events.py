"""Turns the firmware's records (`ssb/events.py`) into the events that users see."""

from collections.abc import Callable, Iterable, Mapping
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


def describe(event: Mapping[str, Any]) -> str:
    """One sentence, for a timeline."""
    sentence = _SENTENCES.get(event["event"])
    if sentence:
        return sentence(event)
    fields = ", ".join(f"{key} {event[key]}" for key in FIELDS.get(event["event"], ()))
    return f"{event['event']}: {fields}"


def _describe_point(e: Mapping[str, Any]) -> str:
    verdict = "accepted" if e["accepted"] else f"refused: {e['reason'].replace('_', ' ')}"
    if e["tip"] is None:
        return f"Point {verdict}"
    kind = terms.TIP_NAMES[e["tip"]] if e["tip"] < len(terms.TIP_NAMES) else f"TIP {e['tip']}"
    aspect = f" at {terms.ASPECT_NAMES[e['aspect']]}" if terms.is_signal(e["tip"]) else ""
    return f"Point {e['nid_pi']}, {kind}{aspect}, {verdict} (contact {e['contact_m']:.1f} m)"


def _describe_limits(e: Mapping[str, Any]) -> str:
    parts = []
    if e["target_kmh"] is not None:
        parts.append(f"{_speed(e['target_kmh'])} at {e['target_at_m']:.0f} m")
    if e["ceiling_kmh"] is not None:
        parts.append(f"ceiling {e['ceiling_kmh']} km/h")
    parts = parts or ["no constraint"]
    if e["next_pi_at_m"] is not None:
        parts.append(f"next point at {e['next_pi_at_m']:.0f} m")
    aspect = "" if e["aspect"] is None else f" under {terms.ASPECT_NAMES[e['aspect']]}"
    return f"Limits{aspect}: {', '.join(parts)}"


def _speed(kmh: int) -> str:
    return f"{kmh} km/h" if kmh else "stop"


_LIMIT_OWNERS = {
    "signal_target": "the signal's target",
    "signal_ceiling": "the signal's ceiling",
    "line_speed": "the line speed",
    "slowdown": "the slowdown",
    "train_maximum": "the train's own maximum",
    "supero_rosso": "the Supero Rosso limit",
}
_OTHER_CAUSES = {
    "train_trip": "Train Trip, a Rosso was passed without Supero Rosso",
    "infill_lost": "the infill code has gone",
    "train_data_not_confirmed": "the train data are not confirmed",
}


def _describe_brake(e: Mapping[str, Any]) -> str:
    if e["command"] == "none":
        return "Brake released, no alert"
    if e["cause"] not in _LIMIT_OWNERS:
        why = _OTHER_CAUSES.get(e["cause"]) or f"vital error {e['error']}"
    elif e["limit_at_m"] is None:
        why = f"above {_LIMIT_OWNERS[e['cause']]}, {e['limit_kmh'] or terms.RELEASE_KMH} km/h"
    else:
        why = f"too fast for {_LIMIT_OWNERS[e['cause']]}, {_speed(e['limit_kmh'])} at {e['limit_at_m']:.0f} m"
    return f"{'Alert' if e['command'] == 'alert' else 'Emergency brake'}: {why}"


def _describe_error(e: Mapping[str, Any]) -> str:
    number = f"{e['code']:03}.{e['subcode']:02}"
    return (
        f"{'Vital error' if e['vital'] else 'Error'} {number}: {error_title(e['code'] * 100 + e['subcode'])}"
    )


_SENTENCES: dict[str, Callable[[Mapping[str, Any]], str]] = {
    "rsc": lambda e: "No code in the rails (AC)" if e["code"] == "AC" else f"Code {e['code']} in the rails",
    "pi": _describe_point,
    "pi_contact": lambda e: f"The point's contact ended after {e['contact_m']:.1f} m",
    "cd": lambda e: f"CD packet {e['m_contatore']}: point {e['nid_pi']} in {e['d_controllo_diametri_m']} m",
    "direction": lambda e: f"Direction {e['dir']}",
    "mode": lambda e: f"Mode {e['mode']}",
    "cab": lambda e: f"Cab: {e['item']} {'on' if e['on'] else 'off'}",
    "limits": _describe_limits,
    "infill": lambda e: (
        f"Infill releases to {_speed(e['v_infill_kmh']) if e['v_infill_kmh'] else 'no constraint'}"
    ),
    "brake": _describe_brake,
    "error": _describe_error,
    "setting": lambda e: f"Bad setting: {e['problem']}",
    "exception": lambda e: f"An exception in the stage {e['stage']}; --runtime cpython says which",
    "reset": lambda e: f"Reset: {e['cause']}",
    "modem": lambda e: "Modem ready" if e["ready"] else "Modem not ready",
    "sms": lambda e: f"SMS to {e['to']}: {e['text']}",
    "sms_sent": lambda e: f"The modem sent {e['characters']} characters to number {e['number'] + 1}",
    "sms_received": lambda e: f"SMS from {e['sender']}: {e['text']}",
    "errors_overwritten": lambda e: f"Errors overwritten before they were sent: {e['count']}",
    "ignored": lambda e: f"The train is moving, so the unit ignores {e['do']}",
    "gap": lambda e: "A gap in the recording",
    "end": lambda e: f"End, after {e['cycles']} cycles on {e['runtime']}",
}


_NAMED_VALUES: dict[tuple[str, str], Iterable[str]] = {
    ("rsc", "code"): rsc_codes.NAMES,
    ("pi", "reason"): [reason for reason in _REASONS.values() if reason],
    ("direction", "dir"): ("neutral", *terms.DIRECTION_NAMES),
    ("exception", "stage"): STAGES,
    ("mode", "mode"): terms.MODE_NAMES,
    ("cab", "item"): (*pins.OUTPUTS, *map(error_title, CATALOGUE)),
    ("limits", "route"): terms.ROUTE_NAMES,
    ("brake", "command"): terms.COMMAND_NAMES,
    ("brake", "cause"): (*_CAUSES.values(), "train_trip"),
    ("brake", "error"): [error_title(error) for error in CATALOGUE],
    ("error", "name"): [name for name, _, _ in CATALOGUE.values()],
    ("error", "sub"): [sub for _, sub, _ in CATALOGUE.values() if sub],
}
_TEXT_FIELDS = ("to", "text", "sender", "problem", "cause", "do", "runtime")


def field_value(event: str, field: str, value: Any) -> Any:
    """What a user wrote for a field, as the event would hold it. One that it can never hold is refused."""
    if (event, field) in _NAMED_VALUES:
        return names.choose(value, _NAMED_VALUES[event, field], f"a value of {field}")
    if field in _TEXT_FIELDS:
        return str(value)
    if isinstance(value, str) and value.lower() in ("none", "null"):
        return None
    if field in ("aspect", "tip"):
        return names.aspect_number(value) if field == "aspect" else names.tip_number(value)
    bounds = value if isinstance(value, list) and len(value) == 2 else [value, value]
    if not all(isinstance(bound, int | float) for bound in bounds) or not bounds[0] <= bounds[1]:
        raise ValueError(f'{field} takes a number, true or false, [lowest, highest] or "none", not {value!r}')
    return value
