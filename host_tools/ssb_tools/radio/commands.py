"""The AT commands of the emulated modem (3GPP TS 27.005 and 27.007), apart from sending."""

import itertools
import re
from collections.abc import Callable

from ssb_tools.radio.network import SERVICE_CENTRE, number_type
from ssb_tools.radio.sim import SLOTS, Sim

# What never changes. Clients such as gammu ask for these before they do anything.
_FIXED = {
    "": "",
    "Q0V1": "",
    "I": "SSB bench modem",
    "+CGMI": "SSB bench",
    "+CGMM": "Emulated modem",
    "+CGMR": "1",
    "+CGSN": "000000000000000",
    "+CIMI": "001010000000099",
    "+CFUN?": "+CFUN: 1",
    "+CFUN=1": "",
    "+CSCS=?": '+CSCS: ("GSM","IRA","UCS2")',
    "+CMGF=?": "+CMGF: (0,1)",
    "+CNMI=?": "+CNMI: (0-2),(0,1),(0),(0),(0)",
    "+CPMS=?": '+CPMS: ("SM"),("SM"),("SM")',
    "+CSCA?": f'+CSCA: "{SERVICE_CENTRE}",145',
    "+CPIN?": "+CPIN: READY",
    '+CPBS="SM"': "",
}
_NEEDS_SIM = re.compile(r"\+(CPIN|CIMI|CNUM|CPB.|CRSM)|\+(CPMS|CSCA|CMG[RLDS])")
_STATES = ("REC UNREAD", "REC READ")
_ODD_HEADERS = ("{}", "0,{}", ",,{}", "4,1,,{}")
_RECORD_OCTETS = 175  # of a message on a SIM


class CommandError(Exception):
    """Ends a command with `+CMS ERROR`, with `+CME ERROR`, or with neither."""

    def __init__(self, family: str = "", code: int = 0) -> None:
        self.family = family
        self.code = code


