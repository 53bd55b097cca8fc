"""The closed loop: the train moves, the line answers, and the firmware's outputs act on the train."""

import json
import math
from collections.abc import Callable, Iterator

from ssb import PERIOD_MS, pins
from ssb import settings as firmware_settings
from ssb_tools.balise.link import Demodulator
from ssb_tools.bench.drivers import Driver, ObedientDriver
from ssb_tools.bench.faults import INSIDE_FIRMWARE, InputFaults
from ssb_tools.bench.frames import InputFrame, OutputFrame
from ssb_tools.bench.recording import Recorder
from ssb_tools.bench.schedule import ActiveFaults, Buttons, Schedule
from ssb_tools.bench.schema import MAX_DURATION_S, Action, Code, Gradient, Scenario, ScmtBalise, Timed
from ssb_tools.bench.trackside import Trackside
from ssb_tools.bench.train import Train
from ssb_tools.bench.unit import INJECTION_SERVICE, PLAIN_SERVICE, Sample, UnitUnderTest, stamp
from ssb_tools.events import FIELDS, Event
from ssb_tools.radio.bench import RadioBench
from ssb_tools.rsc.track import TrackCurrent

PERIOD_S = PERIOD_MS / 1000
_PERIOD_US = PERIOD_MS * 1000
_WATCHDOG_CYCLES = 10
_BOOT_CYCLES = 100  # with every output off
_FIRST_ACTION_S = 0.3  # the unit must first have seen the buttons up, and the wheel
_ONLY_AT_REST = ("rearm", "reverse", "confirm_data", "deactivate")
_BRAKED_BY_RESET = {"event": "brake", "command": "emergency", "cause": "reset"}
_RUNNING = OutputFrame(pins.BRAKE_RELEASE | pins.TRACTION_ENABLE, permitted_cms=10_000)


def run(scenario: Scenario, runtime: str = "micropython", device: str | None = None) -> list[Event]:
    """Runs a journey, and returns its events."""
    with UnitUnderTest(runtime, device) as unit:
        return list(Journey(scenario, unit).events())


