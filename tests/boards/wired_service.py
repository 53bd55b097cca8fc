"""A journey's service on a real board's files: each frame is played onto the stand-ins' pins and buses.

It runs on MicroPython, with the heap locked.
"""

import os

import standins

import ssb.unit  # noqa: F401  first, because the emulated port has stack for only 8 nested imports
from ssb import pins
from ssb.drivers.captors import RING_PAIRS
from ssb.events import Reader
from ssb.harness import journey
from ssb.harness.frames import INPUT_BYTES, FrameBoard, push

_DELAY_PAIRS = 12  # the ADC goes on sampling while a cycle runs, before the next frame has come


class Service(journey.Service):
    def __init__(self, config):
        self.chip = chip = standins.install(os.getenv("BUILD"))
        from ssb.platform import maintenance, startup
        from ssb.platform.stm32 import Stm32Board

        self.request = bytearray(INPUT_BYTES)
        self.reply = bytearray(4096)
        self.board = world = FrameBoard(self.request)
        self._bytes = bytearray(INPUT_BYTES)
        for _ in range(_DELAY_PAIRS):
            push(world.captors.ring, 2048, 2048)

        maintenance.boot()
        hardware = Stm32Board()
        wiring = maintenance.own_wiring()
        self._inputs = [wiring.INPUTS[name][0] for name in pins.INPUTS]
        self._outputs = [wiring.OUTPUTS[name][0] for name in pins.OUTPUTS]
        self._wheel = chip.timers[wiring.WHEEL_TIMER]
        self._demodulator = chip.uarts[wiring.DEMODULATOR_UART]
        self._modem = chip.uarts[wiring.MODEM_UART]
        self._modem.peer = world.modem_uart
        chip.spis[wiring.GATEWAY_SPI].peer = world.gateway_spi
        chip.spis[wiring.GATEWAY_SPI].select = wiring.GATEWAY_SELECT[0]
        chip.adcs[wiring.CAPTORS[0][0]].source = lambda: self._sample(0)
        chip.adcs[wiring.CAPTORS[1][0]].source = lambda: self._sample(1)
        chip.host.is_connected = lambda: True  # telemetry runs too

        self.loop = startup.prepare(hardware, config["settings"], flying_start=True).loop
        self.unit = self.loop.unit
        self.events = Reader(self.unit.log)
        hardware.start()
        self.loop.start()

    def _sample(self, side):
        return self.board.captors.ring[2 * (self.chip.interrupts & (RING_PAIRS - 1)) + side]

    def handle(self, size):
        world, chip = self.board, self.chip
        world.load(size)
        self._wheel.position = world.wheel_count()
        for bit in range(len(self._inputs)):
            chip.levels[self._inputs[bit]] = world.read_inputs() >> bit & 1
        self._demodulator.arrive(self._bytes, world.demodulator_uart.readinto(self._bytes, INPUT_BYTES) or 0)
        self._modem.arrive(self._bytes, world.modem_uart.readinto(self._bytes, INPUT_BYTES) or 0)
        chip.watchdog_fed = False
        self.loop.wait()
        self.loop.step()
        world.watchdog_fed = chip.watchdog_fed
        world.outputs = 0
        for bit in range(len(self._outputs)):
            world.outputs |= chip.levels[self._outputs[bit]] << bit
        return self.write_reply(self.loop.cycle_us)
