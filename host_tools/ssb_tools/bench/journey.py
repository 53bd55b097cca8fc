"""The closed loop: the train moves, the line answers, and the firmware's outputs act on the train."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ssb import PERIOD_MS, pins
from ssb.drivers.demodulator import UART_RX_BYTES
from ssb.settings import Settings
from ssb_tools.balise.link import Demodulator
from ssb_tools.bench.drivers import DRIVERS, Cab, ServiceDriver
from ssb_tools.bench.expectations import Outcome, check
from ssb_tools.bench.faults import INSIDE_FIRMWARE, LATE_US, InputFaults
from ssb_tools.bench.frames import Burst, InputFrame
from ssb_tools.bench.itinerary import Itinerary
from ssb_tools.bench.power import RUNNING, PoweredUnit
from ssb_tools.bench.recording import Recorder
from ssb_tools.bench.scenario import entry
from ssb_tools.bench.schedule import ActiveFaults, Buttons, Schedule
from ssb_tools.bench.schema import Action, Code, Fault, Scenario, ScmtBalise, Timed
from ssb_tools.bench.state import State, state_of
from ssb_tools.bench.trackside import Trackside
from ssb_tools.bench.train import Train
from ssb_tools.bench.unit import INJECTION_SERVICE, PLAIN_SERVICE, Sample, UnitUnderTest, stamp
from ssb_tools.errors import UserError
from ssb_tools.events import Event
from ssb_tools.line.fields import lacks_route
from ssb_tools.line.layout import Change, Post
from ssb_tools.line.rows import MAX_DURATION_S, Feature, SignalChange
from ssb_tools.radio.bench import RadioBench
from ssb_tools.rsc.signals import ADC_RATE_HZ
from ssb_tools.rsc.track import RealTrackCurrent, TrackCurrent

PERIOD_S = PERIOD_MS / 1000
_PERIOD_US = PERIOD_MS * 1000
_PAIR_BYTES = 4
_HANDING_OVER = ("handle", "service_driver")
_MOVES_OFF_S = 5  # a train that still stands this long after such an action is not going to move
_FIRST_ACTION_S = 0.3  # the unit must first have seen the buttons up, and the wheel
_ONLY_AT_REST = ("rearm", "reverse", "confirm_data", "deactivate")


def run(scenario: Scenario, runtime: str = "micropython", device: str | None = None) -> list[Event]:
    """Runs a journey, and returns its events."""
    with UnitUnderTest(runtime, device) as unit:
        return list(Journey(scenario, unit).events())


class Journey:
    """Either take its `events()` to the end, or `step()` it and act on what happens."""

    def __init__(
        self,
        scenario: Scenario,
        unit: UnitUnderTest,
        recorder: Recorder | None = None,
        on_cycle: Callable[[Sample], None] | None = None,
        any_fault: bool = False,
    ) -> None:
        """`any_fault` readies the firmware for the faults inside it, although the scenario has none yet."""
        #: With all that was added on the way, so that it runs to the same events.
        self.scenario = scenario.model_copy(
            update={name: [*getattr(scenario, name)] for name in ("action", "fault", "signal")}
        )
        self.scenario.fault = [fault.model_copy() for fault in scenario.fault]  # `end_fault` changes them
        self.train = Train(scenario.train)
        self.trackside = Trackside(scenario)
        seed, circuit_m = scenario.run.seed, scenario.run.circuit_m
        self.track_current = RealTrackCurrent(seed, circuit_m) if circuit_m else TrackCurrent(seed)
        self.demodulator = Demodulator()
        self.itinerary = Itinerary(self.trackside.line, self.train, scenario.train.legs)
        self._buttons = Buttons()
        self._latest: dict[str, Event] = {}
        self.cab = Cab(self.scenario, self.train, self.trackside, self.itinerary, self._buttons, self._latest)
        self.driver = DRIVERS[scenario.train.driver](self.cab)
        self.handle_percent: int | None = None  # while it is set, the handle drives, and `driver` does not
        self._settings = settings = Settings(scenario.settings())
        radio = scenario.radio
        self.radio = RadioBench(scenario.run.start, radio.engine_number, radio.numbers, settings.role)
        self.start_us = 0  # of the unit's and the demodulator's clocks
        self.t_s = 0.0
        self.inputs = InputFrame(0)  # of the last cycle
        self.heard: list[Burst] = []  # by the antennas, in the last cycle
        self.told: list[Event] = []  # every event so far
        self._unit = unit
        self._recorder = recorder
        self._on_cycle = on_cycle
        self._any_fault = any_fault or any(fault.kind in INSIDE_FIRMWARE for fault in scenario.fault)
        service = INJECTION_SERVICE if self._any_fault else PLAIN_SERVICE
        self._board = PoweredUnit(scenario, self.train, unit, service, recorder)
        wheel_m = math.pi * settings.wheel_diameter_mm / 1000
        self._counts_per_m = scenario.train.heading * settings.encoder_counts_per_turn / wheel_m
        self._actions = Schedule(scenario.action, self.train.at_m)
        self._faults = ActiveFaults(self.scenario.fault, self.train.at_m)
        self._input_faults = InputFaults(scenario.run.seed)
        self._until_s = scenario.run.until_s or MAX_DURATION_S
        heading = scenario.train.heading
        self._until_along_m = math.inf if scenario.run.until_s else _end_of_line_m(scenario, heading)
        self._until_back_m = math.inf if scenario.run.until_s else _end_of_line_m(scenario, -heading)
        if scenario.run.until_m:
            self._until_along_m = scenario.run.until_m * heading
        self._changes_hands = any(action.do in _HANDING_OVER for action in scenario.action)
        self._handled_s = 0.0
        self._now_us = 0
        self._samples = b""  # synthesised, and not yet sampled

    @property
    def state(self) -> State:
        return state_of(self.t_s, self.train.at_m, self._kmh, self._board.output, self._latest)

    @property
    def outputs(self) -> int:
        """The unit's output pins, as the bits of `ssb.pins`."""
        return self._board.output.pins

    @property
    def faults(self) -> frozenset[str]:
        """The kinds that are in force."""
        return self._faults.kinds

    @property
    def pedal_down(self) -> bool:
        return bool(self.inputs.pins & pins.PEDAL)

    @property
    def finished(self) -> bool:
        """Whether the scenario's own end is reached. The journey can be stepped beyond it."""
        train, scenario = self.train, self.scenario
        if self.t_s >= self._until_s or train.at_m * scenario.train.heading >= self._until_along_m:
            return True
        if train.heading != scenario.train.heading and self._has_come_back():
            return True
        if train.speed_ms or not self.t_s:
            return False
        if self.itinerary.served and scenario.train.driver == "service" and not self._changes_hands:
            return True
        actions_to_come = self._actions.has_more_in_time
        if self._changes_hands and (actions_to_come or self.t_s < self._handled_s + _MOVES_OFF_S):
            return False
        return scenario.run.until_s is None and not self.driver.may_go_on(self.t_s, actions_to_come)

    def _has_come_back(self) -> bool:
        """Whether a train that has changed cab has nothing left to run to."""
        start, along_m = self.scenario.train, self.train.at_m * self.train.heading
        if self.itinerary.next_stop and start.driver == "service":
            return False
        if self.itinerary.leg >= start.legs > 1 and not self._changes_hands:
            return along_m >= start.at_m * self.train.heading
        return along_m >= self._until_back_m and not self._actions.has_more_in_time

    def progress(self) -> float:
        start = self.scenario.train
        run_m = (self.train.at_m - start.at_m) * start.heading
        by_place = run_m / max(1.0, self._until_along_m - start.at_m * start.heading)
        if start.driver == "service" and self.scenario.stop:
            by_place = self.itinerary.progress()
        return min(1.0, max(self.t_s / self._until_s, by_place))

    def events(self) -> Iterator[Event]:
        """Runs to the scenario's end."""
        while not self.finished:
            yield from self.step()
        yield self.end()

    def run_for(self, seconds: float) -> list[Event]:
        events = []
        until_us = self._now_us + round(seconds * 1e6)
        while self._now_us < until_us:
            events += self.step()
        return events

    def run_until(self, condition: Callable[[State], object], within_s: float = 3600) -> State:
        """Steps until the state meets the condition. Raises TimeoutError after `within_s` of journey."""
        until_s = self.t_s + within_s
        while not condition(state := self.state):
            if self.t_s >= until_s:
                raise TimeoutError(f"the condition was not met in {within_s:g} s, by {state.m:.0f} m")
            self.step()
        return state

    def press(self, button: str) -> None:
        """The driver presses a button, and lets go of it, over the next few cycles."""
        self.act(button)

    def act(self, do: str, **keys: Any) -> None:
        """Any `[[action]]` of a scenario, in the next cycle."""
        action = entry(Action, {"do": do, **keys, "at_s": self._before_next_cycle_s()})
        self.scenario.action.append(action)
        self._actions.add(action)

    def inject(self, kind: str, **keys: Any) -> None:
        """Any `[[fault]]` of a scenario, from the next cycle."""
        fault = entry(Fault, {"kind": kind, **keys, "at_s": self._before_next_cycle_s()})
        if fault.kind in INSIDE_FIRMWARE and not self._any_fault:
            raise UserError(f"{fault.kind} needs the firmware's help: start the journey with any_fault=True")
        self.scenario.fault.append(fault)
        self._faults.add(fault)

    def end_fault(self, kind: str) -> None:
        """From the next cycle."""
        if kind not in self.faults:
            raise UserError(f"no fault {kind!r} is in force")
        self._faults.end(kind, self._before_next_cycle_s())

    def set_signal(self, name: str, aspect: int | str, **keys: Any) -> None:
        """Any `[[signal]]` of a scenario, from the next cycle. The signals and codes behind it follow."""
        keys |= {"name": name, "aspect": aspect, "at_s": self._before_next_cycle_s()}
        change = entry(SignalChange, keys)
        try:
            post = self.trackside.line.signal(change.name, change.dir)
        except ValueError as error:
            raise UserError(str(error)) from error
        if lacks_route(post, change.aspect):
            raise UserError(f"{post.name} has no diverging route; give it a vdev_kmh, or a ddev_m")
        self.scenario.signal.append(change)
        self.trackside.signalling.add(Change(change.at_s, post, change.aspect))

    def outcomes(self) -> list[Outcome]:
        """The scenario's expectations, held against the events so far."""
        return [check(expectation, self.told) for expectation in self.scenario.expect]

    def step(self) -> list[Event]:
        """Runs one cycle, and returns its events. After a late cycle, the step is longer by as much."""
        if not self._now_us:
            self._board.start(self.start_us)
        train = self.train
        from_m, from_us = train.at_m, self._now_us
        self._now_us += _PERIOD_US + (LATE_US if "late_cycle" in self._faults.kinds else 0)
        self.t_s = self._now_us / 1e6
        changed = self.trackside.signalling.advance(self.t_s)
        on_the_line = self._signal_events(changed) if changed else []
        self._move_train((self._now_us - from_us) / 1e6)
        on_the_line += self.itinerary.update(self.t_s)
        leg = self.itinerary.leg
        if self.scenario.fault:
            self._faults.update(self.t_s, train.at_m, leg)
        actions = self._actions.due(self.t_s, train.at_m, leg) if self.t_s >= _FIRST_ACTION_S else []
        for action in actions:
            self._carry_out(action)
        self.inputs = self._sense(from_m, from_us)
        events = on_the_line + self._board.cycle(self.inputs, self.t_s, self._faults.begun)
        events += self.radio.after(self.t_s, self._board.sent.gateway, self._board.sent.modem)
        if actions and train.speed_ms:
            events += [{"event": "ignored", "do": a.do} for a in actions if a.do in _ONLY_AT_REST]
        if self._on_cycle:
            self._on_cycle(Sample(self.t_s, train.at_m, self._kmh, self.inputs.pins, self._board.output))
        return self._tell(events) if events else events

    def end(self) -> Event:
        """The `end` event, which closes a recording too."""
        return self._tell([self._unit.end_event()])[0]

    @property
    def _kmh(self) -> float:
        return abs(self.train.speed_ms) * 3.6

    def _before_next_cycle_s(self) -> float:
        return round(self.t_s + PERIOD_S / 2, 3)

    def _signal_events(self, changed: list[Post]) -> list[Event]:
        return [
            {"event": "signal", "name": post.point.name, "aspect": self.trackside.signalling.shown[post]}
            for post in changed
            if post.point.name and post.is_signal
        ]

    def _move_train(self, step_s: float) -> None:
        train = self.train
        output = RUNNING if self._settings.role == "ttt" else self._board.output  # a radio brakes nothing
        if train.speed_ms == 0:
            train.heading = output.heading * self.scenario.train.heading
        permille = self.trackside.permille(train.at_m, train.heading)
        emergency, traction = not output.pins & pins.BRAKE_RELEASE, bool(output.pins & pins.TRACTION_ENABLE)
        if self.handle_percent is None:
            train.move(step_s, permille, self.driver.wanted_ms(output, self.t_s), emergency, traction)
        else:
            train.move_by_handle(step_s, permille, self.handle_percent, emergency, traction)

    def _carry_out(self, action: Action) -> None:
        if action.do in ("drive", "roll_back", *_HANDING_OVER):
            self.handle_percent, self._handled_s = action.percent, self.t_s
        if action.do == "handle":
            self.train.rolling_back = False
        elif action.do == "service_driver":
            self.train.rolling_back = False
            self.itinerary.legs = max(self.itinerary.legs, self.itinerary.leg + self.itinerary.at_the_end)
            self.driver = ServiceDriver(self.cab)
        elif action.do in ("pedal_down", "pedal_up"):
            self.driver.works_the_pedal = False
            self._buttons.hold("pedal", action.do == "pedal_down")
        elif action.do == "train_data":
            self.radio.enter_train_data(
                action.length_m, action.max_speed_kmh, action.braked_weight_percent, action.brake_position
            )
        elif action.do == "drive":
            self.driver.cruise_ms = (action.speed_kmh or 0) / 3.6
            self.train.rolling_back = False
        elif action.do == "roll_back":
            self.driver.cruise_ms = 0
            self.train.rolling_back = True
        elif action.do == "sms":
            self.radio.deliver_sms(action.sender or self.scenario.radio.numbers[0], action.text)
        else:
            self._buttons.press(action.do)

    def _sense(self, from_m: float, from_us: int) -> InputFrame:
        """What reached the unit's inputs in the step that began at this place and time."""
        at_m = self.train.at_m
        faults = self._faults
        bursts = self.trackside.bursts(from_m, at_m, from_us, self._now_us, self.train.heading)
        if "demodulator_noise" in faults.kinds:
            bursts = self._input_faults.with_noise(bursts, from_us, self._now_us)
        self.heard = bursts
        if self.start_us:
            bursts = [(kind, self.start_us + at_us, bits) for kind, at_us, bits in bursts]
        ticks_us = self.start_us + self._now_us
        gateway, modem, radio_pins = self.radio.before(self.t_s, faults.kinds)
        frame = InputFrame(
            ticks_us,
            math.floor(at_m * self._counts_per_m),
            self._buttons.read() | radio_pins,
            self._sample_rails(self._now_us - from_us),
            self.demodulator.cycle(ticks_us, bursts)[:UART_RX_BYTES],  # the rest overflows the UART
            modem,
            gateway,
        )
        if self.scenario.fault:
            self._input_faults.spoil(frame, faults.kinds, faults.begun, faults.stage)
        return frame

    def _sample_rails(self, step_us: int) -> bytes:
        size = _PAIR_BYTES * (step_us * ADC_RATE_HZ // 1_000_000)
        while len(self._samples) < size:
            code = self.trackside.code(self.train.at_m, self.t_s, self.train.heading)
            self.track_current.move(self.train.at_m * self.train.heading)
            self._samples += self.track_current.next_block(code)
        samples, self._samples = self._samples[:size], self._samples[size:]
        return samples

    def _tell(self, events: list[Event]) -> list[Event]:
        events = [stamp(event, self.t_s, self.train.at_m, self._kmh) for event in events]
        for event in events:
            if event["event"] == "pi":
                event["name"] = self.trackside.name_of(event["nid_pi"])
            elif event["event"] == "reset":
                self._latest.pop("limits", None)
                self.itinerary.unit_restarts()
            self._latest[event["event"]] = event
        self.told += events
        if self._recorder:
            self._recorder.events(events)
        return events


def _end_of_line_m(scenario: Scenario, heading: int) -> float:
    """For a journey with no end given: a kilometre past all that is laid or announced, as a place along."""
    train = scenario.train
    start_m = train.at_m * heading
    timed: list[Timed] = [*scenario.action, *scenario.fault]
    laid: list[Code | ScmtBalise | Feature | Timed] = [*scenario.rsc, *scenario.scmt, *timed]
    laid += (*scenario.gradient, *scenario.speed, *scenario.stop)
    places = [thing.at_m * heading for thing in laid if thing.at_m is not None]
    places += [start_m + (thing.at_s or 0) * train.speed_kmh / 3.6 for thing in timed]
    places += [slowdown.at_m * heading + slowdown.length_m for slowdown in scenario.slowdown]
    for p in scenario.pi:
        announced_m = max(p.dect_m, p.ddev_m, p.dvvlin1_m, p.dvvlin2_m, p.drall_m + p.lrall_m)
        places.append(p.at_m * heading + announced_m)
    return max([start_m, *places]) + 1000
