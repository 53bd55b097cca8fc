"""The link and the receiver as Thumb code with the heap locked: what they read, and at what cost."""

import json
import random

import pytest

from ssb_tools.balise import ssc
from ssb_tools.balise.link import Demodulator
from ssb_tools.runtime import counting
from tests.airgap.balise_rig import CYCLE_US, cd_telegram, cut_into_cycles, flip, noise, repeat
from tests.drivers.test_demodulator import frame

CYCLES = 6
SSC = ssc.encode({"nid_pi": 17}, scr=3)

_CODE = """
import binascii, json, micropython
from ssb.buffers import copy
from ssb.events import EventLog
from ssb.settings import Settings

class Uart:
    def __init__(self):
        self.data = b""

    def readinto(self, buffer, size):
        mark()
        size = copy(buffer, 0, self.data, 0, len(self.data))
        mark()
        return size

def run():
    cycles = [binascii.unhexlify(line.strip()) for line in open(PATH)]
    read = [[0, 0, 0] for _ in cycles]
    uart, log, settings = Uart(), EventLog(), Settings()
    from ssb.faults import Faults
    faults = Faults(log)
    from ssb.airgap.balises import BaliseReceiver
    from ssb.drivers.demodulator import DemodulatorLink
    link, receiver = DemodulatorLink(uart, faults), BaliseReceiver(settings, log, faults)
    assert receiver.self_test()
    micropython.heap_lock()
    for index in range(len(cycles)):
        uart.data = cycles[index]
        mark(); link.poll(); receiver.feed(link); mark()
        read[index][0] = receiver.ssc_count
        read[index][1] = receiver.cd.nid_pi if receiver.cd else 0
        read[index][2] = faults.standing
    micropython.heap_unlock()
    print(json.dumps(read))
run()
"""


def spoilt(bits, rate):
    return flip(bits, *random.Random(0).sample(range(len(bits)), int(len(bits) * rate)))


def streams():
    """For each case, the bits of each kind."""
    long, short = (repeat(cd_telegram(form), 11_289 * CYCLES, 77) for form in ("long", "short"))
    others = {"ssc": repeat(SSC, 666 * CYCLES), "ask": repeat(cd_telegram("ask"), 1000 * CYCLES)}
    hiss = {"ssc": noise(666 * CYCLES), "ask": noise(1000 * CYCLES), "eurobalise": noise(11_289 * CYCLES)}
    return {
        "life signs": {},
        "long telegram": {"eurobalise": long[:2046]},
        "ssc": {"ssc": others["ssc"]},
        "ask": {"ask": others["ask"]},
        "standing, long": {"eurobalise": long},
        "standing, short": {"eurobalise": short},
        "standing, errors": {"eurobalise": spoilt(long, 1e-3)},
        "noise": hiss,
        "amid noise": {**hiss, "eurobalise": noise(5000) + long[:2046] + noise(60_000)},
        "idle bits": {"eurobalise": "0" * len(long)},
        "pattern": {"eurobalise": spoilt(repeat("011", len(long)), 1e-3)},
        "three kinds": {**others, "eurobalise": long},
        "three kinds, errors": {
            **others,
            "ask": spoilt(others["ask"], 3e-3),
            "eurobalise": spoilt(short, 5e-4),
        },
        "training sequences": {**hiss, "ssc": repeat(SSC[:24].ljust(66, "0"), 666 * CYCLES)},
    }


def cycles():
    """Each cycle's case and UART bytes. Life signs alone end each passage."""
    demodulator = Demodulator()
    now_us = (1 << 30) - 30 * CYCLE_US
    for name, case in streams().items():
        parts = [list(cut_into_cycles(*stream)) for stream in case.items()]
        for index in range(CYCLES + 6):
            bursts = [burst for part in parts for burst in sum(part[index : index + 1], [])]
            shifted = [(kind, now_us + at_us, bits) for kind, at_us, bits in bursts]
            yield name, demodulator.cycle(now_us + (index + 1) * CYCLE_US, shifted)
        now_us += (CYCLES + 6) * CYCLE_US
    # A babbler just inside every limit of the link: 24 frames, 6 streams, and 2048 bytes.
    babble = [(1, repeat(SSC[:24].ljust(30, "0"), 400))] * 2 + [(2, noise(400))] * 2
    babble += [(3, noise(624, index)) for index in range(20)]
    for cycle in range(3):
        frames = [
            frame(24 * cycle + at, at + 1, kind, bits, at > 5) for at, (kind, bits) in enumerate(babble)
        ]
        yield "babble", b"".join(frames)
    for garbage in (
        random.Random(0).randbytes(2048),
        b"\xa5" * 2048,
        b"\xa5\xf0\x0f" * 682,
        b"\xa5\x00\xff" * 682,
    ):
        yield from [("garbage", garbage)] * 3


@pytest.fixture(scope="module")
def measured(thumb, tmp_path_factory):
    names, data = zip(*cycles(), strict=True)
    path = tmp_path_factory.mktemp("balise") / "cycles.txt"
    assert max(map(len, data)) <= 2048  # `copy` checks no bounds
    path.write_text("\n".join(cycle.hex() for cycle in data))
    counts, printed = counting.count(f"PATH = {str(path)!r}" + _CODE)
    costs = [before + after for before, after in zip(counts[::4], counts[2::4], strict=True)]  # no UART
    cases = {name: [] for name in names}
    for name, count, result in zip(names, costs, json.loads(printed), strict=True):
        cases[name].append((count, *result))
    print({name: max(case)[0] for name, case in cases.items()})
    return cases


def test_no_input_takes_more_than_half_of_the_units_budget(measured):
    assert max(max(case)[0] for case in measured.values()) <= 850_000 / 2


def test_thumb_reads_what_was_sent(measured):
    cases = measured
    for name in (
        "long telegram",
        "ask",
        "standing, long",
        "standing, short",
        "standing, errors",
        "amid noise",
    ):
        assert [nid_pi for _, _, nid_pi, _ in cases[name] if nid_pi] == [17], name
    for name in ("ssc", "three kinds"):
        assert sum(cycle[1] for cycle in cases[name]) == 666 * CYCLES // 152 + 1, (
            name
        )  # the last is cut short
    assert not any(faults for name in ("noise", "three kinds, errors") for *_, faults in cases[name])
    assert all(faults for name in ("babble", "garbage") for *_, faults in cases[name])
