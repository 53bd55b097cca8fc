"""A folder a board. Only these import `machine` or `pyb`."""
