"""Coded track currents on the host: test signals, recordings, and running the decoder on them."""
