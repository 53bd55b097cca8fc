"""The balises: the demodulator's bits in, SSC telegrams and SCMT packets out."""

from ssb.airgap.balises.receiver import ASK, EUROBALISE, SSC, BaliseReceiver

__all__ = ("ASK", "EUROBALISE", "SSC", "BaliseReceiver")
