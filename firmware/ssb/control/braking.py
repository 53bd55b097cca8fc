"""How far the train runs before it is down to a speed.

RFI's curves are not public. This stands in for them: the ETCS conversion model (SUBSET-026 §A.3.7), with
the brake's build-up time, the gradient and a safety factor.

Speeds are in cm/s, and at most 10,700 after the build-up, so five times a square is below 2^30.
"""

import micropython
from micropython import const

from ssb.control.odometry import cms
from ssb.settings import Settings

# Assumed: the falling gradient that each grado di frenatura, FR, stands for. Higher values take the steepest.
FALL_PERMILLE = (4, 6, 8, 11, 13, 16, 20, 25, 30, 35)

FASTEST_CMS = const(10_000)
_MOST_SQUARE = const(400_000_000)  # far above the fastest speed, and leaves room in 31 bits
_LEAST_MMS2 = const(10)  # a brake that the gradient overcomes: any target is then too near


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


class Braking:
    def __init__(self, settings: Settings) -> None:
        percent = settings.braked_weight_percent
        share = settings.brake_safety_percent
        self._knee_cms = cms(int(16.85 * percent**0.428))
        self._level_low_mms2 = (7500 * percent + 76_000) * share // 100_000
        # Above the knee the model has up to five steps. This is the last, which is also the lowest.
        high_ums2 = 55_900 + 5060 * percent + 166 * percent**2 // 100 + percent**3 // 310
        self._level_high_mms2 = high_ums2 * share // 100_000
        self.build_up_ms = 3500 if settings.brake_build_up_ms is None else settings.brake_build_up_ms
        self.fr = -1
        self.set_gradient(len(FALL_PERMILLE))

    def set_gradient(self, fr: int) -> None:
        if fr == self.fr:
            return
        self.fr = fr
        pull_mms2 = (FALL_PERMILLE[min(fr, len(FALL_PERMILLE) - 1)] * 981 + 99) // 100
        self._low_mms2 = max(self._level_low_mms2 - pull_mms2, _LEAST_MMS2)
        self._high_mms2 = max(self._level_high_mms2 - pull_mms2, _LEAST_MMS2)
        self._gain_cms = (pull_mms2 * self.build_up_ms + 9999) // 10_000  # while the brake builds up
        self._knee_mm = self.braked_mm(self._knee_cms)

    def stopping_mm(self, speed_cms: int) -> int:
        """From the command to a stop."""
        peak_cms = speed_cms + self._gain_cms
        return (speed_cms + peak_cms) * self.build_up_ms // 200 + self.braked_mm(peak_cms)

    def braked_mm(self, speed_cms: int) -> int:
        """From full braking to a stop. The difference of two of these is the distance between two speeds."""
        knee_cms = self._knee_cms
        if speed_cms <= knee_cms:
            return speed_cms * speed_cms * 5 // self._low_mms2 * 10
        return self._knee_mm + (speed_cms - knee_cms) * (speed_cms + knee_cms) * 5 // self._high_mms2 * 10

    def speed_cms(self, room_mm: int, lead_ms: int) -> int:
        """The speed at which `lead_ms` of running and then `stopping_mm` just fill `room_mm`.

        That is a quadratic in the peak speed, with one deceleration below the knee and one above it.
        """
        run_ms = self.build_up_ms + lead_ms
        room_mm += self._gain_cms * (run_ms + lead_ms) // 200
        knee_cms = self._knee_cms
        past_knee_mm = room_mm - self._knee_mm - knee_cms * run_ms // 100
        from_cms, mms2 = 0, self._low_mms2
        if past_knee_mm > 0:
            room_mm, from_cms, mms2 = past_knee_mm, knee_cms, self._high_mms2
        if room_mm // 50 > _MOST_SQUARE // mms2:
            return FASTEST_CMS
        offset_cms = from_cms + run_ms * mms2 // 10_000
        square = offset_cms * offset_cms + (room_mm // 50 * mms2 if room_mm > 0 else 0)
        return _square_root(square) - offset_cms + from_cms - self._gain_cms
