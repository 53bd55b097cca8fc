"""`ssb sms`, `ssb virtual-modem`, and the emulators behind them."""

import csv
import json
import random
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssb_tools.radio import messages
from ssb_tools.radio.bench import RadioBench
from ssb_tools.radio.modem import Modem
from ssb_tools.radio.sim import Sim
from ssb_tools.text import decode

ON = "20070604192123 - ALS 0000000012345678 POWER ON"
BLOCK = "00001234 CT13-004-0017 N PD000250 CE037.01 "
ERRORS = "GE  0000000012345678 " + BLOCK + "00001300 CT 1-  2-   3 R PD       CE999.-A "
NOW = datetime(2007, 6, 4)


def test_texts_become_rows_with_names(ssb):
    event, known, foreign = ssb("sms", "-", "--json", stdin=f"{ON}\n\n{ERRORS}\n").records
    assert (event["event"], event["date"], event["supplier"]) == ("POWER ON", "2007-06-04 19:21:23", "ALS")
    assert list(known.values()) == [
        *(3, None, "GE", "0000000012345678", "error", None, 1234, 13, 4, 17, "N", 250),
        *("037.01", "Errore_Telegramma_SSC", "CRC non corretto"),
    ]
    assert (foreign["nid_pi"], foreign["distance_m"], foreign["name"]) == (3, None, "unknown")


def test_the_table_has_a_line_a_row(ssb):
    result = ssb("sms", "-", stdin=f"{ON}\n{ERRORS}\n")
    assert (result.returncode, result.stderr) == (0, "")
    line = next(line for line in result.stdout.splitlines() if "CRC non corretto" in line)
    assert "13-4-17 N +250 m" in line


def test_csv_from_a_journey_holds_no_formula(ssb):
    events = [
        {"t": 1, "event": "rsc", "code": "AC"},
        {"t": 9, "event": "sms", "to": "+39001", "text": ERRORS},
    ]
    result = ssb("sms", "-", "--csv", stdin="\n".join(map(json.dumps, events)))
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [row["to"] for row in rows] == ["'+39001"] * 2
    assert not [cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))]
    assert result.stderr == ""


@pytest.mark.parametrize(
    "data",
    [
        f"{ON}\r\n{ERRORS.rstrip()}".encode("utf-8-sig"),
        f"{ON}\r\n{ERRORS}\r\n".encode("utf-16"),
        f"{ON.replace('-', '–')}\r{ERRORS.replace('GE  ', 'GE ')}".encode("cp1252"),
        f'+39001;"{ON}";4/6/2007\n+39001;"{ERRORS}";4/6/2007\n'.encode(),
        f"  {ON}\t\n{ERRORS.replace(' ', chr(0xA0))}".encode(),
    ],
)
def test_texts_are_found_however_they_were_saved(data):
    assert messages.read(decode(data)) == messages.read(f"{ON}\n{ERRORS}")
    assert len(messages.read(decode(data)).rows) == 3


@pytest.mark.parametrize(
    "line",
    [
        ON.replace("0604", "0631"),
        ON[1:],
        ON[:-3],
        ERRORS[:-9],
        ERRORS[:72],
        BLOCK,
        ERRORS.replace("0017", "0 17"),
    ],
)
def test_a_damaged_message_gives_no_row(line):
    reading = messages.read(line)
    assert (reading.rows, [number for number, _ in reading.damaged]) == ([], [1])


@given(st.binary(max_size=20), st.integers(0, 160))
def test_no_damage_upsets_the_reader(noise, at):
    data = f"{ON} {ERRORS}".encode()
    assert len(messages.read(decode(data[:at] + noise + data[at + len(noise) :])).rows) <= 3


@pytest.mark.parametrize("layout", ["{}", '"+39001","{}","04/03/2025"', '{{"event": "in", "body": ["{}"]}}'])
@pytest.mark.parametrize("message", [ON, "LAB 0000000012345678 " + BLOCK * 3], ids=["event", "errors"])
def test_wherever_a_message_is_cut_it_is_counted(layout, message):
    """Unless it is cut between two blocks: that is a shorter message."""
    heads = [message[:size] for size in range(1, len(message) - 1) if size not in (63, 64, 106, 107)]
    for part in heads + [message[size:] for size in range(1, len(message) - 1)]:
        reading = messages.read(layout.format(part))
        assert (reading.rows, len(reading.damaged) + len(reading.skipped)) == ([], 1), part
        assert reading.damaged or len(part) < 16, part


