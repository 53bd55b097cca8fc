"""The network's side of PDU mode (3GPP TS 23.040): it reads an SMS-SUBMIT, and writes an SMS-DELIVER."""

import re
from dataclasses import dataclass
from datetime import datetime

SERVICE_CENTRE = "+390000000000"

_ALPHABET = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_EXTENSION = dict(zip("\f^{}\\[~]|€", (10, 20, 40, 41, 47, 60, 61, 62, 64, 101), strict=True))
_SEPTETS: dict[str, tuple[int, ...]] = {
    character: (code,) for code, character in enumerate(_ALPHABET) if code != 0x1B
}
_SEPTETS |= {character: (0x1B, code) for character, code in _EXTENSION.items()}
_EXTENDED = {_ALPHABET[code]: character for character, code in _EXTENSION.items()}
_USER_OCTETS = 140


@dataclass(frozen=True)
class Sms:
    number: str  # of the other party
    text: str


def checked_number(number: str) -> str:
    if not isinstance(number, str) or not re.fullmatch(r"\+[0-9]{3,19}|[0-9]{3,20}", number):
        raise ValueError(
            f"{number!r} is not a telephone number: write 3 to 20 characters, all digits but a leading +"
        )
    return number


def number_type(number: str) -> int:
    return 145 if number.startswith("+") else 129


def swap_pairs(digits: str) -> str:
    """To and from the order in which semi-octets are stored."""
    digits += "F" * (len(digits) % 2)
    return "".join(digits[at + 1] + digits[at] for at in range(0, len(digits), 2))


def _address(number: str) -> bytes:
    return bytes([number_type(number)]) + bytes.fromhex(swap_pairs(number.lstrip("+")))


def deliver_pdu(sms: Sms, now: datetime) -> bytes:
    """With the service centre's address first. Raises ValueError if the text needs more than one SMS."""
    if all(character in _SEPTETS for character in sms.text):
        septets = [septet for character in sms.text for septet in _SEPTETS[character]]
        coding, length = 0, len(septets)
        packed = sum(septet << 7 * index for index, septet in enumerate(septets))
        data = packed.to_bytes((7 * length + 7) // 8, "little")
    else:
        data = sms.text.encode("utf-16-be", "replace")
        coding, length = 8, len(data)
    if len(data) > _USER_OCTETS:
        raise ValueError(f"{sms.text!r} does not fit one SMS")
    centre = _address(SERVICE_CENTRE)
    stamp = bytes.fromhex(swap_pairs(now.strftime("%y%m%d%H%M%S00")))
    sender = bytes([len(sms.number.lstrip("+"))]) + _address(sms.number)
    return bytes([len(centre), *centre, 0x04, *sender, 0, coding, *stamp, length]) + data


def read_submit(pdu: bytes, announced: int) -> Sms:
    """Raises ValueError unless it is an SMS-SUBMIT of the announced length. A user data header is skipped."""
    tpdu = pdu[pdu[0] + 1 :] if pdu else b""
    if len(tpdu) != announced or len(tpdu) < 7 or tpdu[0] & 3 != 1:
        raise ValueError("not an SMS-SUBMIT of the announced length")
    digits = tpdu[2]
    protocol_at = 4 + (digits + 1) // 2
    number = ("+" if tpdu[3] & 0x70 == 0x10 else "") + swap_pairs(tpdu[4:protocol_at].hex())[:digits]
    length_at = protocol_at + 2 + (0, 7, 1, 7)[tpdu[0] >> 3 & 3]  # past the validity period
    if length_at >= len(tpdu):
        raise ValueError("the SMS-SUBMIT is cut short")
    coding, length, data = tpdu[protocol_at + 1], tpdu[length_at], tpdu[length_at + 1 :]
    alphabet = coding & (4 if coding >= 0xF0 else 12)
    if len(data) != (length if alphabet else (7 * length + 7) // 8) or len(data) > _USER_OCTETS:
        raise ValueError("the user data is not of the announced length")
    header = data[0] + 1 if tpdu[0] & 0x40 and data else 0
    if alphabet:
        text = data[header:].decode("utf-16-be" if alphabet == 8 else "latin-1", "replace")
    else:
        packed = int.from_bytes(data, "little")
        text = "".join(_ALPHABET[packed >> 7 * at & 0x7F] for at in range((8 * header + 6) // 7, length))
        text = re.sub("\x1b(.)", lambda found: _EXTENDED.get(found[1], found[1]), text, flags=re.DOTALL)
    return Sms(checked_number(number), text)
