"""Any STM32 board on stock MicroPython, as the unit sees it (`Board` in `stubs/buses.pyi`)."""

import machine
import micropython
import pyb
from machine import Pin
from micropython import const

from ssb import pins
from ssb.drivers import at, demodulator, gateway
from ssb.drivers.captors import SAMPLE_RATE_HZ, Captors, sampler
from ssb.drivers.uart import EagerUart
from ssb.platform.maintenance import PATIENT_MS, own_wiring, pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

WATCHDOG_MS = const(200)  # ten cycles, by an RC clock that may be off by half


def _reader(inputs: "Any") -> "Callable[[], int]":
    @micropython.viper
    def read_inputs() -> int:
        """Bit n is the level of pin n; there are fewer than 30."""
        bits = 0
        index = 0
        for level in inputs:
            bits |= int(level()) << index
            index += 1
        return bits

    return read_inputs


class Console:
    """The USB serial port, whose writes take only what fits."""

    def __init__(self) -> None:
        self._usb: "Any" = pyb.USB_VCP()
        self.isconnected = self._usb.isconnected

    def write(self, buffer: bytearray, start: int, size: int) -> int | None:
        usb = self._usb
        usb.init(flow=usb.CTS)  # each time: the port goes back to waiting whenever a host enumerates it
        return usb.write(buffer, start, size)  # type: ignore[no-any-return]


class Stm32Board:
    def __init__(self) -> None:
        wiring = own_wiring()
        self._outputs = [pin(wiring.OUTPUTS[name][0], Pin.OUT, value=0) for name in pins.OUTPUTS]
        inputs = [pin(wiring.INPUTS[name][0], Pin.IN, pull=Pin.PULL_DOWN) for name in pins.INPUTS]
        self.read_inputs = _reader(inputs)
        for name in wiring.POWER:
            pin(name, Pin.OUT, value=1)

        self.captors = Captors()
        left, right = (pyb.ADC(pin(name, Pin.IN)) for name, _ in wiring.CAPTORS)
        self._sample: "Any" = sampler(self.captors.ring, left.read, right.read)
        self._sampling_timer = wiring.SAMPLING_TIMER

        for name, _ in wiring.WHEEL:
            pin(name, Pin.ALT, pull=Pin.PULL_UP, alt=wiring.WHEEL_ALT)
        wheel = pyb.Timer(wiring.WHEEL_TIMER, prescaler=0, period=0xFFFF)
        wheel.channel(1, pyb.Timer.ENC_AB)
        self.wheel_count: "Any" = wheel.counter

        self._uarts = (
            machine.UART(wiring.DEMODULATOR_UART, demodulator.UART_BAUD, rxbuf=demodulator.UART_RX_BYTES),
            machine.UART(wiring.MODEM_UART, at.UART_BAUD, rxbuf=at.UART_RX_BYTES),
        )
        self.demodulator_uart = EagerUart(self._uarts[0])
        self.modem_uart = EagerUart(self._uarts[1])
        self.gateway_select = pin(wiring.GATEWAY_SELECT[0], Pin.OUT, value=1)
        self.gateway_spi = machine.SPI(
            wiring.GATEWAY_SPI, gateway.SPI_BAUD, polarity=gateway.SPI_POLARITY, phase=gateway.SPI_PHASE
        )

        self.feed_watchdog = machine.WDT(timeout=PATIENT_MS).feed  # there is only one: `start` hurries it
        self.ticks_us = pyb.micros
        self.idle = machine.idle
        self._running_led = pyb.LED(wiring.LED_RUNNING)
        self._brake_led = pyb.LED(wiring.LED_BRAKE)
        self._error_led = pyb.LED(wiring.LED_ERROR)
        self._written = -1
        self.write_outputs(0)

    def start(self) -> None:
        """Starts what cannot wait for a slow start-up: the sampling, the serial streams, a quick watchdog."""
        pyb.Timer(self._sampling_timer, freq=SAMPLE_RATE_HZ, callback=self._sample)  # a hard interrupt
        for uart in self._uarts:
            uart.read(uart.any())
        machine.WDT(timeout=WATCHDOG_MS).feed()
        self._running_led.on()

    def write_outputs(self, bits: int) -> None:
        if bits == self._written:
            return
        self._written = -1  # so that a Ctrl-C from here on cannot keep the brake from being written again
        rest = bits
        for drive in self._outputs:  # the brake first
            drive(rest & 1)
            rest >>= 1
        _light(self._brake_led, not bits & pins.BRAKE_RELEASE)
        _light(self._error_led, bits & pins.LAMP_ERROR)
        self._written = bits


def _light(led: pyb.LED, on: int) -> None:
    if on:
        led.on()
    else:
        led.off()
