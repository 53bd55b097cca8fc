"""Every fault of the bench, on every runtime, with the heap locked where there is one."""

from contextlib import contextmanager
from pathlib import Path

import pytest

from ssb import errors, events
from ssb_tools.radio.bench import FAULT_KINDS
from ssb_tools.runtime import interpreters
from ssb_tools.runtime.session import RemoteSession
from tests.diagnostics.rig import FIRST, NUMBERS, SECOND, Rig

QUICK = {"supplier": "ALS", "t_sms_s": 2, "t_inv_s": 2, "sms_retry_s": 10}
SERVE = "from ssb.harness.server import serve, Pipe; serve(Pipe())"
HERE = [Path(__file__).parent]

# What each fault raises if it lasts 30 s
RAISES = {
    "ttt_silent": [errors.RADIO_DOWN],
    "gateway_dead": [errors.GATEWAY_FAILED, errors.RADIO_DOWN],
    "gateway_babbling": [errors.GATEWAY_FAILED, errors.RADIO_DOWN],
    "modem_dead": [errors.RADIO_DOWN],
    "modem_babbling": [errors.RADIO_DOWN],
    "sim_busy": [errors.RADIO_DOWN],
}
HARMLESS = [
    "modem_unsolicited",
    "modem_bare_prompt",
    "modem_no_text_mode",
    "modem_echo",
    "modem_echo_damaged",
    "modem_ready_without_ok",
    "modem_own_refusal",
    "modem_ucs2",
    "modem_flow_control",
    "modem_two_stores",
    "modem_three_stores",
    "modem_odd_header",
    "sms_sender_without_type",
    "sms_unreadable",
    "sms_text_ok",
    "sms_store_full",
]
TOGETHER = [kind for kind in HARMLESS if kind != "modem_own_refusal"]  # which would leave UCS2 set


@contextmanager
def served(command):
    interpreter = interpreters.Interpreter(command)
    try:
        yield interpreter, RemoteSession(interpreter, "rig_service", QUICK)
    finally:
        interpreter.close()


@pytest.mark.req("DR.0130")
@pytest.mark.parametrize("kind", [kind for kind in FAULT_KINDS if kind not in TOGETHER] + ["every quirk"])
def test_each_error_reaches_each_number_in_order_through_any_fault(kind):
    faults = TOGETHER if kind == "every quirk" else [kind]
    rig = Rig(**QUICK).run_to(12)
    for distance_m in range(3):
        rig.report(errors.CRC_WRONG, distance_m=distance_m)
        rig.run_to(22 + 10 * distance_m, *faults)
    rig.run_to(165 if kind in ("modem_no_reply", "gsm_slow_send") else 60)
    assert rig.distances(FIRST) == ([0, 0, 1, 2] if kind == "modem_no_reply" else [0, 1, 2])
    assert rig.distances(SECOND) == [0, 1, 2]
    assert rig.errors() == RAISES.get(kind, [])
    assert not rig.radio_down


@pytest.mark.parametrize("kind", HARMLESS)
def test_a_modems_quirk_delays_nothing_even_from_power_on(kind):
    rig = Rig(**QUICK).run_to(12, kind)
    rig.bench.deliver_sms(SECOND, "+CMS ERROR: 500")
    rig.report(errors.CRC_WRONG)
    rig.run_to(19, kind)
    assert [len(text) for text in rig.texts(SECOND)] == [46, 64]
    texts = [text for _, _, text in rig.run_to(50, kind).logged(events.SMS_RECEIVED)]
    assert texts == ["OK", "ERROR"] * (kind == "sms_text_ok") + ["+CMS ERROR: 500"]
    assert rig.logged(events.MODEM) == [[1]]
    assert rig.bench.modem.sim.store == {}


@pytest.mark.parametrize("kind", ["modem_restart", "modem_silent_restart", "gateway_restart"])
def test_a_restart_at_any_moment_of_a_send_loses_nothing(kind):
    for cycle in range(10, 70, 7):
        rig = Rig(**QUICK, t_sms_on_s=5, numbers=[FIRST]).run_to(5 + cycle / 50)
        while not rig.logged(events.SMS_SENT) and rig.cycle < 140 * 50:
            rig.run_to(rig.cycle / 50 + 1, kind)
        assert rig.words() in (["POWER ON"], ["POWER ON"] * 2)
        assert rig.errors() == []


