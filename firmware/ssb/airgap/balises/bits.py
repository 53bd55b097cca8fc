"""Reading bits out of bytes. Bit 0 is the top bit of byte 0: the first one received."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32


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
def unpack(at: int, count: int, source: object, layout: object, values: object) -> int:
    """Reads `count` fields of 1 to 24 bits from bit `at` into `values`, each times its step.

    `layout` is two bytes for each: its width and its step. Only the low 31 bits of `rest` count.
    """
    data = ptr8(source)
    fields = ptr8(layout)
    into = ptr32(values)
    rest = data[at >> 3]
    held = 8 - (at & 7)
    at >>= 3
    for field in range(count):
        width = fields[2 * field]
        held -= width
        while held < 0:
            at += 1
            rest = rest << 8 | data[at]
            held += 8
        into[field] = ((rest >> held) & ((1 << width) - 1)) * fields[2 * field + 1]
    return count
