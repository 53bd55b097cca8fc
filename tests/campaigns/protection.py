"""Random lines, trains and gradients, each run by the driver who ignores everything and by the one who obeys.

Each target is laid where the train can meet it with 70 % of its deceleration. The generator keeps its own
list of what the line demands, and judges the train's true speed and place by that list alone.
"""

import argparse
import math
import random
import sys
from dataclasses import dataclass, field

from ssb.control.braking_tables import FALL_PERMILLE, SLOWING_EXTRA_PERCENT
from ssb_tools import parallel
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.train import model_build_up_s, model_deceleration_ms2
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.cli.common import progress

INTERVENTION_MARGIN_KMH = 5
RELEASE_KMH = 30
RSC_REACTION_S = 3.5


@dataclass
class Line:
    tables: dict
    fall_permille: float
    limits: list = field(default_factory=list)  # (from_m, to_m, kmh), for the head of the train
    stop_m: float = 0

    def needed_m(self, target_kmh):
        """From top speed, with the brake's delay and 70 % of the deceleration, on the worst fall."""
        train = self.tables["train"]
        pull = 9.81 * self.fall_permille / 1000
        speed = train["speed_kmh"] / 3.6
        delay_s = model_build_up_s(train["length_m"], train["brake_position"])
        if target_kmh:
            delay_s *= 1 + SLOWING_EXTRA_PERCENT[train["brake_position"]] / 100
        metres = 10 + delay_s * speed + pull * delay_s**2 / 2
        speed += delay_s * pull
        while speed > target_kmh / 3.6:
            slowing = 0.7 * model_deceleration_ms2(train["braked_weight_percent"], speed * 3.6) - pull
            if slowing < 0.05:
                return math.inf
            metres += speed * 0.1 / slowing
            speed -= 0.1
        return metres

    def room_m(self, chance, target_kmh, step=10):
        spare = chance.choice((1, 1, chance.uniform(1, 1.4)))
        return math.ceil(min(max(self.needed_m(target_kmh) * spare, 100), 99_000) / step) * step

    def point(self, at_m, tip, **fields):
        fr = next(index for index, permille in enumerate(FALL_PERMILLE) if permille >= self.fall_permille)
        self.tables["pi"].append({"at_m": at_m, "tip": tip, "fr": fr, **fields})


def diverging(line, chance, at_m):
    aspect, kmh = chance.choice((("G/V", 30), ("Gx/Vx", 60), ("Gx/Vx alt", 100)))
    room = line.room_m(chance, kmh)
    line.point(at_m, "avviso", aspect=aspect, dect_m=room)
    line.point(at_m + room, "protezione", aspect="R/V", ddev_m=100, vdev_kmh=kmh)
    line.point(at_m + room + 100, "linea", dect_m=100)
    line.limits.append((at_m + room, at_m + room + 100 + line.tables["train"]["length_m"], kmh))
    return at_m + room + 200


