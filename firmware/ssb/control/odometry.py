"""Distance, speed and time, from the wheel's encoder and the board's clock.

The rest of the control logic keeps distances and times still to go, and takes `step_mm` or `elapsed_ms` off
them in each cycle. So no decision rests on a running total that could wrap, or on a cycle being on time.
"""

import micropython
from micropython import const

from ssb import PERIOD_MS, errors
from ssb.faults import Faults
from ssb.settings import Settings

SPEED_NOISE_CMS = const(8)  # covers the resolution of the measured speed

PERIOD_US = PERIOD_MS * 1000

_PERIOD_TICKS = PERIOD_MS * 10  # a tick is 0.1 ms: fine enough for the speed, and products stay in 31 bits
_WINDOW_MS = 4 * PERIOD_MS  # over which the speed is measured
_STANDSTILL_MS = const(200)
_LONGEST_MS = const(10_000)  # a standstill is counted no further
_FASTEST_MM_PER_MS = const(100)  # 360 km/h
_JUMP_MM = const(12)  # about 2 km/h from one period to the next: thirty times what a train can do
_KM_MM = const(1_000_000)
_WRAP_KM = const(50_000)
_WRAP_DM = const(_WRAP_KM * 10_000)  # twice this still fits 31 bits


@micropython.viper
def cms(kmh: int) -> int:
    """km/h in cm/s, rounded up, so that a speed exactly on a limit is not above it."""
    return (kmh * 250 + 8) // 9


