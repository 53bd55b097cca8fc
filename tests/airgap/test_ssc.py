"""SSC telegrams. The expected bits are laid out by hand from the specification, with crccheck's CRC."""

import subprocess
import zlib

import pytest
from crccheck.crc import Crc, Crc32Bzip2

from ssb.airgap.balises import ssc
from ssb.airgap.balises.ssc_fields import SscTelegram, read_id
from ssb.settings import Settings
from ssb_tools.balise import ssc as encoder
from ssb_tools.balise.bits import from_hex, to_bytes
from ssb_tools.balise.crc_search import CONVENTIONS
from ssb_tools.balise.decoding import Telegram, open_decoder
from ssb_tools.runtime import interpreters
from tests.airgap.balise_rig import Rig, flip, noise

TS = "1110001001011101"
INFO = bytes.fromhex("0123456789ABCDEF1B2D4E87")
SCRAMBLED = [
    "0123456789ABCDEF1B2D4E87",
    "874E2D1BEFCDAB8967452301",
    "1032547698BADCFEB1D2E478",
    "40C851D962EA73FBE478B1D2",
]

# name, its bits, its value
FIELDS = [
    ("aspect", "1101", 13),
    ("dect_m", "101111001", 3770),
    ("ddev_m", "100000011", 2590),
    ("tip", "1001", 9),
    ("version", "11", 3),
    ("area", "1011", 11),
    ("nid_pi", "1000010001", 529),
    ("dir", "1", 1),
    ("vdev_kmh", "10", 60),
    ("dldev_m", "10011", 950),
    ("fr", "1010", 10),
    ("vlin_kmh", "11101", 145),
    ("vvlin1_kmh", "10111", 115),
    ("dvvlin1_m", "100101", 3700),
    ("vvlin2_kmh", "10001", 85),
    ("dvvlin2_m", "110011", 5100),
    ("vrall_kmh", "1111", 150),
    ("drall_m", "101001", 4100),
    ("lrall_m", "11001", 2500),
]
FIELD_BITS = "".join(bits for _, bits, _ in FIELDS)
VALUES = {name: value for name, _, value in FIELDS}


def telegram(info=INFO, header=0x78, sent=None, crc=Crc32Bzip2.calcbytes):
    header = bytes([header])
    return TS + from_hex((header + (sent or info) + crc(header + info)).hex())


def scan(bits):
    """The length of each telegram, and the refusal of each other training sequence."""
    decoder = ssc.SscDecoder(Settings())
    decoder.scan(to_bytes(bits) + bytes(3), 0, len(bits), 0, False)
    return [one.bits if one.valid else one.refusal for one in decoder.detections[: decoder.count]]


@pytest.mark.req("TLG-2.3", "TLG-2.3.1", "TLG-2.3.2")
def test_every_field_has_its_place_and_unit():
    fields = SscTelegram()
    fields.load(to_bytes(FIELD_BITS))
    assert {name: getattr(fields, name) for name in VALUES} == VALUES
    assert fields.id == read_id(to_bytes(FIELD_BITS)) == 0b11_1011_1000010001
    assert encoder.encode(VALUES) == telegram(to_bytes(FIELD_BITS))


@pytest.mark.parametrize("interpreter", ["micropython", "thumb"])
def test_fields_load_with_the_heap_locked(interpreter, thumb):
    code = f"""
import micropython
from ssb.airgap.balises.ssc_fields import SscTelegram
fields = SscTelegram()
micropython.heap_lock()
fields.load({to_bytes(FIELD_BITS)!r})
micropython.heap_unlock()
print([getattr(fields, name) for name in {list(VALUES)}])"""
    assert subprocess.check_output(interpreters.command(interpreter, code), text=True).strip() == str(
        [*VALUES.values()]
    )


@pytest.mark.req("TLG-2.3")
@pytest.mark.parametrize(("code", "kmh"), [(0, 0), (1, 30), (2, 60), (3, 100)])
def test_vdev_is_a_code(code, kmh):
    fields = SscTelegram()
    assert fields.vdev_kmh == fields.id == 0
    fields.load((code << 51).to_bytes(12))
    assert fields.vdev_kmh == kmh


