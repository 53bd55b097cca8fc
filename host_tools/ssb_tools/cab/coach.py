"""Tells a first-time driver the next step.

It knows what a driver does: the desk, the view from the window, the route and the rule book. It never sees
the unit's curves, and nothing that it says reaches the unit.
"""

import math
from typing import NamedTuple

from ssb import terms
from ssb.settings import Settings
from ssb_tools.bench.drivers import ServiceDriver
from ssb_tools.bench.journey import Journey
from ssb_tools.cab.desk import Desk
from ssb_tools.cab.handling import Handling, notch_name
from ssb_tools.events import Event

_LIFT_PEDAL_AFTER_S = 45
_LIFTED_FOR_S = 1  # a pedal that is up for longer is not being worked, but forgotten
_ARRIVAL_SHOWN_S = 6


class Hint(NamedTuple):
    text: str
    controls: tuple[str, ...] = ()  # the page's names for those that it asks for
    colour: str = "blue"
    percent: int | None = None  # where it asks for the handle


class Coach:
    def __init__(self, journey: Journey) -> None:
        self._journey = journey
        self._settings = Settings(journey.scenario.settings())
        self._handling = Handling(journey, self._settings)
        self._pedal = (False, 0.0)  # whether it is down, and since when
        self._call: Event | None = None
        self._must_restart = False
        self._next_stop = journey.itinerary.next_stop
        self._missed = ("", -math.inf)  # a stop that the train ran past, and when

    def notice(self, events: list[Event]) -> None:
        """Each cycle: what a driver would remember of it."""
        journey = self._journey
        self._handling.notice()
        if journey.pedal_down != self._pedal[0]:
            self._pedal = (journey.pedal_down, journey.t_s)
        stop, self._next_stop = self._next_stop, journey.itinerary.next_stop
        if stop and stop is not self._next_stop and not self._stands:
            self._missed = (stop.name or "the stop", journey.t_s)
        for event in events:
            if event["event"] == "stop":
                self._call = event
            elif event["event"] in ("refused", "reset"):
                self._must_restart = event.get("reason") == "needs_restart"

    def hint(self, desk: Desk) -> Hint:
        if self._journey.handle_percent is None:
            who = "service" if isinstance(self._journey.driver, ServiceDriver) else "scenario's"
            return Hint(f"The {who} driver has the train. Move the handle to take it over.", ("coast",))
        return self._in_emergency(desk) or self._urgent(desk) or self._at_a_stand(desk) or self._drive(desk)

    def _in_emergency(self, desk: Desk) -> Hint | None:
        display = desk.display
        if not desk.is_lit("emergency"):
            return None
        if not self._stands:
            return Hint(f"Emergency brake{_because(display.cause)}. Wait for the train to stand.", (), "red")
        if display.cause == "starting":
            return Hint("The unit is starting. Wait for it.", (), "amber")
        if not display.live:
            text = "The display hears nothing from the unit. The lamps and buttons have wires of their own."
            return Hint(text, ("confirm_data", "rearm"), "amber")
        if display.data_status == "sending":
            return Hint("The train data are on their way to the unit.")
        if display.data_status == "offered":
            return Hint("The display shows your train data back. Check them, and confirm.", ("confirm_data",))
        if display.mode == terms.MODE_NAMES[terms.ATTESA]:
            return Hint("The unit holds the brake until it has the train data. Enter them.", ("data",))
        if self._must_restart:
            return Hint(
                "Only a restart clears this. Inject the fault “reset”, or start again.", ("restart",), "red"
            )
        if (self._journey.handle_percent or 0) > 0:
            return Hint("The train stands. First put the handle to brake.", ("full_brake",), "amber", -100)
        return Hint("The train stands. Re-arm to release the emergency brake.", ("rearm",), "amber")

    def _urgent(self, desk: Desk) -> Hint | None:
        if desk.is_lit("to_acknowledge"):
            return Hint(
                f"The code has fallen to {desk.display.code}. Acknowledge it now.", ("acknowledge",), "red"
            )
        down, since_s = self._pedal
        for_s = self._journey.t_s - since_s
        warned = desk.is_lit("vigilance")
        if desk.is_lit("alert") and not warned:
            return Hint("Alert: too fast. Brake now, or the unit will.", ("full_brake",), "red", -100)
        if not self._settings.vigilance:
            return None
        if not down and (warned or for_s > _LIFTED_FOR_S):
            text = "Press the vigilance pedal: hold Space, or rest your foot on it with V."
            return Hint(text, ("pedal", "rest"), "red" if warned else "blue")
        if down and not self._stands and for_s > _LIFT_PEDAL_AFTER_S:
            return Hint(
                "Show that you are awake: lift the pedal for a moment.",
                ("pedal",),
                "red" if warned else "amber",
            )
        return None

    def _at_a_stand(self, desk: Desk) -> Hint | None:
        if not self._stands:
            return None
        if desk.display.data_status == "offered":
            return Hint("The display shows new train data. Check them, and confirm.", ("confirm_data",))
        if desk.is_lit("Errore"):
            return Hint("Read the error on the display, and acknowledge it.", ("acknowledge",), "amber")
        if desk.display.mode == terms.MODE_NAMES[terms.PRED_NON_ATTIVO]:
            return Hint("SSC is not active. Activate it.", ("activate",))
        if self._call and self._journey.t_s < self._call["t"] + _ARRIVAL_SHOWN_S:
            return Hint(f"You have arrived at {self._call['name'] or 'the stop'}.", (), "green")
        if self._journey.itinerary.at_the_end:
            return Hint("This is the end of the line. Change cab to go back.", ("reverse",), "green")
        if (signal := self._handling.held_at()) and not desk.is_lit("Supero_Rosso"):
            text = f"{signal.name} is at Rosso. Click it to clear it, or pass it with Supero Rosso."
            return Hint(text, ("supero_rosso",), "amber")
        return None

    def _drive(self, desk: Desk) -> Hint:
        now = self._journey.handle_percent or 0
        situation, percent = self._handling.advise(desk, now)
        if percent == now and self._journey.t_s < self._missed[1] + _ARRIVAL_SHOWN_S:
            return Hint(f"You have run past {self._missed[0]}. Carry on.", (), "amber")
        if percent == now:
            return Hint(situation)
        control, way = ("power", "up") if percent > now else ("brake", "down")
        text = f"{situation} Handle {way} to {notch_name(percent)}."
        return Hint(text, (control,), "green" if percent > now else "amber", percent)

    @property
    def _stands(self) -> bool:
        return not self._journey.train.speed_ms


def _because(cause: str) -> str:
    if cause not in terms.CAUSE_MEANINGS:
        return ""
    too_fast = "too fast for " if terms.CAUSE_NAMES.index(cause) in terms.LIMIT_CAUSES else ""
    return f": {too_fast}{terms.CAUSE_MEANINGS[cause]}"
