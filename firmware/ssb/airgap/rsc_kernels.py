"""The RSC decoder's work on samples.

A sample is 1 ms and a tick is 5 samples. Currents are in units of 10 mA (cA). Viper's loads do not
extend the sign alike on every word size, so a ring holds each signed value plus BIAS. Rings are
indexed by the count of samples or of ticks, masked.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

BIAS = const(0x8000)
TICK_SAMPLES = const(5)
SAMPLE_RING = const(256)
TICK_RING = const(64)
TICK_MASK = const(0xFFFFFF)
MIXED_WORDS = const(64)  # 16 ticks of I and Q, twice over, so that the filter's taps need no mask
POWER_SAMPLES = const(30)  # whole periods of every product of 50 and 83.3 Hz

_SAMPLE = const(SAMPLE_RING - 1)
_TICK = const(TICK_RING - 1)
_Q = const(TICK_RING)  # the rows of a baseband ring: I, Q, envelope
ENVELOPE = const(2 * TICK_RING)

# The words of the captors' state
LEFT_GAIN = const(0)  # cA a count, in 1/1024ths
RIGHT_GAIN = const(1)
LEFT_ZERO = const(2)  # the reading at no current, in 1/256ths of a count
RIGHT_ZERO = const(3)
LEFT_POWER = const(4)  # sums of (current / 160 mA)^2
RIGHT_POWER = const(5)
CLIPPED = const(6)  # pairs with a sample at the ADC's limit

# The words of a carrier's plan
_STEP = const(0)  # the carrier's turn in a sample, in 1/65536ths
_SCALE = const(1)  # from the filter's sum to cA rms, in 1/65536ths
_REACH = const(2)  # ticks from the middle of an edge to the level on either side
_LEAST_HIGH = const(3)  # cA
_LEAST_SWING = const(4)  # cA
_TAP_COUNT = const(5)  # even; the first half of the taps follows
_TAPS = const(6)

# The words of a carrier's probe: where the search for edges stands, and the latest findings
SCAN = const(0)  # the next tick to look at
_ARMED = const(1)  # RISE or FALL, while the middle of one is near
_SHORT = const(2)  # how far short of the middle the last tick was, in half cA
EARLY_DMS = const(3)  # how long before tick SCAN - 1 the edge was, in 0.1 ms
SLOPE = const(4)  # cA in three ticks
LEVEL = const(5)  # cA
TURN = const(6)  # tangent of the phase's turn in a tick, in 1/1024ths, plus BIAS
POWER = const(7)  # the mean of (current / 80 mA)^2
COMMON_POWER = const(8)
CLIPS = const(9)
PROBE_WORDS = const(10)

RISE = const(1)
FALL = const(2)


@micropython.viper
def split(block: object, pairs: int, captors: object, current: object, common: object, at: int) -> int:
    """Parts the captors' samples into the track current and the common mode, less their DC.

    Bit 0 of the common mode marks a clipped pair. A captor's current is under 2^14, so a power
    grows by under 2^20 a sample: the caller empties it within 1000 samples.
    """
    samples = ptr16(block)
    state = ptr32(captors)
    currents = ptr16(current)
    commons = ptr16(common)
    left_gain = state[LEFT_GAIN]
    right_gain = state[RIGHT_GAIN]
    left_zero = state[LEFT_ZERO]
    right_zero = state[RIGHT_ZERO]
    left_power = 0
    right_power = 0
    index = 0
    pairs <<= 1
    while index < pairs:
        left = samples[index] & 0xFFF
        right = samples[index + 1] & 0xFFF
        index += 2
        clipped = 0
        if (((left - 8) | (right - 8)) | ((4087 - left) | (4087 - right))) < 0:
            clipped = 1
            state[CLIPPED] += 1
        left -= left_zero >> 8
        right -= right_zero >> 8
        left_zero += left
        right_zero += right
        left = left * left_gain >> 10
        right = right * right_gain >> 10
        at &= _SAMPLE
        currents[at] = ((left - right) >> 1) + BIAS
        commons[at] = (((left + right) >> 1) + BIAS) & 0xFFFE | clipped
        at += 1
        left_power += left * left >> 8
        right_power += right * right >> 8
    state[LEFT_ZERO] = left_zero
    state[RIGHT_ZERO] = right_zero
    state[LEFT_POWER] += left_power
    state[RIGHT_POWER] += right_power
    return at & _SAMPLE


@micropython.viper
def notch(source: object, target: object, at: int, count: int, outer: int, middle: int) -> int:
    """Filters `count` samples by the taps (outer, middle, outer), in 1/4096ths and at most 2^13.

    The sum is under 2^30. The chains that the decoder builds keep 80 A within 16 bits.
    """
    out_of = ptr16(source)
    into = ptr16(target)
    oldest = out_of[(at - 2) & _SAMPLE]
    old = out_of[(at - 1) & _SAMPLE]
    rebias = (BIAS << 12) + 2048 - BIAS * (outer + outer + middle)
    count += at
    while at < count:
        new = out_of[at & _SAMPLE]
        into[at & _SAMPLE] = ((new + oldest) * outer + old * middle + rebias) >> 12
        oldest = old
        old = new
        at += 1
    return count


@micropython.viper
def blank(source: object, target: object, peaks: object, tick: int, ticks: int, lag: int, fit: int) -> int:
    """Copies ticks, but mends the spikes that a notch leaves at each edge of the carrier it removes.

    A spike stands well above the peaks of the ticks two before and two after. It is replaced from
    the samples `lag` away on both sides, where the wanted carrier's cosine is `fit`/4096. This
    reads three ticks ahead.
    """
    out_of = ptr16(source)
    into = ptr16(target)
    peak_of = ptr16(peaks)
    ticks += tick
    while tick < ticks:
        at = (tick + 2) * TICK_SAMPLES
        end = at + TICK_SAMPLES
        limit = 0
        while at < end:
            size = out_of[at & _SAMPLE] - BIAS
            if size < 0:
                size = 0 - size
            if size > limit:
                limit = size
            at += 1
        peak_of[(tick + 2) & 7] = limit
        size = peak_of[(tick - 2) & 7]
        if size > limit:
            limit = size
        limit += (limit >> 2) + 10
        at = tick * TICK_SAMPLES
        end = at + TICK_SAMPLES
        while at < end:
            size = out_of[at & _SAMPLE] - BIAS
            if ((limit - size) | (limit + size)) < 0:
                size = (out_of[(at - lag) & _SAMPLE] + out_of[(at + lag) & _SAMPLE] - 2 * BIAS) * fit >> 13
                if ((limit - size) | (limit + size)) < 0:
                    size = 0
            into[at & _SAMPLE] = size + BIAS
            at += 1
        tick += 1
    return tick


@micropython.viper
def demodulate(
    source: object, cosines: object, plan: object, mixed: object, baseband: object, tick: int, ticks: int
) -> int:
    """Mixes a carrier down, filters it, and stores I, Q and the envelope in cA rms. Returns the last envelope.

    `cosines` is a turn and a quarter, 256 steps a turn, as 128 + 127 cos. A tick's mixed sum is
    under 2^25, and is kept as 2^19 + sum / 64. The taps add up to under 2^9, and the scale brings
    their sum, divided by 16, back under 2^31.
    """
    samples = ptr16(source)
    cosine = ptr8(cosines)
    words = ptr16(plan)
    history = ptr32(mixed)
    into = ptr16(baseband)
    step = words[_STEP]
    envelope = 0
    ticks += tick
    while tick < ticks:
        at = tick * TICK_SAMPLES
        phase = (at & 0xFFFF) * step
        end = at + TICK_SAMPLES
        i = 0
        q = 0
        while at < end:
            value = samples[at & _SAMPLE] - BIAS
            angle = (phase >> 8) & 0xFF
            i += (cosine[angle] - 128) * value
            q += (cosine[angle + 64] - 128) * value
            phase += step
            at += 1
        at = (tick & 15) << 1
        history[at] = history[at + 32] = (i >> 6) + 0x80000
        history[at + 1] = history[at + 33] = (q >> 6) + 0x80000

        end = at + 32
        at = end + 2 - (words[_TAP_COUNT] << 1)
        angle = _TAPS
        i = 0
        q = 0
        while at < end:
            value = words[angle]
            i += (history[at] + history[end] - 0x100000) * value
            q += (history[at + 1] + history[end + 1] - 0x100000) * value
            angle += 1
            at += 2
            end -= 2
        i = ((i >> 4) * words[_SCALE] + 0x8000) >> 16
        q = ((q >> 4) * words[_SCALE] + 0x8000) >> 16
        at = tick & _TICK
        into[at] = i + BIAS
        into[at + _Q] = q + BIAS

        # Two straight lines give the magnitude within 1.3 %.
        if i < 0:
            i = 0 - i
        if q < 0:
            q = 0 - q
        if q > i:
            value = i
            i = q
            q = value
        envelope = (i * 108 + q * 71) >> 7
        value = i + (q * 5 >> 5)
        if value > envelope:
            envelope = value
        into[at + ENVELOPE] = envelope
        tick += 1
    return envelope


@micropython.viper
def find_edge(baseband: object, plan: object, probe: object, end: int) -> int:
    """Looks for the next edge in the ticks before `end`, and returns RISE, FALL or 0.

    An edge is where the envelope crosses the middle of its own levels just before and just after,
    so its time depends neither on the current nor on what came earlier. A level whose phase
    opposes the burst's counts as negative: phase inversion then shifts no edge. Levels are under
    2^14, so a product is under 2^29.
    """
    ring = ptr16(baseband)
    words = ptr16(plan)
    state = ptr32(probe)
    reach = words[_REACH]
    tick = state[SCAN]
    end = tick + ((end - reach - tick) & TICK_MASK)
    armed = state[_ARMED]
    found = 0
    while tick < end and found == 0:
        on = (tick + reach) & _TICK
        off = (tick - reach) & _TICK
        edge = RISE
        if ring[on + ENVELOPE] < ring[off + ENVELOPE]:
            edge = on
            on = off
            off = edge
            edge = FALL
        high = ring[on + ENVELOPE]
        low = ring[off + ENVELOPE]
        swing = high - low
        if swing < words[_LEAST_SWING] or high < words[_LEAST_HIGH] or swing + swing < low:
            armed = 0
        else:
            at = tick & _TICK
            i = ring[on] - BIAS
            q = ring[on + _Q] - BIAS
            middle = ring[at + ENVELOPE]
            if (ring[at] - BIAS) * i + (ring[at + _Q] - BIAS) * q < 0:
                middle = 0 - middle
            if (ring[off] - BIAS) * i + (ring[off + _Q] - BIAS) * q < 0:
                low = 0 - low
            past = middle + middle - high - low
            slope = ring[((tick + 1) & _TICK) + ENVELOPE] - ring[((tick - 2) & _TICK) + ENVELOPE]
            if edge == FALL:
                past = 0 - past
                slope = 0 - slope
            if past < 0:
                armed = edge
                state[_SHORT] = 0 - past
            elif armed == edge:
                armed = 0
                found = edge
                state[EARLY_DMS] = 50 * past // (past + state[_SHORT])
                state[SLOPE] = slope * swing // (high - low) if slope > 0 else 0
        tick += 1
    state[SCAN] = tick & TICK_MASK
    state[_ARMED] = armed
    return found


@micropython.viper
def measure_flat(baseband: object, probe: object, tick: int, ticks: int) -> int:
    """Finds the mean level of up to 32 ticks, and how fast their phase turns.

    Each product is under 2^29, and is summed in 1/16ths.
    """
    ring = ptr16(baseband)
    state = ptr32(probe)
    level = 0
    along = 0
    across = 0
    last_i = ring[(tick - 1) & _TICK] - BIAS
    last_q = ring[((tick - 1) & _TICK) + _Q] - BIAS
    end = tick + ticks
    while tick <= end:
        at = tick & _TICK
        i = ring[at] - BIAS
        q = ring[at + _Q] - BIAS
        along += (i * last_i + q * last_q + 8) >> 4
        across += (q * last_i - i * last_q + 8) >> 4
        if tick < end:
            level += ring[at + ENVELOPE]
        last_i = i
        last_q = q
        tick += 1
    state[LEVEL] = level // ticks
    if across >= along or 0 - across >= along:
        state[TURN] = BIAS + 1024 if across > 0 else BIAS - 1024
    else:
        while along >= 0x80000:
            along >>= 4
            across >>= 4
        state[TURN] = BIAS + (across << 10) // along
    return level


@micropython.viper
def measure_power(source: object, common: object, probe: object, at: int) -> int:
    """Finds the power on all frequencies, in POWER_SAMPLES samples. Each square is under 2^24."""
    samples = ptr16(source)
    commons = ptr16(common)
    state = ptr32(probe)
    power = 0
    common_power = 0
    clips = 0
    end = at + POWER_SAMPLES
    while at < end:
        value = (samples[at & _SAMPLE] - BIAS + 4) >> 3
        power += value * value
        value = commons[at & _SAMPLE]
        clips += value & 1
        value = (value - BIAS + 4) >> 3
        common_power += value * value
        at += 1
    state[POWER] = power // POWER_SAMPLES
    state[COMMON_POWER] = common_power // POWER_SAMPLES
    state[CLIPS] = clips
    return power
