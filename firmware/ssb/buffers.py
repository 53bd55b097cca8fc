"""Writing into buffers without allocating, as a slice or a format would. Nothing here checks bounds."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

_CACHE_LINE_BYTES = 32


def dma_buffer(size: int) -> memoryview:
    """A buffer for SPI to receive into, which shares no cache line with anything else.

    While DMA fills a buffer, the stm32 port forbids execution in its first and last lines. Viper code lives
    on the heap too, so an interrupt that began in one of those lines would be a processor fault.
    """
    return memoryview(bytearray(size + 2 * _CACHE_LINE_BYTES))[_CACHE_LINE_BYTES:-_CACHE_LINE_BYTES]


@micropython.viper
def copy(target: object, target_at: int, source: object, source_at: int, size: int) -> int:
    """Copies `size` bytes, first byte first, and returns where they end in `target`."""
    into = ptr8(target)
    out_of = ptr8(source)
    end = target_at + size
    while target_at < end:
        into[target_at] = out_of[source_at]
        target_at += 1
        source_at += 1
    return end


@micropython.viper
def put_decimal(target: object, at: int, value: int, width: int) -> int:
    """Writes `value` in at least `width` digits, filled with zeros, and returns where it ends."""
    into = ptr8(target)
    if value < 0:
        into[at] = 0x2D
        at += 1
        value = 0 - value
    digits = 1
    power = 10
    while digits < 10 and value >= power:  # the power that would overflow is never compared
        digits += 1
        power *= 10
    if digits < width:
        digits = width
    end = at + digits
    index = end
    while index > at:
        index -= 1
        rest = value // 10
        into[index] = 0x30 + value - rest * 10
        value = rest
    return end


@micropython.viper
def put_hex(target: object, at: int, text: object, limit: int) -> int:
    """Writes `text` in hex, up to its first zero or `limit` bytes, and returns where it ends."""
    into = ptr8(target)
    out_of = ptr8(text)
    digits = ptr8(b"0123456789abcdef")
    for index in range(limit):
        byte = out_of[index]
        if byte == 0:
            break
        into[at] = digits[byte >> 4]
        into[at + 1] = digits[byte & 15]
        at += 2
    return at
