"""Which of a recording's channels the user means: by number, or by title."""

import re
from collections.abc import Sequence

from ssb_tools.rsc.instruments import units

_SIDES = {"left": 1, "right": 2}


def parse(text: str | None) -> list[int | str]:
    """The words of `--channels`. A comma inside brackets, as in `V(a,b)`, is part of a title."""
    words = [word.strip() for word in re.split(r",(?![^(]*\))", text)] if text else []
    return [int(word) if re.fullmatch(r"[0-9]{1,9}", word) else word for word in words]


def listed(names: Sequence[Sequence[str]]) -> str:
    """The channels, as a message shows them."""
    if not any(names):
        return f"1 to {len(names)}" if len(names) > 1 else "1"
    return ", ".join(
        f"{number} ({titles[0][:40]!r})" if titles else str(number)
        for number, titles in enumerate(names[:12], 1)
    )


def find(wanted: int | str, names: Sequence[Sequence[str]]) -> int:
    """The channel's place, from 0. Raises ValueError, listing the channels, unless exactly one is meant.

    A number counts from 1, though it may be a title where there are fewer channels than that.
    """
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return wanted - 1
    for simplify in (str.strip, _plain, _short):
        places = [at for at, titles in enumerate(names) if simplify(str(wanted)) in map(simplify, titles)]
        if len(places) == 1 and str(wanted):
            return places[0]
        if places:
            raise ValueError(f"several channels are called {wanted!r}; give a number: {listed(names)}")
    if _SIDES.get(str(wanted).lower(), len(names) + 1) <= len(names):
        return _SIDES[str(wanted).lower()] - 1
    raise ValueError(f"it has no channel {wanted!r}; its channels are {listed(names)}")


def _plain(title: str) -> str:
    return re.sub(r"[\s_]+", "", title).casefold()


def _short(title: str) -> str:
    """`Channel A (mA)` is `a`, and `CH2` is `2`."""
    return re.sub(r"^(channel|canale|kanal|ch|c(?=\d))(?=.)", "", _plain(units.without_unit(title)))
