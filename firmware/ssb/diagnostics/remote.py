"""All that the unit does over MVB, and its timetable: a tick has ten cycles, and one transfer.

`settings.role` picks the SSB's end, the radio's, or both. The two ends share only the gateway.
"""

from ssb import CYCLES_PER_S, errors
from ssb.control.logic import Control
from ssb.diagnostics.display import Display
from ssb.diagnostics.life_sign import TICKS_PER_S
from ssb.diagnostics.publisher import Publisher
from ssb.diagnostics.radio import Radio
from ssb.diagnostics.record import Record
from ssb.drivers.gateway import Gateway
from ssb.faults import Condition, Faults
from ssb.pins import VIGILANCE_ALARM
from ssb.scheduler import Scheduler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import OutputPin, Spi, Uart

    from ssb.events import EventLog
    from ssb.settings import Settings

_TICK_CYCLES = CYCLES_PER_S // TICKS_PER_S


class SsbEnd:
    """Each error goes to the radio. The driver sees it too if it is vital, or the radio is down (DR.0035)."""

    def __init__(
        self, settings: "Settings", log: "EventLog", faults: Faults, gateway: Gateway, control: Control
    ) -> None:
        self.publisher = Publisher(settings, log, faults, gateway)
        self.display = Display(gateway, control)
        self.record = Record(gateway, control)
        self._control = control
        self._log = log

    def report(
        self, error: int, vital: bool, point_id: "int | None", point_dir: int, distance_m: int
    ) -> None:
        report = self.publisher.add()
        report.set(error, self._log.cycle // CYCLES_PER_S, point_id, point_dir, distance_m)
        report.shown = vital
        if vital:
            self.display.show_error(report)

    def listen(self) -> None:
        """A radio takes a while to be declared down, so the errors that it never sent are shown too."""
        publisher = self.publisher
        publisher.listen()
        report = publisher.take_unsent() if publisher.radio_down.holds else None
        if report and not report.shown:
            self.display.show_error(report)

    def publish_errors(self) -> None:
        self.publisher.publish(self._control.vigilance.alarm)

    def publish_state(self) -> None:
        self.display.publish_state(self.publisher.radio_down.holds)


class RemoteDiagnostics:
    def __init__(
        self,
        settings: "Settings",
        log: "EventLog",
        spi: "Spi",
        select: "OutputPin",
        modem_uart: "Uart",
        faults: Faults | None = None,
        control: Control | None = None,
        scheduler: Scheduler | None = None,
    ) -> None:
        """A unit gives it the last three. Without them it runs alone, beside a train that stands."""
        faults = faults or Faults(log)
        self._control = control = control or Control(settings, log, faults)
        self._scheduler = scheduler or Scheduler()
        self._gateway = gateway = Gateway(spi, select)
        self._gateway_failed = Condition(faults, errors.GATEWAY_FAILED)
        self.ssb = SsbEnd(settings, log, faults, gateway, control) if settings.role != "ttt" else None
        self.publisher = self.ssb.publisher if self.ssb else None
        self.radio = Radio(settings, log, gateway, modem_uart) if settings.role != "ssb" else None
        gateway.seal()
        self._schedule(self._scheduler)

    @property
    def radio_down(self) -> bool:
        return self.publisher is not None and self.publisher.radio_down.holds

    def report(
        self, error: int, point_id: "int | None", point_dir: int, distance_m: int, vital: bool = False
    ) -> None:
        """Takes an error, with the last accepted point, if any, and the distance from it."""
        if self.ssb:
            self.ssb.report(error, vital, point_id, point_dir, distance_m)

    def take_inputs(self, inputs: int) -> None:
        """In every cycle, before the scheduler runs. On one board, the unit's own alarm needs no wire."""
        if self.radio and (inputs & VIGILANCE_ALARM or self._control.vigilance.alarm):
            self.radio.watch.alarm_on_wire = True

    def poll(self, inputs: int, busy: bool = False) -> None:
        """One cycle, when it runs alone. `busy` is accepted, and has no effect."""
        self.take_inputs(inputs)
        self._scheduler.run()

    def _schedule(self, scheduler: Scheduler) -> None:
        """Gives each job its cycle of the tick. The modem has the even ones, and long jobs the odd."""
        ssb, radio = self.ssb, self.radio
        jobs: "list[tuple[int, Callable[[], None]]]" = [(0, self._gateway.transfer), (1, self._digest)]
        if radio:
            scheduler.every(2, radio.modem.poll)
            jobs += [(3, radio.watch.listen), (4, radio.watch.tick), (5, radio.collector.tick)]
            jobs += [(7, radio.deliver)]
        if ssb:
            scheduler.every(1, ssb.record.sample)
            jobs += [
                (2, ssb.display.listen),
                (3, ssb.listen),
                (5, ssb.record.publish),
                (7, ssb.publish_state),
            ]
            jobs += [(6, ssb.display.publish_train_data), (8, ssb.display.publish_error)]
            jobs += [(9, ssb.publish_errors)]
        for cycle, job in jobs + [(9, self._gateway.seal)]:
            scheduler.every(_TICK_CYCLES, job, cycle)

    def _digest(self) -> None:
        self._gateway.digest()
        self._gateway_failed.set(self._gateway.failed)
