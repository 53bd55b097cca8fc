"""The coded track currents (RSC): the captors' samples in, the published code out.

    track_current ─ filters ─┬─ demodulator ─ edges ─ meter ─ rate ─ hold ─┬─ selector
                             └────────── a channel for each carrier ───────┘

A rival is the other base carrier, and a neighbour is a current on any frequency that is no carrier's.

`decoder` runs the stages. The meter looks at each half-period with `spectrum`, `guard` and `rival`, and the
rate is held to the table in `checks`. `tables` has the specification's windows, `design` makes the filters'
coefficients, and `rings` has the buffers and the units that all stages share.
"""

from ssb.airgap.rsc.decoder import RscDecoder

__all__ = ("RscDecoder",)
