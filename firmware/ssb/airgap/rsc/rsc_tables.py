"""The carriers and rates of RSC as data, and the constant tables that the kernels read, made from them.

A window is the specification's own edges, in its order: reject, accept, accept, reject. The module of
each kernel names the words of its table. Only start-up needs this module, so the decoder borrows it.
"""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.settings import Settings

    Window = tuple[int, int, int, int]
    CarrierRow = tuple[bool, int, Window, tuple[int, int], tuple[int, ...]]

_BIAS = const(0x8000)
_MINUTE_DMS = const(600000)
_MOST_NOTCH_WORDS = const(14)

BASE = True
ADDED = False

# Another carrier between 30 and 200 Hz is one more row (V4.152). The low-pass is a chain of moving
# sums, 16 taps at most; a sum of n ticks has its nulls at multiples of 200/n Hz from the carrier.
# Each role notches the other's carriers, so a base carrier lies below 135 Hz and an added one above it.
# The mains' harmonics are notched too: keep 5 Hz away from 100 Hz, and 10 Hz from 150 Hz.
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


def make_cosines() -> bytes:
    """A turn and a quarter, 256 steps a turn, as 128 + 127 cos."""
    return bytes(128 + ((127 * cosine(step, 256) + 2048) >> 12) for step in range(320))


def _added_dhz(rows: "tuple[CarrierRow, ...]") -> int:
    return [row[1] for row in rows if row[0] == ADDED][0]


def _nulls(rows: "tuple[CarrierRow, ...]", role: bool) -> "list[int]":
    """The cosines of the frequencies that are notched for one role: the other role's carriers."""
    nulls = [cosine(row[1], 10000) for row in rows if row[0] != role]
    if role == ADDED:
        # Notches below a carrier tilt its band, which would pull the frequency of a short burst
        # upwards. One more null, above it, makes the slopes of all the stages add up to nothing.
        own = cosine(_added_dhz(rows), 10000)
        nulls.append(own + (1 << 24) // sum((1 << 24) // (own - null or 1) for null in nulls + [-4096]))
    return nulls


def make_track_plan(settings: "Settings", rows: "tuple[CarrierRow, ...]") -> "array[int]":
    """The plan of `rsc_input`."""
    added_dhz = _added_dhz(rows)
    lag = max(range(9, 12), key=lambda lag: abs(cosine(lag * added_dhz, 10000)))
    notches: list[int] = []
    for role in (ADDED, BASE):
        for null in _nulls(rows, role):
            notches += [role == ADDED, _BIAS - 2 * null]
    if len(notches) > _MOST_NOTCH_WORDS:
        raise ValueError("six carriers at most")
    plan = [settings.captor_left_full_scale_ma // 20, settings.captor_right_full_scale_ma // 20]
    plan += [lag, cosine(lag * added_dhz, 10000) + _BIAS, len(notches)]
    return array("H", plan + notches + [0] * (_MOST_NOTCH_WORDS - len(notches)))


def make_plan(row: "CarrierRow", rows: "tuple[CarrierRow, ...]") -> "array[int]":
    """One carrier's plan for `rsc_envelope`."""
    role, frequency_dhz, _, current_ma, sums = row
    taps = low_pass(sums)
    if len(taps) & 1 or len(taps) > 16:
        raise ValueError("a low-pass needs an even number of taps, 16 at most")
    # What `rsc_input` leaves of the carrier, in 1/4096ths: its smoothing, its notches and its comb.
    own = cosine(frequency_dhz, 10000)
    gain = (4096 + own) // 2
    for null in _nulls(rows, role):
        gain = gain * abs(own - null) >> 11
    if role == ADDED:
        gain = gain * 16 // 15

    plan = [int(role == ADDED), (frequency_dhz * 65536 + 1000) // 2000 & 0xFFFF]
    for turn in (frequency_dhz, frequency_dhz - 2500, 2 * frequency_dhz, 2 * frequency_dhz - 2500):
        plan.append(256 + ((cosine(turn, 10000) + 8) >> 4))
    # 1 cA rms sums to gain x sqrt(2) / 2 x 5 samples x 127 / 64 x the taps / 16.
    scale = 612190000 // (gain * sum(taps) or 1)
    if scale > 0xFFFF:
        raise ValueError("a carrier is too near one of the other role")
    plan += [scale, (gain - 32) >> 6, (len(taps) + 4) // 3]
    # Edges are followed down to 95 % of the reject current, and swing by a third of the accept current.
    plan += [current_ma[0] * 19 // 200, current_ma[1] // 30, sum(taps), len(taps)]
    return array("H", plan + (taps + [0] * 8)[:8])


def make_limits(row: "CarrierRow", gap_ms: int) -> "array[int]":
    """One carrier's limits for `rsc_run`: each threshold is midway between its accept and reject edges."""
    _, nominal_dhz, dhz, current_ma, sums = row
    taps = low_pass(sums)
    limits = [sum(current_ma) // 2]
    limits += [_BIAS + 50 * (dhz[at] + dhz[at + 1]) - 100 * nominal_dhz for at in (0, 2)]
    limits += [5 * sum(DEPTH_PERCENT), len(taps) * 50 + 10, 12 * sum(taps), gap_ms // 5]
    for nominal_cpm, cpm, duty, halves, steepness in RATES:
        limits += [nominal_cpm, 2 * _MINUTE_DMS // (cpm[2] + cpm[3]), 2 * _MINUTE_DMS // (cpm[0] + cpm[1])]
        # But the least duty keeps within 4 of its accept edge: at 270, the filter spreads an impulse to 28.
        limits += [max(5 * (duty[0] + duty[1]), 10 * duty[1] - 40), 5 * (duty[2] + duty[3]), steepness]
        # Two half-periods name the rate, and each one after them can earn two points.
        limits += [140 + _MINUTE_DMS // nominal_cpm // 40, 2 * (halves - 2), halves // 2 + 1]
    return array("H", limits)
