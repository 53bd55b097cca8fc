"""The gateway and the modem for a recording of format 1, whose dialogue the unit no longer speaks.

Emulated devices answer in its place. From the recorded replies they take all that came from outside the
unit: the other nodes' ports, the SIM, the incoming texts, when each device failed, and what became of each
send. What the unit says to them is today's firmware's own.
"""

import math
import random
import re
import struct
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ssb.diagnostics import ports
from ssb_tools.radio import mvb
from ssb_tools.radio.modem import Modem
from ssb_tools.radio.network import Sms
from ssb_tools.radio.sim import Sim, Stored

#: `ReleasedModem` must be told of the recording this long before it is replayed.
FORESIGHT_S = 3.0

# A reply of format 1: status, sequence number, the age of three sinks, their data, and 14 check bytes.
_REPLY = struct.Struct(">BB3H104s14s")
_HEADER_BYTES = 8
_SINKS = {  # by role, in the order of a reply: the port, its size, and whether the unit is its source too
    "both": ((ports.TTT_PORT, 8, True), (ports.SSB_PORT, 32, True), (ports.RCEC_PORT, 16, False)),
    "ssb": ((ports.TTT_PORT, 8, False),),
    "ttt": ((ports.SSB_PORT, 32, False), (ports.RCEC_PORT, 16, False)),
}
_TRANSFER_S = 0.2

_START_UP_S = 2.5  # from an emulated modem's return until the driver is ready, with a little to spare
_NOTICE_S = 0.09  # a restart is told so long before the event that reports it
_HUSH_S = 0.3  # and no command is answered for so long before that
_ARRIVAL_S = 0.4  # a text arrives so long before it was read
_SAME_SEND_S = 0.5
_LONGEST_SEND_S = 62.0  # the released driver gave up after 60 s
_LINE_BYTES = 400
_DEAD = frozenset(["modem_dead"])


class _RecordedBus(mvb.Bus):
    def __init__(self) -> None:
        super().__init__()
        self.others: dict[int, tuple[bytes, int]] = {}  # by address: data and age, as recorded
        self.lost: set[int] = set()  # the unit's own ports that did not come back to it

    def get(self, t_s: float, address: int) -> tuple[bytes, int]:
        if address in self.lost:
            return b"", mvb.NEVER_MS
        return self.others.get(address) or super().get(t_s, address)


class ReleasedGateway:
    def __init__(self, role: str) -> None:
        self._sinks = _SINKS[role]
        self._bus = _RecordedBus()
        self._gateway = mvb.Gateway(self._bus, random.Random(0))
        self._recorded: bytes | None = None
        self._working = False
        self._working_s = 0.0  # when it last was
        self._sequence: int | None = None
        self._life_signs: dict[int, int] = {}

    def reply(self, t_s: float, recorded: bytes) -> bytes:
        """What to give the unit in place of a recorded reply: nothing, if that was a bad one."""
        if recorded != self._recorded:
            self._recorded = recorded
            self._working = self._follow(t_s, recorded)
            self._gateway.refresh(t_s)
        if not self._working:
            return b""
        self._working_s = t_s
        return self._gateway.reply

    def transfer(self, t_s: float, request: bytes) -> None:
        self._gateway.transfer(t_s, request)
        self._gateway.refresh(t_s)

    def _follow(self, t_s: float, recorded: bytes) -> bool:
        """Returns whether the released driver would have taken the reply."""
        if len(recorded) != _REPLY.size:
            return False
        status, sequence, *ages_ms, image, checks = _REPLY.unpack(recorded)
        checked = _HEADER_BYTES + sum(size for _, size, _ in self._sinks)
        if status != mvb.DONE or not checks.startswith(mvb.seal(recorded[:checked])[checked:]):
            return False
        is_new, self._sequence = sequence != self._sequence, sequence
        if not (is_new or self._working or t_s - self._working_s < _TRANSFER_S):
            return False  # it answers a request from before the fault
        for ((address, _), size, is_own), age_ms in zip(self._sinks, ages_ms, strict=False):
            data, image = image[:size], image[size:]
            if not is_own:
                self._bus.others[address] = (data, age_ms)
            elif is_new:
                came_back = age_ms != mvb.NEVER_MS and data[0] != self._life_signs.get(address)
                self._life_signs[address] = data[0]
                self._bus.lost = self._bus.lost - {address} if came_back else self._bus.lost | {address}
        return True


@dataclass
class _Send:
    t_s: float
    accepted: bool  # by the network
    reply: str | None  # None if the modem gave none


