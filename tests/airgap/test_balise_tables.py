"""A flipped bit in a table, until the watch finds it: CPython's pointers refuse any access out of bounds."""

import pytest

from ssb.airgap.balises import ssc
from ssb.settings import Settings
from ssb_tools.balise import ssc as encoder
from tests.airgap.balise_rig import FORMS, Rig, cd_telegram

REFLECTED = {"ssc_crc_reflect_in": True, "ssc_crc_reflect_out": True}  # which uses every table
SSC = "".join(encoder.encode({"nid_pi": 17}, scr=scr, settings=Settings(REFLECTED)) for scr in range(4))
STREAMS = {"ssc": ("ssc", "101" + SSC)}
STREAMS |= {form: (FORMS[form][0], (cd_telegram(form) * 2)[37:]) for form in FORMS}

# In the order of `link.tables + receiver.tables`: a stream that uses the table, and where its
# entries that steer the code begin. The entries before them are all used alike.
TABLES = {
    "link, last byte": ("ssc", None),
    "link, last but one": ("ssc", None),
    "CRC convention": ("ssc", 512),
    "reversed bytes": ("ssc", None),
    "training sequence": ("ssc", None),
    "ASK division": ("ask", 96),
    "ASK marks": ("ask", None),
    "short division": ("short", 96),
    "short marks": ("short", None),
    "long division": ("long", 96),
    "long marks": ("long", None),
    "words": ("long", None),
}


def flip(table, entries, bit):
    octets = memoryview(table).cast("B")
    size = len(octets) // len(table)
    for entry in entries:
        octets[entry * size + bit // 8] ^= 1 << bit % 8


@pytest.mark.parametrize("name", TABLES)
def test_a_flipped_bit_does_no_harm_beyond_a_wrong_result(name, monkeypatch):
    """A bit is flipped in all the like entries at once, so that the damage is sure to be used."""
    for constant in ("_REVERSED", "_SHIFT_OF_MIDDLE_BYTE"):
        monkeypatch.setattr(ssc, constant, bytearray(getattr(ssc, constant)))
    rig = Rig(**REFLECTED)
    table = dict(zip(TABLES, rig.link.tables + rig.receiver.tables, strict=True))[name]
    stream, steering_at = TABLES[name]
    like = range(steering_at or len(table))

    def read():
        rig.sightings, rig.cds = [], []
        rig.send(*STREAMS[stream], then_idle=7)
        return rig.infos, rig.nids

    sound = read()
    results = []
    for entries in (like, *([entry] for entry in range(len(like), len(table)))):
        for bit in range(8 * memoryview(table).itemsize):
            flip(table, entries, bit)
            try:
                results.append(read())
            finally:
                flip(table, entries, bit)
    assert any(result != sound for result in results)
    assert read() == sound != ([], [])
