"""The two worlds in which a run takes place. Each has the true train, the track, the cab and the unit."""

import math
from collections import deque
from types import SimpleNamespace

from ssb import codes, errors, events, pins, terms
from ssb.control.logic import Control
from ssb.faults import Condition, Faults
from ssb.settings import Settings
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.events import event_of
from tests.campaigns.search.line import as_laid
from tests.control.rig import info

_TRACTION_MS2 = 0.5
_DROPOUT_S = 1.5
_DECODING_S = 1.2


class World:
    """`at_m`, `kmh`, `heading` and `t` are true. The rest is what the cab shows."""

    def __init__(self, line, mishaps):
        self.t = self.at_m = 0.0
        self.kmh = self.wanted_kmh = line.kmh
        self.heading = 1
        self.pedal_down = False
        self._laid = as_laid(line, mishaps)
        self._show(pins.BRAKE_RELEASE | pins.TRACTION_ENABLE | pins.LAMP_RSC * line.settings["rsc"])

    def _show(self, outputs):
        self.emergency = not outputs & pins.BRAKE_RELEASE
        self.traction = outputs & pins.TRACTION_ENABLE
        self.rsc_lamp = bool(outputs & pins.LAMP_RSC)
        self.supero_rosso_lamp = bool(outputs & pins.LAMP_SUPERO_ROSSO)

    def over_a_sound_signal(self):
        return any(
            "aspect" in fields
            and fields["dir"] == (self.heading == -1)
            and 0 < (self.at_m - keys["at_m"]) * self.heading < 4.8
            and keys["contact_m"] == 4
            and "bit_error_rate" not in keys
            for keys, fields in self._laid
        )


