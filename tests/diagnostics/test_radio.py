"""The radio's end, seen from the numbers that it sends to."""

from datetime import datetime, timedelta

import pytest

from ssb import errors, events
from ssb.diagnostics import ports
from ssb.diagnostics.outbox import OUTBOX_MESSAGES
from ssb.diagnostics.ports import SENDER_PORT, TEXT_PORT, TTT_PORT
from ssb.diagnostics.texts import put_block, put_header
from ssb.pins import VIGILANCE_ALARM
from tests.diagnostics.rig import FIRST, HEADER, SECOND, Rig

SENDING_S = 2.5  # from a message's making to its acceptance for the first number


def soon_after(t_s, expected_s):
    return expected_s <= t_s <= expected_s + SENDING_S


@pytest.mark.req("DR.0045", "DR.0053", "DR.0055", "DR.0060", "DR.0105", "DR.0112", "DR.0114", "DR.0125")
def test_power_on_goes_to_every_number_after_eight_seconds():
    rig = Rig().run_to(30)
    text = "20070604192123 - ALS 0000000012345678 POWER ON"
    assert [sms[1:] for sms in rig.sms] == [(FIRST, text), (SECOND, text)]
    assert len(text) == 46
    assert soon_after(rig.times()[0], 8)
    assert rig.logged(events.SMS_SENT) == [[0, 46], [1, 46]]


@pytest.mark.req("DR.0105")
def test_power_on_needs_the_request_and_an_unbroken_life_sign():
    rig = Rig().run_to(6).run_to(8, "ssb_silent").run_to(15.9)
    assert rig.sms == []
    assert soon_after(rig.run_to(20).times()[0], 16)
    rig = Rig(role="ttt")
    for tenth in range(1, 150):  # an SSB that lives, and asks for nothing
        rig.bench.bus.silenced = frozenset()
        rig.bench.bus.put(rig.cycle / 50, ports.SSB_PORT[0], bytes([tenth, 0, 0, 0, 255]))
        rig.run_to(tenth / 10, "ssb_silent")
    assert rig.sms == []


@pytest.mark.req("DR.0050", "DR.0065", "DR.0106")
def test_poweroff_follows_eight_silent_seconds_and_power_on_the_return():
    rig = Rig().run_to(15).run_to(22.9, "ssb_silent").run_to(30).run_to(60, "ssb_silent").run_to(75)
    assert rig.texts()[1:] == [f"20070604192153 - {HEADER}POWEROFF", f"20070604192223 - {HEADER}POWER ON"]
    assert soon_after(rig.times()[1], 38)


@pytest.mark.req("DR.0106")
def test_an_ssb_that_was_never_heard_is_not_reported_off():
    assert Rig(role="ttt").run_to(20, "ssb_silent").sms == []


@pytest.mark.req("DR.0051", "DR.0066", "DR.0108", "DR.0112")
@pytest.mark.parametrize("fault", ["rcec_silent", "rcec_frozen"])
def test_rce_fail_is_sent_once_an_episode_and_dated_by_a_clock_that_runs_on(fault):
    rig = Rig().run_to(15).run_to(22.8, fault).run_to(30).run_to(60, fault).run_to(62).run_to(75, fault)
    assert rig.texts()[1:] == [f"20070604192153 - {HEADER}RCE FAIL", f"20070604192225 - {HEADER}RCE FAIL"]
    assert soon_after(rig.times()[1], 38)


@pytest.mark.req("DR.0112")
def test_with_no_recorder_at_all_the_date_is_zeros():
    texts = Rig().run_to(15, "rcec_silent").texts()
    assert sorted(texts) == [f"{'0' * 14} - {HEADER}{word}" for word in ("POWER ON", "RCE FAIL")]


@pytest.mark.req("DR.0112")
@pytest.mark.parametrize(
    "last", ["2007-06-04", "2007-06-30", "2007-12-31", "2007-02-28", "2008-02-28", "2000-02-28", "2100-02-28"]
)
def test_the_clock_runs_on_over_midnight(last):
    start = datetime.fromisoformat(f"{last}T23:59:52")
    rig = Rig(start=start, t_sms_rcec_s=10).run_to(1.5).run_to(13, "rcec_silent")
    assert rig.texts()[1] == f"{start + timedelta(seconds=11):%Y%m%d%H%M%S} - {HEADER}RCE FAIL"


