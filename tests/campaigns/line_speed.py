"""How long `ssb line check` takes over a long table, and how fast the real line's service runs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ssb_tools import ROOT

SSB = Path(sys.executable).with_name("ssb")
_STATION = ((0, "tag"), (100, "avviso"), (1300, "protezione"), (2200, "partenza_ct"), (4000, "linea"))


def table(points):
    """Stations every 6 km, laid in both directions, with speeds, gradients and slowdowns between them."""
    rows = ["kind,name,at_m,dir,tip,kmh,permille,length_m"]
    for number in range(points // (2 * len(_STATION))):
        at_m = 6000 * number
        rows += [f"speed,,{at_m},,,{80 + number % 5 * 5},,", f"gradient,,{at_m + 700},,,,{number % 17 - 8},"]
        rows += [f"stop,S{number},{at_m + 2000},,,,,", f"slowdown,,{at_m + 3000},,,50,,200"]
        rows += [f"pi,{tip} {number} N,{at_m + m},normal,{tip},,," for m, tip in _STATION]
        rows += [f"pi,{tip} {number} S,{at_m + 4100 - m},reverse,{tip},,," for m, tip in _STATION]
    return "\n".join(rows)


def timed(*arguments):
    """The command's records, and its seconds on the clock and of CPU, the firmware's included."""
    clock_s, cpu_s = time.monotonic(), sum(os.times()[2:4])
    result = subprocess.run([SSB, *arguments, "--json"], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"ssb {arguments[0]} failed: {result.stderr}{result.stdout[-1000:]}")
    records = [json.loads(line) for line in result.stdout.splitlines()]
    return records, time.monotonic() - clock_s, sum(os.times()[2:4]) - cpu_s


def main():
    with tempfile.TemporaryDirectory() as folder:
        for points in (1000, 10_000):
            Path(folder, "line.csv").write_text(table(points))
            _, clock_s, cpu_s = timed("line", "check", Path(folder, "line.csv"))
            print(f"{points} points are checked in {clock_s:.1f} s, {cpu_s:.1f} s of CPU", flush=True)
    events, clock_s, cpu_s = timed("run", ROOT / "examples" / "avellino-benevento.toml")
    journey_s = events[-1]["t"]
    print(f"The service's {journey_s:.0f} s run at {journey_s / clock_s:.0f} times real time,", end=" ")
    print(f"{journey_s / cpu_s:.0f} by CPU time")


if __name__ == "__main__":
    main()
