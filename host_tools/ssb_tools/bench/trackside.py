"""The line: what its balises and its rails send to a train at a given place and time."""

import bisect
import math
import random
from dataclasses import dataclass

from ssb.settings import Settings
from ssb_tools.balise import scmt, ssc
from ssb_tools.balise.link import BIT_RATES
from ssb_tools.bench.frames import Burst
from ssb_tools.bench.schema import Point, Scenario, ScmtBalise


def point_bits(point: Point, aspect: int, settings: Settings) -> str:
    return ssc.encode(point.fields() | {"aspect": aspect}, long=point.long, scr=point.scr, settings=settings)


def scmt_bits(balise: ScmtBalise, settings: Settings) -> str:
    q_dir = 2 if balise.dir is None else 1 - balise.dir
    fields = (balise.m_contatore, balise.nid_pi, balise.d_controllo_diametri_m, q_dir)
    return scmt.encode_cd(balise.kind, *fields, long=balise.long, settings=settings)


@dataclass
class _Zone:
    """Where one balise is heard. It repeats its telegram all the time, so a train meets it at any bit."""

    kind: str
    start_m: float
    end_m: float
    bits: str
    bit_error_rate: float
    later_bits: str = ""
    later_s: float = math.inf


class Trackside:
    def __init__(self, scenario: Scenario) -> None:
        settings = Settings(scenario.settings())
        zones = [
            _zone("ssc", point, point_bits(point, point.aspect, settings), scenario) for point in scenario.pi
        ]
        for zone, point in zip(zones, scenario.pi, strict=True):
            if point.becomes is not None:
                zone.later_bits, zone.later_s = point_bits(point, point.becomes, settings), point.becomes_at_s
        balises = [
            _zone(balise.kind, balise, scmt_bits(balise, settings), scenario) for balise in scenario.scmt
        ]
        # SSC and SCMT have an antenna each.
        self._antennas = [(row, [zone.end_m for zone in row]) for row in map(_apart, (zones, balises)) if row]
        self._codes = sorted(scenario.rsc, key=lambda entry: (entry.at_m, entry.after_s))
        self._code_places = [entry.at_m for entry in self._codes]
        self._gradients = sorted(scenario.gradient, key=lambda entry: entry.at_m)
        self._gradient_places = [entry.at_m for entry in self._gradients]
        self._random = random.Random(scenario.run.seed)

    def code(self, at_m: float, t_s: float) -> str:
        index = bisect.bisect_right(self._code_places, at_m) - 1
        while index >= 0 and self._codes[index].after_s > t_s:
            index -= 1
        return self._codes[index].code if index >= 0 else "AC"

    def permille(self, at_m: float) -> float:
        index = bisect.bisect_right(self._gradient_places, at_m)
        return self._gradients[index - 1].permille if index else 0.0

    def bursts(self, from_m: float, to_m: float, from_us: int, to_us: int) -> list[Burst]:
        """The bits heard, in time order, by a train that runs evenly between two places."""
        low_m, high_m = (from_m, to_m) if from_m <= to_m else (to_m, from_m)
        heard = []
        for zones, ends in self._antennas:
            index = bisect.bisect_right(ends, low_m)
            while index < len(zones) and zones[index].start_m <= high_m:
                zone = zones[index]
                index += 1
                shares = [0.0, 1.0]
                if from_m != to_m:
                    shares = sorted(
                        (edge_m - from_m) / (to_m - from_m) for edge_m in (zone.start_m, zone.end_m)
                    )
                start_us, end_us = (from_us + min(max(share, 0), 1) * (to_us - from_us) for share in shares)
                if burst := self._listen(zone, start_us, end_us):
                    heard.append(burst)
        return sorted(heard, key=lambda burst: burst[1]) if len(heard) > 1 else heard

    def _listen(self, zone: _Zone, start_us: float, end_us: float) -> Burst | None:
        rate = BIT_RATES[zone.kind]
        first, end = math.ceil(start_us * rate / 1e6), math.ceil(end_us * rate / 1e6)
        if end <= first:
            return None
        telegram = zone.later_bits if start_us >= zone.later_s * 1e6 else zone.bits
        offset = first % len(telegram)
        bits = (telegram * ((offset + end - first) // len(telegram) + 1))[offset : offset + end - first]
        if zone.bit_error_rate:
            chance = self._random.random
            bits = "".join("10"[int(bit)] if chance() < zone.bit_error_rate else bit for bit in bits)
        return zone.kind, round(first * 1e6 / rate), bits


def shift_from_start_m(entry: Point | ScmtBalise, scenario: Scenario) -> float:
    """A train that starts in motion at 0 m must hear the whole of a balise that is laid there."""
    return max(0.0, entry.contact_m / 2 - entry.at_m) if scenario.train.speed_kmh and entry.at_m >= 0 else 0.0


def _zone(kind: str, entry: Point | ScmtBalise, bits: str, scenario: Scenario) -> _Zone:
    start_m = entry.at_m - entry.contact_m / 2 + shift_from_start_m(entry, scenario)
    return _Zone(kind, start_m, start_m + entry.contact_m, bits, entry.bit_error_rate)


def _apart(zones: list[_Zone]) -> list[_Zone]:
    """An antenna hears one balise at a time, so zones that overlap share the overlap."""
    zones = sorted(zones, key=lambda zone: zone.start_m + zone.end_m)
    for before, after in zip(zones, zones[1:], strict=False):
        if before.end_m > after.start_m:
            middle_m = (max(before.start_m, after.start_m) + min(before.end_m, after.end_m)) / 2
            before.end_m = after.start_m = max(middle_m, before.start_m)
            after.end_m = max(after.end_m, after.start_m)
    return zones
