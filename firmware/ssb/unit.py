"""The whole unit: its parts, and the order in which one cycle runs them."""

from micropython import const

from ssb import errors, events, terms
from ssb.airgap.balises import BaliseReceiver
from ssb.airgap.rsc import RscDecoder
from ssb.control.logic import Control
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
        self.control = Control(settings, log, faults)
        flying_start = flying_start or may_be_moving
        self.control.odometry.must_start_at_rest = settings.train_data_confirmed and not flying_start
        self.diagnostics = RemoteDiagnostics(
            settings, log, faults, board.gateway_spi, board.gateway_select, board.modem_uart
        )
        self.outputs = 0
        self.exception: Exception | None = None  # the first, for whoever debugs the unit
        self._inputs = 0
        self._wheel_count = 0
        self._events = Reader(log)
        self._samples_lost = Condition(faults, errors.SAMPLES_LOST)
        self._captor_failed = Condition(faults, errors.CAPTOR_FAILED)
        self._crashed = Condition(faults, errors.EXCEPTION)

        passed = self.rsc.self_test() and self.balises.self_test() and self.control.self_test()
        Condition(faults, errors.SELF_TEST_FAILED).set(not passed)
        self.tables = TableWatch(self.rsc.tables + self.link.tables + self.balises.tables, faults)

        self.scheduler = Scheduler()
        self.scheduler.every(_TABLE_CHECK_CYCLES, self.tables.check_some)
        self.diagnostics.schedule(self.scheduler)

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
        if not self._crashed.holds:
            self.exception = exception
            self.log.emit(events.EXCEPTION, stage)
        self._crashed.set(True)
        self.control.supervisor.latch(terms.BY_VITAL_ERROR, errors.EXCEPTION)  # even if `decide` fails

    def apply_brake(self) -> None:
        self.outputs = 0
        self.board.write_outputs(0)

    def read_pins(self) -> None:
        board = self.board
        self._wheel_count = board.wheel_count()  # first, so that its period is steady
        if self.log.cycle & 1:  # every 40 ms is often enough for buttons, and outlasts their bounce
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
        self.outputs = self.control.update(self._wheel_count, self._inputs, self.rsc.code, self.balises)
        self.board.write_outputs(self.outputs)

    def report(self) -> None:
        while record := self._events.read():
            if record[KIND] == events.ERROR:
                self._report_error(record[FIRST_VALUE], record[FIRST_VALUE + 1])
        self.diagnostics.begin_cycle(self._inputs)
        self.scheduler.run()

    def _report_error(self, error: int, vital: bool) -> None:
        points = self.control.points
        self.diagnostics.report(error, points.last_id, points.last_dir, abs(points.since_last_mm) // 1000)
        if vital or self.diagnostics.radio_down:  # DR.0035
            self.control.cab.show_error(error)


def _checked_settings(text: str | None, log: EventLog, faults: Faults) -> Settings:
    try:
        return Settings() if text is None else parse(text)
    except ValueError as complaint:
        log.emit(events.SETTING, str(complaint).encode())
        Condition(faults, errors.BAD_SETTING).set(True)
        return Settings()