def slowdown(line, chance, at_m):
    kmh = chance.randrange(20, 130, 10)
    room = line.room_m(chance, kmh, 100)
    line.point(at_m, "linea", dect_m=room // 2, vrall_kmh=kmh, drall_m=room, lrall_m=100)
    line.point(at_m + room // 2, "pvpl", dect_m=room // 2 + 50)
    line.limits.append((at_m + room, at_m + room + 100 + line.tables["train"]["length_m"], kmh))
    return at_m + room + 50


def line_speed(line, chance, at_m):
    kmh = chance.randrange(30, 140, 5)
    room = line.room_m(chance, kmh, 100)
    which = chance.choice("12")
    line.point(
        at_m, "linea", dect_m=room + 50, vlin_kmh=155, **{f"vvlin{which}_kmh": kmh, f"dvvlin{which}_m": room}
    )
    line.limits.append((at_m + room, math.inf, kmh))
    return at_m + room + 50


def giallo(line, chance, at_m):
    room = line.room_m(chance, 0)
    line.point(at_m, "avviso", aspect=chance.choice(("G", "G/G")), dect_m=room)
    if chance.random() < 0.3:
        line.point(at_m + room // 20 * 10, "linea", dect_m=room - room // 20 * 10)
    return at_m + room


def giallo_flashing(line, chance, at_m):
    room = max(line.room_m(chance, 0) - 600, 100)
    line.point(at_m, "avviso", aspect="Gx", dect_m=room)
    line.point(at_m + room, "protezione", aspect="G", dect_m=600)
    return at_m + room + 600


def code_falls(line, chance, at_m):
    """The signal ahead goes back to Rosso after the train has passed its Verde."""
    lead = math.ceil(line.tables["train"]["speed_kmh"] / 3.6 * RSC_REACTION_S / 10) * 10
    room = 150 + lead + line.room_m(chance, 0)
    line.point(at_m, "avviso_bacc", aspect="V", dect_m=room)
    line.tables["ssb"]["rsc"] = True
    line.tables["rsc"] = [{"at_m": at_m, "code": "270"}, {"at_m": at_m + 150, "code": "75"}]
    return at_m + room


def random_line(seed):
    chance = random.Random(seed)
    while True:
        slopes = [chance.choice((0, chance.uniform(-12, 12), chance.uniform(-35, 25))) for _ in range(3)]
        train = {
            "speed_kmh": round(chance.choice((chance.uniform(20, 60), *[chance.uniform(60, 155)] * 4)), 1),
            "length_m": chance.choice((chance.randrange(50, 751), chance.randrange(50, 751), 750)),
            "brake_position": chance.choice("PG"),
            "braked_weight_percent": chance.randrange(50, 160),
        }
        tables = {
            "run": {"seed": seed},
            "train": train,
            "ssb": {"direction": "normal"},
            "gradient": [
                {"at_m": 600 * n * chance.random(), "permille": slope} for n, slope in enumerate(slopes)
            ],
            "pi": [],
        }
        line = Line(tables, max(0, -min(slopes)))
        at_m = 20 + chance.randrange(30)
        for feature in chance.sample((diverging, slowdown, line_speed), chance.choice((0, 1, 1))):
            at_m = feature(line, chance, at_m)
        line.stop_m = chance.choice((giallo, giallo, giallo_flashing, code_falls))(line, chance, at_m)
        line.point(line.stop_m, "partenza_ct", aspect="R")
        tables["run"]["until_m"] = line.stop_m + 1000
        if line.stop_m < 4500:
            return line


def drive(line, driver, runtime):
    """What went wrong, if anything."""
    scenario = build({**line.tables, "train": {**line.tables["train"], "driver": driver}})
    allowed_kmh = INTERVENTION_MARGIN_KMH if driver == "ignores" else 0.1
    faults = set()

    def watch(sample):
        for from_m, to_m, kmh in line.limits:
            if from_m <= sample.m <= min(to_m, line.stop_m) and sample.kmh > kmh + allowed_kmh:
                entering = sample.m < from_m + 1
                if (
                    entering or driver == "obeys"
                ):  # inside, a falling gradient adds speed while the brake builds up
                    faults.add(f"above the limit of {kmh} km/h from {from_m} m")

    with UnitUnderTest(runtime) as unit:
        events = list(Journey(scenario, unit, on_cycle=watch).events())
    emergencies = [event for event in events if event["event"] == "brake" and event["command"] == "emergency"]
    end = events[-1]
    short_m = line.stop_m - end["m"]
    if end["kmh"]:
        faults.add("it never stopped")
    elif driver == "obeys":
        faults.update(f"braked at {event['m']} m by {event['cause']}" for event in emergencies)
        if not 10 <= short_m <= 100:
            faults.add(f"it stopped {short_m:.0f} m short")
    elif short_m <= 0:
        creeping = scenario.train.speed_kmh <= RELEASE_KMH + 2
        if not (creeping and emergencies[0]["cause"] == "train_trip"):
            faults.add(f"it passed the Rosso by {-short_m:.0f} m")
    faults.update(
        f"{e['name']} at {e['m']} m" for e in events if e["event"] == "error" and e["name"] != "Train_Trip"
    )
    return [f"{driver}: {fault}" for fault in sorted(faults)]


def trial(seed, runtime="micropython"):
    line = random_line(seed)
    return [
        f"line {seed}, {fault}" for driver in ("ignores", "obeys") for fault in drive(line, driver, runtime)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1000)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    failed = 0
    with progress() as bar:
        for faults in bar.track(
            parallel.run_all(trial, range(arguments.lines), arguments.jobs), arguments.lines
        ):
            failed += bool(faults)
            for fault in faults:
                print(fault, flush=True)
    print(f"{arguments.lines - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
