"""The true train. It shares the model's tables with the firmware, which it is there to judge, and no code."""

from ssb.control import braking_tables as tables
from ssb_tools.bench import schema

GRAVITY_MS2 = 9.81
_TRACTION_MS2 = 0.5
_ROLL_BACK_MS2 = 0.1

# Under the handle.
_FULL_EFFORT_MS = 50 / 3.6  # above this speed the power is constant, so the effort falls
_SERVICE_SHARE = 0.85  # of the emergency brake
_HANDLE_PERCENT_PER_S = 80  # power and brake follow the handle this fast
_ROLLING_MS2 = 0.015
_AIR_PER_M = 4e-5  # times the square of the speed


def model_deceleration_ms2(braked_weight_percent: float, kmh: float) -> float:
    if kmh <= tables.limit_speed_kmh(braked_weight_percent):
        return _polynomial(tables.LOWEST_BAND, braked_weight_percent)
    return _polynomial(next(row for top_kmh, row in tables.BANDS if kmh <= top_kmh), braked_weight_percent)


def model_build_up_s(length_m: float, brake_position: str) -> float:
    return next(
        _polynomial(row, max(length_m, least_m) / 100)
        for position, up_to_m, least_m, row in tables.BUILD_UP
        if position == brake_position and length_m <= up_to_m
    )


def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    return sum(factor * x**power for power, factor in enumerate(coefficients))


class Train:
    def __init__(self, data: schema.Train) -> None:
        self.at_m = float(data.at_m)
        self.speed_ms = data.speed_kmh / 3.6  # in the direction of the cab in use
        self.heading = data.heading
        self.rolling_back = False
        self._data = data
        self._applied_percent = 0.0  # of power, or of brake if negative
        self._delay_s = data.brake_delay_s
        if "brake_position" in data.model_fields_set and "brake_delay_s" not in data.model_fields_set:
            self._delay_s = model_build_up_s(data.length_m, data.brake_position)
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
        self._applied_percent = 0.0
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

    def acceleration_ms2(self, percent: float, permille: float) -> float:
        """At the present speed, with this much power, or this much service brake if it is negative."""
        speed_ms = self.speed_ms
        if percent > 0:
            full_ms2 = _TRACTION_MS2 * _FULL_EFFORT_MS / max(speed_ms, _FULL_EFFORT_MS)
        else:
            full_ms2 = _SERVICE_SHARE * self.deceleration_ms2(speed_ms)
        resistance_ms2 = _ROLLING_MS2 + _AIR_PER_M * speed_ms**2
        return full_ms2 * percent / 100 - resistance_ms2 - GRAVITY_MS2 * permille * self.heading / 1000

    def move_by_handle(
        self, period_s: float, permille: float, percent: float, emergency: bool, traction: bool
    ) -> None:
        """A train at rest is held until it is given power, and never rolls back."""
        speed_ms = self.speed_ms
        most = _HANDLE_PERCENT_PER_S * period_s
        applied = min(max(percent, self._applied_percent - most), self._applied_percent + most)
        self._applied_percent = applied = applied if traction else min(applied, 0)
        self._braked_s = self._braked_s + period_s if emergency else 0.0
        if speed_ms < 0 or self._braked_s > self._data.brake_delay_s:
            self._brake(period_s, permille)
        elif speed_ms or applied > 0:  # the service brake works on while the emergency brake builds up
            self.speed_ms = max(0.0, speed_ms + self.acceleration_ms2(applied, permille) * period_s)
        self.at_m += self.heading * (speed_ms + self.speed_ms) / 2 * period_s

    def _brake(self, period_s: float, permille: float) -> None:
        self.rolling_back = False
        if self.speed_ms == 0:  # a train at rest is held
            return
        sign = 1 if self.speed_ms > 0 else -1
        slowing_ms2 = GRAVITY_MS2 * permille * self.heading * sign / 1000
        if self._braked_s > self._delay_s + period_s / 2:
            slowing_ms2 += self.deceleration_ms2(abs(self.speed_ms))
        self.speed_ms = sign * max(0.0, abs(self.speed_ms) - slowing_ms2 * period_s)
