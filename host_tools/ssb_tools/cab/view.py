"""A view is all that the page shows, in named parts. A page is sent only the parts that have changed."""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

View = Mapping[str, Any]

#: These change in every cycle, and can wait a little. Any other part is sent as soon as it changes.
FLOWING = frozenset(("train", "curves", "trace", "samples"))


class Tail(NamedTuple):
    """The latest items of a list that only grows, and how many it has had in all."""

    total: int
    items: tuple[Any, ...]


class Feed:
    """Such a list. It forgets its oldest items, so a long drive needs no more memory than a short one."""

    def __init__(self, kept: int) -> None:
        self.total = 0
        self._items: deque[Any] = deque(maxlen=kept)

    def add(self, item: Any) -> None:
        self.total += 1
        self._items.append(item)

    def tail(self) -> Tail:
        return Tail(self.total, tuple(self._items))


def changes(sent: View, view: View) -> dict[str, Any]:
    """What a page that has `sent` still lacks. Of a feed, that is its new items."""
    if sent.get("drive") is not view["drive"]:
        sent = {}
    lacking = {}
    for name, part in view.items():
        if isinstance(part, Tail):
            if new := part.total - (sent[name].total if name in sent else 0):
                lacking[name] = part.items[-new:]
        elif name not in sent or (sent[name] is not part and sent[name] != part):
            lacking[name] = part
    return lacking
