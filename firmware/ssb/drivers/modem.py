"""A GSM or GSM-R modem in PDU mode (3GPP TS 27.005 and 27.007). Nothing here waits.

One command is open at a time. Whatever leaves the modem's state in doubt starts everything again.
"""

from micropython import const

from ssb.buffers import copy, put_decimal
from ssb.drivers import at
from ssb.drivers import at_commands as commands
from ssb.drivers.at import AtChannel, begins_with, field_at, number
from ssb.drivers.at_commands import IDLE, START_UP, Command
from ssb.drivers.inbox import Inbox
from ssb.drivers.pdu import Delivery, put_submit, submit_octets
from ssb.drivers.sim import Sim

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart

# What became of a message
PENDING = const(0)
ACCEPTED = const(1)
REFUSED = const(2)
UNKNOWN = const(3)

# How a command ended
_DONE = const(0)
_DENIED = const(1)
_TIMED_OUT = const(2)

_TICKS_PER_S = const(5)
_FAILED_TICKS = const(20 * _TICKS_PER_S)
_REGISTRATION_TICKS = const(180 * _TICKS_PER_S)  # after this a send is tried, registered or not
_REGISTERED = (1, 5, 6, 7, 9, 10)  # TS 27.007 §7.2: at home or roaming, with or without restrictions
_FUNCTIONAL_NUMBERS = const(10)  # the most records to search
_SIM_SUCCESS = const(0x90)  # SW1 (TS 51.011)
_CTRL_Z = const(0x1A)
_UNANSWERED = START_UP[: START_UP.index(commands.NO_ECHO) + 1]  # until then the modem may be absent


