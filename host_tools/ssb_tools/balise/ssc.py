"""Encodes SSC telegrams."""

from collections.abc import Mapping

from ssb.airgap.balises import ssc
from ssb.airgap.balises.scramblers import SCRAMBLERS
from ssb.airgap.balises.ssc_fields import LAYOUT, VDEV_KMH
from ssb.settings import Settings
from ssb_tools.balise.bits import from_hex, remainder, to_bytes

FIELD_NAMES = tuple(name for name, _, _ in LAYOUT)
LONG_INFO_BITS = 256
_TRAINING = format(ssc.TRAINING, "016b")
_ID_PARTS = {"version": (14, 3), "area": (10, 15), "nid_pi": (0, 1023)}  # shift, mask


def encode(
    fields: Mapping[str, int], *, long: bool = False, scr: int | None = None, settings: Settings | None = None
) -> str:
    """The telegram's bits. `fields` has the keys and units of a scenario's `[[pi]]`; one left out is 0.

    `id` may stand for version, area and nid_pi. Raises ValueError, naming a field that does not fit.
    """
    return encode_info(info_bits(fields, long=long), scr=scr, settings=settings)


def encode_info(info: str, *, scr: int | None = None, settings: Settings | None = None) -> str:
    """The telegram for 96 or 256 bits of INFO.

    Unless `scr` is given, it takes the first scrambler that leaves no training sequence in INFO and
    CRC (TLG-2.2), or none if all four leave one: the receiver reads that too.
    """
    if scr not in (None, 0, 1, 2, 3):
        raise ValueError(f"scr must be from 0 to 3, not {scr}")
    start = ssc.LONG_START if len(info) == LONG_INFO_BITS else ssc.SHORT_START
    telegrams = []
    for choice in range(4) if scr is None else (scr,):
        header = format(start << 2 | choice, "08b")
        body = _scramble(info, choice) + _crc(header + info, settings or Settings())
        telegrams.append(_TRAINING + header + body)
        if _TRAINING not in body:
            return telegrams[-1]
    return telegrams[0]


def with_battery(fields: Mapping[str, int], charged: bool = True) -> dict[str, int]:
    """A TAG's fields, with the top bit of ID saying how its battery is (TLG-2.3.3)."""
    if "id" in fields:
        return {**fields, "id": fields["id"] & ~0x8000 | charged << 15}
    return {**fields, "version": fields.get("version", 0) & ~2 | charged << 1}


def info_bits(fields: Mapping[str, int], *, long: bool = False) -> str:
    """The INFO that `encode` sends."""
    values = dict(fields)
    if (identity := values.pop("id", None)) is not None:
        if not 0 <= identity <= 0xFFFF:
            raise ValueError(f"id must be from 0 to 65535, not {identity}")
        for name, (shift, mask) in _ID_PARTS.items():
            if values.setdefault(name, identity >> shift & mask) != identity >> shift & mask:
                raise ValueError(
                    f"{name} is {values[name]}, but id {identity} says {identity >> shift & mask}"
                )
    if unknown := sorted(values.keys() - FIELD_NAMES):
        raise ValueError(f"{unknown[0]} is not a field of an SSC telegram")
    info = "".join(
        format(_count(name, values.get(name, 0), width, step), f"0{width}b") for name, width, step in LAYOUT
    )
    return info.ljust(LONG_INFO_BITS, "0") if long else info


def _count(name: str, value: int, width: int, step: int) -> int:
    if name == "vdev_kmh":
        if value not in tuple(VDEV_KMH):
            raise ValueError(f"vdev_kmh must be 0, 30, 60 or 100, not {value}")
        return VDEV_KMH.index(value)
    highest = ((1 << width) - 1) * step
    if not 0 <= value <= highest or value % step:
        what = f"a multiple of {step}" if step > 1 else "a whole number"
        raise ValueError(f"{name} must be {what} from 0 to {highest}, not {value}")
    return int(value // step)


def _reverse(bits: str, unit: int, within: int) -> str:
    """Reverses the order of the `unit`-bit groups inside each run of `within` bits."""
    return "".join(
        bits[at : at + unit]
        for run in range(0, len(bits), within)
        for at in range(run + within - unit, run - 1, -unit)
    )


def _scramble(info: str, scr: int) -> str:
    data = bytearray(to_bytes(info))
    if scr:
        scramble, _ = SCRAMBLERS[scr]
        scramble(data, 0, len(data))
    return from_hex(data.hex())


def _crc(bits: str, settings: Settings) -> str:
    message = int.from_bytes(to_bytes(_reverse(bits, 1, 8) if settings.ssc_crc_reflect_in else bits))
    register = remainder(message << 32 ^ settings.ssc_crc_init << len(bits), 1 << 32 | ssc.CRC_POLYNOMIAL)
    if settings.ssc_crc_reflect_out:
        register = int(format(register, "032b")[::-1], 2)
    crc = format(register ^ settings.ssc_crc_xor_out, "032b")
    return _reverse(crc, 8, 32) if settings.ssc_crc_low_byte_first else crc
