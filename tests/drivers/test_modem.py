"""The driver against scripted modems, for replies that the emulator does not give."""

import pytest

from ssb.drivers.modem import ACCEPTED, PENDING, REFUSED, UNKNOWN, Modem

# A widely published delivery: "hellohello" from 27838890001
HELLO = "07917283010010F5040BC87238880900F10000993092516195800AE8329BFD4697D9EC37"
REPLIES = {
    "AT+CPIN?": "+CPIN: READY\nOK",
    "AT+CPBS": '+CPBF: 1,"27838890001",129,"DIAG1"\nOK',
    "AT+CRSM": '+CRSM: 144,0,"40315801000010FF01"\nOK',
    "AT+CREG?": "+CREG: 0,1\nOK",
    "AT+CMEE?": "+CMEE: 1\nOK",
    "AT+CPMS": "+CPMS: 0,10,0,10,0,10\nOK",
    "AT+CMGS": "> ",
    "0001": "+CMGS: 7\nOK",
    "\x1b": "",
    "": "OK",
}


class Script:
    """A UART whose far end answers each command by its beginning."""

    def __init__(self, replies=(), write_limit=99):
        self.replies = dict(replies) | {
            key: text for key, text in REPLIES.items() if key not in dict(replies)
        }
        self.commands = []
        self.unread = b""
        self._write_limit = write_limit
        self._command = ""
        self.modem = Modem(self)

    def write(self, buffer, size):
        size = min(size, self._write_limit)
        for character in buffer[:size].decode():
            self._command += character
            if character in "\r\x1a\x1b":
                self.commands.append(self._command.strip())
                reply = next(text for key, text in self.replies.items() if self._command.startswith(key))
                self.unread += f"\n{reply}\n".replace("\n", "\r\n").encode("latin-1")
                self._command = ""
        return size

    def readinto(self, buffer, size):
        taken, self.unread = self.unread[:size], self.unread[size:]
        buffer[: len(taken)] = taken
        return len(taken) or None

    def run(self, seconds):
        for _ in range(5 * seconds):
            self.modem.tick()
            for _ in range(5):
                self.modem.poll()
        return self.modem


def numbers(modem):
    return [bytes(number).rstrip(b"\0").decode() for number in modem.sim.numbers[: modem.sim.count]]


@pytest.mark.req("DR.0114")
@pytest.mark.parametrize(
    ("functional", "own", "vehicle"),
    [
        ('+CRSM: 144,0,"40315801000010FF01"\nOK', "ERROR", "85100000"),
        ("+CRSM: 144,0,40412143658710FF01\nOK", "ERROR", "12345678"),  # a coach, and no quotes
        ('+CRSM: 144,0,"FFFFFFFFFFFFFFFFFF"\nOK', '+CNUM: "a,b","0123",129\n+CNUM: ,"9",129\nOK', "0123"),
        ("+CRSM: 106,130\nOK", '+CNUM: ,"+39123",145\nOK', "39123"),
        ("+CME ERROR: 4", '+CNUM: ,"12345678901234567",129\nOK', ""),
        ("ERROR", "ERROR", ""),
        ("OK", "COMMAND NOT SUPPORT", ""),
        ("", '+CNUM: ,"0123",129\nOK', "0123"),
    ],
)
def test_the_vehicle_is_the_engine_or_coach_or_else_the_msisdn(functional, own, vehicle):
    modem = Script({"AT+CRSM": functional, "AT+CNUM": own}).run(10)
    assert modem.ready
    assert modem.sim.vehicle.decode() == vehicle.zfill(16)


@pytest.mark.req("DR.0125")
def test_phone_book_entries_that_are_not_numbers_or_come_twice_are_skipped():
    entries = [
        '"391",145',
        '"+391",145',
        '"*123#",129',
        '"12p3",129',
        '"",129',
        f'"{"1" * 21}",129',
        '"06",129',
    ]
    entries += [f'"{n}",129' for n in range(10, 20)]
    reply = "".join(f'+CPBF: 1,{entry},"DIAG"\n' for entry in entries) + "OK"
    assert numbers(Script({"AT+CPBS": reply}).run(8)) == ["+391", "06", "10", "11", "12", "13", "14", "15"]


@pytest.mark.parametrize(
    "replies",
    [
        {"AT+CPIN?": "+CPIN: SIM PIN\nOK"},
        {"AT+CPIN?": "+CME ERROR: 10"},
        {"AT+CMGF=0": "ERROR"},
        {"AT+CPBS": "OK"},
        {"AT+CPBS": "+CME ERROR: 22"},
        {"AT+CRSM": "+CME ERROR: 14"},
        {"AT+CPIN?": ""},
        {"ATE0": "OKAY"},
    ],
)
def test_a_modem_that_cannot_serve_has_failed_after_twenty_seconds(replies):
    script = Script(replies)
    assert not script.run(20).failed
    assert script.run(3).failed
    assert not script.modem.ready


