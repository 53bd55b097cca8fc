"""The fields of an SSC telegram's INFO (TLG-2.3), in plain units."""

from array import array

from micropython import const

from ssb.airgap.balises.bits import read, unpack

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

    def load(self, info: "bytes | bytearray") -> None:
        """Takes the fields from the unscrambled INFO."""
        unpack(0, _FIELDS, info, _LAYOUT_BYTES, _values)
        (
            self.aspect,
            self.dect_m,
            self.ddev_m,
            self.tip,
            version,
            area,
            nid_pi,
            self.dir,
            vdev,
            self.dldev_m,
            self.fr,
            self.vlin_kmh,
            self.vvlin1_kmh,
            self.dvvlin1_m,
            self.vvlin2_kmh,
            self.dvvlin2_m,
            self.vrall_kmh,
            self.drall_m,
            self.lrall_m,
        ) = _values
        self.version, self.area, self.nid_pi = version, area, nid_pi
        self.id = version << 14 | area << 10 | nid_pi
        self.vdev_kmh = VDEV_KMH[vdev]
