"""Any STM32 board on stock MicroPython, as the unit sees it (`Board` in `stubs/buses.pyi`)."""

import machine
import pyb
from machine import Pin
from micropython import const

from ssb import pins
from ssb.drivers import at, demodulator, gateway
from ssb.drivers.captors import SAMPLE_RATE_HZ, Captors, sampler
from ssb.drivers.uart import EagerUart
from ssb.platform.maintenance import PATIENT_MS, apply_brake, cpu_pin, output_pin, own_wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import Wiring

WATCHDOG_MS = const(200)  # ten cycles, by an RC clock that may be off by half


class Console:
    """The USB serial port, whose writes take only what fits."""

    def __init__(self) -> None:
        self._usb = pyb.USB_VCP()
        self.isconnected = self._usb.isconnected

    def write(self, buffer: bytearray, start: int, size: int) -> int | None:
        usb = self._usb
        usb.init(flow=usb.CTS)  # each time: the port goes back to waiting whenever a host enumerates it
        return write_part(usb, buffer, start, size)


def write_part(usb: pyb.USB_VCP, buffer: "bytes | bytearray", start: int, size: int) -> int | None:
    """Every stream's `write` takes an offset and a size, which the port's stubs leave out."""
    return usb.write(buffer, start, size)  # type: ignore[call-arg]


def _wired(names: "list[str]", places: "dict[str, tuple[str, str]]") -> "list[tuple[int, str]]":
    """The bit and the pin of each signal. One that a board leaves out reads as low, or drives nothing."""
    return [(1 << bit, places[name][0]) for bit, name in enumerate(names) if name in places]


def _adc(name: str) -> pyb.ADC:
    return pyb.ADC(Pin(cpu_pin(name), Pin.IN))  # type: ignore[arg-type]  # `pyb.Pin` is the same class


def _encoder(wiring: "Wiring") -> pyb.Timer:
    for name, _ in wiring.WHEEL:
        Pin(cpu_pin(name), Pin.ALT, pull=Pin.PULL_UP, alt=wiring.WHEEL_ALT)
    timer = pyb.Timer(wiring.WHEEL_TIMER, prescaler=0, period=0xFFFF)
    timer.channel(1, pyb.Timer.ENC_AB)
    return timer


class Stm32Board:
    def __init__(self) -> None:
        wiring = own_wiring()
        apply_brake(wiring)  # no board may leave these two out
        self._outputs = [(bit, output_pin(name, 0)) for bit, name in _wired(pins.OUTPUTS, wiring.OUTPUTS)]
        self._inputs = [
            (bit, Pin(cpu_pin(name), Pin.IN, pull=Pin.PULL_DOWN))
            for bit, name in _wired(pins.INPUTS, wiring.INPUTS)
        ]
        for name in wiring.POWER:
            output_pin(name, 1)

        self.captors = Captors()
        left, right = (_adc(name) for name, _ in wiring.CAPTORS)
        self._sample = sampler(self.captors.ring, left.read, right.read)
        self._sampling_timer = wiring.SAMPLING_TIMER
        self.wheel_count: "Callable[[], int]" = _encoder(wiring).counter

        self._uarts = (
            machine.UART(wiring.DEMODULATOR_UART, demodulator.UART_BAUD, rxbuf=demodulator.UART_RX_BYTES),
            machine.UART(wiring.MODEM_UART, at.UART_BAUD, rxbuf=at.UART_RX_BYTES),
        )
        self.demodulator_uart = EagerUart(self._uarts[0])
        self.modem_uart = EagerUart(self._uarts[1])
        self.gateway_select = output_pin(wiring.GATEWAY_SELECT[0], 1)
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

    def read_inputs(self) -> int:
        bits = 0
        for bit, pin in self._inputs:
            if pin():
                bits |= bit
        return bits

    def write_outputs(self, bits: int) -> None:
        if bits == self._written:
            return
        self._written = -1  # so that a Ctrl-C from here on cannot keep the brake from being written again
        for bit, pin in self._outputs:  # the brake first
            pin(bits & bit)
        _light(self._brake_led, not bits & pins.BRAKE_RELEASE)
        _light(self._error_led, bits & pins.LAMP_ERROR)
        self._written = bits


def _light(led: pyb.LED, on: int) -> None:
    if on:
        led.on()
    else:
        led.off()
