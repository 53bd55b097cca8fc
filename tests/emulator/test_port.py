"""MicroPython's real drivers against the models, and the unit on them. These need an image."""

import pytest

from ssb import pins
from ssb_tools.board.telemetry import Parser
from ssb_tools.emulator.chip import BACKUP_SRAM
from ssb_tools.emulator.nucleo import Nucleo, deployed
from tests.emulator.surroundings import Surroundings, execute

pytestmark = pytest.mark.slow


def test_the_ports_drivers_reach_the_pins_and_buses(chip):
    chip.drive("PE4", True)
    chip.play("PA3", [1234])
    chip.play("PC0", [4095])
    gateway = chip.spi(3, "PA4")
    gateway.answer(b"reply!?")
    modem = chip.uart(6, 115200)
    said = execute(
        chip,
        """
import machine, pyb
from machine import Pin
cpu = Pin.cpu
print(Pin(cpu.E4, Pin.IN)(), Pin(cpu.E5, Pin.IN, Pin.PULL_UP)(), Pin(cpu.E6, Pin.IN, Pin.PULL_DOWN)())
Pin(cpu.E9, Pin.OUT, value=1)
print(pyb.ADC(cpu.A3).read(), pyb.ADC(cpu.C0).read())
spi, got, one = machine.SPI(3, 2000000), bytearray(5), bytearray(1)
Pin(cpu.A4, Pin.OUT, value=0)
spi.write_readinto(b"hello", got)
spi.write_readinto(b".", one)
print(bytes(got + one + spi.read(2)))
uart = machine.UART(6, 115200)
uart.write("AT")
wheel = pyb.Timer(4, prescaler=0, period=0xFFFF)
wheel.channel(1, pyb.Timer.ENC_AB)
""",
    )
    assert said == "1 1 0\n1234 4095\nb'reply!?\\xff'\n"
    assert chip.levels(["PE9", "PE10"]) == [True, None]
    assert (gateway.take()[:6], modem.take()) == (b"hello.", b"AT")
    modem.send(b"OK")
    chip.turn(4, -3)
    assert execute(chip, "print(uart.read(), wheel.counter())") == "b'OK' 65533\n"


def test_the_backup_memory_outlives_every_reset_but_a_loss_of_power(chip):
    ask = "import machine; print(machine.reset_cause(), bytes(machine.mem_backup()[:4]) == b'kept')"
    power_on, hard, watchdog = 1, 2, 3
    assert execute(chip, ask) == f"{power_on} False\n"
    execute(chip, "machine.mem_backup()[:4] = b'kept'; machine.WDT(timeout=200).feed()")
    assert chip.read(BACKUP_SRAM, 4) == b"kept"
    chip.run(0.3)
    assert execute(chip, ask) == f"{watchdog} True\n"
    chip.reset()
    assert execute(chip, ask) == f"{hard} True\n"
    chip.reset("power")
    assert execute(chip, ask) == f"{power_on} False\n"


def test_the_unit_starts_braked_and_is_released_when_the_driver_confirms(chip):
    chip.load_files(deployed())
    nucleo = Nucleo(chip)
    surroundings = Surroundings(nucleo)
    chip.usb.open()
    while chip.watchdog_feeds < 50:
        assert chip.now_us < 10_000_000, chip.usb.read()
        surroundings.run(0.1)
    assert not nucleo.outputs() & pins.BRAKE_RELEASE
    nucleo.set_input("confirm_data", True)
    surroundings.run(0.5)
    assert nucleo.outputs() & pins.BRAKE_RELEASE
    records = Parser().feed(chip.usb.read())
    assert [record for record in records if record["event"] in ("error", "text")] == []
    assert not chip.usb.has_drive
    assert chip.erases == 0
