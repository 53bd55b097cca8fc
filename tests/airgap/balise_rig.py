"""The link and the receiver under CPython, fed by the host's demodulator; and telegrams that tests share."""

import functools
import random

from ssb.airgap.balises import BaliseReceiver
from ssb.airgap.balises.eurobalise import VALUES
from ssb.drivers.demodulator import DemodulatorLink
from ssb.events import ERROR, EventLog
from ssb.faults import Faults
from ssb.settings import Settings
from ssb_tools.balise import scmt
from ssb_tools.balise.bits import product, remainder
from ssb_tools.balise.link import BIT_RATES, Demodulator

CYCLE_US = 20_000

#: The kind and the `long` of each SCMT format, and its n and r.
FORMS = {
    "ask": ("ask", True, 255, 64),
    "long": ("eurobalise", True, 1023, 77),
    "short": ("eurobalise", False, 341, 121),
}


@functools.cache
def cd_telegram(form, nid_pi=17):
    kind, long, _, _ = FORMS[form]
    return scmt.encode_cd(kind, 111, nid_pi, 50, long=long)


def noise(size, seed=0):
    return format(random.Random(seed).getrandbits(size), f"0{size}b") if size else ""


def repeat(telegram, size, offset=0):
    return (telegram * ((size + offset) // len(telegram) + 1))[offset : offset + size]


def flip(bits, *places):
    for place in places:
        bits = bits[:place] + "10"[int(bits[place])] + bits[place + 1 :]
    return bits


def invert(bits):
    return bits.translate({48: 49, 49: 48})


def alone(telegram, size, offset=0):
    """`size` bits of a telegram, between two bits that are not its own."""
    return flip(repeat(telegram, size + 2, (offset - 1) % len(telegram)), 0, size + 1)


def with_check_bits(bits, form):
    """A Eurobalise telegram whose last 85 bits are made right for the others."""
    _, _, f, g, _ = form
    return bits[:-85] + format(remainder(int(bits[:-85], 2) << 85, product(f, g)) ^ g, "085b")


def retailed(telegram, form, control="001", validity="1" * 10):
    """The telegram with these control bits, and an SB and ESB that make its last words valid (1) or not."""
    for tail in range(0, 1 << 22, 263):
        bits = with_check_bits(telegram[:-110] + control + f"{tail:022b}" + "0" * 85, form)
        words = (int(bits[-110:][at : at + 11], 2) for at in range(0, 110, 11))
        if "".join("01"[VALUES[min(word, 0x7FF ^ word)] < 1024] for word in words) == validity:
            return bits
    raise AssertionError


def cut_into_cycles(kind, bits, start_us=0):
    """The bursts of each cycle, for an unbroken stream that begins `start_us` into the first."""
    rate = BIT_RATES[kind]
    at, end_us = 0, CYCLE_US
    while at < len(bits):
        until = (end_us - start_us) * rate // 1_000_000
        yield [(kind, start_us + at * 1e6 / rate, bits[at:until])]
        at, end_us = until, end_us + CYCLE_US


class Uart:
    def __init__(self):
        self.waiting = b""

    def readinto(self, buffer, size):
        data, self.waiting = self.waiting[:size], self.waiting[size:]
        buffer[: len(data)] = data
        return len(data) or None


class Rig:
    def __init__(self, now_us=0, **settings):
        self.uart = Uart()
        self.log = EventLog()
        self.faults = Faults(self.log)
        self.link = DemodulatorLink(self.uart, self.faults)
        self.receiver = BaliseReceiver(Settings(settings), self.log, self.faults)
        self.demodulator = Demodulator()
        self.now_us = now_us
        self.cycles = 0
        self.sightings = []  # INFO or None, and when it passed
        self.cds = []  # NID_PI, and when it passed
        self.errors = []

    def wire(self, bursts=()):
        """The next cycle's bytes."""
        self.now_us += CYCLE_US
        return self.demodulator.cycle(self.now_us, bursts)

    def take(self, data):
        """Runs one cycle on these bytes."""
        self.uart.waiting += data
        written = self.log.written
        self.link.poll()
        self.receiver.feed(self.link)
        self.cycles += 1
        for seen in self.receiver.ssc[: self.receiver.ssc_count]:
            self.sightings.append((bytes(seen.info) if seen.valid else None, self.now_us - seen.age_us))
        if cd := self.receiver.cd:
            self.cds.append((cd.nid_pi, self.now_us - cd.age_us))
        records = (
            self.log.records[index % len(self.log.records)] for index in range(written, self.log.written)
        )
        self.errors += [record[2] for record in records if record[1] == ERROR]

    def idle(self, cycles=1):
        for _ in range(cycles):
            self.take(self.wire())

    def send(self, kind, bits, start_us=0, then_idle=2):
        began_us = self.now_us
        for ((_, at_us, part),) in cut_into_cycles(kind, bits, start_us):
            self.take(self.wire([(kind, began_us + at_us, part)]))
        self.idle(then_idle)
        return self

    @property
    def nids(self):
        return [nid_pi for nid_pi, _ in self.cds]

    @property
    def infos(self):
        return [info for info, _ in self.sightings]

    def pieces(self):
        """This cycle's, as (kind, bits, history)."""
        bits = "".join(f"{byte:08b}" for byte in self.link.bits)
        pieces = self.link.pieces[: self.link.piece_count]
        return [(piece.kind, bits[piece.start : piece.end], piece.history) for piece in pieces]
