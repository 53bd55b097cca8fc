"""A flipped bit in a table, until the watch finds it: CPython's pointers refuse any access out of bounds."""

import pytest

from ssb_tools.balise import ssc
from tests.airgap.balise_rig import FORMS, Rig, cd_telegram

STREAMS = [("ssc", "101" + ssc.encode({"nid_pi": 17}))]
STREAMS += [(FORMS[form][0], (cd_telegram(form) * 2)[37:]) for form in FORMS]


@pytest.mark.parametrize("bit", range(32))
def test_a_flipped_bit_does_no_harm_beyond_a_wrong_result(bit):
    """The bit is flipped in every entry of a table at once, so that the damage is sure to be used."""
    rig = Rig()

    def read():
        rig.sightings, rig.cds = [], []
        for stream in STREAMS:
            rig.send(*stream, then_idle=1)
        return rig.infos, rig.nids

    def flip(table):
        octets = memoryview(table).cast("B")
        for at in range(bit // 8, len(octets), memoryview(table).itemsize):
            octets[at] ^= 1 << bit % 8

    sound, results = read(), []
    for table in rig.link.tables + rig.receiver.tables:
        if not isinstance(table, bytes) and bit < 8 * memoryview(table).itemsize:
            flip(table)
            try:
                results.append(read())
            finally:
                flip(table)
    assert any(result != sound for result in results)
    rig.idle(7)
    assert read() == sound != ([], [])
