"""The SSB's end of remote diagnostics: it queues errors, and publishes them on MVB (§2.1.1).

The queue is in RAM alone, so nothing outlives a power-off (DR.0040).
"""

from micropython import const

from ssb.diagnostics import ports
from ssb.diagnostics.life_sign import TICKS_PER_S, LifeSign, show_life
from ssb.diagnostics.ports import NO_ERROR, get, put
from ssb.diagnostics.report import Report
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

QUEUE_ERRORS = const(32)

_RADIO_LOST_TICKS = 2 * TICKS_PER_S
_RADIO_START_TICKS = 10 * TICKS_PER_S  # a radio on another board may start later
_SMS_COUNTERS = (ports.TTP018, ports.TTP017, ports.TTP016)  # the last first


class Publisher:
    def __init__(self, settings: "Settings", log: "EventLog", faults: "Faults", gateway: "Gateway") -> None:
        self._source = gateway.add_source(*ports.SSB_PORT)
        self._sink = gateway.add_sink(*ports.TTT_PORT)
        self.radio_down = Condition(faults, RADIO_DOWN)  # DR.0035
        self.overwritten = 0
        self._log = log
        self._radio = LifeSign(self._sink, ports.TTT_LIFE)
        self._radio_limit_ticks = _RADIO_START_TICKS if settings.role == "ssb" else _RADIO_LOST_TICKS
        self._t_sms_ticks = settings.t_sms_s * TICKS_PER_S
        self._wait_ticks = 0
        self._queue = [Report() for _ in range(QUEUE_ERRORS)]
        self._next = 0  # the place of the next error
        self._unsent = 0  # so many of the newest errors have neither left by SMS nor been taken
        self._waiting = 0  # and so many have not been published
        self._due = 0  # of those waiting, how many belong to the publication under way
        self.counter = NO_ERROR - 1
        self._unconfirmed = False
        self._overwritten_logged = 0
        put(self._source, ports.SCP101, 1)
        put(self._source, ports.SCP109, SUPPLIERS.index(settings.supplier))
        put(self._source, ports.SCP121, NO_ERROR)

    def add(self) -> Report:
        """Returns a place for a new error (DR.0025), which was the oldest error's (DR.0030)."""
        report = self._queue[self._next]
        self._next = (self._next + 1) % QUEUE_ERRORS
        if self._unsent < QUEUE_ERRORS:
            self._unsent += 1
        if self._waiting < QUEUE_ERRORS:
            self._waiting += 1
        else:
            self.overwritten = (self.overwritten + 1) & 0xFFFFFF
        return report

    def take_unsent(self) -> "Report | None":
        """Each error once, oldest first, unless it is known to have left by SMS. It stays in the queue."""
        if not self._unsent:
            return None
        self._unsent -= 1
        return self._queue[(self._next - self._unsent - 1) % QUEUE_ERRORS]

    def listen(self) -> None:
        """Once a tick, when the sinks are new."""
        if self._radio.tick():
            self._hear_radio(self._sink.data)
        elif self._radio.absent_ticks > self._radio_limit_ticks:
            self.radio_down.set(True)

    def publish(self, vigilance_alarm: bool) -> None:
        """Once a tick."""
        show_life(self._source, ports.SCP098)
        put(self._source, ports.SSB_VIGILANCE, 1 if vigilance_alarm else 0)  # DR.0110
        if self._wait_ticks:
            self._wait_ticks -= 1
        if self._waiting and not self._unconfirmed and (self._due or not self._wait_ticks):  # DR.0020
            self._publish_error()
        if self.overwritten != self._overwritten_logged:
            self._overwritten_logged = self.overwritten
            self._log.emit(ERRORS_OVERWRITTEN, self.overwritten)

    def _hear_radio(self, data: memoryview) -> None:
        self._radio_limit_ticks = _RADIO_LOST_TICKS
        self.radio_down.set(get(data, ports.TTT_FAILED) != 0)
        if self._unconfirmed and get(data, ports.TTP015) == self.counter:
            self._unconfirmed = False
            put(self._source, ports.SCP121, NO_ERROR)  # or a radio that restarts would read it again
        if self._unsent > self._waiting and get(data, ports.TTP019) == ports.SMS_SENT:  # DR.0155
            for variable in _SMS_COUNTERS:
                if get(data, variable) != NO_ERROR:
                    self._sent_up_to(get(data, variable))
                    break

    def _sent_up_to(self, counter: int) -> None:
        """Messages leave in order, so only the errors published after this one are still on their way."""
        unsent = self._waiting + (self.counter - counter) % NO_ERROR
        if unsent < self._unsent:
            self._unsent = unsent

    def _publish_error(self) -> None:
        """DR.0010. All that waited for T_SMS go out together, each once the last is confirmed (§2.4)."""
        report = self._queue[(self._next - self._waiting) % QUEUE_ERRORS]
        self._due = (self._due or self._waiting) - 1
        self._waiting -= 1
        self.counter = (self.counter + 1) % NO_ERROR
        self._unconfirmed = True
        self._wait_ticks = self._t_sms_ticks
        data = self._source
        put(data, ports.SCP121, self.counter)
        put(data, ports.SCP114, report.time_s)
        put(data, ports.SCP110, report.macro_area)
        put(data, ports.SCP116, report.area)
        put(data, ports.SCP115, report.nid_pi)
        put(data, ports.SCP111, report.point_dir)
        put(data, ports.SCP113, report.distance_m)
        put(data, ports.SCP117, report.error // 100)
        put(data, ports.SCP119, ord("0") + report.error // 10 % 10)
        put(data, ports.SCP120, ord("0") + report.error % 10)