class Modem:
    """Call `poll` 25 times a second, and `tick` 5 times."""

    def __init__(self, uart: "Uart") -> None:
        self.sim = Sim()  # to be read only while `ready`
        self.inbox = Inbox(self.sim, Delivery())
        self.ready = False
        self.failed = False  # not ready for a long time
        self.outcome = UNKNOWN  # of the last `send`
        self._channel = AtChannel(uart)
        self._number = self.sim.numbers[0]
        self._text = bytearray()
        self._text_size = 0
        self._unready_ticks = 0
        self._registration_ticks = 0  # for so long, a send waits for the modem to register
        self._record = 0  # of the SIM's functional numbers; 0 once there are no more
        self._numeric_errors = False
        self._count = commands.COUNT_THREE_STORES  # the form that this modem is thought to take
        self._start(commands.ESCAPE)

    def send(self, index: int, text: bytearray, size: int) -> None:
        """Starts to send to the SIM's number `index`. Leave `text` alone while `outcome` is PENDING."""
        self._number = self.sim.numbers[index]
        self._text = text
        self._text_size = size
        self.outcome = PENDING

    def tick(self) -> None:
        if self._ticks_left:
            self._ticks_left -= 1
        if self._registration_ticks:
            self._registration_ticks -= 1
        if self.ready:
            return
        if self._unready_ticks < _FAILED_TICKS:
            self._unready_ticks += 1
        elif self._command in _UNANSWERED:  # a modem that answers may finish a slow start-up
            self.failed = True

    def poll(self) -> None:
        kind = self._channel.poll()
        if kind:
            self._take_line(kind)
        if self._command is IDLE:
            self._find_work()
        elif not self._ticks_left:
            self._end(_TIMED_OUT)

    def _start(self, command: Command, argument: int = 0) -> None:
        self._command = command
        self._ticks_left = command.limit_s * _TICKS_PER_S
        self._answered = False
        buffer = self._channel.command
        size = copy(buffer, 0, command.text, 0, len(command.text))
        if command.ending:
            size = put_decimal(buffer, size, argument, 1)
            size = copy(buffer, size, command.ending, 0, len(command.ending))
        self._channel.send(size)

    def _restart(self) -> None:
        if self.outcome == PENDING:
            self.outcome = UNKNOWN
        self.ready = False
        self.inbox.abandon()
        self._start(commands.ESCAPE)

    # What the modem says

    def _take_line(self, kind: int) -> None:
        """Lines that no command waits for are ignored: echoes, `RING`, `+CREG` and noise."""
        command = self._command
        channel = self._channel
        if kind == at.OTHER:
            if command is commands.READ:
                self.inbox.take_pdu(channel.line)
            elif command.answer and begins_with(channel.line, command.answer):
                self._take_answer(command, channel.line)
        elif kind == at.NEW_MESSAGE:
            self.inbox.announce(channel.line)
        elif kind == at.RESTARTED:
            self._restart()
        elif command is commands.ESCAPE or command is IDLE or (kind == at.OK and channel.unsent):
            return  # it ends a command that was given up
        elif kind == at.PROMPT:
            if command is commands.SUBMIT and not channel.unsent:
                self._write_pdu()
        elif command is commands.PIN and kind == at.OK and not self._answered:
            return  # some modems say that the SIM is ready only later
        elif self._blames_sim(kind):
            self._restart()
        else:
            self._end(_DONE if kind == at.OK else _DENIED)

    def _blames_sim(self, kind: int) -> bool:
        """Whether the SIM is absent, locked, broken or busy."""
        if kind == at.CMS_ERROR:
            return 310 <= number(self._channel.line, 0) <= 318
        return kind == at.CME_ERROR and 10 <= number(self._channel.line, 0) <= 15

    def _take_answer(self, command: Command, line: bytearray) -> None:
        if command is commands.REGISTRATION:
            if not line[field_at(line, 1)]:
                return  # `+CREG: 2` is unsolicited; the answer is `+CREG: 0,2`
            if number(line, 1) in _REGISTERED:
                self._registration_ticks = 0
        elif command is commands.PIN:
            self._ticks_left = _TICKS_PER_S  # some modems send no OK after it
        elif command is commands.NUMBERS:
            self.sim.take_number(line)
        elif command is commands.FUNCTIONAL_NUMBER:
            if number(line, 0) == _SIM_SUCCESS:
                self.sim.take_functional_number(line)
            else:
                self._record = 0  # no such file, or no more records
        elif command is commands.OWN_NUMBER:
            self.sim.take_msisdn(line)
        elif command is commands.PDU:
            self.outcome = ACCEPTED
            self._ticks_left = _TICKS_PER_S  # even if the OK is lost
        elif command is self._count:
            self.inbox.take_count(line)
        self._answered = True

    def _end(self, result: int) -> None:
        command = self._command
        if command is commands.PIN:
            succeeded = self._answered
        else:
            succeeded = result == _DONE and (self._answered or not command.answer)
        if command.required and not succeeded:
            self._restart()
        elif not self.ready:
            self._continue_start_up(command, succeeded)
        elif command is commands.SUBMIT or command is commands.PDU:
            self._end_send(result)
        elif command is commands.READ or command is commands.DELETE or command is self._count:
            self._continue_search(command, result)
        else:
            self._continue_check(command)

    # Start-up

    def _continue_start_up(self, ended: Command, succeeded: bool) -> None:
        sim = self.sim
        place = START_UP.index(ended) + 1
        if ended is commands.NUMERIC_ERRORS:
            self._numeric_errors = succeeded
        elif ended is commands.PIN:
            sim.forget()
            self._record = 1
        elif (ended is commands.GSM_CHARACTERS or ended is commands.IRA_CHARACTERS) and succeeded:
            place = START_UP.index(commands.INDICATIONS)  # past the other ways to set the characters
        elif ended is commands.NUMBERS and not sim.count:
            self._restart()
            return
        elif ended is commands.FUNCTIONAL_NUMBER:
            if sim.has_vehicle:
                place += 1  # past the SIM's own number
            elif succeeded and 0 < self._record < _FUNCTIONAL_NUMBERS:
                self._record += 1
                place -= 1
        if place < len(START_UP):
            self._start(START_UP[place], self._record)
            return
        self.ready = True
        self.failed = False
        self._unready_ticks = 0
        self._registration_ticks = _REGISTRATION_TICKS
        self._start_count()

    # Service

    def _find_work(self) -> None:
        inbox = self.inbox
        if self.outcome == PENDING or not self._ticks_left:
            self._start(commands.PDU_MODE)  # it begins each check
        elif inbox.to_find:
            if not inbox.received:
                self._start(commands.READ, inbox.slot)
        elif inbox.announced:
            self._start_count()

    def _continue_check(self, ended: Command) -> None:
        """Before each send, and when idle for long: the modem must still be in the modes that were set."""
        if ended is commands.PDU_MODE and self._numeric_errors:
            self._start(commands.ERRORS_STILL_NUMERIC)
        elif ended is commands.ERRORS_STILL_NUMERIC and self._answered:
            self._restart()
        elif ended is commands.PAUSE:
            self._start(commands.PDU_MODE)
        elif self.outcome == PENDING:
            self._submit_once_registered(ended)
        elif self.inbox.to_find:
            self._start(IDLE)
        else:
            self._start_count()  # so a lost +CMTI loses nothing

    def _submit_once_registered(self, ended: Command) -> None:
        """A send that a modem refuses while it starts would wait for the retry, minutes later."""
        if self._registration_ticks and ended is not commands.REGISTRATION:
            self._start(commands.REGISTRATION)
        elif self._registration_ticks and self._answered:
            self._start(commands.PAUSE)
        else:
            self._start(commands.SUBMIT, submit_octets(self._number, self._text_size))

    def _write_pdu(self) -> None:
        self._start(commands.PDU)
        buffer = self._channel.command
        size = put_submit(buffer, self._number, self._text, self._text_size)
        buffer[size] = _CTRL_Z
        self._channel.send(size + 1)

    def _end_send(self, result: int) -> None:
        if self._answered:
            self._start(IDLE)
        elif result == _DENIED and not self._channel.unsent:
            self.outcome = REFUSED
            self._start(IDLE)
        else:  # out of step, and the modem may still be at its prompt
            self._restart()

    def _start_count(self) -> None:
        self.inbox.announced = False
        self._start(self._count)

    def _continue_search(self, ended: Command, result: int) -> None:
        inbox = self.inbox
        if ended is commands.READ and inbox.must_delete():
            self._start(commands.DELETE, inbox.slot)
            return
        if ended is not self._count:
            inbox.next_slot()
        elif not self._answered and ended is commands.COUNT_THREE_STORES:
            self._count = commands.COUNT_TWO_STORES
            inbox.announced = True  # so that the other form is tried at once
        elif not self._answered:
            self._count = commands.COUNT_THREE_STORES
        self._start(commands.PDU_MODE if result == _TIMED_OUT else IDLE)  # is the modem still there?
