"""Turns what a user types after `ssb balise encode` into telegrams."""

import re
from collections.abc import Callable, Iterable, Sequence

from ssb import terms
from ssb.settings import Settings
from ssb_tools import names
from ssb_tools.balise import eurobalise, scmt, ssc
from ssb_tools.balise.notations import read_bits
from ssb_tools.balise.sizes import SIZES, padded

_BATTERY_STATES = ("flat", "charged")
_NAMED: dict[str, Callable[[object], int]] = {
    "tip": names.tip_number,
    "aspect": names.aspect_number,
    "dir": names.dir_number,
    "battery": lambda value: _BATTERY_STATES.index(
        names.choose(value, _BATTERY_STATES, "a state of a battery", {"scarica": "flat", "carica": "charged"})
    ),
}
_SYNONYMS = {"d_controllo_diametri_m": "distance_m"}


def telegram(
    kind: str,
    assignments: Sequence[str],
    user_hex: str | None,
    form: str | None,
    scr: int | None,
    settings: Settings,
) -> str:
    """The bits for `name=value` fields, or for user data. Raises ValueError, naming what is wrong."""
    return telegrams(kind, [user_data(kind, assignments, user_hex, form)], scr, settings)[0]


def telegrams(
    kind: str, users: Sequence[str], scr: int | None, settings: Settings, jobs: int | None = None
) -> list[str]:
    """The telegram for each string of user bits, or of INFO."""
    if kind == "ssc":
        return [ssc.encode_info(user, scr=scr, settings=settings) for user in users]
    if scr is not None:
        raise ValueError("--scr is for SSC telegrams")
    if kind == "eurobalise":
        return eurobalise.encode_many(users, jobs)
    return [scmt.shape(kind, user, settings) for user in users]


def user_data(kind: str, assignments: Sequence[str], user_hex: str | None, form: str | None) -> str:
    """The user bits or the INFO that `telegram` encodes."""
    if bool(assignments) == (user_hex is not None):
        raise ValueError("give either fields, as name=value, or --user-hex, or --user-file")
    if form and kind == "ask":
        raise ValueError("--format is not for ASK telegrams, which have one length")
    if user_hex is not None:
        try:
            bits = read_bits(kind, user_hex).bits
        except ValueError as error:
            raise ValueError(f"--user-hex, {error}") from None
        return checked_user_bits(kind, bits, form, "--user-hex")
    typed = [split(assignment) for assignment in assignments]
    if kind == "ssc":
        fields = _fields(typed, (*ssc.FIELD_NAMES, "id", "battery"))
        return ssc.info_bits(_with_battery(fields), long=form == "long")
    packet = next((value for name, value in typed if name.lower() == "packet"), None)
    known = scmt.packet_fields(scmt.packet_type(packet or "cd"))
    typed = [(name, value) for name, value in typed if name.lower() != "packet"]
    fields = _fields(typed, known if kind == "ask" else scmt.HEADER_FIELDS + known)
    return scmt.user_bits(kind, fields, long=form != "short", packet=packet)


def checked_user_bits(kind: str, bits: str, form: str | None, source: str) -> str:
    """The user bits without their padding. Raises ValueError, naming their `source`, if they are not that."""
    sizes = [size for name, (_, size) in SIZES[kind].items() if form in (None, name) or kind == "ask"]
    for size in sizes:
        if len(bits) in padded(size):
            if "1" in bits[size:]:
                raise ValueError(
                    f"{source} holds {size} bits, left-aligned, so its last {len(bits) - size} must be 0"
                )
            return bits[:size]
    wanted = " or ".join(f"{2 * ((size + 7) // 8)} ({size} bits)" for size in sizes)
    raise ValueError(f"{source} has {len(bits) / 4:g} digits; it needs {wanted}")


def whole_number(name: str, text: str) -> int:
    if not re.fullmatch(r"[+-]?([0-9]{1,12}|0[xX][0-9a-fA-F]{1,12})", text):
        raise ValueError(f"{name} must be a whole number, not {text!r}")
    return int(text, 16 if "x" in text.lower() else 10)


def split(assignment: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals:
        raise ValueError(f"{assignment!r} is not of the form name=value")
    return name.strip(), value.strip()


def _fields(typed: Iterable[tuple[str, str]], known: Sequence[str]) -> dict[str, int]:
    fields = {}
    for word, value in typed:
        name = names.choose(word, known, "a field of this telegram", _SYNONYMS)
        if name in fields:
            raise ValueError(f"{name} is given twice")
        try:
            fields[name] = _NAMED[name](value) if name in _NAMED else whole_number(name, value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}" if name in _NAMED else error) from None
    return fields


def _with_battery(fields: dict[str, int]) -> dict[str, int]:
    """`tip=tag` has a charged battery, unless `battery`, `id` or `version` says otherwise."""
    charged = fields.pop("battery", None)
    if charged is not None and fields.get("tip", terms.TAG) != terms.TAG:
        raise ValueError("battery is a field of a TAG only; a PVPL with a flat one is tip=pvpl_flat")
    if charged is not None:
        return ssc.with_battery(fields, bool(charged))
    is_plain_tag = fields.get("tip") == terms.TAG and not fields.keys() & {"id", "version"}
    return ssc.with_battery(fields) if is_plain_tag else fields
