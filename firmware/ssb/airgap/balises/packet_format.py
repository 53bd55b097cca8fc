"""What a row of `packets` means: where each field of an SCMT packet lies, and how it is read and checked."""

import micropython
from micropython import const

from ssb.airgap.balises.bits import read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

BOTH_DIRECTIONS = const(2)  # Q_DIR; 3 is spare
_WIDEST_FIELD = const(24)  # that `bits.read` takes


@micropython.viper
def crc24(user: object, at: int, count: int) -> int:
    """CRC-24/OPENPGP of `count` bits from `at`. The register holds 25 bits at most."""
    data = ptr8(user)
    register = 0xB704CE
    for place in range(at, at + count):
        register = register << 1 ^ ((data[place >> 3] >> (7 - (place & 7))) & 1) << 24
        if register >> 24:
            register ^= 0x1864CFB
    return register


class PacketType:
    """Raises ValueError, naming the packet, for a layout that cannot be read."""

    def __init__(
        self, index: int, name: str, nid_pacchetto: int, layout: "tuple[tuple[str, int], ...]"
    ) -> None:
        self.index = index  # of its row
        self.name = name
        self.nid_pacchetto = nid_pacchetto
        self.layout = layout
        self.nid_bits = layout[0][1]
        self.check_bits = layout[-1][1] if layout[-1][0] == "check" else 0
        self.fields: "dict[str, tuple[int, int]]" = {}  # those that carry data: the first bit, and the bits
        self.bits = 0
        for place, (field, width) in enumerate(layout):
            if field != "spare" and not 0 < width <= _WIDEST_FIELD:
                self._refuse("%s must have 1 to %d bits" % (field, _WIDEST_FIELD))
            if field in self.fields or field in ("type", "age_us", "load"):
                self._refuse("the name %s is taken" % field)
            if (field == "nid_pacchetto") != (place == 0) or (field == "check" and place < len(layout) - 1):
                self._refuse("nid_pacchetto must come first, and check last")
            if field not in ("nid_pacchetto", "spare", "check"):
                self.fields[field] = (self.bits, width)
            self.bits += width
        if not 0 <= nid_pacchetto < (1 << self.nid_bits) - 1:  # all ones fill the rest of a telegram
            self._refuse("its number must be from 0 to %d" % ((1 << self.nid_bits) - 2))

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.fields:
                self._refuse("the unit needs a field %s" % name)

    def check(self, user: "bytes | bytearray", at: int) -> int:
        """What the check field of the packet at bit `at` should hold."""
        return crc24(user, at, self.bits - self.check_bits) & ((1 << self.check_bits) - 1)

    def _refuse(self, reason: str) -> None:
        raise ValueError("the layout of packet %s: %s" % (self.name, reason))


class Packet:
    """The fields of one packet, each as an attribute."""

    def __init__(self, packet_type: PacketType) -> None:
        self.type = packet_type
        self.age_us = 0
        self.q_dir = BOTH_DIRECTIONS
        for name in packet_type.fields:
            setattr(self, name, 0)
        # `dir` gives each name in its interned form, which MicroPython sets with no search.
        self._fields = [
            (name,) + packet_type.fields[name] for name in dir(self) if name in packet_type.fields
        ]
        self._q_dir = packet_type.fields.get("q_dir")

    def load(self, user: "bytes | bytearray", at: int) -> bool:
        """Takes the packet at bit `at`. Returns False, and keeps its fields, if it is not sound."""
        packet_type = self.type
        check_bits = packet_type.check_bits
        check_at = at + packet_type.bits - check_bits
        if check_bits and read(user, check_at, check_bits) != packet_type.check(user, at):
            return False
        if self._q_dir and read(user, at + self._q_dir[0], self._q_dir[1]) > BOTH_DIRECTIONS:
            return False
        for name, first_bit, width in self._fields:
            setattr(self, name, read(user, at + first_bit, width))
        return True

    if TYPE_CHECKING:

        def __getattr__(self, field: str) -> int: ...
