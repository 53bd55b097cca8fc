"""Bits as text ("0110"), as hex, and as polynomials over GF(2), where bit i stands for x^i."""

from collections.abc import Iterable, Mapping


def to_bytes(bits: str) -> bytes:
    """Left-aligned, and filled with zeros to a whole byte."""
    return (int(bits or "0", 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def to_hex(bits: str) -> str:
    return to_bytes(bits).hex().upper()


def from_hex(digits: str) -> str:
    return format(int(digits, 16), f"0{4 * len(digits)}b")


def pack(layout: Iterable[tuple[str, int]], values: Mapping[str, int]) -> str:
    """The fields of `layout` in order; one left out is 0. Raises ValueError for one that does not fit."""
    bits = ""
    for name, width in layout:
        value = values.get(name, 0)
        if not 0 <= value < 1 << width:
            raise ValueError(f"{name} must be from 0 to {(1 << width) - 1}, not {value}")
        bits += format(value, f"0{width}b")
    return bits


def product(a: int, b: int) -> int:
    result = 0
    for power in range(a.bit_length()):
        if a >> power & 1:
            result ^= b << power
    return result


def remainder(dividend: int, divisor: int) -> int:
    size = divisor.bit_length()
    while (excess := dividend.bit_length() - size) >= 0:
        dividend ^= divisor << excess
    return dividend
