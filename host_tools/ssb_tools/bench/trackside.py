"""The line: what its balises and its rails send to a train at a given place and time."""

import bisect
import functools
import math
import random
from collections import deque
from dataclasses import dataclass

from ssb.settings import Settings
from ssb_tools.balise import scmt, ssc
from ssb_tools.balise.decoding import CONTENT_BITS
from ssb_tools.balise.link import BIT_RATES
from ssb_tools.balise.notations import read_bits
from ssb_tools.balise.sizes import lone_telegram
from ssb_tools.bench.frames import Burst
from ssb_tools.bench.schema import Scenario, ScmtBalise
from ssb_tools.line.layout import HEADINGS, Post
from ssb_tools.line.rows import Point
from ssb_tools.line.signalling import Signalling, code_before


def cd_fields(balise: ScmtBalise) -> dict[str, int]:
    return {
        "m_contatore": balise.m_contatore,
        "nid_pi": balise.nid_pi,
        "distance_m": balise.d_controllo_diametri_m,
        "q_dir": 2 if balise.dir is None else 1 - balise.dir,
    }


def given_bits(balise: ScmtBalise) -> str:
    """Raises ValueError unless the balise's `telegram` has the length of one."""
    whole = lone_telegram(balise.kind, read_bits(balise.kind, balise.telegram or "").bits)
    if not whole:
        lengths = " or ".join(map(str, CONTENT_BITS[balise.kind]))
        raise ValueError(f"telegram must be {lengths} bits in hex, filled with zeros to a digit or a byte")
    return whole


@dataclass
class _Zone:
    """Where one balise is heard. It repeats its telegram all the time, so a train meets it at any bit."""

    source: Post | ScmtBalise
    start_m: float
    end_m: float


class Trackside:
    def __init__(self, scenario: Scenario) -> None:
        self.line = scenario.layout()
        self.signalling = Signalling(self.line)
        self.signalling.advance(0)
        self._settings = Settings(scenario.settings())
        balises = _apart([_zone(balise, balise, balise.contact_m, scenario) for balise in scenario.scmt])
        self._antennas = {}  # by heading. SSC and SCMT have an antenna each.
        for heading in HEADINGS:
            heard = ((post, post.contact_m(heading)) for post in self.line.posts)
            points = _apart(
                [_zone(post, post.point, length_m, scenario) for post, length_m in heard if length_m]
            )
            self._antennas[heading] = [
                (row, [zone.end_m for zone in row]) for row in (points, balises) if row
            ]
        self._codes = sorted(scenario.rsc, key=lambda entry: (entry.at_m, entry.after_s))
        self._code_places = [entry.at_m for entry in self._codes]
        self._random = random.Random(scenario.run.seed)
        self._last_heard: deque[Post] = deque(maxlen=8)
        # A telegram is encoded when the train first hears it.
        self._point_bits = functools.lru_cache(16)(self._encode_point)
        self._balise_bits = functools.cache(self._encode_balise)

    def code(self, at_m: float, t_s: float, heading: int = 1) -> str:
        """A scenario's own code overrules a signal's. Its AC does so only in the section where it begins."""
        index = bisect.bisect_right(self._code_places, at_m) - 1
        while index >= 0 and self._codes[index].after_s > t_s:
            index -= 1
        given = self._codes[index] if index >= 0 else None
        section = self.signalling.section(heading, at_m * heading)
        if section:
            start_m, post = section
            if not given or (given.code == "AC" and not start_m <= given.at_m * heading < post.along_m):
                return code_before(post.point, self.signalling.shown[post])
        return given.code if given else "AC"

    def permille(self, at_m: float, heading: int = 1) -> float:
        """Rising towards greater `at_m`, for a train of this heading."""
        return self.line.routes[heading].ground.slope.at(at_m * heading) * heading

    def name_of(self, nid_pi: int | None) -> str | None:
        """The name of the point that the unit has just read as this one, or could not read at all."""
        for post in reversed(self._last_heard):
            if nid_pi in (None, post.point.nid_pi):
                return post.point.name or None
        return None

    def bursts(self, from_m: float, to_m: float, from_us: int, to_us: int, heading: int = 1) -> list[Burst]:
        """The bits heard, in time order, by a train that runs evenly between two places."""
        low_m, high_m = (from_m, to_m) if from_m <= to_m else (to_m, from_m)
        heard = []
        for zones, ends in self._antennas[heading]:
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
        source = zone.source
        kind, laid = ("ssc", source.point) if isinstance(source, Post) else (source.kind, source)
        rate = BIT_RATES[kind]
        first, end = math.ceil(start_us * rate / 1e6), math.ceil(end_us * rate / 1e6)
        if end <= first:
            return None
        telegram = self._telegram(source)
        offset = first % len(telegram)
        bits = (telegram * ((offset + end - first) // len(telegram) + 1))[offset : offset + end - first]
        if laid.bit_error_rate:
            chance = self._random.random
            bits = "".join("10"[int(bit)] if chance() < laid.bit_error_rate else bit for bit in bits)
        return kind, round(first * 1e6 / rate), bits

    def _telegram(self, source: Post | ScmtBalise) -> str:
        if isinstance(source, ScmtBalise) and source.telegram:
            return given_bits(source)
        if isinstance(source, ScmtBalise):
            return self._balise_bits(source.kind, source.long, *cd_fields(source).values())
        if not self._last_heard or self._last_heard[-1] is not source:
            self._last_heard.append(source)
        return self._point_bits(source, self.signalling.shown[source])

    def _encode_point(self, post: Post, aspect: int) -> str:
        point = post.point
        return ssc.encode(point.fields(aspect), long=point.long, scr=point.scr, settings=self._settings)

    def _encode_balise(self, kind: str, long: bool, *fields: int) -> str:
        return scmt.encode_cd(kind, *fields, long=long, settings=self._settings)


def shift_from_start_m(entry: Point | ScmtBalise, scenario: Scenario) -> float:
    """A train that starts in motion must hear the whole of a balise that is laid at its start."""
    train = scenario.train
    ahead_m = (entry.at_m - train.at_m) * train.heading
    return (
        max(0.0, entry.contact_m / 2 - ahead_m) * train.heading if train.speed_kmh and ahead_m >= 0 else 0.0
    )


def _zone(source: Post | ScmtBalise, entry: Point | ScmtBalise, length_m: float, scenario: Scenario) -> _Zone:
    start_m = entry.at_m - length_m / 2 + shift_from_start_m(entry, scenario)
    return _Zone(source, start_m, start_m + length_m)


def _apart(zones: list[_Zone]) -> list[_Zone]:
    """An antenna hears one balise at a time, so zones that overlap share the overlap."""
    zones = sorted(zones, key=lambda zone: zone.start_m + zone.end_m)
    for before, after in zip(zones, zones[1:], strict=False):
        if before.end_m > after.start_m:
            middle_m = (max(before.start_m, after.start_m) + min(before.end_m, after.end_m)) / 2
            before.end_m = after.start_m = max(middle_m, before.start_m)
            after.end_m = max(after.end_m, after.start_m)
    return zones
