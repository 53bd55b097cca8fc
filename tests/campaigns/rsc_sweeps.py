"""Sweeps of random signals, each aimed at one weak spot of an RSC decoder. Counts false and lost codes.

Each signal is drawn from the seed, its sweep and its number alone: `--only N` runs one again and says what
the decoder made of it. The exit status is 1 if a code was false, or a sweep lost more than its share.
"""

import argparse
import sys
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ssb_tools.conformance.rig import disturbance, story
from ssb_tools.parallel import run_all
from ssb_tools.rsc import signals, spec
from ssb_tools.rsc.decoding import decode_samples
from ssb_tools.rsc.real_track import RealTrack
from ssb_tools.rsc.signals import Keyed, Source
from tests.campaigns.rsc_false_codes import CARRIERS_HZ, level, valid

VALID = list(spec.CODES)[1:]
COMBINED = [code for code, rates in spec.CODES.items() if all(rates)]


@dataclass(frozen=True)
class Case:
    sources: Sequence[Source]
    seconds: float
    due: Sequence[str] | None = None  # the codes that must be published, in order; any others lose the code
    harmless: Sequence[str] = ()  # what else may be published, beside AC, without being false
    repeats_s: Sequence[float] = ()  # the starts of gaps that repeat. A code that outlasts one is false


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def phased(rng, carriers):
    return [replace(one, phase=rng.random(), keying_phase=2 * rng.random()) for one in carriers]


def sent(rng, code, base_a, added_a, base_hz=None):
    """A code's carriers, on either base and in either phase form."""
    base_hz = base_hz or pick(rng, spec.BASES_HZ)
    return phased(rng, signals.nominal(code, base_hz, base_a, added_a, rng.random() < 0.5))


def from_the_trackside(rng, carrier):
    """With its rate and duty anywhere within Tables 4-3 and 4-4."""
    rate_cpm = rng.uniform(*spec.TRACK_RATE_CPM[carrier.rate_cpm])
    return replace(carrier, rate_cpm=rate_cpm, duty_percent=rng.uniform(*spec.TRACK_DUTY_PERCENT))


def parts(code):
    """The codes that are left when a carrier is lost."""
    base_cpm, added_cpm = spec.CODES[code]
    return [name for name, rates in spec.CODES.items() if rates in ((base_cpm, 0), (0, added_cpm))]


def held(code, sources, seconds=8):
    return Case(sources, seconds, [code], parts(code))


def is_past_a_reject_edge(carrier):
    hz = min(CARRIERS_HZ, key=lambda hz: abs(hz - carrier.frequency_hz))
    return any(
        not window.reject_low <= getattr(carrier, name) <= (window.reject_high or np.inf)
        for name, window in spec.windows(hz, carrier.rate_cpm).items()
    )


def short_pauses(rng):
    """Rate 420 just past its greatest duty, where the pauses are shorter than the filter."""
    carrier, _ = valid(rng, level(rng, 1.3, 15), spec.ADDED_HZ)
    return Case([replace(carrier, duty_percent=74.01)], 5)


def past_one_edge(rng):
    """One parameter just past a reject edge, and the others anywhere in their accept windows."""
    hz = pick(rng, CARRIERS_HZ)
    carrier, _ = valid(rng, level(rng, spec.CURRENT_A[hz].low, 15), hz)
    name, window = pick(rng, list(spec.windows(hz, carrier.rate_cpm).items()))
    past = [window.reject_low - 0.01, *([window.reject_high + 0.01] if window.reject_high else [])]
    noise = disturbance(rng, 5) if rng.random() < 0.5 else []
    return Case([replace(carrier, **{name: pick(rng, past)}), *noise], 5)


def dropouts_on_the_hum(rng):
    """A carrier on a harmonic of the mains, which a comb hides, with brief dropouts at a code's rate."""
    hz, cpm = pick(rng, [(151, (385, 455)), (151, (385, 455)), (200, (385, 455)), (100, (245, 310))])
    carrier = Keyed(hz + rng.uniform(-2, 2), rng.uniform(2, 14), rng.uniform(*cpm), rng.uniform(78, 93))
    return Case(phased(rng, [carrier]), 5)


def neighbours(rng):
    """Within 35 Hz of a carrier and near a rate, with any duty, depth and phase form, but not a code."""
    while True:
        hz = pick(rng, CARRIERS_HZ)
        cpm = 420 if hz == spec.ADDED_HZ else pick(rng, [75, 120, 180, 270, 270, 270])
        carrier = Keyed(
            hz + rng.uniform(-35, 35) * pick(rng, [1, 1, 0.25]),
            level(rng, 2),
            cpm * rng.uniform(0.9, 1.14),
            rng.uniform(3, 97),
            pick(rng, [100, rng.uniform(0, 100)]),
            rng.random() < 0.5,
        )
        if is_past_a_reject_edge(carrier):
            return Case(phased(rng, [carrier]), 5)


