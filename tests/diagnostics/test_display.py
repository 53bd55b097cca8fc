"""The driver's display, in whole journeys: what it is shown, and what its train data can and cannot do."""

import random
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssb_tools
from ssb.diagnostics import ports
from ssb_tools.radio import display, mvb
from ssb_tools.radio.display import DisplayState, ShownError, TrainData
from tests.journeys.support import of

STORED = TrainData(200, 160, 105, "P")
GOODS = TrainData(600, 80, 70, "G")
FAULTS = [*display.FAULTS, *mvb.FAULTS]
SHOWN_WITHIN_S = 0.4
SHOWN_BACK_WITHIN_S = 0.8


def start(kmh=0, ssb=(), **tables):
    settings = {"direction": "normal", **dict(ssb)}
    run = {"until_s": 600, "start": datetime(2025, 3, 4, 8)}
    return ssb_tools.start({"run": run, "train": {"speed_kmh": kmh}, "ssb": settings} | tables)


def waiting_for_data(**tables):
    return start(ssb={"train_data_confirmed": False}, **tables)


def shown(journey):
    return journey.radio.display.state


def confirm(journey):
    """Returns the data that the button puts into use, if any."""
    journey.press("confirm_data")
    taken = of(journey.run_for(0.5), "train_data")
    return TrainData(*(taken[0][name] for name in TrainData._fields)) if taken else None


def test_it_shows_the_time_speed_mode_and_code_and_no_permitted_speed():
    with start(90, {"rsc": True}, rsc=[{"code": "270"}]) as journey:
        assert shown(journey) == DisplayState()
        journey.run_for(6.5)
        assert shown(journey) == DisplayState(
            live=True,
            clock=datetime(2025, 3, 4, 8, 0, 6),
            speed_kmh=90,
            mode="SSC",
            code="270",
            brake="none",
            cause="cleared",
            icons=frozenset({"vigilance_out"}),
            train_data=STORED,
        )
        journey.press("rsc_off")
        journey.run_for(SHOWN_WITHIN_S)
        assert (shown(journey).code, shown(journey).icons) == (None, {"rsc_out", "vigilance_out"})


@pytest.mark.parametrize(
    ("icon", "event", "tables"),
    [
        ("supero_rosso", "cab", {"action": [{"at_s": 1, "do": "supero_rosso"}]}),
        ("train_trip", "brake", {"pi": [{"at_m": 10, "tip": "protezione", "aspect": "R"}]}),
        ("on_sight", "on_sight", {"pi": [{"at_m": 10, "tip": "protezione", "aspect": "R"}]}),
        ("error", "error", {"pi": [{"at_m": 10, "tip": "protezione", "aspect": "R"}]}),
        ("vigilance", "vigilance", {"ssb": {"vigilance": True}}),
        ("radio_out", "error", {"fault": [{"at_s": 1, "kind": "ttt_silent"}]}),
    ],
)
def test_an_icon_follows_its_cause(icon, event, tables):
    with start(25, **tables) as journey:
        journey.run_until(lambda state: event in state.latest, within_s=5)
        assert icon not in shown(journey).icons
        journey.run_for(SHOWN_WITHIN_S)
        assert icon in shown(journey).icons


def test_a_code_that_awaits_acknowledgement_has_its_icon():
    codes = [{"code": "270"}, {"at_m": 100, "code": "75"}]
    with start(60, {"rsc": True, "rsc_logic": True}, rsc=codes) as journey:
        journey.run_until(lambda _: shown(journey).code == "75", within_s=15)
        assert "to_acknowledge" in shown(journey).icons
        journey.press("acknowledge")
        journey.run_for(SHOWN_WITHIN_S)
        assert "to_acknowledge" not in shown(journey).icons


