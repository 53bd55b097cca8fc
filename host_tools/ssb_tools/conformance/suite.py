"""Plans the tests, runs them on all cores, and writes the report by requirement."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ssb import __version__
from ssb_tools.conformance import field, immunity, rig, timing, windows
from ssb_tools.conformance.rig import Finding, Job, Rig
from ssb_tools.parallel import run_all

#: Each test, in the specification's order: its title, and the requirements whose limits it checks.
TESTS = {
    "V4.013": ("Sensitivity, in A rms", "V4.016"),
    "V4.014": ("Signal-to-disturbance ratio", "V4.023, V4.024"),
    "V4.015": ("Carrier frequency, in Hz", "V4.002"),
    "V4.030": ("Modulation depth, in percent", "V4.004"),
    "V4.026": ("Modulating rate, in cpm", "V4.005"),
    "V4.027": ("Duty cycle, in percent", "V4.006"),
    "V4.028": ("Decoding time", "V4.151"),
    "V4.029": ("Bridging of gaps", "UC7.41"),
    "V4.153": ("Reaction time", "V4.151, V4.154"),
    "V4.155": ("Field recordings", "V4.155"),
}

_METHOD = f"""\
The signals are computed, quantised to 12 bits and clipped at 40 A. There is no loop, captor or analogue
filter, so the measuring chain adds only 20 mA of quantisation and 20 ms of timing (V4.011). The tests
through a real loop (V4.010, V4.153) and on a vehicle (V4.014) remain for a lab.

A time runs from the change in the current to the end of the cycle that publishes the code. "Disturbed"
is uniform noise of {rig.NOISE_A} A rms up to 500 Hz, with {rig.IMPULSES_PER_S} impulses a second that
ring at {rig.IMPULSE_A:g} A peak on the carriers' frequencies: an assumed level, since the FS 96 mask is
not available to the project. A ratio in dB compares the weakest base current of the trackside with the
noise's rms, or with an impulse's rms at its start."""


def plan(unit: Rig, only: Sequence[str] = (), recordings: Path | None = None) -> dict[int, Job]:
    """The jobs of the tests named in `only`, or of all. Each keeps its number, which seeds it."""
    jobs = [*windows.jobs(unit), *immunity.jobs(unit), *timing.jobs(unit)]
    chosen = {number: job for number, (test, job) in enumerate(jobs) if not only or test in only}
    return chosen | dict(enumerate(field.jobs(recordings) if recordings else (), len(jobs)))


def _run(case: tuple[Job, Rig, int, int]) -> Finding:
    job, unit, seed, number = case
    return job(unit, np.random.default_rng([seed, number]))


def run(jobs: Mapping[int, Job], unit: Rig, seed: int = 0, processes: int | None = None) -> Iterator[Finding]:
    cases = [(job, unit, seed, number) for number, job in jobs.items()]
    return run_all(_run, cases, 1 if unit.runtime == "board" else processes)


def by_test(findings: Sequence[Finding]) -> dict[str, list[Finding]]:
    groups = {name: [finding for finding in findings if finding.requirement == name] for name in TESTS}
    return {name: group for name, group in groups.items() if group}


def headline(findings: Sequence[Finding]) -> str:
    """One test's figures in a line."""

    def over(name: str, **wanted: str) -> list[float]:
        rows = (
            one.figures for one in findings if all(one.figures[key] == value for key, value in wanted.items())
        )
        return [value for row in rows if isinstance(value := row.get(name), float | int)]

    if over("worst_s"):
        restrictive, permissive = (
            max(over("worst_s", change=kind)) for kind in ("restrictive", "permissive")
        )
        return f"worst {restrictive:.2f} s restrictive, {permissive:.2f} s permissive"
    if over("swept_down_to_db"):
        lost, false = over("code_lost_at_db"), over("false_code_at_db")
        kept = f"first lost at {max(lost)} dB" if lost else "never lost"
        return f"{kept}; {f'false code at {max(false)} dB' if false else 'no false code'}"
    if over("must_bridge_s"):
        return f"first dropped at {min(over('first_dropped_min_s'))} to {max(over('first_dropped_max_s'))} s"
    return f"{len(findings)} {'carriers and rates' if over('accept_from') else 'listed'}"


def report(findings: Sequence[Finding], unit: Rig, seed: int) -> str:
    """The whole report, as Markdown."""
    verdict = "FAILED" if any(finding.faults for finding in findings) else "passed"
    settings = ", ".join(f"{name} = {value}" for name, value in unit.settings.items()) or "the defaults"
    form = "quick" if unit.quick else "full"
    lines = [
        f"# RSC conformance: {verdict}",
        f"\nFirmware {__version__} on {unit.runtime}; {form} form; seed {seed}; settings: {settings}.\n",
        _METHOD,
    ]
    for name, group in by_test(findings).items():
        title, limits = TESTS[name]
        columns = list(group[0].figures)
        lines += [f"\n## {name}: {title}\n", f"Checks {limits}: {headline(group)}.\n"]
        lines += [
            _row(["", *(column.replace("_", " ") for column in columns), "result"]),
            "|---" * (len(columns) + 2) + "|",
        ]
        lines += [
            _row([one.subject, *one.figures.values(), "FAIL" if one.faults else "pass"]) for one in group
        ]
        if faults := [f"- {one.subject}: {fault}" for one in group for fault in one.faults]:
            lines += ["", *(fault.replace("*", r"\*") for fault in faults)]
    return "\n".join(lines) + "\n"


def _row(cells: Sequence[object]) -> str:
    texts = (
        "none" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return "| " + " | ".join(text.replace("*", r"\*").replace("|", r"\|") for text in texts) + " |"
