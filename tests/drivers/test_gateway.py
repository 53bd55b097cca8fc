import random

import pytest

from ssb.drivers.gateway import FRAME_BYTES, Gateway
from ssb_tools.radio import mvb


class Wire:
    """The SPI bus and its chip select, with the emulated gateway at the far end."""

    def __init__(self):
        self.bus = mvb.Bus()
        self.far_end = mvb.Gateway(self.bus, random.Random(0))
        self.t_s = 0
        self.tamper = bytes
        self.levels = []
        self.gateway = Gateway(self, self)
        self.source = self.gateway.add_source(0x123, 4)
        self.sink = self.gateway.add_sink(0xFED, 2)

    def value(self, level):
        self.levels.append(level)

    def write_readinto(self, sent, received):
        assert self.levels[-1] == 0
        self.far_end.refresh(self.t_s)
        received[:] = self.tamper(self.far_end.reply)
        self.sent = bytes(sent)
        self.far_end.transfer(self.t_s, self.sent)

    def exchange(self, times=1):
        for _ in range(times):
            self.gateway.seal()
            self.gateway.transfer()
            self.gateway.digest()
        return self


@pytest.mark.parametrize(
    ("data", "check"),
    [
        ("7EC3", 0xDD),
        ("4390", 0xD6),
        ("0001", 0x34),
        ("971E", 0x07),
        ("0000", 0xFF),
        ("971E000000821406", 0xDF),
    ],
)
def test_check_bytes_are_those_of_a_real_bus(data, check):
    wire = Wire()
    wire.source[:8] = bytes.fromhex(data).rjust(8, b"\0")  # leading zeros change no check
    assert wire.exchange(2).sent[202] == check
    assert mvb.check_byte(bytes.fromhex(data)) == check


@pytest.mark.req("DR.0100")
def test_frames_are_as_the_manual_gives_them():
    wire = Wire()
    assert wire.exchange().sent[:26].hex() == "c101" + "00" * 14 + "01040123" + "02020fed" + "0000"
    wire.source[:] = bytes(range(32))
    assert wire.exchange().sent[:48] == bytes.fromhex("c202") + bytes(14) + bytes(range(32))
    assert wire.bus.get(0, 0x123) == (bytes(range(32)), 0)
    assert wire.levels == [1, 0, 1, 0, 1]


@pytest.mark.parametrize(("age_s", "fresh"), [(0, True), (0.512, True), (0.513, False), (100, False)])
def test_a_sink_is_judged_by_its_age(age_s, fresh):
    wire = Wire()
    wire.bus.put(0, 0xFED, b"12345678")
    wire.t_s = age_s
    assert wire.exchange(3).sink.fresh == fresh
    assert wire.sink.data == (b"12345678" if fresh else bytes(8))


def test_no_flipped_bit_gets_through():
    checked = [*range(24), 200, 201, 202]  # the header, the sink, and their checks
    for bit in [8 * at + shift for at in checked for shift in range(8)]:
        wire = Wire()
        wire.exchange(2).bus.put(0, 0xFED, b"12345678")
        wire.tamper = lambda reply, bit=bit: (int.from_bytes(reply, "little") ^ 1 << bit).to_bytes(
            FRAME_BYTES, "little"
        )
        assert not wire.exchange().sink.fresh
        assert wire.sink.data == bytes(8)


def test_a_sound_reply_to_another_request_is_refused():
    wire = Wire()
    wire.bus.put(0, 0xFED, b"12345678")
    assert wire.exchange(3).sink.fresh
    old = wire.far_end.reply
    wire.tamper = lambda _: old
    assert not wire.exchange().sink.fresh


def refuse(_):
    raise OSError(110)


@pytest.mark.parametrize("tamper", [lambda _: b"\xff" * FRAME_BYTES, lambda _: bytes(FRAME_BYTES), refuse])
def test_five_bad_replies_are_a_failure_and_five_good_ones_end_it(tamper):
    wire = Wire().exchange(5)
    wire.tamper = tamper
    assert not wire.exchange(4).gateway.failed
    assert wire.exchange().gateway.failed
    wire.exchange(50).tamper = bytes
    assert wire.exchange(4).gateway.failed
    assert not wire.exchange(2).gateway.failed
    assert wire.levels[-1] == 1


def test_ports_that_do_not_fit_are_refused_by_name():
    gateway = Wire().gateway
    with pytest.raises(ValueError, match="port 205 does not fit"):
        for address in range(0x201, 0x210):
            gateway.add_source(address, 4)
    with pytest.raises(ValueError, match="7 sinks, and port 307"):
        for address in range(0x301, 0x310):
            gateway.add_sink(address, 0)
