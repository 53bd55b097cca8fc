"""Finds SSC telegrams in a stream of bits: training sequence, header, INFO and CRC32 (TLG-2)."""

import micropython
from micropython import const

from ssb import borrow
from ssb.airgap.balises.scramblers import SCRAMBLERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16

    from ssb.settings import Settings

BIT_RATE = const(33300)
TRAINING = const(0xE25D)
TRAINING_BITS = const(16)
SHORT_START = const(0b011110)
SHORT_BITS = const(152)
LONG_START = const(0b100001)
LONG_BITS = const(312)
CRC_POLYNOMIAL = 0x04C11DB7

# What lies behind a training sequence, if not a telegram. The higher, the nearer it came to being one.
BAD_START = const(1)
CUT_SHORT = const(2)
BAD_CRC = const(3)

MOST_TRIES = const(10)  # training sequences in a cycle, which has time for 4.4 telegrams

_BIT_TIME = const(961)  # in 1/32 us
_HEADER_END = const(24)
_INFO_BYTES = const(12)
_LONGEST_BODY = const(37)  # bytes of header, INFO and CRC

# The table of a CRC convention, in 16-bit words, which `tables.make_crc_convention` makes.
_HIGH = const(0)  # 256: the polynomial's table, high halves
_LOW = const(256)  # 256: low halves
_INIT = const(512)  # 2: high half, low half
_SHIFTS = const(514)  # 4: which byte of the register each received CRC byte is, as a shift
_XOR_OUT = const(518)  # 4: the final XOR of each received CRC byte
_REFLECT_IN = const(522)
_REFLECT_OUT = const(523)

_REVERSED: bytes = borrow("ssb.airgap.balises.tables").make_reversed_bytes()
_SHIFT_OF_MIDDLE_BYTE: bytes = borrow("ssb.airgap.balises.tables").make_training_shifts(TRAINING)


@micropython.viper
def _find_training(bits: object, at: int, end: int) -> int:
    """Where the first training sequence in `at` to `end` starts, or -1. `window` holds 24 bits."""
    data = ptr8(bits)
    shift_of = ptr8(_SHIFT_OF_MIDDLE_BYTE)
    for index in range((at + 7) >> 3, end >> 3):
        late = shift_of[data[index]]
        if late:
            late -= 1  # how many of its bits lie before this byte
            start = (index << 3) - late
            if start >= at and start + TRAINING_BITS <= end:
                window = data[start >> 3] << 16 | data[(start >> 3) + 1] << 8 | data[(start >> 3) + 2]
                if (window >> (8 - (start & 7))) & 0xFFFF == TRAINING:
                    return start
    return -1


@micropython.viper
def _unscramble(bits: object, at: int, end: int, body: object) -> int:
    """Copies what follows the training sequence at `at` into `body`, with INFO unscrambled.

    Returns the telegram's length in bits, or BAD_START or CUT_SHORT. Every value is a byte or two.
    """
    if at + _HEADER_END > end:
        return CUT_SHORT
    data = ptr8(bits)
    into = ptr8(body)
    index = (at + TRAINING_BITS) >> 3
    shift = 8 - (at & 7)
    header = ((data[index] << 8 | data[index + 1]) >> shift) & 0xFF
    if header >> 2 == SHORT_START:
        length = SHORT_BITS
    elif header >> 2 == LONG_START:
        length = LONG_BITS
    else:
        return BAD_START
    if at + length > end:
        return CUT_SHORT
    size = (length - TRAINING_BITS) >> 3
    for place in range(size):
        into[place] = (data[index + place] << 8 | data[index + place + 1]) >> shift
    if header & 3:
        SCRAMBLERS[header & 3][1](body, 1, size - 5)  # INFO lies between the header and the CRC
    return length


@micropython.viper
def _crc_errors(body: object, size: int, convention: object) -> int:
    """0 if the four bytes after the first `size` are their CRC32. The register is two 16-bit halves."""
    data = ptr8(body)
    table = ptr16(convention)
    reverse = ptr8(_REVERSED)
    high = table[_INIT]
    low = table[_INIT + 1]
    reflect = table[_REFLECT_IN]
    for index in range(size):
        byte = data[index]
        if reflect:
            byte = reverse[byte]
        byte ^= high >> 8
        high = ((high & 0xFF) << 8 | low >> 8) ^ table[_HIGH + byte]
        low = (low & 0xFF) << 8 ^ table[_LOW + byte]
    errors = 0
    for index in range(4):
        shift = table[_SHIFTS + index]
        byte = ((high if shift >= 16 else low) >> (shift & 8)) & 0xFF
        if table[_REFLECT_OUT]:
            byte = reverse[byte]
        errors |= byte ^ table[_XOR_OUT + index] ^ data[size + index]
    return errors


class Detection:
    """A training sequence, and the telegram behind it if `valid`."""

    def __init__(self) -> None:
        self.valid = False
        self.age_us = 0  # of the telegram's middle, or of the training sequence
        self.bits = SHORT_BITS
        self.scr = 0
        self.info = bytearray(_INFO_BYTES)  # unscrambled; the first 96 bits of a long telegram's
        self.refusal = 0  # BAD_START, CUT_SHORT or BAD_CRC, if not valid


class SscDecoder:
    def __init__(self, settings: "Settings") -> None:
        self.detections = tuple(Detection() for _ in range(MOST_TRIES))
        self.count = 0  # of the detections since `clear`
        self.tries_left = MOST_TRIES  # a long telegram takes two; below 0 once a scan had to stop
        self._body = bytearray(_LONGEST_BODY)  # header, unscrambled INFO, CRC
        self._convention = borrow("ssb.airgap.balises.tables").make_crc_convention(CRC_POLYNOMIAL, settings)
        self.tables = (self._convention, _REVERSED, _SHIFT_OF_MIDDLE_BYTE)

    def clear(self) -> None:
        self.count = 0
        self.tries_left = MOST_TRIES

    @micropython.viper
    def scan(self, bits: object, at: int, end: int, age_us: int, more_may_come: bool) -> int:
        """Adds a detection for each training sequence from bit `at` to `end`, whose age is `age_us`.

        Returns where the next scan must start. It steps over a valid telegram, so a sequence inside
        one is never seen. Ages stay below 2^21 us.
        """
        body = self._body
        data = ptr8(body)
        count = int(self.count)
        tries_left = int(self.tries_left)
        while True:
            found_at = int(_find_training(bits, at, end))
            if found_at < 0:
                if at < end - (TRAINING_BITS - 1):
                    at = end - (TRAINING_BITS - 1)
                break
            at = found_at
            outcome = int(_unscramble(bits, at, end, body))  # a telegram's length, or a refusal
            if outcome == CUT_SHORT and more_may_come:
                break
            tries_left -= 2 if outcome == LONG_BITS else 1
            if tries_left < 0:
                break
            if outcome >= SHORT_BITS and int(_crc_errors(body, (outcome >> 3) - 6, self._convention)):
                outcome = BAD_CRC
            detection = self.detections[count]
            count += 1
            detection.valid = outcome >= SHORT_BITS
            if outcome >= SHORT_BITS:
                detection.bits = outcome
                detection.scr = data[0] & 3
                info = ptr8(detection.info)
                for index in range(_INFO_BYTES):
                    info[index] = data[1 + index]
                middle = at + (outcome >> 1)
                at += outcome
            else:
                detection.refusal = outcome
                middle = at + TRAINING_BITS // 2
                at += 1
            detection.age_us = age_us + (((end - middle) * _BIT_TIME) >> 5)
        self.count = count
        self.tries_left = tries_left
        return at
