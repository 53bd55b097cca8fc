"""A train for `Control.update`, with no bits and no dynamics: it runs as told, whatever the brake does.

Its encoder gives one count a millimetre, so a test can name the very cycle in which something must happen.
A cycle at 90 km/h is 500 mm, and one millimetre a cycle is 0.18 km/h.
"""

from collections import deque
from types import SimpleNamespace

from ssb import codes, events, pins
from ssb.control.logic import Control
from ssb.faults import Faults
from ssb.settings import Settings
from ssb_tools.events import decode_record
from tests.control import spec

MM_WHEEL = {"wheel_diameter_mm": 438, "encoder_counts_per_turn": 1376}
_RAMP_MM = 12  # the most that the step changes from one cycle to the next

# Telegram specification, 2.3: name, bits, what a count is worth.
_INFO = (
    *(("aspect", 4, 1), ("dect_m", 9, 10), ("ddev_m", 9, 10), ("tip", 4, 1)),
    *(("version", 2, 1), ("area", 4, 1), ("nid_pi", 10, 1), ("dir", 1, 1)),
    *(("vdev", 2, 1), ("dldev_m", 5, 50), ("fr", 4, 1), ("vlin_kmh", 5, 5)),
    *(("vvlin1_kmh", 5, 5), ("dvvlin1_m", 6, 100), ("vvlin2_kmh", 5, 5), ("dvvlin2_m", 6, 100)),
    *(("vrall_kmh", 4, 10), ("drall_m", 6, 100), ("lrall_m", 5, 100)),
)
_COMMANDS = {
    pins.BRAKE_RELEASE | pins.TRACTION_ENABLE: "none",
    pins.BRAKE_RELEASE | pins.ALERT: "alert",
    0: "emergency",
}
_NO_LIMITS = {
    **dict.fromkeys(("aspect", "target_kmh", "target_at_m", "ceiling_kmh", "v_next_kmh", "next_pi_at_m")),
    "route": "undefined",
}


def info(tip="avviso", aspect="V", *, nid_pi=1, vdev_kmh=0, **fields):
    """A telegram's INFO. A TAG's battery is charged, unless `version` says otherwise."""
    fields = {
        "tip": spec.TIPS.index(tip) if isinstance(tip, str) else tip,
        "aspect": spec.ASPECTS.index(aspect),
        "version": 2 if tip == "tag" else 0,
        "nid_pi": nid_pi,
        "vdev": (0, 30, 60, 100).index(vdev_kmh),
        **fields,
    }
    word = 0
    for name, bits, worth in _INFO:
        count, rest = divmod(fields.pop(name, 0), worth)
        assert rest == 0 and count < 1 << bits, f"no telegram carries this {name}"
        word = word << bits | count
    assert not fields, f"not fields: {fields}"
    return bytearray(word.to_bytes(12))


def step_mm(kmh):
    return round(kmh / 0.18)


