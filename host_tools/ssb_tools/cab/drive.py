"""A journey with a person at the controls."""

import tempfile
import time
from contextlib import ExitStack
from typing import Any

import ssb_tools
from ssb import pins, terms
from ssb_tools.bench.drivers import ServiceDriver
from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.bench.journey import PERIOD_S
from ssb_tools.bench.schema import Action, Run, Scenario
from ssb_tools.bench.unit import Sample
from ssb_tools.cab import commands
from ssb_tools.cab.coach import Coach
from ssb_tools.cab.desk import Desk
from ssb_tools.cab.instructor import Instructor
from ssb_tools.cab.outside import Outside
from ssb_tools.cab.view import View
from ssb_tools.errors import UserError
from ssb_tools.events import STAGES, Event
from ssb_tools.report.journey import Trace

MOST_ENTRIES = 50_000  # of what was done, so that the saved scenario is one that can be loaded
_REFUSAL_SHOWN_S = 2
_STARTED_S = 0.6  # by then the display has heard the unit, and the first actions are done


def shipped_line() -> Scenario:
    """With its signals clear, and all that the unit can ask of a driver."""
    scenario = ssb_tools.example("avellino-benevento")
    settings = scenario.ssb | {"vigilance": True, "rsc_logic": True}
    title = "Avellino to Benevento (line © OpenStreetMap contributors; signals made up)"
    return scenario.model_copy(update={"title": title, "ssb": settings, "signal": []})


def at_a_stand(scenario: Scenario) -> Scenario:
    """The same line, signals and faults, and a train that waits for its data and for a driver."""
    messages = [action for action in scenario.action if action.do == "sms"]
    return scenario.model_copy(
        update={
            "run": Run(start=scenario.run.start, seed=scenario.run.seed),
            "train": scenario.train.model_copy(update={"speed_kmh": 0, "driver": "ignores", "legs": 1}),
            "ssb": scenario.ssb | {"train_data_confirmed": False},
            "action": [Action(do="handle", percent=-100), *messages],
            "expect": [],
        }
    )


class Drive:
    def __init__(self, scenario: Scenario, runtime: str = "micropython", device: str | None = None) -> None:
        """Runs the first cycles, so that a runtime that cannot start says so here."""
        self.runtime = str(runtime)
        self.failure: str | None = None  # why it can go no further
        self.cycles = 0
        self.trace = Trace()
        self.recording = tempfile.TemporaryFile()  # noqa: SIM115
        self._refusal: Event | None = None
        self._put: dict[str, Any] = {}  # the controls that were moved since the last cycle
        with ExitStack() as stack:
            stack.callback(self.recording.close)
            self._unit = stack.enter_context(ExitStack())
            self.journey = journey = self._unit.enter_context(
                ssb_tools.start(
                    scenario,
                    runtime,
                    device=device,
                    record=self.recording,
                    on_cycle=self._on_cycle,
                    any_fault=True,
                )
            )
            self._outside = Outside(journey)
            self._coach = Coach(journey)
            self._instructor = Instructor(journey)
            while journey.t_s < _STARTED_S:
                self._cycle()
            stack.pop_all()
        self._about = _about(scenario, self.runtime)

    @property
    def t_s(self) -> float:
        return self.journey.t_s

    def is_due(self, until_s: float) -> bool:
        """Whether a further cycle is needed to come nearest to this time."""
        return not self.failure and self.t_s + PERIOD_S / 2 < until_s

    def run(self, until_s: float, deadline_s: float) -> None:
        """Up to this time of the journey, or this one of the host's clock."""
        try:
            while self.is_due(until_s):
                self._cycle()
                if time.monotonic() >= deadline_s:
                    break
        except (UserError, OSError) as error:
            self.stop(str(error))

    def obey(self, command: commands.ForTheDrive) -> None:
        """It takes effect in the next cycle. Raises UserError for what no scenario could hold."""
        journey, scenario = self.journey, self.journey.scenario
        if self.failure:
            raise UserError("The drive has stopped. Start again.")
        if len(scenario.action) + len(scenario.fault) + len(scenario.signal) >= MOST_ENTRIES:
            raise UserError(f"A drive holds at most {MOST_ENTRIES} actions. Save it, and start again.")
        values = command.model_dump(exclude={"id", "do"}, exclude_none=True)
        match command:
            case commands.Press(button=button):
                if button not in pins.BUTTONS:
                    raise UserError(f"the desk has no button {button!r}")
                journey.press(button)
            case commands.Pedal(down=down):
                journey.act("pedal_down" if down else "pedal_up")
                self._put |= {"pedal": down}
            case commands.Handle(percent=percent):
                journey.act("handle", percent=percent)
                self._put |= {"handle": percent, "service": False}
            case commands.Service():
                journey.act("service_driver")
                self._put |= {"handle": None, "service": True}
            case commands.TrainData():
                journey.act("train_data", **values)
            case commands.Inject():
                journey.inject(**values)
            case commands.EndFault(kind=kind):
                journey.end_fault(kind)
            case commands.Signal(signal=number, aspect=aspect):
                signal = self._outside.signal(number)
                journey.set_signal(signal.name, aspect, dir=signal.point.dir)

    def view(self) -> View:
        journey, state = self.journey, self.journey.state
        desk = Desk(state.outputs, journey.radio.display.state)
        in_service = journey.handle_percent is None and isinstance(journey.driver, ServiceDriver)
        controls = {"handle": journey.handle_percent, "pedal": journey.pedal_down, "service": in_service}
        return {
            "drive": self._about,
            "failure": self.failure,
            "controls": controls | self._put,
            "hint": self._coach.hint(desk)._asdict(),
            "refusal": self._recent_refusal(),
            **desk.view(),
            **self._outside.view(),
            **self._instructor.view(state),
        }

    def stop(self, why: str) -> None:
        """Lets go of the unit. What was driven can still be saved."""
        self.failure = self.failure or why
        try:
            self._unit.close()
        except (UserError, OSError):  # a unit that has gone cannot be told that the journey is over
            return

    def close(self) -> None:
        self.stop("it is closed")
        self.recording.close()

    def _cycle(self) -> None:
        events = self.journey.step()
        self._put = {}
        self._instructor.notice(events)
        self._coach.notice(events)
        for event in events:
            if event["event"] == "refused":
                self._refusal = event

    def _on_cycle(self, sample: Sample) -> None:
        self.cycles += 1
        self.trace.add(sample)
        self._instructor.sample(sample)

    def _recent_refusal(self) -> dict[str, Any] | None:
        event = self._refusal
        if not event or self.t_s > event["t"] + _REFUSAL_SHOWN_S:
            return None
        why = terms.REFUSAL_MEANINGS[event["reason"]] + (f": {event['error']}" if event["error"] else "")
        return {"t": event["t"], "button": event["button"], "why": why}


def _about(scenario: Scenario, runtime: str) -> dict[str, Any]:
    """What does not change in a drive."""
    settings = scenario.settings()
    return {
        "title": scenario.title or "A drive",
        "runtime": runtime,
        "rates": commands.RATES,
        "aspects": terms.ASPECT_NAMES,
        "faults": FAULT_KINDS,
        "stages": STAGES,
        "train_data": {
            "length_m": settings["train_length_m"],
            "max_speed_kmh": settings["train_max_speed_kmh"],
            "braked_weight_percent": settings["braked_weight_percent"],
            "brake_position": settings.get("brake_position", "P"),
        },
    }
