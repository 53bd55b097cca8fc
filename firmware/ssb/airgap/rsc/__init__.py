"""The coded track currents (RSC): the captors' samples in, the published code out."""

from ssb.airgap.rsc.decoder import RscDecoder

__all__ = ("RscDecoder",)
