"""The evidence for one carrier's rate: an unbroken run of like half-periods whose means pass every window.

A run is an array of named words, because bytecode would spend 40,000 instructions on each edge.
A word that may be negative is kept plus a bias.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32

# Why a carrier gives no rate
BAD_CURRENT = const(1)
BAD_KEYING = const(2)  # no edge came in time, or one came too soon
_BAD_FREQUENCY = const(3)
_BAD_RATE = const(4)
_BAD_DUTY = const(5)
_BAD_DEPTH = const(6)
_BAD_STEEPNESS = const(7)  # a beat
_SPLATTER = const(8)  # the edges of a far stronger current on another frequency
_COMMON_MODE = const(9)
_CLIPPING = const(10)

_BIAS = const(0x8000)
_TICK_MASK = const(0xFFFFFF)
_TICK_DMS = const(50)
_CLOSE_DMS = const(100)  # a half-period this like the run's earns two points; one within the jitter, one
_STRAY_MHZ = const(5000)  # one burst this far off the carrier ends a run
_NOISE_MA = const(500)
_IMPULSE_PERIOD_DMS = const(2600)  # in a longer period, an impulse fails on its duty
_DROPOUT_DMS = const(480)  # only the rate 420 has bursts so short, at a duty under 34 %
_MOST_CLIPS = const(6)  # of the 30 samples that are measured
_CLIPPING_MA = const(20000)  # a burst this strong may clip by itself
_MOST_SHARE = const(900)  # percent: the swing in power of all frequencies together, against this carrier's
_LEAST_SHARE = const(-250)  # they swing the other way when the bursts are another current's dropouts
_MOST_FOREIGN = const(700)
_MOST_HALVES = const(1000)
_EDGE_SLACK_TICKS = const(40)  # an edge this near a gap may be lost with it
_REPEAT_TICKS = const(1200)  # a second break within 6 s is a repeating gap
_LONGEST_HALF_TICKS = const(150)

# The half-period, as `rsc_envelope` lays it out
_ON = const(0)
_LENGTH_DMS = const(1)
END_TICK = const(2)
_LEVEL_MA = const(3)
_TURN_MHZ = const(4)
_SLOPE = const(5)
_POWER = const(6)
_COMMON_POWER = const(7)
_CLIPS = const(8)

# A carrier's limits, which `rsc_tables.make_limits` makes
LEAST_MA = const(0)
_LOWEST_MHZ = const(1)  # plus _BIAS
_HIGHEST_MHZ = const(2)
_LEAST_DEPTH = const(3)  # depth and duty are in thousandths
_SPAN_DMS = const(4)  # a half-period that is shorter comes out wider, by the square of its lack over:
_WIDENING = const(5)
_GAP_TICKS = const(6)
_RATES = const(7)  # then for each rate:
_R_CPM = const(0)
_R_SHORTEST_DMS = const(1)
_R_LONGEST_DMS = const(2)
_R_LEAST_DUTY = const(3)
_R_MOST_DUTY = const(4)
_R_STEEPNESS = const(5)
_R_JITTER_DMS = const(6)  # how far one period may stray outside the window, or a half-period from the mean
_R_POINTS = const(7)  # that confirm it
_R_MEMORY = const(8)  # the half-periods that a mean spans: about a second
_R_WORDS = const(9)

# The run: its verdict,
CPM = const(0)  # the rate that it confirms, or 0
SURE = const(1)  # and by one more half-period than it must
FAILURE = const(2)
HALVES = const(3)
START_TICK = const(4)
NEAR_CPM = const(5)  # the rate that its periods are near, or 0
# what it knows of a gap,
HELD_CPM = const(6)  # the rate that a break interrupted
GOOD_TICK = const(7)  # the last edge that confirmed a rate
GAP_LIMIT_TICKS = const(8)  # from there to the first edge after the longest gap
BROKEN_CPM = const(9)  # the rate that last broke
_BREAK_TICK = const(10)
# its means,
CURRENT_MA = const(11)
OFFSET_MHZ = const(12)  # plus _BIAS
PERIOD_DMS = const(13)
DEPTH = const(14)
_ON_DMS = const(15)
_STEEPNESS = const(16)
_SHARE = const(17)  # plus _BIAS
_FOREIGN = const(18)  # of the pauses, in thousandths: those whose current is not on the carrier's frequency
_MEANS = const(8)
# the same for its latest period,
_LATEST = const(_MEANS)
DUTY = const(27)
_LOW_MA = const(28)
_OFF_DMS = const(29)
_LAST_POWER = const(30)
_LAST_COMMON = const(31)
# and its tally.
_RATE = const(32)  # where the near rate is in the limits
_POINTS = const(33)
_PASSES = const(34)  # half-periods in a row at which the means passed
_COMMON_HALVES = const(35)  # those at which the common mode swung with the carrier
WORDS = const(36)


@micropython.viper
def fail(state: object, failure: int) -> int:
    """Takes back the confirmed rate, if there is one, and holds it unless it broke a moment ago too."""
    run = ptr32(state)
    run[FAILURE] = failure
    run[_PASSES] = 0
    cpm = run[CPM]
    if cpm:
        run[HELD_CPM] = cpm
        if cpm == run[BROKEN_CPM] and (run[GOOD_TICK] - run[_BREAK_TICK]) & _TICK_MASK < _REPEAT_TICKS:
            run[HELD_CPM] = 0
        run[BROKEN_CPM] = cpm
        run[_BREAK_TICK] = run[GOOD_TICK]
        run[CPM] = 0
        run[SURE] = 0
    return cpm


@micropython.viper
def interrupt(state: object, failure: int, tick: int) -> int:
    """Ends the run; the next may begin at `tick`. Returns the ticks that the next edge may take."""
    run = ptr32(state)
    fail(state, failure)
    run[HALVES] = 0
    run[NEAR_CPM] = 0
    run[_POINTS] = 0
    run[_COMMON_HALVES] = 0
    run[START_TICK] = tick & _TICK_MASK
    return _LONGEST_HALF_TICKS


@micropython.viper
def _extend(state: object, bounds: object, probe: object) -> int:
    """Adds a half-period to the run, or begins a new run with it. Returns its weight in the means, or 0."""
    run = ptr32(state)
    limits = ptr16(bounds)
    half = ptr32(probe)
    length_dms = half[_LENGTH_DMS]
    if half[_ON]:
        run[CURRENT_MA + _LATEST] = half[_LEVEL_MA]
        run[OFFSET_MHZ + _LATEST] = half[_TURN_MHZ]
        run[_ON_DMS + _LATEST] = length_dms
        error_dms = length_dms - run[_ON_DMS]
    else:
        run[_LOW_MA] = half[_LEVEL_MA]
        run[_OFF_DMS] = length_dms
        error_dms = length_dms - run[PERIOD_DMS] + run[_ON_DMS]
        # A change of phase can make a short burst read as nearer than it is. A long pause tells the truth.
        run[_FOREIGN + _LATEST] = 0
        if (half[_TURN_MHZ] < limits[_LOWEST_MHZ] or half[_TURN_MHZ] > limits[_HIGHEST_MHZ]) and (
            length_dms > limits[_SPAN_DMS] and 10 * half[_LEVEL_MA] > run[CURRENT_MA + _LATEST] + _NOISE_MA
        ):
            run[_FOREIGN + _LATEST] = 1000
    # A pause counts too if it has much current: the dropouts of a carrier nearby can look like bursts.
    if (half[_TURN_MHZ] < _BIAS - _STRAY_MHZ or half[_TURN_MHZ] > _BIAS + _STRAY_MHZ) and (
        half[_ON] != 0 or 4 * half[_LEVEL_MA] > run[CURRENT_MA + _LATEST] + _NOISE_MA
    ):
        run[CURRENT_MA] = half[_LEVEL_MA]
        run[OFFSET_MHZ] = half[_TURN_MHZ]
        interrupt(state, _BAD_FREQUENCY, half[END_TICK])
        return 0
    if half[_CLIPS] > _MOST_CLIPS and half[_LEVEL_MA] * half[_ON] < _CLIPPING_MA:
        # Something else clips. This burst may be its harmonic, or this pause its doing.
        interrupt(state, _CLIPPING, half[END_TICK])
        return 0
    halves = run[HALVES]
    if halves == 0:
        run[HALVES] = 1
        return 0
    period_dms = run[_ON_DMS + _LATEST] + run[_OFF_DMS]
    run[PERIOD_DMS + _LATEST] = period_dms
    if error_dms < 0:
        error_dms = 0 - error_dms
    rate = run[_RATE]
    if run[NEAR_CPM] != 0 and error_dms <= limits[rate + _R_JITTER_DMS]:
        if halves < _MOST_HALVES:
            run[HALVES] = halves + 1
            run[_POINTS] += 2 if error_dms <= _CLOSE_DMS else 1
        return halves if halves < limits[rate + _R_MEMORY] else limits[rate + _R_MEMORY]

    interrupt(state, _BAD_RATE, half[END_TICK] - period_dms // _TICK_DMS)
    run[HALVES] = 1
    rate = _RATES
    end = int(len(bounds))  # type: ignore[arg-type]
    while rate < end:
        error_dms = limits[rate + _R_JITTER_DMS]
        if (
            period_dms + error_dms >= limits[rate + _R_SHORTEST_DMS]
            and period_dms - error_dms <= limits[rate + _R_LONGEST_DMS]
        ):
            run[HALVES] = 2
            run[_RATE] = rate
            run[NEAR_CPM] = limits[rate + _R_CPM]
        rate += _R_WORDS
    return 1


@micropython.viper
def _average(state: object, bounds: object, probe: object, weight: int) -> int:
    """Moves each mean by 1/`weight` of the way to the latest period's value.

    Levels are under 2^18 mA, periods under 2^14 dms, slopes under 2^14 and powers under 2^25.
    """
    run = ptr32(state)
    limits = ptr16(bounds)
    half = ptr32(probe)
    sign = half[_ON] + half[_ON] - 1
    power = (half[_POWER] - run[_LAST_POWER]) * sign
    common = (half[_COMMON_POWER] - run[_LAST_COMMON]) * sign
    run[_LAST_POWER] = half[_POWER]
    run[_LAST_COMMON] = half[_COMMON_POWER]
    if weight == 0:
        return 0
    high_ma = run[CURRENT_MA + _LATEST]
    if high_ma + high_ma < run[CURRENT_MA]:
        run[CURRENT_MA] = high_ma  # the memory of a strong current must not carry a weak one
    swing_ma = high_ma - run[_LOW_MA]
    if swing_ma < 100:  # keeps the divisions safe; the depth fails
        swing_ma = 100
        high_ma += 1000
    run[DEPTH + _LATEST] = 1000 * swing_ma // high_ma
    steepness = half[_SLOPE] * run[PERIOD_DMS + _LATEST] // swing_ma * 20 // 3
    most = limits[run[_RATE] + _R_STEEPNESS] * 3 >> 1  # one sharp edge must not carry a beat's soft ones
    # A step rises by half in three ticks at most. What rises by two thirds is an impulse, spread by the
    # filter; or, early in a run, a half-period that a gap cut short.
    if 15 * half[_SLOPE] > swing_ma and weight > 2 and run[PERIOD_DMS + _LATEST] < _IMPULSE_PERIOD_DMS:
        most = 0
    run[_STEEPNESS + _LATEST] = steepness if steepness < most else most
    own_power = (swing_ma // 80) * ((high_ma + high_ma - swing_ma) // 80)
    # The brief dropouts of a stronger carrier nearby come through as the shortest bursts, and the power
    # on all frequencies need not swing with them. But it stands high, so then its level counts.
    if run[_ON_DMS + _LATEST] < _DROPOUT_DMS and 5 * half[_POWER] > 9 * own_power:
        power = 5 * half[_POWER]
    power = 10 * power // own_power
    run[_SHARE + _LATEST] = _BIAS + 10 * power if power > -3000 and power < 3000 else 2 * _BIAS
    if 3 * common > own_power and run[HALVES] < _MOST_HALVES:
        run[_COMMON_HALVES] += 1
    mean = CURRENT_MA
    while mean < CURRENT_MA + _MEANS:
        run[mean] += (run[mean + _LATEST] - run[mean] + (weight >> 1)) // weight
        mean += 1

    on_dms = run[_ON_DMS]
    widening = limits[_WIDENING] | 1  # never 0, even if it is damaged
    lack_dms = limits[_SPAN_DMS] - on_dms
    if lack_dms > 0:
        on_dms -= lack_dms * lack_dms // widening
    lack_dms = limits[_SPAN_DMS] - run[PERIOD_DMS] + run[_ON_DMS]
    if lack_dms > 0:
        on_dms += lack_dms * lack_dms * 11 // widening >> 3  # more, since mending may trim a burst
    run[DUTY] = 1000 * on_dms // run[PERIOD_DMS]
    return weight


@micropython.viper
def weigh(state: object, bounds: object, probe: object) -> int:
    """Takes the half-period in `probe`, and judges the run. Returns the ticks that the next edge may take."""
    run = ptr32(state)
    limits = ptr16(bounds)
    half = ptr32(probe)
    if int(_average(state, bounds, probe, _extend(state, bounds, probe))) == 0 or run[NEAR_CPM] == 0:
        return _LONGEST_HALF_TICKS
    rate = run[_RATE]
    failure = 0
    if run[CURRENT_MA] < limits[LEAST_MA]:
        failure = BAD_CURRENT
    elif run[OFFSET_MHZ] < limits[_LOWEST_MHZ] or run[OFFSET_MHZ] > limits[_HIGHEST_MHZ]:
        failure = _BAD_FREQUENCY
    elif run[PERIOD_DMS] < limits[rate + _R_SHORTEST_DMS] or run[PERIOD_DMS] > limits[rate + _R_LONGEST_DMS]:
        failure = _BAD_RATE
    elif run[DUTY] < limits[rate + _R_LEAST_DUTY] or run[DUTY] > limits[rate + _R_MOST_DUTY]:
        failure = _BAD_DUTY
    elif run[DEPTH] < limits[_LEAST_DEPTH]:
        failure = _BAD_DEPTH
    elif run[_STEEPNESS] < limits[rate + _R_STEEPNESS]:
        failure = _BAD_STEEPNESS
    elif run[_SHARE] < _BIAS + _LEAST_SHARE or run[_SHARE] > _BIAS + _MOST_SHARE:
        failure = _SPLATTER
    elif run[CPM] == 0 and 4 * run[_COMMON_HALVES] > 3 * (run[HALVES] - 1):
        failure = _COMMON_MODE  # unequal captors let some through
    elif run[CPM] == 0 and run[_FOREIGN] > _MOST_FOREIGN:
        failure = _BAD_FREQUENCY
    if failure:
        fail(state, failure)
        return _LONGEST_HALF_TICKS

    run[FAILURE] = 0
    on_dms = run[_ON_DMS]
    off_dms = run[PERIOD_DMS] - on_dms
    if run[CPM]:
        run[SURE] = 1
    else:
        run[_PASSES] += 1
        if run[_POINTS] < limits[rate + _R_POINTS] or run[_PASSES] < limits[rate + _R_MEMORY]:
            return _LONGEST_HALF_TICKS
        run[CPM] = run[NEAR_CPM]
        run[HELD_CPM] = 0
    run[GOOD_TICK] = half[END_TICK]
    # A gap also takes what is left of the half-periods on either side of it.
    longer_dms = on_dms if on_dms > off_dms else off_dms
    run[GAP_LIMIT_TICKS] = limits[_GAP_TICKS] + longer_dms // (_TICK_DMS // 2) + _EDGE_SLACK_TICKS
    return ((off_dms if half[_ON] else on_dms) + limits[rate + _R_JITTER_DMS]) // _TICK_DMS + 3
