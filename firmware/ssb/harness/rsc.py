"""The RSC decoder alone, as a service. The configuration is `{"settings": {...}, "measure_cycles": n}`.

A request is whole cycles of ADC pairs. The reply is signed 32-bit little-endian words, in records that
begin with a kind and the cycle within the request:

    events.RSC, cycle, code
    events.ERROR, cycle, error
    MEASURED, cycle, CARRIER_FIELDS, then the mean of each of `checks.CHECKS`

Each carrier is measured every n cycles, unless n is 0. Its `failure` counts from 1 in `checks.CHECKS`.
"""

from array import array

from micropython import const

from ssb import events
from ssb.airgap.rsc import RscDecoder
from ssb.airgap.rsc.checks import CHECKS
from ssb.airgap.rsc.rings import MASK, ZERO
from ssb.buffers import copy
from ssb.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MEASURED = const(0)
CARRIER_FIELDS = ("nominal_dhz", "envelope_ca", "is_keyed", "has_means", "confirmed_cpm", "failure")

CYCLE_BYTES = const(80)
REQUEST_CYCLES = const(100)
_EVENT_WORDS = const(12)  # room for four events in every cycle


class Service:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._log = events.EventLog()
        self.decoder = RscDecoder(Settings(config.get("settings")), self._log)
        self._measure_cycles = self._countdown = config.get("measure_cycles", 0)
        self._block = array("H", bytes(CYCLE_BYTES))
        self._events = events.Reader(self._log)
        self._size = 0
        words = _EVENT_WORDS
        if self._measure_cycles:
            words += (2 + len(CARRIER_FIELDS) + len(CHECKS)) * len(self.decoder.channels)
        self.request = bytearray(REQUEST_CYCLES * CYCLE_BYTES)
        self.reply = bytearray(REQUEST_CYCLES * 4 * words)

    def handle(self, size: int) -> int:
        self._size = 0
        for cycle in range(size // CYCLE_BYTES):
            copy(self._block, 0, self.request, cycle * CYCLE_BYTES, CYCLE_BYTES)
            self.decoder.feed(self._block, CYCLE_BYTES // 4)
            while record := self._events.read():
                self._put(record[events.KIND])
                self._put(cycle)
                self._put(record[events.FIRST_VALUE])
            if self._measure_cycles:
                self._countdown -= 1
                if not self._countdown:
                    self._countdown = self._measure_cycles
                    self._put_measurements(cycle)
        return self._size

    def _put_measurements(self, cycle: int) -> None:
        for channel in self.decoder.channels:
            run = channel.run
            self._put(MEASURED)
            self._put(cycle)
            self._put(channel.carrier.nominal_dhz)
            self._put(channel.baseband.envelope[(self.decoder.tick - 1) & MASK] - ZERO)
            self._put(channel.is_keyed())
            self._put(run.has_means())
            self._put(run.confirmed_cpm)
            self._put(CHECKS.index(run.failure) + 1 if run.failure else 0)
            for check in range(len(CHECKS)):
                self._put(run.mean(check))

    def _put(self, word: int) -> None:
        for shift in (0, 8, 16, 24):
            self.reply[self._size] = word >> shift & 0xFF
            self._size += 1