class Train:
    """`m` is its place along the line, and `run_mm` the distance run from the cab in use."""

    newest = None  # for conftest.py

    def __init__(self, kmh=90, held=(), flying_start=True, **settings):
        self.log = events.EventLog()
        defaults = {"train_data_confirmed": True, "direction": "normal", "train_max_speed_kmh": 300}
        self.faults = Faults(self.log)
        self.control = Control(
            Settings({**MM_WHEEL, **defaults, **settings}), self.log, self.faults, flying_start
        )
        Train.newest = self
        self.step_mm = step_mm(kmh)
        self.run_mm = self.line_mm = 0
        self.heading = 1
        self.inputs = self.outputs = 0
        self.code = "AC"
        self.elapsed_ms = 20
        self.events = []
        self.limits = SimpleNamespace(**_NO_LIMITS)
        self._balises = SimpleNamespace(ssc=[], ssc_count=0, cd=None)
        self._laid = deque()
        self._read = 0
        self._flying_start = flying_start
        self._nid_pi = 500
        self.hold(*held)  # two cycles, and speed needs two counts

    # Running

    def cycle(self, count=1):
        balises, code = self._balises, codes.NAMES.index(self.code)
        for _ in range(count):
            self.run_mm += self.step_mm
            self.line_mm += self.step_mm * self.heading
            if self._laid or balises.ssc_count:
                self._hear()
            self.outputs = self.control.update(
                self.line_mm & 0xFFFF, self.inputs, code, balises, 1000 * self.elapsed_ms
            )
            balises.cd = None
            if self._read != self.log.written:
                self._read_events()
            self.log.cycle += 1

    def wait(self, seconds):
        self.cycle(round(seconds * 50))

    def run_to(self, m):
        """Runs until it is at `m`, or just past it."""
        to_go_mm = round(m * 1000) - self.run_mm
        assert to_go_mm >= 0, f"{m} m is behind the train"
        self.cycle(-(-to_go_mm // self.step_mm))

    def leap_to(self, m):
        """As `run_to`, over a long way: at first in cycles ten times as long."""
        step_mm = self.step_mm
        self.step_mm, self.elapsed_ms = 10 * step_mm, 200
        self.cycle((round(m * 1000) - self.run_mm) // self.step_mm)
        self.step_mm, self.elapsed_ms = step_mm, 20
        self.run_to(m)

    def run_until(self, happened, within_m=3000):
        """Returns where the train is in the first cycle in which `happened()`."""
        assert not happened(), "it has happened already"
        for _ in range(within_m * 1000 // abs(self.step_mm)):
            self.cycle()
            if happened():
                return self.m
        raise AssertionError(f"it did not happen by {self.m} m")

    def change_speed(self, kmh):
        wanted_mm = step_mm(kmh)
        while self.step_mm != wanted_mm:
            self.step_mm += max(-_RAMP_MM, min(_RAMP_MM, wanted_mm - self.step_mm))
            self.cycle()
        self.cycle(3)  # the measured speed catches up

    def stop(self):
        self.change_speed(0)
        self.cycle(10)

    def hold(self, *buttons):
        """Two cycles, in the second of which they count. They stay down, and all others are let go."""
        self.inputs = sum(1 << pins.INPUTS.index(button) for button in buttons)
        self.cycle(2)

    def press(self, *buttons):
        self.hold(*buttons)
        self.hold()

    def change_cab(self):
        """Places are then counted from here."""
        self.stop()
        self.press("reverse")
        self.heading, self.run_mm = -self.heading, 0

    def rearm(self, kmh=18):
        self.stop()
        self.press("rearm")
        self.change_speed(kmh)

    def rails(self, code, for_s=3.5):
        self.code = code
        self.wait(for_s)

    # What lies on the track

    def lay(self, places_mm, telegrams, bits=152):
        """A training sequence at each place, with a telegram's INFO, or None for one whose CRC fails."""
        assert places_mm[0] > self.run_mm, "that is behind the train"
        self._laid += ((at_mm, each, bits) for at_mm, each in zip(places_mm, telegrams, strict=True))

    def pass_over(self, places_mm, telegrams, bits=152):
        """Runs until the point has closed, and returns its `pi` event."""
        self.lay(places_mm, telegrams, bits)
        return self.close_point()

    def close_point(self):
        seen = len(self.of("pi"))
        self.run_to(self._laid[-1][0] / 1000 if self._laid else self.m)
        for _ in range(20_000 // self.step_mm):
            if len(self.of("pi")) > seen:
                break
            self.cycle()
        return self.of("pi")[seen]

    def lay_point(self, at_m, tip="avviso", aspect="V", *, contact_m=4, **fields):
        """The middle of its contact is at `at_m`, and telegrams fill it."""
        if "nid_pi" not in fields:
            self._nid_pi = fields["nid_pi"] = self._nid_pi + 1
        length_mm = round(contact_m * 1000)
        first_mm = round(at_m * 1000) - length_mm // 2
        gaps = max(1, round(length_mm / (self.step_mm * 152 / 666)))
        places_mm = [first_mm + length_mm * gap // gaps for gap in range(gaps + 1)]
        self.lay(places_mm, [info(tip, aspect, **fields)] * len(places_mm))

    def point(self, at_m, *kind, **fields):
        self.lay_point(at_m, *kind, **fields)
        return self.close_point()

    def line_data(self, at_m, **fields):
        """A Linea that makes no appointment."""
        self.point(at_m, "linea", **fields)

    def cd(self, m_contatore, nid_pi=1, distance_m=500, *, q_dir=2, age_us=0):
        """One cycle, in which a CD packet is read."""
        self._balises.cd = SimpleNamespace(
            m_contatore=m_contatore, nid_pi=nid_pi, distance_m=distance_m, q_dir=q_dir, age_us=age_us
        )
        self.cycle()

    def cd_at(self, at_m, *packet, **fields):
        self.run_to(at_m - self.step_mm / 1000)
        self.cd(*packet, **fields)
        assert self.m == at_m, "no cycle ends there"

    def _hear(self):
        sightings = self._balises.ssc = []
        while self._laid and self._laid[0][0] <= self.run_mm:
            at_mm, telegram, bits = self._laid.popleft()
            age_us = 4 * -((at_mm - self.run_mm) * 5000 // self.step_mm)
            sightings.append(_Sighting(telegram, bits, age_us))
        self._balises.ssc_count = len(sightings)

    def stand_over(self, telegram, cycles=1):
        """Hears four telegrams in each cycle, whether or not the train moves."""
        for _ in range(cycles):
            self.hear([telegram] * 4)

    def hear(self, telegrams):
        """One cycle with these telegrams, whether or not the train moves. None is one whose CRC fails."""
        self._hear = lambda: None
        self._balises.ssc = [_Sighting(telegram, 152, 0) for telegram in telegrams]
        self._balises.ssc_count = len(telegrams)
        self.cycle()
        del self._hear

    # What the unit does

    def _read_events(self):
        line = bytearray(events.LINE_BYTES)
        while self._read != self.log.written:
            end = events.put_record(line, 0, self.log.records[self._read % events.RECORDS])
            self._read = (self._read + 1) & events.COUNT_MASK
            event = SimpleNamespace(m=self.m, **decode_record(line[:end].decode()))
            self.events.append(event)
            if event.event == "limits":
                self.limits = event

    @property
    def m(self):
        return self.run_mm / 1000

    def of(self, kind):
        return [event for event in self.events if event.event == kind]

    @property
    def errors(self):
        """Each error's sub-code, or its name if it has none."""
        return [error.sub or error.name for error in self.of("error")]

    @property
    def aspect(self):
        return None if self.limits.aspect is None else spec.ASPECTS[self.limits.aspect]

    @property
    def target(self):
        """(km/h, at m), or None."""
        target = (self.limits.target_kmh, self.limits.target_at_m)
        return None if target == (None, None) else target

    @property
    def supervised(self):
        """Every limit that the curves look at."""
        return [limit for table in self.control.curves.tables for limit in table.all[: table.count]]

    @property
    def ceiling(self):
        return self.limits.ceiling_kmh

    @property
    def on_sight(self):
        """Why the train runs on sight, or None."""
        return next((event.reason if event.on else None for event in reversed(self.of("on_sight"))), None)

    @property
    def refusals(self):
        return [(event.button, event.reason) for event in self.of("refused")]

    @property
    def directions(self):
        return [event.dir for event in self.of("direction")]

    @property
    def modes(self):
        return [event.mode for event in self.of("mode")]

    @property
    def brake(self):
        """The command on the output pins, which the last `brake` event must agree with."""
        command = _COMMANDS[self.outputs & (pins.BRAKE_RELEASE | pins.TRACTION_ENABLE | pins.ALERT)]
        assert command == next(reversed(self.commands), "none" if self._flying_start else "emergency")
        return command

    @property
    def commands(self):
        return [event.command for event in self.of("brake")]

    @property
    def permitted_kmh(self):
        """The speed that the driver is shown, or None."""
        kmh = round(self.control.curves.permitted_cms() * 0.036)
        return None if kmh == 360 else kmh

    @property
    def cause(self):
        return self.of("brake")[-1].cause

    @property
    def lamps(self):
        """Those that the output pins light, which the `cab` events must agree with."""
        lit = {name for bit, name in enumerate(pins.OUTPUTS) if 3 <= bit <= 8 and self.outputs >> bit & 1}
        told = {event.item: event.on for event in self.of("cab") if event.item in pins.OUTPUTS}
        assert lit == {name for name, on in told.items() if on}
        return lit


class _Sighting:
    _STALE = info("avviso", "V", nid_pi=1023)  # an invalid sighting's buffer holds some earlier telegram

    def __init__(self, telegram, bits, age_us):
        self.valid = telegram is not None
        self.info = telegram or self._STALE
        self.bits = bits
        self.age_us = age_us
