"""The receiver's account of its work in a cycle, and the exact edges of its search."""

from array import array

import pytest

from ssb.airgap.balises import packets
from ssb.airgap.balises.cyclic import BAD_PARITY
from ssb_tools.balise import ssc
from ssb_tools.balise.bits import from_hex, to_bytes
from ssb_tools.balise.link import BIT_RATES
from tests.airgap.balise_rig import FORMS, Rig, cd_telegram, flip, noise, repeat

WORK = 128_000
PIECE, A_BIT = 9000, 4


def spent(rig):
    return WORK - rig.receiver._work[0]


@pytest.mark.parametrize("telegrams", [1, 4])
def test_ssc_is_charged_for_its_bits_and_for_each_sighting(telegrams):
    rig = Rig().send("ssc", ssc.encode({"nid_pi": 17}) * telegrams, then_idle=0)
    assert spent(rig) == PIECE + A_BIT * 152 * telegrams + 10_000 + 7500 * telegrams
    assert not rig.receiver.busy


@pytest.mark.parametrize("form", FORMS)
def test_reading_a_telegram_is_charged_by_its_length(form):
    kind, _, length, _ = FORMS[form]
    rig = Rig().send(kind, cd_telegram(form) * 2, then_idle=1)
    assert (rig.nids, spent(rig)) == ([17], 20_000 + 28 * length)


def test_a_search_stops_once_the_cycles_work_is_spent():
    """Each of these windows repeats, and fails only at the division, the dearest step."""
    bits = "".join(repeat(noise(341, seed), 470) for seed in range(20))
    rig = Rig().send("eurobalise", bits, then_idle=0)
    assert WORK <= spent(rig) < WORK + 50_000


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("source", ["noise", "telegram"])
def test_every_step_of_a_search_takes_from_the_work_that_is_left(form, source):
    class Account(array):
        def __setitem__(self, index, left):
            assert 0 <= self[index] - left < 100_000
            super().__setitem__(index, left)

    bits = noise(999) + (noise(2500, 1) if source == "noise" else repeat(cd_telegram(form), 2500))
    work = Account("i", [10 * WORK])
    verdict = getattr(Rig().receiver, f"_{form}").find(to_bytes(bits) + bytes(3), 0, 1, len(bits), work)
    assert bool(verdict) == (source == "telegram")
    assert 8 * WORK < work[0] < 10 * WORK - (12_000 if verdict else 1000)


@pytest.mark.parametrize("form", FORMS)
def test_a_telegram_that_goes_on_repeating_is_not_judged_again_while_it_is_read(form):
    kind = FORMS[form][0]
    rig = Rig().send(kind, repeat(cd_telegram(form), BIT_RATES[kind] // 25), then_idle=0)
    assert (rig.cycles, rig.nids, rig.receiver._unread) == (2, [17], None)


def test_a_new_receiver_is_not_busy():
    assert not Rig().receiver.busy


def test_ssc_beside_other_bits_makes_a_busy_cycle_and_silence_an_idle_receiver():
    rig = Rig()
    rig.take(rig.wire([("ssc", 0, noise(99)), ("ask", 8000, noise(99))]))
    assert rig.receiver.busy
    rig.idle(2)
    assert not rig.receiver.awake


@pytest.mark.req("V4.059", "V4.120")
@pytest.mark.parametrize("form", FORMS)
def test_the_shortest_window_is_found_straight_after_a_wrong_bit(form):
    kind, _, length, extra = FORMS[form]
    for wrong in range(extra + 9, extra + 17):
        bits = flip(repeat(cd_telegram(form), wrong + 1 + length + extra), wrong)
        assert Rig().send(kind, bits).nids == [17], wrong


def test_a_telegram_that_has_been_found_is_not_overwritten_before_it_is_read():
    assert Rig().send("eurobalise", cd_telegram("short") * 2 + cd_telegram("short", 18) * 2).nids[0] == 17


@pytest.mark.parametrize("form", FORMS)
def test_no_window_reaches_back_before_its_stream(form):
    _, _, length, extra = FORMS[form]
    decoder = getattr(Rig().receiver, f"_{form}")
    bits, end = to_bytes(repeat(cd_telegram(form), 3 * length)), 64 + length + extra
    for at in (66, end - 9, end):
        found = [bool(decoder.find(bits, first, at, end, array("i", [WORK]))) for first in (64, 65)]
        assert found == [True, False]


@pytest.mark.parametrize(
    ("last_bytes", "is_judged"),
    [
        ("000000000000", False),
        ("ffffffffffff", False),
        ("010000000000", True),
        ("ff00ff00ff00", True),
        ("111111111111", True),
        ("010101010101", True),
    ],
)
def test_only_six_bytes_of_equal_bits_are_taken_for_an_idle_receiver(last_bytes, is_judged):
    period = noise(207) + from_hex(last_bytes)
    bits = to_bytes(period[-65:] + period) + bytes(3)
    verdict = Rig().receiver._ask.find(bits, 1, 320, 320, array("i", [WORK]))
    assert verdict == (BAD_PARITY if is_judged else 0)


@pytest.mark.req("V4.120")
def test_a_change_in_any_one_byte_of_an_ask_stream_is_seen():
    """Another ASK telegram may differ in little but its check bits."""
    decoder = Rig().receiver._ask
    for changed in (*range(400, 440), *range(592, 605)):
        bits = to_bytes(flip(repeat(cd_telegram("ask"), 640), changed))
        assert decoder.skip(bits, 320, 605, array("i", [WORK])) == changed + 1


def test_there_is_room_for_the_starts_of_the_most_packets_that_a_telegram_can_hold():
    header = "1" + "0100000" + "0" * 42
    cover, shortest = "0" * 14, f"{5:08b}00{23:013b}"
    user = (header + cover + shortest * 32 + "1" * 8).ljust(830, "1")
    starts = Rig().receiver._starts
    assert packets.walk(to_bytes(user), 830, starts) == packets.NO_CD
    assert list(starts).index(0) == 34


@pytest.mark.parametrize("wrong", [899, 999])
def test_a_stream_that_changes_just_before_the_cycles_end_is_not_taken_to_repeat(wrong):
    rig = Rig().send("ask", flip(repeat(cd_telegram("ask"), 1000), wrong), then_idle=0)
    assert rig.receiver._unread
    assert not rig.receiver._repeating