def edge_pairs(rng):
    """A strong current on any frequency, whose edges come in close pairs at 270 or 420 cpm."""
    cpm, hz = pick(
        rng, [(270, rng.uniform(10, 150)), (420, rng.uniform(30, 490)), (420, rng.uniform(110, 250))]
    )
    duty = rng.uniform(5, 19.9 if cpm == 270 else 24.9)
    depth = pick(rng, [100, rng.uniform(0, 100)])
    duty = pick(rng, [duty, 100 - duty])
    carrier = Keyed(hz, level(rng, 3), cpm * rng.uniform(0.93, 1.1), duty, depth, rng.random() < 0.5)
    return Case(phased(rng, [carrier]), 5)


def hidden_by_the_notches(rng):
    """A strong current near a base carrier, whose edges come in close pairs at 420 cpm."""
    duty = rng.uniform(8, 24.9)
    depth = pick(rng, [100, rng.uniform(40, 100)])
    hz, cpm = rng.uniform(30, 125), rng.uniform(393, 447)
    carrier = Keyed(hz, rng.uniform(6, 25), cpm, pick(rng, [duty, 100 - duty]), depth, rng.random() < 0.5)
    return Case(phased(rng, [carrier]), 5)


def short_bursts(rng):
    """Bursts shorter than the filter, up to 3 Hz past a reject edge of frequency, in either phase form."""
    hz = pick(rng, CARRIERS_HZ)
    window = spec.FREQUENCY_HZ[hz]
    cpm, duty = (420, rng.uniform(15, 35)) if hz == spec.ADDED_HZ else (285, rng.uniform(15, 36))
    carrier = Keyed(
        pick(rng, [window.reject_low - rng.uniform(0, 3), window.reject_high + rng.uniform(0, 3)]),
        level(rng, 2),
        cpm * rng.uniform(0.94, 1.06),
        duty,
        pick(rng, [100, rng.uniform(50, 100)]),
        rng.random() < 0.6,
    )
    return Case(phased(rng, [carrier]), 5)


def split_frequency(rng):
    """A valid keying, whose bursts lie in turn above and below the reject edges of frequency."""
    hz = pick(rng, CARRIERS_HZ)
    carrier, _ = valid(rng, level(rng, 2), hz)
    window = spec.FREQUENCY_HZ[hz]
    above = replace(carrier, frequency_hz=window.reject_high + level(rng, 0.01, 5))
    below = replace(carrier, frequency_hz=window.reject_low - level(rng, 0.01, 5))

    def source(t):
        is_odd = (carrier.rate_cpm / 60 * t + carrier.keying_phase) % 2 >= 1
        return np.where(is_odd, above(t), below(t))

    return Case([source], 5)


def phase_flips(rng):
    """A neighbour that never stops, and whose brief bursts or dips begin with an inversion of its phase."""
    hz = pick(rng, [*CARRIERS_HZ, spec.ADDED_HZ])
    cpm, offset_hz = (420, rng.uniform(10, 32)) if hz == spec.ADDED_HZ else (285, rng.uniform(7, 22))
    duty = rng.uniform(3, 28)
    carrier = Keyed(
        hz + pick(rng, [-offset_hz, offset_hz]),
        level(rng, 3),
        cpm * rng.uniform(0.94, 1.06),
        pick(rng, [duty, duty, 100 - duty]),
        rng.uniform(10, 85),
        inversion=True,
    )
    return Case(phased(rng, [carrier]), 5)


def overload(rng):
    """A keyed current that clips, and so has a harmonic on a carrier's frequency.

    Its period is a whole number of its half-cycles, so what its edges add to that harmonic repeats.
    """
    carrier, _ = valid(rng, level(rng, 29, 60))
    hz = carrier.frequency_hz / pick(rng, [3, 3, 5, 7])
    cpm = 120 * hz / round(120 * hz / carrier.rate_cpm)
    return Case([replace(carrier, frequency_hz=hz, rate_cpm=cpm)], 6)