class LogicWorld(World):
    """The control logic alone, which is given telegrams and codes, and no bits or samples.

    It is cheap because a cycle lasts until the next thing happens, up to 4 s; odometry is told how long. The
    train's build-up is counted from the start of the cycle that commands the brake, so a long cycle never
    makes the unit late. It could hide a curve that is late by less than a cycle, which the closed loop sees.
    """

    _WHEEL = {"wheel_diameter_mm": 1500, "encoder_counts_per_turn": 1000}  # its counter wraps after 309 m
    _COUNTS_PER_M = 1000 / (math.pi * 1.5)
    _TOLD = frozenset(events.KINDS) - {events.LIMITS, events.CAB, events.MODE, events.INFILL}

    def __init__(self, line, mishaps):
        super().__init__(line, mishaps)
        self._line = line
        train = line.train
        self._settings = self._WHEEL | line.settings
        self._settings |= {"train_length_m": train["length_m"], "brake_position": train["brake_position"]}
        self._settings |= {"braked_weight_percent": train["braked_weight_percent"]}
        self._speed_ms = line.kmh / 3.6
        self._building_s = 0.0  # of the brake's build-up, still to come
        self._samples = deque()
        self._code = self._told_code = "AC"
        self._decoding = deque()  # (when it is published, a code)
        self._events = []
        self._starts_s = self._deaf_until_s = None
        self._heard = SimpleNamespace(ssc=[], ssc_count=0, cd=None)
        self._face()
        self._start({"train_data_confirmed": True}, flying_start=True)

    def _start(self, settings, flying_start=False):
        self._log = events.EventLog()
        self._reader = events.Reader(self._log)
        self._faults = Faults(self._log)
        self._deaf = Condition(self._faults, errors.DEMODULATOR_SILENT)
        self._control = Control(Settings(self._settings | settings), self._log, self._faults, flying_start)
        self._origin_m = self.at_m
        self._starts_s, self._told_code, self._cycles = None, "AC", 0

    def _face(self):
        """Lists what a train of this heading will hear, the nearest last: (from, to, INFO or CD packet)."""
        heading, zones = self.heading, []
        for keys, fields in self._laid:
            half_m = keys["contact_m" if fields["dir"] == (heading == -1) else "back_contact_m"] / 2
            if half_m:
                zones.append((keys["at_m"] * heading - half_m, keys["at_m"] * heading + half_m, keys, fields))
        zones += [(cd["at_m"] * heading, cd["at_m"] * heading, None, cd) for cd in self._line.balises]
        along_m = self.at_m * heading
        self._zones = sorted((zone for zone in zones if zone[1] >= along_m), key=lambda zone: -zone[0])

    @property
    def permitted_kmh(self):
        return self._control.curves.permitted_cms() * 0.036 if self._control else 0

    def drive(self, kmh):
        self.wanted_kmh = kmh

    def press(self, button):
        self._samples += [1 << pins.INPUTS.index(button)] * 2 + [0] * 2

    def pedal(self, down):
        self.pedal_down = down
        self._samples += [0] * 2

    def rails(self, code):
        self._decoding.append((self.t + _DECODING_S, code))

    def enter(self, data):
        if self._control:
            position = terms.BRAKE_POSITIONS.index(data["brake_position"])
            self._control.train_data.offer(
                data["length_m"], data["max_speed_kmh"], data["braked_weight_percent"], position
            )
            self._control.train_data.mark_shown()

    def fault(self, kind):
        if kind == "reset":
            self._control, self._starts_s = None, self.t + 2
            self._events.append({"event": "reset"})
            self._brake(0, 0)
        elif kind == "demodulator_silent":
            self._deaf_until_s = self.t + _DROPOUT_S
        elif kind == "late_cycle":
            self._faults.report(errors.LATE_CYCLE)
        else:
            self._samples += [pins.SUPERO_ROSSO | pins.RSC_OFF, 0, 0]

    def step(self, room_m, until_s):
        """One cycle, which ends no more than `room_m` further on, and no later than `until_s`."""
        rate_ms2 = self._acceleration_ms2()
        step_ms = max(20, math.ceil(1000 * self._step_s(room_m, until_s, rate_ms2)))
        step_s = step_ms / 1000
        from_m, speed_ms = self.at_m * self.heading, self._speed_ms
        goal_ms = 0 if self.emergency else self.wanted_kmh / 3.6
        changing_s = min(step_s, (goal_ms - speed_ms) / rate_ms2) if rate_ms2 else 0
        self._speed_ms = goal_ms if rate_ms2 and changing_s < step_s else speed_ms + rate_ms2 * changing_s
        if self._speed_ms < 1e-6:  # rounding must not leave a train that neither stands nor brakes
            self._speed_ms = 0
        run_m = (speed_ms + self._speed_ms) / 2 * changing_s + self._speed_ms * (step_s - changing_s)
        self.at_m += self.heading * run_m
        self.kmh = self._speed_ms * 3.6
        self.t += step_s
        self._building_s -= step_s
        self._listen(from_m, from_m + run_m, step_s)
        self._run_unit(step_ms)
        told, self._events = self._events, []
        return told

    def _acceleration_ms2(self):
        if self.emergency:
            return -self._line.braking_ms2 if self._speed_ms and self._building_s <= 0 else 0
        if self.wanted_kmh < self.kmh - 1e-6:
            return -self._line.braking_ms2
        return _TRACTION_MS2 if self.traction and self.wanted_kmh > self.kmh + 1e-6 else 0

    def _step_s(self, room_m, until_s, rate_ms2):
        speed_ms = self._speed_ms
        if not self._control:
            return min(0.5, self._starts_s - self.t)
        if self._cycles < 2:
            return 0
        if self._decoding:
            until_s = min(until_s, self._decoding[0][0])
        step_s = min(0.25 if self._samples else 4 if speed_ms else 1, until_s - self.t)
        if self._deaf_until_s:
            step_s = min(step_s, 0.5)
        if rate_ms2 > 0:  # it must not leap over the alert
            margin_ms = min(self._control.curves.alert_cms() / 100, self.wanted_kmh / 3.6 + 9) - speed_ms
            step_s = min(step_s, max(0.3, margin_ms / _TRACTION_MS2), 2.5)
        elif rate_ms2 < 0:
            step_s = min(
                step_s, (speed_ms - (0 if self.emergency else self.wanted_kmh / 3.6)) / -rate_ms2 + 0.001
            )
        elif self.emergency and speed_ms:
            step_s = min(step_s, self._building_s)
        if self._zones:
            start_m, end_m, keys, _ = self._zones[-1]
            along_m = self.at_m * self.heading
            room_m = min(room_m, end_m + (3.2 if keys else 0.1) - along_m)
            if start_m - along_m > 10:  # no long cycle may hold both a contact and what fell due before it
                room_m = min(room_m, start_m - 5 - along_m)
            if speed_ms < 5 and start_m - along_m < 20:  # a telegram's age must stay under 2 s
                step_s = min(step_s, 1)
        squared = speed_ms**2 + 2 * rate_ms2 * room_m if room_m < 500 else 0
        return min(step_s, 2 * (room_m + 0.01) / (speed_ms + math.sqrt(squared))) if squared > 0 else step_s

    def _listen(self, from_m, to_m, step_s):
        """A contact is heard at its two ends, by telegrams as long as it is."""
        heard = self._heard
        heard.ssc_count, heard.cd = 0, None
        if not self._zones or self._zones[-1][0] > to_m:
            return
        start_m, end_m, keys, fields = self._zones[-1]
        if end_m < to_m:
            self._zones.pop()
        us_per_m = step_s * 1e6 / (to_m - from_m) if to_m > from_m else 0
        ages_us = [round((to_m - at_m) * us_per_m) for at_m in (max(start_m, from_m), min(end_m, to_m))]
        if self._deaf_until_s:
            return
        if keys:
            valid, telegram = "bit_error_rate" not in keys, info(**fields)
            bits = max(1, round((ages_us[0] - ages_us[1]) * 0.0333 / 2))
            heard.ssc = [
                SimpleNamespace(valid=valid, info=telegram, bits=bits, age_us=age) for age in ages_us
            ]
            heard.ssc_count = 2
        else:
            packet = {"distance_m": fields["d_controllo_diametri_m"], "q_dir": 1 - fields["dir"]}
            heard.cd = SimpleNamespace(**fields, **packet, age_us=ages_us[0])

    def _run_unit(self, step_ms):
        sample = self._samples.popleft() if self._samples else 0
        if not self._control:
            if self.t >= self._starts_s:
                self._start({})
            return
        if self._deaf_until_s:
            self._deaf_until_s = self._deaf_until_s if self.t < self._deaf_until_s else None
            self._deaf.set(bool(self._deaf_until_s))
        while self._decoding and self._decoding[0][0] <= self.t:
            self._code = self._decoding.popleft()[1]
        code = self._code
        if code != self._told_code:
            self._told_code = code
            self._events.append({"event": "rsc", "code": code})
        count = math.floor(self.at_m * self._COUNTS_PER_M) & 0xFFFF
        inputs = sample | pins.PEDAL * self.pedal_down
        self._brake(
            self._control.update(count, inputs, codes.NAMES.index(code), self._heard, 1000 * step_ms), step_ms
        )
        self._cycles += 1
        while record := self._reader.read():
            if record[events.KIND] in self._TOLD:
                event = event_of(record[events.KIND], record[events.FIRST_VALUE :])
                if event.get("limit_at_m") is not None:
                    event["limit_at_m"] += self._origin_m
                self._events.append(event)
        if not self._speed_ms and self.heading != self._control.odometry.heading:
            self.heading = -self.heading
            self._face()

    def _brake(self, outputs, step_ms):
        if not self.emergency:
            self._building_s = self._line.build_up_s - step_ms / 1000
        self._show(outputs)


