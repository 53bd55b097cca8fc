"""What the stand-ins refuse although the port lets it pass, and what they cost in time.

`test_contract.py` holds the rest of their behaviour to the port's.
"""

import pytest

from ssb.drivers.uart import EagerUart
from ssb_tools.board.standins.machine import SPI, UART, Pin
from ssb_tools.board.standins.pyb import USB_VCP, Timer


def _encoder(timer, alt, *pins):
    for pin in pins:
        Pin(pin, Pin.ALT, alt=alt)
    Timer(timer, prescaler=0, period=0xFFFF).channel(1, Timer.ENC_AB)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda: Pin("PA7", Pin.OUT), "used by the board"),  # Ethernet
        (lambda: UART(3, 9600), "used by the board"),  # the REPL
        (lambda: UART(2, 9600, rxbuf=65536), "16 bits"),
        (lambda: (UART(2, 9600), Pin("PD6", Pin.OUT)), r"used by UART\(2\)"),
        (lambda: (Pin("PE4", Pin.IN, Pin.PULL_DOWN), Pin("PE4", Pin.OUT)), "used by pulled input"),
        (lambda: _encoder(4, 1, "PD12", "PD13"), "alternate function 2"),
        (lambda: _encoder(4, 2, "PD12", "PD14"), "needs one of PB7 PD13"),
        (lambda: (_encoder(4, 2, "PD12", "PD13"), Timer(4, freq=1000)), "already in use"),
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
