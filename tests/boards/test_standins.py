"""The stand-ins refuse what the port refuses, and cost what it costs."""

import subprocess
from pathlib import Path

import pytest

from ssb.drivers.uart import EagerUart
from ssb_tools.board import standins
from ssb_tools.board.standins import chip as chips
from ssb_tools.board.standins.machine import SPI, UART, WDT, Pin
from ssb_tools.board.standins.pyb import ADC, USB_VCP, Timer
from ssb_tools.runtime import interpreters


def _encoder(timer, alt, *pins):
    for pin in pins:
        Pin(pin, Pin.ALT, alt=alt)
    Timer(timer, prescaler=0, period=0xFFFF).channel(1, Timer.ENC_AB)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda: Pin("PH7"), "doesn't exist"),
        (lambda: ADC(Pin("PF10")), "ADC capabilities"),  # A5, which only ADC 3 reaches
        (lambda: Pin("PA7", Pin.OUT), "used by the board"),  # Ethernet
        (lambda: UART(3, 9600), "used by the board"),  # the REPL
        (lambda: UART(4, 9600), "doesn't exist"),
        (lambda: UART(2, 9600, rxbuf=65536), "16 bits"),
        (lambda: SPI(1, 1000000), "doesn't exist"),
        (lambda: (UART(2, 9600), Pin("PD6", Pin.OUT)), r"used by UART\(2\)"),
        (lambda: (Pin("PE4", Pin.IN, Pin.PULL_DOWN), Pin("PE4", Pin.OUT)), "used by pulled input"),
        (lambda: _encoder(4, 1, "PD12", "PD13"), "alternate function 2"),
        (lambda: _encoder(4, 2, "PD12", "PD14"), "needs one of PB7 PD13"),
        (lambda: _encoder(7, 2), "encoder not supported"),
        (lambda: (_encoder(4, 2, "PD12", "PD13"), Timer(4, freq=1000)), "already in use"),
        (lambda: WDT(timeout=33000), "too long"),
    ],
)
def test_misuse_is_refused(power_on, misuse, complaint):
    power_on()
    with pytest.raises(ValueError, match=complaint):
        misuse()


def _spent_us(chip, action):
    before = chip.ticks_us
    action()
    return chip.ticks_us - before


def test_a_full_uart_loses_the_newest_bytes(power_on):
    power_on()
    uart = UART(2, 115200, rxbuf=4)
    uart.arrive(b"abcdef", 6)
    assert (uart.read(4), uart.lost) == (b"abcd", 2)


def test_transfers_take_their_time(power_on):
    chip = power_on()
    uart, spi = UART(2, 115200), SPI(3, 2_000_000)
    assert _spent_us(chip, lambda: uart.write(bytes(300), 300)) == pytest.approx(26_000, abs=100)
    assert _spent_us(chip, lambda: spi.write_readinto(bytes(100), bytearray(100))) == 512  # 100 MHz / 64


def test_a_plain_read_waits_and_an_eager_one_does_not(power_on):
    chip = power_on()
    uart, buffer = UART(2, 115200), bytearray(8)
    uart.arrive(b"abc", 3)
    assert _spent_us(chip, lambda: uart.readinto(buffer, 8)) == 2000
    uart.arrive(b"12345", 5)
    eager = EagerUart(uart)
    assert _spent_us(chip, lambda: eager.readinto(buffer, 2)) == 0
    assert _spent_us(chip, lambda: eager.readinto(memoryview(buffer)[2:], 6)) == 0
    assert (buffer[:5], eager.readinto(buffer, 8)) == (b"12345", None)


def test_a_full_usb_port_makes_a_plain_write_wait(power_on):
    chip = power_on()
    chip.host.room = lambda: 0
    assert _spent_us(chip, lambda: USB_VCP().write(b"x", 0, 1)) == 500_000


def test_an_unfed_watchdog_resets_the_chip(power_on):
    chip = power_on()
    WDT(timeout=200)
    chip.spend(199_999)
    with pytest.raises(chips.Reset):
        chip.spend(1)


def test_an_interrupt_that_allocates_is_switched_off():
    code = """
import standins
chip = standins.install("PYBD_SF6")
timer = standins.pyb.Timer(7, freq=1000, callback=lambda timer: [timer])
chip.spend(5000)
print(chip.interrupts, timer.handler)
"""
    command = interpreters.command("micropython", code, [Path(standins.__file__).parents[1]])
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.endswith("<class 'MemoryError'>\n1 None\n")