class BenchWorld(World):
    """The whole unit on the bench, in cycles of 20 ms. What is done in it is kept, as a scenario."""

    _CYCLES_A_STEP = 5

    def __init__(self, line, mishaps, unit):
        super().__init__(line, mishaps)
        self.tables = {
            "train": {"speed_kmh": line.kmh, "dir": "normal", **line.train},
            "ssb": dict(line.settings),
            "pi": [keys | fields for keys, fields in self._laid],
            "scmt": line.balises,
            "rsc": [],
        }
        self.journey = Journey(build(self.tables), unit)
        self._code = "AC"
        self.journey.trackside.code = lambda *place: self._code

    @property
    def permitted_kmh(self):
        return self.journey.state.permitted_kmh

    def drive(self, kmh):
        if kmh != self.wanted_kmh:
            self.wanted_kmh = kmh
            self.journey.act("drive", speed_kmh=kmh)

    def press(self, button):
        self.journey.press(button)

    def pedal(self, down):
        self.pedal_down = down
        self.journey.act("pedal_down" if down else "pedal_up")

    def rails(self, code):
        self._code = code
        self.tables["rsc"].append({"at_m": -100_000, "after_s": round(self.t + 0.01, 2), "code": code})

    def enter(self, data):
        self.journey.act("train_data", **data)

    def fault(self, kind):
        self.journey.inject(kind, for_s=_DROPOUT_S if kind == "demodulator_silent" else 0.02)

    def step(self, room_m, until_s):
        journey, told = self.journey, []
        for _ in range(self._CYCLES_A_STEP):
            if told := journey.step():
                break
        train = journey.train
        self.t, self.at_m, self.kmh, self.heading = (
            journey.t_s,
            train.at_m,
            train.speed_ms * 3.6,
            train.heading,
        )
        self._show(journey.outputs)
        return told
