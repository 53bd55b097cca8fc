"""The true train. It shares no braking code with the firmware, which it is there to judge."""

from ssb_tools.bench import schema

GRAVITY_MS2 = 9.81

# The conversion model of SUBSET-026 §A.3.7 above its limit speed: up to each speed in km/h, the
# coefficients of the deceleration as a cubic in the braked weight.
_STEPS = (
    (100, (0.0663, 4.72e-3, 6.10e-5, -6.30e-7)),
    (120, (0.1300, 5.14e-3, -4.54e-6, 2.73e-7)),
    (150, (0.0479, 5.81e-3, -6.76e-6, 5.58e-8)),
    (180, (0.0480, 5.52e-3, -3.85e-6, 3.00e-8)),
    (float("inf"), (0.0559, 5.06e-3, 1.66e-6, 3.23e-9)),
)
_TRACTION_MS2 = 0.5
_ROLL_BACK_MS2 = 0.1


def model_deceleration_ms2(braked_weight_percent: float, kmh: float) -> float:
    if kmh <= 16.85 * braked_weight_percent**0.428:
        return 0.0075 * braked_weight_percent + 0.076
    coefficients = next(row for top_kmh, row in _STEPS if kmh <= top_kmh)
    return sum(factor * braked_weight_percent**power for power, factor in enumerate(coefficients))


class Train:
    def __init__(self, data: schema.Train) -> None:
        self.at_m = 0.0
        self.speed_ms = data.speed_kmh / 3.6  # in the direction of the cab in use
        self.heading = 1
        self.rolling_back = False
        self._data = data
        self._braked_s = 0.0  # since the emergency brake was commanded

    def deceleration_ms2(self, speed_ms: float) -> float:
        """With the brake fully on, on the level."""
        data = self._data
        return data.deceleration_ms2 or model_deceleration_ms2(data.braked_weight_percent, speed_ms * 3.6)

    def move(
        self, period_s: float, permille: float, wanted_ms: float, emergency: bool, traction: bool
    ) -> None:
        """Without the emergency brake, the driver makes for `wanted_ms`, and has no delay to allow for."""
        speed_ms = self.speed_ms
        if emergency:
            self._braked_s += period_s
            self._brake(period_s, permille)
        elif self.rolling_back and speed_ms <= 0:
            self._braked_s = 0.0
            self.speed_ms -= _ROLL_BACK_MS2 * period_s
        else:
            self._braked_s = 0.0
            if wanted_ms < speed_ms:
                slowing_ms2 = self.deceleration_ms2(speed_ms) + GRAVITY_MS2 * permille * self.heading / 1000
                self.speed_ms = max(wanted_ms, speed_ms - slowing_ms2 * period_s)
            elif traction:
                self.speed_ms = min(wanted_ms, speed_ms + _TRACTION_MS2 * period_s)
        self.at_m += self.heading * (speed_ms + self.speed_ms) / 2 * period_s

    def _brake(self, period_s: float, permille: float) -> None:
        self.rolling_back = False
        if self.speed_ms == 0:  # a train at rest is held
            return
        sign = 1 if self.speed_ms > 0 else -1
        slowing_ms2 = GRAVITY_MS2 * permille * self.heading * sign / 1000
        if self._braked_s > self._data.brake_delay_s + period_s / 2:
            slowing_ms2 += self.deceleration_ms2(abs(self.speed_ms))
        self.speed_ms = sign * max(0.0, abs(self.speed_ms) - slowing_ms2 * period_s)
