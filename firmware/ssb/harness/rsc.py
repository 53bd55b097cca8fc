"""The RSC decoder alone, as a service. The configuration is `{"settings": {...}, "measure_cycles": n}`.

A request is whole cycles of ADC pairs. The reply is 16-bit little-endian words, in records that begin
with a kind and the cycle within the request:

    events.RSC, cycle, code
    events.ERROR, cycle, error
    MEASURED (every n cycles, unless n is 0), cycle, then for each carrier: 0.1 Hz nominal, envelope cA,
        half-periods in the run, current cA, 32768 + mHz off nominal, period 0.1 ms, duty and depth in
        thousandths, confirmed cpm, failure
"""

from array import array

from micropython import const

from ssb import events
from ssb.airgap.rsc import RscDecoder, rsc_envelope, rsc_run, rsc_tables
from ssb.buffers import copy
from ssb.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MEASURED = const(0)
CARRIER_WORDS = const(10)

CYCLE_BYTES = const(80)
REQUEST_CYCLES = const(100)


class Service:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._log = events.EventLog()
        self.decoder = RscDecoder(Settings(config.get("settings")), self._log, rsc_tables.CARRIERS)
        self._measure_cycles = self._countdown = config.get("measure_cycles", 0)
        self._block = array("H", bytes(CYCLE_BYTES))
        self._events = events.Reader(self._log)
        self._size = 0
        words = 12 + (2 + CARRIER_WORDS * len(self.decoder.carriers) if self._measure_cycles else 0)
        self.request = bytearray(REQUEST_CYCLES * CYCLE_BYTES)
        self.reply = bytearray(REQUEST_CYCLES * 2 * words)

    def handle(self, size: int) -> int:
        self._size = 0
        decoder = self.decoder
        block = self._block
        request = self.request
        measure_cycles = self._measure_cycles
        for cycle in range(size // CYCLE_BYTES):
            copy(block, 0, request, cycle * CYCLE_BYTES, CYCLE_BYTES)
            decoder.feed(block, CYCLE_BYTES // 4)
            while record := self._events.read():
                self._put(record[events.KIND], cycle)
                self._put(record[events.FIRST_VALUE])
            if measure_cycles:
                self._countdown -= 1
                if not self._countdown:
                    self._countdown = measure_cycles
                    self._put_measurements(cycle)
        return self._size

    def _put_measurements(self, cycle: int) -> None:
        self._put(MEASURED, cycle)
        for carrier in self.decoder.carriers:
            _, probe, baseband, limits, run = carrier.buffers
            envelope_ca = baseband[(self.decoder.tick - 1) % 64 - 64]  # the last of its three rings
            failure = run[rsc_run.FAILURE]
            if not probe[rsc_envelope.PATIENCE]:  # it has no edges
                is_weak = 10 * envelope_ca < limits[rsc_run.LEAST_MA]
                failure = rsc_run.BAD_CURRENT if is_weak else rsc_run.BAD_KEYING
            self._put(carrier.nominal_dhz, envelope_ca)
            self._put(run[rsc_run.HALVES], run[rsc_run.CURRENT_MA] // 10)
            self._put(run[rsc_run.OFFSET_MHZ], run[rsc_run.PERIOD_DMS])
            self._put(run[rsc_run.DUTY], run[rsc_run.DEPTH])
            self._put(run[rsc_run.CPM], failure)

    def _put(self, word: int, second: "int | None" = None) -> None:
        size = self._size
        self.reply[size] = word & 0xFF
        self.reply[size + 1] = word >> 8 & 0xFF
        self._size = size + 2
        if second is not None:
            self._put(second)
