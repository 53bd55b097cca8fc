"""The signal-to-disturbance ratios at which a code is lost or a false one appears (V4.023, V4.024)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ssb_tools.conformance.rig import RINGS_HZ, Equipment, Finding, Job, Rig, story
from ssb_tools.rsc import signals, spec

_IMPULSES_PER_S = 5
_HIGHEST_DB, _LOWEST_DB = 24, -24


def _sweep(base_hz: float, is_coded: bool, noise: str, rig: Rig, rng: np.random.Generator) -> Finding:
    """Raises the disturbance over the weakest signal that the trackside guarantees."""
    seconds, step_db = (10, 6) if rig.quick else (20, 2)
    codes = ["75", "270**"] if rig.quick else [code for code, rates in spec.CODES.items() if rates[0]]
    lost_db = false_db = None
    faults = []
    for ratio_db in range(_HIGHEST_DB, _LOWEST_DB - 1, -step_db):
        rms_a = spec.TRACK_LEAST_A[base_hz] / 10 ** (ratio_db / 20)
        for code in codes if is_coded else ["AC"] * (1 if rig.quick else 4):
            carriers = Equipment(code if is_coded else "75", base_hz, False).carriers(rng, spec.TRACK_LEAST_A)
            if not is_coded:
                carriers = [replace(carriers[0], rate_cpm=0)]
            if noise == "uniform":
                source = signals.uniform_noise(rms_a, rng)
            else:
                source = signals.impulses(rms_a * 2**0.5, _IMPULSES_PER_S, seconds, rng, RINGS_HZ)
            changes = rig.changes([*carriers, source], seconds)
            if is_coded and lost_db is None and [found for _, found in changes] != [code]:
                lost_db = ratio_db
            # Losing one carrier leaves the other's code, which the track does send.
            sent = spec.CODES[code]
            if any(
                rate not in (0, own)
                for _, found in changes
                for rate, own in zip(spec.CODES[found], sent, strict=True)
            ):
                false_db = ratio_db if false_db is None else false_db
                faults.append(f"{code} at {ratio_db} dB gave {story(changes)}")
    subject = f"{'codes' if is_coded else 'tone'} on {base_hz:g} Hz, {noise} noise"
    figures = {"code_lost_at_db": lost_db, "false_code_at_db": false_db, "swept_down_to_db": _LOWEST_DB}
    return Finding("V4.014", subject, figures, faults)


def jobs(rig: Rig) -> Iterator[tuple[str, Job]]:
    for is_coded in (True, False):
        for base_hz in sorted({way.base_hz for way in rig.equipments("75")}):
            yield from (
                ("V4.014", partial(_sweep, base_hz, is_coded, noise)) for noise in ("uniform", "impulsive")
            )
