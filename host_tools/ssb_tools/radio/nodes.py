"""The other devices on the MVB: the event recorder, and stand-ins for an end that the unit lacks."""

from datetime import datetime, timedelta

from ssb.diagnostics import ports
from ssb.settings import SUPPLIERS, Settings
from ssb_tools.radio.mvb import Bus


class _Node:
    """Sources one port, with a life sign."""

    def __init__(self, bus: Bus, port: tuple[int, int], life_sign: int) -> None:
        self.frozen = False  # its port is still sent, but no longer changes
        self._bus = bus
        self._address, f_code = port
        self._data = bytearray(2 << f_code)
        self._life_sign = life_sign
        self._life = 0

    def publish(self, t_s: float) -> None:
        if not self.frozen:
            self._life += 1
            self._set(self._life_sign, self._life & 0xFF)
            self._update(t_s)
        self._bus.put(t_s, self._address, bytes(self._data))

    def _update(self, t_s: float) -> None:
        """Sets the variables that change."""

    def _set(self, variable: int, value: int) -> None:
        at, size = divmod(variable, 16)
        self._data[at : at + size] = value.to_bytes(size)


class Recorder(_Node):
    """The RCEC: a life sign, the date and time, and the vigilance device's request."""

    def __init__(self, bus: Bus, start: datetime) -> None:
        super().__init__(bus, ports.RCEC_PORT, ports.DS063)
        self._start = start
        self._second = -1

    def request_vigilance_alarm(self, on: bool) -> None:
        self._set(ports.VIGILANCE, on)

    def _update(self, t_s: float) -> None:
        second = int(t_s + self._start.microsecond / 1e6 + 1e-6)
        if second != self._second:
            self._second = second
            now = self._start + timedelta(seconds=second)
            variables = (ports.YEAR, ports.MONTH, ports.DAY, ports.HOUR, ports.MINUTE, ports.SECOND)
            for variable, value in zip(variables, now.timetuple()[:6], strict=True):
                self._set(variable, value)


class StandInSsb(_Node):
    """Lives, asks for the power-on SMS, and has no errors."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, ports.SSB_PORT, ports.SCP098)
        self._set(ports.SCP101, 1)
        self._set(ports.SCP109, SUPPLIERS.index(Settings.supplier))
        self._set(ports.SCP121, ports.NO_ERROR)


class StandInRadio(_Node):
    """Lives and confirms each error, but sends nothing."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, ports.TTT_PORT, ports.TTT_LIFE)
        self._set(ports.TTP015, ports.NO_ERROR)

    def _update(self, t_s: float) -> None:
        data, _ = self._bus.get(t_s, ports.SSB_PORT[0])
        if data:
            self._set(ports.TTP015, ports.get(data, ports.SCP121))
