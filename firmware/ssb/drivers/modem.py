"""A GSM or GSM-R modem in PDU mode (3GPP TS 27.005 and 27.007). Nothing here waits.

One command is open at a time. Whatever leaves the modem's state in doubt starts everything again.
"""

from micropython import const

from ssb.buffers import copy, put_decimal
from ssb.drivers.at import (
    CME_ERROR,
    CMS_ERROR,
    NEW_MESSAGE,
    OK,
    OTHER,
    PROMPT,
    RESTARTED,
    AtChannel,
    match,
    number,
)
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

_SECOND = const(5)  # ticks
_CHECK_TICKS = const(5 * _SECOND)
_FAILED_TICKS = const(20 * _SECOND)
_FUNCTIONAL_NUMBERS = const(10)  # the most records to search

# The steps. Those before _IDLE initialise, in this order.
_ESCAPE = const(0)
_ECHO_OFF = const(1)
_PDU_MODE = const(2)
_PIN = const(3)
_INDICATIONS = const(4)
_NUMBERS = const(5)
_ENGINE = const(6)
_MSISDN = const(7)
_IDLE = const(8)
_CHECK = const(9)
_COUNT = const(10)
_READ = const(11)
_DELETE = const(12)
_SUBMIT = const(13)
_PDU = const(14)

# The chores
_TAKE_ANSWER = const(1)
_WRITE_PDU = const(2)
_TAKE_PDU = const(3)
_READ_PDU = const(4)

_NO_LINE = const(b"\n||")  # no line begins so

# For each step: the command; what follows its argument, if it has one; the beginning of the line
# that answers it, as `match` takes it; and its time limit.
_STEPS = (
    (b"\x1b", b"", _NO_LINE, _SECOND),  # leaves any prompt, then lets late replies go by
    (b"ATE0\r", b"", _NO_LINE, 2 * _SECOND),
    (b"AT+CMEE=1;+CMGF=0\r", b"", _NO_LINE, 2 * _SECOND),
    (b"AT+CPIN?\r", b"", b"+CPIN: READY||", 5 * _SECOND),
    (b"AT+CNMI=2,1\r", b"", _NO_LINE, 2 * _SECOND),
    (b'AT+CPBS="SM";+CPBF="DIAG"\r', b"", b"+CPBF:||", 15 * _SECOND),
    (b"AT+CRSM=178,28657,", b',4,9,,"7FE0"\r', b"+CRSM:||", 5 * _SECOND),
    (b"AT+CNUM\r", b"", b"+CNUM:||", 5 * _SECOND),
    (b"", b"", _NO_LINE, _CHECK_TICKS),
    (b"AT+CMGF=0;+CMEE?\r", b"", b"+CMEE: 1||", 2 * _SECOND),  # a silent restart undoes +CMEE=1
    (b'AT+CPMS="SM","SM","SM"\r', b"", b"+CPMS:||", 5 * _SECOND),
    (b"AT+CMGR=", b"\r", b"+CMGR:||", 5 * _SECOND),
    (b"AT+CMGD=", b"\r", _NO_LINE, 5 * _SECOND),
    (b"AT+CMGS=", b"\r", _NO_LINE, 5 * _SECOND),
    (b"", b"", b"+CMGS:||", 60 * _SECOND),
)


