"""A life sign is a counter that its source keeps changing. A stale port or a still counter is no sign."""

from micropython import const

from ssb.diagnostics.ports import get, put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.diagnostics.ports import Variable
    from ssb.drivers.gateway import Sink

TICKS_PER_S = const(5)  # the ports are exchanged once a tick, and all times on MVB count in ticks

_TOLERATED_TICKS = const(3)
_MOST_TICKS = const(0xFFFF)


def show_life(data: memoryview, variable: "Variable") -> None:
    """For a port's source, once a tick."""
    put(data, variable, get(data, variable) + 1)


class LifeSign:
    """For a port's sink."""

    def __init__(self, port: "Sink", variable: "Variable") -> None:
        self.alive = False  # a few missed ticks are tolerated
        self.present_ticks = 0  # since it came alive
        self.absent_ticks = 0  # since it last changed, or since power-on
        self._port = port
        self._variable = variable
        self._last = -1

    def tick(self) -> bool:
        """Returns whether the sign has changed, so that the port's data can be trusted."""
        port = self._port
        value = get(port.data, self._variable) if port.fresh else self._last
        changed = value != self._last
        if changed:
            self._last = value
            self.alive = True
            self.absent_ticks = 0
        elif self.absent_ticks < _MOST_TICKS:
            self.absent_ticks += 1
            if self.absent_ticks > _TOLERATED_TICKS:
                self.alive = False
                self.present_ticks = 0
        if self.alive and self.present_ticks < _MOST_TICKS:
            self.present_ticks += 1
        return changed
