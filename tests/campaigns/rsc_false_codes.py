"""Feeds the RSC decoder hours of signals that are made to deceive it, and counts the false codes.

Each minute is one signal, drawn from its number alone: `--only N` runs that minute again.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import soxr

from ssb_tools.parallel import run_all
from ssb_tools.rsc import signals, spec
from ssb_tools.rsc.decoding import decode_samples
from ssb_tools.rsc.signals import Keyed

SECONDS = 60
CARRIERS_HZ = (50.0, 83.3, 178.0)


def level(rng, low=1.0, high=20.0):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def tone(rng, hz, current_a):
    return Keyed(hz, current_a, phase=rng.random())


def valid(rng, current_a, hz=None):
    """A carrier with a code of its own, anywhere in the accept windows but for its current; and that code."""
    hz = hz or rng.choice(CARRIERS_HZ)
    cpm = 420 if hz == spec.ADDED_HZ else rng.choice([75, 120, 180, 270])
    rate, duty = spec.RATE_CPM[cpm], spec.DUTY_PERCENT[cpm]
    carrier = Keyed(
        hz + rng.uniform(-2, 2),
        current_a,
        rng.uniform(rate.low, rate.high),
        rng.uniform(duty.low, duty.high),
        rng.choice([100, rng.uniform(58, 100)]),
        cpm != 420 and rng.random() < 0.5,
        rng.random(),
        rng.random(),
    )
    return carrier, "infill" if cpm == 420 else str(cpm)


def tone_in_uniform_noise(rng):
    return (
        [tone(rng, rng.choice(CARRIERS_HZ), level(rng, 0.3)), signals.uniform_noise(level(rng), rng)],
        None,
        (),
    )


def tone_in_impulsive_noise(rng):
    rings = CARRIERS_HZ if rng.random() < 0.6 else ()
    noise = signals.impulses(level(rng, 3, 80), level(rng, 1, 30), SECONDS, rng, rings)
    return [tone(rng, rng.choice(CARRIERS_HZ), level(rng, 0.3)), noise], None, ()


def beating_tones(rng):
    """They beat at a code's rate, or twice as fast. Near the added carrier, they may have a true base."""
    carrier, _ = valid(rng, level(rng, 1, 10))
    base, code = [], "AC"
    if carrier.rate_cpm > 400 and rng.random() < 0.5:
        code = rng.choice(["120", "180", "270"])
        base = signals.nominal(code, rng.choice(spec.BASES_HZ), level(rng, 2, 8))
        carrier = replace(carrier, rate_cpm=rng.choice([75, 120, 180, 420]) * rng.uniform(0.97, 1.03))
    beat_hz = carrier.rate_cpm / 60 * rng.choice([-2, -1, -1, 1, 1, 2])
    hz = carrier.frequency_hz - beat_hz * rng.uniform(0, 0.5)
    second = tone(rng, hz + beat_hz, carrier.current_a * rng.choice([1, rng.uniform(0.3, 1)]))
    noise = signals.uniform_noise(rng.choice([0, level(rng, 0.1, 2)]), rng)
    return [tone(rng, hz, carrier.current_a), second, noise, *base], None, (code,)


def strong_code_with_harmonics(rng):
    carrier, code = valid(rng, 20, rng.choice(spec.BASES_HZ))
    harmonics = [
        replace(carrier, frequency_hz=order * carrier.frequency_hz, current_a=rng.uniform(0, 8) / order)
        for order in range(2, 8)
        if rng.random() < 0.6
    ]
    return [carrier, *harmonics], None, (code,)


def clipping(rng):
    """A code that overloads the ADC, or a current outside every band that does, beside a steady carrier."""
    carrier, code = valid(rng, level(rng, 30, 150))
    other = rng.choice([hz for hz in CARRIERS_HZ if abs(hz - carrier.frequency_hz) > 5])
    if rng.random() < 0.5:
        carrier, code = replace(carrier, frequency_hz=rng.choice([16.7, 25, 120, 135, 300])), "AC"
    return [carrier, tone(rng, other, rng.choice([0, level(rng)]))], None, (code,)