def two_bases(rng):
    """Valid codes on both base carriers, at a ratio of up to 5. AC is due; the lesser code is harmless."""
    ratio = rng.uniform(1, 5)
    weaker_a = pick(rng, [2, rng.uniform(2, 20 / (1 + ratio))])
    currents_a = rng.permutation([weaker_a, ratio * weaker_a])
    carriers, codes = zip(
        *(valid(rng, a, hz) for a, hz in zip(currents_a, spec.BASES_HZ, strict=True)), strict=True
    )
    return Case(carriers, 8, [], [min(codes, key=spec.RANK.get)])


def accept_edges(rng):
    """Every parameter of every carrier on one of its accept edges."""
    code = pick(rng, VALID)
    carriers = [
        replace(
            one,
            **{
                name: pick(rng, [window.low, window.high])
                for name, window in spec.windows(one.frequency_hz, one.rate_cpm).items()
            },
        )
        for one in sent(rng, code, 0, 0)
    ]
    if code in COMBINED:  # V4.019, V4.022
        added_a = min(carriers[1].current_a, 10)
        base_a = min(max(carriers[0].current_a, added_a), 20 - added_a)
        carriers = [replace(one, current_a=a) for one, a in zip(carriers, (base_a, added_a), strict=True)]
    return held(code, carriers)


def weakest_infill(rng):
    """Rate 420 at its least current and duty, often at other accept edges too, with the disturbance."""
    code = pick(rng, ["infill", "120+infill"])
    *base, added = sent(rng, code, pick(rng, [2, 18.7, rng.uniform(2, 18.7)]), 1.3)
    added = replace(
        added,
        frequency_hz=pick(rng, [176, 178, 180]),
        rate_cpm=pick(rng, [408, 420, 432]),
        duty_percent=pick(rng, [30, 33]),
        depth_percent=pick(rng, [58, 100]),
    )
    return held(code, [*base, added, *disturbance(rng, 8)])


def weak_added(rng):
    """The least added current beside the greatest base, with the disturbance."""
    code = pick(rng, COMBINED)
    base, added = sent(rng, code, 18.7, 1.3)
    base = replace(base, depth_percent=pick(rng, [58, 100]))
    return held(code, [base, added, *disturbance(rng, 8)])


def noise(rng):
    """The weakest currents of the trackside, in uniform noise of 0.3 to 1.2 A or impulses of 1 to 6 A."""
    code, base_hz = pick(rng, VALID), pick(rng, spec.BASES_HZ)
    carriers = sent(rng, code, spec.TRACK_LEAST_A[base_hz], spec.TRACK_LEAST_A[spec.ADDED_HZ], base_hz)
    uniform = signals.uniform_noise(level(rng, 0.3, 1.2), rng)
    impulsive = signals.impulses(level(rng, 1, 6), 5, 8, rng, CARRIERS_HZ)
    return held(code, [*carriers, pick(rng, [uniform, impulsive])])


def mains(rng):
    """A code on 83.3 Hz under up to 10 A of mains, 0.2 Hz off at most, with strong harmonics."""
    code, grid_hz, share = pick(rng, VALID), 50 + rng.uniform(-0.2, 0.2), rng.random()
    harmonics_a = {1: 10, 2: 1, 3: 3, 4: 0.3, 5: 2, 6: 0.5, 7: 1}
    tones = [Keyed(order * grid_hz, share * amps) for order, amps in harmonics_a.items()]
    carriers = [from_the_trackside(rng, one) for one in sent(rng, code, level(rng, 2, 15), 1.7, 83.3)]
    return held(code, [*carriers, *phased(rng, tones)])


def foreign_tone(rng):
    """A code beside a steady tone of up to its own current, anywhere from 10 to 490 Hz."""
    code, current_a = pick(rng, VALID), level(rng, 2, 8)
    tone = Keyed(pick(rng, [rng.uniform(10, 220), rng.uniform(10, 490)]), current_a * level(rng, 0.1, 1))
    carriers = [from_the_trackside(rng, one) for one in sent(rng, code, current_a, 0.7 * current_a)]
    return held(code, [*carriers, *phased(rng, [tone])])


def on_real_track(rng, code, circuits_s):
    """The code through one circuit after another, each with coders anywhere in the trackside's limits."""
    base_hz, track = pick(rng, spec.BASES_HZ), RealTrack(rng.integers(2**32))
    least = rng.uniform(1, 1.15) / 0.9  # the least current is there when the captors sway away
    carriers = sent(rng, code, least * max(spec.TRACK_LEAST_A[base_hz], 2), least * 1.7, base_hz)

    def code_in(circuit):
        return partial(signals.total, [circuit.coded(from_the_trackside(rng, one)) for one in carriers])

    return [track.passing(circuits_s, code_in), track.interference]


