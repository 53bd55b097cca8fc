"""The receiver behind the link, cycle by cycle."""

import random

import pytest

from ssb import errors
from ssb.airgap.balises.eurobalise import SHORT
from ssb_tools.balise import ask, eurobalise, scmt, ssc
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.decoding import open_decoder
from ssb_tools.balise.link import BIT_RATES
from tests.airgap.balise_rig import (
    FORMS,
    Rig,
    alone,
    cd_telegram,
    cut_into_cycles,
    flip,
    invert,
    noise,
    repeat,
    retailed,
)

SSC = ssc.encode({"nid_pi": 17, "tip": 1})
INFO = to_bytes(SSC[24:120])
SSC_BIT_US = 1e6 / 33300
EACH_FORM = pytest.mark.parametrize("form", FORMS)


def test_the_self_test_leaves_the_receiver_as_new():
    rig = Rig()
    assert rig.receiver.self_test()
    assert (rig.receiver.ssc_count, rig.receiver.cd) == (0, None)
    assert rig.send("ssc", SSC).infos == [INFO]


def test_the_self_test_fails_if_any_one_decoders_table_is_wrong():
    receiver = Rig().receiver
    for table in receiver.tables:
        if not isinstance(table, bytes):
            octets = memoryview(table).cast("B")
            sound = bytes(octets)
            octets[:] = random.Random(0).randbytes(len(sound))
            passed = receiver.self_test()
            octets[:] = sound
            assert (passed, receiver.self_test()) == (False, True), len(table)


@pytest.mark.req("TLG-2", "GPI-SyRS-0032")
@pytest.mark.parametrize("now_us", [0, (1 << 30) - 50_000, (1 << 32) - 50_000])
@pytest.mark.parametrize("long", [False, True])
def test_every_ssc_repetition_is_reported_with_the_time_of_its_middle(now_us, long):
    telegram = ssc.encode({"nid_pi": 17, "tip": 1}, long=long)
    rig = Rig(now_us).send("ssc", "011" + telegram * 30, start_us=7000)
    assert rig.infos == [INFO] * 30
    middles = [now_us + 7000 + (3 + (index + 0.5) * len(telegram)) * SSC_BIT_US for index in range(30)]
    assert [at_us for _, at_us in rig.sightings] == pytest.approx(middles, abs=3, rel=0)
    assert rig.receiver.ssc[0].bits == len(telegram)
    assert (rig.errors, rig.receiver.ssc_count) == ([], 0)


@pytest.mark.req("GPI-SyRS-0031")
def test_a_telegram_that_the_stream_cuts_short_is_reported_once_it_has_ended():
    rig = Rig().send("ssc", SSC * 8 + SSC[:100], then_idle=0)
    assert rig.infos == [INFO] * 8
    rig.idle(3)
    assert rig.sightings[8:] == [(None, pytest.approx((8 * 152 + 8) * SSC_BIT_US, abs=3))]


@pytest.mark.req("GPI-SyRS-0031")
@pytest.mark.parametrize("cut", range(96, 105))
@pytest.mark.parametrize("same_cycle", [False, True])
def test_bits_of_two_streams_are_never_joined(cut, same_cycle):
    rig = Rig()
    first = ("ssc", 0, SSC * 3 + SSC[:cut])
    second = ("ssc", 17_000 if same_cycle else 21_000, SSC[cut:] + ("" if same_cycle else SSC))
    for bursts in [[first, second]] if same_cycle else [[first], [second]]:
        rig.take(rig.wire(bursts))
    assert rig.infos == [INFO] * 3 + [None] + ([] if same_cycle else [INFO])
    assert rig.sightings[3][1] == pytest.approx((3 * 152 + 8) * SSC_BIT_US, abs=3)


def test_not_even_one_bit_is_taken_from_the_stream_before():
    rig = Rig()
    rig.take(rig.wire([("ssc", 0, "0" * 7 + SSC + SSC[0]), ("ssc", 10_000, SSC[1:])]))
    rig.idle(2)
    assert rig.infos == [INFO]


def test_a_damaged_frame_gives_no_telegram():
    rig = Rig()
    for index, bursts in enumerate(cut_into_cycles("ssc", SSC * 13)):
        data = bytearray(rig.wire(bursts))
        data[-13] ^= index == 1  # the CRC of the second cycle's data frame
        rig.take(bytes(data))
    assert rig.infos == [INFO] * 4 + [None] + [INFO] * 4


def test_more_training_sequences_than_a_transponder_sends_are_vital():
    rig = Rig().send("ssc", SSC[:16].ljust(60, "0") * 10)
    assert (rig.infos, rig.errors) == ([None] * 10, [])
    rig.send("ssc", SSC[:16].ljust(60, "0") * 11)
    assert (rig.infos, rig.errors) == ([None] * 20, [errors.DEMODULATOR_OVERLOAD])
    rig.send("ssc", SSC, then_idle=50)
    assert (rig.infos[20:], rig.faults.standing) == ([INFO], 0)


