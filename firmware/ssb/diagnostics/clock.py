"""The radio's date and time. It is the RCEC's (DR.0112), and runs on alone while the RCEC is silent."""

from ssb.diagnostics import ports
from ssb.diagnostics.life_sign import TICKS_PER_S
from ssb.diagnostics.ports import get

_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class Clock:
    """Everything is 0 until the RCEC is first heard."""

    def __init__(self) -> None:
        self.year = self.month = self.day = self.hour = self.minute = self.second = 0
        self._ticks = TICKS_PER_S  # into that second

    def follow(self, published: memoryview) -> None:
        """A tick in which the RCEC was heard."""
        second = get(published, ports.SECOND)
        self._ticks = self._ticks + 1 if second == self.second and self._ticks < TICKS_PER_S else 0
        self.second = second
        self.minute = get(published, ports.MINUTE)
        self.hour = get(published, ports.HOUR)
        self.day = get(published, ports.DAY)
        self.month = get(published, ports.MONTH)
        self.year = get(published, ports.YEAR)

    def run_alone(self) -> None:
        """A tick in which it was not."""
        if not 1 <= self.month <= 12:
            return  # there is no date to carry on
        self._ticks += 1
        if self._ticks < TICKS_PER_S:
            return
        self._ticks -= TICKS_PER_S
        self.second += 1
        if self.second > 59:
            self.second = 0
            self.minute += 1
        if self.minute > 59:
            self.minute = 0
            self.hour += 1
        if self.hour > 23:
            self.hour = 0
            self._next_day()

    def _next_day(self) -> None:
        year = self.year
        leap_day = self.month == 2 and year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        self.day += 1
        if self.day > (29 if leap_day else _DAYS[self.month - 1]):
            self.day = 1
            self.month += 1
        if self.month > 12:
            self.month = 1
            self.year += 1