@pytest.mark.req("DR.0035")
def test_errors_are_shown_at_a_stand_as_their_sms_gives_them_until_they_are_acknowledged():
    points = [
        {"at_m": 20, "tip": "pvpl_flat", "nid_pi": 16, "area": 4},
        {"at_m": 60, "tip": "protezione", "aspect": "R", "nid_pi": 17, "area": 4},
    ]
    with start(40, {"t_sms_s": 1, "t_inv_s": 1}, pi=points) as journey:
        journey.run_for(8)
        assert shown(journey).speed_kmh > 0 and shown(journey).errors == ()
        journey.run_until(lambda state: state.kmh == 0)
        journey.run_for(2)
        (error,) = shown(journey).errors  # the flat battery is not vital, and the radio works
        assert error == ShownError("13-004-0017", pytest.approx(4, abs=2), "050.00", "Train_Trip")
        block = f"CT{error.ct} N PD{error.pc:06} CE{error.ce} "
        assert any(block in sms["text"] for sms in of(journey.told, "sms"))
        journey.press("acknowledge")
        journey.run_for(SHOWN_WITHIN_S + 0.1)
        assert shown(journey).errors == () and "error" not in shown(journey).icons


@pytest.mark.req("DR.0035")
def test_when_the_radio_fails_the_errors_that_it_has_not_sent_are_shown_and_no_others():
    points = [{"at_m": 30, "tip": "linea", "nid_pi": 1, "contact_m": 1}, {"at_m": 190, "tip": "pvpl_flat"}]
    actions = [{"at_s": 22, "do": "drive", "speed_kmh": 0}]
    faults = [{"at_s": 16, "kind": "modem_dead"}]
    with start(36, {"t_sms_s": 1, "t_inv_s": 1}, pi=points, action=actions, fault=faults) as journey:
        journey.run_for(35)
        assert [error["code"] for error in of(journey.told, "error")] == [39, 40]
        assert any("CE039" in sms["text"] for sms in of(journey.told, "sms"))
        assert shown(journey).errors == ()
        journey.run_for(15)
        assert [error.ce for error in shown(journey).errors] == ["040.00", "060.02"]


@pytest.mark.parametrize("fault", ["gateway_dead", "reset"])
def test_it_goes_blank_a_second_after_the_unit_stops_telling_it(fault):
    with start(50) as journey:
        journey.run_for(2)
        journey.inject(fault)
        journey.run_for(0.7)
        assert shown(journey).live
        journey.run_for(0.5)
        assert shown(journey) == DisplayState()


@pytest.mark.parametrize("entered_at_s", [1.0, 1.02, 1.06, 1.1, 1.12, 1.18])
def test_train_data_are_shown_back_and_come_into_use_by_the_button(entered_at_s):
    with waiting_for_data() as journey:
        journey.run_for(entered_at_s)
        journey.act("train_data", **GOODS._asdict())
        journey.run_for(SHOWN_BACK_WITHIN_S)
        assert (shown(journey).train_data, shown(journey).data_status) == (GOODS, "offered")
        assert journey.state.brake == "emergency" and not of(journey.told, "train_data")
        assert confirm(journey) == GOODS
        assert (shown(journey).train_data, shown(journey).data_status) == (GOODS, "in_use")
        assert journey.state.brake == "none"


def test_a_value_that_is_left_out_stays_as_it_is_shown():
    with waiting_for_data() as journey:
        journey.act("train_data", length_m=500)  # before the display has heard the unit
        journey.run_for(1.5)
        journey.act("train_data", brake_position="G")
        journey.run_for(1)
        assert confirm(journey) == STORED._replace(length_m=500, brake_position="G")


def test_an_offer_cannot_be_confirmed_until_the_display_has_shown_it_back():
    with waiting_for_data() as journey:
        journey.run_for(1)
        journey.act("train_data", **GOODS._asdict())
        journey.run_until(lambda state: "train_data_offer" in state.latest, within_s=0.4)
        journey.inject("display_frozen", for_s=5)
        journey.run_for(3)
        assert confirm(journey) is None and journey.state.brake == "emergency"
        journey.run_for(3)
        assert confirm(journey) == GOODS


