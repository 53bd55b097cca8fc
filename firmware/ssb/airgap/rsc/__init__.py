"""The coded track currents (RSC): the captors' samples in, the published code out.

    captors ─ track_current ─ filters ─┬─ demodulator ─ edges ─ rate ─ hold ─┬─ selector ─ code
                                       │                        checks       │
                                       └──── a channel for each carrier ─────┘

`decoder` runs the stages. `tables` holds the specification's windows, `design` makes the filters'
coefficients from them, and `rings` has the buffers and the kernels that several stages share.
"""

from ssb.airgap.rsc.decoder import RscDecoder

__all__ = ("RscDecoder",)
