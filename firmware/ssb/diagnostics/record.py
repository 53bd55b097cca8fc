"""What the SSB tells the event recorder (RCEC), once a tick. It includes VInfill (CSV&CV-SyRS-0127)."""

from ssb import terms
from ssb.diagnostics import ports
from ssb.diagnostics.display import speed_kmh
from ssb.diagnostics.life_sign import show_life
from ssb.diagnostics.ports import put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.control.logic import Control
    from ssb.drivers.gateway import Gateway


class Record:
    """A button, a brake command or an infill can come and go within one tick, so each cycle is sampled."""

    def __init__(self, gateway: "Gateway", control: "Control") -> None:
        self._data = gateway.add_source(*ports.RECORD_PORT)
        self._control = control
        self._begin()

    def _begin(self) -> None:
        self._inputs = 0
        self._command = terms.RELEASED
        self._cause = terms.BY_NOTHING
        self._v_infill_kmh = 0

    def sample(self) -> None:
        """In every cycle."""
        control = self._control
        self._inputs |= control.buttons.held
        if control.supervisor.command > self._command:
            self._command = control.supervisor.command
            self._cause = control.supervisor.cause
        if control.infill.icon:
            self._v_infill_kmh = control.infill.v_infill_kmh or 0

    def publish(self) -> None:
        control = self._control
        data = self._data
        aspect = control.signals.aspect
        show_life(data, ports.RECORD_LIFE)
        put(data, ports.RECORD_MODE, control.modes.mode)
        put(data, ports.RECORD_SPEED, speed_kmh(control))
        put(data, ports.RECORD_CODE, control.rsc.code)
        put(data, ports.RECORD_RSC, 1 if control.rsc.inserted else 0)
        put(data, ports.RECORD_ASPECT, ports.NO_ASPECT if aspect is None else aspect)
        put(data, ports.RECORD_BRAKE, self._command)
        put(data, ports.RECORD_CAUSE, self._cause)
        put(data, ports.RECORD_INPUTS, self._inputs)
        put(data, ports.RECORD_V_INFILL, self._v_infill_kmh)
        self._begin()
