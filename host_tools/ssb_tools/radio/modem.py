"""A GSM modem at the byte level, with the faults that real ones show."""

import itertools
import random
import re
from collections import deque
from datetime import datetime, timedelta
from typing import Any

from ssb_tools.radio.commands import CommandError, Commands
from ssb_tools.radio.network import Sms, checked_number, deliver_pdu, read_submit
from ssb_tools.radio.sim import SLOTS, Sim, Stored

FAULTS = {
    "gsm_outage": "There is no network: each send is refused, and nothing arrives",
    "modem_dead": "The modem neither hears nor answers; it comes back restarted",
    "modem_babbling": "The modem sends random bytes at its full rate, and takes no command",
    "modem_restart": "The modem restarts as the fault begins, and says RDY",
    "modem_silent_restart": "The modem restarts as the fault begins, and says nothing",
    "modem_unsolicited": "+CMTI, RING and +CREG land before each line of a reply",
    "modem_bare_prompt": "The prompt is > and a line end, with no blank",
    "modem_prompt_lost": "The modem waits for the message, but its prompt is lost",
    "modem_no_reply": "The network accepts each message, but the modem does not say so",
    "modem_cms_error": "Each send ends in +CMS ERROR, with one code after another",
    "modem_cme_error": "Each send ends in +CME ERROR",
    "modem_no_text_mode": "Text mode is refused",
    "modem_echo": "The echo stays on",
    "modem_echo_damaged": "The echo stays on, and one byte of it in four is wrong",
    "modem_ready_without_ok": "+CPIN: READY comes with no OK",
    "modem_own_refusal": "Each optional command gets COMMAND NOT SUPPORT",
    "modem_no_result": "Each optional command gets no final result",
    "modem_ucs2": "The character set is UCS2 as the fault begins, and after each restart",
    "modem_flow_control": "Hardware flow control is on at those times, and the modem waits for RTS to answer",
    "modem_two_stores": "+CPMS takes exactly two stores",
    "modem_three_stores": "+CPMS takes exactly three stores",
    "modem_odd_header": "+CMGR has a header of four other forms by turns, and its PDU is filled with FF",
    "gsm_slow_registration": "The modem registers 40 s after it starts, and refuses sends until then",
    "gsm_slow_send": "Each send takes 120 s",
    "sim_slow": "+CPIN: READY comes 15 s after the question",
    "sim_busy": "The SIM answers that it is busy",
    "sim_ordinary": "The SIM lacks the GSM-R file with the engine number",
    "sms_text_ok": "The texts OK and ERROR arrive from the first number as the fault begins",
    "sms_sender_without_type": "Senders come with the same digits, but not as international numbers",
    "sms_unreadable": "The store's free slots fill with messages that cannot be read as the fault begins",
    "sms_store_full": "More texts than the store holds arrive from a stranger as the fault begins",
}

SIM_BUSY_S = 3.0  # after power-on

_BOOT_S = 0.5
_SUBMIT_S = 0.2
_SLOW_SUBMIT_S = 120.0
_SLOW_REGISTRATION_S = 40.0
_SLOW_SIM_S = 15.0
_OPTIONAL = re.compile(r"\+(IFC|CMEE|CSCS|CNMI|CREG|CRSM|CNUM)")  # of those that the unit's driver uses
_CMS_CODES = (300, 302, 304, 310, 311, 313, 314, 316, 322, 330, 331, 332, 500)
_UNSOLICITED = ('+CMTI: "SM",1', "RING", "+CREG: 1")
_STRANGER = "+390000000666"
_LINE_BYTES = 1024
_CTRL_Z, _ESCAPE = 0x1A, 0x1B