class ReleasedModem(Modem):
    """It works while the released driver was ready. Each send ends as and when the recorded one did."""

    def __init__(self) -> None:
        super().__init__(Sim(None, ["000"]), datetime.min, random.Random(0))
        self.set_faults(0, _DEAD)
        self._changes: deque[tuple[float, Callable[[], bytes]]] = deque()
        self._sends: deque[_Send] = deque()
        self._arrivals: deque[tuple[float, bytes]] = deque()
        self._unfinished_line = b""
        self._at_prompt = False
        self._reading = False
        self._recorded_sim = _blank_sim()

    def foresee_bytes(self, t_s: float, said: bytes) -> None:
        *lines, rest = re.split(rb"[\r\n]", self._unfinished_line + said)
        self._unfinished_line = rest[:_LINE_BYTES]
        for line in lines:
            self._foresee_line(t_s, re.sub(rb"[^ -~]", b"", line).decode().strip())

    def foresee_event(self, t_s: float, event: Mapping[str, Any]) -> None:
        if event["event"] == "sms" and not self._same_send(t_s):
            self._sends.append(_Send(t_s, True, None))
        elif event["event"] == "modem":
            self._at_prompt = False
            sim = self._recorded_sim
            if event.get("ready"):
                self._changes.append((t_s - _START_UP_S, lambda: self._come_back(sim)))
            else:
                self._changes.append((t_s - _NOTICE_S, self._fail))

    def foresee_restart(self, t_s: float) -> None:
        """Of the unit, at its first cycle. A send that was under way has ended meanwhile."""
        self._changes.append((t_s, self._fail))

    def read(self, t_s: float, limit: int) -> bytes:
        self._now_s = t_s
        if self._submitted and self._sends and self._sends[0].t_s <= t_s:
            self._wake()
        said = b""
        while self._changes and self._changes[0][0] <= t_s:
            said += self._changes.popleft()[1]()
        while self._arrivals and self._arrivals[0][0] <= t_s and (slot := self.sim.free_slot()):
            self._store(slot, Stored(Sms("", ""), self._arrivals.popleft()[1]))
        return said + super().read(t_s, limit)

    def write(self, data: bytes) -> None:
        """The word of a failure must not wait behind replies, or the driver would take it a tick late."""
        due_s, change = self._changes[0] if self._changes else (math.inf, None)
        send_comes_first = self._sends and self._sends[0].t_s <= due_s
        if change != self._fail or due_s - self._now_s > _HUSH_S or send_comes_first:
            super().write(data)

    def _foresee_line(self, t_s: float, line: str) -> None:
        sim = self._recorded_sim
        if line.startswith(">"):
            self._at_prompt = True
        elif line.startswith("+CMGS:"):
            send = self._same_send(t_s) or _Send(t_s, True, None)
            send.reply = f"{line}\r\n\r\nOK"
            self._sends.extend([] if send in self._sends else [send])
        elif re.match(r"OK$|ERROR$|\+CM[SE] ERROR:", line):
            if self._at_prompt and line != "OK":
                self._sends.append(_Send(t_s, False, line))
            self._at_prompt = self._reading = False
        elif line.startswith("+CMGR:"):
            self._reading = True
        elif self._reading and re.fullmatch(r"(?:[0-9A-Fa-f]{2})+", line):
            self._arrivals.append((t_s - _ARRIVAL_S, bytes.fromhex(line)))
        elif line.startswith("+CPIN: READY"):
            self._recorded_sim = _blank_sim()
        elif found := re.match(r'\+CPBF: *\d+,"(\+?)(\d+)",(\d+)', line):
            sim.numbers.append(("+" if found[3] == "145" else found[1]) + found[2])
        elif found := re.match(r'\+CRSM: *144,\d+,"?(\w+)', line):
            sim.functional_numbers.append(found[1])
        elif found := re.match(r'\+CNUM: *(?:"[^"]*")?,"(\+?\d+)"', line):
            sim.own_number = sim.own_number or found[1]

    def _same_send(self, t_s: float) -> _Send | None:
        """The network's acceptance and the modem's word of it come at about one time, in either order."""
        last = self._sends[-1] if self._sends else None
        return last if last and last.accepted and t_s - last.t_s < _SAME_SEND_S else None

    def _come_back(self, sim: Sim) -> bytes:
        self.sim.numbers = sim.numbers
        self.sim.functional_numbers = sim.functional_numbers
        self.sim.own_number = sim.own_number
        self.set_faults(self._now_s, frozenset())
        self._busy_until_s = self._now_s
        return b""

    def _fail(self) -> bytes:
        """Today's driver would notice at another moment, so the modem tells it."""
        self.set_faults(self._now_s, _DEAD)
        self._submitted = None
        while self._sends and self._sends[0].t_s < self._now_s:
            self._sends.popleft()
        return b"\r\nRDY\r\n"

    def _sim_is_busy(self) -> bool:
        return False

    def _send_lasts_s(self) -> float:
        return _LONGEST_SEND_S

    def _end_send(self, sms: Sms) -> None:
        """A message that the recording knows nothing of is accepted in the end, so that it shows."""
        due = self._sends and self._sends[0].t_s <= self._now_s
        send = self._sends.popleft() if due else _Send(math.inf, True, "+CMGS: 0\r\n\r\nOK")
        if send.accepted:
            self.accepted.append(sms)
        if send.reply:
            self._say(send.reply)


def _blank_sim() -> Sim:
    sim = Sim(None, ["000"])
    sim.numbers, sim.own_number = [], ""
    return sim
