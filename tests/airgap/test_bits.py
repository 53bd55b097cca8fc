"""Fields out of bytes, against slices of a string of bits."""

from array import array

import pytest

from ssb.airgap.balises.bits import read, unpack
from ssb_tools.balise.bits import to_bytes
from tests.airgap.balise_rig import noise

BITS = noise(64)


@pytest.mark.parametrize("width", [1, 7, 8, 9, 16, 24])
def test_a_field_anywhere_up_to_the_last_bit(width):
    for at in range(65 - width):
        assert read(to_bytes(BITS), at, width) == int(BITS[at : at + width], 2)


def test_fields_in_a_row_are_scaled_by_their_steps():
    values = array("i", [0, 0])
    for at in range(36):
        unpack(at, 2, to_bytes(BITS), bytes([5, 10, 24, 1]), values)
        assert list(values) == [10 * int(BITS[at : at + 5], 2), int(BITS[at + 5 : at + 29], 2)]