@pytest.mark.req("DR.0130")
def test_an_unknown_outcome_is_tried_again_at_once_but_only_once():
    rig = Rig(numbers=[FIRST]).run_to(280, "modem_no_reply")
    assert [round(t_s - rig.times()[0], -1) for t_s in rig.run_to(325).times()] == [0, 130, 310]


@pytest.mark.parametrize(
    ("kind", "sent_s"),
    [("sim_slow", (19, 24)), ("modem_no_result", (14, 24)), ("gsm_slow_registration", (40, 43))],
)
def test_a_slow_start_is_no_failure_and_power_on_does_not_wait_for_a_retry(kind, sent_s):
    rig = Rig(numbers=[FIRST]).run_to(sent_s[1], kind)
    assert rig.words() == ["POWER ON"] and rig.times()[0] >= sent_s[0]
    assert rig.modem_sent.count(b"\x1a") == 1
    rig.bench.deliver_sms(FIRST, "Ciao")
    assert rig.run_to(sent_s[1] + 9, kind).logged(events.SMS_RECEIVED) == [[0, FIRST, "Ciao"]]
    assert (rig.errors(), rig.logged(events.MODEM)) == ([], [[1]])


def test_a_send_that_takes_two_minutes_goes_once():
    rig = Rig(numbers=[FIRST]).run_to(20, "gsm_slow_send").run_to(135)
    assert (rig.words(), rig.logged(events.SMS_SENT), rig.errors()) == (["POWER ON"], [[0, 46]], [])


@pytest.mark.req("DR.0135")
def test_a_sender_is_known_by_all_its_digits_and_never_by_a_tail():
    rig = Rig(numbers=["+393331234567"]).run_to(5)
    for sender in ("3331234567", "+3331234567", "1393331234567", "39333123456", "393331234567"):
        rig.bench.deliver_sms(sender, sender)
    assert rig.run_to(10).logged(events.SMS_RECEIVED) == [[0, "393331234567", "393331234567"]]


def test_each_form_of_header_is_read():
    rig = Rig().run_to(5)
    for text in "abcd":
        rig.bench.deliver_sms(FIRST, text)
    assert [text for *_, text in rig.run_to(14, "modem_odd_header").logged(events.SMS_RECEIVED)] == [*"abcd"]


@pytest.mark.req("DR.0114")
@pytest.mark.parametrize(("engine", "faults"), [(None, ()), ("12345678", ("sim_ordinary",))])
def test_an_ordinary_sim_gives_its_own_number(engine, faults):
    assert Rig(engine=engine).run_to(10, *faults).texts()[0][21:37] == "0000390000000099"


@pytest.mark.req("DR.0125")
def test_eight_numbers_of_any_form():
    numbers = ["+" + "1" * 19, "2" * 20, "333", "+4444", *NUMBERS, "0655555", "+39066666"]
    assert [to for _, to, _ in Rig(numbers=numbers).run_to(22).sms] == numbers


def stress(rig):
    """Twenty-digit numbers, the longest messages each way, and then every fault in turn."""
    rig.run_to(22)
    for _ in range(3):
        rig.report(errors.CRC_WRONG, distance_m=999999)
    rig.bench.deliver_sms(rig.bench.modem.sim.numbers[0], "{" * 29)
    rig.bench.deliver_sms(rig.bench.modem.sim.numbers[0], "x" * 160)
    rig.run_to(32)
    for index, kind in enumerate(FAULT_KINDS):
        rig.run_to(34 + 2 * index, kind)
        rig.report(errors.CRC_WRONG, distance_m=index)
    return rig.run_to(rig.cycle / 50 + 12, "ssb_silent", "rcec_silent", "vigilance_wire_only")


LONG_NUMBERS = ["+" + "1" * 19, "2" * 20]


@pytest.fixture(scope="module")
def expected():
    rig = stress(Rig(numbers=LONG_NUMBERS, **QUICK))
    assert len(rig.sms) > 10
    return rig.sms, rig.events, rig.modem_sent


@pytest.mark.parametrize("runtime", ["micropython", "thumb"])
def test_micropython_does_the_same_with_the_heap_locked(runtime, expected, request):
    if runtime == "thumb":
        request.getfixturevalue("thumb")
    with served(interpreters.command(runtime, SERVE, HERE)) as (_, session):
        rig = stress(Rig(session, LONG_NUMBERS))
    assert (rig.sms, rig.events, rig.modem_sent) == expected
