"""Names as people write them: any letter case, Italian or English, or the number."""

import difflib
import re
from collections.abc import Iterable, Mapping

from ssb.terms import ASPECT_NAMES, DIRECTION_NAMES, TIP_NAMES

# `G` is Giallo, so a lone letter is never read as English. `Y` can only be yellow.
_ASPECT_WORDS = {
    "rosso": "r",
    "red": "r",
    "giallo": "g",
    "yellow": "g",
    "y": "g",
    "yx": "gx",
    "verde": "v",
    "green": "v",
    "spento": "dark",
    "off": "dark",
}
_FLASHING = {"x", "lamp", "lampeggiante", "lampeggianti", "flashing", "blinking"}
_ALTERNATING = {"alt", "altern", "alternato", "alternati", "alternating", "alternate", "alternately"}

_TIP_WORDS = {
    "distant": "avviso",
    "home": "protezione",
    "starter": "partenza_ct",
    "line": "linea",
    "partenza_dev": "partenza_dv",
    "partenza_dev_bacc": "partenza_dv_bacc",
}
_DIRECTION_WORDS = {"normale": "normal", "nominal": "normal", "inversa": "reverse", "inverso": "reverse"}


def suggestion(word: str, known: Iterable[str]) -> str:
    """Names the nearest of `known`, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    longer = [name for name in by_lower if name.startswith(word.lower())]
    nearest = longer or difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.55)
    if nearest and word:
        return f"did you mean {' or '.join(by_lower[name] for name in nearest)}?"
    return f"use one of {', '.join(by_lower.values())}"


def choose(value: object, known: Iterable[str], what: str, synonyms: Mapping[str, str] | None = None) -> str:
    """The one of `known` that `value` names, whatever its case and its separators."""
    names = list(known)
    key = _key(str(value))
    key = (synonyms or {}).get(key, key)
    for name in names:
        if _key(name) == key:
            return name
    raise ValueError(f"{value!r} is not {what}; {suggestion(str(value), names)}")


def tip_number(value: object) -> int:
    number = _number(value, 15, "TIP")
    return (
        TIP_NAMES.index(choose(value, TIP_NAMES, "a type of point", _TIP_WORDS)) if number is None else number
    )


def dir_number(value: object) -> int:
    number = _number(value, 1, "DIR")
    if number is None:
        return DIRECTION_NAMES.index(choose(value, DIRECTION_NAMES, "a direction", _DIRECTION_WORDS))
    return number


def aspect_number(value: object) -> int:
    number = _number(value, 15, "AS")
    if number is not None:
        return number
    words = [
        _ASPECT_WORDS.get(word, word) for word in re.findall(r"\w+", str(value).lower().replace("_", " "))
    ]
    lights = [word for word in words if word not in _FLASHING | _ALTERNATING]
    alternating = any(word in _ALTERNATING for word in words)
    if alternating or any(word in _FLASHING for word in words):  # Rosso never flashes
        lights = [light + "x" if light in ("g", "v") else light for light in lights]
    spelt = "/".join(lights) + (" alt" if alternating else "")
    for index, name in enumerate(ASPECT_NAMES):
        if name.lower() == spelt:
            return index
    raise ValueError(f"{value!r} is not an aspect; use one of {', '.join(ASPECT_NAMES)} (G is Giallo)")


def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def _number(value: object, highest: int, field: str) -> int | None:
    if not re.fullmatch(r"\s*-?[0-9]+\s*", str(value)):
        return None
    if not 0 <= int(str(value)) <= highest:
        raise ValueError(f"{field} is 0 to {highest}, not {value}")
    return int(str(value))
