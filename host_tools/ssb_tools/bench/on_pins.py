"""`--runtime stm32`: plays a journey's frames on the pins of an emulated chip, and reads its pins back.

The unit starts from its own `boot.py` and `main.py`, keeps its own beat, and never sees a frame. Each frame
is played over the 20 ms that have one of the unit's cycles starting at their middle:

    -10 ms   the buttons change; the samples, the demodulator's bytes and the modem's bytes begin
      0      the wheel passes the frame's count, and the cycle starts
    +10 ms   the outputs are read

So a cycle that keeps its budget acts on the train in the same step as on the host.
"""

import atexit
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ssb import PERIOD_MS, events, pins, settings
from ssb.harness import probe, trace
from ssb.harness.frames import OUTPUT_HEADER
from ssb.harness.injection import INJECTION_SHIFT
from ssb_tools.bench.frames import InputFrame
from ssb_tools.emulator import image
from ssb_tools.emulator.chip import BACKUP_REGISTERS, Chip
from ssb_tools.emulator.nucleo import SAMPLE_US, Nucleo, deployed
from ssb_tools.errors import FirmwareError

MIPS = 72  # the slower board's: 144 MHz, at two clocks an instruction

_PERIOD_US = PERIOD_MS * 1000
_START_S = 30
_LAST_WORDS = 1500  # characters, enough for a traceback
_TICKS = 1 << 30  # a frame's clock wraps here