@pytest.mark.req("DR.0052", "DR.0067", "DR.0110")
@pytest.mark.parametrize("fault", ["vigilance_mismatch", "vigilance_wire_only"])
def test_dsd_fail_follows_a_request_that_is_not_confirmed_within_tsync(fault):
    rig = Rig().run_to(15).run_to(24.5, fault).run_to(30).run_to(60, fault).run_to(70).run_to(85, fault)
    assert rig.texts()[1:] == [f"20070604192155 - {HEADER}DSD FAIL", f"20070604192235 - {HEADER}DSD FAIL"]
    assert soon_after(rig.times()[1], 40)


@pytest.mark.req("DR.0110")
def test_a_request_of_one_cycle_needs_its_confirmation_too():
    rig = Rig().run_to(15)
    rig.inputs = VIGILANCE_ALARM
    rig.run_to(15.02).inputs = 0
    assert rig.run_to(40).words() == ["POWER ON", "DSD FAIL"]


@pytest.mark.req("DR.0044", "DR.0070", "DR.0075", "DR.0080", "DR.0095", "DR.0140")
@pytest.mark.req("DR.0115", "DR.0116", "DR.0117", "DR.0118", "DR.0119", "DR.0120", "DR.0121", "DR.0122")
def test_one_error_is_sent_after_tinv_as_table_7_lays_it_out():
    rig = Rig()
    rig.session.service.log.cycle = 1230 * 50
    rig.run_to(4).report(errors.CRC_WRONG)
    rig.run_to(70)
    assert rig.texts()[1] == HEADER + "00001234 CT13-004-0017 N PD000250 CE037.01 "
    assert len(rig.texts()[1]) == 64
    assert soon_after(rig.times()[1], 64)


@pytest.mark.req("DR.0044", "DR.0119")
def test_the_reverse_direction_and_an_error_before_any_point():
    rig = Rig(t_inv_s=10)
    rig.report(errors.TRAIN_TRIP, point=0xBFFF, direction=1, distance_m=999999)
    rig.report(errors.SELF_TEST_FAILED, point=None, direction=1, distance_m=0)
    assert rig.run_to(15).blocks() == [
        "00000000 CT13-015-1023 R PD999999 CE050.00 ",
        "00000000 CT00-000-0000 N PD000000 CE001.01 ",
    ]


@pytest.mark.req("DR.0095", "DR.0122")
def test_values_from_another_makers_ssb_cannot_break_the_layout():
    text = bytearray(64)
    put_header(text, 0, 0xFF)
    put_block(text, 21, bytearray(b"\xff" * 20 + b"Z\x1a\xff"))
    assert text == b"??? 0000000000000000 99999999 CT99-999-9999 ? PD999999 CE999.Z- "


@pytest.mark.req("DR.0113")
@pytest.mark.parametrize("supplier", ["ALS", "ASF", "GE ", "LAB"])
def test_the_supplier_comes_from_the_ssb(supplier):
    assert Rig(supplier=supplier).run_to(10).texts()[0][17:21] == supplier + " "


@pytest.mark.req("DR.0090", "DR.0123", "DR.0140", "DR.0145")
def test_the_sequence_of_section_2_4():
    rig = Rig()
    for distance_m, t_s in enumerate((10, 20, 30, 40, 50, 55), 1):
        rig.run_to(t_s).report(errors.CRC_WRONG, distance_m=distance_m)
    rig.run_to(260)
    assert [len(text) for text in rig.texts()] == [46, 64, 150, 107]
    assert rig.distances() == [1, 2, 3, 4, 5, 6]
    assert all(map(soon_after, rig.times(), (8, 70, 130, 190)))


@pytest.mark.req("DR.0130")
def test_a_refused_message_is_tried_every_three_minutes_and_keeps_its_date():
    rig = Rig().run_to(400, "gsm_outage")
    assert rig.modem_sent.count(b"\x1a") == 3 * 2
    rig.run_to(560)
    assert rig.texts() == rig.texts(SECOND) == [f"20070604192123 - {HEADER}POWER ON"]
    assert soon_after(rig.times()[0], 8 + 3 * 180)


