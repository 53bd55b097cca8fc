"""The people in the cab: one who ignores everything, one who obeys, and one who works a service."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ssb import pins, terms
from ssb.settings import Settings
from ssb_tools.bench.frames import OutputFrame
from ssb_tools.bench.itinerary import Itinerary
from ssb_tools.bench.lookout import CREEP_MS, Curve, Lookout, UnitState
from ssb_tools.bench.schedule import Buttons
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.trackside import Trackside
from ssb_tools.bench.train import Train
from ssb_tools.events import Event

_LOOK_EVERY_S = 0.5  # and at once, when the unit or a signal has news
_RELEASE_MS = (terms.RELEASE_KMH + 1) / 3.6  # a permitted speed below this is the release speed
_ACKNOWLEDGES_AFTER_S = 1
_PEDAL_EVERY_S, _PEDAL_UP_S = 30, 1
_SETTLE_S = 2  # at rest, before a button is pressed; and between one try and the next
_PATIENCE_S = 30  # a service that has stood this long for no reason is given up
_TRAIN_DATA = {  # by setting, the field of the event
    "train_length_m": "length_m",
    "braked_weight_percent": "braked_weight_percent",
    "brake_position": "brake_position",
}


class Cab(NamedTuple):
    """What any driver finds on taking the train, at any moment of a journey."""

    scenario: Scenario
    train: Train
    trackside: Trackside
    itinerary: Itinerary
    buttons: Buttons
    latest: Mapping[str, Event]  # the last event of each kind


class Driver:
    """Holds the speed, whatever the cab shows."""

    def __init__(self, cab: Cab) -> None:
        self.cab = cab
        self.works_the_pedal = True  # until a scenario's action takes it over
        self.cruise_ms = cab.scenario.train.speed_kmh / 3.6

    def wanted_ms(self, unit: OutputFrame, t_s: float) -> float:
        return self.cruise_ms

    def may_go_on(self, t_s: float, actions_to_come: bool) -> bool:
        """Whether a train that is at rest is only waiting."""
        return False


class ObedientDriver(Driver):
    """Keeps under the unit's permitted speed, knows the route, and sees the signals."""

    def __init__(self, cab: Cab) -> None:
        super().__init__(cab)
        self._settings = Settings(cab.scenario.settings())
        self._signalling = cab.trackside.signalling
        self._lookout = Lookout(cab.trackside.line, self._signalling, cab.train, self._settings)
        self._curves: list[Curve] = []
        self._looks_again_s = 0.0
        self._seen: tuple[object, ...] = ()
        self._released = True
        self._under_stop_target = False
        self._acknowledged: Event | None = None
        self._train_data: Event | None = None

    def wanted_ms(self, unit: OutputFrame, t_s: float) -> float:
        train = self.cab.train
        along_m = train.at_m * train.heading
        seen = (unit.pins, train.heading, self._signalling.revision, self.cruise_ms)
        if t_s >= self._looks_again_s or unit.records or seen != self._seen:
            self._looks_again_s, self._seen = t_s + _LOOK_EVERY_S, seen
            self._released = bool(unit.pins & pins.BRAKE_RELEASE)
            self._answer_the_cab(t_s)
            self._look_ahead(along_m, bool(unit.pins & pins.LAMP_SUPERO_ROSSO))
        wanted_ms = unit.permitted_cms / 100
        if self._under_stop_target and CREEP_MS < wanted_ms < _RELEASE_MS:
            wanted_ms = CREEP_MS
        for curve in self._curves:
            wanted_ms = min(wanted_ms, curve.at(along_m))
        return min(wanted_ms, self.cruise_ms)

    def may_go_on(self, t_s: float, actions_to_come: bool) -> bool:
        return self._released and self.cruise_ms > 0 and self._signalling.next_change_s is not None

    def _answer_the_cab(self, t_s: float) -> None:
        buttons, latest = self.cab.buttons, self.cab.latest
        if self._settings.vigilance and self.works_the_pedal:
            buttons.hold("pedal", t_s % _PEDAL_EVERY_S < _PEDAL_EVERY_S - _PEDAL_UP_S)
        asked = latest.get("acknowledgement")
        if (
            asked
            and asked["awaited"]
            and asked is not self._acknowledged
            and t_s >= asked["t"] + _ACKNOWLEDGES_AFTER_S
        ):
            self._acknowledged = asked
            buttons.press("acknowledge")
        if (data := latest.get("train_data")) and data is not self._train_data:
            self._train_data = data
            in_use = {name: data[field] for name, field in _TRAIN_DATA.items()}
            self._lookout.take_settings(Settings(self.cab.scenario.settings() | in_use))

    def _look_ahead(self, along_m: float, may_pass: bool) -> None:
        """Keeps the curves that the train can meet before the next look."""
        train = self.cab.train
        latest = self.cab.latest
        unit = UnitState(may_pass=may_pass, on_sight=latest.get("on_sight", {}).get("on", False))
        if (limits := latest.get("limits")) and limits["target_kmh"] is not None:
            unit = unit._replace(
                target_kmh=limits["target_kmh"], target_m=limits["target_at_m"] * train.heading
            )
        self._under_stop_target = unit.target_kmh == 0
        fastest_ms = max(0.0, train.speed_ms) + 1
        curves = self._lookout.curves(max(train.speed_ms, self.cruise_ms), unit)
        self._curves = [curve for curve in curves if curve.at(along_m + fastest_ms) < fastest_ms]


class ServiceDriver(ObedientDriver):
    """Also calls at each stop, changes cab at the last, and recovers from an emergency brake."""

    def __init__(self, cab: Cab) -> None:
        super().__init__(cab)
        self.cruise_ms = self.cruise_ms or cab.scenario.train.max_speed_kmh / 3.6
        self._busy_s = math.inf  # when the train last moved, or had a reason not to
        self._presses_s = 0.0

    def wanted_ms(self, unit: OutputFrame, t_s: float) -> float:
        train, itinerary = self.cab.train, self.cab.itinerary
        wanted_ms = super().wanted_ms(unit, t_s)
        dwelling = t_s < itinerary.leaves_s and not train.speed_ms
        if train.speed_ms or dwelling or self._busy_s > t_s:
            self._busy_s = t_s
        wrong_cab = train.heading != itinerary.heading
        if not train.speed_ms and t_s >= max(self._busy_s, self._presses_s) + _SETTLE_S:
            self._press_at_rest(t_s, wrong_cab or (itinerary.at_the_end and not itinerary.served))
        if dwelling or wrong_cab or itinerary.at_the_end:
            return 0
        if stop := itinerary.next_stop:
            to_go_m = max(0.0, (stop.at_m - train.at_m) * train.heading)
            wanted_ms = min(wanted_ms, math.sqrt(2 * self._lookout.planned_ms2 * to_go_m))
        return wanted_ms

    def may_go_on(self, t_s: float, actions_to_come: bool) -> bool:
        return actions_to_come or t_s < self._busy_s + _PATIENCE_S or super().may_go_on(t_s, actions_to_come)

    def _press_at_rest(self, t_s: float, change_cab: bool) -> None:
        self._presses_s = t_s
        buttons = self.cab.buttons
        if not self._released:
            awaits_data = self.cab.latest.get("brake", {}).get("cause") == terms.CAUSE_NAMES[terms.BY_ATTESA]
            buttons.press("confirm_data" if awaits_data else "rearm")
        elif change_cab:
            buttons.press("reverse")


DRIVERS: dict[str, type[Driver]] = {"ignores": Driver, "obeys": ObedientDriver, "service": ServiceDriver}