class Modem:
    """Times are seconds since power-on. The network's messages collect in `accepted`."""

    def __init__(self, sim: Sim, start: datetime, chance: random.Random) -> None:
        self.sim = sim
        self.accepted: list[Sms] = []
        self._start = start
        self._chance = chance
        self._faults: frozenset[str] = frozenset()
        self._incoming: deque[Sms] = deque()  # held by the network until the SIM has room
        self._cms_codes = itertools.cycle(_CMS_CODES)
        self._unsolicited = itertools.cycle(_UNSOLICITED)
        self._reference = 0
        self._now_s = 0.0
        self._restart(announce=True)

    def _restart(self, announce: bool) -> None:
        self._commands = Commands(self.sim)
        self._output = bytearray()
        self._line = bytearray()
        self._recipient: str | None = None  # the argument of the AT+CMGS whose prompt is open
        self._submitted: Sms | None = None
        self._busy_until_s: float | None = self._now_s + _BOOT_S  # it is deaf until then
        self._on_waking = ["RDY"] if announce else []
        self._started_s = self._now_s
        self._sim_ready_s = self._now_s + SIM_BUSY_S
        self._take_stored_settings(self._faults)

    def _take_stored_settings(self, faults: frozenset[str]) -> None:
        if "modem_ucs2" in faults:
            self._commands.characters = "UCS2"
        if "modem_flow_control" in faults:
            self._commands.flow_control = True

    def set_faults(self, t_s: float, faults: frozenset[str]) -> None:
        self._now_s = t_s
        begun, ended = faults - self._faults, self._faults - faults
        self._faults = faults
        if begun & {"modem_restart", "modem_silent_restart"} or "modem_dead" in ended:
            self._restart(announce="modem_silent_restart" not in begun)
        self._take_stored_settings(begun)
        while "sms_unreadable" in begun and (slot := self.sim.free_slot()):
            self.sim.store[slot] = Stored(Sms(_STRANGER, ""), b"\0", readable=False)
        if "sms_text_ok" in begun:
            self.deliver(self.sim.numbers[0], "OK")
            self.deliver(self.sim.numbers[0], "ERROR")
        if "sms_store_full" in begun:
            for index in range(SLOTS + 5):
                self.deliver(_STRANGER, f"Offer {index}")

    def deliver(self, sender: str, text: str) -> None:
        """Hands the network an SMS for this SIM. Raises ValueError for a bad number or too long a text."""
        sms = Sms(checked_number(sender), text)
        deliver_pdu(sms, self._start)
        self._incoming.append(sms)

    def take_events(self) -> list[dict[str, Any]]:
        """Empties `accepted`, and returns an `sms` event for each of its messages."""
        if not self.accepted:
            return []
        accepted, self.accepted = self.accepted, []
        return [{"event": "sms", "to": sms.number, "text": sms.text} for sms in accepted]

    def read(self, t_s: float, limit: int) -> bytes:
        """Lets time pass, and returns up to `limit` bytes of what the modem says."""
        self._now_s = t_s
        if self._faults:
            if "modem_dead" in self._faults:
                return b""
            if "modem_babbling" in self._faults:
                return self._chance.randbytes(limit)
        if self._busy_until_s is not None and t_s >= self._busy_until_s:
            self._wake()
        if self._incoming and self._busy_until_s is None and self._recipient is None:
            self._store_incoming()
        if not self._output or self._commands.flow_control:
            return b""
        said = bytes(self._output[:limit])
        del self._output[:limit]
        return said

    def write(self, data: bytes) -> None:
        if "modem_dead" in self._faults or "modem_babbling" in self._faults:
            return
        for byte in data:
            if self._busy_until_s is not None:
                return
            self._echo(byte)
            if self._recipient is not None and byte in (_CTRL_Z, _ESCAPE):
                self._close_prompt(self._recipient, self._take_line(), byte == _CTRL_Z)
            elif self._recipient is None and byte == 0x0D:
                self._run_line(self._take_line())
            elif len(self._line) < _LINE_BYTES:
                self._line.append(byte)

    def _take_line(self) -> str:
        line = self._line.decode("latin-1")
        self._line.clear()
        return line

    def _echo(self, byte: int) -> None:
        if "modem_echo_damaged" in self._faults:
            self._output.append(byte if self._chance.randrange(4) else self._chance.randrange(256))
        elif self._commands.echo or "modem_echo" in self._faults:
            self._output.append(byte)

    def _say(self, text: str) -> None:
        for index, line in enumerate(text.split("\r\n")):
            if "modem_unsolicited" in self._faults:
                self._output += f"\r\n{next(self._unsolicited)}\r\n".encode()
            self._output += (b"" if index else b"\r\n") + line.encode("latin-1", "replace") + b"\r\n"

    def _refuse(self, error: CommandError) -> None:
        numeric = error.family == "CMS" or (error.family and self._commands.numeric_errors)
        self._say(f"+{error.family} ERROR: {error.code}" if numeric else "ERROR")

    def _sim_is_busy(self) -> bool:
        return self._now_s < self._sim_ready_s or "sim_busy" in self._faults

    def _run_line(self, line: str) -> None:
        _, attention, commands = line.upper().partition("AT")
        if not attention:
            return
        self._commands.registered = self._is_registered()
        try:
            if all(self._run(command) for command in commands.strip().split(";")):
                self._say("OK")
        except CommandError as error:
            self._refuse(error)

    def _run(self, command: str) -> bool:
        """Returns whether an OK is to follow. Raises CommandError."""
        faults = self._faults
        if self._sim_is_busy():
            self._commands.refuse_if_it_needs_sim(command)
        if found := re.fullmatch(r'\+CMGS=(\d+|"[^"]*")(?:,\d+)?', command):
            self._open_prompt(found[1])
            return False
        if faults & {"modem_own_refusal", "modem_no_result"} and _OPTIONAL.match(command):
            if "modem_own_refusal" in faults:
                self._say("COMMAND NOT SUPPORT")
            return False
        answers = self._commands.run(command, faults)
        ends_with_ok = not (command == "+CPIN?" and "modem_ready_without_ok" in faults)
        if command == "+CPIN?" and "sim_slow" in faults:
            self._busy_until_s = self._now_s + _SLOW_SIM_S
            self._on_waking = answers + ["OK"] * ends_with_ok
            return False
        for answer in answers:
            self._say(answer)
        return ends_with_ok

    def _is_registered(self) -> bool:
        searching = self._now_s < self._started_s + _SLOW_REGISTRATION_S
        return "gsm_outage" not in self._faults and not (
            searching and "gsm_slow_registration" in self._faults
        )

    def _open_prompt(self, argument: str) -> None:
        if argument.isdigit() == self._commands.text_mode:
            raise CommandError("CMS", 305 if self._commands.text_mode else 304)
        self._recipient = argument
        if "modem_prompt_lost" not in self._faults:
            self._output += b"\r\n>\r\n" if "modem_bare_prompt" in self._faults else b"\r\n> "

    def _close_prompt(self, argument: str, body: str, send: bool) -> None:
        self._recipient = None
        if not send:
            self._say("OK")
            return
        try:
            if self._commands.text_mode:
                self._submitted = Sms(checked_number(argument.strip('"')), body.lstrip("\n"))
            else:
                self._submitted = read_submit(bytes.fromhex(body), int(argument))
        except ValueError:
            self._refuse(CommandError("CMS", 305 if self._commands.text_mode else 304))
        else:
            self._busy_until_s = self._now_s + self._send_lasts_s()

    def _send_lasts_s(self) -> float:
        return _SLOW_SUBMIT_S if "gsm_slow_send" in self._faults else _SUBMIT_S

    def _wake(self) -> None:
        """The modem has started, or the SIM or the network has answered."""
        self._busy_until_s = None
        sms, self._submitted = self._submitted, None
        if sms is None:
            for line in self._on_waking:
                self._say(line)
        else:
            self._end_send(sms)

    def _end_send(self, sms: Sms) -> None:
        if not self._is_registered():
            self._refuse(CommandError("CMS", 331))
        elif "modem_cms_error" in self._faults:
            self._refuse(CommandError("CMS", next(self._cms_codes)))
        elif "modem_cme_error" in self._faults:
            self._refuse(CommandError("CME", 30))
        else:
            self.accepted.append(sms)
            self._reference = (self._reference + 1) % 256
            if "modem_no_reply" not in self._faults:
                self._say(f"+CMGS: {self._reference}")
                self._say("OK")

    def _store_incoming(self) -> None:
        if not self._is_registered() or self._sim_is_busy() or (slot := self.sim.free_slot()) is None:
            return
        sms = self._incoming.popleft()
        if "sms_sender_without_type" in self._faults:
            sms = Sms(sms.number.lstrip("+"), sms.text)
        self._store(slot, Stored(sms, deliver_pdu(sms, self._start + timedelta(seconds=self._now_s))))

    def _store(self, slot: int, message: Stored) -> None:
        self.sim.store[slot] = message
        if self._commands.announces:
            self._say(f'+CMTI: "SM",{slot}')