def coded_common_mode(rng):
    """Both captors see a code in the same sign: alike, unequally, or one of them not at all."""
    carrier, _ = valid(rng, level(rng, 2))
    gain = rng.choice([1, 0, rng.uniform(0, 1)])
    return [carrier], [replace(carrier, current_a=gain * carrier.current_a)], ()


def keyed_outside_a_window(rng):
    carrier, _ = valid(rng, rng.choice([20, level(rng, 2)]))
    hz = min(CARRIERS_HZ, key=lambda hz: abs(hz - carrier.frequency_hz))
    duty = spec.DUTY_PERCENT[min(spec.RATE_CPM, key=lambda cpm: abs(cpm - carrier.rate_cpm))]

    def outside(windows, low, high):
        while True:
            value = rng.uniform(low, high)
            if not any(window.reject_low <= value <= window.reject_high for window in windows):
                return value

    faults = [
        {"frequency_hz": outside(spec.FREQUENCY_HZ.values(), 10, 450)},
        {"frequency_hz": outside(spec.FREQUENCY_HZ.values(), 20, 220), "duty_percent": rng.uniform(5, 95)},
        {"frequency_hz": outside(spec.FREQUENCY_HZ.values(), hz - 8, hz + 8)},
        {"rate_cpm": outside(spec.RATE_CPM.values(), 30, 1000)},
        {"duty_percent": outside([duty], 2, 98)},
        {"depth_percent": rng.uniform(10, spec.DEPTH_PERCENT.reject_low)},
        {"current_a": spec.CURRENT_A[hz].reject_low * rng.uniform(0.6, 1)},
    ]
    return [replace(carrier, **faults[rng.integers(len(faults))])], None, ()


def random_keying(rng):
    """Each half-period's length is drawn afresh: evenly over a range of 4 to 1 or more, or without memory."""
    shortest_s = level(rng, 0.03, 0.2)
    lengths = rng.uniform(shortest_s, shortest_s * rng.uniform(4, 12), 3000)
    edges = np.cumsum(lengths if rng.random() < 0.7 else rng.exponential(level(rng, 0.06, 0.5), 3000))
    carrier = tone(rng, rng.choice(CARRIERS_HZ), level(rng, 2))
    return [lambda t: carrier(t) * (np.searchsorted(edges, t) & 1)], None, ()


KINDS = (
    tone_in_uniform_noise,
    tone_in_impulsive_noise,
    beating_tones,
    strong_code_with_harmonics,
    clipping,
    coded_common_mode,
    keyed_outside_a_window,
    random_keying,
)


def minute(number, seconds=SECONDS):
    """The kind of signal, and the false codes that it gave."""
    kind = KINDS[number % len(KINDS)]
    left, right, true_codes = kind(np.random.default_rng(number))
    t = signals.adc_times(seconds)
    if kind is strong_code_with_harmonics:  # through an anti-alias filter
        left_a = soxr.resample(signals.total(left, np.arange(2 * len(t)) / 2000), 2000, 1000)
    else:
        left_a = signals.total(left, t)
    events = decode_samples([signals.to_adc(left_a, right and signals.total(right, t))])
    return kind.__name__, [e for e in events if e["event"] == "rsc" and e["code"] not in ("AC", *true_codes)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=100)
    parser.add_argument("--first", type=int, default=0, help="the number of the first minute")
    parser.add_argument("--seed", type=int, default=0, help="each seed has its own million minutes")
    parser.add_argument("--only", type=int)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    first = arguments.first + 1_000_000 * arguments.seed
    numbers = range(first, first + round(60 * arguments.hours))
    if arguments.only is not None:
        numbers = [arguments.only]
    minutes, false = Counter(), Counter()
    for number, (kind, events) in zip(numbers, run_all(minute, numbers, arguments.jobs), strict=True):
        minutes[kind] += 1
        false[kind] += len(events)
        if events:
            print(f"minute {number}, {kind}: code {events[0]['code']} at {events[0]['t']} s", flush=True)
    for kind, count in minutes.items():
        print(f"{kind.replace('_', ' '):28} {count / 60:6.1f} h {false[kind]:4} false codes")
    return 1 if false.total() else 0


if __name__ == "__main__":
    sys.exit(main())
