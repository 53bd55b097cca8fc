"""How much faster than real time the host's commands run, start-up included, and in how much memory."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

SSB = Path(sys.executable).with_name("ssb")
RATE_HZ = 8000


def timed(*arguments):
    """Seconds, the largest process's memory in MB, and the last event."""
    started = time.monotonic()
    process = subprocess.Popen([SSB, *map(str, arguments), "--json"], stdout=subprocess.PIPE)
    last = json.loads(process.stdout.read().splitlines()[-1])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.monotonic() - started, usage.ru_maxrss / 1000, last


def write_code(path, minutes):
    t = np.arange(60 * RATE_HZ) / RATE_HZ
    minute = 0.2 * np.sin(2 * np.pi * 50 * t) * (t * 3 % 1 < 0.5)
    with soundfile.SoundFile(path, "w", RATE_HZ, 1) as file:
        for _ in range(minutes):
            file.write(minute)


def write_line(path, sections):
    parts = [f'[run]\nuntil_m = {1350 * sections}\n[ssb]\ndirection = "normal"\nrsc = true\n']
    for n in range(sections):
        parts.append(f'[[pi]]\nat_m = {100 + 1350 * n}\ntip = "avviso_bacc"\naspect = "V"\ndect_m = 1350\n')
        parts.append(f'[[rsc]]\nat_m = {1350 * n}\ncode = "{("270", "270*")[n % 2]}"\n')
    path.write_text("".join(parts))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--minutes", type=int, default=60, help="the longer run; the shorter is a tenth of it"
    )
    longer = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (max(1, longer // 10), longer):
            write_code(path := Path(folder, "code.wav"), minutes)
            seconds, megabytes, last = timed("rsc", "decode", path)
            speed = 60 * minutes / seconds
            print(f"rsc decode, {minutes} min: {speed:.0f} times real time, {megabytes:.0f} MB, {last}")
        for sections in (max(1, longer // 10), longer):
            write_line(path := Path(folder, "line.toml"), sections)
            seconds, _, last = timed("run", path)
            each_us = 1e6 * seconds / last["cycles"]
            speed = last["t"] / seconds
            print(f"run, {last['m'] / 1000:.0f} km: {speed:.0f} times real time, {each_us:.0f} us a cycle")


if __name__ == "__main__":
    main()
