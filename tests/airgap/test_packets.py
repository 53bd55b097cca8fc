"""Packet framing (SUBSET-026) and the CD packet, laid out by hand as docs/balises.md gives it."""

import pytest
from crccheck.crc import Crc24OpenPgp

from ssb.airgap.balises.packets import CdPacket
from ssb_tools.balise import scmt
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.contents import describe

END = "1" * 8
CD, NO_CD, MALFORMED = "cd", None, "malformed"


def header(updown=1, version=16, media=0):
    return f"{updown}{version:07b}{media}" + "0" * 8 + "1" * 8 + "0" * 25


def packet(nid, body="", length=None):
    return f"{nid:08b}10{23 + len(body) if length is None else length:013b}" + body


def cd(q_dir=2, nid=0xCD):
    bits = f"{nid:08b}{114:08b}{q_dir:02b}{999:010b}0000{40_001:016b}"
    return bits + f"{Crc24OpenPgp.calc(to_bytes(bits)):024b}"


def cd_44(body=None, xuser=461):
    return packet(44, f"{xuser:09b}" + (body or cd()))


def follow(bits, size=830):
    """Whether it has a CD packet or is malformed, and where its packets start."""
    record = describe("eurobalise", to_bytes(bits.ljust(size, "0")[:size]), size)
    outcome = next((key for key in (MALFORMED, CD) if key in record), NO_CD)
    return outcome, [packet["at_bit"] for packet in record["packets"]]


@pytest.mark.req("V4.146", "V4.147")
def test_the_encoder_lays_the_cd_packet_out_as_documented():
    fields = {"m_contatore": 114, "nid_pi": 999, "distance_m": 40_001}
    assert scmt.user_bits("ask", fields) == cd().ljust(165, "1")
    assert scmt.user_bits("eurobalise", fields, long=False) == (header() + cd_44()).ljust(210, "1")
    assert scmt.user_bits("eurobalise", {"m_version": 32}) == header(version=32).ljust(830, "1")


@pytest.mark.req("V4.146", "V4.147")
@pytest.mark.parametrize("at", range(9))
def test_the_cd_packet_is_read_only_when_it_is_sound(at):
    read = CdPacket()
    assert read.load(to_bytes("1" * at + cd(1)), at)
    assert not read.load(to_bytes("1" * at + cd(3)), at)
    assert not any(read.load(to_bytes("1" * at + f"{int(cd(), 2) ^ 1 << bit:072b}"), at) for bit in range(72))
    assert (read.m_contatore, read.nid_pi, read.distance_m, read.q_dir) == (114, 999, 40_001, 1)


@pytest.mark.req("V4.147")
@pytest.mark.parametrize("size", range(9))
def test_other_packets_are_skipped_by_their_length(size):
    bits = header() + packet(21, "1" * size) + cd_44() + cd_44() + END
    assert follow(bits) == (CD, [50, 73 + size, 177 + size, 281 + size])


@pytest.mark.req("V4.147")
@pytest.mark.parametrize(
    ("bits", "result"),
    [
        (header() + END + cd_44() + END, NO_CD),
        (header() + cd_44(xuser=460) + END, NO_CD),
        (header() + cd_44(cd(nid=0xCC)) + END, NO_CD),
        (header() + packet(45, cd_44()[23:]) + END, NO_CD),
        (header() + packet(44, cd_44()[23:39]) + END, NO_CD),
        (header() + packet(44, cd_44()[23:40]) + END, MALFORMED),
        (header(updown=0) + cd_44() + END, NO_CD),
        (header()[:9] + "1" * 41 + cd_44() + END, CD),
        (header() + packet(5, "0" * 726) + packet(44, length=104), MALFORMED),
        (header(media=1) + cd_44() + END, NO_CD),
        (header(version=32) + "0" * 14 + cd_44() + END, CD),
        (header(version=31) + "0" * 14 + cd_44() + END, MALFORMED),
        (header(version=32) + packet(5) + "0" * 14 + cd_44() + END, MALFORMED),
        (header() + cd_44(cd() + "0") + END, MALFORMED),
        (header() + cd_44() + packet(5, length=22)[:22] + END, MALFORMED),
        (header() + cd_44() + packet(5, length=4096 + 23) + END, MALFORMED),
        (header() + cd_44(), MALFORMED),
        (header() + packet(5, "0" * 749) + END, NO_CD),
        (header() + packet(5, "0" * 750) + END, MALFORMED),
        (header() + packet(5, "0" * 726) + packet(5) + END, NO_CD),
        (header() + packet(5, "0" * 749) + "0" * 8, MALFORMED),
        (header(version=32) + "0" * 14 + packet(5) * 32 + END, NO_CD),
        (header() + packet(5) * 40, MALFORMED),
    ],
)
def test_framing(bits, result):
    assert follow(bits)[0] == result
