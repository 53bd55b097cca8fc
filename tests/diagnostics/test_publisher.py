"""The SSB's end, seen from the MVB."""

import pytest

from ssb import errors, events
from ssb.diagnostics import ports
from ssb.diagnostics.ports import NO_ERROR, SCP113, SCP121, SSB_PORT
from ssb.diagnostics.publisher import QUEUE_ERRORS
from tests.diagnostics.rig import Rig


def publications(rig, until_s, *faults):
    """When each error appears on the bus, with its distance."""
    seen = {}
    while rig.cycle < until_s * 50:
        counter, distance_m = rig.run_to((rig.cycle + 1) / 50, *faults).on_bus(SSB_PORT, SCP121, SCP113)
        if counter != NO_ERROR:
            seen.setdefault(distance_m, rig.cycle / 50)
    return seen


@pytest.mark.req("DR.0010", "DR.0100")
def test_an_error_is_published_at_once_with_its_point_and_supplier():
    rig = Rig(role="ssb", supplier="ASF").run_to(3.5)
    rig.report(errors.MULTIPLE_PICKUP, point=0b11_1001_1111101000, direction=1, distance_m=999999)
    rig.run_to(3.7, "ttt_silent")
    assert rig.on_bus(SSB_PORT)[1:23].hex(" ") == (
        "01 01 00"  # power-on request, supplier
        " 00 0d 00 09 03 e8"  # counter, macro-area 13, area 9, point 1000
        " 00 25 00 0f 42 3f 00 00 00 03"  # error 37, 999999 m, 3 s
        " 30 32 01"  # sub-code 02, reverse
    )


@pytest.mark.req("DR.0020", "DR.0025")
def test_errors_that_waited_for_t_sms_go_out_together_and_a_later_one_waits_again():
    rig = Rig(role="ssb").run_to(10)
    rig.report(errors.CRC_WRONG, distance_m=1)
    first = publications(rig, 20)
    for distance_m in (2, 3, 4):
        rig.report(errors.CRC_WRONG, distance_m=distance_m)
    waited = publications(rig, 70.3)
    rig.report(errors.CRC_WRONG, distance_m=5)
    waited = publications(rig, 140) | waited
    assert 10 < first[1] <= 10.25
    assert waited[2] == pytest.approx(first[1] + 60)
    assert waited[2] < waited[3] < waited[4] < waited[2] + 1.5
    assert waited[5] == pytest.approx(waited[4] + 60)


@pytest.mark.req("DR.0020")
def test_nothing_new_is_published_until_the_last_error_is_confirmed():
    rig = Rig(role="ssb", t_sms_s=1).run_to(1)
    rig.report(errors.CRC_WRONG, distance_m=1)
    rig.report(errors.CRC_WRONG, distance_m=2)
    assert list(publications(rig, 30, "ttt_silent")) == [1]
    assert list(publications(rig, 32)) == [1, 2]


@pytest.mark.req("DR.0030")
@pytest.mark.parametrize("excess", [0, 1, 5])
def test_a_full_queue_overwrites_its_oldest_errors_and_counts_them(excess):
    rig = Rig(t_sms_s=5, t_inv_s=1).run_to(10)
    rig.report(errors.CRC_WRONG, distance_m=0)  # once confirmed, it takes no room
    rig.run_to(11)
    last = QUEUE_ERRORS + excess
    for distance_m in range(1, last + 1):
        rig.report(errors.CRC_WRONG, distance_m=distance_m)
    rig.run_to(80)
    assert rig.distances() == [0, *range(1 + excess, last + 1)]
    assert rig.logged(events.ERRORS_OVERWRITTEN)[-1:] == ([[excess]] if excess else [])


@pytest.mark.req("DR.0150")
def test_the_error_counter_wraps_without_taking_the_reserved_value():
    rig = Rig(role="ssb", t_sms_s=0).run_to(1)
    seen = {}
    for distance_m in range(260):
        rig.report(errors.CRC_WRONG, distance_m=distance_m)
        seen |= publications(rig, 1 + 0.6 * (distance_m + 1))
    assert list(seen) == list(range(260))


@pytest.mark.req("DR.0035")
@pytest.mark.parametrize("role", ["both", "ssb"])
def test_the_radio_is_down_while_its_life_sign_is_absent(role):
    rig = Rig(role=role).run_to(20)
    for start_s in (20, 40):
        assert not rig.run_to(start_s + 1.9, "ttt_silent").radio_down
        assert rig.run_to(start_s + 2.7, "ttt_silent").radio_down
        assert not rig.run_to(start_s + 10, "ttt_silent").run_to(start_s + 10.7).radio_down
        rig.run_to(start_s + 20)
    assert rig.errors() == [errors.RADIO_DOWN] * 2


@pytest.mark.req("DR.0035")
def test_a_radio_on_another_board_has_ten_seconds_to_start():
    rig = Rig(role="ssb")
    assert not rig.run_to(9.9, "ttt_silent").radio_down
    assert rig.run_to(10.5, "ttt_silent").radio_down


@pytest.mark.req("DR.0035")
def test_the_radio_is_down_while_its_modem_has_failed():
    rig = Rig().run_to(15)
    assert not rig.run_to(35, "modem_dead").radio_down
    assert rig.run_to(43, "modem_dead").radio_down
    assert rig.on_bus(ports.TTT_PORT, ports.TTT_FAILED) == 1
    assert not rig.run_to(53).radio_down
    assert rig.errors() == [errors.RADIO_DOWN]


@pytest.mark.parametrize("role", ["both", "ssb", "ttt"])
def test_a_run_with_no_fault_raises_nothing(role):
    rig = Rig(role=role)
    rig.report(errors.CRC_WRONG)
    rig.run_to(70)
    assert rig.errors() == []
    assert not rig.radio_down
    assert [len(text) for text in rig.texts()] == {"both": [46, 64], "ssb": [], "ttt": [46]}[role]


@pytest.mark.req("DR.0040", "DR.0156")
def test_neither_end_remembers_anything_across_a_power_off():
    rig = Rig(t_sms_s=10, t_inv_s=10)
    for distance_m, t_s in enumerate((1, 13, 14)):  # to end in the outbox, in Tinv and in the SSB's queue
        rig.run_to(t_s, "gsm_outage").report(errors.CRC_WRONG, distance_m=distance_m)
    rig.run_to(20, "gsm_outage").power_cycle()
    rig.run_to(25).report(errors.CRC_WRONG, distance_m=9)
    rig.run_to(220)
    assert (rig.words(), rig.distances()) == (["POWER ON"], [9])