@pytest.mark.req("V4.059", "V4.074", "V4.145", "GPI-SyRS-0055")
@EACH_FORM
@pytest.mark.parametrize("start_us", [0, 9000, 17_777, 19_000, 19_900])
def test_the_shortest_window_gives_the_cd_packet_and_its_time(form, start_us):
    kind, _, length, extra = FORMS[form]
    rig = Rig().send(kind, repeat(cd_telegram(form), length + extra, start_us), start_us)
    at_us = start_us + (extra + length / 2) * 1e6 / BIT_RATES[kind]
    assert rig.cds == [(17, pytest.approx(at_us, abs=15))]
    assert rig.errors == []


@pytest.mark.req("V4.059", "V4.145")
@EACH_FORM
@pytest.mark.parametrize("late", [1, 2, 9])
def test_the_shortest_window_may_end_in_a_cycles_first_bits(form, late):
    kind, _, length, extra = FORMS[form]
    start_us = 20_000 - (length + extra - late + 0.5) * 1e6 / BIT_RATES[kind]
    bits = repeat(cd_telegram(form), length + extra)
    assert [len(part) for ((_, _, part),) in cut_into_cycles(kind, bits, round(start_us))][1] == late
    assert Rig().send(kind, bits, round(start_us)).nids == [17]


@EACH_FORM
def test_the_cd_packet_has_its_fields(form):
    kind, long, length, _ = FORMS[form]
    cd = Rig().send(kind, scmt.encode_cd(kind, 114, 999, 1234, 0, long=long) * 2, then_idle=1).receiver.cd
    assert (cd.m_contatore, cd.nid_pi, cd.distance_m, cd.q_dir) == (114, 999, 1234, 0)


