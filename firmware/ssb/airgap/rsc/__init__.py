"""The coded track currents (RSC): the captors' samples in, the published code out.

    track_current ─ filters ─┬─ demodulator ─ edges ─ meter ─ rate ─ hold ─┬─ selector
                             └────────── a channel for each carrier ───────┘

A code is a base carrier, an added carrier or both, each keyed on and off at a rate in cycles a minute (cpm).
Some coders invert the carrier's phase at each burst. IDs and tables are those of RFI's specification of the
SCMT air gap, chapter 4. A rival is the other base carrier, and a neighbour is a current on any frequency that
is no carrier's.

`decoder` runs the stages. The meter looks at each half-period with `spectrum`, `guard` and `rival`, and the
rate is held to the table in `checks`. `tables` has the specification's windows, `design` makes the filters'
coefficients, and `rings` has the buffers and the units that all stages share.

A constant that is marked as fitted names a campaign. To fit it again, change it, run that campaign, and keep
a value that gives no false code and loses the fewest.
"""

from ssb.airgap.rsc.decoder import RscDecoder

__all__ = ("RscDecoder",)
