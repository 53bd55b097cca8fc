"""The constant tables that the balise kernels read. The module of each kernel names the words of its table.

Only start-up needs this module, so the decoders borrow it.
"""

from array import array
from binascii import unhexlify

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.settings import Settings

LIMB_BITS = const(28)
_LIMB_MASK = const(0xFFFFFFF)


def limbs(polynomial: int) -> "tuple[int, int, int]":
    return polynomial >> 2 * LIMB_BITS, polynomial >> LIMB_BITS & _LIMB_MASK, polynomial & _LIMB_MASK


def degree(polynomial: int) -> int:
    return len(bin(polynomial)) - 3


def make_division(f: int, g: int) -> "array[int]":
    """The table with which `parity` divides by f g, a byte at a time."""
    product = 0
    for power in range(degree(f) + 1):
        product ^= g << power if f >> power & 1 else 0
    top = degree(product)
    added = [0] * 96  # by each value of two nibbles, to three limbs
    remainder = product ^ 1 << top  # of x^top, then of each higher power
    for power in range(8):
        bit = 1 << (power & 3)
        for part, limb in enumerate(limbs(remainder)):
            first = 32 * part + 16 * (power >> 2)
            for lower in range(first, first + bit):
                added[lower + bit] = added[lower] ^ limb
        remainder <<= 1
        remainder ^= product if remainder >> top else 0
    return array("i", added)


def make_logarithms(f: int, length: int) -> "array[int]":
    """For the remainder x^s modulo f of each s below `length`, s + 1. For any other, 0."""
    top = degree(f)
    table = array("H", bytes(2 << top))
    remainder = 1
    for power in range(length):
        table[remainder] = power + 1
        remainder <<= 1
        remainder ^= f if remainder >> top else 0
    return table


def make_word_values() -> "array[int]":
    """The 10-bit value of each 11-bit Eurobalise word below 1024, or 0xFFFF if it is not a word.

    The words are those of UNISIG SUBSET-036, Annex B2, as listed by Fokke Bronsema's subset36. They
    ascend, so one bit for each word says all: the first is for word 0.
    """
    listed = unhexlify(
        "00000000000000007ffffffc7ffffffe424bbe500e11c03e5005c0287a31800a"
        "5ff38f303403ccee7f03fcfc0ffff0526cffff8c0ffff32e4033f0fc3fffcf32"
        "4c03fcfc1f09e006708ffff03f7f8b024009fff01c1fc03e7701c02c3cf7ccfa"
        "530f8c5c1403a00e7c0388300af9f3025ffffef41cffc02e400080000ffffffc"
    )
    table = array("H", b"\xff" * 2048)
    value = 0
    for word in range(1024):
        if listed[word >> 3] << (word & 7) & 0x80:
            table[word] = value
            value += 1
    return table


def make_reversed_bytes() -> bytes:
    return bytes(sum((byte >> bit & 1) << (7 - bit) for bit in range(8)) for byte in range(256))


def make_training_shifts(training: int) -> bytes:
    """At any offset the sequence covers a whole byte. All eight differ, so the byte tells the offset."""
    table = bytearray(256)
    for late in range(8):
        table[training >> (8 - late) & 0xFF] = late + 1
    return bytes(table)


def make_crc_convention(polynomial: int, settings: "Settings") -> "array[int]":
    """The CRC32's table and its convention, laid out as `ssc` describes."""
    registers = []
    for byte in range(256):
        register = byte << 24
        for _ in range(8):
            register = (register & 0x7FFFFFFF) << 1 ^ (polynomial if register >> 31 else 0)
        registers.append(register)
    shifts = (0, 8, 16, 24) if settings.ssc_crc_low_byte_first else (24, 16, 8, 0)
    table = [register >> 16 for register in registers] + [register & 0xFFFF for register in registers]
    table += [settings.ssc_crc_init >> 16, settings.ssc_crc_init & 0xFFFF]
    table += [24 - shift if settings.ssc_crc_reflect_out else shift for shift in shifts]
    table += [settings.ssc_crc_xor_out >> shift & 0xFF for shift in shifts]
    return array("H", table + [settings.ssc_crc_reflect_in, settings.ssc_crc_reflect_out])
