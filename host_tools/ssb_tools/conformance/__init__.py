"""The tests of the air-gap specification's §4.5, run on the real firmware."""
