"""The UART link from the balise demodulator: frames in, unbroken runs of raw bits out.

Each cycle's bytes go through three steps. `framing` finds the frames whose CRC is right, `checking` follows
their count and clock, and `assembly` joins their payloads. `docs/demodulator-link.md` describes the frames.
"""

from ssb.drivers.demodulator.assembly import UNUSED_SHIFT
from ssb.drivers.demodulator.checking import CONTINUES, LIFE_SIGN
from ssb.drivers.demodulator.framing import MOST_PAYLOAD, READ_BYTES, SYNC
from ssb.drivers.demodulator.link import UART_BAUD, UART_RX_BYTES, DemodulatorLink

__all__ = (
    "CONTINUES",
    "LIFE_SIGN",
    "MOST_PAYLOAD",
    "READ_BYTES",
    "SYNC",
    "UART_BAUD",
    "UART_RX_BYTES",
    "UNUSED_SHIFT",
    "DemodulatorLink",
)
