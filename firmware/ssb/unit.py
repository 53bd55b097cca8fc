"""The whole unit: its parts, and the order in which one cycle runs them."""

from micropython import const

from ssb import errors, events, terms
from ssb.airgap.balises import BaliseReceiver
from ssb.airgap.rsc import RscDecoder
from ssb.control.logic import Control
from ssb.control.odometry import PERIOD_US
from ssb.diagnostics.remote import RemoteDiagnostics
from ssb.drivers.demodulator import DemodulatorLink
from ssb.events import FIRST_VALUE, KIND, EventLog, Reader
from ssb.faults import Condition, Faults
from ssb.integrity import TableWatch
from ssb.scheduler import Scheduler
from ssb.settings import Settings, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import Board

_TABLE_CHECK_CYCLES = const(5)
_TICKS_MASK = const(0x3FFFFFFF)  # the board's clock wraps


class Unit:
    def __init__(
        self,
        board: "Board",
        settings_text: str | None = None,
        may_be_moving: bool = False,
        flying_start: bool = False,
    ) -> None:
        """Checks the settings (the text of `settings.json`, if there is one) and tests itself.

        A failure of either leaves a unit that runs and reports, with the brake applied for good.
        Only the bench grants a `flying_start`: a real train would have lost its limits in the reset.
        `may_be_moving` is another name for it.
        """
        self.board = board
        self.log = log = EventLog()
        self.faults = faults = Faults(log)
        self.settings = settings = _checked_settings(settings_text, log, faults)
        self.captors = board.captors
        self.rsc = RscDecoder(settings, log, faults=faults)
        self.link = DemodulatorLink(board.demodulator_uart, faults)
        self.balises = BaliseReceiver(settings, log, faults)
        self.control = Control(settings, log, faults, flying_start or may_be_moving)
        self.scheduler = Scheduler()
        buses = (board.gateway_spi, board.gateway_select, board.modem_uart)
        self.diagnostics = RemoteDiagnostics(settings, log, *buses, faults, self.control, self.scheduler)
        self.outputs = 0
        self.exception: Exception | None = None  # the first, for whoever debugs the unit
        self._inputs = 0
        self._wheel_count = 0
        self.read_at_us: int | None = None  # when the pins were last read, by the board's clock
        self._elapsed_us = PERIOD_US
        self._events = Reader(log)
        self._samples_lost = Condition(faults, errors.SAMPLES_LOST)
        self._captor_failed = Condition(faults, errors.CAPTOR_FAILED)

        if not (self.rsc.self_test() and self.balises.self_test() and self.control.self_test()):
            faults.fail(errors.SELF_TEST_FAILED)
        self.tables = TableWatch(self.rsc.tables + self.link.tables + self.balises.tables, faults)
        self.scheduler.every(_TABLE_CHECK_CYCLES, self.tables.check_some)

        self.stages: "tuple[tuple[int, Callable[[], None]], ...]" = (
            (terms.READ_PINS, self.read_pins),
            (terms.DECODE_RSC, self.decode_rsc),
            (terms.DECODE_BALISES, self.decode_balises),
            (terms.DECIDE, self.decide),
            (terms.REPORT, self.report),
        )
        if settings.role == "ttt":
            self.stages = ((terms.READ_PINS, self.read_pins), (terms.REPORT, self.report))

    def cycle(self) -> bool:
        """Runs every stage, and returns whether all of them completed.

        An exception applies the brake at once and until a reset, since any state may now be wrong.
        The later stages still run, so that the error is reported.
        """
        completed = True
        for stage, run in self.stages:
            try:
                run()
            except Exception as exception:
                self._crash(stage, exception)
                completed = False
        return completed

    def _crash(self, stage: int, exception: Exception) -> None:
        self.apply_brake()
        if not self.faults.holds(errors.EXCEPTION):
            self.exception = exception
            self.log.emit(events.EXCEPTION, stage)
        self.faults.fail(errors.EXCEPTION)
        self.control.supervisor.latch(terms.BY_VITAL_ERROR, errors.EXCEPTION)  # even if `decide` fails

    def apply_brake(self) -> None:
        self.outputs = 0
        self.board.write_outputs(0)

    def read_pins(self) -> None:
        board = self.board
        self._wheel_count = board.wheel_count()
        now_us = board.ticks_us()
        if self.read_at_us is not None:  # a clock that stands still must not stop the timers
            elapsed_us = (now_us - self.read_at_us) & _TICKS_MASK
            self._elapsed_us = elapsed_us if elapsed_us >= 1000 else PERIOD_US
        self.read_at_us = now_us
        self._inputs = board.read_inputs()

    def decode_rsc(self) -> None:
        captors = self.captors
        pairs = captors.take()
        if captors.lost:
            self.rsc.restart()
        self._samples_lost.set(bool(captors.lost))
        self.rsc.feed(captors.block, pairs)
        self._captor_failed.set(self.rsc.deaf and self.control.rsc.inserted)  # AC would hide a 75

    def decode_balises(self) -> None:
        self.link.poll()
        self.balises.feed(self.link)

    def decide(self) -> None:
        code = self.rsc.code
        self.outputs = self.control.update(
            self._wheel_count, self._inputs, code, self.balises, self._elapsed_us
        )
        self.board.write_outputs(self.outputs)

    def report(self) -> None:
        while record := self._events.read():
            if record[KIND] == events.ERROR:
                self._report_error(record[FIRST_VALUE], record[FIRST_VALUE + 1])
        self.diagnostics.take_inputs(self._inputs)
        self.scheduler.run()

    def _report_error(self, error: int, vital: bool) -> None:
        points = self.control.points
        distance_m = abs(points.since_last_mm) // 1000
        self.diagnostics.report(error, points.last_id, points.last_dir, distance_m, vital)


def _checked_settings(text: str | None, log: EventLog, faults: Faults) -> Settings:
    try:
        return Settings() if text is None else parse(text)
    except ValueError as complaint:
        log.emit(events.SETTING, str(complaint).encode())
        faults.fail(errors.BAD_SETTING)
        return Settings()