@pytest.mark.req("TLG-2", "TLG-2.1", "TLG-2.2", "TLG-2.4")
@pytest.mark.parametrize("scr", range(4))
def test_each_scrambler_at_each_offset(runtime, scr):
    bits = telegram(header=0x78 | scr, sent=bytes.fromhex(SCRAMBLED[scr]))
    assert encoder.encode_info(from_hex(INFO.hex()), scr=scr) == bits
    with open_decoder("ssc", runtime) as decoder:
        for offset in range(17):
            assert decoder.decode(noise(offset) + bits + noise(offset % 3))[0] == [Telegram(152, scr, INFO)]


@pytest.mark.req("TLG-2.2", "GPI-SyRS-0046")
@pytest.mark.parametrize("scr", [0, 1])
def test_a_long_telegram_gives_its_first_96_bits(runtime, scr):
    info = INFO + bytes(range(20))
    bits = telegram(info, 0x84 | scr, info[::-1] if scr else info)
    with open_decoder("ssc", runtime) as decoder:
        assert decoder.decode("101" + bits)[0] == [Telegram(312, scr, INFO)]
        assert decoder.decode(flip(bits, 270))[0] == []


@pytest.mark.req("TLG-2.4")
def test_any_one_wrong_bit_refuses_the_telegram():
    assert all(152 not in scan(flip(telegram(), place)) for place in range(152))


@pytest.mark.req("GPI-SyRS-0031")
@pytest.mark.parametrize(
    ("bits", "seen"),
    [
        (flip(telegram(), 100), [ssc.BAD_CRC]),
        (flip(telegram(), 17), [ssc.BAD_START]),
        (telegram()[:151], [ssc.CUT_SHORT]),
        (TS + "0000000", [ssc.CUT_SHORT]),
        (TS + "00000000", [ssc.BAD_START]),
        ("000" + TS, [ssc.CUT_SHORT]),
        (TS, [ssc.CUT_SHORT]),
        ("000" + TS[:15], []),
        (flip(telegram(), 0), []),
        (flip(telegram(), 15), []),
        (TS + "10000100" + telegram(), [ssc.CUT_SHORT, 152]),
        (TS[:15] + telegram(), [ssc.BAD_START, 152]),
    ],
)
def test_a_training_sequence_with_no_valid_telegram_is_reported(bits, seen):
    assert scan(bits) == seen


def test_bits_past_the_end_complete_no_training_sequence():
    for before in range(8):
        decoder = ssc.SscDecoder(Settings())
        decoder.scan(to_bytes("0" * before + TS) + bytes(3), 0, before + 15, 0, False)
        assert decoder.count == 0


@pytest.mark.req("TLG-2.2")
def test_a_training_sequence_inside_the_data():
    info = b"\x00\xe2\x5d\x78" + bytes(8)
    assert scan(telegram(info) * 2) == [152, 152]
    assert scan((telegram(info) * 2)[20:]) == [ssc.BAD_CRC, 152]
    chosen = encoder.encode_info(from_hex(info.hex()))
    assert chosen[22:24] == "01"
    assert TS not in chosen[16:]


@pytest.mark.req("TLG-2.4")
@pytest.mark.parametrize(
    "values", [*CONVENTIONS, {**CONVENTIONS[0], "ssc_crc_init": 0x12345678, "ssc_crc_xor_out": 0x9ABCDEF0}]
)
def test_each_crc_convention(values):
    init, xor_out, reflect_in, reflect_out, low_byte_first = values.values()
    reference = Crc(32, 0x04C11DB7, init, reflect_in, reflect_out, xor_out)
    bits = telegram(crc=lambda data: reference.calc(data).to_bytes(4, "little" if low_byte_first else "big"))
    assert encoder.encode_info(from_hex(INFO.hex()), settings=Settings(values)) == bits
    assert Rig(**values).receiver.self_test()
    with open_decoder("ssc", "cpython", values) as decoder:
        assert decoder.decode(bits)[0] == [Telegram(152, 0, INFO)]


def test_the_convention_of_ethernet(runtime):
    values = {"ssc_crc_reflect_in": True, "ssc_crc_reflect_out": True, "ssc_crc_low_byte_first": True}
    with open_decoder("ssc", runtime, values) as decoder:
        assert decoder.decode(telegram(crc=lambda data: zlib.crc32(data).to_bytes(4, "little")))[0]
        assert not decoder.decode(telegram())[0]