def station(rng):
    """One code through a station's circuits: after a first of 6 s, eight joints 3.5 to 6 s apart."""
    code, circuits_s = pick(rng, VALID), [6, *rng.uniform(3.5, 6, 8)]
    return held(code, on_real_track(rng, code, circuits_s), sum(circuits_s))


def repeating_gap(rng):
    """On real track, four gaps of 1 s, 3.5 to 5.5 s apart. Only the first may be bridged."""
    code, starts_s = pick(rng, VALID), 2 + np.cumsum(rng.uniform(3.5, 5.5, 4))
    seconds = starts_s[-1] + 3
    current, interference = on_real_track(rng, code, [seconds])

    def with_gaps(t):
        return current(t) * (np.searchsorted(np.sort([*starts_s, *starts_s + 1]), t) % 2 == 0)

    return Case([with_gaps, interference], seconds, None, [code, *parts(code)], starts_s[1:])


#: Each sweep, its signals at full size, and the share of them in which it may lose the code, in percent.
SWEEPS = {
    sweep.__name__: (sweep, cases, lost_percent)
    for sweep, cases, lost_percent in [
        (short_pauses, 3000, 0),
        (past_one_edge, 5000, 0),
        (dropouts_on_the_hum, 10_000, 0),
        (neighbours, 30_000, 0),
        (edge_pairs, 20_000, 0),
        (hidden_by_the_notches, 5000, 0),
        (short_bursts, 5000, 0),
        (split_frequency, 2000, 0),
        (phase_flips, 10_000, 0),
        (overload, 5000, 0),
        (two_bases, 3000, 1),
        (accept_edges, 2000, 1),
        (weakest_infill, 2000, 1),
        (weak_added, 3000, 1),
        (noise, 1000, 7),
        (mains, 1000, 14),
        (foreign_tone, 1000, 20),
        (station, 1000, 1),
        (repeating_gap, 500, 0),
    ]
}


def draw(name, seed, number):
    return SWEEPS[name][0](np.random.default_rng([seed, zlib.crc32(name.encode()), number]))


def decoded(case, **options):
    samples = signals.to_adc(signals.total(case.sources, signals.adc_times(case.seconds)))
    return list(decode_samples([samples], **options))


def bridges(changes, gap_s):
    """Whether a code that stood when a gap began was still there 2.5 s later, before it could return anew."""
    before = ["AC"] + [code for t, code in changes if t < gap_s]
    return before[-1] != "AC" and not any(code == "AC" for t, code in changes if gap_s <= t < gap_s + 2.5)


def run(name, seed, number):
    """The verdict, which is `false`, `lost` or None, and what was published."""
    case = draw(name, seed, number)
    changes = [(event["t"], event["code"]) for event in decoded(case) if event["event"] == "rsc"]
    codes = [code for _, code in changes]
    is_bridged = any(bridges(changes, gap_s) for gap_s in case.repeats_s)
    if is_bridged or set(codes) - {"AC", *(case.due or ()), *case.harmless}:
        return "false", changes
    return "lost" if case.due not in (None, codes) else None, changes


def explain(name, seed, number):
    case = draw(name, seed, number)
    print(*(source for source in case.sources if isinstance(source, Keyed)), sep="\n")
    for event in decoded(case, measure_cycles=10):
        if event["event"] != "carrier" or event["current_a"] is not None:
            print(*event.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sweeps", nargs="*", metavar="SWEEP", help=f"any of {', '.join(SWEEPS)}; default: all"
    )
    parser.add_argument("--size", type=float, default=1, help="against the full size")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, metavar="N")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.sweeps) - set(SWEEPS):
        parser.error(f"no such sweep: {', '.join(sorted(unknown))}")
    failed = False
    for name in arguments.sweeps or SWEEPS:
        if arguments.only is not None:
            explain(name, arguments.seed, arguments.only)
            continue
        _, cases, lost_percent = SWEEPS[name]
        cases = max(1, round(cases * arguments.size))
        results = list(run_all(partial(run, name, arguments.seed), range(cases), arguments.jobs))
        false, lost = (
            [n for n, (found, _) in enumerate(results) if found == kind] for kind in ("false", "lost")
        )
        print(f"{name:20} {cases:6} signals {len(false):5} false {len(lost):5} lost", flush=True)
        for number in [*false[:8], *lost[:3]]:
            print(f"    {number:6}: {results[number][0]}: {story(results[number][1])}")
        failed |= bool(false) or 100 * len(lost) > lost_percent * cases
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
