"""One carrier's envelope, its edges, and what each half-period between two edges measures.

Units and rings are those of `rsc_input`; `dms` is tenths of a millisecond.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

_BIAS = const(0x8000)
_SAMPLE = const(255)
_BASE = const(256)  # where the base carriers' ring begins; the added carriers' follows
_TICK_MASK = const(0xFFFFFF)
_TICK_DMS = const(50)
_FLAT_TICKS = const(16)  # the most of a half-period that is measured
_MOST_BACKLOG_TICKS = const(20)
_WAKEFUL_TICKS = const(24)  # from a level that is high enough to the last edge that it can belong to
_POWER_SAMPLES = const(30)  # whole periods of every product of 50 and 83.3 Hz

# The baseband: three rings of 64 ticks, in cA rms
_TICK = const(63)
_Q = const(64)
_ENVELOPE = const(128)

# The plan, which `rsc_tables.make_plan` makes. In case it is damaged, an index is masked and no divisor is 0.
_IS_ADDED = const(0)  # which ring of samples holds the carrier
_STEP = const(1)  # the carrier's turn in a tick, in 1/65536ths
_COS_1 = const(2)  # cosine and sine of its turn in one sample and in two, in 1/256ths plus 256
_SIN_1 = const(3)
_COS_2 = const(4)
_SIN_2 = const(5)
_SCALE = const(6)  # from the filter's sum to cA rms, in 1/65536ths
_GAIN = const(7)  # of the notches, in 1/64ths, less 1
_REACH = const(8)  # ticks from the middle of an edge to the level on either side
_LEAST_HIGH = const(9)
_LEAST_SWING = const(10)  # up to 2.5 times this while the carrier swings far, so that noise makes fewer edges
_TAP_SUM = const(11)
_TAP_COUNT = const(12)  # even; the first half of the taps follows, in eight words
_TAPS = const(13)

# The probe. It begins with the latest half-period, which `rsc_run.weigh` reads.
_ON = const(0)  # 1 for a burst, 0 for a pause
_LENGTH_DMS = const(1)
_END_TICK = const(2)
_LEVEL_MA = const(3)
_OFFSET_MHZ = const(4)  # from the nominal frequency, plus _BIAS
_SLOPE = const(5)  # of the closing edge: cA in three ticks
_POWER = const(6)  # on all frequencies, in (80 mA)^2
_COMMON_POWER = const(7)
_CLIPS = const(8)  # of _POWER_SAMPLES
PATIENCE = const(9)  # the ticks that the next edge may take; 0 when there is no last edge
PEAK = const(10)  # of the envelope, since it was last cleared
_SCAN = const(11)  # the next tick to look at
_ARMED = const(12)  # 1 + _ON while the middle of an edge is near
_SHORT = const(13)  # how far short of that middle the last tick was
_EARLY_DMS = const(14)  # how long before its tick the last edge was
_LAST_SWING = const(15)
_USUAL_SWING = const(16)  # the lesser of the last two
_LAST_LEVEL_MA = const(17)
_TOP = const(18)  # of the envelope since the last edge
_AWAKE = const(19)  # the ticks for which an edge may still be found
_MIXED = const(20)  # 16 ticks of I and Q, twice over, so that the filter needs no mask

# What `find_edge` finds
LONE_EDGE = const(1)  # it ends no half-period, but may begin one
HALF_PERIOD = const(2)
OVERDUE = const(3)
IMPULSE = const(4)  # a burst too short for any code, or anything else that begins no half-period


def make_buffers() -> "tuple[array[int], array[int]]":
    """A carrier's probe and baseband, in silence."""
    return array("i", [0] * _MIXED + [0x100000] * 64), array("H", [_BIAS] * _ENVELOPE + [0] * 64)


