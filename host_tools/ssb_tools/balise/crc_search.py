"""Finds the SSC CRC convention, by giving captures to the firmware's decoder under each usual one."""

from collections.abc import Sequence
from itertools import product

from ssb_tools.balise.decoding import open_decoder, passage_record

_CHOICES: dict[str, tuple[int, ...]] = {
    "ssc_crc_init": (0xFFFFFFFF, 0),
    "ssc_crc_xor_out": (0xFFFFFFFF, 0),
    "ssc_crc_reflect_in": (False, True),
    "ssc_crc_reflect_out": (False, True),
    "ssc_crc_low_byte_first": (False, True),
}
CONVENTIONS = [dict(zip(_CHOICES, values, strict=True)) for values in product(*_CHOICES.values())]


def find(
    passages: Sequence[str], runtime: str, device: str | None = None
) -> list[tuple[dict[str, int], int]]:
    """Each convention that reads any of the passages, as settings, with how many it reads. Best first."""
    fitting = []
    for convention in CONVENTIONS:
        with open_decoder("ssc", runtime, convention, device) as decoder:
            if count := sum(passage_record(decoder, bits)["ok"] for bits in passages):
                fitting.append((convention, count))
    return sorted(fitting, key=lambda pair: -pair[1])
