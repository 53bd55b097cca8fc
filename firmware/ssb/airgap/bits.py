"""Reading bits out of bytes. Bit 0 is the top bit of byte 0: the first one received."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from viper_types import ptr8, ptr32

    class Stream(Protocol):
        """This cycle's bits of one kind of balise, in pieces. No bit is missing inside a piece."""

        bits: bytearray  # with three spare bytes after the last bit
        start: int
        end: int
        history: int  # how many bits before `start` belong to the same unbroken stream
        age_us: int  # of the bit before `end`

        def pieces(self) -> int: ...
        def select(self, piece: int) -> None: ...


@micropython.viper
def read(source: object, at: int, width: int) -> int:
    """The field of 1 to 24 bits that starts at bit `at`. The sum holds at most 31 bits."""
    data = ptr8(source)
    index = at >> 3
    value = data[index] & (0xFF >> (at & 7))
    missing = width - 8 + (at & 7)
    while missing > 0:
        index += 1
        value = value << 8 | data[index]
        missing -= 8
    return value >> (0 - missing)


@micropython.viper
def unpack(source: object, at: int, widths: object, steps: object, values: object) -> int:
    """Reads successive fields of 1 to 24 bits into `values`, each times its step. Returns their end."""
    data = ptr8(source)
    width_of = ptr8(widths)
    step_of = ptr8(steps)
    into = ptr32(values)
    index = at >> 3
    held = 8 - (at & 7)  # bits of `rest`, at most 31
    rest = data[index] & (0xFF >> (at & 7))
    for field in range(int(len(widths))):  # type: ignore[arg-type]
        width = width_of[field]
        while held < width:
            index += 1
            rest = rest << 8 | data[index]
            held += 8
        held -= width
        into[field] = (rest >> held) * step_of[field]
        rest &= (1 << held) - 1
        at += width
    return at


@micropython.viper
def keep(kept: object, source: object, size: int) -> int:
    """Copies `size` bytes into `kept`, and returns 0 if it already held them."""
    into = ptr8(kept)
    data = ptr8(source)
    changed = 0
    for index in range(size):
        changed |= into[index] ^ data[index]
        into[index] = data[index]
    return changed
