"""How far the train runs before it is down to a speed: the model of `braking_tables`, in integers.

Train data can change while the loop runs, and there a float would allocate. Speeds are in cm/s, and at
most 12,600 after the longest build-up on the steepest fall, so five times a square is below 2^30.
"""

import micropython
from micropython import const

from ssb.control import braking_tables as tables
from ssb.control.braking_tables import FALL_PERMILLE
from ssb.control.odometry import cms
from ssb.settings import RULES, Settings
from ssb.terms import BRAKE_POSITIONS

FASTEST_CMS = const(10_000)
STEEPEST_FR = const(15)
_MOST_SQUARE = const(400_000_000)  # far above the fastest speed, and leaves room in 31 bits
_LEAST_MMS2 = const(10)  # a brake that the gradient overcomes: any target is then too near
_GRAVITY_CMS2 = const(981)

_HIGHEST_WEIGHT_PERCENT = (RULES["braked_weight_percent"].limits or (0, 0))[1]
_LIMIT_SPEEDS_KMH = bytes(
    int(tables.limit_speed_kmh(weight)) for weight in range(_HIGHEST_WEIGHT_PERCENT + 1)
)


def distance_m(settings: Settings, fr: int, from_kmh: float, to_kmh: float = 0) -> float:
    """For tools: from the command to `to_kmh`, as the curves count it for this train under this FR."""
    braking = Braking(settings)
    braking.set_gradient(fr)
    return braking.distance_mm(round(from_kmh / 0.036), round(to_kmh / 0.036)) / 1000


@micropython.viper
def _square_root(square: int) -> int:
    """Rounded down, for 0 to 2^30 - 1."""
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= square:
            root += bit
        bit >>= 1
    return root


class _Band:
    """A band of speed, in which the deceleration is constant."""

    def __init__(self, top_kmh: int, coefficients: "tuple[float, float, float, float]") -> None:
        a0, a1, a2, a3 = coefficients
        self._scaled = (round(a0 * 1e6), round(a1 * 1e6), round(a2 * 1e8), round(a3 * 1e11))
        self.top_kmh = top_kmh
        self.bottom_cms = self.top_cms = 0
        self.squares = 0  # its top squared, less its bottom squared; 0 for the last, which has no top
        self.level_mms2 = 0  # what is counted on, on the level
        self.mms2 = 0  # and on the fall
        self.below_mm = 0  # from its bottom to a stop

    def deceleration_ums2(self, weight_percent: int) -> int:
        """Horner's rule, in 10^-11, then 10^-9, then 10^-6 m/s². It rounds down."""
        a0, a1, a2, a3 = self._scaled
        inner = (a3 * weight_percent + a2 * 1000) // 100
        inner = (inner * weight_percent + a1 * 1000) // 1000
        return inner * weight_percent + a0


