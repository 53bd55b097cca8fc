"""What the driver is shown of the unit: only its output pins, and the display that listens on MVB."""

from typing import Any, NamedTuple

from ssb_tools.radio.display import DisplayState

_INFILL_PINS = {"Ico_infill_60": "60", "Ico_infill_100": "100", "Ico_infill_nessun_vincolo": "free"}
_FUNCTIONS_OUT = {"rsc_out": "RSC", "vigilance_out": "Vigilance", "radio_out": "Radio"}
_DATA_NOTES = {
    "sending": "Sending the train data",
    "unanswered": "The unit did not answer the train data",
    "refused_moving": "Train data refused: the train is moving",
    "refused_range": "Train data refused: a value is out of range",
    "withdrawn": "The new train data have lapsed unconfirmed",
}


class Desk(NamedTuple):
    pins: frozenset[str]
    display: DisplayState

    def is_lit(self, lamp: str) -> bool:
        if lamp == "emergency":  # the pin is on for the release, so that a dead unit brakes
            return "brake_release" not in self.pins
        return lamp in self.pins or lamp in self.display.icons

    def view(self) -> dict[str, Any]:
        display = self.display
        infill = [speed for pin, speed in _INFILL_PINS.items() if pin in self.pins]
        out = [function for icon, function in _FUNCTIONS_OUT.items() if icon in display.icons]
        derived = {"emergency": self.is_lit("emergency"), "infill": infill, "out": out}
        data = "{} m · {} km/h · {} % {}".format(*display.train_data) if display.train_data else ""
        note = _DATA_NOTES.get(display.data_status, "")
        if display.data_status == "offered":
            note, data = f"Confirm {data}", ""
        cab = {
            "live": display.live,
            "clock": f"{display.clock:%H:%M:%S}" if display.clock else "--:--:--",
            "mode": display.mode,
            "data": data,
            "note": note,
            "code": display.code,
            "lamps": sorted({*self.pins, *display.icons, *(lamp for lamp, lit in derived.items() if lit)}),
            "infill": "".join(infill),
            "out": out,
            "errors": [
                f"CT {error.ct} PC {error.pc} CE {error.ce} {error.title}" for error in display.errors
            ],
        }
        return {"cab": cab, "speed": display.speed_kmh if display.live else None}
