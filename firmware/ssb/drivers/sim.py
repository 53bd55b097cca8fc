"""What the radio reads from the SIM, taken from the modem's reply lines."""

import micropython
from micropython import const

from ssb.buffers import copy
from ssb.drivers.at import field_at, number
from ssb.drivers.pdu import NUMBER_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

MAX_NUMBERS = const(8)
VEHICLE_BYTES = const(16)

_BLANK = bytes(NUMBER_BYTES + 1)
_ZEROS = b"0" * VEHICLE_BYTES
_INTERNATIONAL = const(145)


@micropython.viper
def _count_digits(line: object, at: int) -> int:
    text = ptr8(line)
    end = at
    while text[end] >= 0x30 and text[end] <= 0x39:
        end += 1
    return end - at


@micropython.viper
def _same_digits(one: object, other: object) -> bool:
    """Whether two numbers are equal but for a `+`. Each ends with a zero."""
    first = ptr8(one)
    second = ptr8(other)
    first_at = 1 if first[0] == 0x2B else 0
    second_at = 1 if second[0] == 0x2B else 0
    while first[first_at] != 0 and first[first_at] == second[second_at]:
        first_at += 1
        second_at += 1
    return first[first_at] == second[second_at]


class Sim:
    def __init__(self) -> None:
        self.numbers = [bytearray(NUMBER_BYTES + 1) for _ in range(MAX_NUMBERS)]  # DR.0125
        self.count = 0
        self.vehicle = bytearray(_ZEROS)  # MATRICOLA_TRENO
        self.has_vehicle = False

    def forget(self) -> None:
        self.count = 0
        self.has_vehicle = False
        copy(self.vehicle, 0, _ZEROS, 0, VEHICLE_BYTES)

    def knows(self, sender: bytearray) -> bool:
        """Some networks present a sender without its international type, so only the digits count."""
        for index in range(self.count):
            if _same_digits(self.numbers[index], sender):
                return True
        return False

    def take_number(self, line: bytearray) -> None:
        """From `+CPBF: 1,"+390000000001",145,"DIAG1"`. Skips what is not a number, or is there already."""
        at = field_at(line, 1)
        plus = 1 if line[at] == 0x2B else 0
        at += plus
        digits = _count_digits(line, at)
        if number(line, 2) == _INTERNATIONAL:  # some modems leave out the `+`
            plus = 1
        if self.count == MAX_NUMBERS or line[at + digits] != 0x22 or not 0 < digits <= NUMBER_BYTES - plus:
            return
        entry = self.numbers[self.count]
        copy(entry, 0, _BLANK, 0, NUMBER_BYTES)
        entry[0] = 0x2B
        copy(entry, plus, line, at, digits)
        if not self.knows(entry):
            self.count += 1

    def take_functional_number(self, line: bytearray) -> None:
        """From `+CRSM: 144,0,"40315801000010FF01"`, if it is an engine's or a coach's (DR.0114).

        Each pair of digits is swapped. They are a prefix of 3, the call type, and the 8 of the number.
        """
        at = field_at(line, 2)
        if _count_digits(line, at) >= 12 and 0x33 <= line[at + 2] <= 0x34:
            for index in range(8):
                self.vehicle[VEHICLE_BYTES - 8 + index] = line[at + 4 + (index ^ 1)]
            self.has_vehicle = True

    def take_msisdn(self, line: bytearray) -> None:
        """From `+CNUM: "","+390000000009",145`: Table 9's default."""
        at = field_at(line, 1)
        if line[at] == 0x2B:
            at += 1
        digits = _count_digits(line, at)
        if not self.has_vehicle and 0 < digits <= VEHICLE_BYTES:
            copy(self.vehicle, VEHICLE_BYTES - digits, line, at, digits)
            self.has_vehicle = True
