"""SMS in PDU mode (3GPP TS 23.040 and 23.038): SMS-SUBMIT out, SMS-DELIVER in.

A number is ASCII, with `+` if it is international, filled with zeros to NUMBER_BYTES + 1.
"""

import micropython
from micropython import const

from ssb.buffers import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

NUMBER_BYTES = const(20)  # DR.0135
TEXT_BYTES = const(29)  # DR.0135

_OCTETS = const(180)
_HEX = b"0123456789ABCDEF"
_BLANK = bytes(TEXT_BYTES + 1)
_ESCAPE = const(0x1B)

# In a PDU's first octet
_MESSAGE_TYPE = const(0x03)  # 0 is SMS-DELIVER
_HAS_HEADER = const(0x40)

# The default alphabet and its extension, in Latin-1. What Latin-1 lacks is `?`.
_ALPHABET = (
    b"@\xa3$\xa5\xe8\xe9\xf9\xec\xf2\xc7\n\xd8\xf8\r\xc5\xe5?_????????? \xc6\xe6\xdf\xc9"
    b" !\"#\xa4%&'()*+,-./0123456789:;<=>?\xa1ABCDEFGHIJKLMNOPQRSTUVWXYZ\xc4\xd6\xd1\xdc\xa7"
    b"\xbfabcdefghijklmnopqrstuvwxyz\xe4\xf6\xf1\xfc\xe0"
)
_EXTENSION = bytes(
    {10: 12, 20: 94, 40: 123, 41: 125, 47: 92, 60: 91, 61: 126, 62: 93, 64: 124, 101: 63}.get(septet, plain)
    for septet, plain in enumerate(_ALPHABET)
)


@micropython.viper
def put_submit(target: object, number: object, text: object, size: int) -> int:
    """Writes a single SMS-SUBMIT in hex (DR.0123), for the SIM's service centre. Returns where it ends.

    `text` has up to 160 characters on which ASCII and the default alphabet agree. `bits` < 2^15.
    """
    into = ptr8(target)
    digits = ptr8(number)
    hexadecimal = ptr8(_HEX)
    for index in range(38):
        into[index] = 0x30
    into[3] = 0x31  # SMS-SUBMIT, with no validity period and no header
    first = 1 if digits[0] == 0x2B else 0
    into[8] = 0x38 + first
    into[9] = 0x31
    count = 0
    while digits[first + count] != 0:
        into[10 + (count ^ 1)] = digits[first + count]
        count += 1
    if count & 1:
        into[9 + count] = 0x46
    into[6] = hexadecimal[count >> 4]
    into[7] = hexadecimal[count & 15]
    at = 14 + count + (count & 1)  # past the protocol and the coding scheme, both 0
    characters = ptr8(text)
    bits = size  # the length is the first octet out
    held = 8
    index = 0
    while held > 0 or index < size:
        if held < 8 and index < size:
            bits |= (characters[index] & 0x7F) << held
            held += 7
            index += 1
        else:
            into[at] = hexadecimal[(bits >> 4) & 15]
            into[at + 1] = hexadecimal[bits & 15]
            at += 2
            bits >>= 8
            held -= 8
    return at


@micropython.viper
def submit_octets(number: object, size: int) -> int:
    """The length that `AT+CMGS` announces."""
    characters = ptr8(number)
    digits = 0
    while characters[digits] != 0:
        digits += 1
    if characters[0] == 0x2B:
        digits -= 1
    return 7 + ((digits + 1) >> 1) + ((size * 7 + 7) >> 3)


@micropython.viper
def _from_hex(octets: object, line: object) -> int:
    """Returns how many octets the line holds, or 0 if it is anything but up to _OCTETS of them."""
    text = ptr8(line)
    into = ptr8(octets)
    at = 0
    value = 0
    while text[at] != 0:
        digit = text[at] - 0x30
        if digit > 9:
            digit = (digit | 0x20) - 0x27
            if digit < 10:
                return 0
        if digit < 0 or digit > 15 or at == 2 * _OCTETS:
            return 0
        value = (value & 15) << 4 | digit
        into[at >> 1] = value
        at += 1
    return 0 if at & 1 else at >> 1


