"""Turns what a user types after `ssb balise encode` into a telegram."""

import re
from collections.abc import Callable, Iterable, Sequence

from ssb.airgap.balises.ask import USER_BITS as ASK_USER_BITS
from ssb.airgap.balises.eurobalise import LONG, SHORT
from ssb.airgap.balises.ssc_fields import INFO_BYTES
from ssb.settings import Settings
from ssb_tools import names
from ssb_tools.balise import ask, eurobalise, scmt, ssc
from ssb_tools.balise.bits import from_hex
from ssb_tools.balise.files import hex_digits

_FIELDS = {
    "ssc": (*ssc.FIELD_NAMES, "id"),
    "ask": scmt.CD_FIELDS,
    "eurobalise": scmt.HEADER_FIELDS + scmt.CD_FIELDS,
}
_USER_BITS = {
    "ssc": {"short": 8 * INFO_BYTES, "long": ssc.LONG_INFO_BITS},
    "ask": {"short": ASK_USER_BITS},
    "eurobalise": {"short": SHORT[4], "long": LONG[4]},
}
_NAMED: dict[str, Callable[[object], int]] = {
    "tip": names.tip_number,
    "aspect": names.aspect_number,
    "dir": names.dir_number,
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
    if bool(assignments) == (user_hex is not None):
        raise ValueError("give either fields, as name=value, or --user-hex")
    if scr is not None and kind != "ssc":
        raise ValueError("--scr is for SSC telegrams")
    if form and kind == "ask":
        raise ValueError("--format is not for ASK telegrams, which have one length")
    if user_hex is not None:
        user = _user_bits(kind, user_hex, form)
    elif kind == "ssc":
        return ssc.encode(_fields(kind, assignments), long=form == "long", scr=scr, settings=settings)
    else:
        user = scmt.user_bits(kind, _fields(kind, assignments), long=form != "short")
    if kind == "ssc":
        return ssc.encode_info(user, scr=scr, settings=settings)
    return ask.encode(user, settings=settings) if kind == "ask" else eurobalise.encode(user)


def whole_number(name: str, text: str) -> int:
    if not re.fullmatch(r"[+-]?([0-9]{1,12}|0[xX][0-9a-fA-F]{1,12})", text):
        raise ValueError(f"{name} must be a whole number, not {text!r}")
    return int(text, 16 if "x" in text.lower() else 10)


def split(assignment: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals:
        raise ValueError(f"{assignment!r} is not of the form name=value")
    return name.strip(), value.strip()


def _fields(kind: str, assignments: Iterable[str]) -> dict[str, int]:
    fields = {}
    for typed, value in map(split, assignments):
        name = names.choose(typed, _FIELDS[kind], "a field of this telegram", _SYNONYMS)
        if name in fields:
            raise ValueError(f"{name} is given twice")
        try:
            fields[name] = _NAMED[name](value) if name in _NAMED else whole_number(name, value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}" if name in _NAMED else error) from None
    return fields


def _user_bits(kind: str, text: str, form: str | None) -> str:
    try:
        digits = hex_digits(text)
    except ValueError as error:
        raise ValueError(f"--user-hex, {error}") from None
    sizes = [size for name, size in _USER_BITS[kind].items() if form in (None, name)]
    for size in sizes:
        if 4 * len(digits) in (size + -size % 4, size + -size % 8):
            bits = from_hex(digits)
            if "1" in bits[size:]:
                raise ValueError(
                    f"--user-hex holds {size} bits, left-aligned, so its last {len(bits) - size} must be 0"
                )
            return bits[:size]
    wanted = " or ".join(f"{2 * ((size + 7) // 8)} ({size} bits)" for size in sizes)
    raise ValueError(f"--user-hex has {len(digits)} digits; it needs {wanted}")
