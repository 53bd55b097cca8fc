"""The `micropython` module for CPython, so that the firmware's own files run there.

Viper checks no bounds; these pointers do. Otherwise they behave as on the board: a store
truncates, `ptr8` and `ptr16` zero-extend, and a `ptr32` load is signed.
"""

import builtins
from typing import Any, TypeVar

T = TypeVar("T")


def const(value: T) -> T:
    return value


def viper(function: T) -> T:
    return function


def native(function: T) -> T:
    return function


def heap_lock() -> int:
    return 0


def heap_unlock() -> int:
    return 0


def alloc_emergency_exception_buf(size: int) -> None:
    """CPython can always raise."""


def kbd_intr(character: int) -> None:
    """CPython's standard input has no interrupt character to disarm."""


class _Pointer:
    __slots__ = ("_items",)
    code: Any
    mask: int
    sign: int = 0

    def __init__(self, buffer: Any) -> None:
        self._items = (
            memoryview(buffer.encode() if isinstance(buffer, str) else buffer).cast("B").cast(self.code)
        )

    def __getitem__(self, index: int) -> int:
        if index < 0:
            raise IndexError(f"viper load at {index}, before the buffer")
        return self._items[index]  # type: ignore[no-any-return]

    def __setitem__(self, index: int, value: int) -> None:
        if index < 0:
            raise IndexError(f"viper store at {index}, before the buffer")
        self._items[index] = ((value & self.mask) ^ self.sign) - self.sign


class ptr8(_Pointer):
    __slots__ = ()
    code, mask = "B", 0xFF


class ptr16(_Pointer):
    __slots__ = ()
    code, mask = "H", 0xFFFF


class ptr32(_Pointer):
    __slots__ = ()
    code, mask, sign = "i", 0xFFFFFFFF, 0x80000000


def uint(value: int) -> int:
    return value & 0xFFFFFFFF


# In viper these names are built in.
vars(builtins).update(ptr8=ptr8, ptr16=ptr16, ptr32=ptr32, uint=uint)
