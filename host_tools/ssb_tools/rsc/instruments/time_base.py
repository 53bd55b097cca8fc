"""From a column of times to evenly spaced samples."""

import numpy as np

from ssb_tools.rsc.signals import Samples

LONGEST_STEP_S = 0.01  # half a period of 50 Hz: over a longer step, a straight line is no carrier
_JITTER = 0.1  # of a step: times that stray less are even
_MOST_DIGITS = 10
_RESAMPLED_HZ = (4000, 200_000)
_MOST_RESAMPLED = 50_000_000


def rises(times: Samples) -> bool:
    """Whether these could be times. They may repeat for being rounded, and may restart now and then."""
    steps = np.diff(times[np.isfinite(times)])
    return bool(
        (steps > 0).sum() > 20 * (steps < 0).sum() and (steps > 0).sum() >= min(3, max(1, len(steps)))
    )


def even_step(times: Samples) -> float | None:
    """The step, if the times are evenly spaced but for the digits with which they were printed."""
    times_from_start = times - times[0]
    changes = np.flatnonzero(np.diff(times))
    if len(changes) < 2:
        return float(times_from_start[1]) if len(times) == 2 and len(changes) else None
    # A rounded time is best known where it changes: there it is midway between the two that were printed.
    step, start = np.polyfit(
        changes + 0.5, (times_from_start[changes] + times_from_start[changes + 1]) / 2, 1
    )
    errors = np.abs(times_from_start - start - step * np.arange(len(times)))
    if step > 0 and errors.max() <= _JITTER * step:
        return float(step)
    last_digit = _last_digit(times)
    is_rounded = len(changes) < len(times) - 1
    allowed = 0.51 * last_digit + 0.6 * step if is_rounded else 0.51 * last_digit * (last_digit < 0.99 * step)
    return float(step) if step > 0 and (errors <= allowed + _JITTER * step).all() else None


def long_steps(times_s: Samples, values: Samples) -> tuple[int | None, int | None]:
    """The row after the first long step over which the signal moves, and after the first over which it rests.

    A recorder that lost samples leaves the first kind. A simulator leaves out those of a signal at rest.
    """
    is_long = np.diff(times_s) > LONGEST_STEP_S
    moves = (np.abs(np.diff(values, axis=0)) > 0.02 * np.ptp(values, axis=0)).any(axis=1)
    moving, resting = (np.flatnonzero(is_long & kind) for kind in (moves, ~moves))
    return int(moving[0]) + 1 if len(moving) else None, int(resting[0]) + 1 if len(resting) else None


def resample(times_s: Samples, values: Samples) -> tuple[Samples, float]:
    """The values on straight lines between the samples, at an even rate above their own; and that rate."""
    steps_s = np.diff(times_s)
    seconds = times_s[-1] - times_s[0]
    rate_hz = float(np.clip(2 / np.median(steps_s[steps_s > 0]), *_RESAMPLED_HZ))
    rate_hz = 1000 * max(1, round(min(rate_hz, _MOST_RESAMPLED / seconds) / 1000))
    grid_s = times_s[0] + np.arange(int(seconds * rate_hz) + 1) / rate_hz
    return np.column_stack([np.interp(grid_s, times_s, column) for column in values.T]), rate_hz


def _last_digit(times: Samples) -> Samples:
    """What the last printed digit of each time is worth, with fixed decimals or with fixed figures."""
    sizes = np.abs(times)
    leading = 10.0 ** np.floor(np.log10(sizes, out=np.full(len(times), -30.0), where=sizes > 0) + 1e-12)
    by_decimals, by_figures = (
        _coarsest_grain(times, top) for top in (np.full(len(times), leading.max()), leading)
    )
    return np.maximum(by_decimals, by_figures)


def _coarsest_grain(times: Samples, top: Samples) -> Samples:
    for digits in range(_MOST_DIGITS):
        counts = times / top * 10.0**digits
        if np.abs(counts - np.round(counts)).max() < 1e-4:
            return top / 10.0**digits
    return np.zeros(len(times))
