"""Whatever arrives: no exception, no access outside a buffer, and nothing read that was not sent."""

import base64

from hypothesis import given
from hypothesis import strategies as st

from ssb.airgap.balises import ask, eurobalise
from ssb_tools.balise import ssc
from ssb_tools.balise.bits import remainder, to_bytes
from ssb_tools.balise.contents import describe
from ssb_tools.balise.decoding import open_decoder, passage_record
from ssb_tools.balise.files import hex_digits, read_line
from tests.airgap.balise_rig import FORMS, Rig, cd_telegram, cut_into_cycles, flip, noise, repeat
from tests.drivers.test_demodulator import frame

G = {"ask": ask.G, "long": eurobalise.LONG[3], "short": eurobalise.SHORT[3]}
SSC = ssc.encode({"nid_pi": 17})


@st.composite
def passages(draw, telegram):
    """Stretches of a telegram, some with wrong bits, among noise, silence and patterns."""
    bits = ""
    for _ in range(draw(st.integers(1, 4))):
        size = draw(st.integers(1, min(1850, 3 * len(telegram))))
        source = draw(st.sampled_from([telegram, telegram, telegram, noise(size, size), "0", "1", "011"]))
        stretch = repeat(source, size, draw(st.integers(0, len(telegram))))
        bits += flip(stretch, *draw(st.lists(st.integers(0, size - 1), max_size=2)))
    return bits


@given(st.data(), st.sampled_from(sorted(FORMS)))
def test_the_search_finds_what_a_receiver_that_tries_every_bit_finds(data, form):
    kind, _, length, extra = FORMS[form]
    bits = data.draw(passages(cd_telegram(form)))
    windows = (
        bits[at : at + length]
        for at in range(len(bits) - length - extra + 1)
        if bits[at : at + extra] == bits[at + length : at + length + extra]
    )
    expected = any(
        window in cd_telegram(form) * 2 for window in windows if not remainder(int(window, 2), G[form])
    )
    with open_decoder(kind, "cpython") as decoder:
        record = passage_record(decoder, bits + "0" * 9 if len(bits) < length + 9 else bits)
    assert record["ok"] == expected
    assert not expected or (record["cd"]["nid_pi"] == 17 and "earlier" not in record)


@given(passages(SSC), st.integers(0, 19_999))
def test_every_whole_ssc_telegram_is_reported_and_no_other(bits, start_us):
    rig = Rig().send("ssc", bits, start_us)
    assert [info for info in rig.infos if info] == [to_bytes(SSC[24:120])] * bits.count(SSC)
    assert sorted(rig.sightings, key=lambda sighting: sighting[1]) == rig.sightings


@given(
    st.fixed_dictionaries(
        {name: st.integers(0, (1 << bits) - 1).map(step.__mul__) for name, bits, step in ssc.LAYOUT}
    ),
    st.booleans(),
    st.sampled_from([None, 0, 1, 2, 3]),
)
def test_ssc_fields_come_back(fields, long, scr):
    fields["vdev_kmh"] = (0, 30, 60, 100)[fields["vdev_kmh"]]
    with open_decoder("ssc", "cpython") as decoder:
        assert passage_record(decoder, ssc.encode(fields, long=long, scr=scr))["fields"] == fields


@given(st.data(), st.sampled_from(["ssc", "ask", "eurobalise"]))
def test_a_damaged_link_gives_only_bits_that_were_sent_together_and_recovers(data, kind):
    rig = Rig()
    sent = noise(30_000 if kind == "eurobalise" else 3000)
    for bursts in cut_into_cycles(kind, sent):
        wire = rig.wire(bursts)
        for _ in range(data.draw(st.integers(0, 2))):
            at = data.draw(st.integers(0, len(wire)))
            wire = wire[:at] + data.draw(st.binary(max_size=5)) + wire[at + data.draw(st.integers(0, 300)) :]
        rig.take(wire)
        held = "".join(f"{byte:08b}" for byte in rig.link.bits)
        for piece in rig.link.pieces[: rig.link.piece_count]:
            assert (
                held[piece.start - min(piece.history, 2046 if kind == "eurobalise" else 319) : piece.end]
                in sent
            )
    rig.idle(2)
    assert rig.send("ssc", SSC).infos[-1] == to_bytes(SSC[24:120])


_FRAMES = st.builds(
    frame,
    st.integers(0, 6),
    st.integers(0, 0xFFFFFFFF) | st.integers(0, 50_000),
    st.integers(0, 3),
    st.builds(repeat, st.sampled_from([SSC, SSC[:22], "0", "011", noise(2000)]), st.integers(0, 1920)),
    st.booleans(),
)


@given(st.lists(st.lists(_FRAMES | st.binary(max_size=30), max_size=12).map(b"".join), max_size=6))
def test_any_frames_leave_ages_and_counts_in_range(cycles):
    rig = Rig()
    for data in cycles:
        rig.take(data)
        assert all(0 <= seen.age_us < 1 << 21 for seen in rig.receiver.ssc[: rig.receiver.ssc_count])
        assert all(piece.start < piece.end for piece in rig.link.pieces[: rig.link.piece_count])
    assert rig.nids == []


@given(
    st.sampled_from([210, 830]), st.lists(st.tuples(st.sampled_from([0, 5, 44, 255]), st.integers(0, 400)))
)
def test_any_packets_are_followed_within_the_user_bits(size, heads):
    bits = (
        "1"
        + "0100000"
        + "0" * 42
        + "".join(f"{nid:08b}00{length:013b}".ljust(length, "1") for nid, length in heads)
    )
    record = describe("eurobalise", to_bytes(bits.ljust(size, "0")[:size]), size)
    assert "cd" not in record
    assert all(packet["at_bit"] + 8 <= size for packet in record["packets"])


@given(
    st.binary(min_size=1),
    st.sampled_from([" ", ":", ", ", "-", "\t"]),
    st.sampled_from(["{:02x}", "0x{:02X}", "\\x{:02x}"]),
)
def test_hex_is_read_however_it_is_written(data, gap, form):
    assert bytes.fromhex(hex_digits(gap.join(map(form.format, data)))) == data


@given(st.sampled_from([128, 104, 43, 27]).flatmap(lambda size: st.binary(min_size=size, max_size=size)))
def test_a_eurobalises_bytes_are_never_taken_for_another_notation(data):
    for text in (data.hex(), base64.b64encode(data).decode(), "".join(f"{byte:08b}" for byte in data)):
        if len(data) in (104, 27) or data.hex().strip("01"):  # a telegram's hex has other digits
            assert to_bytes(read_line("eurobalise", text).bits) == data
