"""What a board does around the firmware: it starts it, resets it, and watches it with a watchdog."""

import json
from typing import Any

from ssb import PERIOD_MS, pins
from ssb import settings as firmware_settings
from ssb_tools.bench.frames import InputFrame, OutputFrame
from ssb_tools.bench.recording import Recorder
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.train import Train
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.events import FIELDS, Event

#: What the train is taken to have been under, before the unit's first cycle.
RUNNING = OutputFrame(pins.BRAKE_RELEASE | pins.TRACTION_ENABLE, permitted_cms=10_000)

_WATCHDOG_CYCLES = 200 // PERIOD_MS
_BOOT_CYCLES = 2000 // PERIOD_MS  # with every output off
_BRAKED_BY_RESET = {"event": "brake", "command": "emergency", "cause": "reset"}


class PoweredUnit:
    def __init__(
        self, scenario: Scenario, train: Train, unit: UnitUnderTest, service: str, recorder: Recorder | None
    ) -> None:
        self.output = RUNNING  # a loop that hangs leaves its pins as they are
        self.sent = OutputFrame()  # the output of this very cycle, or nothing if the firmware did not run
        self._scenario = scenario
        self._train = train
        self._unit = unit
        self._service = service
        self._recorder = recorder
        self._settings = scenario.settings()
        self._settings_damaged = False
        self._reset_cause: str | None = None
        self._booting_cycles = 0
        self._unfed_cycles = 0
        self._hung = False

    def start(self, ticks_us: int) -> None:
        text = json.dumps({"format": firmware_settings.FORMAT, **self._settings})
        config: dict[str, Any] = {
            "settings": text[: len(text) // 2] if self._settings_damaged else text,
            "ticks_us": ticks_us % 2**30,
            "seed": self._scenario.run.seed,
            "origin_m": self._train.at_m,
        }
        if self._scenario.train.dir:
            config["heading"] = -1  # the encoder counts up towards smaller places
        if self._reset_cause:
            config["reset"] = self._reset_cause
        self._unit.start(self._service, config)
        if self._recorder:
            self._recorder.start(self._service, config)

    def cycle(self, frame: InputFrame, t_s: float, faults_begun: frozenset[str]) -> list[Event]:
        """Runs the firmware for one cycle, unless it hangs or is starting."""
        self.sent = OutputFrame()
        if faults_begun & {"reset", "damaged_settings"}:
            self._settings_damaged = "damaged_settings" in faults_begun
            return self._reset("power")
        if self._booting_cycles:
            self._booting_cycles -= 1
            if not self._booting_cycles:
                self.start(frame.ticks_us)
            return []
        self._hung = self._hung or "hung_loop" in faults_begun
        events = [] if self._hung else self._run_firmware(frame, t_s)
        self._unfed_cycles = 0 if self.sent.watchdog_fed else self._unfed_cycles + 1
        if self._unfed_cycles >= _WATCHDOG_CYCLES:
            events += self._reset("watchdog")
        return events

    def _run_firmware(self, frame: InputFrame, t_s: float) -> list[Event]:
        packed = frame.pack()
        self.sent, events = self._unit.cycle(packed)
        self.output = self.sent
        if self._recorder:
            truth = (self._train.at_m, abs(self._train.speed_ms) * 3.6)
            self._recorder.frame(packed, t_s, truth, self.sent.modem)
        return events

    def _reset(self, cause: str) -> list[Event]:
        """The driver's confirmation of the train data is lost, unless a setting stands in for it."""
        self._settings["train_data_confirmed"] = self._scenario.ssb.get("train_data_confirmed", False)
        self._reset_cause = cause
        events: list[Event] = [{"event": "reset", "cause": cause}]
        if self.output.pins & pins.BRAKE_RELEASE:
            events.append(dict.fromkeys(FIELDS["brake"]) | _BRAKED_BY_RESET)
        self.output = OutputFrame(heading=self._train.heading * self._scenario.train.heading)
        self.sent = OutputFrame()
        self._booting_cycles = _BOOT_CYCLES
        self._unfed_cycles = 0
        self._hung = False
        return events
