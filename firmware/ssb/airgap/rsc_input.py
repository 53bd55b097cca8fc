"""From the two captors' samples to the track current, and the watch on the captors (V4.010)."""

from array import array

from micropython import const

from ssb.airgap.rsc_kernels import (
    BIAS,
    CLIPPED,
    LEFT_GAIN,
    LEFT_POWER,
    LEFT_ZERO,
    RIGHT_GAIN,
    RIGHT_POWER,
    RIGHT_ZERO,
    SAMPLE_RING,
    notch,
    split,
)
from ssb.airgap.rsc_tables import cosine
from ssb.diagnostics import errors
from ssb.events import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc_tables import CarrierRow
    from ssb.events import EventLog
    from ssb.settings import Settings

    Ring = array[int]

_WINDOW_SAMPLES = const(900)  # a whole period of the slowest code
_SETTLING_WINDOWS = const(2)  # a fault must show, or be gone, for this many in a row
_AUDIBLE_POWER = const(14000)  # 0.63 A rms through a window: the weakest code at its shortest duty
_CLIPPED_SAMPLES = const(27)  # 3 % of a window


def sample_ring() -> "Ring":
    return array("H", [BIAS] * SAMPLE_RING)


class _Fault:
    """A condition that follows its evidence once that has lasted."""

    def __init__(self, log: "EventLog", error: int) -> None:
        self._condition = Condition(log, error)
        self._windows = 0

    def update(self, seen: bool) -> None:
        self._windows = 0 if seen == self._condition.holds else self._windows + 1
        if self._windows == _SETTLING_WINDOWS:
            self._windows = 0
            self._condition.set(seen)


class TrackInput:
    """Keeps the current twice: without the added carriers, and without the base ones."""

    def __init__(self, settings: "Settings", log: "EventLog", carriers: "tuple[CarrierRow, ...]") -> None:
        self.common = sample_ring()
        self.one_sided = False  # a captor is deaf, so that nothing rejects the common mode
        self._captors = array("i", [0] * (CLIPPED + 1))
        self._captors[LEFT_GAIN] = settings.captor_left_full_scale_ma // 20
        self._captors[RIGHT_GAIN] = settings.captor_right_full_scale_ma // 20
        self._captors[LEFT_ZERO] = self._captors[RIGHT_ZERO] = 2048 << 8
        self._imbalance = _Fault(log, errors.CAPTOR_IMBALANCE)
        self._saturation = _Fault(log, errors.CAPTOR_SATURATED)
        self._at = 0
        self._window_samples = 0
        self._carriers = carriers

        # The first stage, (1, 2, 1) / 4, takes away what the notches would amplify near 500 Hz.
        self._current = sample_ring()
        smooth = sample_ring()
        self._stages = [(self._current, smooth, 1024, 2048)]
        self.for_role = {}
        for role in (True, False):
            ring = smooth
            for row in carriers:
                if row[0] != role:
                    self._stages.append((ring, sample_ring(), 4096, -2 * cosine(row[1], 10000)))
                    ring = self._stages[-1][1]
            self.for_role[role] = ring

    def gain(self, row: "CarrierRow") -> int:
        """What the stages leave of a carrier, in 1/4096ths."""
        own = cosine(row[1], 10000)
        gain = (4096 + own) // 2
        for other in self._carriers:
            if other[0] != row[0]:
                gain = gain * abs(own - cosine(other[1], 10000)) >> 11
        return gain

    def take(self, block: object, pairs: int) -> None:
        at = self._at
        self._at = split(block, pairs, self._captors, self._current, self.common, at)
        for source, target, outer, middle in self._stages:
            notch(source, target, at, pairs, outer, middle)
        self._window_samples = samples = self._window_samples + pairs
        if samples >= _WINDOW_SAMPLES:
            self._judge_captors()

    def _judge_captors(self) -> None:
        captors = self._captors
        strong = captors[LEFT_POWER]
        weak = captors[RIGHT_POWER]
        if weak > strong:
            strong, weak = weak, strong
        audible = strong >= _AUDIBLE_POWER
        self.one_sided = audible and weak < strong >> 4  # currents of 4 to 1
        self._imbalance.update(audible and weak < strong // 9 * 4)  # 3 to 2
        self._saturation.update(captors[CLIPPED] >= _CLIPPED_SAMPLES)
        captors[LEFT_POWER] = captors[RIGHT_POWER] = captors[CLIPPED] = self._window_samples = 0
