"""Balises on the host: encoders, the demodulator's end of the link, and telegram files."""
