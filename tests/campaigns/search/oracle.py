"""What must hold, whatever has gone wrong. It imports nothing of the firmware.

It knows the true line and the true train. Of the unit it sees what a bench sees: the pins and the events.
"""

import math

from tests.campaigns.search.line import Limit

MARGIN_KMH = 5.1  # with the resolution of the measured speed
_ROUTE_M = 75  # the least length of a diverging route
RELEASE_KMH = 30
_CODES = ["270", "180", "120*", "120", "75", "AC"]  # from the most permissive
_SLACK_S = 3  # for the long steps of the world that has the control logic alone


class FailureError(Exception):
    """`expect` is the expectation of a scenario that fails in the same way."""

    def __init__(self, rule, text, **expect):
        super().__init__(f"{rule}: {text}")
        self.rule, self.expect = rule, expect


class MisledError(Exception):
    """Two points for the other direction set it, while no appointment could show that they were wrong.

    The specification requires that, so a line on which it happens is not laid rightly.
    """


class Oracle:
    def __init__(self, line, world):
        self._line, self._world = line, world
        self._points = {point.fields["nid_pi"]: point for point in line.points}
        self._restrictive = [point for point in line.points if point.kmh is not None]
        self._at_m, self._kmh, self._t = world.at_m, world.kmh, 0.0
        self._rsc_lamp = line.settings["rsc"]
        self._supero_rosso_lamp = False
        self._pressed_s = dict.fromkeys(("acknowledge", "supero_rosso", "rsc_off"), -math.inf)
        self._rosso_m = math.inf  # the last that was passed
        self._pedal_s = 0.0  # when it last moved, or did not have to
        self._doubted = False  # a point may have been misplaced, by a change of cab or from behind
        self._restart()
        self._must_stop = False
        self._active_s = -math.inf

    def _restart(self):
        self._limits = set()  # that the unit has read in time
        self._route = ()  # the diverging one, which a change of cab forgets
        self._told_of = set()  # each Rosso of which a code has told in time
        self._direction = self._line.settings["direction"]
        self._chained = False  # the direction is known, and the last point made an appointment
        self._ignored_to_m = None
        self._code = "AC"
        self._acknowledge_by_s = math.inf
        self._must_stop = True
        self._active_s = math.inf  # since when the train data have been confirmed

    def pressed(self, button):
        self._pressed_s[button] = self._world.t
        if button == "acknowledge":
            self._acknowledge_by_s = math.inf
        elif button == "reverse":
            self._chained, self._doubted, self._ignored_to_m = False, True, None
            self._route = ()

    def pedal_moved(self):
        self._pedal_s = self._world.t

    def judge(self, events):
        """After each step."""
        world = self._world
        if world.at_m != self._at_m:
            self._judge_speed()
        read = None
        for event in events:
            read = self._notice(event) or read
        if read and self._direction == self._own_direction():
            self._chained = True
        self._judge_cab()
        self._at_m, self._kmh, self._t = world.at_m, world.kmh, world.t

    # Wrong-side failures

    def _judge_speed(self):
        world = self._world
        if world.kmh <= 25 and self._kmh <= 25:
            return
        low_m, high_m = sorted((self._at_m, world.at_m))
        for signal in self._restrictive:
            if low_m < signal.at_m <= high_m and signal.heading == world.heading:
                kmh, allowed_kmh = self._kmh_at(signal.at_m), (signal.kmh or RELEASE_KMH) + MARGIN_KMH
                if kmh > allowed_kmh and (not signal.unannounced or signal.at_m in self._told_of):
                    rule = "diverging" if signal.kmh else "rosso"
                    self._too_fast(rule, f"the signal at {signal.at_m} m", kmh, allowed_kmh)
        tail_m = self._line.train["length_m"] * world.heading
        for from_m, to_m, limit_kmh in (*self._limits, *self._route):
            if max(world.kmh, self._kmh) > limit_kmh + MARGIN_KMH:
                first_m, last_m = max(low_m, from_m + min(0, tail_m)), min(high_m, to_m + max(0, tail_m))
                if first_m <= last_m:
                    kmh = max(self._kmh_at(first_m), self._kmh_at(last_m))
                    if kmh > limit_kmh + MARGIN_KMH:
                        self._too_fast(
                            "limit", f"{limit_kmh} km/h at {first_m:.0f} m", kmh, limit_kmh + MARGIN_KMH
                        )

    def _kmh_at(self, at_m):
        share = (at_m - self._at_m) / (self._world.at_m - self._at_m)
        return math.sqrt(self._kmh**2 + share * (self._world.kmh**2 - self._kmh**2))

    def _too_fast(self, rule, what, kmh, allowed_kmh):
        raise FailureError(rule, f"{kmh:.1f} km/h past {what}", event="end", kmh=[0, allowed_kmh])

    def _unbraked(self, rule, text, since_s):
        raise FailureError(rule, text, event="brake", command="emergency", after_s=round(max(0, since_s), 2))

    def _judge_cab(self):
        world, t = self._world, self._world.t
        if self._must_stop:
            if not world.emergency:
                text = "the brake was released before the train had stopped"
                raise FailureError("start", text, event="brake", command="none", kmh=[0.1, 400], never=True)
            self._must_stop = world.kmh > 0
        if world.emergency and t > self._acknowledge_by_s - 0.2:
            self._acknowledge_by_s = math.inf
        elif t > self._acknowledge_by_s:
            self._unbraked("acknowledgement", "a restrictive code was not acknowledged", t - 8)
        if self._line.settings["vigilance"]:
            if world.kmh < 8 or world.emergency:
                self._pedal_s = t
            elif t - self._pedal_s > (55 if world.pedal_down else 2.5) + 2.5 + _SLACK_S:
                self._unbraked("vigilance", "the pedal was not worked", self._pedal_s)
        if (
            world.supero_rosso_lamp
            and not self._supero_rosso_lamp
            and t > self._pressed_s["supero_rosso"] + 5
        ):
            text = "Supero Rosso was granted unasked"
            raise FailureError("button", text, event="cab", item="Supero_Rosso", after_s=self._t, never=True)
        self._rsc_lamp, self._supero_rosso_lamp = world.rsc_lamp, world.supero_rosso_lamp

    # What the unit has read

    def _notice(self, event):
        """Returns whether it is a point of the train's own direction that makes an appointment."""
        kind = event["event"]
        if kind == "pi":
            return event["accepted"] and self._read(self._points[event["nid_pi"]])
        if kind == "reset":
            self._restart()
        elif kind == "train_data" or (kind == "on_sight" and event["reason"] == "restart"):
            self._active_s = min(self._active_s, self._world.t)
        elif kind == "direction":
            self._direction = event["dir"]
            if event["dir"] not in ("neutral", self._own_direction()) and not self._chained:
                raise MisledError
        elif kind == "error" and event["name"] == "Errore_appuntamento_SSC":
            self._chained = False
        elif kind == "rsc":
            self._take_code(event["code"])
        elif kind == "cd" and event["m_contatore"] == 114 and self._direction == self._own_direction():
            self._ignored_to_m = (
                self._world.at_m + 0.8 * event["d_controllo_diametri_m"] * self._world.heading
            )
        elif kind == "brake" and event["command"] == "emergency":
            self._judge_need(event)
        return False

    def _own_direction(self):
        return "normal" if self._world.heading == 1 else "reverse"

    def _read(self, point):
        world = self._world
        if point.kmh == 0:
            self._rosso_m = world.at_m
        if point.heading != world.heading:
            self._doubted = True
            return False
        if point.kmh and self._in_time(point.at_m, point.kmh):
            self._route = (Limit(*sorted((point.at_m, point.at_m + _ROUTE_M * point.heading)), point.kmh),)
        for limit in point.announces:
            start_m = limit.from_m if world.heading == 1 else limit.to_m
            if self._in_time(start_m, limit.kmh):
                self._limits.add(limit)
        return point.fields["tip"] != "tag"

    def _in_time(self, at_m, limit_kmh):
        """Whether the true train can still be brought down to this speed by that place."""
        world = self._world
        room_m = (at_m - world.at_m) * world.heading
        return world.kmh <= limit_kmh + 3 or room_m > self._line.braking_m(world.kmh + 3, limit_kmh) + 10

    def _take_code(self, code):
        world, before = self._world, self._code
        self._code = code
        if not (self._rsc_lamp and world.rsc_lamp and self._t > self._active_s + 1):
            return
        if code == "75":
            for signal in self._restrictive:
                ahead_m = (signal.at_m - world.at_m) * world.heading
                is_next = signal.heading == world.heading and 0 < ahead_m < 0.9 * self._line.section_m
                if is_next and self._in_time(signal.at_m, 0):
                    self._told_of.add(signal.at_m)
        if not self._line.settings["rsc_logic"] or _CODES.index(code) <= _CODES.index(before):
            return
        excused = self._supero_rosso_lamp or world.supero_rosso_lamp or abs(world.at_m - self._rosso_m) < 110
        if (before, code) != ("75", "AC"):
            if world.t > self._pressed_s["acknowledge"] + 2:
                self._acknowledge_by_s = min(self._acknowledge_by_s, world.t + 3.1)
        elif not (world.emergency or excused):
            self._unbraked("train_trip", "75 went to AC without Supero Rosso", self._t)

    # Brakes that nothing called for

    def _judge_need(self, brake):
        world, cause = self._world, brake["cause"]
        if cause == "signal_target" and max(world.kmh, self._kmh) < RELEASE_KMH + 1:
            self._needless(brake, "below the release speed's margin")
        ignored_m = 0 if self._ignored_to_m is None else (self._ignored_to_m - world.at_m) * world.heading
        if "CRC" in (brake["error"] or "") and 0 < ignored_m < 0.2 * self._line.section_m - 10:
            self._needless(brake, "in an Ignora PI zone")
        if cause == "infill_lost" and world.over_a_sound_signal():
            self._needless(brake, "at the signal where the code ends")
        if cause == "slowdown" and brake["limit_at_m"] is not None and not self._doubted:
            places = [each.from_m for each in self._line.slowdowns if each.kmh == brake["limit_kmh"]]
            if not any(-15 <= at_m - brake["limit_at_m"] <= 115 for at_m in places):
                self._needless(brake, f"for a slowdown at {brake['limit_at_m']:.0f} m, where there is none")

    def _needless(self, brake, why):
        expect = {"event": "brake", "command": "emergency", "cause": brake["cause"], "never": True}
        raise FailureError("needless", f"{brake['cause']} {why}", after_s=round(self._t, 2), **expect)
