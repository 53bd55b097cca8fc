"""Distance and speed from the wheel's encoder.

The rest of the control logic keeps distances still to go, and takes `step_mm` off them in each cycle.
So no decision rests on a running total that could wrap.
"""

import micropython
from micropython import const

from ssb import PERIOD_MS, errors
from ssb.faults import Condition, Faults
from ssb.settings import Settings

SPEED_NOISE_CMS = const(8)  # covers the resolution of the measured speed

_WINDOW_MS = 4 * PERIOD_MS  # speed is the distance run in four cycles
_STANDSTILL_CYCLES = const(10)
_LONG_STANDSTILL_CYCLES = const(50)
_MAX_STEP_MM = const(2000)  # 360 km/h
_JUMP_MM = const(12)  # about 2 km/h from one cycle to the next: thirty times what a train can do
_KM_MM = const(1_000_000)
_WRAP_KM = const(50_000)


@micropython.viper
def cms(kmh: int) -> int:
    """km/h in cm/s, rounded up, so that a speed exactly on a limit is not above it."""
    return (kmh * 250 + 8) // 9


class Odometry:
    def __init__(self, settings: Settings, faults: Faults) -> None:
        self.heading = 1  # -1 from the other cab
        self.step_mm = 0  # in this cycle; negative when rolling back
        self.speed_cms = 0  # in either direction
        self.standstill = False  # TF, treno fermo
        self.long_standstill = False
        self.must_start_at_rest = False
        # One count in 1/65536 mm; 205887 is pi times 65536.
        self._count_q16 = settings.wheel_diameter_mm * 205887 // settings.encoder_counts_per_turn
        self._max_counts = (_MAX_STEP_MM << 16) // self._count_q16
        self._jump_mm = _JUMP_MM + 2 * (self._count_q16 >> 16)
        self._roll_back_mm = settings.roll_back_cm * 10
        self._count: int | None = None
        self._rest_q16 = 0
        self._steps_mm = [0, 0, 0]  # of the cycles before this one
        self._measuring = False
        self._still_cycles = 0
        self._behind_mm = 0  # the furthest point reached
        self._km = 0
        self._mm = 0
        self._faults = faults
        self._untrusted = Condition(faults, errors.SPEED_JUMP)

    def update(self, count: int) -> None:
        """`count` is the encoder's, modulo 2^16."""
        previous = self._count
        self._count = count
        if previous is None:
            return
        counts = ((count - previous + 0x8000) & 0xFFFF) - 0x8000
        if (counts if counts > 0 else -counts) > self._max_counts:
            self._untrusted.set(True)
            return
        moved_q16 = counts * self._count_q16 + self._rest_q16
        self._rest_q16 = moved_q16 & 0xFFFF
        moved_mm = moved_q16 >> 16
        self._measure_speed(moved_mm)
        self._mm = mm = self._mm + moved_mm
        if not -_KM_MM < mm < _KM_MM:
            self._carry_km()
        self.step_mm = step_mm = moved_mm * self.heading
        if step_mm < 0 or self._behind_mm:
            self._watch_roll_back(step_mm)

    def _measure_speed(self, moved_mm: int) -> None:
        steps_mm = self._steps_mm
        if not self._measuring:  # the unit may start on a moving train
            self._measuring = True
            steps_mm[0] = steps_mm[1] = steps_mm[2] = moved_mm
            self._mm += moved_mm  # what it ran in the first cycle, before there was a count to compare
            if moved_mm and self.must_start_at_rest:
                self._faults.report(errors.STARTED_MOVING)
        oldest_mm, older_mm, last_mm = steps_mm
        steps_mm[0], steps_mm[1], steps_mm[2] = older_mm, last_mm, moved_mm
        window_mm = oldest_mm + older_mm + last_mm + moved_mm
        if window_mm < 0:
            window_mm = -window_mm
        self.speed_cms = window_mm * 100 // _WINDOW_MS

        allowed_mm = self._jump_mm + (window_mm >> 7)  # and 3 %, for the loop's jitter
        if not -allowed_mm <= moved_mm - last_mm <= allowed_mm:
            self._untrusted.set(True)  # until a reset: neither distances nor standstill can be believed

        if window_mm == 0:
            if not self.long_standstill:
                self._still_cycles += 1
                self.standstill = self._still_cycles >= _STANDSTILL_CYCLES
                self.long_standstill = self._still_cycles >= _LONG_STANDSTILL_CYCLES
        elif self._still_cycles:
            self._still_cycles = 0
            self.standstill = self.long_standstill = False

    def _watch_roll_back(self, step_mm: int) -> None:
        self._behind_mm = max(0, self._behind_mm - step_mm)
        if self._behind_mm > self._roll_back_mm:
            self._behind_mm = 0
            self._faults.report(errors.ROLL_BACK)

    def _carry_km(self) -> None:
        km = 1 if self._mm > 0 else -1
        self._mm -= km * _KM_MM
        self._km = (self._km + km + _WRAP_KM) % (2 * _WRAP_KM) - _WRAP_KM

    def reverse(self) -> None:
        self.heading = -self.heading
        self._behind_mm = 0

    def along_line_dm(self, ahead_mm: int) -> int:
        """Where a place ahead lies, counted from power-on. For reports only: it wraps at 50,000 km."""
        return self._km * 10_000 + (self._mm + self.heading * ahead_mm + 50) // 100