class PinSession:
    """The unit on a chip, from one reset to the next."""

    def __init__(self, chip: Chip, config: Mapping[str, Any], request: int = probe.TRACE) -> None:
        """`config` is the journey service's. With no trace in the `request`, replies hold only the pins."""
        self.chip = chip
        self.usb_output = bytearray()  # the unit's telemetry
        self._nucleo = Nucleo(chip)
        self._is_traced = bool(request & probe.TRACE)
        self._seed = config.get("seed", 0) & 0xFFFF
        self._last: InputFrame | None = None
        self._ticks_us: int = config.get("ticks_us", 0)
        self._wheel_edges = 0
        self._inputs: int | None = None
        self._speeds = (1, 0, 0, 0, 0)  # as `trace.REPORT` has them

        files = deployed()
        if config.get("settings") is not None:
            files[settings.FILE] = config["settings"].encode()
        chip.load_files(files)
        chip.reset("watchdog" if config.get("reset") == "watchdog" else "power")
        request |= 0 if "reset" in config else probe.FLYING_START
        chip.write_word(BACKUP_REGISTERS + 4 * probe.REQUEST, probe.KEY | request)
        chip.usb.open()
        self._resets = chip.resets
        self._feeds = 0
        self._mailbox = 0
        self._sampled_us = 0  # any time at which the unit took a sample

    def exchange(self, request: bytes) -> bytes:
        frame = InputFrame.unpack(request)
        late_us = self._lateness_us(frame)
        self._set_inputs(frame)
        start_us = self.chip.now_us if self._last else self._await_first_cycle(frame) - _PERIOD_US // 2
        self._play(frame, start_us, late_us)
        self._last = frame
        if self._is_traced:
            orders = (frame.pins >> INJECTION_SHIFT, self._seed, late_us)
            self.chip.write(self._mailbox + 2 * trace.CODE, struct.pack("<3H", *orders))
        self.chip.run_to(start_us + _PERIOD_US)
        if late_us:
            self._await_late_cycle()
        return self._reply()

    def _lateness_us(self, frame: InputFrame) -> int:
        """A cycle is delayed only to miss its deadline. Less than that is a recorded board's jitter."""
        late_us = (frame.ticks_us - self._ticks_us) % _TICKS - _PERIOD_US
        self._ticks_us = frame.ticks_us
        return min(late_us, 0xFFFF) if late_us >= _PERIOD_US else 0

    def _set_inputs(self, frame: InputFrame) -> None:
        if frame.pins != self._inputs:
            self._inputs = frame.pins
            for bit, name in enumerate(pins.INPUTS):
                self._nucleo.set_input(name, bool(frame.pins >> bit & 1))
        self.chip.cut_interrupt(self._nucleo.wiring.SAMPLING_TIMER, not frame.samples)
        self._nucleo.gateway.answer(frame.gateway)

    def _await_first_cycle(self, frame: InputFrame) -> int:
        """Lets the unit start, and returns when its first cycle began, by reading the wheel."""
        chip, timer = self.chip, self._nucleo.wiring.WHEEL_TIMER
        self._wheel_edges = frame.wheel_count
        self._nucleo.turn_wheel(self._wheel_edges)
        reset_us = chip.now_us

        def has_begun_or_failed() -> bool:
            self.usb_output += chip.usb.read()
            return chip.last_count_us(timer) > reset_us or self.usb_output.endswith(b">>> ")

        chip.run_until(has_begun_or_failed, _START_S, step_s=0.002)
        if (began_us := chip.last_count_us(timer)) <= reset_us:
            said = self.usb_output.decode(errors="replace").partition("MicroPython v")[0].strip()
            raise FirmwareError(f"the unit did not start on the emulated chip: {said[-_LAST_WORDS:]}")
        self._mailbox = chip.read_word(BACKUP_REGISTERS + 4 * probe.MAILBOX_ADDRESS)
        self._sampled_us = chip.last_conversion_us
        return began_us

    def _play(self, frame: InputFrame, start_us: int, late_us: int) -> None:
        nucleo = self._nucleo
        turned = _signed(frame.wheel_count - (self._last or frame).wheel_count)
        self._wheel_edges += turned
        read_us = start_us + _PERIOD_US // 2 + late_us
        # Half an edge and half a sample lie between the unit's readings and any change of what it reads.
        nucleo.turn_wheel(self._wheel_edges + 0.5, turned * 1e6 / (_PERIOD_US + late_us), read_us)
        nucleo.play_captors(
            frame.samples, start_us + (self._sampled_us + SAMPLE_US // 2 - start_us) % SAMPLE_US
        )
        nucleo.demodulator.send(frame.demodulator)
        nucleo.modem.send(frame.modem)

    def _await_late_cycle(self) -> None:
        """A late cycle sets a new beat as it ends, so the next frame begins half a period after that."""
        chip = self.chip
        chip.run_until(lambda: chip.watchdog_feeds > self._feeds, within_s=0.1, step_s=0.001)
        chip.run_to(chip.last_feed_us + _PERIOD_US // 2)

    def _reply(self) -> bytes:
        chip, nucleo = self.chip, self._nucleo
        outputs, modem, gateway = nucleo.outputs(), nucleo.modem.take(), nucleo.gateway.take()
        self.usb_output += chip.usb.read()
        if self._is_traced:
            del self.usb_output[:-_LAST_WORDS]
        feeds_before, self._feeds = self._feeds, chip.watchdog_feeds
        is_running = chip.resets == self._resets  # if not, the bench's own watchdog will start it afresh
        is_fed = is_running and self._feeds > feeds_before
        records = self._read_trace() if is_running and self._is_traced else b""
        cycle_us = max(0, chip.last_feed_us - chip.last_count_us(nucleo.wiring.WHEEL_TIMER))
        heading, *speeds = self._speeds
        header = struct.pack(
            OUTPUT_HEADER, outputs, is_fed, heading, len(modem), len(gateway), *speeds, cycle_us
        )
        return header + modem + gateway + records

    def _read_trace(self) -> bytes:
        """The new events' lines, but for a reset's, which the bench tells at the time."""
        end = int.from_bytes(self.chip.read(self._mailbox, 2), "little")
        if not end:
            return b""
        report = self.chip.read(self._mailbox, end)
        self.chip.write(self._mailbox, bytes(2))
        self._speeds = struct.unpack_from(trace.REPORT, report, trace.REPORT_AT)
        lines = report[trace.LINES_AT :].splitlines(keepends=True)
        return b"".join(line for line in lines if int(line.split()[events.KIND]) != events.RESET)


def _signed(difference: int) -> int:
    """Of two counts of 16 bits."""
    return (difference + 0x8000) % 0x10000 - 0x8000


def new_chip() -> Chip:
    return Chip(image.read(image.named()), mips=MIPS)


# The chip that ran last is kept for a restart in the same journey, which finds its backup memory as it was.
_kept: list[Chip] = []
if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_kept.clear)


@atexit.register
def _close_kept() -> None:
    while _kept:
        _kept.pop().close()


@contextmanager
def open_on_pins(service: str, config: Mapping[str, Any]) -> Iterator[PinSession]:
    """The trace can inject every fault, so the plain service and the injecting one are the same here."""
    chip = _kept.pop() if _kept and "reset" in config else new_chip()
    try:
        yield PinSession(chip, config)
    except BaseException:
        chip.close()
        raise
    _close_kept()
    _kept.append(chip)