@micropython.viper
def _put_sender(number: object, pdu: object, at: int) -> int:
    """Reads the address at `at`, which must lie within `pdu`. Returns 0 for a name, or too long a number."""
    octets = ptr8(pdu)
    into = ptr8(number)
    count = octets[at]
    kind = octets[at + 1] & 0x70
    first = 1 if kind == 0x10 else 0
    if kind == 0x50 or first + count > NUMBER_BYTES:
        return 0
    into[0] = 0x2B
    for index in range(NUMBER_BYTES - first):
        if index < count:
            into[first + index] = 0x30 + (octets[at + 2 + (index >> 1)] >> ((index & 1) << 2) & 15)
        else:
            into[first + index] = 0
    return 1


@micropython.viper
def _put_septets(text: object, pdu: object, at: int, count: int) -> int:
    """Unpacks `count` septets from octet `at`. Returns how many characters they are, or one too many."""
    octets = ptr8(pdu)
    into = ptr8(text)
    alphabet = ptr8(_ALPHABET)
    extension = ptr8(_EXTENSION)
    written = 0
    escaped = False
    bit = at << 3
    end = bit + 7 * count
    while bit < end and written <= TEXT_BYTES:
        septet = (octets[(bit >> 3) + 1] << 8 | octets[bit >> 3]) >> (bit & 7) & 0x7F
        bit += 7
        if escaped:
            into[written] = extension[septet]
            written += 1
            escaped = False
        elif septet == _ESCAPE:
            escaped = True
        else:
            into[written] = alphabet[septet]
            written += 1
    return written


@micropython.viper
def _put_characters(text: object, pdu: object, at: int, count: int, octets_each: int) -> int:
    """The same for `count` characters of 8 or 16 bits."""
    octets = ptr8(pdu)
    into = ptr8(text)
    written = 0
    while written < count and written <= TEXT_BYTES:
        character = octets[at + octets_each - 1]
        if character == 0 or (octets_each == 2 and octets[at] != 0):
            character = 0x3F
        into[written] = character
        written += 1
        at += octets_each
    return written


@micropython.viper
def _is_filling(pdu: object, at: int, end: int) -> bool:
    """Some modems give the SIM's whole record, which is filled with FF."""
    octets = ptr8(pdu)
    while at < end and octets[at] == 0xFF:
        at += 1
    return at == end


class Delivery:
    """An SMS-DELIVER."""

    def __init__(self) -> None:
        self.sender = bytearray(NUMBER_BYTES + 1)
        self.text = bytearray(TEXT_BYTES + 1)  # Latin-1, filled with zeros
        self.sound = False  # whether the last PDU was a whole text that fits
        self._octets = bytearray(_OCTETS + 1)

    def read(self, line: bytearray) -> bool:
        """Returns whether the line is a PDU at all, that is, hex."""
        size = _from_hex(self._octets, line)
        self.sound = size > 0 and self._parse(size)
        return size > 0

    def _parse(self, size: int) -> bool:
        octets = self._octets
        at = octets[0] + 1  # past the service centre
        if at + 3 > size or octets[at] & (_MESSAGE_TYPE | _HAS_HEADER):  # as the parts of a long message do
            return False
        coding_at = at + 4 + ((octets[at + 1] + 1) >> 1)
        data_at = coding_at + 9  # past the time stamp and the length
        if data_at > size or not _put_sender(self.sender, octets, at + 1):
            return False
        bits = _character_bits(octets[coding_at])
        length = octets[data_at - 1]
        data_end = data_at + ((length * 7 + 7) >> 3 if bits == 7 else length)
        if not bits or not _is_filling(octets, data_end, size):
            return False
        copy(self.text, 0, _BLANK, 0, TEXT_BYTES + 1)
        if bits == 7:
            return _put_septets(self.text, octets, data_at, length) <= TEXT_BYTES
        return _put_characters(self.text, octets, data_at, length * 8 // bits, bits // 8) <= TEXT_BYTES


_ALPHABET_BITS = (7, 8, 16, 0)  # GSM, data, UCS2, reserved


def _character_bits(coding: int) -> int:
    """TS 23.038 §4. Returns 0 for compressed text and for reserved codings."""
    group = coding >> 4
    if group < 0x8:  # general data coding: a bit for compression, and two for the alphabet
        return 0 if coding & 0x20 else _ALPHABET_BITS[coding >> 2 & 3]
    if group == 0xF:  # with a message class
        return 8 if coding & 4 else 7
    if group == 0xE:  # message waiting, in UCS2
        return 16
    return 7 if group >= 0xC else 0  # message waiting; the groups below are reserved