class Journey:
    def __init__(
        self,
        scenario: Scenario,
        unit: UnitUnderTest,
        recorder: Recorder | None = None,
        on_cycle: Callable[[Sample], None] | None = None,
    ) -> None:
        self.train = Train(scenario.train)
        self.track_current = TrackCurrent(seed=scenario.run.seed)
        self.start_us = 0  # of the unit's and the demodulator's clocks
        self.t_s = 0.0
        self._scenario = scenario
        self._unit = unit
        self._recorder = recorder
        self._on_cycle = on_cycle
        self._settings = scenario.settings()
        settings = firmware_settings.Settings(self._settings)
        self._counts_per_m = settings.encoder_counts_per_turn / (math.pi * settings.wheel_diameter_mm / 1000)
        self._driver = (ObedientDriver if scenario.train.driver == "obeys" else Driver)(scenario)
        self._trackside = Trackside(scenario)
        self._demodulator = Demodulator()
        radio = scenario.radio
        self._radio = RadioBench(scenario.run.start, radio.engine_number, radio.numbers, settings.role)
        self._actions = Schedule(scenario.action)
        self._buttons = Buttons()
        self._faults = ActiveFaults(scenario.fault)
        self._input_faults = InputFaults(scenario.run.seed)
        self._until_s = scenario.run.until_s or MAX_DURATION_S
        self._until_m = scenario.run.until_m or (
            math.inf if scenario.run.until_s else _end_of_line_m(scenario)
        )
        self._cycle = 0
        self._output = _RUNNING
        self._unfed_cycles = 0
        self._booting_cycles = 0
        self._hung = False
        self._restart: dict[str, str] = {}
        self._settings_damaged = False

    def progress(self) -> float:
        return min(1.0, max(self.t_s / self._until_s, self.train.at_m / self._until_m))

    def events(self) -> Iterator[Event]:
        self._start_unit()
        while True:
            yield from self._step()
            stopped = self.train.speed_ms == 0 and self._scenario.run.until_s is None
            if stopped or self.t_s >= self._until_s or self.train.at_m >= self._until_m:
                break
        yield from self._tell([self._unit.end_event()])

    def _step(self) -> list[Event]:
        train = self.train
        from_m = train.at_m
        self._cycle += 1
        self.t_s = self._cycle * PERIOD_MS / 1000
        self._move_train()
        self._faults.update(self.t_s, train.at_m)
        actions = self._actions.due(self.t_s, train.at_m) if self.t_s >= _FIRST_ACTION_S else []
        for action in actions:
            self._act(action)
        frame = self._sense(from_m)
        running = not self._booting_cycles
        events = self._run_unit(frame)
        output = self._output if running and not self._hung else OutputFrame()
        events += self._radio.after(self.t_s, output.gateway, output.modem)
        if actions and train.speed_ms:
            events += [{"event": "ignored", "do": a.do} for a in actions if a.do in _ONLY_AT_REST]
        if self._on_cycle:
            self._on_cycle(Sample(self.t_s, train.at_m, abs(train.speed_ms) * 3.6, frame.pins, self._output))
        return self._tell(events) if events else events

    def _move_train(self) -> None:
        train = self.train
        output = _RUNNING if self._settings.get("role") == "ttt" else self._output  # a radio brakes nothing
        if train.speed_ms == 0:
            train.heading = output.heading
        train.move(
            PERIOD_S,
            self._trackside.permille(train.at_m),
            self._driver.wanted_ms(train, output, self.t_s),
            emergency=not output.pins & pins.BRAKE_RELEASE,
            traction=bool(output.pins & pins.TRACTION_ENABLE),
        )

    def _act(self, action: Action) -> None:
        if action.do == "drive":
            self._driver.cruise_ms = (action.speed_kmh or 0) / 3.6
            self.train.rolling_back = False
        elif action.do == "roll_back":
            self._driver.cruise_ms = 0
            self.train.rolling_back = True
        elif action.do == "sms":
            self._radio.deliver_sms(action.sender or self._scenario.radio.numbers[0], action.text)
        else:
            self._buttons.press(action.do)

    def _sense(self, from_m: float) -> InputFrame:
        at_m = self.train.at_m
        faults = self._faults
        now_us = self._cycle * _PERIOD_US
        bursts = self._trackside.bursts(from_m, at_m, now_us - _PERIOD_US, now_us)
        if "demodulator_noise" in faults.kinds:
            bursts = self._input_faults.with_noise(bursts, now_us - _PERIOD_US, now_us)
        if self.start_us:
            now_us += self.start_us
            bursts = [(kind, self.start_us + at_us, bits) for kind, at_us, bits in bursts]
        gateway, modem, radio_pins = self._radio.before(self.t_s, faults.kinds)
        frame = InputFrame(
            now_us,
            math.floor(at_m * self._counts_per_m),
            self._buttons.read() | radio_pins,
            self.track_current.next_block(self._trackside.code(at_m, self.t_s)),
            self._demodulator.cycle(now_us, bursts),
            modem,
            gateway,
        )
        if self._scenario.fault:
            self._input_faults.spoil(frame, faults.kinds, faults.begun, faults.stage)
        return frame

    def _run_unit(self, frame: InputFrame) -> list[Event]:
        """One cycle of the firmware, inside the bench's model of a board's watchdog and reset."""
        begun = self._faults.begun
        if begun & {"reset", "damaged_settings"}:
            self._settings_damaged = "damaged_settings" in begun
            return self._reset("power")
        if self._booting_cycles:
            self._booting_cycles -= 1
            if not self._booting_cycles:
                self._start_unit()
            return []
        self._hung = self._hung or "hung_loop" in begun
        events: list[Event] = []
        if not self._hung:
            packed = frame.pack()
            self._output, events = self._unit.cycle(packed)
            if self._recorder:
                kmh = abs(self.train.speed_ms) * 3.6
                self._recorder.frame(packed, self.t_s, (self.train.at_m, kmh), self._output.modem)
        self._unfed_cycles = 0 if self._output.watchdog_fed and not self._hung else self._unfed_cycles + 1
        return events + self._reset("watchdog") if self._unfed_cycles >= _WATCHDOG_CYCLES else events

    def _reset(self, cause: str) -> list[Event]:
        """The driver's confirmation of the train data is lost, unless a setting stands in for it."""
        self._settings["train_data_confirmed"] = self._scenario.ssb.get("train_data_confirmed", False)
        self._restart = {"reset": cause}
        events: list[Event] = [{"event": "reset", "cause": cause}]
        if self._output.pins & pins.BRAKE_RELEASE:
            events.append(dict.fromkeys(FIELDS["brake"]) | _BRAKED_BY_RESET)
        self._output = OutputFrame(heading=self.train.heading)
        self._booting_cycles = _BOOT_CYCLES
        self._unfed_cycles = 0
        self._hung = False
        return events

    def _start_unit(self) -> None:
        text = json.dumps({"format": firmware_settings.FORMAT, **self._settings})
        config = {
            "settings": text[: len(text) // 2] if self._settings_damaged else text,
            "ticks_us": (self.start_us + self._cycle * _PERIOD_US + self._input_faults.late_us) % 2**30,
            "seed": self._scenario.run.seed,
            "origin_m": self.train.at_m,
            **self._restart,
        }
        injected = any(fault.kind in INSIDE_FIRMWARE for fault in self._scenario.fault)
        service = INJECTION_SERVICE if injected else PLAIN_SERVICE
        self._unit.start(service, config)
        if self._recorder:
            self._recorder.start(service, config)

    def _tell(self, events: list[Event]) -> list[Event]:
        events = [stamp(event, self.t_s, self.train.at_m, abs(self.train.speed_ms) * 3.6) for event in events]
        for event in events:
            self._driver.notice(event)
        if self._recorder:
            self._recorder.events(events)
        return events


def _end_of_line_m(scenario: Scenario) -> float:
    """For a journey with no end given: a kilometre past all that is laid or announced."""
    laid: list[Code | ScmtBalise | Gradient | Timed] = [*scenario.rsc, *scenario.scmt, *scenario.gradient]
    laid += (*scenario.action, *scenario.fault)
    places = [entry.at_m or 0 for entry in laid]
    places += [
        (entry.at_s or 0) * scenario.train.speed_kmh / 3.6 for entry in (*scenario.action, *scenario.fault)
    ]
    for p in scenario.pi:
        places.append(p.at_m + max(p.dect_m, p.ddev_m, p.dvvlin1_m, p.dvvlin2_m, p.drall_m + p.lrall_m))
    return max([0, *places]) + 1000
