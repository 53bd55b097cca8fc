"""Works out the filters' coefficients at start-up, in integers, so that every runtime has the same."""

from micropython import const

ONE = const(4096)  # coefficients are in 1/4096ths
_SAMPLE_RATE_DHZ = const(10_000)
_TURN = const(411_775)  # 2 pi radians, in 1/65536ths
_MOST_TAPS_SUM = const(32)  # the sizes of a filter's taps, added up; with more, `filters._fir` could overflow


def cosine(turns: int, per: int) -> int:
    """cos(2 pi turns / per), by its Taylor series."""
    angle = _TURN * min(turns % per, -turns % per) // per
    total = term = 1 << 16
    for order in range(2, 18, 2):
        term = -(term * angle * angle >> 32) // (order * (order - 1))
        total += term
    return (total + 8) >> 4


def oscillator() -> "list[int]":
    """One turn of a cosine, in 256 steps."""
    quarter = [cosine(step, 256) for step in range(65)]
    half = quarter + [-value for value in reversed(quarter[:64])]
    return half + list(reversed(half[1:128]))


def convolve(first: "list[int]", second: "list[int]") -> "list[int]":
    """The taps of two filters in series."""
    taps = [0] * (len(first) + len(second) - 1)
    for at, tap in enumerate(first):
        for later, other in enumerate(second):
            taps[at + later] += tap * other
    return taps


def gain(taps: "list[int]", frequency_dhz: int) -> int:
    """The response of a symmetric filter on samples, at one frequency, in the unit of its taps."""
    return (
        sum(
            tap * cosine(frequency_dhz * (2 * at + 1 - len(taps)), 2 * _SAMPLE_RATE_DHZ)
            for at, tap in enumerate(taps)
        )
        // ONE
    )


def _divided(taps: "list[int]", divisor: int) -> "list[int]":
    return [(2 * ONE * tap + divisor) // (2 * divisor) for tap in taps]


def moving_averages(lengths: "tuple[int, ...]") -> "list[int]":
    """The taps of a chain of moving averages. The gates of `meter` are laid out for such lengths alone."""
    taps = [1]
    for length in lengths:
        taps = convolve(taps, [1] * length)
    if len(taps) & 1 or lengths[0] & 1 or len(taps) > 16:
        raise ValueError("a low-pass, and its first average, need an even number of taps, 16 at most")
    return _divided(taps, sum(taps))


def notch(frequency_dhz: int) -> "list[int]":
    """The shortest filter that nulls a frequency: (1, -2 cos, 1)."""
    return [ONE, -2 * cosine(frequency_dhz, _SAMPLE_RATE_DHZ), ONE]


def notches(nulls_dhz: "list[int]", passed_dhz: int) -> "list[int]":
    """Notches in series, with a gain of 1 at the frequency that they are to pass."""
    taps = [1]
    for null_dhz in nulls_dhz:
        taps = convolve(taps, notch(null_dhz))
    passed = gain(taps, passed_dhz)
    if _MOST_TAPS_SUM * abs(passed) <= sum(abs(tap) for tap in taps):
        raise ValueError("an added carrier is too near a base carrier")
    return _divided(taps, passed)
