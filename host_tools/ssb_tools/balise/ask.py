"""Encodes ASK telegrams (V4.124 to V4.133). The spare and control bits are sent as zeros."""

from ssb.airgap.balises import ask
from ssb.settings import Settings
from ssb_tools.balise.bits import product, remainder

_CONTROL_BITS = 3


def encode(user: str, *, settings: Settings | None = None) -> str:
    """The 255 bits that carry these 165."""
    if len(user) != ask.USER_BITS:
        raise ValueError(f"an ASK telegram carries {ask.USER_BITS} user bits, not {len(user)}")
    shaped = 0
    for at in range(0, len(user), 15):
        group = int(user[at : at + 15], 2)
        for power in (3, 2, 1, 0):  # V4.128
            shaped = shaped << 4 | group // 14**power % 14 + 1
    telegram = shaped << (_CONTROL_BITS + ask.CHECK_BITS)
    check = remainder(telegram, product((settings or Settings()).ask_f_polynomial, ask.G)) ^ ask.G
    return format(telegram | check, f"0{ask.LENGTH}b")
