"""The demodulator link, with frames made by hand from docs/demodulator-link.md."""

import struct

import pytest
from crccheck.crc import Crc16Ibm3740

from ssb.drivers.demodulator import UART_BAUD, DemodulatorLink
from ssb.errors import DEMODULATOR_DATA_LOST as LOST
from ssb.errors import DEMODULATOR_OVERLOAD as OVERLOAD
from ssb.errors import DEMODULATOR_SILENT as SILENT
from ssb.events import EventLog
from ssb.faults import Faults
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.link import BIT_RATES, Demodulator
from tests.airgap.balise_rig import Rig, Uart, cut_into_cycles, noise

SSC, ASK, EUROBALISE = 1, 2, 3
A, B, C = noise(64, 1), noise(64, 2), noise(64, 3)


def frame(count, time_us, kind=0, bits="", continues=False):
    payload = to_bytes(bits)
    flags = kind | 8 * continues | -len(bits) % 8 << 4
    body = struct.pack("<BBBBHI", 0xA5, len(payload), len(payload) ^ 0xFF, flags, count, time_us) + payload
    return body + Crc16Ibm3740.calcbytes(body)


@pytest.fixture
def rig():
    rig = Rig()
    rig.take(frame(0, 0))
    return rig


def test_the_host_sends_the_documented_frames():
    demodulator = Demodulator()
    assert demodulator.cycle(20_000, [("ask", 19_800, "1010101011")]) == (
        frame(0, 10_000) + frame(1, 20_000, ASK, "1010101011") + frame(1, 20_000)
    )
    assert demodulator.cycle(40_000, [("ask", 20_000, "000")]) == (
        frame(2, 20_060, ASK, "11000", True) + frame(2, 30_000) + frame(2, 40_000)
    )
    assert frame(1, 20_000, ASK, "1010101011").hex() == "a502fd620100204e0000aac0e4c4"


def test_frames_that_continue_make_one_piece(rig):
    rig.take(
        frame(1, 100, ASK, A[:21])
        + frame(2, 150, SSC, C)
        + frame(3, 200, ASK, A[16:] + B, True)
        + frame(3, 700)
    )
    assert rig.pieces() == [(ASK, A + B, 0), (SSC, C, 0)]
    assert [piece.age_us for piece in rig.link.pieces[:2]] == [500, 550]
    rig.take(frame(4, 900, ASK, C[:5], True) + frame(5, 950, ASK, A))
    assert rig.pieces() == [(ASK, C[:5], 128), (ASK, A, 0)]
    rig.take(frame(5, 1000))
    assert (rig.pieces(), rig.errors, rig.link.lost_bytes) == ([], [], 0)


@pytest.mark.parametrize("cut", range(1, 20))
def test_a_frame_may_arrive_over_two_cycles(rig, cut):
    data = frame(1, 100, SSC, A)
    rig.take(frame(0, 50) + data[:cut])
    assert rig.pieces() == []
    rig.take(data[cut:])
    assert (rig.pieces(), rig.errors) == ([(SSC, A, 0)], [])


@pytest.mark.parametrize("place", range(20))
@pytest.mark.parametrize(
    "damage", [lambda byte: b"", lambda byte: bytes([byte ^ 0x10]), lambda byte: bytes([0x33, byte, 0x33])]
)
def test_bits_are_never_joined_across_a_damaged_frame(rig, place, damage):
    middle = frame(2, 200, ASK, A[56:] + B[:56], True)
    middle = middle[:place] + damage(middle[place]) + middle[place + 1 :]
    rig.take(frame(1, 100, ASK, A[:61]) + middle + frame(3, 300, ASK, C, True) + frame(3, 400))
    assert rig.pieces() == [(ASK, A[:61], 0), (ASK, C, 0)]
    assert (rig.errors, rig.faults.vital_error) == ([LOST], 0)


def test_bytes_added_between_frames_break_nothing(rig):
    rig.take(frame(1, 100, ASK, A) + b"\xa5\x00\x00\xa5\xf1\x0e" + frame(2, 200, ASK, B, True))
    assert (rig.pieces(), rig.errors, rig.link.lost_bytes) == ([(ASK, A + B, 0)], [LOST], 6)


def test_a_lost_frame_breaks_every_kind(rig):
    rig.take(frame(1, 100, ASK, A) + frame(3, 300) + frame(4, 400, ASK, B, True))
    assert (rig.pieces(), rig.link.lost_bytes) == ([(ASK, A, 0), (ASK, B, 0)], 24)


def test_a_frame_sent_again_is_dropped(rig):
    rig.take(frame(1, 100, ASK, A) * 2)
    assert (rig.pieces(), rig.errors, rig.link.lost_bytes) == ([(ASK, A, 0)], [LOST], 20)


def test_a_frame_cut_short_does_not_swallow_the_life_signs(rig):
    rig.take(frame(1, 100, EUROBALISE, "1" * 1920)[:20])
    for cycle in range(1, 9):
        rig.take(frame(1, 10_000 * cycle))
    assert rig.errors == [LOST]


def test_counts_and_times_wrap():
    rig = Rig()
    rig.take(frame(0xFFFF, 0xFFFFFFF0, ASK, A) + frame(0, 4, ASK, B, True) + frame(0, 9))
    assert (rig.pieces(), rig.link.pieces[0].age_us, rig.errors) == ([(ASK, A + B, 0)], 5, [])


