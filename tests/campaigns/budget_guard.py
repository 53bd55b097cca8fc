"""Holds `ssb bench` to its budget, or, where the budget is known to be missed, to no worse than that miss.

`ssb bench` itself exits 1 on any miss. `docs/performance.md` gives the causes.
"""

import sys

from ssb_tools.budget import report

#: By figure, the most that it may be while it is over the budget. Lower these as the firmware improves.
KNOWN_MISSES = {
    "Worst cycle, instructions": 1_150_000,
    "Mean on plain line, instructions": 500_000,
    "Heap in use, bytes": 310_000,
}


def main():
    faults = []
    for figure in report.figures(report.collect()):
        known = KNOWN_MISSES.get(figure.name)
        verdict = "met" if figure.met else "MISSED"
        print(f"{figure.name:36}{figure.value:12,} of {figure.limit:9,}  {verdict}")
        if figure.met and known:
            faults.append(f"{figure.name}: it now meets the budget, so take it out of KNOWN_MISSES")
        elif not figure.met and figure.value > (known or figure.limit):
            faults.append(f"{figure.name}: {figure.value:,} is worse than {known or figure.limit:,}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
