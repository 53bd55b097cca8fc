"""The radio's reading of the SSB's errors. It makes an SMS of them once Tinv is over (DR.0140)."""

from micropython import const

from ssb.buffers import copy
from ssb.diagnostics import ports, texts
from ssb.diagnostics.life_sign import TICKS_PER_S
from ssb.diagnostics.ports import NO_ERROR, SCP121, get, put
from ssb.diagnostics.texts import BLOCK_BYTES, HEADER_BYTES, MAX_BLOCKS, VEHICLE_AT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.diagnostics.life_sign import LifeSign
    from ssb.diagnostics.outbox import Outbox

_HELD_ERRORS = const(16)
_EVENT_PLACES = const(4)  # kept free in the outbox: errors can wait in the SSB, but events cannot


class Collector:
    def __init__(
        self, t_inv_s: int, outbox: "Outbox", ssb: "LifeSign", ssb_data: memoryview, status: memoryview
    ) -> None:
        """`ssb_data` and `status` are the data of the SSB's port and of the radio's."""
        self._t_inv_ticks = t_inv_s * TICKS_PER_S
        self._outbox = outbox
        self._ssb = ssb
        self._ssb_data = ssb_data
        self._status = status
        self._blocks = bytearray(_HELD_ERRORS * BLOCK_BYTES)
        self._counters = bytearray(_HELD_ERRORS)
        self._oldest = 0
        self._held = 0
        self._wait_ticks = 0
        self._last_counter = NO_ERROR
        self._last_time_s = 0
        put(status, ports.TTP015, NO_ERROR)

    def tick(self) -> None:
        if self._wait_ticks:
            self._wait_ticks -= 1
        if self._held and not self._wait_ticks and self._outbox.room() > _EVENT_PLACES:
            self._close_message()
        elif not self._ssb.alive:
            put(self._status, ports.TTP015, NO_ERROR)  # an SSB that restarts counts from 0 again
        elif not self._ssb.absent_ticks:
            self._read_error()

    def _read_error(self) -> None:
        data = self._ssb_data
        counter = get(data, SCP121)
        if counter != NO_ERROR:
            time_s = get(data, ports.SCP114)
            if counter != self._last_counter or time_s != self._last_time_s:
                if self._held == _HELD_ERRORS:
                    return  # unconfirmed, it stays with the SSB
                self._last_time_s = time_s
                place = (self._oldest + self._held) % _HELD_ERRORS
                texts.put_block(self._blocks, place * BLOCK_BYTES, data)
                self._counters[place] = counter
                if not self._held:
                    self._wait_ticks = self._t_inv_ticks
                self._held += 1
            put(self._status, ports.TTP015, counter)  # DR.0150
        self._last_counter = counter

    def _close_message(self) -> None:
        """DR.0070, DR.0075, DR.0090"""
        count = self._held if self._held < MAX_BLOCKS else MAX_BLOCKS
        message = self._outbox.add(HEADER_BYTES + count * BLOCK_BYTES, VEHICLE_AT)
        texts.put_header(message.text, 0, get(self._ssb_data, ports.SCP109))
        at = HEADER_BYTES
        for index in range(count):
            place = (self._oldest + index) % _HELD_ERRORS
            at = copy(message.text, at, self._blocks, place * BLOCK_BYTES, BLOCK_BYTES)
            message.counters[index] = self._counters[place]
        self._oldest = (self._oldest + count) % _HELD_ERRORS
        self._held -= count
        self._wait_ticks = self._t_inv_ticks  # DR.0145