@pytest.mark.parametrize(
    ("replies", "outcome"),
    [
        ({}, ACCEPTED),
        ({"AT+CNMI": "ERROR", "AT+CPMS": "+CMS ERROR: 302"}, ACCEPTED),
        ({"0001": "+CMGS: 7"}, ACCEPTED),
        ({"0001": "RING\n>\n+CMGS: 7\n+CREG: 1\n\xff\x00OK"}, ACCEPTED),
        ({"0001": "ERROR"}, REFUSED),
        ({"0001": "+CME ERROR: 30"}, REFUSED),
        ({"0001": "+CMS ERROR: unknown"}, REFUSED),
        ({"AT+CMGS": "+CMS ERROR: 330"}, REFUSED),
        ({"0001": "OK"}, UNKNOWN),
        ({"0001": "RDY"}, UNKNOWN),
        ({"0001": "+CMS ERROR: 314"}, UNKNOWN),
        ({"AT+CMGS": ">\nERROR"}, UNKNOWN),
        ({"AT+CMGS": ""}, UNKNOWN),
    ],
)
def test_the_outcome_of_a_send(replies, outcome):
    script = Script(replies)
    script.run(4).send(0, bytearray(b"A" * 150), 150)
    assert script.run(128).outcome == outcome
    sent = next(index for index, command in enumerate(script.commands) if command.startswith("AT+CMGS=145"))
    if outcome == UNKNOWN:
        assert any(command.endswith("\x1b") for command in script.commands[sent:])


@pytest.mark.parametrize(
    ("reply", "waits"),
    [
        ("+CREG: 0,5\nOK", False),  # roaming
        ('+CREG: 2,1,"00C3","A13F"\nOK', False),
        ("+CREG: 1\nERROR", False),  # unsolicited, and then a refusal
        ("", False),
        ("+CREG: 0,2\nOK", True),
        ("+CREG: 1\n+CREG: 0,0\nOK", True),
    ],
)
def test_a_send_waits_for_registration_but_for_three_minutes_at_most(reply, waits):
    script = Script({"AT+CREG?": reply})
    script.run(4).send(0, bytearray(b"A"), 1)
    assert (script.run(175 if waits else 4).outcome == PENDING) == waits
    assert script.run(8).outcome == ACCEPTED


def test_a_sim_that_is_ready_only_long_after_the_ok():
    script = Script({"AT+CPIN?": "OK"})
    assert not script.run(15).ready
    script.unread += b"\r\n+CPIN: READY\r\n"
    assert script.run(3).ready


@pytest.mark.parametrize("taken", ["GSM", "IRA", "GSM".encode("utf-16-be").hex().upper()])
def test_character_sets_are_tried_until_the_modem_takes_one(taken):
    script = Script({f'AT+CSCS="{taken}"': "OK", "AT+CSCS": "ERROR"})
    assert script.run(4).ready
    assert [command for command in script.commands if "CSCS" in command][-1] == f'AT+CSCS="{taken}"'


def test_a_slot_that_a_message_has_just_filled_is_not_swept():
    """The store counts one message that no slot shows, so the second search deletes what it cannot read."""
    script = Script({"AT+CPMS": '+CPMS: "SM",1,2\nOK', "AT+CMGR=1": '+CMTI: "SM",1\n+CMS ERROR: 321'})
    script.run(12)
    assert {command for command in script.commands if "CMGD" in command} == {"AT+CMGD=0", "AT+CMGD=2"}


def test_a_uart_that_takes_one_byte_at_a_time_loses_none():
    script = Script(write_limit=1)
    script.run(18).send(0, bytearray(b"hellohello"), 10)
    assert script.run(9).outcome == ACCEPTED
    assert "0001000B817238880900F100000AE8329BFD4697D9EC37\x1a" in script.commands


def test_a_uart_that_raises_is_a_dead_modem():
    def refuse(*_):
        raise OSError(5)

    script = Script()
    script.write = script.readinto = refuse
    assert script.run(21).failed


@pytest.mark.req("DR.0135")
def test_a_store_that_counts_from_zero_and_miscounts_is_searched_to_its_end():
    script = Script(
        {
            "AT+CPMS": "+CPMS: 2,3\nOK",
            "AT+CMGR=0": f"+CMGR: 0,,28\n{HELLO.lower()}\nOK",
            "AT+CMGR=1": "+CMGR: 0,,0\nOK",
        }
    )
    modem = script.run(5)
    assert modem.inbox.received
    assert modem.inbox.delivery.text.rstrip(b"\0") == b"hellohello"
    modem.inbox.received = False
    script.run(2)
    searched = [command[5:] for command in script.commands if command[:7] in ("AT+CMGR", "AT+CMGD")]
    assert searched[:5] == ["GR=0", "GD=0", "GR=1", "GR=2", "GR=3"]
