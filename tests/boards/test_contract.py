"""What the firmware relies on in `machine` and `pyb`: on the stand-ins, and on the port given an image.

Each case runs at a Nucleo's REPL after a soft reset. The expected values are from the stm32 port's source.
"""

import ast
import re
from contextlib import closing, suppress
from pathlib import Path

import pytest

from ssb_tools import ROOT
from ssb_tools.board.repl import Repl
from ssb_tools.emulator import image, server
from ssb_tools.emulator.chip import Chip
from tests.boards import rig

PRELUDE = """
import machine, micropython, os, pyb
from machine import Pin
cpu = Pin.cpu
def raised(action):
    try:
        action()
    except Exception as error:
        return type(error).__name__
def spent_us(action):
    before = pyb.micros()
    action()
    return (pyb.micros() - before) & 0x3FFFFFFF
"""


class StandIns:
    """The world outside the pins, as the stand-ins let a test be."""

    def __init__(self, device):
        self.device = device

    def _set(self, repl, statement):
        repl.run(f"import standins; chip = standins.chip.current(); {statement}")

    def drive(self, repl, pin, level):
        self._set(repl, f"chip.levels[{pin!r}] = {level}")

    def level(self, repl, pin):
        return repl.value(f"__import__('standins').chip.current().levels[{pin!r}]")

    def red_led(self, repl):
        return repl.value("__import__('standins').chip.current().leds[3]")

    def hold_at(self, repl, pin, count):
        self._set(repl, f"chip.adcs[{pin!r}].source = lambda: {count}")

    def turn(self, repl, timer, edges):
        self._set(repl, f"chip.timers[{timer}].position = {edges}")

    def send(self, repl, uart, data):
        self._set(repl, f"chip.uarts[{uart}].arrive({data}, {len(data)})")


class Port:
    """The same, at the pins of the emulated chip."""

    def __init__(self, device, chip):
        self.device, self.chip = device, chip

    def drive(self, repl, pin, level):
        self.chip.drive(pin, bool(level))

    def level(self, repl, pin):
        return self.chip.level(pin)

    def red_led(self, repl):
        return self.chip.level("PB14")

    def hold_at(self, repl, pin, count):
        self.chip.play(pin, [count])

    def turn(self, repl, timer, edges):
        self.chip.turn(timer, edges)

    def send(self, repl, uart, data):
        self.chip.uart(uart, 115200).send(data)
        repl.run("pyb.delay(50)")


@pytest.fixture(scope="module", params=["stand-ins", pytest.param("port", marks=pytest.mark.slow)])
def world(request, tmp_path_factory):
    if request.param == "stand-ins":
        with rig.hurried(), rig.serving(tmp_path_factory.mktemp("board"), "nucleo_h743zi") as served:
            yield StandIns(served.device)
        return
    with Chip(image.read(request.getfixturevalue("stm32_image"))) as chip:
        assert chip.run_until(lambda: chip.usb.is_enumerated, 20)
        with server.serving(chip) as served:
            yield Port(served.device, chip)


@pytest.fixture
def repl(world):
    with closing(Repl(world.device)) as opened:
        opened.run(PRELUDE)
        yield opened


def test_the_board_gives_its_name(repl):
    assert repl.value("os.uname().machine") == "NUCLEO_H743ZI with STM32H743"


@pytest.mark.parametrize(
    ("misuse", "exception"),
    [
        ("cpu.H7", "AttributeError"),
        ("pyb.ADC(cpu.E4)", "ValueError"),
        ("machine.UART(4, 9600)", "ValueError"),
        ("machine.SPI(1, 1000000)", "ValueError"),
        ("machine.SPI(3, 1000000).write_readinto(b'ab', bytearray(3))", "ValueError"),
        ("machine.WDT(timeout=33000)", "ValueError"),
        ("machine.mem_backup(2)", "ValueError"),
        ("pyb.LED(4)", "ValueError"),
        ("pyb.usb_mode('none of them')", "ValueError"),
        ("pyb.Timer(7, prescaler=0, period=0xFFFF).channel(1, pyb.Timer.ENC_AB)", "ValueError"),
        ("pyb.USB_VCP().readinto(bytearray(8), 0, 8)", "TypeError"),
        ("machine.UART(6, 115200).readinto(bytearray(8), 0, 8)", "TypeError"),
    ],
)
def test_misuse_is_refused(repl, misuse, exception):
    assert repl.value(f"raised(lambda: {misuse})") == exception


