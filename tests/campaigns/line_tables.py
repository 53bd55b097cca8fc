"""Random line tables: the check and the firmware must agree on them.

Each table is drawn until it checks clean, and half of them then get the highest line speeds that still do.
A service must run over it unbraked, a driver who ignores everything must pass no Rosso above the release
speed, and each rule must find the errors that are planted in it. The train's true speed and place are
judged by the table's rows alone.
"""

import argparse
import csv
import math
import random
import sys
import tempfile
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from ssb.settings import Settings
from ssb_tools import parallel
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import Reading, build
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.line.check import findings

RELEASE_KMH = 30
FR_PERMILLE = (4, 6, 8, 11, 13, 16, 20, 25, 30, 35)
HEADINGS = {"normal": 1, "reverse": -1}


@dataclass
class Case:
    rows: list
    train: dict
    rsc: bool

    def scenario(self, strict=True, **tables):
        tables["train"] = self.train | tables.get("train", {})
        tables["ssb"] = {"rsc": self.rsc} | tables.get("ssb", {})
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, "line.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list({key: None for row in self.rows for key in row}))
                writer.writeheader()
                writer.writerows(self.rows)
            return build({"line": {"file": "line.csv"}, **tables}, reading=Reading(Path(folder), strict))

    def errors(self):
        scenario = self.scenario(strict=False)
        found = findings(scenario.layout(), Settings(scenario.settings()))
        return [finding for finding in found if finding.severity == "error"]

    def of(self, kind, direction=None):
        """In the order in which a train of this direction meets them."""
        rows = [
            r for r in self.rows if r["kind"] == kind and (not direction or r.get("dir") in (None, direction))
        ]
        return sorted(rows, key=lambda row: row["at_m"] * HEADINGS.get(direction, 1))

    def signals(self, direction):
        return [row for row in self.of("pi", direction) if row["tip"] not in ("tag", "linea", "pvpl")]

    def ground_kmh(self, at_m):
        speeds = [row["kmh"] for row in self.of("speed") if row["at_m"] <= at_m][-1:]
        return min(speeds + [r["kmh"] for r in self.of("slowdown") if 0 <= at_m - r["at_m"] < r["length_m"]])


def lay_points(chance, direction, length_m, bacc):
    """From one terminus to the other: a starting signal, a distant and a home signal, and a Rosso."""
    suffix = "_bacc" if bacc else ""
    home_m = length_m - chance.uniform(200, 700)
    distant_m = max(chance.uniform(200, 300), home_m - chance.uniform(400, 1300))
    home, last = {"tip": "protezione" + suffix}, {"tip": "partenza_ct" + suffix, "aspect": "R"}
    if chance.random() < 0.4:
        home |= {"vdev_kmh": chance.choice((30, 60, 100)), "aspect": chance.choice(("auto", "R/auto"))}
    points = [
        (25, {"tip": "tag"}),
        (60, {"tip": "partenza_ct" + suffix}),
        (distant_m, {"tip": "avviso" + suffix, "early_warning": chance.random() < 0.3}),
        (home_m, home),
        (length_m + chance.uniform(8, 80), last),
    ]
    for _ in range(chance.choice((0, 1, 1, 2))):
        points.append((chance.uniform(80, length_m - 20), {"tip": chance.choice(("linea", "pvpl"))}))
    return [
        {
            "kind": "pi",
            "name": f"{keys['tip']} {number} {direction}",
            "at_m": round(along_m if direction == "normal" else length_m - along_m, 1),
            "dir": direction,
            **keys,
        }
        for number, (along_m, keys) in enumerate(points)
    ]


def draw(chance):
    length_m = chance.randrange(1000, 2300)
    bacc = chance.random() < 0.25

    def places(most):
        return {chance.randrange(100, length_m - 50) for _ in range(chance.randint(0, most))}

    rows = [{"kind": "stop", "name": f"Stop {m}", "at_m": m, "dwell_s": 1} for m in {0, length_m} | places(1)]
    rows += [{"kind": "speed", "at_m": m, "kmh": chance.randrange(45, 110)} for m in {-200} | places(4)]
    rows += [
        {"kind": "gradient", "at_m": m, "permille": round(chance.triangular(-30, 30), 1)} for m in places(3)
    ]
    rows += [
        {
            "kind": "slowdown",
            "at_m": m,
            "kmh": chance.randrange(25, 70),
            "length_m": chance.randrange(20, 250),
        }
        for m in places(2)
    ]
    for direction in HEADINGS:
        rows += lay_points(chance, direction, length_m, bacc)
    chance.shuffle(rows)
    train = {
        "length_m": chance.randrange(30, 400),
        "braked_weight_percent": chance.randrange(60, 160),
        "brake_position": chance.choice("PPPG"),
    }
    return Case(rows, train, bacc)


