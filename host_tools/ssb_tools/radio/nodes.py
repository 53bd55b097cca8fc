"""What the emulated devices on the MVB share, and stand-ins for an end that the unit lacks."""

from collections.abc import Sequence

from ssb.diagnostics import ports
from ssb.settings import SUPPLIERS, Settings
from ssb_tools.radio.mvb import Bus

Port = tuple[int, int]
Variable = bytes


def read(data: bytes, variable: Variable) -> int:
    at, size = variable
    return int.from_bytes(data[at : at + size])


def name_of(number: int, names: Sequence[str]) -> str:
    return names[number] if number < len(names) and names[number] else f"unknown {number}"


def names_of_bits(bits: int, names: Sequence[str]) -> frozenset[str]:
    return frozenset(name for bit, name in enumerate(names) if bits >> bit & 1)


class Node:
    """Sources one port, with a life sign."""

    def __init__(self, bus: Bus, port: Port, life_sign: Variable) -> None:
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

    def _set(self, variable: Variable, value: int) -> None:
        at, size = variable
        self._data[at : at + size] = value.to_bytes(size)


class StandInSsb(Node):
    """Lives, asks for the power-on SMS, and has no errors."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, ports.SSB_PORT, ports.SCP098)
        self._set(ports.SCP101, 1)
        self._set(ports.SCP109, SUPPLIERS.index(Settings.supplier))
        self._set(ports.SCP121, ports.NO_ERROR)


class StandInRadio(Node):
    """Lives, confirms each error and says that it has sent it, but sends nothing."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, ports.TTT_PORT, ports.TTT_LIFE)
        for variable in (ports.TTP015, ports.TTP016, ports.TTP017, ports.TTP018):
            self._set(variable, ports.NO_ERROR)

    def _update(self, t_s: float) -> None:
        data, _ = self._bus.get(t_s, ports.SSB_PORT[0])
        if data:
            counter = read(data, ports.SCP121)
            self._set(ports.TTP015, counter)
            if counter != ports.NO_ERROR:
                self._set(ports.TTP016, counter)
                self._set(ports.TTP019, ports.SMS_SENT)
