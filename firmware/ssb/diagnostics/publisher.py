"""The SSB's end of remote diagnostics: it queues errors, and publishes them on MVB (§2.1.1).

The queue is in RAM alone, so nothing outlives a power-off (DR.0040).
"""

from array import array

from micropython import const

from ssb import CYCLES_PER_S
from ssb.diagnostics import ports
from ssb.diagnostics.ports import NO_ERROR, SCP098, TICKS_PER_S, TTT_FAILED, LifeSign, get, put
from ssb.errors import RADIO_DOWN
from ssb.events import ERRORS_OVERWRITTEN
from ssb.faults import Condition
from ssb.settings import SUPPLIERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.drivers.gateway import Gateway
    from ssb.events import EventLog
    from ssb.faults import Faults
    from ssb.settings import Settings

QUEUE_ERRORS = const(32)  # a power of two

_SSC_MACRO_AREA = const(13)
_NO_POINT = const(-1)
_RADIO_LOST_TICKS = 2 * TICKS_PER_S
_RADIO_START_TICKS = 10 * TICKS_PER_S  # a radio on another board may start later


class Publisher:
    def __init__(self, settings: "Settings", log: "EventLog", faults: "Faults", gateway: "Gateway") -> None:
        self._source = gateway.add_source(*ports.SSB_PORT)
        self._sink = gateway.add_sink(*ports.TTT_PORT)
        self.radio_down = Condition(faults, RADIO_DOWN)  # DR.0035
        self.overwritten = 0
        self._log = log
        self._radio = LifeSign(self._sink, ports.TTT_LIFE)
        self._patience_ticks = _RADIO_START_TICKS if settings.role == "ssb" else _RADIO_LOST_TICKS
        self._t_sms_ticks = settings.t_sms_s * TICKS_PER_S
        self._wait_ticks = 0
        # The queue, a column a field
        self._cycles = array("i", bytes(4 * QUEUE_ERRORS))
        self._errors = array("H", bytes(2 * QUEUE_ERRORS))
        self._points = array("i", bytes(4 * QUEUE_ERRORS))  # ID << 1 | DIR
        self._distances_m = array("i", bytes(4 * QUEUE_ERRORS))
        self._oldest = 0
        self._waiting = 0
        self._due = 0  # of those waiting, how many belong to the publication under way
        self._counter = NO_ERROR - 1
        self._unconfirmed = False
        self._overwritten_logged = 0
        put(self._source, ports.SCP101, 1)
        put(self._source, ports.SCP109, SUPPLIERS.index(settings.supplier))
        put(self._source, ports.SCP121, NO_ERROR)

    def report(self, error: int, point_id: "int | None", point_dir: int, distance_m: int) -> None:
        """DR.0025. A confirmed error has left the queue, so a full one overwrites its oldest (DR.0030)."""
        waiting = self._waiting
        at = (self._oldest + waiting) & (QUEUE_ERRORS - 1)
        if waiting == QUEUE_ERRORS:
            self._oldest = (self._oldest + 1) & (QUEUE_ERRORS - 1)
            self.overwritten = (self.overwritten + 1) & 0xFFFFFF
        else:
            self._waiting = waiting + 1
        self._cycles[at] = self._log.cycle
        self._errors[at] = error
        self._points[at] = _NO_POINT if point_id is None else point_id << 1 | point_dir
        self._distances_m[at] = distance_m

    def listen(self) -> None:
        """The first half of a tick."""
        source = self._source
        source[SCP098 >> 4] = (source[SCP098 >> 4] + 1) & 0xFF
        if self._radio.tick():
            self._hear_radio()
        elif self._radio.absent_ticks > self._patience_ticks:
            self.radio_down.set(True)

    def tick(self) -> None:
        if self._wait_ticks:
            self._wait_ticks -= 1
        if self._waiting and not self._unconfirmed and (self._due or not self._wait_ticks):  # DR.0020
            self._publish()
        elif self.overwritten != self._overwritten_logged:
            self._overwritten_logged = self.overwritten
            self._log.emit(ERRORS_OVERWRITTEN, self.overwritten)

    def _hear_radio(self) -> None:
        data = self._sink.data
        self._patience_ticks = _RADIO_LOST_TICKS
        failed = get(data, TTT_FAILED) != 0
        if failed != self.radio_down.holds:
            self.radio_down.set(failed)
        if self._unconfirmed and get(data, ports.TTP015) == self._counter:
            self._unconfirmed = False
            put(self._source, ports.SCP121, NO_ERROR)  # or a radio that restarts would read it again

    def _publish(self) -> None:
        """DR.0010. All that waited for T_SMS go out together, each once the last is confirmed (§2.4)."""
        self._due = (self._due or self._waiting) - 1
        at = self._oldest
        self._oldest = (at + 1) & (QUEUE_ERRORS - 1)
        self._waiting -= 1
        self._counter = (self._counter + 1) % NO_ERROR
        self._unconfirmed = True
        self._wait_ticks = self._t_sms_ticks
        error = self._errors[at]
        point = self._points[at]
        macro_area = _SSC_MACRO_AREA
        if point == _NO_POINT:
            macro_area = point = 0
        data = self._source
        put(data, ports.SCP121, self._counter)
        put(data, ports.SCP114, self._cycles[at] // CYCLES_PER_S)
        put(data, ports.SCP110, macro_area)
        put(data, ports.SCP116, point >> 11 & 0xF)
        put(data, ports.SCP115, point >> 1 & 0x3FF)
        put(data, ports.SCP111, point & 1)
        put(data, ports.SCP113, self._distances_m[at])
        put(data, ports.SCP117, error // 100)
        put(data, ports.SCP119, 0x30 + error // 10 % 10)
        put(data, ports.SCP120, 0x30 + error % 10)
