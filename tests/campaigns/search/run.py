"""One run over a line: a reckless driver while the mishaps last, and then a careful one."""

import math
from collections import deque

from tests.campaigns.search.line import FIRST_SIGNAL_M
from tests.campaigns.search.oracle import FailureError, Oracle

_FLAT_OUT_KMH = 200
_CREEP_KMH = 10
_SHORT_CODE_S = 2
_BRIEF_75_S = 2.7
_SECTIONS_TO_RECOVER = 5
_PATIENCE_S = 120  # at a stand, pressing
_WRONG_DATA = {"length_m": 10, "max_speed_kmh": 300, "braked_weight_percent": 250, "brake_position": "P"}
_ON_POINTS = ("missed", "garbled", "faint", "doubled", "from_behind")


class Run:
    def __init__(self, line, mishaps, world):
        self._line, self._world = line, world
        self._oracle = Oracle(line, world)
        to_come = (mishap for mishap in mishaps if mishap.kind not in _ON_POINTS)
        self._mishaps = deque(sorted(to_come, key=lambda mishap: mishap.where))
        self._run_m = 0.0
        self._careful_from_m = None
        self._jobs = deque()  # for which the driver stops
        self._slow_to_m = None  # a point that the driver creeps over, or stops on
        self._busy_until_s = self._moved_s = 0.0
        self._awaits_data = self._entered_wrong_data = self._dozing = False
        self._pedal_at_s = 0.0
        self._stray, self._stray_until_s = "AC", 0.0
        self._brief_75 = False
        self._lost_in = None  # the section whose code is lost, from `_stray_until_s`
        self._code = "AC"

    def to_the_end(self):
        """Returns once the careful driver is back at line speed. Raises FailureError or MisledError."""
        world = self._world
        while self._careful_from_m is None or world.kmh < self._line.kmh - 2:
            while self._mishaps and self._mishaps[0].where <= self._run_m:
                self._befall(self._mishaps.popleft())
            room_m = min(self._lay_code(), self._drive())
            if self._mishaps:
                room_m = min(room_m, self._mishaps[0].where - self._run_m)
            due_s = (self._stray_until_s, self._busy_until_s, self._work_pedal())
            from_m = world.at_m
            events = world.step(room_m, min((at_s for at_s in due_s if at_s > world.t), default=math.inf))
            self._run_m += abs(world.at_m - from_m)
            self._oracle.judge(events)
            self._notice(events)
            self._check_progress()

    def _check_progress(self):
        world, line = self._world, self._line
        if world.kmh > 0.01:
            self._moved_s = world.t
        if self._careful_from_m is None:
            beyond = world.at_m > line.end_m if world.heading == 1 else world.at_m < FIRST_SIGNAL_M
            if beyond and world.kmh and not (world.emergency or self._jobs or self._slow_to_m):
                self._careful_from_m, self._dozing = world.at_m, False
                self._mishaps.clear()
        too_far = self._careful_from_m is not None and (
            abs(world.at_m - self._careful_from_m)
            > _SECTIONS_TO_RECOVER * line.section_m + line.train["length_m"]
        )
        if too_far or world.t > self._moved_s + _PATIENCE_S:
            text = "the train never gets back to line speed" if too_far else "the brake cannot be released"
            raise FailureError("recovery", text, event="end", kmh=[line.kmh - 2 if too_far else 1, 400])

    def _befall(self, mishap):
        world, kind = self._world, mishap.kind
        if kind == "press":
            self._press(mishap.what)
        elif kind == "fault":
            world.fault(mishap.what)
        elif kind in ("stop", "stop_on_a_point", "creep"):
            self._jobs += mishap.what or ()
            if kind != "stop":
                self._slow_to_m = self._next_signal_m()
        elif kind == "doze":
            self._dozing = True
        elif kind == "brief_75":
            self._brief_75 = True
        elif kind == "code_lost":
            self._lost_in = self._section()
        elif self._may_stray():
            self._stray, self._stray_until_s = mishap.what, world.t + _SHORT_CODE_S

    def _section(self):
        return self._world.heading, self._line.section_of(self._world.at_m, self._world.heading)[0]

    def _may_stray(self):
        """A false code near a signal, or two in succession, would defeat any reading of Table 2."""
        world, line = self._world, self._line
        section, share = line.section_of(world.at_m, world.heading)
        steady = len(line.codes[world.heading].get(section, ())) == 1
        return steady and share < 0.2 and world.t > self._stray_until_s + 8

    def _next_signal_m(self):
        world = self._world
        from_m = world.at_m * world.heading + world.kmh**2 / 3.6**2 / (2 * self._line.braking_ms2) + 20
        signals = (
            p.at_m * p.heading
            for p in self._line.points
            if p.heading == world.heading and "aspect" in p.fields
        )
        return world.heading * min(along_m for along_m in signals if along_m > from_m)

    def _lay_code(self):
        """Returns for how far the code in the rails holds."""
        world = self._world
        code, until_m = self._line.code_at(world.at_m, world.heading)
        if self._brief_75 and (self._code, code) == ("180", "75") and self._lost_in != self._section():
            self._stray, self._stray_until_s, self._lost_in = code, world.t + _BRIEF_75_S, self._section()
        if world.t < self._stray_until_s:
            code = self._stray
        elif self._lost_in and self._lost_in == self._section():
            code = "AC"
        if code != self._code:
            self._code = code
            world.rails(code)
        return (
            abs(until_m - world.at_m) if self._section()[1] in self._line.codes[world.heading] else math.inf
        )

    def _drive(self):
        """Returns for how far this choice of speed holds."""
        world = self._world
        kmh, room_m = _FLAT_OUT_KMH, math.inf
        if self._careful_from_m is not None:
            kmh = min(self._line.kmh, int(world.permitted_kmh))
        if self._slow_to_m is not None:
            ahead_m = (self._slow_to_m - world.at_m) * world.heading
            last_m = (_CREEP_KMH / 3.6) ** 2 / (2 * self._line.braking_ms2) if self._jobs else -10
            slowing_m = (world.kmh + 15) ** 2 / 3.6**2 / (2 * self._line.braking_ms2) + 10
            if ahead_m <= last_m + 0.01:
                self._slow_to_m = None
            elif ahead_m < slowing_m or world.wanted_kmh == _CREEP_KMH:
                kmh, room_m = _CREEP_KMH, ahead_m - last_m
            else:
                room_m = ahead_m - slowing_m + 1
        stopping = self._jobs and self._slow_to_m is None
        busy = world.t < self._busy_until_s
        world.drive(0 if stopping or busy else kmh)
        if not world.kmh and not busy:
            self._at_a_stand(stopping)
        return room_m

    def _at_a_stand(self, stopping):
        world = self._world
        if world.t < self._moved_s + 0.5:
            self._busy_until_s = self._moved_s + 0.5
        elif stopping:
            self._do(self._jobs.popleft())
        elif world.emergency:
            self._dozing = False
            self._do("confirm_data" if self._awaits_data else "rearm")

    def _do(self, job):
        world = self._world
        if job == "confirm_data" and self._entered_wrong_data:  # he reads what is shown, and corrects it
            self._jobs.appendleft(job)
            job = "right_data"
        self._busy_until_s = world.t + 1
        if job.endswith("_data") and job != "confirm_data":
            self._entered_wrong_data = job == "wrong_data"
            world.enter(_WRONG_DATA if job == "wrong_data" else self._line.train | {"max_speed_kmh": 160})
            self._busy_until_s += 1.5
        elif job in ("demodulator_silent", "reset"):
            world.fault(job)
            self._busy_until_s += 2
        else:
            self._press(job)

    def _press(self, button):
        self._oracle.pressed(button)
        self._world.press(button)

    def _work_pedal(self):
        """Returns when the pedal is next to be moved."""
        world = self._world
        if not self._line.settings["vigilance"] or self._dozing:
            return math.inf
        if world.t >= self._pedal_at_s:
            world.pedal(not world.pedal_down)
            self._oracle.pedal_moved()
            self._pedal_at_s = world.t + (45 if world.pedal_down else 1)
        return self._pedal_at_s

    def _notice(self, events):
        for event in events:
            if event["event"] == "brake":
                self._awaits_data = event["cause"] == "train_data_not_confirmed"
            elif event["event"] == "refused" and event["reason"] == "data_refused":
                self._entered_wrong_data = True
            elif event["event"] == "acknowledgement" and event["awaited"] and not self._dozing:
                self._press("acknowledge")