@micropython.viper
def demodulate(
    rings: object, cosines: object, plan: object, probe: object, baseband: object, tick: int, end: int
) -> int:
    """Mixes the carrier down and filters it, from `tick` up to `end`. Returns 0 if it can have no edge.

    A tick's five samples are summed about the middle one, then turned by its phase: under 2^26,
    kept as 2^20 + sum / 64. The taps add up to under 2^9, and the scale takes a 16th of their sum
    to 65536 times the result, which is under 2^14.
    """
    samples = ptr16(rings)
    cosine = ptr8(cosines)
    words = ptr16(plan)
    state = ptr32(probe)
    into = ptr16(baseband)
    row = _BASE << (words[_IS_ADDED] & 1)
    span = (((words[_TAP_COUNT] - 2) & 14) << 1) + 2
    step = words[_STEP]
    phase = (tick & 0x3FFF) * step + (tick & 0xC000) * (step & 3) & 0xFFFF
    peak = 0
    awake = state[_AWAKE] - ((end - tick) & _TICK)
    while tick != end:
        at = tick * 5
        early = samples[(at & _SAMPLE) + row]
        late = samples[((at + 4) & _SAMPLE) + row]
        i = (late + early - 2 * _BIAS) * (words[_COS_2] - 256)
        q = (early - late) * (words[_SIN_2] - 256)
        early = samples[((at + 1) & _SAMPLE) + row]
        late = samples[((at + 3) & _SAMPLE) + row]
        i = (i + (late + early - 2 * _BIAS) * (words[_COS_1] - 256)) >> 8
        q = (q + (early - late) * (words[_SIN_1] - 256)) >> 8
        i += samples[((at + 2) & _SAMPLE) + row] - _BIAS
        at = phase >> 8 & 0xFF
        phase += step
        early = cosine[at] - 128
        late = cosine[at + 64] - 128
        at = ((tick & 15) << 1) + _MIXED
        state[at] = state[at + 32] = ((i * early - q * late) >> 6) + 0x100000
        state[at + 1] = state[at + 33] = ((q * early + i * late) >> 6) + 0x100000

        late = at + 32
        early = late - span
        at = _TAPS
        i = 0 - (words[_TAP_SUM] << 20)
        q = i
        while early < late:
            tap = words[at]
            i += (state[early] + state[late]) * tap
            q += (state[early + 1] + state[late + 1]) * tap
            at += 1
            early += 2
            late -= 2
        i = ((i >> 4) * words[_SCALE] + 0x8000) >> 16
        q = ((q >> 4) * words[_SCALE] + 0x8000) >> 16
        at = tick & _TICK
        into[at] = i + _BIAS
        into[at + _Q] = q + _BIAS

        # Two straight lines give the magnitude within 1.3 %.
        if i < 0:
            i = 0 - i
        if q < 0:
            q = 0 - q
        if q > i:
            tap = i
            i = q
            q = tap
        tap = (i * 108 + q * 71) >> 7
        i += q * 5 >> 5
        if tap > i:
            i = tap
        into[at + _ENVELOPE] = i
        if i > peak:
            peak = i
        tick = (tick + 1) & _TICK_MASK
    if peak > state[PEAK]:
        state[PEAK] = peak
    if peak >= words[_LEAST_HIGH] or state[PATIENCE] != 0:
        awake = _WAKEFUL_TICKS
    elif awake <= 0:
        awake = state[_ARMED] = 0
        state[_SCAN] = (end - words[_REACH] - 1) & _TICK_MASK
    state[_AWAKE] = awake
    return awake


