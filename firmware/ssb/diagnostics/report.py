"""An error, with when and where it was raised, in the fields of Table 7. The display shows the same."""

from micropython import const

_SSC_MACRO_AREA = const(13)


class Report:
    def __init__(self) -> None:
        self.shown = False  # to the driver, as it was raised
        self.set(0, 0, None, 0, 0)

    def set(self, error: int, time_s: int, point_id: "int | None", point_dir: int, distance_m: int) -> None:
        """The point is the last that was accepted, if any, and the distance counts from it."""
        self.error = error
        self.time_s = time_s
        self.distance_m = distance_m
        if point_id is None:
            self.macro_area = self.area = self.nid_pi = self.point_dir = 0
        else:
            self.macro_area = _SSC_MACRO_AREA
            self.area = point_id >> 10 & 0xF  # the fields of an SSC telegram's ID
            self.nid_pi = point_id & 0x3FF
            self.point_dir = point_dir

    def copy(self, other: "Report") -> None:
        self.error = other.error
        self.time_s = other.time_s
        self.distance_m = other.distance_m
        self.macro_area = other.macro_area
        self.area = other.area
        self.nid_pi = other.nid_pi
        self.point_dir = other.point_dir
