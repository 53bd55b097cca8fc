"""The on-board unit (SSB) of SSC/SCMT. A lab prototype: not certified for use on a train."""

__version__ = "0.1.0"

PERIOD_MS = 20
CYCLES_PER_S = 1000 // PERIOD_MS