@micropython.viper
def find_edge(plan: object, probe: object, baseband: object, end: int) -> int:
    """Looks for the next edge before tick `end`. Returns what it found, or 0.

    An edge is where the envelope crosses the middle of its own levels just before and just after,
    so its time depends neither on the current nor on what came earlier. A level whose phase
    opposes the burst's counts as negative: phase inversion then shifts no edge. Levels are under
    2^14, so a product is under 2^29.
    """
    ring = ptr16(baseband)
    words = ptr16(plan)
    state = ptr32(probe)
    reach = words[_REACH]
    tick = state[_SCAN]
    end = tick + ((end - reach - tick) & _TICK_MASK)
    if end - tick > _MOST_BACKLOG_TICKS:  # what the rings have lost must not be read
        state[_SCAN] = end & _TICK_MASK
        state[_ARMED] = 0
        return IMPULSE
    least_swing = words[_LEAST_SWING]
    swing = state[_USUAL_SWING] * 9 >> 4
    if swing > least_swing:
        least_swing = least_swing * 5 >> 1
        if swing < least_swing:
            least_swing = swing
    found = 0
    while tick < end and found == 0:
        on = (tick + reach) & _TICK
        off = (tick - reach) & _TICK
        falls = 0
        if ring[on + _ENVELOPE] < ring[off + _ENVELOPE]:
            falls = on
            on = off
            off = falls
            falls = 1
        high = ring[on + _ENVELOPE]
        low = ring[off + _ENVELOPE]
        swing = high - low
        at = tick & _TICK
        past = ring[at + _ENVELOPE]
        if past > state[_TOP]:
            state[_TOP] = past
        armed = state[_ARMED]
        state[_ARMED] = 0
        if swing + swing >= least_swing and swing << 2 >= low:
            i = ring[on] - _BIAS
            q = ring[on + _Q] - _BIAS
            past <<= 1
            if (ring[at] - _BIAS) * i + (ring[at + _Q] - _BIAS) * q < 0:
                past = 0 - past
            if (ring[off] - _BIAS) * i + (ring[off + _Q] - _BIAS) * q < 0:
                low = 0 - low
            sign = 1 - falls - falls
            past = (past - high - low) * sign
            if past < 0:
                state[_ARMED] = falls + 1
                state[_SHORT] = 0 - past
            elif (
                armed == falls + 1
                and swing > least_swing
                and swing * 7 >= high + high
                and high >= words[_LEAST_HIGH]
            ):
                early_dms = _TICK_DMS * past // (past + state[_SHORT])
                length_dms = (
                    ((tick - state[_END_TICK]) & _TICK_MASK) * _TICK_DMS - early_dms + state[_EARLY_DMS]
                )
                # An impulse comes through at half the filter's length, and no half-period is so short.
                is_short = length_dms < words[_TAP_COUNT] * 32
                found = LONE_EDGE
                if state[PATIENCE]:
                    if falls != state[_ON]:
                        found = HALF_PERIOD
                        if is_short:
                            found = IMPULSE if falls else LONE_EDGE
                        elif not falls and state[_TOP] > high and 11 * state[_TOP] > state[_LAST_LEVEL_MA]:
                            found = LONE_EDGE  # no pause: a beat has swelled and sunk too gently for an edge
                    elif length_dms < words[_TAP_COUNT] * _TICK_DMS or (
                        3 * low > high and 4 * swing < 3 * state[_LAST_SWING]
                    ):
                        found = 0  # noise has crossed the same edge twice, or has dented the burst
                if found:
                    at = (tick - 2) & _TICK
                    past = ring[at + _ENVELOPE]
                    if low < 0 and (ring[at] - _BIAS) * i + (ring[at + _Q] - _BIAS) * q < 0:
                        past = 0 - past
                    past = (ring[((tick + 1) & _TICK) + _ENVELOPE] - past) * sign
                    state[_SLOPE] = past * swing // (high - low) if past > 0 else 0
                    if found != HALF_PERIOD:
                        state[_LAST_LEVEL_MA] = 10 * ring[((tick - reach) & _TICK) + _ENVELOPE]
                    state[_ON] = falls
                    state[_TOP] = 0
                    state[_LENGTH_DMS] = length_dms
                    state[_END_TICK] = tick & _TICK_MASK
                    state[_EARLY_DMS] = early_dms
                    state[_USUAL_SWING] = swing if swing < state[_LAST_SWING] else state[_LAST_SWING]
                    state[_LAST_SWING] = swing
        tick += 1
    state[_SCAN] = tick & _TICK_MASK
    if found == 0 and state[PATIENCE] != 0 and (tick - state[_END_TICK]) & _TICK_MASK > state[PATIENCE]:
        state[_USUAL_SWING] = 0
        return OVERDUE
    return found