class Commands:
    """The modem's settings, as they are after a restart, and the commands that use them."""

    def __init__(self, sim: Sim) -> None:
        self.echo = True
        self.text_mode = True
        self.numeric_errors = False
        self.announces = False
        self.flow_control = False
        self.characters = "GSM"
        self.registered = True
        self._odd_headers = itertools.cycle(_ODD_HEADERS)
        self._sim = sim
        self._faults: frozenset[str] = frozenset()
        self._handlers: dict[str, Callable[..., list[str]]] = {
            r"E([01]?)": self._set_echo,
            r"\+IFC=([02]),[02]": self._set_flow_control,
            r'\+CSCS="(GSM|IRA|UCS2)"': self._set_characters,
            r"\+CSCS\?": lambda: [f'+CSCS: "{self._in_characters(self.characters)}"'],
            r"\+CNUM": self._own_number,
            r"Z0?|&F0?": self._reset,
            r"\+CMEE=([012])": self._set_errors,
            r"\+CMEE\?": lambda: [f"+CMEE: {self.numeric_errors:d}"],
            r"\+CMGF=([01])": self._set_mode,
            r"\+CMGF\?": lambda: [f"+CMGF: {self.text_mode:d}"],
            r"\+CNMI=[012](?:,([01]))?(?:,0?)*": self._set_indications,
            r"\+CREG\?": lambda: [f"+CREG: 0,{1 if self.registered else 2}"],
            r"\+CSQ": lambda: [f"+CSQ: {20 if self.registered else 99},99"],
            r'\+CPBF="(.*)"': self._find_numbers,
            r"\+CRSM=178,(\d+),(\d+),4,9(?:,.*)?": self._read_record,
            r'\+CPMS=("SM"(?:,"SM"){0,2})': self._choose_stores,
            r"\+CPMS\?": lambda: [self._usage('"SM",')],
            r"\+CMGR=(\d+)": self._read,
            r'\+CMGL(?:=([014]|"ALL"|"REC (?:UN)?READ"))?': self._list,
            r"\+CMGD=(\d+)(?:,([04]))?": self._delete,
        }

    def run(self, command: str, faults: frozenset[str]) -> list[str]:
        """The lines that answer one command, given without its `AT`. Raises CommandError."""
        self._faults = faults
        if command in _FIXED:
            return [_FIXED[command]] if _FIXED[command] else []
        for pattern, handler in self._handlers.items():
            if found := re.fullmatch(pattern, command):
                return handler(*found.groups())
        raise CommandError

    @staticmethod
    def refuse_if_it_needs_sim(command: str) -> None:
        if found := _NEEDS_SIM.match(command):
            raise CommandError("CME", 14) if found[1] else CommandError("CMS", 314)

    def _set_echo(self, value: str) -> list[str]:
        self.echo = value == "1"
        return []

    def _reset(self) -> list[str]:
        self.echo = self.text_mode = True
        self.numeric_errors = self.announces = False
        return []

    def _set_flow_control(self, value: str) -> list[str]:
        self.flow_control = value == "2"
        return []

    def _set_characters(self, name: str) -> list[str]:
        self.characters = name
        return []

    def _in_characters(self, text: str) -> str:
        return text.encode("utf-16-be").hex().upper() if self.characters == "UCS2" else text

    def _own_number(self) -> list[str]:
        number = self._sim.own_number
        return [f'+CNUM: "","{self._in_characters(number)}",{number_type(number)}'] if number else []

    def _choose_stores(self, names: str) -> list[str]:
        stores = names.count("SM")
        for fault, wanted in (("modem_two_stores", 2), ("modem_three_stores", 3)):
            if fault in self._faults and stores != wanted:
                raise CommandError("CMS", 303)
        return [self._usage("")]

    def _set_errors(self, value: str) -> list[str]:
        self.numeric_errors = value != "0"
        return []

    def _set_mode(self, value: str) -> list[str]:
        if value == "1" and "modem_no_text_mode" in self._faults:
            raise CommandError("CMS", 303)
        self.text_mode = value == "1"
        return []

    def _set_indications(self, value: str | None) -> list[str]:
        self.announces = value == "1"
        return []

    def _find_numbers(self, name: str) -> list[str]:
        entries = [("+390000000098", "Help desk")]  # as operators leave on a SIM
        entries += [(number, f"DIAG{index}") for index, number in enumerate(self._sim.numbers, 1)]
        coded = self._in_characters
        lines = [
            f'+CPBF: {index},"{coded(number)}",{number_type(number)},"{coded(text)}"'
            for index, (number, text) in enumerate(entries, 1)
            if coded(text.upper()).startswith(name)
        ]
        if not lines:
            raise CommandError("CME", 22)
        return lines

    def _read_record(self, file: str, record: str) -> list[str]:
        records = self._sim.functional_numbers
        if int(file) != 0x6FF1 or not records or "sim_ordinary" in self._faults:
            return ["+CRSM: 148,4"]  # TS 51.011: file not found
        if not 1 <= int(record) <= len(records):
            return ["+CRSM: 148,2"]  # out of range
        return [f'+CRSM: 144,0,"{records[int(record) - 1]}"']

    def _usage(self, name: str) -> str:
        return "+CPMS: " + ",".join([f"{name}{len(self._sim.store)},{SLOTS}"] * 3)

    def _show(self, slot: int, lead: str) -> str:
        stored = self._sim.store[slot]
        was_read, stored.read = stored.read, True
        if self.text_mode:
            return f'{lead}"{_STATES[was_read]}","{stored.sms.number}",,\r\n{stored.sms.text}'
        pdu, length = stored.pdu, len(stored.pdu) - stored.pdu[0] - 1
        header = f"{was_read:d},,{length}"
        if "modem_odd_header" in self._faults:
            header, pdu = next(self._odd_headers).format(length), pdu.ljust(_RECORD_OCTETS, b"\xff")
        return f"{lead}{header}\r\n{pdu.hex().upper()}"

    def _read(self, slot: str) -> list[str]:
        if int(slot) not in self._sim.store:
            raise CommandError("CMS", 321)
        if not self._sim.store[int(slot)].readable:
            raise CommandError("CMS", 500)
        return [self._show(int(slot), "+CMGR: ")]

    def _list(self, state: str | None) -> list[str]:
        wanted = (False, True) if state in ("4", '"ALL"') else (state in ("1", '"REC READ"'),)
        slots = [slot for slot, stored in sorted(self._sim.store.items()) if stored.read in wanted]
        return [self._show(slot, f"+CMGL: {slot},") for slot in slots]

    def _delete(self, slot: str, flag: str | None) -> list[str]:
        if flag == "4":
            self._sim.store.clear()
        elif not 1 <= int(slot) <= SLOTS:
            raise CommandError("CMS", 321)
        self._sim.store.pop(int(slot), None)
        return []
