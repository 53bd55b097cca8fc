"""The power-on test of each balise decoder: it must read a known telegram, and refuse it once damaged.

Only start-up needs this module, so the receiver borrows it.
"""

from ssb.airgap.balises import ask, ssc
from ssb.airgap.balises.cyclic import BAD_PARITY, SOUND, VALID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.balises.cyclic import CyclicDecoder
    from ssb.settings import Settings

_TEXT = b"SSB selftest"

# By length. From the project's own encoder, for user bits that spell _TEXT and go on with zeros.
_EUROBALISES = {
    1023: (
        "6DCD9DEC739754B5CE5B7AB90BC764DD88759D50F838989B37698B61504B36A707CA4DE01DAD56C112ABA8"
        "29C43BC8555F79AE2216613B952A730366E109529EA09CE8C3116A4B5A553D013B1F60EB4C23235CBEB167"
        "41BB719678CC3564F25F0EBDF46B0C17BEBA0B9DC34439682A32DEFE480A318376F8F319C3E0453DC8AF"
    ),
    341: "24A275FBB20607C86639F36F3BF064937A6EC904C18694909130CED5B080C027DD5F84784BC92FB5742AC",
}
_ASK_WORDS = 0x11B68948B8D26A81C3BE2424864E523EC3237C2853AC
_ASK_USER = b"\x01\x23\x45\x67\x89\xab\xcd\xef" * 2


def ssc_passes(decoder: ssc.SscDecoder, settings: "Settings") -> bool:
    covered = bytes([ssc.SHORT_START << 2]) + _TEXT
    bits = bytearray(b"\x00\xe2\x5d" + covered + _crc(covered, settings))
    end = 8 * len(bits)
    bits.extend(bytes(3))
    decoder.scan(bits, 0, end, 0, False)
    first = decoder.detections[0]
    reads = first.valid and first.info == _TEXT
    bits[9] ^= 1
    decoder.clear()
    decoder.scan(bits, 0, end, 0, False)
    decoder.clear()
    return reads and not first.valid


def ask_passes(decoder: ask.AskDecoder, settings: "Settings") -> bool:
    """The check bits depend on a setting, so they are worked out here, by plain long division."""
    product = 0
    for power in range(9):
        product ^= ask.G << power if settings.ask_f_polynomial >> power & 1 else 0
    telegram = rest = _ASK_WORDS << (ask.CHECK_BITS + 3)
    for power in range(ask.LENGTH - 1, ask.CHECK_BITS - 1, -1):
        rest ^= product << (power - ask.CHECK_BITS) if rest >> power else 0
    return _cyclic_passes(decoder, telegram ^ rest ^ ask.G, _ASK_USER)


def eurobalise_passes(decoder: "CyclicDecoder") -> bool:
    return _cyclic_passes(decoder, int(_EUROBALISES[decoder.length], 16), _TEXT)


def _crc(covered: bytes, settings: "Settings") -> bytes:
    """Bit by bit and from the settings, so that it shares no table with the decoder."""
    register = settings.ssc_crc_init
    for byte in covered:
        register ^= (_reflected(byte, 8) if settings.ssc_crc_reflect_in else byte) << 24
        for _ in range(8):
            register = (register & 0x7FFFFFFF) << 1 ^ (ssc.CRC_POLYNOMIAL if register >> 31 else 0)
    if settings.ssc_crc_reflect_out:
        register = _reflected(register, 32)
    register ^= settings.ssc_crc_xor_out
    return register.to_bytes(4, "little" if settings.ssc_crc_low_byte_first else "big")


def _reflected(value: int, width: int) -> int:
    return sum((value >> bit & 1) << (width - 1 - bit) for bit in range(width))


def _cyclic_passes(decoder: "CyclicDecoder", telegram: int, user: bytes) -> bool:
    length = decoder.length
    size = (2 * length + 7) // 8 + 3
    twice = (telegram << length | telegram) << (8 * size - 2 * length)
    bits = bytearray(twice.to_bytes(size, "big"))
    at = length + decoder.extra + 5
    sound = decoder.find(bits, 0, at, at) == SOUND
    decoder.hold()
    reads = sound and decoder.read() == VALID and decoder.user[: len(user)] == user
    bits[length // 16] ^= 1
    return reads and decoder.find(bits, 0, at, at) == BAD_PARITY
