"""A random line that is laid rightly in both directions, and a sequence of mishaps on it.

Laid rightly means: each aspect and code announces the next signal, each distance is true, each signal gives
the line speed, and a section is long enough to stop in although its signal is found missing only TOLL past
it. The line is level. Its middle has restrictive signals and limits, and it is clear at both ends.
Nothing here comes from the firmware.
"""

import math
import random
from dataclasses import dataclass, field
from typing import NamedTuple

FIRST_SIGNAL_M = 20
CLEAR_SECTIONS = 7
BUTTONS = (
    *("rearm", "supero_rosso", "acknowledge", "reverse", "rsc_on", "rsc_off"),
    *("confirm_data", "activate", "deactivate"),
)

_PLAIN_TIPS = ("avviso", "avviso", "protezione", "protezione", "partenza_ct", "avviso_pl", "protezione_pl")
_CODED_TIPS = ("avviso_bacc", "protezione_bacc", "protezione_bacc", "partenza_ct_bacc")
_CARRY_A_SLOWDOWN = ("avviso", "avviso_pl", "protezione_pl", "avviso_bacc", "protezione_bacc", "linea")
_ANNOUNCING = {30: "G/V", 60: "Gx/Vx", 100: "Gx/Vx alt"}
_INFILL = {None: 113, 100: 112, 60: 111}  # M_CONTATORE, by the speed past the signal


class Limit(NamedTuple):
    from_m: float
    to_m: float
    kmh: int


@dataclass(slots=True)
class Point:
    at_m: float
    heading: int
    fields: dict  # as in a scenario
    kmh: int | None = None  # past a signal: 0 at a Rosso, or the diverging speed
    announces: list = field(default_factory=list)  # limits
    unannounced: bool = False  # a Rosso of which only the code tells
    foreign: bool = False  # another system's transponder, which an "Ignora PI" zone covers


class Mishap(NamedTuple):
    kind: str
    where: float  # a point's NID_PI, or how far the train has run
    what: object = None


