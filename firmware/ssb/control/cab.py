"""What the driver sees: lamps, icons and errors."""

from micropython import const

from ssb import events
from ssb.events import EventLog
from ssb.pins import LAMP_ERROR

_SHOWN = const(8)  # errors at once; a further one pushes the oldest out


class Cab:
    def __init__(self, log: EventLog) -> None:
        self.lamps = 0  # output bits
        self.error_lamp = 0
        self.errors = [0] * _SHOWN  # on display; 0 is an empty place
        self._next = 0
        self._log = log

    def light(self, lamps: int) -> None:
        changed = lamps ^ self.lamps
        self.lamps = lamps
        bit = 0
        while changed >> bit:
            if changed >> bit & 1:
                self._log.emit(events.CAB, bit, lamps >> bit & 1)
            bit += 1

    def show_error(self, error: int) -> None:
        if error in self.errors:
            return
        self._hide(self._next)
        self.errors[self._next] = error
        self._next = (self._next + 1) % _SHOWN
        self.error_lamp = LAMP_ERROR
        self._log.emit(events.CAB_ERROR, error, 1)

    def acknowledge(self) -> None:
        for place in range(_SHOWN):
            self._hide(place)
        self.error_lamp = 0

    def _hide(self, place: int) -> None:
        if self.errors[place]:
            self._log.emit(events.CAB_ERROR, self.errors[place], 0)
            self.errors[place] = 0