@pytest.mark.parametrize(
    ("kmh", "entry", "status"),
    [(20, GOODS, "refused_moving"), (0, GOODS._replace(braked_weight_percent=251), "refused_range")],
)
def test_a_refused_entry_is_never_used(kmh, entry, status):
    with start(kmh) as journey:
        journey.run_for(1)
        journey.radio.enter_train_data(*entry)
        journey.run_for(1)
        assert (shown(journey).train_data, shown(journey).data_status) == (STORED, status)
        journey.act("drive", speed_kmh=0)
        journey.run_for(20)
        assert shown(journey).speed_kmh == 0 and confirm(journey) in (None, STORED)


@pytest.mark.parametrize(("lost_s", "status"), [(1.2, "offered"), (2.2, "unanswered")])
def test_an_entry_that_is_not_answered_within_two_seconds_never_comes_late(lost_s, status):
    with waiting_for_data() as journey:
        journey.run_for(1)
        journey.inject("display_babbling", for_s=lost_s)
        journey.act("train_data", **GOODS._asdict())
        journey.run_for(1)
        assert shown(journey).data_status == "sending"
        journey.run_for(4)
        assert shown(journey).data_status == status
        assert len(of(journey.told, "train_data_offer")) == (status == "offered")


@pytest.mark.parametrize(
    ("name", "value"), [("length_m", 65536), ("max_speed_kmh", -1), ("brake_position", "R")]
)
def test_the_display_names_a_value_that_its_port_cannot_carry(name, value):
    with pytest.raises(ValueError, match=name):
        display.Display(mvb.Bus(), random.Random(0)).send_train_data(**{name: value})


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from([*FAULTS, "enter", "confirm"]), st.integers(1, 60)), max_size=12))
def test_whatever_fails_only_data_that_were_entered_come_into_use_and_only_by_the_button(steps):
    with waiting_for_data() as journey:
        pressed = False
        for step, cycles in steps:
            if step == "enter":
                journey.act("train_data", **GOODS._asdict())
            elif step == "confirm":
                journey.press("confirm_data")
                pressed = True
            else:
                journey.inject(step, for_s=cycles / 25)
            for _ in range(cycles):
                journey.step()
                assert pressed or journey.state.brake == "emergency"
        taken = [TrainData(*(e[name] for name in TrainData._fields)) for e in of(journey.told, "train_data")]
        assert set(taken) <= {STORED, GOODS}


def test_a_display_that_keeps_sending_the_most_permissive_data_changes_no_output_and_no_limit():
    """It offers them with a right inverse, and claims to show each offer, before and after the stand."""

    def outputs(mad):
        trace = []
        with start(60, pi=[{"at_m": 50, "tip": "avviso", "aspect": "G", "dect_m": 400}]) as journey:
            for cycle in range(50 * 45):
                if mad and cycle % 60 == 0:
                    journey.radio.enter_train_data(10, 300, 250, "P")
                journey.step()
                trace.append((journey.state.outputs, journey.state.intervention_kmh))
            return trace, {offer["verdict"] for offer in of(journey.told, "train_data_offer")}

    trace, verdicts = outputs(mad=True)
    assert verdicts == {"refused_moving", "offered"}
    assert trace == outputs(mad=False)[0]


def test_no_single_wrong_bit_in_an_entry_reaches_the_unit():
    with waiting_for_data(fault=[{"at_s": 0, "kind": "display_dead"}]) as journey:

        def publish(life, wrong_bit=None):
            data = bytes([life % 256, 1, 0, 0, 0, 200, 0, 160, 0, 105]).ljust(16, b"\0")
            port = int.from_bytes(data + bytes(byte ^ 0xFF for byte in data))
            port ^= 0 if wrong_bit is None else 1 << wrong_bit
            journey.radio.bus.put(journey.t_s, ports.ENTRY_PORT[0], port.to_bytes(32))
            return of(journey.run_for(0.2), "train_data_offer")

        assert [bit for bit in range(256) if publish(bit, bit)] == []
        assert publish(0) + publish(1)
