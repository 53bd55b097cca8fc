"""Eurobalise telegrams, against SUBSET-036 and the published telegrams."""

import csv
import functools

import pytest

from ssb.airgap.balises.eurobalise import LONG, SHORT, VALUES
from ssb_tools.balise import eurobalise
from ssb_tools.balise.bits import from_hex, to_bytes
from ssb_tools.balise.decoding import Telegram, open_decoder
from tests.airgap.balise_rig import alone, flip, invert, noise, repeat, retailed, with_check_bits

BOTH = pytest.mark.parametrize("form", [LONG, SHORT], ids=["long", "short"])


@functools.cache
def sample(form, seed=1):
    user = noise(form[4], seed)
    return eurobalise.encode(user), Telegram(form[0], 0, to_bytes(user))


def rows(shared, name):
    with open(shared / "balise" / name) as file:
        for row in csv.DictReader(file):
            length, _, _, _, user_bits = LONG if row["format"] == "long" else SHORT
            yield from_hex(row["shaped_hex"])[:length], from_hex(row["user_hex"])[:user_bits], row


def test_published_telegrams_decode_at_any_offset_and_polarity(shared, runtime):
    with open_decoder("eurobalise", runtime) as decoder:
        for index, (telegram, user, _) in enumerate(rows(shared, "vectors.csv")):
            length = len(telegram)
            for offset in (0, 1, 37 * index % length, length - 1):
                bits = noise(index % 19) + repeat(telegram, length + (77 if length == 1023 else 121), offset)
                assert decoder.decode(bits)[0] == [Telegram(length, 0, to_bytes(user))]
                assert decoder.decode(invert(bits))[0] == [Telegram(length, 1, to_bytes(user))]
    assert index == 119


def test_published_telegrams_conform_and_the_encoder_gives_the_same(shared):
    for telegram, user, row in rows(shared, "vectors.csv"):
        assert eurobalise.faults(telegram) == {}
        if "; first" in row["origin"]:
            assert eurobalise.encode(user) == telegram


def test_nonconforming_telegrams_break_the_condition_that_their_row_names(shared):
    conditions = (
        "parity fails",
        "off-synch parsing",
        "aperiodicity",
        "under-sampling",
        "control bits",
        "alphabet",
    )
    with open_decoder("eurobalise", "cpython") as decoder:
        for telegram, user, row in rows(shared, "vectors-nonconforming.csv"):
            named = {name.removesuffix(" fails") for name in conditions if name in row["why"]}
            assert set(eurobalise.faults(telegram)) == named != set()
            read = {found.content for found in decoder.decode(telegram * 3)[0]}
            assert read == ({to_bytes(user)} if "receiver decodes" in row["why"] else set())


@pytest.mark.req("V4.148")
def test_the_words_have_the_sums_that_annex_b2_gives():
    words = [word for word, value in enumerate(VALUES) if value < 1024]
    assert [VALUES[word] for word in words] == list(range(512))
    assert sum(words) == 267528


@pytest.mark.req("V4.145", "V4.148")
@BOTH
def test_n_plus_r_bits_are_enough_and_one_fewer_is_not(form, runtime):
    telegram, expected = sample(form)
    size = form[0] + form[1]
    with open_decoder("eurobalise", runtime) as decoder:
        for offset in range(0, form[0], 13 if runtime == "cpython" else 1):
            before, after = noise(offset % 211, offset), noise(offset % 13)
            assert decoder.decode(repeat(telegram, size, offset))[0] == [expected]
            assert decoder.decode(before + alone(telegram, size, offset) + after)[0] == [expected]
            assert not decoder.decode(before + alone(telegram, size - 1, offset) + after)[0]


@pytest.mark.req("V4.145", "V4.148")
@BOTH
def test_after_7500_bits_the_telegram_must_come_twice(form):
    telegram, expected = sample(form)
    length, extra = form[:2]
    with open_decoder("eurobalise", "cpython") as decoder:
        assert decoder.decode(noise(7499) + alone(telegram, length + extra, 5))[0] == [expected]
        assert not decoder.decode(noise(7500) + alone(telegram, length + extra, 5))[0]
        for size in (7500, 7777, 20_000):
            assert set(decoder.decode(noise(size) + alone(telegram, 2 * length, 5))[0]) == {expected}
            assert not decoder.decode(noise(size) + alone(telegram, 2 * length - 1, 5))[0]


@pytest.mark.req("V4.148")
@BOTH
def test_an_inverted_stream_is_read_and_says_so(form, runtime):
    telegram, expected = sample(form)
    with open_decoder("eurobalise", runtime) as decoder:
        assert decoder.decode(invert(repeat(telegram, 2046, 200)))[0] == [
            Telegram(form[0], 1, expected.content)
        ]


@pytest.mark.req("V4.148")
@BOTH
def test_refusals(form):
    telegram, _ = sample(form)
    with open_decoder("eurobalise", "cpython") as decoder:
        for place in range(0, form[0], 17):
            assert not decoder.decode(flip(telegram, place) * 2)[0]
        for word in (0, form[0] // 11 - 11):
            bad = with_check_bits(telegram[: 11 * word] + "0" * 11 + telegram[11 * word + 11 :], form)
            assert "alphabet" in decoder.decode(bad * 2)[1]
            assert "alphabet" in eurobalise.faults(bad)
        assert "alphabet" in decoder.decode(retailed(telegram, form, validity="1111111110") * 2)[1]


@pytest.mark.req("V4.120", "V4.148")
def test_a_change_of_telegram_gives_both():
    (first, one), (second, other), (third, short) = sample(LONG), sample(LONG, 2), sample(SHORT)
    bits = repeat(first, 2500) + "1" * 75 + repeat(second, 1100) + "0" * 128 + repeat(third, 462)
    with open_decoder("eurobalise", "cpython") as decoder:
        assert decoder.decode(bits)[0] == [one, other, short]


@BOTH
def test_the_check_names_what_is_broken(form):
    telegram, _ = sample(form)
    assert eurobalise.faults(telegram) == {}
    assert "parity" in eurobalise.faults(flip(telegram, 300))
    assert "synchronisation" in eurobalise.faults(telegram[11:] + telegram[:11])
    assert eurobalise.faults(invert(telegram)).keys() == {"control bits"}
    assert {"off-synch parsing", "under-sampling"} <= eurobalise.faults(repeat("00101100101", form[0])).keys()


def test_a_short_telegram_three_times_is_no_long_one():
    assert "aperiodicity" in eurobalise.faults(sample(SHORT)[0] * 3)
    with open_decoder("eurobalise", "cpython") as decoder:
        assert decoder.decode(sample(SHORT)[0] * 9)[0] == [sample(SHORT)[1]]


def test_many_are_encoded_in_one_call_in_order_and_read_back():
    users = [noise(830 if seed % 3 else 210, seed % 260) for seed in range(400)]
    telegrams = eurobalise.encode_many(iter(users), jobs=2)
    with open_decoder("eurobalise", "micropython") as decoder:
        for user, telegram in zip(users, telegrams, strict=True):
            assert [found.content for found in decoder.decode(telegram * 2)[0]] == [to_bytes(user)]
    assert eurobalise.encode_many([]) == []
    with pytest.raises(ValueError, match="830 or 210 user bits, not 3"):
        eurobalise.encode_many([*users[:2], "101"])