@pytest.mark.req("DR.0130")
def test_a_number_that_has_the_message_gets_no_second_copy_and_is_not_kept_waiting():
    rig = Rig(t_inv_s=5, sms_retry_s=30)
    while not rig.sms:
        rig.run_to(rig.cycle / 50 + 0.1)
    rig.run_to(12, "gsm_outage").report(errors.CRC_WRONG)
    rig.run_to(60)
    assert [(to, len(text)) for _, to, text in rig.sms] == [
        (FIRST, 46),
        (FIRST, 64),
        (SECOND, 46),
        (SECOND, 64),
    ]
    assert soon_after(rig.times()[1], 17)


@pytest.mark.req("DR.0130", "DR.0025")
def test_errors_outlast_an_outage_that_fills_the_outbox():
    rig = Rig(t_sms_s=0, t_inv_s=0, sms_retry_s=20, numbers=[FIRST])
    for distance_m in range(50):
        rig.run_to(10 + distance_m, "gsm_outage").report(errors.CRC_WRONG, distance_m=distance_m)
    rig.run_to(75, "gsm_outage", "rcec_silent").run_to(150)
    assert rig.distances() == list(range(50))
    assert rig.words() == ["POWER ON", "RCE FAIL"]


def test_events_that_find_the_outbox_full_are_counted():
    rig = Rig(t_sms_rcec_s=1, sms_retry_s=1, numbers=[FIRST]).run_to(10, "gsm_outage")
    for episode in range(OUTBOX_MESSAGES + 1):
        rig.run_to(12 + 3 * episode, "gsm_outage", "rcec_silent").run_to(13 + 3 * episode, "gsm_outage")
    assert rig.run_to(95).words() == ["POWER ON"] + ["RCE FAIL"] * (OUTBOX_MESSAGES - 1)
    assert rig.remote.radio.watch.events_lost == 2


@pytest.mark.req("DR.0150", "DR.0155")
def test_confirmations_and_the_sending_state_are_on_the_bus():
    rig = Rig(t_inv_s=5, sms_retry_s=10).run_to(1)
    variables = (ports.TTP015, ports.TTP016, ports.TTP017, ports.TTP018, ports.TTP019)
    assert rig.on_bus(TTT_PORT, *variables) == [255, 255, 255, 255, 0]
    rig.run_to(12).report(errors.CRC_WRONG)
    rig.report(errors.CRC_WRONG)
    states = []
    for tenth in range(121, 350):
        state = rig.run_to(tenth / 10, *["gsm_outage"] * (tenth < 200)).on_bus(TTT_PORT, *variables)
        states += [state] if state not in states else []
    assert states == [
        [255, 255, 255, 255, 3],  # POWER ON has been sent
        [0, 255, 255, 255, 3],
        [1, 255, 255, 255, 3],
        [1, 0, 1, 255, 1],
        [1, 0, 1, 255, 2],
        [1, 0, 1, 255, 3],
    ]


@pytest.mark.req("DR.0150")
def test_an_error_is_read_once_however_long_its_confirmation_is_lost():
    rig = Rig(t_inv_s=1).run_to(12)
    rig.report(errors.CRC_WRONG)
    rig.run_to(20, "ttt_silent").run_to(22, "ttt_silent", "ssb_silent").run_to(30)
    assert rig.distances() == [250]


@pytest.mark.req("DR.0135")
def test_only_short_texts_from_configured_numbers_reach_the_bus():
    rig = Rig().run_to(12)
    for sender, text in [
        (FIRST, "x" * 30),
        ("+390000000098", "a name in the phone book"),
        (FIRST + "1", "a longer number"),
        (FIRST, "y" * 29),
        (SECOND, "OK"),
    ]:
        rig.bench.deliver_sms(sender, text)
    rig.run_to(30)
    assert rig.logged(events.SMS_RECEIVED) == [[0, FIRST, "y" * 29], [1, SECOND, "OK"]]
    assert rig.on_bus(SENDER_PORT) == b"\x01" + SECOND.encode().ljust(31, b"\0")
    assert rig.on_bus(TEXT_PORT) == b"\x01" + b"OK".ljust(31, b"\0")
    assert rig.bench.modem.sim.store == {}


@pytest.mark.req("DR.0135")
def test_serial_numbers_end_at_254_and_each_text_stays_two_seconds():
    rig = Rig().run_to(12)
    for _ in range(256):
        rig.bench.deliver_sms(FIRST, "a")
    received = [
        (t_s, values[0]) for t_s, kind, values in rig.run_to(535).events if kind == events.SMS_RECEIVED
    ]
    assert [serial for _, serial in received] == [*range(255), 0]
    assert received[1][0] - received[0][0] >= 1.99