class Line:
    def __init__(self, chance, short):
        self._chance = chance
        self.kmh = chance.choice((50, 50, 60) if short else (60, 60, 60, 80, 80, 100, 120))
        self.train = {
            "length_m": chance.choice((50, 100) if short else (50, 100, 100, 200, 400, 750)),
            "braked_weight_percent": chance.randrange(110 if short or self.kmh > 100 else 80, 150),
            "brake_position": chance.choice("P" if short else "PPPPG"),
        }
        x = self.train["length_m"] / 100
        in_p = self.train["brake_position"] == "P"
        self.build_up_s = 2.3 + 0.17 * max(x, 4) ** 2 if in_p else 12 + 0.05 * x**2
        self.braking_ms2 = 0.0075 * self.train["braked_weight_percent"] + 0.076
        needed_m = self.braking_m(self.kmh + 5, 0) + 50 + 4 * self.kmh / 3.6
        self.section_m = 100 * math.ceil(needed_m / 0.85 / 100)
        self.coded = chance.random() < 0.4
        works = chance.random() < 0.02 and not short
        self.sections = 6 if works else chance.choice((2,) if short else (2, 3, 3, 4))
        self.end_m = self._place(self.sections) + 50
        self.settings = {
            "direction": chance.choice(("normal", "normal", "neutral")),
            "rsc": self.coded,
            "rsc_logic": self.coded and chance.random() < 0.3,
            "vigilance": chance.random() < 0.1,
        } | ({"train_data_confirmed": True} if chance.random() < 0.3 else {})
        self._lay_limits(works)
        self.points, self.balises = [], []
        self.codes = {1: {}, -1: {}}  # by heading and section: from what share of it, which code
        for heading in (1, -1):
            self._lay_signals(heading, works)

    def braking_m(self, kmh, to_kmh):
        """What the true train needs, from the command."""
        return kmh / 3.6 * self.build_up_s + (kmh**2 - to_kmh**2) / 3.6**2 / (2 * self.braking_ms2)

    def _place(self, section, share=0.0, heading=1):
        """The signals of one direction stand midway between those of the other."""
        sections = section + share if heading == 1 else self.sections - 0.5 - section - share
        return FIRST_SIGNAL_M + round(sections * self.section_m)

    def section_of(self, at_m, heading):
        """The section's number, and how far through it the place is."""
        sections = (at_m - FIRST_SIGNAL_M) / self.section_m
        section, share = divmod(sections if heading == 1 else self.sections - 0.5 - sections, 1)
        return int(section), share

    def code_at(self, at_m, heading):
        """The code there, and the place where it ends."""
        section, share = self.section_of(at_m, heading)
        code, until = "AC", 1
        for from_share, next_code in self.codes[heading].get(section, ()):
            if from_share > share:
                until = from_share
                break
            code = next_code
        return code, self._place(section, until, heading)

    def _lay_limits(self, works):
        chance = self._chance
        first_m, last_m = self._place(1), self._place(self.sections) - 100

        def somewhere(kmh):
            from_m = chance.randrange(first_m, last_m + 1, 100)
            return Limit(from_m, from_m + chance.choice((100, 100, 200, 400)), kmh)

        self.lower_speed = somewhere(chance.choice((20, 30, 40))) if chance.random() < 0.4 else None
        self.slowdowns = [
            somewhere(chance.choice((20, 30, 40, 50))) for _ in range(chance.choice((0, 0, 1, 2)))
        ]
        if works:
            from_m = self._place(4)
            self.slowdowns = [
                Limit(at_m, at_m, chance.choice((30, 50))) for at_m in range(from_m, last_m, 100)
            ][::2]
            self.slowdowns += [Limit(each.from_m + 100, each.to_m + 100, 40) for each in self.slowdowns]

    def _lay_signals(self, heading, works):
        chance = self._chance
        middle = range(1, self.sections + 1) if heading == 1 else range(self.sections)
        choices = (None,) if works else (None, None, None, 0, 0, 0, 30, 60, 100)
        past = {section: chance.choice(choices) for section in middle}  # as `Point.kmh`
        signals = {}
        for section in range(self.sections + CLEAR_SECTIONS, -CLEAR_SECTIONS, -1):
            in_middle = section + 1 in middle
            signal = signals[section] = self._signal(section, heading, past, in_middle)
            if self.coded:
                self._lay_codes(section, signal, signals.get(section + 1))
            if in_middle:
                self._lay_between(section, signal, signals[section + 1], works)

    def _signal(self, section, heading, past, in_middle):
        chance = self._chance
        kmh, next_kmh = past.get(section), past.get(section + 1)
        tip = "protezione_bacc" if self.coded else "protezione"
        if in_middle:
            tip = chance.choice(_CODED_TIPS if self.coded else _PLAIN_TIPS)
        if next_kmh == 0:
            aspect = chance.choice(("G", "G", "G/G")) if kmh in (None, 30) else "G"
        elif next_kmh:
            aspect = _ANNOUNCING[next_kmh]
        else:
            aspect = "Gx" if past.get(section + 2) == 0 and chance.random() < 0.5 else "V"
        fields = {"dect_m": self.section_m, "ddev_m": self.section_m}
        if kmh == 0:
            aspect = chance.choice(("R", "R", "R", "dark"))
        elif kmh:
            fields |= {"vdev_kmh": kmh, "dldev_m": 100}
            if chance.random() < 0.2:
                tip = "partenza_dv_bacc" if self.coded else "partenza_dv"
            else:
                aspect = f"R/{aspect}"
        signal = self._point(self._place(section, 0, heading), heading, tip, aspect=aspect, **fields)
        signal.kmh = kmh
        return signal

    def _lay_codes(self, section, signal, next_signal):
        """Table 4-11. Now and then a signal goes back to Rosso behind a Verde, and the code falls."""
        code = "270"
        if next_signal and next_signal.kmh is not None:
            code = {0: "75", 100: "120*"}.get(next_signal.kmh, "120")
        elif next_signal and next_signal.fields["aspect"] not in ("V", "Gx"):
            code = "180"
        codes = self.codes[signal.heading][section] = [(0, code)]
        if code == "75" and signal.kmh is None and self._chance.random() < 0.3:
            signal.fields["aspect"] = "V"
            next_signal.unannounced = True
            codes[:] = [(0, "180"), (0.15, "75")]

    def _lay_between(self, section, signal, next_signal, works):
        chance, heading = self._chance, signal.heading
        if chance.random() < 0.5:
            self._point(self._place(section, 0.1, heading), heading, "tag")
        for share in (0.2, 0.6):
            if works or chance.random() < 0.3:
                tip = "linea" if works else chance.choice(("linea", "linea", "pvpl"))
                dect_m = round((1 - share) * self.section_m)
                self._point(self._place(section, share, heading), heading, tip, dect_m=dect_m)
        if chance.random() < 0.35:
            m_contatore = chance.choice((110, 114, 113))
            if m_contatore == 113 and next_signal.kmh in _INFILL and not self.coded and signal.kmh is None:
                m_contatore = _INFILL[next_signal.kmh]  # the next signal has cleared behind a Giallo
                signal.fields["aspect"] = "G"
                self.codes[heading][section] = [(0.75, "infill")]
            if m_contatore == 114:
                self.points.append(
                    Point(self._place(section, 0.85, heading), heading, {"tip": "tag"}, foreign=True)
                )
                self.points[-1].fields |= {"dir": int(heading == -1), "nid_pi": len(self.points)}
            distance_m = (0.25 if m_contatore == 114 else 0.3) * self.section_m
            self.balises.append(
                {
                    "at_m": self._place(section, 0.7, heading),
                    "dir": int(heading == -1),
                    "m_contatore": m_contatore,
                    "nid_pi": next_signal.fields["nid_pi"],
                    "d_controllo_diametri_m": round(distance_m),
                }
            )

    def _point(self, at_m, heading, tip, **fields):
        fields |= {"tip": tip, "dir": int(heading == -1), "nid_pi": len(self.points) + 1}
        point = Point(at_m, heading, fields)
        self.points.append(point)
        if tip != "tag" and (tip not in ("linea", "pvpl") or self._chance.random() < 0.6):
            self._give_line_speed(point)
        if self.slowdowns and tip in _CARRY_A_SLOWDOWN:
            self._give_slowdown(point)
        return point

    def _give_line_speed(self, point):
        """Each distance is rounded to the restrictive side."""
        point.fields["vlin_kmh"] = self.kmh
        point.announces.append(Limit(-math.inf, math.inf, self.kmh))
        lower = self.lower_speed
        if not lower:
            return
        start_m, end_m = sorted((at_m - point.at_m) * point.heading for at_m in lower[:2])
        if end_m <= 0 or start_m > 6000:
            return
        point.fields |= {"vvlin1_kmh": lower.kmh, "dvvlin1_m": max(0, start_m // 100 * 100)}
        if end_m <= 6300:
            point.fields |= {"vvlin2_kmh": self.kmh, "dvvlin2_m": -(-end_m // 100) * 100}
        if start_m <= 0:  # it tells nothing of the part behind it
            lower = lower._replace(**{"from_m" if point.heading == 1 else "to_m": point.at_m})
        point.announces.append(lower)

    def _give_slowdown(self, point):
        slowdown = self.slowdowns[point.fields["nid_pi"] % len(self.slowdowns)]
        start_m, end_m = sorted((at_m - point.at_m) * point.heading for at_m in slowdown[:2])
        if 0 <= start_m <= 6300:
            drall_m = start_m // 100 * 100
            point.fields |= {
                "vrall_kmh": slowdown.kmh,
                "drall_m": drall_m,
                "lrall_m": -((drall_m - end_m) // 100) * 100,
            }
            point.announces.append(slowdown)


# What the driver does, having stopped for it.
AT_A_STAND = (
    ("reverse",),
    ("reverse",),
    ("reverse", "reverse"),
    ("deactivate",),
    ("right_data", "confirm_data"),
    ("wrong_data",),
    ("supero_rosso",),
    ("demodulator_silent",),
    ("reset",),
)


def sequence(seed, short=False):
    """A line, and the mishaps on it. The closed loop has `short` ones, for slow trains that brake well."""
    chance = random.Random(seed)
    line = Line(chance, short)
    exposed = [point for point in line.points if FIRST_SIGNAL_M < point.at_m < line.end_m]
    signals = [point for point in exposed if "aspect" in point.fields and point.heading == 1]
    mishaps = []
    for _ in range(chance.randint(1, 5 if short else 7)):
        run_m = round(chance.uniform(30, line.end_m))
        roll = chance.random()
        if roll < 0.3:
            kind = chance.choice(("missed", "missed", "garbled", "faint", "doubled"))
            mishaps.append(
                Mishap(kind, chance.choice(chance.choice((exposed, signals, signals))).fields["nid_pi"])
            )
        elif roll < 0.5:
            mishaps += _from_behind(chance, exposed, line)
        elif roll < 0.62:
            mishaps.append(Mishap("press", run_m, chance.choice(BUTTONS)))
        elif roll < 0.77:
            mishaps.append(
                Mishap(chance.choice(("stop", "stop", "stop_on_a_point")), run_m, chance.choice(AT_A_STAND))
            )
        elif roll < 0.87:
            faults = ("reset", "reset", "demodulator_silent", "late_cycle", "button_glitch")
            mishaps.append(Mishap("fault", run_m, chance.choice(faults)))
        elif line.coded and roll < 0.95:
            mishaps += _wrong_codes(chance, line, run_m)
        else:
            mishaps.append(Mishap(chance.choice(("creep", "doze", "code_lost")), run_m))
    if line.coded and chance.random() < 0.3:
        mishaps.append(Mishap("brief_75", 0))
    if line.settings["rsc_logic"] and chance.random() < 0.3:
        mishaps.append(Mishap("doze", round(chance.uniform(30, line.end_m))))
    return line, mishaps


def _from_behind(chance, exposed, line):
    """A point is heard by a train of the other direction, and perhaps is garbled; or two neighbours are."""
    first = chance.choice(exposed)
    mishaps = [Mishap("from_behind", first.fields["nid_pi"])]
    roll = chance.random()
    if roll < 0.2:
        mishaps.append(Mishap("garbled", first.fields["nid_pi"]))
    elif roll < 0.7:
        near = (point for point in exposed if 0 < abs(point.at_m - first.at_m) <= 0.1 * line.section_m + 1)
        mishaps += [
            Mishap("from_behind", each.fields["nid_pi"]) for each in near if each.heading == first.heading
        ]
    return mishaps


def _wrong_codes(chance, line, run_m):
    """A short wrong code just past a signal, perhaps with the code then lost or a button pressed."""
    at_m = FIRST_SIGNAL_M + (run_m // line.section_m + chance.uniform(0.02, 0.15)) * line.section_m
    mishaps = [Mishap("stray_code", round(at_m), chance.choice(("270", "270", "180", "75", "AC")))]
    then = chance.choice(("code_lost", "rsc_off", "rsc_on", None))
    if then:
        mishaps.append(
            Mishap("code_lost", round(at_m) + 1)
            if then == "code_lost"
            else Mishap("press", round(at_m) + 10, then)
        )
    return mishaps


def as_laid(line, mishaps):
    """The points as a scenario has them, with their mishaps."""
    befallen = {}
    for mishap in mishaps:
        befallen.setdefault(mishap.where, []).append(mishap.kind)
    laid = []
    for point in line.points:
        kinds = befallen.get(point.fields["nid_pi"], ())
        if "missed" in kinds:
            continue
        contact_m = 0.3 if "faint" in kinds else 4
        keys = {
            "at_m": point.at_m,
            "contact_m": contact_m,
            "back_contact_m": contact_m * ("from_behind" in kinds),
        }
        if "garbled" in kinds or point.foreign:
            keys["bit_error_rate"] = 0.1
        laid.append((keys, point.fields))
        if "doubled" in kinds:
            laid.append((keys | {"at_m": point.at_m + 10 * point.heading}, point.fields))
    return laid
