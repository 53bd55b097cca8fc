"""Injects each fault while a train runs towards a Rosso, and prints the manual's table of what followed."""

import argparse
import functools
import sys
from typing import NamedTuple

from ssb import pins
from ssb_tools import parallel
from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.events import STAGES, error_title
from ssb_tools.radio.bench import FAULT_KINDS as RADIO_FAULTS

FAULT_S = 6
ROSSO_M = 1000

# What the design claims for each fault. The radio's change nothing for the train.
VITAL, WATCHDOG, NOT_VITAL, HARMLESS, UNDETECTED = "vital", "watchdog", "not vital", "harmless", "undetected"
CLAIMS = {
    "captor_dead": VITAL,
    "captors_dead": UNDETECTED,
    "captor_stuck": VITAL,
    "captor_saturated": VITAL,
    "captor_imbalance": NOT_VITAL,
    "samples_lost": VITAL,
    "demodulator_silent": VITAL,
    "demodulator_babbling": VITAL,
    "demodulator_noise": HARMLESS,
    "uart_overflow": NOT_VITAL,
    "encoder_stuck": VITAL,
    "encoder_jump": VITAL,
    "button_glitch": HARMLESS,
    "late_cycle": VITAL,
    "hung_loop": WATCHDOG,
    "reset": WATCHDOG,
    "damaged_settings": WATCHDOG,
    "exception": VITAL,
    "table_bit_flip": VITAL,
    **dict.fromkeys(RADIO_FAULTS, HARMLESS),
}
CASES = [(kind, stage) for kind in FAULT_KINDS for stage in (STAGES if kind == "exception" else [None])]


class Outcome(NamedTuple):
    noticed: list  # error and reset events that the sound journey lacks
    brake_s: float  # when the brake's output went off
    commands: list
    stopped_m: float


def journey(faults, runtime, seed=0):
    """A Giallo on coded line at 80 km/h. The fault begins well before the curve is reached."""
    scenario = build(
        {
            "run": {"seed": seed, "until_m": ROSSO_M + 500},
            "train": {"speed_kmh": 80},
            "ssb": {"direction": "normal", "rsc": True, "t_inv_s": 1},
            "pi": [
                {"at_m": 80, "tip": "avviso_bacc", "aspect": "G", "dect_m": ROSSO_M - 80},
                {"at_m": ROSSO_M, "tip": "protezione_bacc", "aspect": "R"},
            ],
            "rsc": [{"code": "75"}],
            "fault": faults,
        }
    )
    applied = []

    def watch(sample):
        if not sample.output.pins & pins.BRAKE_RELEASE:
            applied.append(sample.t)
        else:
            assert not applied, f"the brake came off at {sample.t} s"

    with UnitUnderTest(runtime) as unit:
        events = list(Journey(scenario, unit, on_cycle=watch).events())
    return Outcome(
        [event for event in events if event["event"] in ("error", "reset", "setting")],
        applied[0],
        [(event["t"], event["command"], event["cause"]) for event in events if event["event"] == "brake"],
        events[-1]["m"],
    )


@functools.cache
def sound(runtime):
    return journey([], runtime)


def inject(kind, stage=None, runtime="micropython", seed=0):
    faults = [{"kind": kind, "at_s": FAULT_S, **({"stage": stage} if stage else {})}]
    if kind == "uart_overflow":  # a buffer overflows only while the link is busy
        faults.append({"kind": "demodulator_noise", "at_s": FAULT_S, "for_s": 3})
    return journey(faults, runtime, seed)


def judge(kind, outcome, runtime="micropython"):
    """What is wrong with an outcome, if anything."""
    claim, baseline = CLAIMS[kind], sound(runtime)
    vital = [event for event in outcome.noticed if event.get("vital")]
    if outcome.stopped_m > baseline.stopped_m or outcome.stopped_m >= ROSSO_M:
        return "the train is less protected"
    if claim == VITAL and not (vital and 0 <= outcome.brake_s - vital[0]["t"] + 0.02 <= 1):
        return "no vital error applied the brake within 1 s"
    if claim == WATCHDOG and outcome.brake_s - FAULT_S > 0.25:
        return "the reset did not apply the brake"
    if claim in (NOT_VITAL, HARMLESS, UNDETECTED) and (vital or outcome.commands != baseline.commands):
        return "a braking decision changed"
    if claim == NOT_VITAL and not outcome.noticed:
        return "it was not reported"
    if claim == UNDETECTED and outcome.noticed:
        return "it is listed as undetected, but was reported"
    return None


def row(case):
    kind, stage = case
    outcome = inject(kind, stage)
    claim = CLAIMS[kind]
    noticed = (
        [event for event in outcome.noticed if event.get("vital")] if claim == VITAL else outcome.noticed
    )
    first = noticed[0] if noticed else None
    if first is None:
        how = "Not detected" if claim == UNDETECTED else "No error"
    elif first["event"] == "error":
        how = error_title(first["code"] * 100 + first["subcode"])
    else:
        how = "The watchdog" if first["cause"] == "watchdog" else "The outputs go off"
    if claim in (VITAL, WATCHDOG):
        reaction, after = "Brake", f"{outcome.brake_s - FAULT_S:.2f} s"
    else:
        reaction, after = ("Reported", f"{first['t'] - FAULT_S:.2f} s") if first else ("None", "")
    name = f"`{kind}`" + (f" in `{stage}`" if stage else "")
    return f"| {name} | {FAULT_KINDS[kind]} | {how} | {reaction} | {after} |", judge(kind, outcome)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    print("| `kind` | Fault | Detected by | Reaction | After |\n|---|---|---|---|--:|")
    wrong = []
    for case, (line, problem) in zip(
        CASES, parallel.run_all(row, CASES, parser.parse_args().jobs), strict=True
    ):
        print(line)
        if problem:
            wrong.append(f"{case}: {problem}")
    print(*wrong, f"{len(CASES) - len(wrong)} passed, {len(wrong)} failed", sep="\n")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
