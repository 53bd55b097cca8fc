"""Puts the counter's markers around every call of a viper function, or of its bytecode twin.

`flush` writes what each marker was for to standard error: a function's number, or -1 as it returns. -2 is a
pointer's cast, which has no marker.
"""

import builtins
import sys
from array import array

import uctypes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CAST = -2

_WRAPPER = """
def wrapper(%s):
    note(number)
    mark()
    result = function(%s)
    mark()
    note(-1)
    return result
"""

_notes = [0] * 20000
_size = 0
_mark = __import__("__main__").mark


def _note(what: int) -> None:
    global _size
    _notes[_size] = what
    _size += 1


def flush(label: str) -> None:
    global _size
    print(label, *_notes[:_size], file=sys.stderr)
    _size = 0


def probed(number: int, arity: int) -> "Any":
    """A decorator. Its wrapper has the function's own arity, so that it costs the same each time."""
    arguments = ", ".join("a%d" % index for index in range(arity))

    def wrap(function: "Any") -> "Any":
        # Globals, because a closure would allocate.
        scope = {"function": function, "number": number, "mark": _mark, "note": _note}
        exec(_WRAPPER % (arguments, arguments), scope)
        return scope["wrapper"]

    return wrap


def _cast(typecode: str, kind: int) -> "Any":
    """Viper's cast, for bytecode: the buffer itself if its items are of that width, or else a view of it."""
    views: dict[int, Any] = {}
    viewed = []

    def cast(buffer: "Any") -> "Any":
        _note(_CAST)
        if id(buffer) not in views:
            own = (
                repr(buffer[:0])[7]
                if isinstance(buffer, array)
                else "B"
                if not isinstance(buffer, str)
                else ""
            )
            layout = {"items": (uctypes.ARRAY | 0, kind | 0xFFFF)}
            views[id(buffer)] = (
                buffer if own == typecode else uctypes.struct(uctypes.addressof(buffer), layout).items
            )
            viewed.append(buffer)  # so that no other takes its id
        return views[id(buffer)]

    return cast


def _install() -> None:
    names: Any = builtins
    names.ptr8 = _cast("B", uctypes.UINT8)
    names.ptr16 = _cast("H", uctypes.UINT16)
    names.ptr32 = _cast("i", uctypes.INT32)
    names.uint = lambda value: value & 0xFFFFFFFF


_install()
