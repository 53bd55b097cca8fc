"""The lengths of each kind's telegrams and user data, and how they are told in a padded string of bits."""

from collections.abc import Iterable

from ssb.airgap.balises import ask, eurobalise, ssc
from ssb.airgap.balises.ssc_fields import INFO_BYTES

#: By kind and format: the bits of a telegram, and of its user data or INFO.
SIZES = {
    "ssc": {"short": (ssc.SHORT_BITS, 8 * INFO_BYTES), "long": (ssc.LONG_BITS, 256)},
    "ask": {"short": (ask.LENGTH, ask.USER_BITS)},
    "eurobalise": {
        "short": (eurobalise.SHORT[0], eurobalise.SHORT[4]),
        "long": (eurobalise.LONG[0], eurobalise.LONG[4]),
    },
}


def padded(size: int) -> tuple[int, int, int]:
    """How many bits hold `size`: in binary digits, in hex digits, and in bytes."""
    return size, size + -size % 4, size + -size % 8


def lone_telegram(kind: str, bits: str) -> str | None:
    """The telegram, if these bits are exactly one, with zeros up to a hex digit or a byte."""
    return _exactly(bits, (length for length, _ in SIZES[kind].values()))


def lone_user_data(kind: str, bits: str) -> str | None:
    """Likewise, for the user data of one telegram."""
    return _exactly(bits, (size for _, size in SIZES[kind].values()))


def _exactly(bits: str, sizes: Iterable[int]) -> str | None:
    return next((bits[:size] for size in sizes if len(bits) in padded(size) and "1" not in bits[size:]), None)