def test_an_output_starts_at_its_value_and_takes_any_truth(world, repl):
    repl.run("pin = Pin(cpu.D15, Pin.OUT, value=1)")
    levels = [world.level(repl, "PD15")]
    for statement in ("pin(0)", "pin(512)", "pin.value(0)"):
        repl.run(statement)
        levels.append(world.level(repl, "PD15"))
    assert levels == [1, 0, 1, 0]


def test_an_input_is_low_until_it_is_driven(world, repl):
    repl.run("pin = Pin(cpu.E4, Pin.IN, pull=Pin.PULL_DOWN)")
    assert repl.value("pin()") == 0
    world.drive(repl, "PE4", 1)
    assert repl.value("pin()") == 1


def test_an_led_lights(world, repl):
    repl.run("pyb.LED(3).on()")
    lit = world.red_led(repl)
    repl.run("pyb.LED(3).off()")
    assert (lit, world.red_led(repl)) == (1, 0)


def test_each_adc_reads_its_own_pin_in_12_bits(world, repl):
    repl.run("left, right = pyb.ADC(Pin(cpu.A3, Pin.IN)), pyb.ADC(Pin(cpu.C0, Pin.IN))")
    world.hold_at(repl, "PA3", 17)
    world.hold_at(repl, "PC0", 4095)
    assert repl.value("[left.read(), right.read(), left.read()]") == [17, 4095, 17]


def test_the_encoder_counts_modulo_its_period(world, repl):
    repl.run("for pin in (cpu.D12, cpu.D13):\n Pin(pin, Pin.ALT, pull=Pin.PULL_UP, alt=2)")
    repl.run("wheel = pyb.Timer(4, prescaler=0, period=0xFFFF); wheel.channel(1, pyb.Timer.ENC_AB)")
    world.turn(repl, 4, -3)
    assert repl.value("wheel.counter()") == 65533


COUNTING = """
calls = [0]
def count(timer):
    calls[0] += 1
def allocate(timer):
    calls[0] += 1
    return [timer]
"""


def test_a_timer_interrupts_at_its_rate_and_making_it_again_replaces_its_handler(repl):
    repl.run(
        COUNTING
        + "pyb.Timer(7, freq=1000, callback=count); pyb.delay(50); pyb.Timer(7, freq=10, callback=id)"
    )
    repl.run("pyb.delay(250); pyb.Timer(7).deinit()")
    assert 48 <= repl.value("calls[0]") <= 52


def test_a_handler_that_allocates_is_switched_off(repl):
    repl.run(COUNTING + "pyb.Timer(7, freq=1000, callback=allocate); pyb.delay(20)")
    assert repl.value("calls[0]") == 1


def test_a_uart_read_waits_for_bytes_that_have_not_come(world, repl):
    repl.run("uart, buffer = machine.UART(6, 115200, rxbuf=64), bytearray(8)")
    assert repl.value("(uart.any(), uart.readinto(buffer, 8), uart.read(0))") == (0, None, b"")
    world.send(repl, 6, b"abcde")
    assert repl.value("(uart.any(), uart.readinto(buffer, 2), bytes(buffer[:3]))") == (5, 2, b"ab\0")
    assert repl.value("spent_us(lambda: uart.readinto(buffer, 1))") < 500
    assert 1000 <= repl.value("spent_us(lambda: uart.readinto(buffer, 8))") < 5000


def test_a_full_uart_loses_the_newest_bytes(world, repl):
    repl.run("uart = machine.UART(6, 115200, rxbuf=4)")
    world.send(repl, 6, b"abcdef")
    assert repl.value("uart.read(uart.any())") == b"abcd"


def test_a_uart_write_takes_a_size_and_lasts_until_the_bytes_are_out(repl):
    repl.run("uart = machine.UART(6, 115200)")
    assert repl.value("uart.write(bytes(300), 23)") == 23
    assert repl.value("spent_us(lambda: uart.write(bytes(300), 300))") == pytest.approx(26_000, abs=1500)


def test_spi_receives_into_a_view_and_reads_ones_from_an_empty_bus(repl):
    repl.run("spi, buffer = machine.SPI(3, 2000000, polarity=0, phase=0), bytearray(6)")
    repl.run("spi.write_readinto(b'abcd', memoryview(buffer)[1:-1])")
    assert repl.value("bytes(buffer)") == b"\0\xff\xff\xff\xff\0"


