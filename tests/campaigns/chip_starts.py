"""Starts the unit on the emulated chip, again and again, while a healthy demodulator is already sending.

Half of the starts meet life signs alone. The others meet full frames of noise, which fill the UART's buffer
before the loop begins. Each half has its phases spread evenly over the 10 ms between life signs. The chip
runs at the slower board's pace, at which more bytes gather before the first cycle.
"""

import argparse
import sys

from ssb_tools.bench import on_pins
from ssb_tools.board.telemetry import Parser
from ssb_tools.emulator import image
from ssb_tools.emulator.chip import Chip
from ssb_tools.emulator.nucleo import Nucleo, deployed
from tests.emulator.surroundings import PERIOD_US, Surroundings

_LIFE_SIGN_US = 10_000
_NOISE_LEAD_US = 150_000
_WATCHED_CYCLES = 25


def start(chip, phase_us, noise_from_us=None):
    """Returns how long the start took, and what went wrong in the cycles after it."""
    chip.reset()
    reset_us = chip.now_us
    chip.usb.open()
    chip.run_to(reset_us + phase_us)
    surroundings = Surroundings(Nucleo(chip))
    while chip.last_conversion_us < reset_us:
        assert chip.now_us < reset_us + 10_000_000, chip.usb.read()
        surroundings.hears_noise = noise_from_us is not None and chip.now_us >= reset_us + noise_from_us
        surroundings.run(PERIOD_US / 1e6)
    took_us = chip.now_us - reset_us
    surroundings.run(_WATCHED_CYCLES * PERIOD_US / 1e6)
    records = Parser().feed(chip.usb.read())
    chip.run(PERIOD_US / 1e6)  # the line falls silent
    wrong = [
        record.get("sub") or record["text"] for record in records if record["event"] in ("error", "text")
    ]
    health = [record for record in records if record["event"] == "health"]
    if not health or health[-1]["lost_bytes"] or health[-1]["lost_samples"]:
        wrong.append(f"its health is {health}")
    return took_us, wrong


def failures(chip, starts):
    """Yields a sentence for each start that went wrong."""
    chip.load_files(deployed())
    took_us = 0
    for number in range(starts):
        phase_us = _LIFE_SIGN_US * number // starts
        if number % 2:
            _, wrong = start(chip, phase_us, took_us - _NOISE_LEAD_US)
        else:
            took_us, wrong = start(chip, phase_us)
        if wrong:
            yield f"start {number}, at {phase_us} µs, {'in noise' if number % 2 else 'in silence'}: {wrong}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=200)
    starts = parser.parse_args().starts
    flash = image.read(image.named())
    failed = 0
    with Chip(flash, mips=on_pins.MIPS) as chip:
        for failure in failures(chip, starts):
            print(failure, flush=True)
            failed += 1
    print(f"{starts} starts on MicroPython {image.version(flash)}: {failed} raised an error")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
