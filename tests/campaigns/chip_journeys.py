"""Runs journeys on the host and through the emulated chip's pins, and compares their events."""

import argparse
import csv
import re
import sys
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path

from ssb import PERIOD_MS
from ssb_tools import ROOT
from ssb_tools.bench import journey
from ssb_tools.bench.scenario import build, load

MOST_CYCLES_APART = 2
MOST_METRES_APART = 0.15  # for what the unit measures, such as a contact's length

# The train's own time, place and speed go with the cycle. The others tell the runtimes apart.
_NOT_COMPARED = {"t", "m", "kmh", "runtime", "worst_cycle_us", "mean_cycle_us"}

# An SMS gives an error's time and place in whole seconds and metres, so the least difference can show as 1.
_WHOLE_UNITS = re.compile(r"\d{8}(?= CT)|(?<= PD)\d{6}")


def published(vectors, count=None):
    """The published telegrams, 20 m apart at 150 km/h. Then a Rosso, which brakes, and the SMS that tell."""
    with open(vectors, newline="") as file:
        telegrams = [row["shaped_hex"] for row in csv.DictReader(file)]
    telegrams = telegrams[:: len(telegrams) // count] if count else telegrams
    end_m = 100 + 20 * len(telegrams)
    return build(
        {
            "run": {"until_s": end_m / 150 * 3.6 + 6},
            "train": {"speed_kmh": 150},
            "ssb": {"direction": "normal", "rsc": True, "t_sms_s": 1, "t_inv_s": 1, "t_sms_on_s": 1},
            "rsc": [{"code": "270"}],
            "scmt": [{"at_m": 100 + 20 * n, "telegram": each} for n, each in enumerate(telegrams)],
            "pi": [{"at_m": end_m, "tip": "protezione", "aspect": "R", "nid_pi": 17}],
        }
    )


def compare(host, chip):
    """Returns the most cycles between an event and its fellow, and a sentence for each difference.

    Events of one kind must come in the same order. Two of different kinds may change places.
    """
    kinds = defaultdict(lambda: ([], []))
    for side, events in enumerate((host, chip)):
        for event in events:
            kinds[event["event"]][side].append(event)
    most_cycles = 0
    differences = []
    for pairs in kinds.values():
        for ours, theirs in zip_longest(*pairs):
            if not ours or not theirs or not _say_the_same(ours, theirs):
                differences.append(f"the host has {ours}, and the chip {theirs}")
                continue
            cycles = round(abs(ours["t"] - theirs["t"]) * 1000 / PERIOD_MS)
            most_cycles = max(most_cycles, cycles)
            if cycles > MOST_CYCLES_APART:
                differences.append(f"{ours} comes at {theirs['t']} s on the chip")
    return most_cycles, differences


def _say_the_same(ours, theirs):
    keys = (ours.keys() | theirs.keys()) - _NOT_COMPARED
    return all(_agree(key, ours.get(key), theirs.get(key)) for key in keys)


def _agree(key, one, other):
    if key.endswith("_m") and isinstance(one, float) and isinstance(other, float):
        return abs(one - other) <= MOST_METRES_APART
    if key == "text" and one and other:
        figures = zip(_WHOLE_UNITS.findall(one), _WHOLE_UNITS.findall(other), strict=True)
        same_words = _WHOLE_UNITS.split(one) == _WHOLE_UNITS.split(other)
        return same_words and all(abs(int(a) - int(b)) <= 1 for a, b in figures)
    return one == other


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, default=[ROOT / "examples" / "demo.toml"])
    parser.add_argument("--vectors", type=Path, help="a table of Eurobalise telegrams, in `shaped_hex`")
    arguments = parser.parse_args()
    scenarios = {path.name: load(path) for path in arguments.scenarios}
    if arguments.vectors:
        scenarios[arguments.vectors.name] = published(arguments.vectors)
    failed = False
    for name, scenario in scenarios.items():
        host, chip = journey.run(scenario), journey.run(scenario, "stm32")
        cycles, differences = compare(host, chip)
        print(
            f"{name}: {len(host)} events, {len(differences)} differ, at most {cycles} cycles apart",
            flush=True,
        )
        print(*differences, sep="\n", end="\n" if differences else "")
        failed = failed or bool(differences)
    return failed


if __name__ == "__main__":
    sys.exit(main())
