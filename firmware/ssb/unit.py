"""The whole unit: its parts, and the order in which one cycle runs them."""

from micropython import const

from ssb import events
from ssb.airgap.balises import BaliseReceiver
from ssb.airgap.rsc import RscDecoder
from ssb.control.logic import Control
from ssb.control.terms import BY_VITAL_ERROR
from ssb.diagnostics import errors
from ssb.diagnostics.remote import RemoteDiagnostics
from ssb.drivers.demodulator import DemodulatorLink
from ssb.events import COUNT_MASK, RECORDS, Condition, EventLog
from ssb.integrity import TableWatch
from ssb.settings import Settings, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import Board

_MOST_BUSY_CYCLES = const(12)  # in a row
_CHECK_MASK = const(7)  # the slow checks take every eighth cycle


class Unit:
    def __init__(self, board: "Board", settings_text: str | None = None, may_be_moving: bool = False) -> None:
        """Checks the settings (the text of `settings.json`, if there is one) and tests itself.

        A failure of either leaves a unit that runs and reports, with the brake applied for good.
        Only a bench's train `may_be_moving`: a real one would have lost its limits in the reset.
        """
        self.board = board
        self.log = log = EventLog()
        self.settings = settings = _checked_settings(settings_text, log)
        self.captors = board.captors
        self.rsc = RscDecoder(settings, log)
        self.link = DemodulatorLink(board.demodulator_uart, log)
        self.balises = BaliseReceiver(settings, log)
        self.control = Control(settings, log)
        self.control.odometry.must_start_at_rest = settings.train_data_confirmed and not may_be_moving
        self.diagnostics = RemoteDiagnostics(
            settings, log, board.gateway_spi, board.gateway_select, board.modem_uart
        )
        self.outputs = 0
        self.exception: Exception | None = None  # the first, for whoever debugs the unit
        self.busy = False  # this cycle had more vital work than most, so other work waits
        self._busy_cycles = 0
        self._inputs = 0
        self._wheel_count = 0
        self._reported = 0
        self._samples_lost = Condition(log, errors.SAMPLES_LOST)
        self._captor_failed = Condition(log, errors.CAPTOR_FAILED)
        self._crashed = Condition(log, errors.EXCEPTION)

        passed = self.rsc.self_test() and self.balises.self_test() and self.control.self_test()
        Condition(log, errors.SELF_TEST_FAILED).set(not passed)
        self.tables = TableWatch(self.rsc.tables + self.link.tables + self.balises.tables, log)

        self.stages: "tuple[Callable[[], None], ...]" = (
            self.read_pins,
            self.decode_rsc,
            self.decode_balises,
            self.decide,
            self.report,
        )
        if settings.role == "ttt":
            self.stages = (self.read_pins, self.report)

    def cycle(self) -> bool:
        """Runs every stage, and returns whether all of them completed.

        An exception applies the brake at once and until a reset, since any state may now be wrong.
        The later stages still run, so that the error is reported.
        """
        completed = True
        for stage in self.stages:
            try:
                stage()
            except Exception as exception:
                self.apply_brake()
                if not self._crashed.holds:
                    self.exception = exception
                    self.log.emit(events.EXCEPTION, self.stages.index(stage))
                self._crashed.set(True)
                self.control.supervisor.latch(BY_VITAL_ERROR, errors.EXCEPTION)  # even if `decide` fails
                completed = False
        return completed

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
            self._samples_lost.set(True)
        elif self._samples_lost.holds:
            self._samples_lost.set(False)
        self.rsc.feed(captors.block, pairs)

    def decode_balises(self) -> None:
        link = self.link
        link.poll()
        if link.piece_count or self.balises.awake:
            self.balises.feed(link)

    def decide(self) -> None:
        outputs = self.control.update(self._wheel_count, self._inputs, self.rsc.code, self.balises)
        if outputs != self.outputs:
            self.outputs = outputs
            self.board.write_outputs(outputs)

    def report(self) -> None:
        log = self.log
        busy = self.control.busy or self.balises.busy
        if self._reported != log.written:
            if log.has_new_errors:
                self._report_errors()
            self._reported = log.written
            busy = True
        if busy or self._busy_cycles:
            if self._busy_cycles == _MOST_BUSY_CYCLES:
                busy = False
            self._busy_cycles = self._busy_cycles + 1 if busy else 0
            self.busy = busy
        self.diagnostics.poll(self._inputs, busy)
        if log.cycle & _CHECK_MASK == 0 and not busy:
            self.tables.check_some()
            self._captor_failed.set(self.rsc.deaf and self.control.rsc.inserted)  # AC would hide a 75

    def _report_errors(self) -> None:
        log = self.log
        log.has_new_errors = False
        points = self.control.points
        written = log.written
        while self._reported != written:
            record = log.records[self._reported & (RECORDS - 1)]
            self._reported = (self._reported + 1) & COUNT_MASK
            if record[1] == events.ERROR:
                error, vital = record[2], record[3]
                self.diagnostics.report(
                    error, points.last_id, points.last_dir, abs(points.since_last_mm) // 1000
                )
                if vital or self.diagnostics.radio_down:  # DR.0035
                    self.control.cab.show_error(error)


def _checked_settings(text: str | None, log: EventLog) -> Settings:
    try:
        return Settings() if text is None else parse(text)
    except ValueError as complaint:
        log.emit(events.SETTING, str(complaint).encode())
        Condition(log, errors.BAD_SETTING).set(True)
        return Settings()