class Odometry:
    def __init__(self, settings: Settings, faults: Faults, must_start_at_rest: bool = False) -> None:
        self.heading = 1  # -1 from the other cab
        self.elapsed_ms = PERIOD_MS  # since the last cycle
        self.step_mm = 0  # in that time; negative when rolling back
        self.pace_mm = 0  # the step, had the time been one period
        self.speed_cms = 0  # in either direction
        self.still_ms = 0  # how long there has been no speed
        self.standstill = False  # TF, treno fermo
        self._must_start_at_rest = must_start_at_rest
        # One count in 1/65536 mm; 205887 is pi times 65536.
        self._count_q16 = settings.wheel_diameter_mm * 205887 // settings.encoder_counts_per_turn
        self._jump_mm = _JUMP_MM + 2 * (self._count_q16 >> 16)
        self._roll_back_mm = settings.roll_back_cm * 10
        self._count: int | None = None
        self._rest_q16 = 0
        self._moves_mm = [0, 0, 0]  # the steps before this one, the newest first, whichever cab is in use
        self._times_ticks = [0, 0, 0]
        self._behind_mm = 0  # the furthest point reached
        self.odometer_km = 0
        self.odometer_mm = 0  # beyond those kilometres
        self._faults = faults

    def update(self, count: int, elapsed_us: int = PERIOD_US) -> None:
        """`count` is the encoder's, modulo 2^16. The watchdog bounds `elapsed_us`."""
        previous = self._count
        self._count = count
        ticks = (elapsed_us + 50) // 100
        self.elapsed_ms = elapsed_ms = (ticks + 5) // 10
        if previous is None:
            return
        moved_mm = self._millimetres(((count - previous + 0x8000) & 0xFFFF) - 0x8000)
        if abs(moved_mm) > _FASTEST_MM_PER_MS * elapsed_ms:
            self._faults.fail(errors.SPEED_JUMP)
            self.step_mm = 0
            return
        if not self._times_ticks[0]:
            self._take_first_step(moved_mm, ticks)
        if self._is_jump(moved_mm, ticks):
            self._faults.fail(errors.SPEED_JUMP)  # neither distances nor standstill can be believed
        self._measure_speed(moved_mm, ticks, elapsed_ms)
        self.odometer_mm += moved_mm
        if not -_KM_MM < self.odometer_mm < _KM_MM:
            self._carry_km()
        self.step_mm = step_mm = moved_mm * self.heading
        self.pace_mm = step_mm * _PERIOD_TICKS // ticks
        if step_mm < 0 or self._behind_mm:
            self._watch_roll_back()

    def _millimetres(self, counts: int) -> int:
        """The count's high and low bytes are scaled apart, so that a long step stays within 31 bits."""
        high_q8 = (counts >> 8) * self._count_q16
        low_q16 = (counts & 0xFF) * self._count_q16 + ((high_q8 & 0xFF) << 8) + self._rest_q16
        self._rest_q16 = low_q16 & 0xFFFF
        return (high_q8 >> 8) + (low_q16 >> 16)

    def _take_first_step(self, moved_mm: int, ticks: int) -> None:
        """The unit may start on a moving train, which is taken to have been running at this speed."""
        self._fill_window(moved_mm, ticks)
        self.odometer_mm += moved_mm  # what it ran in the first cycle, before there was a count to compare
        if moved_mm and self._must_start_at_rest:
            self._faults.report(errors.STARTED_MOVING)

    def _fill_window(self, moved_mm: int, ticks: int) -> None:
        moves_mm, times_ticks = self._moves_mm, self._times_ticks
        moves_mm[0] = moves_mm[1] = moves_mm[2] = moved_mm
        times_ticks[0] = times_ticks[1] = times_ticks[2] = ticks

    def _is_jump(self, moved_mm: int, ticks: int) -> bool:
        """Whether no train could follow the last step with this one, in the time that each of them took."""
        last_mm = self._moves_mm[0]
        allowed_mm = self._jump_mm + (abs(last_mm) >> 5)  # and 3 %, for the loop's jitter
        if -allowed_mm <= moved_mm - last_mm <= allowed_mm:
            return False
        last_ticks = self._times_ticks[0]
        change_mm = moved_mm * _PERIOD_TICKS // ticks - last_mm * _PERIOD_TICKS // last_ticks
        return abs(change_mm) > allowed_mm * max(ticks, last_ticks) // _PERIOD_TICKS

    def _measure_speed(self, moved_mm: int, ticks: int, elapsed_ms: int) -> None:
        """The mean of four steps, or of one that took as long."""
        if elapsed_ms >= _WINDOW_MS:
            self._fill_window(moved_mm, ticks)
        moves_mm, times_ticks = self._moves_mm, self._times_ticks
        last_mm, older_mm, oldest_mm = moves_mm
        last_ticks, older_ticks, oldest_ticks = times_ticks
        moves_mm[0], moves_mm[1], moves_mm[2] = moved_mm, last_mm, older_mm
        times_ticks[0], times_ticks[1], times_ticks[2] = ticks, last_ticks, older_ticks
        window_mm = moved_mm + last_mm + older_mm + oldest_mm
        self.speed_cms = abs(window_mm) * 1000 // (ticks + last_ticks + older_ticks + oldest_ticks)
        if window_mm:
            self.still_ms = 0
        elif self.still_ms < _LONGEST_MS:
            self.still_ms += elapsed_ms
        self.standstill = self.still_ms >= _STANDSTILL_MS

    def _carry_km(self) -> None:
        km = 1 if self.odometer_mm > 0 else -1
        self.odometer_mm -= km * _KM_MM
        self.odometer_km = (self.odometer_km + km + _WRAP_KM) % (2 * _WRAP_KM) - _WRAP_KM

    def _watch_roll_back(self) -> None:
        self._behind_mm = max(0, self._behind_mm - self.step_mm)
        if self._behind_mm > self._roll_back_mm:
            self._behind_mm = 0
            self._faults.report(errors.ROLL_BACK)

    def reverse(self) -> None:
        self.heading = -self.heading
        self._behind_mm = 0

    def along_line_dm(self, ahead_mm: int) -> int:
        """Where a place ahead lies, counted from power-on. For reports only: it wraps at 50,000 km."""
        dm = self.odometer_km * 10_000 + (self.odometer_mm + self.heading * ahead_mm + 50) // 100
        return (dm + _WRAP_DM) % (2 * _WRAP_DM) - _WRAP_DM