def test_a_cut_message_costs_only_itself_on_a_line_of_thousands():
    whole = "LAB 0000000012345678 " + BLOCK * 2
    reading = messages.read(f"{whole}{whole[:70]} {ON} {ON[:-3]} " * 5000)
    assert (len(reading.rows), len(reading.damaged)) == (3 * 5000, 2 * 5000)


def test_a_date_or_a_number_after_a_message_is_no_part_of_it():
    lines = [f"LAB 0000000012345678 {BLOCK}{rest}" for rest in ("04/03/2025", "08:15", "0622334455", "letto")]
    reading = messages.read("\n".join(lines))
    assert (len(reading.rows), reading.damaged) == (4, [])


def test_messages_are_found_in_any_json_but_a_journeys_other_events():
    records = [
        {"event": "sms:received", "text": ON},
        [{"body": ON.replace("-", "–")}, {"body": ON}],
        {"t": 1, "event": "expect", "expected": "an sms with POWER ON"},
        {"event": "sms:failed"},
    ]
    reading = messages.read("\n".join(map(json.dumps, records)))
    assert ([row.line for row in reading.rows], reading.damaged, reading.skipped) == ([1, 2, 2], [], [4])


def test_a_system_with_no_pseudo_terminals_loads_the_command_and_says_what_it_lacks():
    code = "import sys; sys.modules['tty'] = None; from ssb_tools.cli.app import main; main()"
    result = subprocess.run([sys.executable, "-c", code, "virtual-modem"], capture_output=True, text=True)
    assert result.returncode == 2 and "no pseudo-terminals" in result.stderr


def test_damaged_lines_are_named_and_the_rest_is_kept(ssb):
    result = ssb("sms", "-", "--json", stdin=f"Inbox\n{ERRORS[:-9]}\n{ON}\n")
    assert (result.returncode, len(result.records)) == (1, 1)
    assert "line 2 is left out" in result.stderr
    assert "from line 1" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("sms", "missing.txt"), "missing.txt"),
        (("sms", "-"), "no line holds"),
        (("sms", "-", "--csv", "--json"), "not both"),
        (("virtual-modem", "--fault", "modem_ded"), "modem_dead"),
        (("virtual-modem", "--incoming", "hello"), "NUMBER:TEXT"),
        (("virtual-modem", "--incoming", "123:" + "x" * 161), "does not fit"),
    ],
)
def test_bad_usage(ssb, arguments, cause):
    result = ssb(*arguments, stdin="hello")
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("engine", "numbers", "role", "named"),
    [
        ("123456789", ["123"], "both", "123456789"),
        ("E464", ["123"], "both", "E464"),
        (None, ["+39 123"], "both", "39 123"),
        (None, ["1" * 21], "both", "1" * 21),
        (None, [], "both", "not 0"),
        (None, ["123"] * 9, "both", "not 9"),
        (None, ["123"], "radio", "radio"),
    ],
)
def test_the_bench_names_a_bad_value(engine, numbers, role, named):
    with pytest.raises(ValueError, match=named):
        RadioBench(NOW, engine, numbers, role)


