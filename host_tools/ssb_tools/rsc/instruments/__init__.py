"""Reads the table of samples that an oscilloscope, a logger or a simulator exports.

`sheet` cuts the file into cells, `numbers` reads them, `header` finds what the file says of its columns,
`time_base` makes the samples evenly spaced, and `table` joins these.
`docs/instrument-files.md` has the rules.
"""
