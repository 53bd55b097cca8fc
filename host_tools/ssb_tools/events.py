"""Turns the firmware's records into the events that users see, by the rows of `ssb/events.py`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ssb import PERIOD_MS, events, terms
from ssb.errors import CATALOGUE
from ssb.events import NUMBER, TEXT
from ssb_tools import names

Event = dict[str, Any]
Form = int | Sequence[str]

#: The names of `Unit.stages`.
STAGES = tuple(terms.STAGE_NAMES)


class Row(NamedTuple):
    event: str
    when: str
    fields: dict[str, Form]


def _row(event: str, when: str, **fields: Form) -> Row:
    return Row(event, when, fields)


#: The events that the bench tells, of what the unit cannot know.
_BENCH_ROWS = (
    _row("sms", "The emulated network accepts a message", to=TEXT, text=TEXT),
    _row("ignored", "A button that works only at rest is pressed on a moving train", do=TEXT),
    _row("pi", "In a journey, a point has the name that its line gives it", name=TEXT),
    _row("signal", "A signal that has a name changes its aspect", name=TEXT, aspect=NUMBER),
    _row("stop", "The train comes to rest at a stop", name=TEXT, leg=NUMBER),
    _row("gap", "A board's recording lacks cycles here"),
    _row("end", "Last. A board adds `worst_cycle_us` and `mean_cycle_us`", cycles=NUMBER, runtime=TEXT),
)

ROWS = (*(Row(*row) for row in events.KINDS.values()), *_BENCH_ROWS)


def error_title(error: int) -> str:
    name, sub, _ = CATALOGUE[error]
    return f"{name} ({sub})" if sub else name


def _unless_none(show: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else show(value)


def _text(value: str | None) -> str:
    if not isinstance(value, str | None):
        raise TypeError("not text")
    return value or ""


_SHOWN: dict[int, Callable[[Any], Any]] = {
    events.NUMBER: _unless_none(int),
    events.SWITCH: bool,
    events.TEXT: _text,
    events.MILLIMETRES: _unless_none(lambda mm: round(mm / 1000, 2)),
    events.DECIMETRES: _unless_none(lambda dm: round(dm / 10, 2)),
    events.POINT_ID: _unless_none(lambda point_id: point_id & 0x3FF),
    events.DIR: lambda value: "neutral" if value is None else _name(terms.DIRECTION_NAMES, value),
    events.ERROR_TITLE: _unless_none(error_title),
}


def _name(known: Sequence[str], number: int) -> str:
    if number < 0 or not known[number]:
        raise LookupError(number)
    return known[number]


def _show(field: str, form: Form, value: Any) -> Event:
    """The fields that one of a record's values gives."""
    if not isinstance(form, int):
        return {field: _name(form, value)}
    if form == events.VERDICT:
        accepted = value == terms.ACCEPTED
        return {"accepted": accepted, field: None if accepted else _name(terms.VERDICT_NAMES, value)}
    if form == events.ERROR_PARTS:
        name, sub, _ = CATALOGUE[value]
        return {"name": name, "sub": sub, "code": value // 100, "subcode": value % 100}
    return {field: _SHOWN[form](value)}


def _shown_forms(field: str, form: Form) -> dict[str, Form]:
    """The fields that `_show` gives. The form of one that holds a name is the names that it can hold."""
    if form == events.VERDICT:
        return {
            "accepted": events.SWITCH,
            field: [name for name in terms.VERDICT_NAMES if name != "accepted"],
        }
    if form == events.ERROR_PARTS:
        subs = [sub for _, sub, _ in CATALOGUE.values() if sub]
        return {
            "name": [row[0] for row in CATALOGUE.values()],
            "sub": subs,
            "code": NUMBER,
            "subcode": NUMBER,
        }
    if form == events.ERROR_TITLE:
        return {field: [error_title(error) for error in CATALOGUE]}
    if form == events.DIR:
        return {field: ("neutral", *terms.DIRECTION_NAMES)}
    return {field: form if isinstance(form, int) else [name for name in form if name]}


def _all_forms(rows: Iterable[Row]) -> dict[str, dict[str, Form]]:
    """Two rows may tell one event. Its fields are then those of both."""
    forms: dict[str, dict[str, Form]] = {}
    for row in rows:
        known = forms.setdefault(row.event, {})
        for declared in row.fields.items():
            for field, form in _shown_forms(*declared).items():
                earlier = known.get(field, ())
                known[field] = (
                    form if isinstance(form, int) or isinstance(earlier, int) else [*earlier, *form]
                )
    return forms


#: By event and field: the form, or the names that the field can hold.
FORMS = _all_forms(ROWS)

#: Each event's own fields. All have `t`, and in a journey `m` and `kmh`.
FIELDS = {event: tuple(fields) for event, fields in FORMS.items()}


def event_of(kind: int, values: Sequence[Any]) -> Event:
    """The event for a record's kind and values. Those that are left out at the end are None."""
    name, _, fields = events.KINDS[kind]
    event: Event = {"event": name}
    for index, (field, form) in enumerate(fields.items()):
        event |= _show(field, form, values[index] if index < len(values) else None)
    return event


def decode_record(line: str) -> Event:
    """Reads what `ssb.events.put_record` wrote. Raises ValueError for anything else."""
    try:
        cycle, kind, *values = map(_value, line.split())
        return {"t": round(cycle * PERIOD_MS / 1000, 2), **event_of(kind, values)}
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"not an event record: {line!r}") from error


def _value(word: str) -> Any:
    if word.startswith("x"):
        return bytes.fromhex(word[1:]).decode("latin-1")
    return None if word == "-" else int(word)


def field_value(event: str, field: str, value: Any) -> Any:
    """What a user wrote for a field, as the event would hold it. One that it can never hold is refused."""
    form = FORMS[event].get(field, NUMBER)
    if isinstance(value, str) and value.lower() in ("none", "null") and _may_be_null(event, field):
        return None
    if not isinstance(form, int):
        return names.choose(value, dict.fromkeys(form), f"a value of {field}")
    if form == TEXT:
        return str(value)
    if field in ("aspect", "tip"):
        return names.aspect_number(value) if field == "aspect" else names.tip_number(value)
    bounds = value if isinstance(value, list) and len(value) == 2 else [value, value]
    if not all(isinstance(bound, int | float) for bound in bounds) or not bounds[0] <= bounds[1]:
        raise ValueError(f'{field} takes a number, true or false, [lowest, highest] or "none", not {value!r}')
    return value


def _may_be_null(event: str, field: str) -> bool:
    """A field that holds one of a list of names always holds one, but for a reason or a part of an error."""
    return field != "text" and (isinstance(FORMS[event].get(field, NUMBER), int) or field in _OPTIONAL_NAMES)


_OPTIONAL_NAMES = ("reason", "error", "sub")