@micropython.viper
def measure(rings: object, plan: object, probe: object, baseband: object) -> int:
    """Measures the half-period that has just ended, where no edge reaches through the filter.

    A product of levels is under 2^29, and 17 are summed in 1/16ths. A square of samples is under 2^24.
    """
    ring = ptr16(baseband)
    words = ptr16(plan)
    state = ptr32(probe)
    length_dms = state[_LENGTH_DMS]
    taps = words[_TAP_COUNT] & 31
    flat_dms = length_dms - (taps + 1) * _TICK_DMS
    back_dms = state[_EARLY_DMS] + (length_dms >> 1)  # to the middle of what is measured
    ticks = flat_dms // _TICK_DMS - 1
    if ticks < 1:
        ticks = 1
    elif ticks > _FLAT_TICKS:
        back_dms -= (ticks - _FLAT_TICKS) * (_TICK_DMS // 2)
        ticks = _FLAT_TICKS
    at = state[_END_TICK] - (back_dms + ticks * (_TICK_DMS // 2)) // _TICK_DMS
    end = at + ticks
    level = 0 - ring[(end & _TICK) + _ENVELOPE]
    along = 0
    across = 0
    i = ring[(at - 1) & _TICK] - _BIAS
    q = ring[((at - 1) & _TICK) + _Q] - _BIAS
    while at <= end:
        last_i = i
        last_q = q
        i = ring[at & _TICK] - _BIAS
        q = ring[(at & _TICK) + _Q] - _BIAS
        along += (i * last_i + q * last_q + 8) >> 4
        across += (q * last_i - i * last_q + 8) >> 4
        level += ring[(at & _TICK) + _ENVELOPE]
        at += 1
    level = level * 10 // ticks
    offset_mhz = 31000 if across > 0 else -31000
    if across < along and 0 - across < along:
        while along >= 0x10000:
            along >>= 2
            across >>= 2
        offset_mhz = across * 31500 // along  # about 200 Hz / 2 pi

    # The filter is about as long as a short half-period, so the neighbours slow the turn of a burst's phase
    # and draw the level towards theirs. Both corrections are fitted to the shortest half-periods of any code.
    swing = level - state[_LAST_LEVEL_MA]
    if flat_dms < 70 and swing > 0 and offset_mhz > -9000 and offset_mhz < 9000:
        slowed = (70 - flat_dms) * 24 // (taps * taps + 1)  # percent
        if words[_IS_ADDED]:  # a base carrier may be inverted, which slows it as much at any depth
            slowed = slowed * swing // level
        offset_mhz = offset_mhz * 100 // ((100 - slowed) | 1)
    if flat_dms < 0:
        level += swing * (flat_dms * flat_dms // (words[_TAP_SUM] | 1)) // 7000
        if level < 0:
            level = 0
    state[_LEVEL_MA] = state[_LAST_LEVEL_MA] = level
    state[_OFFSET_MHZ] = offset_mhz + _BIAS

    ring = ptr16(rings)
    at = (end - (1 if ticks < 6 else 3)) * 5 - (taps * 5 >> 1) - 10
    end = at + _POWER_SAMPLES
    row = _BASE << (words[_IS_ADDED] & 1)
    along = 0
    across = 0
    clips = 0
    while at < end:
        i = (ring[(at & _SAMPLE) + row] - (_BIAS - 4)) >> 3
        along += i * i
        i = ring[at & _SAMPLE]
        clips += i & 1
        i = (i - (_BIAS - 4)) >> 3
        across += i * i
        at += 1
    gain = words[_GAIN] + 1
    along = ((along // _POWER_SAMPLES) << 6) // gain
    state[_POWER] = (along << 6) // gain if along < 0x200000 else 0x1000000
    state[_COMMON_POWER] = across // _POWER_SAMPLES
    state[_CLIPS] = clips
    return level
