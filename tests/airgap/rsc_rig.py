"""Chapter 4's tables and signals, written from the specification apart from the firmware and the bench."""

from array import array
from dataclasses import dataclass, replace

import numpy as np
import soxr

from ssb import codes as rsc_codes
from ssb import events
from ssb.airgap.rsc import RscDecoder, tables
from ssb.settings import Settings
from ssb_tools.rsc.decoding import decode_samples

# Table 4-11, from the most restrictive up: the base and the added rate
CODES = {
    "AC": (0, 0),
    "75": (75, 0),
    "infill": (0, 420),
    "120": (120, 0),
    "120+infill": (120, 420),
    "120*": (120, 75),
    "120**": (120, 180),
    "180": (180, 0),
    "180*": (180, 75),
    "270": (270, 0),
    "270*": (270, 75),
    "270**": (270, 120),
}
RANK = list(CODES).index

# Tables 4-5 to 4-9: reject, accept, accept, reject
CURRENT = {50: (1.3, 2, 20, None), 83.3: (1.3, 2, 20, None), 178: (0.7, 1.3, 15, None)}
FREQUENCY = {50: (46, 48, 52, 54), 83.3: (80.3, 81.3, 85.3, 86.3), 178: (174, 176, 180, 182)}
DEPTH = (48, 58, 100, None)
RATE = {
    75: (64, 68, 82, 86),
    120: (106, 115, 127, 140),
    180: (160, 172, 198, 205),
    270: (244, 255, 292, 315),
    420: (378, 408, 432, 462),
}
DUTY = dict.fromkeys((75, 120, 180), (25, 33, 68, 74)) | {270: (20, 33, 68, 74), 420: (25, 30, 70, 74)}
TRACK_RATE = {75: (70, 78), 120: (117, 125), 180: (176, 185), 270: (266, 280), 420: (415, 425)}  # Table 4-3

SOURCE_HZ = 2000  # edges then fall between the ADC's samples, and ring in an anti-alias filter


@dataclass(frozen=True)
class Wave:
    """§4.3.2: a carrier of `amps` rms under a square wave, whose sign may flip with each burst."""

    hz: float
    amps: float
    cpm: float = 0
    duty: float = 50
    depth: float = 100
    inverted: bool = False
    phase: float = 0
    offset: float = 0

    def __call__(self, t):
        burst, within = np.divmod(t * self.cpm / 60 + self.offset, 1)
        level = np.where((within < self.duty / 100) | (self.cpm == 0), 1, 1 - self.depth / 100)
        if self.inverted:
            level = level * np.where(burst % 2, -1, 1)
        return self.amps * np.sqrt(2) * level * np.sin(2 * np.pi * (self.hz * t + self.phase))

    def windows(self):
        return {
            "amps": CURRENT[self.hz],
            "hz": FREQUENCY[self.hz],
            "depth": DEPTH,
            "cpm": RATE[self.cpm],
            "duty": DUTY[self.cpm],
        }


def waves(code, base_hz=50, base_a=5, added_a=3, inverted=False, rng=None):
    base_cpm, added_cpm = CODES[code]
    found = [Wave(base_hz, base_a, base_cpm, inverted=inverted), Wave(178, added_a, added_cpm)]
    found = [wave for wave in found if wave.cpm]
    return [replace(wave, phase=rng.random(), offset=2 * rng.random()) for wave in found] if rng else found


def current(*stretches):
    """Each stretch is its seconds and its waves."""
    ends = np.cumsum([0] + [seconds for seconds, _ in stretches])
    t = np.arange(round(ends[-1] * SOURCE_HZ)) / SOURCE_HZ
    parts = np.split(t, np.searchsorted(t, ends[1:-1]))
    return np.concatenate(
        [
            sum((wave(part) for wave in some), 0 * part)
            for part, (_, some) in zip(parts, stretches, strict=True)
        ]
    )


def adc(left, right=None):
    """12 bits at 1 kHz, with 40 A at full scale."""
    pairs = soxr.resample(np.column_stack([left, -left if right is None else right]), SOURCE_HZ, 1000)
    return np.clip(np.rint(2048 + pairs * 2048 / 40), 0, 4095).astype("<u2").tobytes()


def decoded(left, right=None, runtime="micropython", **options):
    return list(decode_samples([adc(left, right)], runtime, **options))


def changes(left, right=None, runtime="micropython", **settings):
    found = decoded(left, right, runtime, settings=settings)
    return [(event["t"], event["code"]) for event in found if event["event"] == "rsc"]


def codes(left, right=None, runtime="micropython", **settings):
    return [code for _, code in changes(left, right, runtime, **settings)]


class Unit:
    """The decoder under CPython, with its log."""

    def __init__(self, rows=tables.CARRIERS, **settings):
        self.log = events.EventLog()
        self.decoder = RscDecoder(Settings(settings), self.log, rows)

    def play(self, left, right=None):
        samples = adc(left, right)
        for at in range(0, len(samples) - 79, 80):
            self.cycle(array("H", samples[at : at + 80]))
        return self

    def cycle(self, block, pairs=20):
        self.log.cycle += 1
        self.decoder.feed(block, pairs)

    def _logged(self, kind):
        return [(record[0] / 50, record[2]) for record in self.log.records if record[1] == kind]

    @property
    def changes(self):
        return [(t, rsc_codes.NAMES[code]) for t, code in self._logged(events.RSC)]

    @property
    def codes(self):
        return [code for _, code in self.changes]

    @property
    def errors(self):
        return [error for _, error in self._logged(events.ERROR)]
