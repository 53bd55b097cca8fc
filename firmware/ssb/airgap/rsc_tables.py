"""The carriers and rates of RSC as data, and the arithmetic that makes their filters.

A window is the specification's own edges, in its order: reject, accept, accept, reject.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Window = tuple[int, int, int, int]
    CarrierRow = tuple[bool, int, Window, tuple[int, int], tuple[int, ...]]

BASE = True
ADDED = False

# Another carrier between 30 and 200 Hz is one more row (V4.152). The low-pass is a chain of moving
# sums, 16 taps at most; a sum of n ticks has its nulls at multiples of 200/n Hz from the carrier.
# A base carrier must keep 5 Hz away from 100 Hz, which is notched.
CARRIERS = (
    # role, 0.1 Hz, Table 4-6 in 0.1 Hz, Table 4-5 in mA rms, moving sums in ticks
    (BASE, 500, (460, 480, 520, 540), (1300, 2000), (6, 6, 4)),
    (BASE, 833, (803, 813, 853, 863), (1300, 2000), (6, 6, 4)),
    (ADDED, 1780, (1740, 1760, 1800, 1820), (700, 1300), (6, 5)),
)

DEPTH_PERCENT = (48, 58)  # Table 4-7

# The last two columns are ours. Steepness is an edge's slope x period / swing, in hundredths. Two tones
# that beat give 314 (pi), or up to 500 at a slow rate, where the swing is not read at the peaks.
RATES = (
    # cpm, Table 4-8 in cpm, Table 4-9 in percent, half-periods that confirm it, least steepness
    (75, (64, 68, 82, 86), (25, 33, 68, 74), 5, 900),
    (120, (106, 115, 127, 140), (25, 33, 68, 74), 8, 700),
    (180, (160, 172, 198, 205), (25, 33, 68, 74), 11, 550),
    (270, (244, 255, 292, 315), (20, 33, 68, 74), 16, 420),
    (420, (378, 408, 432, 462), (25, 30, 70, 74), 24, 365),
)


def cosine(turns: int, per: int) -> int:
    """cos(2 pi turns / per) in 1/4096ths. A series in integers, so that every runtime has the same tables."""
    angle = 411775 * min(turns % per, -turns % per) // per  # radians in 1/65536ths
    total = term = 1 << 16
    for order in range(2, 18, 2):
        term = -(term * angle * angle >> 32) // (order * (order - 1))
        total += term
    return (total + 8) >> 4


def low_pass(sums: "tuple[int, ...]") -> "list[int]":
    """The taps of a chain of moving sums."""
    taps = [1]
    for length in sums:
        taps = [sum(taps[max(0, at - length + 1) : at + 1]) for at in range(len(taps) + length - 1)]
    return taps
