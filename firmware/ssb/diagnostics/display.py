"""The SSB's side of the driver's display: what it shows, and the train data that it sends.

It shows no permitted or target speed: SCMT protects the train, and does not tell the driver how to drive
(air-gap specification, chapter 2). Nothing that it sends does more than offer train data to `control`.
"""

import micropython
from micropython import const

from ssb import pins, terms
from ssb.diagnostics import ports
from ssb.diagnostics.life_sign import LifeSign, show_life
from ssb.diagnostics.ports import get, put
from ssb.diagnostics.report import Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

    from ssb.control.logic import Control
    from ssb.drivers.gateway import Gateway

_OFFER_NUMBERS = const(255)


def _icon(name: str) -> int:
    return 1 << ports.ICONS.index(name)


_TRAIN_TRIP = _icon("train_trip")
_VIGILANCE = _icon("vigilance")
_ACKNOWLEDGE = _icon("to_acknowledge")
_ON_SIGHT = _icon("on_sight")
_RSC_OUT = _icon("rsc_out")
_VIGILANCE_OUT = _icon("vigilance_out")
_RADIO_OUT = _icon("radio_out")
_ICONS_OF_LAMPS = (
    (pins.LAMP_SUPERO_ROSSO, _icon("supero_rosso")),
    (pins.ICON_INFILL_60, _icon("infill_60")),
    (pins.ICON_INFILL_100, _icon("infill_100")),
    (pins.ICON_INFILL_FREE, _icon("infill_free")),
    (pins.LAMP_ERROR, _icon("error")),
)


def speed_kmh(control: "Control") -> int:
    return (control.odometry.speed_cms * 36 + 500) // 1000


@micropython.viper
def _has_inverse(data: object, inverse_at: int, size: int) -> bool:
    octets = ptr8(data)
    at = 0
    while at < size and octets[at] ^ octets[inverse_at + at] == 0xFF:
        at += 1
    return at == size


class Display:
    def __init__(self, gateway: "Gateway", control: "Control") -> None:
        self._state = gateway.add_source(*ports.DISPLAY_PORT)
        self._error = gateway.add_source(*ports.SHOWN_ERROR_PORT)
        self._train_data = gateway.add_source(*ports.TRAIN_DATA_PORT)
        self._entry = gateway.add_sink(*ports.ENTRY_PORT)
        self._life = LifeSign(self._entry, ports.ENTRY_LIFE)
        self._control = control
        self._reports = [Report() for _ in control.cab.errors]  # place for place
        self._error_index = 0
        self._entry_serial = 0
        self._offer = 0  # the number under which the last entry is shown back

    def show_error(self, report: Report) -> None:
        """It stays until the driver acknowledges it. The same error again takes its place."""
        cab = self._control.cab
        cab.show_error(report.error)
        self._reports[cab.errors.index(report.error)].copy(report)

    def listen(self) -> None:
        """Once a tick, when the sinks are new. MVB's own check ends at the gateway; the inverse does not."""
        entry = self._entry.data
        inverse_at, size = ports.ENTRY_INVERSE
        if not (self._life.tick() and _has_inverse(entry, inverse_at, size)):
            return
        train_data = self._control.train_data
        serial = get(entry, ports.ENTRY_SERIAL)
        if serial and serial != self._entry_serial:
            self._offer = self._offer % _OFFER_NUMBERS + 1
            train_data.offer(
                get(entry, ports.ENTRY_LENGTH),
                get(entry, ports.ENTRY_SPEED),
                get(entry, ports.ENTRY_WEIGHT),
                get(entry, ports.ENTRY_POSITION),
            )
        elif train_data.verdict == terms.DATA_OFFERED and get(entry, ports.ENTRY_SHOWS) == self._offer:
            train_data.mark_shown()
        self._entry_serial = serial

    def publish_state(self, radio_down: bool) -> None:
        """Once a tick."""
        control = self._control
        data = self._state
        show_life(data, ports.DISPLAY_LIFE)
        put(data, ports.DISPLAY_MODE, control.modes.mode)
        put(data, ports.DISPLAY_SPEED, speed_kmh(control))
        put(data, ports.DISPLAY_CODE, control.rsc.code if control.rsc.inserted else ports.NO_CODE)
        put(data, ports.DISPLAY_BRAKE, control.supervisor.command)
        put(data, ports.DISPLAY_CAUSE, control.supervisor.cause)
        put(data, ports.DISPLAY_ICONS, self._icons() | (_RADIO_OUT if radio_down else 0))

    def _icons(self) -> int:
        control = self._control
        icons = 0
        for lamp, icon in _ICONS_OF_LAMPS:
            if control.cab.lamps & lamp:
                icons |= icon
        if control.supervisor.cause == terms.BY_TRAIN_TRIP:
            icons |= _TRAIN_TRIP
        if control.vigilance.warning or control.vigilance.alarm:
            icons |= _VIGILANCE
        if control.rsc_logic.awaiting:
            icons |= _ACKNOWLEDGE
        if control.on_sight.active:
            icons |= _ON_SIGHT
        if not control.rsc.inserted:
            icons |= _RSC_OUT
        if not control.vigilance.enabled:
            icons |= _VIGILANCE_OUT
        return icons

    def publish_train_data(self) -> None:
        """Once a tick. What is shown back comes from `control`, so it is what a confirmation would take."""
        train_data = self._control.train_data
        offered = train_data.verdict == terms.DATA_OFFERED
        train = train_data.offered if offered else train_data.in_use
        data = self._train_data
        put(data, ports.DATA_ANSWERS, self._entry_serial)
        put(data, ports.DATA_VERDICT, train_data.verdict)
        put(data, ports.DATA_OFFER, self._offer if offered else 0)
        put(data, ports.DATA_POSITION, train.brake_position)
        put(data, ports.DATA_LENGTH, train.length_m)
        put(data, ports.DATA_SPEED, train.max_speed_kmh)
        put(data, ports.DATA_WEIGHT, train.braked_weight_percent)

    def publish_error(self) -> None:
        """Once a tick, the next of the errors that are shown. On the move there is only the icon."""
        control = self._control
        data = self._error
        errors = control.cab.errors
        count = len(errors) - errors.count(0) if control.odometry.standstill else 0
        put(data, ports.SHOWN_COUNT, count)
        if not count:
            return
        self._error_index = index = (self._error_index + 1) % count
        put(data, ports.SHOWN_INDEX, index)
        report = self._shown_report(index)
        put(data, ports.SHOWN_NIDMA, report.macro_area)
        put(data, ports.SHOWN_NIDA, report.area)
        put(data, ports.SHOWN_NIDPI, report.nid_pi)
        put(data, ports.SHOWN_PC, report.distance_m)
        put(data, ports.SHOWN_C_E, report.error // 100)
        put(data, ports.SHOWN_CSE, report.error % 100)

    def _shown_report(self, index: int) -> Report:
        """Counts only the places that hold an error."""
        errors = self._control.cab.errors
        place = -1
        while index >= 0:
            place += 1
            if errors[place]:
                index -= 1
        return self._reports[place]