class Braking:
    """It starts with the train data of the settings, and on the steepest fall."""

    def __init__(self, settings: Settings) -> None:
        self.fr = STEEPEST_FR
        self._safety_percent = settings.brake_safety_percent
        self._set_build_up_ms = settings.brake_build_up_ms
        self._bands = [_Band(0, tables.LOWEST_BAND)] + [_Band(*row) for row in tables.BANDS]
        self._build_ups = [
            (position, up_to_m, least_m, round(a * 1000), round(b * 1000), round(c * 1000))
            for position, up_to_m, least_m, (a, b, c) in tables.BUILD_UP
        ]
        position = BRAKE_POSITIONS.index(settings.brake_position)
        self.set_train(settings.train_length_m, settings.braked_weight_percent, position)

    def set_train(self, length_m: int, braked_weight_percent: int, brake_position: int) -> None:
        limit_kmh = _LIMIT_SPEEDS_KMH[braked_weight_percent]
        bottom_cms = 0
        for band in self._bands:
            band.bottom_cms = bottom_cms
            band.top_cms = bottom_cms = cms(max(band.top_kmh, limit_kmh))  # one below the limit has no width
            band.squares = (
                bottom_cms * bottom_cms - band.bottom_cms * band.bottom_cms if bottom_cms < FASTEST_CMS else 0
            )
            band.level_mms2 = (
                band.deceleration_ums2(braked_weight_percent) // 10 * self._safety_percent // 10_000
            )

        if self._set_build_up_ms is None:
            position = BRAKE_POSITIONS[brake_position]
            self._stopping_ms = self._model_build_up_ms(length_m, position)
            self._slowing_ms = self._stopping_ms * (100 + tables.SLOWING_EXTRA_PERCENT[position]) // 100
        else:
            self._stopping_ms = self._slowing_ms = self._set_build_up_ms
        self.set_gradient(self.fr)

    def _model_build_up_ms(self, length_m: int, brake_position: str) -> int:
        for position, up_to_m, least_m, a_ms, b_ms, c_ms in self._build_ups:
            if position == brake_position and length_m <= up_to_m:
                counted_m = max(length_m, least_m)
                return a_ms + (b_ms + c_ms * counted_m // 100) * counted_m // 100
        raise ValueError("BUILD_UP has no row for this train")

    def set_gradient(self, fr: int) -> None:
        self.fr = fr
        fall_permille = FALL_PERMILLE[min(fr, len(FALL_PERMILLE) - 1)]
        self._pull_mms2 = pull_mms2 = (fall_permille * _GRAVITY_CMS2 + 99) // 100
        below_mm = 0
        for band in self._bands:
            mms2 = band.level_mms2 - pull_mms2
            band.mms2 = mms2 = mms2 if mms2 > _LEAST_MMS2 else _LEAST_MMS2
            band.below_mm = below_mm
            below_mm += band.squares * 5 // mms2 * 10

    def distance_mm(self, speed_cms: int, target_cms: int) -> int:
        """From the command to the target speed. While the brake builds up, only the fall acts."""
        build_up_ms = self._slowing_ms if target_cms else self._stopping_ms
        gain_cms = (self._pull_mms2 * build_up_ms + 9999) // 10_000
        building_mm = (speed_cms + (gain_cms + 1) // 2) * build_up_ms // 100
        stop_mm = building_mm + self._braked_mm(speed_cms + gain_cms)
        return stop_mm - self._braked_mm(target_cms) if target_cms else stop_mm

    def reach_mm(self, speed_cms: int) -> int:
        """No `distance_mm` from this speed is longer, whatever the target."""
        return self.distance_mm(speed_cms, 1)

    def speed_cms(self, room_mm: int, target_cms: int, lead_ms: int) -> int:
        """The speed at which `lead_ms` of running and then `distance_mm` just fill `room_mm`.

        In each band that is a quadratic in the peak speed, which the train has as the build-up ends.
        """
        build_up_ms = self._slowing_ms if target_cms else self._stopping_ms
        gain_cms = (self._pull_mms2 * build_up_ms + 9999) // 10_000
        run_ms = build_up_ms + lead_ms
        room_mm += self._braked_mm(target_cms) + gain_cms * (run_ms + lead_ms) // 200
        band = self._bands[0]
        for higher in self._bands:
            if higher.below_mm + higher.bottom_cms * run_ms // 100 <= room_mm:
                band = higher
        room_mm = max(0, room_mm - band.below_mm - band.bottom_cms * run_ms // 100)
        if room_mm // 50 > _MOST_SQUARE // band.mms2:
            return FASTEST_CMS
        offset_cms = band.bottom_cms + run_ms * band.mms2 // 10_000
        root_cms = _square_root(offset_cms * offset_cms + room_mm // 50 * band.mms2)
        return root_cms - offset_cms + band.bottom_cms - gain_cms

    def _braked_mm(self, speed_cms: int) -> int:
        """From full braking to a stop."""
        index = 0
        while speed_cms > self._bands[index].top_cms:
            index += 1
        band = self._bands[index]
        bottom_cms = band.bottom_cms
        return band.below_mm + (speed_cms - bottom_cms) * (speed_cms + bottom_cms) * 5 // band.mms2 * 10


def self_test() -> bool:
    """Holds the integer arithmetic against the same tables in floating point, so a lab may change them."""
    weight = 60  # so low that the case crosses every band
    settings = Settings(
        {"braked_weight_percent": weight, "brake_safety_percent": 100, "brake_build_up_ms": 0}
    )
    pull_ms2 = FALL_PERMILLE[0] * 0.00981
    metres = bottom_ms = 0.0
    for top_kmh, (a0, a1, a2, a3) in ((0, tables.LOWEST_BAND),) + tables.BANDS:
        top_ms = min(max(top_kmh, _LIMIT_SPEEDS_KMH[weight]), 200) / 3.6
        slowing_ms2 = a0 + a1 * weight + a2 * weight**2 + a3 * weight**3 - pull_ms2
        metres += (top_ms**2 - bottom_ms**2) / 2 / max(slowing_ms2, _LEAST_MMS2 / 1000)
        bottom_ms = top_ms
    return 0.999 * metres < distance_m(settings, 0, bottom_ms * 3.6) < 1.02 * metres