def clean_case(chance):
    while (case := draw(chance)).errors():
        pass
    for step_kmh in (40, 20, 10, 5) if chance.random() < 0.5 else ():
        faster = deepcopy(case)
        for row in faster.of("speed"):
            row["kmh"] = min(155, row["kmh"] + step_kmh)
        case = case if faster.errors() else faster
    return case


def drive(scenario, runtime):
    samples = []
    with UnitUnderTest(runtime) as unit:
        events = list(Journey(scenario, unit, on_cycle=samples.append).events())
    return events, samples


def serve(case, chance, runtime):
    """What went wrong with a service, which finds its home signal at Rosso for a while."""
    direction = chance.choice(list(HEADINGS))
    stops = case.of("stop", direction)
    home = case.signals(direction)[2]
    legs = chance.choice((1, 1, 1, 2))
    changes = [{"name": home["name"], "aspect": "R"}]
    changes.append(
        {"name": home["name"], "aspect": home.get("aspect", "auto"), "at_s": chance.uniform(1, 130)}
    )
    train = {"driver": "service", "at_m": stops[0]["at_m"], "legs": legs}
    options = {"vigilance": chance.random() < 0.3, "rsc_logic": chance.random() < 0.5}
    events, samples = drive(case.scenario(train=train, signal=changes, ssb=options), runtime)
    faults = [f"the service: {event}" for event in events if event["event"] in ("brake", "error")]
    wanted = [stop["name"] for stop in stops[1:] + stops[-2::-1][: (legs - 1) * len(stops)]]
    if (called := [event["name"] for event in events if event["event"] == "stop"]) != wanted:
        faults.append(f"the service called at {called}, not at {wanted}")
    if over := next((s for s in samples[::10] if s.kmh > case.ground_kmh(s.m) + 0.1), None):
        faults.append(f"the service ran at {over.kmh:.1f} km/h at {over.m:.0f} m")
    return faults


def ignore(case, chance, runtime):
    """What went wrong with a driver who ignores everything, and the cause of the brake."""
    direction = chance.choice(list(HEADINGS))
    heading = HEADINGS[direction]
    _, distant, home, last = case.signals(direction)
    rosso = chance.choice((home, last))
    plain = rosso is last and not distant["early_warning"] and home.get("aspect") != "R/auto"
    first = home if plain else distant
    start_m = first["at_m"] - 3 * heading
    # As fast as the line allows there: any limit that comes soon after would have slowed the train already.
    kmh = min(case.ground_kmh(first["at_m"] + ahead_m * heading) for ahead_m in range(-100, 300, 10))
    train = {
        "at_m": start_m,
        "dir": direction,
        "speed_kmh": kmh // 5 * 5 + chance.choice((0, 2 * (kmh >= 35))),
    }
    changes = [{"name": rosso["name"], "aspect": "R"}]
    events, samples = drive(case.scenario(train=train, signal=changes, ssb={"direction": direction}), runtime)
    passing = next((s for s in samples if s.m * heading >= rosso["at_m"] * heading), None)
    cause = next(
        (e["cause"] for e in events if e["event"] == "brake" and e["command"] == "emergency"), "none"
    )
    if cause == "none" or (passing and round(passing.kmh, 6) > RELEASE_KMH):
        return [f"{rosso['name']} was passed at {passing and round(passing.kmh)} km/h"], cause
    return [], cause


