"""ASK telegrams, against chapter 5 of the air-gap specification."""

import pytest

from ssb.settings import Settings
from ssb_tools.balise import ask
from ssb_tools.balise.bits import product, remainder, to_bytes
from ssb_tools.balise.decoding import Telegram, open_decoder
from tests.airgap.balise_rig import Rig, alone, flip, noise, repeat

G = 0x16CE707E26B6F9977
USER = noise(165, 1)


def with_check_bits(words, spare="0000", control="000"):
    bits = spare + "".join(f"{word:016b}" for word in words) + control
    return bits + format(remainder(int(bits, 2) << 72, product(0x163, G)) ^ G, "072b")


@pytest.mark.req("V4.130", "V4.131")
def test_g_generates_a_bch_code_of_distance_17():
    powers = [remainder(1 << power, 0x11D) for power in range(255)]
    for root in range(1, 17):
        value = 0
        for power in range(65):
            value ^= powers[root * power % 255] * (G >> power & 1)
        assert value == 0
    assert remainder(int(ask.encode(USER), 2), G) == 0


@pytest.mark.req(
    "V4.116",
    "V4.122",
    "V4.123",
    "V4.124",
    "V4.125",
    "V4.126",
    "V4.127",
    "V4.128",
    "V4.129",
    "V4.132",
    "V4.133",
)
def test_groups_are_shaped_in_base_14(runtime):
    groups = [0, 1, 13, 14, 98, 195, 196, 2743, 2744, 32766, 32767]
    words = [0x1111, 0x1112, 0x111E, 0x1121, 0x1181, 0x11EE, 0x1211, 0x1EEE, 0x2111, 0xCE37, 0xCE38]
    user = "".join(f"{group:015b}" for group in groups)
    assert ask.encode(user) == with_check_bits(words)
    with open_decoder("ask", runtime) as decoder:
        for bits in (with_check_bits(words), with_check_bits(words, "1011", "101")):
            assert decoder.decode(bits * 2)[0] == [Telegram(255, 0, to_bytes(user))]


@pytest.mark.req("V4.051", "V4.052", "V4.056", "V4.059", "V4.114")
def test_any_319_bits_are_enough_and_318_are_not(runtime):
    telegram = ask.encode(USER)
    with open_decoder("ask", runtime) as decoder:
        for offset in range(255):
            before, after = noise(offset % 97, offset), noise(offset % 13)
            for bits in (repeat(telegram, 319, offset), before + alone(telegram, 319, offset) + after):
                assert decoder.decode(bits)[0] == [Telegram(255, 0, to_bytes(USER))]
            assert not decoder.decode(before + alone(telegram, 318, offset) + after)[0]


@pytest.mark.req("V4.071")
@pytest.mark.parametrize("level", "01")
def test_a_telegram_between_silences(level):
    with open_decoder("ask", "cpython") as decoder:
        for size in range(300, 620, 3):
            assert decoder.decode(level * size + repeat(ask.encode(USER), 319, size) + level * 400)[0]


@pytest.mark.req("V4.129")
@pytest.mark.parametrize(
    "word", [0x0111, 0x1011, 0x1101, 0x1110, 0xF111, 0x1F11, 0x11F1, 0x111F, 0xCE39, 0xEEEE]
)
@pytest.mark.parametrize("place", [0, 10])
def test_a_word_that_shaping_cannot_produce_is_refused(word, place):
    words = [0x1234] * 11
    words[place] = word
    with open_decoder("ask", "cpython") as decoder:
        telegrams, reason = decoder.decode(with_check_bits(words) * 2)
    assert not telegrams
    assert "alphabet" in reason


@pytest.mark.req("V4.054", "V4.130", "V4.133")
def test_each_bit_is_checked(runtime):
    with open_decoder("ask", runtime) as decoder:
        for place in range(255):
            assert "parity check fails" in decoder.decode(flip(ask.encode(USER), place) * 2)[1]
        assert "no start" in decoder.decode(format(product(product(0x163, G), int(USER, 2)), "0255b") * 2)[1]


@pytest.mark.req("V4.131")
@pytest.mark.parametrize("f", [0x163, 0x1C3, 0x187, 0x165])
def test_f_is_a_setting(f):
    settings = Settings({"ask_f_polynomial": f})
    telegram = ask.encode(USER, settings=settings)
    assert remainder(int(telegram, 2) ^ G, f) == 0
    assert Rig(ask_f_polynomial=f).receiver.self_test()
    with open_decoder("ask", "cpython", {"ask_f_polynomial": f}) as decoder:
        assert decoder.decode(repeat(telegram, 319, 100))[0][0].content == to_bytes(USER)


def test_the_encoder_takes_165_bits():
    with pytest.raises(ValueError, match="165 user bits, not 180"):
        ask.encode("0" * 180)
