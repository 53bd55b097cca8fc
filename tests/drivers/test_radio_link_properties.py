"""Whatever a modem or a gateway says, nothing raises, hangs or writes outside a buffer."""

import random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ssb.diagnostics import ports
from ssb.drivers import at
from ssb.drivers.modem import ACCEPTED, PENDING
from ssb_tools.radio import mvb
from ssb_tools.radio.bench import FAULT_KINDS
from tests.diagnostics.rig import FIRST, Rig
from tests.drivers.test_gateway import Wire
from tests.drivers.test_modem import HELLO, REPLIES, Script

WORDS = ["OK", "ERROR", "+CMS ERROR:", "+CME ERROR:", ">", "RDY", "+CMTI:", "+CMGS:", "+CMGR:", "+CPMS:"]
WORDS += ["+CPBF:", "+CRSM: 144,", "+CNUM:", "+CPIN: READY", "+CMEE: 1", HELLO, "9" * 400, *'",+ \n\n\n']
BABBLE = st.lists(
    st.sampled_from(WORDS)
    | st.integers(0, 400).map(str)
    | st.text(st.characters(max_codepoint=255), max_size=9),
    max_size=25,
).map("".join)


@given(st.dictionaries(st.sampled_from([*REPLIES, "AT+CMGR", "AT+CNUM"]), BABBLE, max_size=3), BABBLE)
def test_the_modem_driver_recovers_from_any_replies(replies, unsolicited):
    script = Script(replies)
    modem = script.run(5)
    script.unread += unsolicited.encode("latin-1")
    if modem.ready:
        modem.send(0, bytearray(b"TEXT"), 4)
    script.run(10)
    script.replies = REPLIES
    modem.inbox.received = False
    assert script.run(150).ready
    assert modem.outcome != PENDING
    modem.send(0, bytearray(b"TEXT"), 4)
    assert script.run(4).outcome == ACCEPTED


@given(
    st.lists(st.sampled_from(["OK", "ERROR", "OK!", "RING", "+CMTI: 1", "x" * 400]), max_size=9), st.randoms()
)
def test_lines_are_the_same_however_the_bytes_are_cut(lines, chance):
    class Trickle(Script):
        def readinto(self, buffer, size):
            return super().readinto(buffer, chance.randint(1, size))

    uart = Trickle()
    uart.unread = "".join(f"\r\n{line}\r\n" for line in lines).encode()
    channel, polls = at.AtChannel(uart), len(uart.unread)
    read = [
        (kind, bytes(channel.line).split(b"\0")[0].decode()) for _ in range(polls) if (kind := channel.poll())
    ]
    kinds = {"OK": at.OK, "ERROR": at.ERROR, "+CMTI: 1": at.NEW_MESSAGE}
    assert read == [(kinds.get(line, at.OTHER), line[:360]) for line in lines]


@given(st.lists(st.tuples(st.binary(min_size=225, max_size=225), st.booleans()), max_size=30))
def test_the_gateway_driver_takes_no_noise_for_data_and_recovers(replies):
    wire = Wire()
    for reply, sealed in replies:
        wire.tamper = lambda _, reply=reply, sealed=sealed: mvb.seal(reply[:200]) if sealed else reply
        assert not wire.exchange().sink.fresh or sealed
    wire.tamper = bytes
    wire.bus.put(0, 0xFED, b"12345678")
    assert wire.exchange(15).sink.data == b"12345678"
    assert not wire.gateway.failed


@pytest.mark.req("DR.0090", "DR.0123")
@given(st.integers())
def test_whatever_the_ports_hold_messages_keep_their_lengths(seed):
    chance = random.Random(seed)
    rig = Rig(role="ttt", t_inv_s=1, t_sms_on_s=1, t_sync_s=1, numbers=[FIRST])
    for half_second in range(1, 18):
        rig.bench.bus.silenced = frozenset()
        for port in (ports.SSB_PORT, ports.RCEC_PORT):
            rig.bench.bus.put(rig.cycle / 50, port[0], chance.randbytes(2 << port[1]))
        rig.run_to(half_second / 2, "ssb_silent", "rcec_silent")
    assert rig.sms
    assert all(len(text) in (46, 64, 107, 150) and text.isascii() for text in rig.texts())


@given(
    st.lists(
        st.tuples(st.sets(st.sampled_from(list(FAULT_KINDS)), max_size=2), st.integers(5, 150)), max_size=4
    )
)
@example([(set(), 5), (set(), 93), ({"modem_silent_restart"}, 5)])  # in the middle of a send
def test_no_run_of_faults_loses_or_reorders_an_error(episodes):
    until_s = 120 + 125  # a send that is never answered is given up after 125 s
    rig = Rig(t_sms_s=1, t_inv_s=1, sms_retry_s=3, numbers=[FIRST]).run_to(4)
    for distance_m, (faults, cycles) in enumerate(episodes):
        rig.report(3701, distance_m=distance_m)
        rig.run_to((rig.cycle + cycles) / 50, *faults)
    while len(set(rig.distances())) < len(episodes) and rig.cycle < until_s * 50:
        rig.run_to(rig.cycle / 50 + 1)
    assert list(dict.fromkeys(rig.distances())) == list(range(len(episodes)))
