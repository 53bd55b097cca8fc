"""The fields of an SSC telegram's INFO (TLG-2.3), in plain units."""

from array import array

import micropython
from micropython import const

from ssb.airgap.bits import read, unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32

INFO_BYTES = const(12)

# name, bits, what one count is worth. The comment is the specification's name.
LAYOUT = (
    ("aspect", 4, 1),  # AS
    ("dect_m", 9, 10),  # DECT
    ("ddev_m", 9, 10),  # DDEV
    ("tip", 4, 1),  # TIP
    ("version", 2, 1),  # ID: M_Versione
    ("area", 4, 1),  # ID: NID_Area
    ("nid_pi", 10, 1),  # ID: NID_PI
    ("dir", 1, 1),  # DIR
    ("vdev_kmh", 2, 1),  # VDEV, an index into VDEV_KMH
    ("dldev_m", 5, 50),  # DLDEV
    ("fr", 4, 1),  # FR
    ("vlin_kmh", 5, 5),  # VLIN
    ("vvlin1_kmh", 5, 5),  # VVLIN1
    ("dvvlin1_m", 6, 100),  # DVVLIN1
    ("vvlin2_kmh", 5, 5),  # VVLIN2
    ("dvvlin2_m", 6, 100),  # DVVLIN2
    ("vrall_kmh", 4, 10),  # VRALL
    ("drall_m", 6, 100),  # DRALL
    ("lrall_m", 5, 100),  # LRALL
)
VDEV_KMH = bytes((0, 30, 60, 100))

_FIELDS = const(19)
_LAYOUT_BYTES = bytes(number for field in LAYOUT for number in field[1:])
_ID_AT = const(26)
_ID_BITS = const(16)

_values = array("i", [0] * _FIELDS)


def read_id(info: "bytes | bytearray") -> int:
    """All 16 bits of ID: version, area and NID_PI."""
    return read(info, _ID_AT, _ID_BITS)


class SscTelegram:
    def __init__(self) -> None:
        self.load(bytes(INFO_BYTES))

    @micropython.viper
    def load(self, info: object) -> int:
        """Takes the fields from the unscrambled INFO, and returns `id`. No value passes 16 bits."""
        buffer = _values
        unpack(0, _FIELDS, info, _LAYOUT_BYTES, buffer)
        values = ptr32(buffer)
        self.aspect = values[0]
        self.dect_m = values[1]
        self.ddev_m = values[2]
        self.tip = values[3]
        self.version = values[4]
        self.area = values[5]
        self.nid_pi = values[6]
        self.dir = values[7]
        self.vdev_kmh = ptr8(VDEV_KMH)[values[8]]
        self.dldev_m = values[9]
        self.fr = values[10]
        self.vlin_kmh = values[11]
        self.vvlin1_kmh = values[12]
        self.dvvlin1_m = values[13]
        self.vvlin2_kmh = values[14]
        self.dvvlin2_m = values[15]
        self.vrall_kmh = values[16]
        self.drall_m = values[17]
        self.lrall_m = values[18]
        self.id = identity = values[4] << 14 | values[5] << 10 | values[6]
        return identity
