"""Compares the boards' wiring and the stand-ins' facts with a checkout of MicroPython.

python -m tests.campaigns.port_facts PATH
"""

import csv
import re
import sys
from pathlib import Path

import ssb_tools  # noqa: F401  makes the boards importable

# isort: split
import boards
from ssb_tools.board.standins.builds import BUILDS
from ssb_tools.board.wiring import rows

# A #define that names a pin, and that the build acts on without being asked. Ethernet waits to be asked,
# so it counts only on a board that has the hardware, whose pins.csv then names its pins.
_TAKEN = re.compile(r"USB_|SDCARD_|SPIFLASH_|LED\d|USRSW_")


def _configuration(folder):
    text = (folder / "mpconfigboard.h").read_text()
    base = re.search(r'#include "boards/(\w+)/mpconfigboard.h"', text)
    own = dict(re.findall(r"^#define MICROPY_HW_(\w+) +(\S+)", text, re.MULTILINE))
    return (_configuration(folder.parent / base[1]) if base else {}) | own


def differences(port, board):
    wiring = boards.wiring(board)
    build, folder = BUILDS[wiring.BUILD], port / "boards" / wiring.BUILD
    listed = [row for row in csv.reader((folder / "pins.csv").read_text().splitlines()) if len(row) == 2]
    by_name = {name.lstrip("-"): pin for name, pin in listed}
    defines = _configuration(folder)
    af_file = re.search(r"AF_FILE = (\S+)", (folder / "mpconfigboard.mk").read_text())[1]
    functions = {
        row[1].strip(): [cell.strip().split("/") for cell in row[2:]]
        for row in csv.reader((port / af_file).read_text().splitlines())
        if len(row) > 2
    }

    def pin_of(define):
        name = defines[define].strip("()")
        return by_name[name[8:]] if name.startswith("pyb_pin_") else "P" + name[4:]

    def differ(what, ours, theirs):
        return [f"{board}: {what}: we have {ours}, the port has {theirs}"] if ours != theirs else []

    yield from differ(
        "name", build.machine, f"{defines['BOARD_NAME']} with {defines['MCU_NAME']}".replace('"', "")
    )
    yield from differ("pins on one side only", set(build.pins.split()) ^ {pin for _, pin in listed}, set())
    for signal, connector, pin, _ in rows(board):
        yield from differ(f"{signal} on {connector}", pin, by_name.get(connector))
    for number, pins in build.uarts.items():
        yield from differ(
            f"UART {number}", pins.split(), [pin_of(f"UART{number}_{end}") for end in ("TX", "RX")]
        )
    for number, pins in build.spis.items():
        ends = ("SCK", "MISO", "MOSI")
        yield from differ(f"SPI {number}", pins.split(), [pin_of(f"SPI{number}_{end}") for end in ends])
    taken = {pin_of(name) for name, value in defines.items() if _TAKEN.search(name) and "pin_" in value}
    taken |= {pin for name, pin in listed if name.startswith(("-", "ETH_"))}
    yield from differ("taken pins that we count as free", taken - set(build.taken.split()), set())
    for pin in build.adc.split():
        if not any(re.match(r"ADC1\d*_INP?\d", name) for name in functions[pin][-1]):
            yield f"{board}: {pin} is not on ADC 1"
    for number, (alt, *channels) in build.encoders.items():
        for channel, pins in enumerate(channels, 1):
            for pin in pins.split():
                if f"TIM{number}_CH{channel}" not in functions[pin][alt]:
                    yield f"{board}: function {alt} of {pin} is not channel {channel} of timer {number}"


if __name__ == "__main__":
    port = Path(sys.argv[-1], "ports", "stm32")
    if not port.is_dir():
        sys.exit("name a checkout of MicroPython: make check-port MICROPYTHON_SOURCE=PATH")
    found = [difference for board in boards.names() for difference in differences(port, board)]
    print("\n".join(found) or f"{' and '.join(boards.names())} agree with the port")
    sys.exit(bool(found))