@pytest.mark.parametrize(
    ("fault", "sent", "said"),
    [
        ("", b"AT+CMGF=0;+CMGS=9\r", b"\r\n> "),
        ("", b"AT+CMGS=9\r", b"\r\n+CMS ERROR: 305\r\n"),
        ("", b"AT+CMGF=0;+CMGS=9\r00\x1a", b"\r\n> \r\n+CMS ERROR: 304\r\n"),
        ("", b'AT+CMGS="123"\rhi\x1a', b"\r\n> \r\n+CMGS: 1\r\n\r\nOK\r\n"),
        ("", b'AT+CMGS="123"\rhi\x1b', b"\r\n> \r\nOK\r\n"),
        ("modem_bare_prompt", b'AT+CMGS="123"\r', b"\r\n>\r\n"),
        ("modem_prompt_lost", b'AT+CMGS="123"\r', b""),
        ("modem_no_reply", b'AT+CMGS="123"\rhi\x1a', b"\r\n> "),
        ("gsm_outage", b'AT+CMGS="123"\rhi\x1a', b"\r\n> \r\n+CMS ERROR: 331\r\n"),
        ("modem_cms_error", b'AT+CMGS="123"\rhi\x1a', b"\r\n> \r\n+CMS ERROR: 300\r\n"),
        ("modem_cme_error", b'AT+CMEE=1;+CMGS="123"\rhi\x1a', b"\r\n> \r\n+CME ERROR: 30\r\n"),
        ("modem_no_text_mode", b"AT+CMGF=1\r", b"\r\n+CMS ERROR: 303\r\n"),
        ("modem_echo", b"AT\r", b"AT\r\r\nOK\r\n"),
        ("modem_unsolicited", b"AT\r", b'\r\n+CMTI: "SM",1\r\n\r\nOK\r\n'),
        ("modem_restart", b"AT\r", b"\r\nRDY\r\n"),
        ("modem_ready_without_ok", b"AT+CPIN?\r", b"\r\n+CPIN: READY\r\n"),
        ("sim_slow", b"AT+CPIN?\r", b""),
        ("modem_own_refusal", b"AT+CNMI=2,1\r", b"\r\nCOMMAND NOT SUPPORT\r\n"),
        ("modem_no_result", b"AT+CNMI=2,1\r", b""),
        ("modem_ucs2", b'AT+CPBF="DIAG"\r', b"\r\nERROR\r\n"),
        (
            "modem_ucs2",
            b'AT+CPBF="0044"\r',
            b'\r\n+CPBF: 2,"003100320033",129,"00440049004100470031"\r\n\r\nOK\r\n',
        ),
        ("modem_flow_control", b"AT\r", b""),
        ("modem_flow_control", b"AT+IFC=0,0\r", b"\r\nOK\r\n"),
        ("modem_two_stores", b'AT+CPMS="SM","SM","SM"\r', b"\r\n+CMS ERROR: 303\r\n"),
        ("modem_three_stores", b'AT+CPMS="SM","SM"\r', b"\r\n+CMS ERROR: 303\r\n"),
        ("sms_unreadable", b"AT+CMGR=1\r", b"\r\n+CMS ERROR: 500\r\n"),
        ("gsm_slow_registration", b"AT+CREG?\r", b"\r\n+CREG: 0,2\r\n\r\nOK\r\n"),
        ("gsm_slow_registration", b'AT+CMGS="123"\rhi\x1a', b"\r\n> \r\n+CMS ERROR: 331\r\n"),
        ("gsm_slow_send", b'AT+CMGS="123"\rhi\x1a', b"\r\n> "),
        ("modem_dead", b"AT\r", b""),
        ("sim_busy", b"AT+CMEE=1;+CPIN?\r", b"\r\n+CME ERROR: 14\r\n"),
    ],
)
def test_the_emulated_modem_shows_its_faults(fault, sent, said):
    modem = Modem(Sim(None, ["123"]), NOW, random.Random(0))
    modem.read(4, 99)
    modem.write(b"ATE0\r")
    modem.read(5, 99)
    modem.set_faults(5, frozenset([fault]))
    modem.write(sent)
    assert modem.read(6, 99) == said


@pytest.mark.long
def test_gammu_sends_and_reads_through_the_emulated_modem(tool, tmp_path):
    gammu = [tool("gammu"), "--config", tmp_path / "gammurc"]
    command = [
        Path(sys.executable).with_name("ssb"),
        "virtual-modem",
        "--json",
        "--incoming",
        "+39001:OK [1]",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            device = json.loads(server.stdout.readline())["device"]
            (tmp_path / "gammurc").write_text(f"[gammu]\ndevice = {device}\nconnection = at115200\n")
            subprocess.run(
                [*gammu, "sendsms", "TEXT", "+39002", "-text", "Treno {7}"], check=True, timeout=60
            )
            inbox = subprocess.run([*gammu, "getallsms"], capture_output=True, text=True, timeout=60).stdout
        finally:
            server.send_signal(signal.SIGTERM)
        sent = json.loads(server.stdout.readline())
    assert (sent["to"], sent["text"]) == ("+39002", "Treno {7}")
    assert '"+39001"' in inbox
    assert "\nOK [1]\n" in inbox
