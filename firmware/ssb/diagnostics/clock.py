"""The radio's date and time. It is the RCEC's (DR.0112), and runs on alone while the RCEC is silent."""

from ssb.buffers import copy
from ssb.diagnostics.ports import DAY, HOUR, MINUTE, MONTH, SECOND, TICKS_PER_S, YEAR, get, put

_BYTES = (SECOND >> 4) + 1
_DAYS = b"\0\x1f\x1c\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f"


class Clock:
    def __init__(self) -> None:
        self.data = bytearray(_BYTES)  # laid out as the RCEC's port; zeros until the RCEC is first heard
        self._second = -1
        self._ticks = 0  # into that second

    def follow(self, published: memoryview) -> None:
        """A tick in which the RCEC was heard."""
        second = get(published, SECOND)
        if second == self._second and self._ticks < TICKS_PER_S:
            self._ticks += 1
        else:
            copy(self.data, 0, published, 0, _BYTES)
            self._second = second
            self._ticks = 0

    def run_alone(self) -> None:
        """A tick in which it was not."""
        self._ticks += 1
        if self._ticks < TICKS_PER_S:
            return
        self._ticks -= TICKS_PER_S
        self._second = -1
        data = self.data
        month = get(data, MONTH)
        if not 1 <= month <= 12:
            return  # there is no date to carry on
        if self._wraps(SECOND, 0, 59) and self._wraps(MINUTE, 0, 59) and self._wraps(HOUR, 0, 23):
            year = get(data, YEAR)
            leap_day = month == 2 and year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
            if self._wraps(DAY, 1, 29 if leap_day else _DAYS[month]) and self._wraps(MONTH, 1, 12):
                put(data, YEAR, year + 1)

    def _wraps(self, variable: int, first: int, last: int) -> bool:
        value = get(self.data, variable)
        put(self.data, variable, value + 1 if value < last else first)
        return value >= last
