"""The units that instruments write, and how a column's title names one."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    base: str  # "s", "A" or "V"
    factor: float


_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "k": 1e3}
_SPELT_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "kilo": 1e3}
_SPELT = {
    "s": ("sec", "secs", "second", "seconds", "secondi"),
    "A": ("amp", "amps", "ampere", "amperes", "ampère"),
    "V": ("volt", "volts"),
}
_UNITS = {
    "min": Unit("s", 60.0),
    **{prefix + base.lower(): Unit(base, factor) for base in _SPELT for prefix, factor in _PREFIXES.items()},
    **{
        prefix + word: Unit(base, factor)
        for base, words in _SPELT.items()
        for word in words
        for prefix, factor in _SPELT_PREFIXES.items()
    },
}

_SPICE_TRACE = re.compile(r"-?(I[a-z]?|V)\([^()]+\)")
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_CHANNEL_AND_UNIT = re.compile(r"ch\d(m?[av])", re.IGNORECASE)  # Rigol's CH1V
_CURRENT = re.compile(r"i\d?|cur+|currents?|corrente|strom|courant|corriente|in")


def named(text: str) -> Unit | None:
    """The unit that this whole cell is, such as `mA`, `(ms)` or `Ampere`."""
    return _UNITS.get(text.strip(" ()[]").replace(" ", "").lower())


def in_title(title: str, others: list[str]) -> Unit | None:
    """The unit in `Time (ms)`, `i_mA` or `I(R1)`. `others` are the titles of the other channels.

    A lone A is also a channel's letter. It is a unit only in brackets, after a word for current, or at the
    end of every title; and never beside a B.
    """
    if _SPICE_TRACE.fullmatch(title) and not re.fullmatch(r"I[a-z]?\([muµk]A\)|V\([muµk]V\)", title):
        return Unit("V" if title.lstrip("-")[0] == "V" else "A", 1.0)
    if match := _CHANNEL_AND_UNIT.fullmatch(title):
        return named(match[1])
    if any(_last_word(other) == "b" for other in others) and _last_word(title) == "a":
        return None
    if unit := next(filter(None, map(named, reversed(_BRACKETED.findall(title)))), None):
        return unit
    words = _words(title)
    if words[-1:] == ["a"]:
        all_end_alike = bool(others) and all(_last_word(other) == "a" for other in others)
        if not (all_end_alike or any(map(_CURRENT.fullmatch, words[:-1]))):
            return None
    return named(words[-1]) if words and not re.search(r"[*/+]\s*[\d.]|\)\s*[*/+]", title) else None


def without_unit(title: str) -> str:
    return _BRACKETED.sub(lambda part: "" if named(part[1]) else part[0], title).strip()


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", title.lower())


def _last_word(title: str) -> str:
    return "".join(_words(title)[-1:])