@EACH_FORM
def test_a_packet_is_given_once_in_a_passage(form):
    kind = FORMS[form][0]
    standing = flip(repeat(cd_telegram(form), BIT_RATES[kind] // 4), 3000, 9000)
    rig = Rig().send(kind, standing, then_idle=9)
    assert rig.nids == [17]
    rig.send(kind, cd_telegram(form) * 2, then_idle=4)
    rig.send(kind, cd_telegram(form) * 2, then_idle=5)  # five cycles after the last
    assert rig.nids == [17, 17]
    rig.send(kind, cd_telegram(form) * 2, then_idle=1)  # six
    assert rig.nids == [17, 17, 17]
    assert rig.send(kind, cd_telegram(form, 18) * 2).nids == [17, 17, 17, 18]
    assert rig.receiver.cd is None


@pytest.mark.req("V4.120")
@EACH_FORM
@pytest.mark.parametrize("cycles", [1.2, 1.99, 2.5, 3.01])
def test_a_telegram_that_changes_under_the_train_is_read(form, cycles):
    kind, _, length, _ = FORMS[form]
    rate = BIT_RATES[kind] // 50
    bits = repeat(cd_telegram(form), int(cycles * rate)) + repeat(cd_telegram(form, 18), 2 * rate)
    assert Rig().send(kind, bits).nids == [17, 18]


@pytest.mark.req("V4.120")
@EACH_FORM
@pytest.mark.parametrize("gap", [0, 100])
def test_a_second_telegram_in_the_cycle_of_the_first_is_read_from_the_next(form, gap):
    """With a gap, it is a new stream."""
    kind = FORMS[form][0]
    rate, bit_us = BIT_RATES[kind] // 50, 1e6 / BIT_RATES[kind]
    first, second = repeat(cd_telegram(form), 2 * rate // 5), repeat(cd_telegram(form, 18), rate)
    split = rate - len(first) - gap
    rig = Rig()
    if gap:
        rig.take(rig.wire([(kind, 0, first), (kind, (len(first) + gap) * bit_us, second[:split])]))
    else:
        rig.take(rig.wire([(kind, 0, first + second[:split])]))
    rig.take(rig.wire([(kind, rate * bit_us, second[split:])]))
    rig.idle(2)
    assert rig.nids == [17, 18]


def test_ssc_bits_do_not_hide_a_balise_in_the_same_cycle():
    rig = Rig()
    rig.take(rig.wire([("ssc", 0, SSC), ("ask", 8000, cd_telegram("ask") * 2)]))
    rig.idle()
    assert (rig.infos, rig.nids) == ([INFO], [17])


def test_the_end_of_one_balise_does_not_hide_another_in_the_same_cycle():
    (first,), (rest,) = cut_into_cycles("eurobalise", repeat(cd_telegram("long"), 13_000))
    rig = Rig()
    rig.take(rig.wire([first]))
    rig.take(rig.wire([rest, ("ask", 28_000, cd_telegram("ask", 18) * 2)]))
    rig.idle()
    assert rig.nids == [17, 18]


@EACH_FORM
def test_the_next_balise_is_read_in_the_very_next_cycle(form):
    kind = FORMS[form][0]
    rig = Rig().send(kind, cd_telegram(form) * 2, then_idle=0)
    assert rig.send(kind, cd_telegram(form, 18) * 2, then_idle=1).nids == [17, 18]


def test_each_format_is_a_passage_of_its_own():
    rig = Rig()
    for form in ("ask", "long", "short", "ask"):
        rig.send(FORMS[form][0], cd_telegram(form) * 2, then_idle=1)
    assert rig.nids == [17] * 4


@pytest.mark.req("V4.145")
@EACH_FORM
@pytest.mark.parametrize(
    "before", [noise(30_000), "1" * 30_000, repeat("011", 30_000)], ids=["noise", "idle", "pattern"]
)
def test_two_telegrams_worth_are_found_in_a_stream_that_never_ends(form, before):
    kind, _, length, _ = FORMS[form]
    for size in (5000, 10_000, 11_000, 21_500) if kind == "eurobalise" else (1100, 1500, 1900):
        assert Rig().send(
            kind, before[:size] + alone(cd_telegram(form), 2 * length, size % 97) + noise(999)
        ).nids == [17]


@EACH_FORM
def test_a_telegram_is_found_while_all_three_kinds_give_noise(form):
    rig = Rig()
    streams = {kind: noise(rate // 17) for kind, rate in BIT_RATES.items()}
    kind, _, length, _ = FORMS[form]
    at = BIT_RATES[kind] // 25 - 2 * length - 20
    streams[kind] = streams[kind][:at] + cd_telegram(form) * 2 + streams[kind][at + 2 * length :]
    for bursts in zip(*(cut_into_cycles(*stream) for stream in streams.items()), strict=True):
        rig.take(rig.wire(sum(bursts, [])))
    rig.idle()
    bit_us = 1e6 / BIT_RATES[kind]
    assert rig.cds == [(17, pytest.approx((at + length) * bit_us, abs=0.51 * length * bit_us))]
    assert rig.errors == []


@pytest.mark.req("V4.059", "V4.120")
@EACH_FORM
def test_the_shortest_window_is_found_straight_after_a_wrong_bit(form):
    kind, _, length, extra = FORMS[form]
    for wrong in range(extra + 9, extra + 17):
        bits = flip(repeat(cd_telegram(form), wrong + 1 + length + extra), wrong)
        assert Rig().send(kind, bits).nids == [17], wrong


@pytest.mark.req("V4.120")
def test_a_change_of_ask_telegram_is_seen_wherever_it_falls_in_the_cycle():
    """The two differ in little but their check bits."""
    rig = Rig()
    for change in range(1740, 2010, 7):
        bits = repeat(cd_telegram("ask"), change) + repeat(cd_telegram("ask", 18), 1000, change % 255)
        assert rig.send("ask", bits, then_idle=7).nids[-2:] == [17, 18], change


def decoys(count):
    """Windows that repeat like a short Eurobalise, and fail only their parity check."""
    return "".join(repeat(noise(341, seed), 470) for seed in range(count))


def test_a_telegram_behind_two_decoys_is_read():
    rig = Rig().send("eurobalise", decoys(2) + cd_telegram("short") * 2)
    assert (rig.nids, rig.errors, rig.receiver.passed_over_bits) == ([17], [], 0)


def test_bits_for_which_no_try_is_left_are_reported_and_do_not_brake():
    rig = Rig().send("eurobalise", decoys(8) + cd_telegram("short") * 2)
    assert (rig.nids, rig.errors, rig.faults.vital_error) == ([], [errors.SCMT_PASSED_OVER], 0)
    assert 5 * 470 < rig.receiver.passed_over_bits + 470 < 2 * (8 * 470 + 682)


def test_passed_over_bits_are_reported_once_in_a_passage():
    rig = Rig().send("eurobalise", decoys(200), then_idle=7)
    assert rig.errors == [errors.SCMT_PASSED_OVER]
    assert rig.send("eurobalise", decoys(20)).errors == [errors.SCMT_PASSED_OVER] * 2


@pytest.mark.parametrize(
    "forms", [("short", "short"), ("long", "short"), ("short", "long"), ("long", "long")]
)
def test_of_two_telegrams_in_one_cycle_one_is_read_and_the_other_reported(forms):
    rig = Rig().send("eurobalise", cd_telegram(forms[0]) * 2 + cd_telegram(forms[1], 18) * 2)
    assert (len(rig.nids), rig.errors) == (1, [errors.SCMT_PASSED_OVER])


@EACH_FORM
@pytest.mark.parametrize("stream", ["silence", "noise", "standing", "one wrong bit a cycle"])
def test_nothing_is_passed_over_in_what_a_sound_balise_or_none_gives(form, stream):
    kind, cycle = FORMS[form][0], BIT_RATES[FORMS[form][0]] // 50
    source = {"silence": "1", "noise": noise(9 * cycle)}.get(stream, cd_telegram(form))
    wrong = range(cycle * 7 // 3, 9 * cycle, cycle) if stream == "one wrong bit a cycle" else ()
    rig = Rig().send(kind, flip(repeat(source, 9 * cycle), *wrong))
    assert (rig.errors, rig.receiver.passed_over_bits) == ([], 0)


@EACH_FORM
def test_a_balise_beside_an_ssc_point_is_read_with_no_error(form):
    kind, rig = FORMS[form][0], Rig()
    streams = {"ssc": repeat(SSC, 666 * 4), kind: repeat(cd_telegram(form), BIT_RATES[kind] // 50 * 4)}
    for bursts in zip(*(cut_into_cycles(*stream) for stream in streams.items()), strict=False):
        rig.take(rig.wire(sum(bursts, [])))
    assert (rig.nids, rig.infos, rig.errors) == ([17], [INFO] * 17, [])


def test_a_spoilt_start_does_not_hide_the_telegram():
    assert Rig().send("eurobalise", flip(cd_telegram("long") * 3, 500)).nids == [17]
    assert Rig().send("ask", flip(cd_telegram("ask") * 3, 100)).nids == [17]


@pytest.mark.req("V4.118", "V4.119")
@pytest.mark.parametrize(("rate", "least"), [(1e-4, 150), (1e-3, 100)])
def test_bit_errors_far_above_the_specified_rate_cost_few_passages(rate, least):
    chance, rig, decoded = random.Random(0), Rig(), 0
    with open_decoder("eurobalise", "cpython") as decoder:
        for _ in range(150):
            bits = repeat(cd_telegram("long"), 5000, chance.randrange(1023))
            bits = flip(bits, *(place for place in range(5000) if chance.random() < rate))
            rig.send("eurobalise", bits, chance.randrange(20_000), then_idle=7)
            decoded += bool(decoder.decode(bits)[0])
    print(f"at {rate}, the unit read {len(rig.nids)} of 150 and the decoder {decoded}")
    assert least <= len(rig.nids) <= decoded
    assert set(rig.nids) == {17}


@pytest.mark.req("V4.148")
def test_an_inverted_eurobalise_is_read_and_reported_once():
    rig = Rig().send("eurobalise", invert(cd_telegram("long") * 30))
    assert (rig.nids, rig.errors) == ([17], [errors.SCMT_INVERTED])


@pytest.mark.req("V4.148")
@pytest.mark.parametrize("control", ["000", "010", "011"])
def test_an_unknown_format_is_reported_once(control):
    rig = (
        Rig()
        .send("eurobalise", cd_telegram("short") * 2, then_idle=0)
        .send("eurobalise", retailed(cd_telegram("short"), SHORT, control) * 90)
    )
    assert (rig.nids, rig.errors) == ([17], [errors.SCMT_UNKNOWN_FORMAT])


@pytest.mark.req("V4.146", "V4.147")
@pytest.mark.parametrize(
    ("kind", "place", "raised"),
    [
        ("ask", 30, True),
        ("ask", 0, False),
        ("eurobalise", 110, True),
        ("eurobalise", 61, True),
        ("eurobalise", 55, False),
    ],
)
def test_a_telegram_with_no_sound_cd_packet(kind, place, raised):
    user = flip(scmt.user_bits(kind, {"nid_pi": 17}, long=False), place)
    rig = Rig().send(kind, (ask if kind == "ask" else eurobalise).encode(user) * 40)
    assert (rig.nids, rig.errors) == ([], [errors.SCMT_MALFORMED] * raised)


@pytest.mark.req("V4.120", "V4.121")
def test_what_the_ask_code_lets_through_gives_no_cd_packet():
    rig, wrong_f = Rig(), Rig(ask_f_polynomial=0x1C3)
    for nid_pi in range(1, 60):
        telegram = cd_telegram("ask", nid_pi)
        rig.send("ask", invert(telegram * 2), then_idle=0).send("ask", (telegram * 4)[::2], then_idle=0)
        wrong_f.send("ask", repeat(telegram, 400, nid_pi), then_idle=1)
        assert wrong_f.receiver.cd is None or wrong_f.receiver.cd.nid_pi == nid_pi
    assert rig.nids == []
