"""Standard output and error, as a pipe or a file can fail and as a terminal can be misled."""

import io
import re
import sys
from collections.abc import Iterable
from typing import Any

from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment

# Control characters but the tab and the line feed, those that turn the text's direction, and lone surrogates.
_NOT_FOR_TERMINALS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class PlainConsole(Console):
    """Prints users' text as text: no markup in it is obeyed, and no control character goes out."""

    def __init__(self, **options: Any) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, **options)

    def render(self, renderable: RenderableType, options: ConsoleOptions | None = None) -> Iterable[Segment]:
        for segment in super().render(renderable, options):
            yield segment if segment.control else segment._replace(text=harmless(segment.text))


def harmless(text: str) -> str:
    return _NOT_FOR_TERMINALS.sub("\ufffd", text)


class _Outlet(io.FileIO):
    """Once its reader has gone, as in `ssb run --json | head`, it drops what it is given."""

    reader_gone = False
    failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except BrokenPipeError:
            self.reader_gone = True
            return len(data)
        except OSError as error:
            self.failed = True  # said once, and not again as Python exits
            error.filename = self.name
            raise


_outlets: list[_Outlet] = []


def outlast_readers() -> None:
    """From now on a closed pipe stops no command, which still writes its files and gives its verdict."""
    for attribute, name in (("stdout", "standard output"), ("stderr", "standard error")):
        stream = getattr(sys, attribute)
        if stream and stream is getattr(sys, f"__{attribute}__") and not stream.isatty():
            outlet = _Outlet(stream.fileno(), "w", closefd=False)
            outlet.name = name
            _outlets.append(outlet)
            lines = stream.line_buffering or stream.write_through
            text = io.TextIOWrapper(io.BufferedWriter(outlet), stream.encoding, "replace", None, lines)
            setattr(sys, attribute, text)


def reader_gone() -> bool:
    """For a command that has no end of its own, and so must stop when nobody reads it."""
    return any(outlet.reader_gone for outlet in _outlets)
