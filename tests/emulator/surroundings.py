"""Healthy devices around an emulated board, and a way to talk to its REPL in the chip's own time."""

from datetime import datetime

from ssb import PERIOD_MS
from ssb_tools.balise.link import Demodulator
from ssb_tools.bench.faults import InputFaults
from ssb_tools.radio.bench import DEFAULT_NUMBERS, RadioBench
from ssb_tools.rsc.track import TrackCurrent

PERIOD_US = PERIOD_MS * 1000


class Surroundings:
    """Captors, demodulator, gateway, event recorder and modem. Give `feed` to a server, or call `run`."""

    def __init__(self, nucleo, code="AC"):
        self.code = code  # in the rails
        self.hears_noise = False  # the demodulator, at the Eurobalise's full rate
        self.radio = RadioBench(datetime(2026, 1, 1), "85100000", DEFAULT_NUMBERS)
        self.sms = []
        self._nucleo = nucleo
        self._current = TrackCurrent()
        self._demodulator = Demodulator()
        self._noise = InputFaults(seed=0)
        self._fed_us = nucleo.chip.now_us

    def feed(self, until_us):
        nucleo = self._nucleo
        while self._fed_us < until_us:
            t_s = self._fed_us / 1e6
            self.sms += self.radio.after(t_s, nucleo.gateway.take(), nucleo.modem.take())
            gateway, modem, _ = self.radio.before(t_s, frozenset())
            nucleo.gateway.answer(gateway)
            nucleo.modem.send(modem)
            nucleo.play_captors(self._current.next_block(self.code), self._fed_us)
            self._demodulate(self._fed_us, self._fed_us + PERIOD_US)
            self._fed_us += PERIOD_US

    def _demodulate(self, from_us, to_us):
        bursts = self._noise.with_noise([], from_us, to_us) if self.hears_noise else []
        frames = self._demodulator.cycle(to_us, bursts)
        half = len(frames) if bursts else len(frames) // 2  # life signs come one at a time
        self._nucleo.demodulator.send(frames[:half], from_us)
        self._nucleo.demodulator.send(frames[half:], (from_us + to_us) // 2)

    def run(self, seconds):
        chip = self._nucleo.chip
        for _ in range(round(seconds * 1e6 / PERIOD_US)):
            self.feed(chip.now_us + PERIOD_US)
            chip.run(PERIOD_US / 1e6)


def execute(chip, code, within_s=10):
    """Stops what runs, runs `code` in the raw REPL, and returns what it printed, with any traceback."""
    assert chip.run_until(lambda: chip.usb.is_enumerated, within_s)
    heard = bytearray()

    def ends_with(ending):
        heard.extend(chip.usb.read())
        return heard.endswith(ending)

    chip.usb.open()
    chip.usb.write(b"\r\x03")
    chip.run(0.2)
    chip.usb.write(b"\r\x01")
    assert chip.run_until(lambda: ends_with(b"CTRL-B to exit\r\n>"), within_s), heard
    heard.clear()
    chip.usb.write(code.encode() + b"\x04")
    assert chip.run_until(lambda: ends_with(b"\x04>"), within_s), heard
    return heard[2:-2].replace(b"\x04", b"").decode().replace("\r\n", "\n")
