"""Watches the decoders' constant tables in RAM, a slice at a time."""

from array import array

import micropython
from micropython import const

from ssb import errors
from ssb.faults import Faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr8

_SLICE_BYTES = const(256)


@micropython.viper
def checksum(table: object, start: int, end: int) -> int:
    """Fletcher's sums, side by side. Over 256 bytes the first is below 2^16, so no changed byte is hidden."""
    data = ptr8(table)
    plain = 0
    weighted = 0
    while start < end:
        plain += data[start]
        weighted += plain
        start += 1
    return plain | (weighted & 0x3FFF) << 16


class TableWatch:
    def __init__(self, tables: "tuple[Any, ...]", faults: Faults) -> None:
        self.tables = tables
        self._sizes = [len(bytes(table)) for table in tables]
        self._sums = array(
            "i",
            (
                checksum(table, start, min(start + _SLICE_BYTES, size))
                for table, size in zip(tables, self._sizes)
                for start in range(0, size, _SLICE_BYTES)
            ),
        )
        self.slices = len(self._sums)
        self._table = 0
        self._start = 0
        self._slice = 0
        self._faults = faults

    def check_some(self) -> None:
        index = self._table
        start = self._start
        end = self._start = start + _SLICE_BYTES
        if end >= self._sizes[index]:
            end = self._sizes[index]
            self._start = 0
            self._table = (index + 1) % len(self._sizes)
        if checksum(self.tables[index], start, end) != self._sums[self._slice]:
            self._faults.fail(errors.TABLE_DAMAGED)  # a restart makes the tables anew
        self._slice = (self._slice + 1) % self.slices
