"""The two RSC captors: a timer's hard interrupt fills a ring, and each cycle empties it."""

from array import array

import micropython
from micropython import const

from ssb import PERIOD_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from viper_types import ptr16, ptr32

SAMPLE_RATE_HZ = const(1000)
SAMPLES_PER_CYCLE = SAMPLE_RATE_HZ * PERIOD_MS // 1000
ADC_BITS = const(12)  # no current reads as mid-scale
BLOCK_PAIRS = const(34)  # the most that one cycle hands on

RING_PAIRS = const(64)  # a power of two
COUNT = const(128)  # the ring's word that counts the pairs written, modulo 2^16

# How far the count of samples may stray from the clock's. A cycle that starts late, within its
# deadline, borrows up to this many from the next.
_SLACK_PAIRS = const(7)


def sampler(
    ring: object, left: "Callable[[], int]", right: "Callable[[], int]"
) -> "Callable[[object], None]":
    """The timer's hard interrupt, which adds two ADC readings of 12 bits to the ring."""

    @micropython.viper
    def sample(timer: object) -> object:
        words = ptr16(ring)
        count = words[COUNT]
        at = (count & (RING_PAIRS - 1)) << 1
        words[at] = int(left())
        words[at + 1] = int(right())
        words[COUNT] = count + 1  # last, so that the loop never sees half a pair
        return timer

    return sample  # type: ignore[return-value]  # viper cannot say `-> None`


@micropython.viper
def _unload(ring: object, block: object, first: int, pairs: int) -> int:
    samples = ptr32(ring)  # a pair at a time
    into = ptr32(block)
    for index in range(pairs):
        into[index] = samples[(first + index) & (RING_PAIRS - 1)]
    return pairs


class Captors:
    def __init__(self) -> None:
        self.ring = array("H", bytes(2 * (COUNT + 2)))
        self.block = array("H", bytes(4 * BLOCK_PAIRS))  # left, right, left, ...
        self.pairs = 0  # in `block`
        self.lost = False  # in this cycle
        self.lost_total = 0
        self._taken = 0
        self._owed = 0

    def restart(self) -> None:
        """Forgets what was sampled before the loop began. The first `take` is due a period later."""
        self._taken = self.ring[COUNT]
        self._owed = 0

    def take(self) -> int:
        """Moves the new samples to `block`, and returns how many pairs they are."""
        count = self.ring[COUNT]
        pairs = (count - self._taken) & 0xFFFF
        self._taken = count
        if pairs != SAMPLES_PER_CYCLE or self.lost:
            pairs = self._keep_account(pairs)
        self.pairs = _unload(self.ring, self.block, (count - pairs) & 0xFFFF, pairs)
        return pairs

    def _keep_account(self, pairs: int) -> int:
        owed = self._owed + SAMPLES_PER_CYCLE - pairs
        self.lost = lost = not -_SLACK_PAIRS <= owed <= _SLACK_PAIRS
        if lost:
            self.lost_total = (self.lost_total + abs(owed)) & 0xFFFFFF
            pairs = min(pairs, BLOCK_PAIRS)
            owed = 0
        self._owed = owed
        return pairs