def test_frames_a_little_out_of_order_do_not_turn_time_back(rig):
    rig.take(frame(0, 9000) + frame(1, 8000, SSC, A))
    assert rig.link.pieces[0].age_us == 1000


@pytest.mark.parametrize(
    "data", [b"", noise(800).encode(), frame(0, 0)], ids=["nothing", "garbage", "stuck clock"]
)
def test_three_cycles_with_no_life_sign_are_vital(rig, data):
    rig.take(data)
    rig.take(data)
    assert rig.faults.vital_error == 0
    for _ in range(5):
        rig.take(data)
        assert (rig.errors.count(SILENT), rig.faults.vital_error, rig.faults.standing) == (1, SILENT, 1)
    rig.take(frame(0, 160_000))
    assert rig.faults.standing == 0


@pytest.mark.parametrize("heard", ["nothing", "all three kinds"])
@pytest.mark.parametrize("stale", [0, 1, 7, 12, 16])
def test_a_unit_that_starts_at_any_phase_of_a_healthy_link_raises_no_error(heard, stale):
    """The UART's FIFO still holds `stale` bytes from two seconds before."""
    demodulator = Demodulator()
    streams = [cut_into_cycles(kind, noise(rate * 3, rate)) for kind, rate in BIT_RATES.items()]
    cycles = [
        demodulator.cycle(20_000 * (index + 1), [] if heard == "nothing" else sum(bursts, []))
        for index, bursts in zip(range(106), zip(*streams, strict=False), strict=False)
    ]
    old, wire, size = b"".join(cycles[:2]), b"".join(cycles[100:]), len(cycles[100])
    for phase in range(0, size, 1 + size // 24):
        for stale_at in (len(cycles[0]) - 12, phase):
            uart, log = Uart(), EventLog()
            link = DemodulatorLink(uart, Faults(log))
            uart.waiting = old[stale_at : stale_at + stale]
            for at in range(phase, phase + 4 * size, size):
                uart.waiting += wire[at : at + size]
                link.poll()
            assert (log.written, link.lost_bytes, link.alive) == (0, 0, True), phase


def test_a_loss_straight_after_the_start_is_reported():
    rig = Rig()
    rig.take(frame(0, 0)[5:] + frame(0, 10_000))
    rig.take(frame(0, 20_000)[5:] + frame(0, 30_000))
    assert rig.errors == [LOST]


def test_a_demodulator_that_never_starts_is_vital():
    rig = Rig()
    for _ in range(3):
        rig.take(b"")
    assert rig.errors == [SILENT]


@pytest.mark.parametrize(
    ("count", "time_us", "raised"), [(1, 25_000, [LOST]), (1, 25_001, [OVERLOAD, LOST]), (0, 40_000, [])]
)
def test_a_loss_that_could_hide_a_point_is_vital(rig, count, time_us, raised):
    rig.take(frame(count, time_us))
    assert rig.errors == raised


def test_an_overload_stands_for_a_second():
    rig = Rig()
    rig.take(frame(7, 9_000_000))
    rig.take(frame(0, 0))  # the demodulator restarted
    rig.idle(49)
    assert rig.faults.standing == 1
    rig.idle()
    assert (rig.faults.standing, rig.errors) == (0, [OVERLOAD, LOST])


def test_lost_data_is_reported_every_ten_seconds_at_most(rig):
    for _ in range(500):
        rig.take(b"\x00" + rig.wire())
    assert (rig.errors, rig.link.lost_bytes) == ([LOST], 500)
    rig.take(b"\x00" + rig.wire())
    assert rig.errors == [LOST, LOST]


@pytest.mark.parametrize(
    ("limit", "frames"),
    [
        (24, lambda n: [frame(0, 1 + index) for index in range(n)]),
        (6, lambda n: [frame(1 + index, 1 + index, SSC, A) for index in range(n)]),
        (216, lambda n: [frame(1, 1, SSC, "0" * 8 * n)]),
    ],
    ids=["frames", "streams", "bytes of one kind"],
)
def test_a_babbling_demodulator_is_vital(limit, frames):
    for count in (limit, limit + 1):
        rig = Rig()
        rig.take(b"".join(frames(count)))
        assert rig.faults.vital_error == (OVERLOAD if count > limit else 0)


@pytest.mark.req("V4.074", "V4.144")
def test_all_three_kinds_at_their_full_rates_fit_the_wire():
    rig = Rig()
    sent = {kind: noise(rate // 5, rate) for kind, rate in BIT_RATES.items()}
    received = dict.fromkeys((SSC, ASK, EUROBALISE), "")
    for bursts in zip(*(cut_into_cycles(*stream) for stream in sent.items()), strict=True):
        data = rig.wire(sum(bursts, []))
        assert 10 * len(data) <= UART_BAUD // 50
        rig.take(data)
        for kind, bits, history in rig.pieces():
            assert min(history, 1 << 14) == min(len(received[kind]), 1 << 14)
            received[kind] += bits
    assert (list(received.values()), rig.errors) == (list(sent.values()), [])


def test_catching_up_on_a_backlog_of_full_frames_is_no_overload(rig):
    """A read of 2048 bytes can also finish a frame that the last one began."""
    data = b"".join(frame(1 + n, 3400 * (1 + n), EUROBALISE, noise(1920, n), n > 0) for n in range(16))
    rig.take(data[:2014])  # seven frames, and all but two bytes of the eighth
    rig.take(data[2014:])
    assert [len(bits) for _, bits, _ in rig.pieces()] == [9 * 1920]
    assert rig.errors == []
