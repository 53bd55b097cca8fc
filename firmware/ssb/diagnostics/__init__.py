"""The error catalogue, and the two ends of remote diagnostics."""