def test_usb_writes_a_part_of_a_buffer(repl):
    repl.run("usb = pyb.USB_VCP()")
    assert repl.value("(usb.isconnected(), usb.any(), usb.readinto(bytearray(8), 8))") == (True, False, None)
    repl.start("usb.write(b'ab'); usb.write(b'cdef', 1); usb.write(b'ghijk', 1, 3)")
    assert repl.serial.read_until(b"\x04>") == b"abchij\x04\x04>"


def test_with_cts_a_usb_write_takes_only_what_fits(repl):
    repl.start(
        "usb = pyb.USB_VCP(); usb.init(flow=usb.CTS); taken = usb.write(bytes(9000)); usb.init(flow=0)"
    )
    sent = repl.serial.read_until(b"\x04").count(0)
    repl.serial.read_until(b"\x04")
    assert 1000 < sent == repl.value("taken") < 9000


HELD_OFF = """
usb, buffer = pyb.USB_VCP(), bytearray(3000)
usb.init(flow=usb.RTS)
print("ready")
while not usb.any():
    machine.idle()
pyb.delay(300)
counts = [usb.readinto(buffer, 3000)]
pyb.delay(100)
counts.append(usb.readinto(buffer, 3000))
left = 2000 - counts[0]
while left:
    left -= usb.readinto(buffer, left) if usb.any() else 0
usb.init(flow=0)
"""


def test_a_usb_buffer_that_has_filled_holds_the_host_off_until_any_is_called(repl):
    repl.start(HELD_OFF)
    repl.serial.read_until(b"ready")
    repl.serial.write(b"x" * 2000)
    repl.serial.read_until(b"\x04\x04")
    first, second = repl.value("counts")
    assert (960 <= first < 1024, second) == (True, None)


LOCKED = """
usb, buffer, led = pyb.USB_VCP(), bytearray(4), pyb.LED(1)
uart, spi, adc = machine.UART(6, 115200), machine.SPI(3, 2000000), pyb.ADC(Pin(cpu.A3, Pin.IN))
pin, wheel, backup = Pin(cpu.D15, Pin.OUT), pyb.Timer(4, prescaler=0, period=0xFFFF), machine.mem_backup()
def cycle():
    micropython.heap_lock()
    try:
        pin(pin()); led.on(); led.off(); adc.read(); wheel.counter(); pyb.micros(); machine.idle()
        uart.any(); uart.readinto(buffer, 4); uart.write(buffer, 1); spi.write_readinto(buffer, buffer)
        usb.isconnected(); usb.init(flow=usb.CTS); usb.write(buffer, 0, 0); usb.init(flow=0)
        usb.any(); usb.readinto(buffer, 4); backup[0] = backup[0]
    finally:
        micropython.heap_unlock()
"""


def test_nothing_that_the_loop_calls_allocates(repl):
    repl.run(LOCKED)
    assert repl.value("raised(cycle)") is None


TELL_THE_CAUSE = b"""
import machine, pyb
names = {machine.PWRON_RESET: "power", machine.HARD_RESET: "hard", machine.WDT_RESET: "watchdog"}
while True:
    print("after", names[machine.reset_cause()], bytes(machine.mem_backup()[:4]).decode())
    pyb.delay(100)
"""


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("machine.reset()", "hard"),
        ("machine.WDT(timeout=30000).feed(); machine.WDT(timeout=200).feed(); pyb.delay(1000)", "watchdog"),
    ],
)
def test_a_reset_tells_its_cause_and_keeps_the_backup_sram(world, repl, ending, cause):
    assert repl.value("(machine.reset_cause() == machine.SOFT_RESET, len(machine.mem_backup()))") == (
        True,
        4096,
    )
    repl.write_file("main.py", TELL_THE_CAUSE)
    repl.start(f"machine.mem_backup()[:4] = b'{cause[:4]}'; pyb.delay(100); {ending}")
    with suppress(OSError):
        repl.serial.read(4096)  # until USB drops
    repl.close()
    assert rig.first(world.device, "text", text=f"after {cause} {cause[:4]}")


def test_the_cases_name_all_that_the_firmware_takes_from_the_two_modules():
    used = {
        f"{node.value.id}.{node.attr}"
        for path in (ROOT / "firmware" / "ssb" / "platform").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("machine", "pyb", "Pin")
    }
    named = set(re.findall(r"\b(?:machine|pyb|Pin)\.\w+", Path(__file__).read_text("utf-8")))
    assert len(used) > 15
    assert used - named <= {"machine.Pin"}
