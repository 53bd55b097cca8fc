"""Tells whether another base carrier is keyed too.

A strong carrier's edges splatter into the other base's band, and can spoil a weak code there so that it is
never confirmed. But between those edges the band is clear, so that is where each base carrier looks at it.
"""

from micropython import const

from ssb.airgap.rsc.rings import MASK, ZERO, peak, trough

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc.rings import Ring
    from ssb.airgap.rsc.tables import Carrier

_KEYED_SWINGS = const(3)  # an impulse, or a current that comes and goes once, gives two
_SWINGS_APART_US = const(1_000_000)  # over a period of the slowest rate


class RivalWatch:
    """A Schmitt trigger on the rival's envelope. It swings when that halves, or doubles to a code's level.

    Half is a depth of 50 %, between the edges of Table 4-7.
    """

    def __init__(self, rival: "Carrier", envelope: "Ring") -> None:
        self._envelope = envelope
        self._least_ca = rival.least_ca
        self._is_high = False
        self._extreme_ca = 0  # the highest level since it swung up, or the lowest since it swung down
        self._swings = 0  # in a row
        self._since_swing_us = 0

    def forget(self) -> None:
        self._swings = 0

    def is_keyed(self, first: int, count: int, elapsed_us: int) -> bool:
        """Looks through ticks that are clear of our own edges. The last look was `elapsed_us` ago."""
        if self._since_swing_us > _SWINGS_APART_US:
            self._swings = 0
        else:
            self._since_swing_us += elapsed_us
        envelope = self._envelope
        self._follow(trough(envelope, first, count) if self._is_high else peak(envelope, first, count))
        self._follow(envelope[(first + count - 1) & MASK] - ZERO)
        return self._swings == _KEYED_SWINGS

    def _follow(self, level_ca: int) -> None:
        if self._is_high:
            swings = 2 * level_ca < self._extreme_ca
        else:
            swings = level_ca >= self._least_ca and level_ca > 2 * self._extreme_ca
        if swings:
            self._is_high = not self._is_high
            self._swings += self._swings < _KEYED_SWINGS
            self._since_swing_us = 0
        if swings or (level_ca > self._extreme_ca) == self._is_high:
            self._extreme_ca = level_ca
