"""The carriers and rates of RSC, from chapter 4 of the air-gap specification.

A window is the specification's own edges, in its order: reject, accept, accept, reject.
"""

from ssb.airgap.rsc import design
from ssb.airgap.rsc.rings import TICK_US, signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    Window = tuple[int, int, int, int]
    CarrierRow = tuple[bool, int, Window, tuple[int, int], tuple[int, ...]]
    RateRow = tuple[int, Window, Window, int]

BASE = True
ADDED = False

# Another carrier is one more row (V4.152), if it is clear of the combs' teeth and `design.notches` accepts
# it. The blanker is sized for two bases and the first added carrier.
#
# The last column is ours: the low-pass filter, as a chain of moving averages. One of n ticks has its nulls
# at multiples of 200/n Hz from the carrier. Six ticks null the other base carrier, 33.3 Hz away, and the
# mixer's own product at twice the carrier. The added carrier's product folds to 44 Hz, between the nulls of
# four and five ticks. The other averages lower the sidelobes, until the chain is about as long as the
# shortest half-period: 66 ms at 270 cpm and 42 ms at 420. So every half-period reaches its full level.
CARRIERS = (
    # role, 0.1 Hz, Table 4-6 in 0.1 Hz, Table 4-5 in mA rms, moving averages in ticks of 5 ms
    (BASE, 500, (460, 480, 520, 540), (1300, 2000), (6, 6, 4)),
    (BASE, 833, (803, 813, 853, 863), (1300, 2000), (6, 6, 4)),
    (ADDED, 1780, (1740, 1760, 1800, 1820), (700, 1300), (4, 5)),
)

DEPTH_PERCENT = (48, 58)  # Table 4-7

# The last column is ours. Each count lasts 1.7 to 2 s. The wait for a first edge and the filters can add 1 s,
# so that is the most that meets our aim of 3 s for a restrictive change. V4.151 allows 5.5 s.
RATES = (
    # cpm, Table 4-8 in cpm, Table 4-9 in percent, half-periods that confirm it
    (75, (64, 68, 82, 86), (25, 33, 68, 74), 5),
    (120, (106, 115, 127, 140), (25, 33, 68, 74), 8),
    (180, (160, 172, 198, 205), (25, 33, 68, 74), 11),
    (270, (244, 255, 292, 315), (20, 33, 68, 74), 16),
    (420, (378, 408, 432, 462), (25, 30, 70, 74), 24),
)

# No code has a longer half-period: 74 % of a period at 64 cpm is 694 ms.
LONGEST_HALF_US = 700_000


class Carrier:
    """A row of CARRIERS, by name."""

    def __init__(self, row: "CarrierRow") -> None:
        self.is_base, self.nominal_dhz, self.window_dhz, self.window_ma, self.averages = row
        self.least_ca = sum(self.window_ma) // 20  # midway between the edges of Table 4-5
        self.accepted_ca = self.window_ma[1] // 10
        taps = design.moving_averages(self.averages)
        self.low_pass = signed(taps)
        # The time that an edge would take through the low-pass, at the slope of its middle three ticks
        self.rise_us = 3 * TICK_US * design.ONE // sum(sorted(taps)[-3:])


class Rate:
    """A row of RATES, by name."""

    def __init__(self, row: "RateRow") -> None:
        self.cpm, self.window_cpm, self.duty_percent, self.halves = row
        self.period_us = 60_000_000 // self.cpm
