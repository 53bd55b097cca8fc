"""The unit's surroundings on MVB and by radio: gateway, display, event recorder, modem, SIM and network."""

import random
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from ssb import PERIOD_MS
from ssb.diagnostics import ports
from ssb.drivers.at import UART_BAUD
from ssb.pins import VIGILANCE_ALARM
from ssb.settings import RULES
from ssb_tools.radio import display, modem, mvb, nodes
from ssb_tools.radio.event_recorder import EventRecorder
from ssb_tools.radio.sim import Sim

#: For a scenario that names none.
DEFAULT_NUMBERS = ("+390000000001", "+390000000002")

FAULT_KINDS = {
    "ssb_silent": "The SSB's port, with its life sign, no longer reaches the MVB",
    "ttt_silent": "The radio's ports, with its life sign, no longer reach the MVB",
    "rcec_silent": "The event recorder's port, with its life sign and clock, no longer reaches the MVB",
    "rcec_frozen": "The event recorder's port stays fresh, but no longer changes",
    "vigilance_mismatch": "A vigilance alarm is requested on MVB, and on the wire only as the fault ends",
    "vigilance_wire_only": "A vigilance alarm is requested on the wire, and on MVB only as the fault ends",
    **display.FAULTS,
    **mvb.FAULTS,
    **modem.FAULTS,
}

_SILENCED = {
    "ssb_silent": (ports.SSB_PORT,),
    "ttt_silent": (ports.TTT_PORT, ports.SENDER_PORT, ports.TEXT_PORT),
    "rcec_silent": (ports.RCEC_PORT,),
}
_VIGILANCE = frozenset({"vigilance_mismatch", "vigilance_wire_only"})
_CONFIRMATION_S = 1.0
_NODE_PERIOD_S = 0.1
UART_BYTES = UART_BAUD // 10 * PERIOD_MS // 1000  # in a cycle


class RadioBench:
    """Call `before` and `after` around each cycle. A stand-in takes the end that `role` leaves out."""

    def __init__(
        self,
        start: datetime,
        engine_number: str | None,
        numbers: Sequence[str],
        role: str = "both",
        seed: int = 0,
    ) -> None:
        """Raises ValueError, naming the value, for a bad number, engine number or role."""
        if role not in RULES["role"].choices:
            raise ValueError(f"{role!r} is not a role; use one of {', '.join(RULES['role'].choices)}")
        self.bus = mvb.Bus()
        self.modem = modem.Modem(Sim(engine_number, numbers), start, random.Random(f"modem {seed}"))
        self._gateway = mvb.Gateway(self.bus, random.Random(f"gateway {seed}"))
        self.recorder = EventRecorder(self.bus, start)
        self.display = display.Display(self.bus, random.Random(f"display {seed}"))
        stand_in = {"ssb": nodes.StandInRadio, "ttt": nodes.StandInSsb}.get(role)
        self._stand_in = stand_in(self.bus) if stand_in else None
        self._faults: frozenset[str] = frozenset()
        self._inputs = 0
        self._confirm_until_s = 0.0
        self._publish_s = 0.0

    def before(self, t_s: float, faults: frozenset[str]) -> tuple[bytes, bytes, int]:
        """The gateway's reply, the modem's bytes and the input pins for the cycle at `t_s`."""
        if faults is not self._faults:
            self._set_faults(t_s, faults)
        if t_s >= self._publish_s:
            self._publish(t_s)
        return self._gateway.reply, self.modem.read(t_s, UART_BYTES), self._inputs

    def after(self, t_s: float, spi_sent: bytes, modem_sent: bytes) -> list[dict[str, Any]]:
        """Takes what the unit sent in that cycle, and returns an `sms` event for each accepted message."""
        if spi_sent:
            self._gateway.transfer(t_s, bytes(spi_sent))
            self.recorder.listen(t_s)
            self.display.listen(t_s)
        if modem_sent:
            self.modem.write(modem_sent)
        return self.modem.take_events()

    def deliver_sms(self, sender: str, text: str) -> None:
        """Sends the train an SMS. Raises ValueError for a bad number, or a text too long for one SMS."""
        self.modem.deliver(sender, text)

    def enter_train_data(
        self,
        length_m: int | None = None,
        max_speed_kmh: int | None = None,
        braked_weight_percent: int | None = None,
        brake_position: str | None = None,
    ) -> None:
        """The driver enters train data at the display: see `Display.send_train_data`."""
        self.display.send_train_data(length_m, max_speed_kmh, braked_weight_percent, brake_position)

    def _set_faults(self, t_s: float, faults: frozenset[str]) -> None:
        if _VIGILANCE & (self._faults - faults):
            self._confirm_until_s = t_s + _CONFIRMATION_S
        self._faults = faults
        self.bus.silenced = frozenset(port[0] for kind in faults for port in _SILENCED.get(kind, ()))
        self.recorder.frozen = "rcec_frozen" in faults
        self.display.faults = faults
        self._gateway.set_faults(faults)
        self._gateway.refresh(t_s)
        self.modem.set_faults(t_s, faults)

    def _publish(self, t_s: float) -> None:
        self._publish_s = t_s + _NODE_PERIOD_S - 1e-6
        confirming = t_s < self._confirm_until_s
        self._inputs = VIGILANCE_ALARM if confirming or "vigilance_wire_only" in self._faults else 0
        self.recorder.request_vigilance_alarm(confirming or "vigilance_mismatch" in self._faults)
        self.recorder.publish(t_s)
        self.display.publish(t_s)
        if self._stand_in:
            self._stand_in.publish(t_s)
        self._gateway.refresh(t_s)
