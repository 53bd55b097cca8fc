"""A day's running on MicroPython with the heap locked. An allocation or a late cycle raises a vital error."""

import argparse
import sys
import time
from collections import Counter

from ssb import CYCLES_PER_S
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.cli.common import progress

SECTION_M = 8000
TOP_KMH = 140


def section(start_m, number):
    """Coded line, a slowdown, a flat battery, a diverging route, a CD balise and infill."""
    announced = 1000 + number % 2
    points = (
        (100, {"tip": "avviso_bacc", "aspect": "V", "dect_m": 1400, "vlin_kmh": TOP_KMH}),
        (1500, {"tip": "linea", "dect_m": 1000, "vrall_kmh": 100, "drall_m": 1200, "lrall_m": 200}),
        (2500, {"tip": "pvpl_flat", "dect_m": 1000, "long": True}),
        (3500, {"tip": "avviso_bacc", "aspect": "Gx/Vx alt", "dect_m": 1400}),
        (4900, {"tip": "protezione_bacc", "aspect": "R/V", "ddev_m": 600, "vdev_kmh": 100}),
        (5200, {"tip": "tag"}),
        (5500, {"tip": "avviso", "aspect": "G", "dect_m": 2000}),
        (7500, {"tip": "protezione", "aspect": "V", "dect_m": 600, "nid_pi": announced}),
    )
    codes = (
        (0, "270**"),
        (1000, "270"),
        (2500, "180*"),
        (3500, "120*"),
        (4900, "AC"),
        (5900, "infill"),
        (7500, "AC"),
    )
    balise = {"m_contatore": 113, "nid_pi": announced, "d_controllo_diametri_m": 1700}
    return {
        "pi": [{"at_m": start_m + at_m, **fields} for at_m, fields in points],
        "rsc": [{"at_m": start_m + at_m, "code": code} for at_m, code in codes],
        "scmt": [{"at_m": start_m + 5800, "kind": ("eurobalise", "ask")[number % 2], **balise}],
    }


def scenario(seconds):
    sections = [section(n * SECTION_M, n) for n in range(int(seconds * TOP_KMH / 3.6 / SECTION_M) + 1)]
    return build(
        {
            "run": {"until_s": seconds},
            "train": {"speed_kmh": TOP_KMH, "driver": "obeys"},
            "ssb": {"direction": "normal", "rsc": True},
            "fault": [
                {"kind": "gsm_outage", "at_s": at_s, "for_s": 600} for at_s in range(1800, int(seconds), 7200)
            ],
            **{
                table: [entry for part in sections for entry in part[table]]
                for table in ("pi", "rsc", "scmt")
            },
        }
    )


def soak(seconds, runtime="micropython", on_progress=lambda share: None):
    """Returns a tally of what happened, and what went wrong."""
    tally = Counter()
    wrong = []

    def watch(sample):
        tally["cycles"] += sample.output.watchdog_fed

    with UnitUnderTest(runtime) as unit:
        journey = Journey(scenario(seconds), unit, on_cycle=watch)
        for event in journey.events():
            tally[event["event"]] += 1
            on_progress(journey.progress())
            if event.get("vital") or event.get("command") == "emergency" or event.get("accepted") is False:
                wrong.append(event)
    tally["km"] = round(event["m"] / 1000)
    if tally["cycles"] != round(seconds * CYCLES_PER_S):
        wrong.append(f"only {tally['cycles']} cycles completed")
    return tally, wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    seconds = parser.parse_args().hours * 3600
    started = time.monotonic()
    with progress() as bar:
        task = bar.add_task("Soak", total=1)
        tally, wrong = soak(seconds, on_progress=lambda share: bar.update(task, completed=share))
    print(*wrong, ", ".join(f"{count} {name}" for name, count in sorted(tally.items())), sep="\n")
    print(f"{len(wrong)} faults in {seconds / 3600:g} simulated hours ({time.monotonic() - started:.0f} s)")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