class Modem:
    """Call `poll` often, and `tick` five times a second."""

    def __init__(self, uart: "Uart") -> None:
        self.channel = AtChannel(uart)
        self.sim = Sim()  # to be read only while `ready`
        self.delivery = Delivery()
        self.ready = False
        self.failed = False  # not ready for a long time
        self.outcome = UNKNOWN  # of the last `send`
        self.received = False  # `delivery` holds a text from a known number; clear this to get the next
        self.quiet = False  # there is nothing for `poll` to do before the next tick
        self._number = self.sim.numbers[0]
        self._text = self.delivery.text
        self._text_size = 0
        self._unready_ticks = 0
        self._record = 0
        self._slot = 0
        self._last_slot = 0
        self._stored = 0  # messages that the search of the store has still to find
        self._announced = False
        self._chore = 0  # work that takes a poll of its own
        self._start(_ESCAPE)

    def send(self, index: int, text: bytearray, size: int) -> None:
        """Starts to send to the SIM's number `index`. Leave `text` alone while `outcome` is PENDING."""
        self._number = self.sim.numbers[index]
        self._text = text
        self._text_size = size
        self.outcome = PENDING
        self.quiet = False

    def tick(self) -> None:
        self.quiet = False
        if not self.ready:
            if self._unready_ticks < _FAILED_TICKS:
                self._unready_ticks += 1
            else:
                self.failed = True
        if self._ticks_left:
            self._ticks_left -= 1

    def poll(self) -> None:
        if self._chore:
            self._do_chore()
            return
        kind = self.channel.poll()
        if kind:
            self._take_line(kind)
        if self._chore or (self._ticks_left and (kind or self._step != _IDLE)):
            return
        if self._step == _IDLE:
            self._find_work()
        elif self._step == _ESCAPE:
            self._start(_ECHO_OFF)
        else:
            self._restart()

    def _do_chore(self) -> None:
        chore = self._chore
        self._chore = self.channel.chunk_read = 0
        delivery = self.delivery
        if chore == _TAKE_ANSWER:
            self._take_answer(self._step, self.channel.line)
        elif chore == _WRITE_PDU:
            self._write_pdu()
        elif delivery.start(self.channel.line) if chore == _TAKE_PDU else delivery.step():
            self._chore = _READ_PDU
        else:
            self.received = delivery.sound and self.sim.knows(delivery.sender)  # DR.0135

    def _start(self, step: int, argument: int = 0) -> None:
        command, ending, self._answer, self._ticks_left = _STEPS[step]
        self._step = step
        self._answered = False
        buffer = self.channel.command
        size = copy(buffer, 0, command, 0, len(command))
        if ending:
            size = copy(buffer, put_decimal(buffer, size, argument, 1), ending, 0, len(ending))
        self.channel.send(size)

    def _restart(self) -> None:
        if self.outcome == PENDING:
            self.outcome = UNKNOWN
        self.ready = False
        self._stored = 0
        self._start(_ESCAPE)

    def _find_work(self) -> None:
        if self.outcome == PENDING or not self._ticks_left:
            self._start(_CHECK)
        elif self._stored:
            if not self.received:
                self._start(_READ, self._slot)
        elif self._announced:
            self._start(_COUNT)
        else:
            self.quiet = True

    def _take_line(self, kind: int) -> None:
        """Lines that no step waits for are ignored: echoes, `RING`, `+CREG` and noise."""
        step = self._step
        if kind == OTHER:
            if match(self.channel.line, self._answer) == 1:
                self._answered = True
                self._chore = 0 if step == _CHECK else _TAKE_ANSWER
            elif step == _READ and self._answered and not self.received:
                self._chore = _TAKE_PDU
        elif kind == NEW_MESSAGE:
            self._announced = True
        elif kind == RESTARTED:
            self._restart()
        elif step == _ESCAPE or step == _IDLE or (kind == OK and self.channel.unsent):
            return  # it ends a command that was given up
        elif kind == PROMPT:
            if step == _SUBMIT and not self.channel.unsent:
                self._start(_PDU)
                self._chore = _WRITE_PDU
        elif self._blames_sim(kind):
            self._restart()
        elif step < _IDLE:
            self._initialise(step, kind == OK)
        else:
            self._serve(step, kind == OK)

    def _blames_sim(self, kind: int) -> bool:
        """Whether the SIM is absent, locked, broken or busy."""
        if kind == CMS_ERROR:
            return 310 <= number(self.channel.line, 0) <= 318
        return kind == CME_ERROR and 10 <= number(self.channel.line, 0) <= 15

    def _take_answer(self, step: int, line: bytearray) -> None:
        if step == _COUNT:
            self._stored = number(line, 0)
            self._last_slot = number(line, 1)
            self._slot = 0  # some modems count from 0, and the others refuse it
            self._announced = False
        elif step == _READ:
            self._answered = number(line, 2) > 0  # some modems show an empty slot as `+CMGR: 0,,0`
        elif step == _PDU:
            self.outcome = ACCEPTED  # even if the OK is lost
        elif step == _NUMBERS:
            self.sim.take_number(line)
        elif step == _ENGINE:
            if number(line, 0) == 0x90:
                self.sim.take_functional_number(line)
            else:
                self._record = _FUNCTIONAL_NUMBERS  # no such file, or no more records
        elif step == _MSISDN:
            self.sim.take_msisdn(line)

    def _initialise(self, step: int, ok: bool) -> None:
        sim = self.sim
        if step == _INDICATIONS:  # a modem that refuses them is asked for messages anyway
            sim.forget()
            self._record = 0
            self._start(_NUMBERS)
        elif step < _INDICATIONS:
            if ok and (step != _PIN or self._answered):
                self._start(step + 1)
            else:
                self._restart()
        elif (step == _NUMBERS and not (ok and sim.count)) or (step == _ENGINE and ok and not self._answered):
            self._restart()
        elif step == _MSISDN or sim.has_vehicle:
            self.ready = True
            self.failed = False
            self._unready_ticks = 0
            self._start(_COUNT)
        elif ok and self._record < _FUNCTIONAL_NUMBERS:
            self._record += 1
            self._start(_ENGINE, self._record)
        else:
            self._start(_MSISDN)

    def _serve(self, step: int, ok: bool) -> None:
        if step == _CHECK:
            if not (ok and self._answered):
                self._restart()
            elif self.outcome == PENDING:
                self._start(_SUBMIT, submit_octets(self._number, self._text_size))
            else:
                self._start(_IDLE if self._stored else _COUNT)
        elif step >= _SUBMIT:
            self._end_send(ok)
        elif step == _READ and self._answered:
            self._start(_DELETE, self._slot)  # whoever sent it, or the store would fill up
        else:
            if step == _COUNT:
                if not self._answered:
                    self._announced = False
            elif self._slot >= self._last_slot:
                self._stored = 0
            else:
                self._slot += 1
                if step == _DELETE:
                    self._stored -= 1
            self._start(_IDLE)

    def _write_pdu(self) -> None:
        buffer = self.channel.command
        size = put_submit(buffer, self._number, self._text, self._text_size)
        buffer[size] = 0x1A
        self.channel.send(size + 1)

    def _end_send(self, ok: bool) -> None:
        if not self._answered:
            if ok or self.channel.unsent:  # out of step, and the modem may still be at its prompt
                self._restart()
                return
            self.outcome = REFUSED
        self._start(_IDLE)
