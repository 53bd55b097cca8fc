"""A board's `settings.json`: what it holds, and what a new one would change."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ssb import settings
from ssb_tools import names
from ssb_tools.board import flash
from ssb_tools.errors import UserError
from ssb_tools.text import printable, read_text

if TYPE_CHECKING:
    from ssb_tools.board.repl import Repl

Values = dict[str, Any]

_DEFAULT = "default"  # as a value, it takes a setting out of the file
_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}

# Runs on the board, whose firmware may be older than this host's, or missing.
_ASK_FIRMWARE = """
complaint = None
try:
    from ssb import settings
    settings.parse({!r})
except ImportError:
    pass
except ValueError as error:
    complaint = str(error)
"""


class Damaged(UserError):
    """The board has a file that cannot be read as settings."""


class Change(NamedTuple):
    name: str
    old: Any
    new: Any
    dropped: bool  # the file no longer names it, so `new` is the default

    def __str__(self) -> str:
        name, old, new = printable(self.name), json.dumps(self.old), json.dumps(self.new)
        if self.name not in settings.RULES:
            return f"{name} is dropped: it was {old}, and is not a setting"
        return (
            f"{name} is dropped: {old} becomes the default, {new}"
            if self.dropped
            else f"{name}: {old} becomes {new}"
        )


def read_file(path: Path) -> bytes:
    """A user's file as the board will get it. Raises UserError for one that the board would refuse."""
    try:
        values = json.loads(read_text(str(path)), object_pairs_hook=_each_once)
        if not isinstance(values, dict):
            raise ValueError('settings are one JSON object, such as {"train_length_m": 150}')
        return encode(values)
    except json.JSONDecodeError as error:
        raise UserError(f"{path}, line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path}: {error}") from None


def _each_once(pairs: list[tuple[str, Any]]) -> Values:
    if twice := [name for name, times in Counter(name for name, _ in pairs).items() if times > 1]:
        raise ValueError(f"{twice[0]} is given twice")
    return dict(pairs)


def encode(values: Values) -> bytes:
    """Raises ValueError for values that the unit would refuse."""
    text = json.dumps({"format": settings.FORMAT} | values, indent=1)
    settings.parse(text)
    return text.encode() + b"\n"


def decode(data: bytes) -> Values:
    """The values as they stand, allowed or not. Raises ValueError for anything but a file of settings."""
    values = json.loads(data.decode("utf-8-sig"))
    if not isinstance(values, dict) or values.pop("format", None) != settings.FORMAT:
        raise ValueError(f'it is not an object with "format": {settings.FORMAT}')
    return values


def fetch(repl: "Repl") -> Values:
    """What the board's file names. A board with no file names nothing."""
    data = flash.read(repl, settings.FILE)
    try:
        return {} if data is None else decode(data)
    except (ValueError, RecursionError) as error:
        raise Damaged(
            f"{settings.FILE} on {repl.port} cannot be read ({error}), so the unit keeps the brake applied. "
            f"`mpremote cat {settings.FILE}` shows it, and `ssb deploy --settings FILE` replaces it"
        ) from None


def store(repl: "Repl", values: Values) -> None:
    """Raises UserError, and writes nothing, unless both this host and the board's firmware take them."""
    try:
        data = encode(values)
    except ValueError as error:
        raise UserError(f"{printable(str(error))}. Nothing was changed") from None
    repl.run(_ASK_FIRMWARE.format(data.decode()))
    if complaint := repl.value("complaint"):
        raise UserError(
            f"the firmware on {repl.port} says: {complaint}. Nothing was changed; `ssb deploy` updates it"
        )
    with flash.batch(repl):
        flash.replace(repl, settings.FILE, data)
    flash.verify(repl, {settings.FILE: data})


def default(name: str) -> Any:
    return settings.RULES[name].default if name in settings.RULES else None


def changes(old: Values, new: Values) -> list[Change]:
    """Each setting whose value in force would differ, in the order of the manual's table."""
    found = [
        Change(name, old.get(name, default(name)), new.get(name, default(name)), name not in new)
        for name in dict.fromkeys([*settings.RULES, *old])
    ]
    return [change for change in found if json.dumps(change.old) != json.dumps(change.new)]


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """From `NAME=VALUE`. A value is None where the setting is to go back to its default."""
    wanted: dict[str, Any] = {}
    for assignment in assignments:
        typed, equals, text = (part.strip() for part in assignment.partition("="))
        try:
            if not (typed and equals and text):
                raise ValueError(f"{assignment!r} is not NAME=VALUE, such as wheel_diameter_mm=910")
            name, value = _assignment(typed, text)
            if name in wanted:
                raise ValueError(f"{name} is given twice")
        except ValueError as error:
            raise UserError(printable(str(error))) from None
        wanted[name] = value
    return wanted


def _assignment(typed: str, text: str) -> tuple[str, Any]:
    try:
        name = _known(typed)
    except ValueError:
        if text.lower() != _DEFAULT:
            raise
        name = typed  # the board's file may hold a name that is no setting
    if text.lower() == _DEFAULT or (text.lower() == "null" and default(name) is None):
        return name, None
    rule = settings.RULES[name]
    value: Any = text
    if rule.choices:
        value = names.choose(text, rule.choices, f"a value of {name}")
    elif rule.limits:
        value = _whole_number(text)
    else:
        value = _SWITCHES.get(text.lower(), text)
    rule.check(name, value)
    return name, value


def _known(typed: str) -> str:
    return names.choose(typed, settings.RULES, "a setting")


def _whole_number(text: str) -> int | str:
    """Anything else stays text, which the setting's rule then refuses by name."""
    try:
        return int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        return text


def assigned(stored: Values, wanted: Mapping[str, Any]) -> Values:
    """`stored` with what `parse_assignments` gave."""
    try:
        for name in wanted.keys() - stored.keys():
            _known(name)
    except ValueError as error:
        raise UserError(printable(str(error))) from None
    merged = stored | dict(wanted)
    return {name: value for name, value in merged.items() if value is not None or name not in wanted}
