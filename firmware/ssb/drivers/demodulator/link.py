"""One cycle of the link: read the UART, pass each frame on, and report what went wrong."""

from micropython import const

from ssb.drivers.demodulator.assembly import Assembler
from ssb.drivers.demodulator.checking import Sequence
from ssb.drivers.demodulator.framing import CRC_LAST, CRC_LAST_BUT_ONE, READ_BYTES, Deframer
from ssb.errors import DEMODULATOR_DATA_LOST, DEMODULATOR_OVERLOAD, DEMODULATOR_SILENT
from ssb.faults import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import Uart

    from ssb.faults import Faults

UART_BAUD = const(1_000_000)
UART_RX_BYTES = const(3072)  # a cycle and a half of a full wire

SILENT_CYCLES = const(3)
OVERLOAD_CYCLES = const(50)  # an overload stands for this long after its last sign
QUIET_CYCLES = const(500)  # between two reports of lost data

# The unit joins a link that is already running. Its first read can begin inside a frame, or with stale
# bytes from the UART's FIFO, and a frame that begins there can end in the second. None of that is a loss.
_JOINING_READS = const(2)


class DemodulatorLink:
    def __init__(self, uart: "Uart", faults: "Faults") -> None:
        self._frames = Deframer()
        self._sequence = Sequence(self._frames)
        self._assembler = Assembler(self._frames, self._sequence)
        self.bits = self._assembler.bits
        self.pieces = self._assembler.pieces
        self.piece_count = 0
        self.alive = False  # a life sign has come, and the demodulator has not fallen silent since
        self.lost_bytes = 0  # modulo 2^24
        self.tables = (CRC_LAST, CRC_LAST_BUT_ONE)
        self._read_size = 0
        self._readinto = uart.readinto
        self._faults = faults
        self._silent = Condition(faults, DEMODULATOR_SILENT)
        self._overload = Condition(faults, DEMODULATOR_OVERLOAD)
        self._silent_cycles = 0
        self._quiet_cycles = 0
        self._overload_cycles = 0
        self._joining_reads = _JOINING_READS

    def poll(self) -> None:
        frames = self._frames
        sequence = self._sequence
        if frames.unfinished_bytes:
            frames.keep_unfinished(self._read_size)
        self._read_size = size = self._readinto(frames.new_bytes, READ_BYTES) or 0
        frame_count = frames.split(size)
        overloaded = frames.too_many
        self.piece_count = 0
        if sequence.follow(frame_count):
            sequence.date(frame_count)
            self.piece_count = self._assembler.assemble(frame_count)
            overloaded = overloaded or self._assembler.overflowed
        self._watch_life(sequence.clock_ran)
        if self._quiet_cycles:
            self._quiet_cycles -= 1
        if self._overload_cycles:
            self._overload_cycles -= 1
            self._overload.set(self._overload_cycles > 0 or overloaded)
        if overloaded:
            self.overloaded()
        if self._joining_reads:
            if size:
                self._joining_reads = self._joining_reads - 1 if frames.unfinished_bytes else 0
        elif frames.stray_bytes or sequence.lost_bytes:
            self._report_loss(frames.stray_bytes + sequence.lost_bytes, sequence.was_blind)

    def end_of(self, kind: int) -> int:
        """The position after the last bit of this kind, in whichever cycle it came."""
        return self._assembler.ends[kind]

    def overloaded(self) -> None:
        """More was sent than a cycle can judge. The receiver calls this too."""
        self._overload_cycles = OVERLOAD_CYCLES
        self._overload.set(True)

    def _watch_life(self, clock_ran: bool) -> None:
        if clock_ran:
            self._silent_cycles = 0
            if not self.alive:
                self.alive = True
                self._silent.set(False)
        elif self._silent_cycles < SILENT_CYCLES:
            self._silent_cycles += 1
            if self._silent_cycles == SILENT_CYCLES:
                self.alive = False
                self._silent.set(True)

    def _report_loss(self, lost_bytes: int, was_blind: bool) -> None:
        self.lost_bytes = (self.lost_bytes + lost_bytes) & 0xFFFFFF
        if was_blind:
            self.overloaded()
        if not self._quiet_cycles:
            self._quiet_cycles = QUIET_CYCLES
            self._faults.report(DEMODULATOR_DATA_LOST)