def plantings(case, chance):
    """Pairs of a rule and an edit, which plants one error in a copy and returns the row to be named."""
    direction = chance.choice(list(HEADINGS))
    heading = HEADINGS[direction]

    def gap_m(one, other):
        return round(abs(other["at_m"] - one["at_m"]), -1)

    def give(index, **fields):
        def edit(copy):
            copy.signals(direction)[index].update(fields)
            return copy.signals(direction)[index]

        return edit

    def next_shows(aspect, own):
        return lambda copy: give(2, aspect=aspect, vdev_kmh=30)(copy) and give(1, aspect=own)(copy)

    def too_near(copy):
        copy.rows[:] = [
            r for r in copy.rows if r["kind"] not in ("speed", "slowdown") and r.get("tip") != "linea"
        ]
        copy.rows.append({"kind": "speed", "at_m": -200, "kmh": 100})
        return give(1, at_m=home["at_m"] - heading * chance.randrange(60, 330))(copy)  # 100 km/h needs 400 m

    def steeper(copy):
        fr = chance.randrange(9)
        at_m = (distant["at_m"] + home["at_m"]) // 2 + 0.5
        copy.rows.append({"kind": "gradient", "at_m": at_m, "permille": -heading * (FR_PERMILLE[fr] + 0.5)})
        return give(1, fr=fr)(copy)

    def faster_slowdown(copy):
        at_m = distant["at_m"] + heading * 200 - 25
        copy.rows[:] = [row for row in copy.rows if row["kind"] != "slowdown"]
        copy.rows.append({"kind": "slowdown", "at_m": at_m, "kmh": 20, "length_m": 50})
        return give(1, **chance.choice(({"vrall_kmh": 30}, {"drall_m": 200}, {"lrall_m": 100})))(copy)

    def heard_from_behind(copy):
        tag = next(row for row in copy.of("pi", direction) if row["tip"] == "tag")
        tag["back_contact_m"] = 4
        return tag

    def out_of_sequence(copy):
        copy.rows[:] = [row for row in copy.rows if row.get("tip") not in ("tag", "linea", "pvpl")]
        return give(0, tip="avviso")(copy) and copy.signals(direction)[1]

    _, distant, home, last = case.signals(direction)
    nearest_m = gap_m(distant, case.of("pi", direction)[case.of("pi", direction).index(distant) + 1])
    yield "distance", give(1, dect_m=gap_m(distant, home) + chance.randrange(20, 900, 10))
    if nearest_m > 110:
        yield "distance", give(1, dect_m=chance.randrange(10, int(nearest_m) - 90, 10))
    yield "distance", give(1, dect_m=0)
    yield "distance", give(3, dect_m=chance.randrange(100, 3000, 10))
    yield "aspect", next_shows(chance.choice(("R", "dark")), chance.choice(("V", "Gx", "G/V")))
    yield "aspect", next_shows("R/G", chance.choice(("V", "Gx/Vx", "Gx/Vx alt")))
    yield "braking", too_near
    yield "gradient", steeper
    line_kmh = [row["kmh"] for row in case.of("speed") if row["at_m"] <= distant["at_m"] + heading * 0.05][-1]
    if line_kmh < 155:
        yield "speed", give(1, vlin_kmh=math.floor(line_kmh / 5 + 1) * 5)
    yield "speed", faster_slowdown
    yield (
        "identity",
        lambda copy: max((give(n, nid_pi=77)(copy) for n in (0, 2)), key=lambda row: row["at_m"]),
    )
    misfits = (
        {"nid_pi": 0},
        {"nid_pi": 1024},
        {"vdev_kmh": 45},
        {"vlin_kmh": 160},
        {"dldev_m": 70},
        {"tip": 14},
    )
    yield "range", lambda copy: (row := copy.signals(direction)[2]).update(chance.choice(misfits)) or row
    yield "direction", heard_from_behind
    yield "direction", out_of_sequence


def plant(case, chance):
    faults, counts = [], Counter()
    for rule, edit in plantings(case, chance):
        copy = deepcopy(case)
        name = edit(copy)["name"]
        counts[f"planted for {rule}"] += 1
        if (rule, name) not in [(finding.rule, finding.point) for finding in copy.errors()]:
            faults.append(f"{rule} missed {[row for row in copy.rows if row not in case.rows]} at {name}")
    return faults, counts


def trial(seed, runtime="micropython"):
    chance = random.Random(seed)
    case = clean_case(chance)
    faults, counts = plant(case, chance)
    if runtime:
        passed, cause = ignore(case, chance, runtime)
        faults += passed + serve(case, chance, runtime)
        counts[f"drivers braked by {cause}"] += 1
    return [f"table {seed}, {fault}" for fault in faults], counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    failed, totals = 0, Counter()
    seeds = range(arguments.first, arguments.first + arguments.tables)
    for done, (faults, counts) in enumerate(parallel.run_all(trial, seeds, arguments.jobs), 1):
        if done % 20 == 0:
            print(f"{done} tables", file=sys.stderr, flush=True)
        failed += bool(faults)
        totals += counts
        for fault in faults:
            print(fault, flush=True)
    print(*(f"{count:6} {what}" for what, count in sorted(totals.items())), sep="\n")
    print(f"{arguments.tables - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
