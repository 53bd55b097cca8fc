"""The models at their registers, with no MicroPython. Addresses and bits are from ST's RM0433."""

import struct

import pytest

from ssb_tools.emulator.chip import BACKUP_REGISTERS, BACKUP_SRAM, Chip
from ssb_tools.emulator.renode import EmulatorError

pytestmark = pytest.mark.slow

# A stack pointer, a reset vector, and then `wfi` in a loop.
SLEEPER = struct.pack("<2I2H", 0x24080000, 0x08000009, 0xBF30, 0xE7FD)

RCC, PWR, IWDG, FLASH, GPIOE, GPIOA = 0x58024400, 0x58024800, 0x58004800, 0x52002000, 0x58021000, 0x58020000
ADC1, TIM4, TIM7, USART2, SPI3, DMA1 = 0x40022000, 0x40000800, 0x40001400, 0x40004400, 0x40003C00, 0x40020000
OTG, NVIC_ISPR, AIRCR, RAM = 0x40080000, 0xE000E200, 0xE000ED0C, 0x24000000
RSR, RMVF = RCC + 0xD0, 1 << 16


@pytest.fixture(scope="module")
def one_chip(renode_installed):
    with Chip(SLEEPER) as chip:
        yield chip


@pytest.fixture
def chip(one_chip):
    one_chip.reset("power")
    one_chip.take_changes()
    return one_chip


def write(chip, base, *pairs):
    for offset, value in pairs:
        chip.write_word(base + offset, value)


def is_pending(chip, irq):
    return bool(chip.read_word(NVIC_ISPR + irq // 32 * 4) >> irq % 32 & 1)


def test_clocks_and_supplies_are_ready_only_once_they_are_on(chip):
    hserdy, pll1rdy, brrdy = 1 << 17, 1 << 25, 1 << 16
    assert not chip.read_word(RCC) & (hserdy | pll1rdy)
    assert not chip.read_word(PWR + 0x08) & brrdy
    write(chip, RCC, (0x00, 1 << 16 | 1 << 24), (0x10, 3))
    chip.write_word(PWR + 0x08, 1)
    assert chip.read_word(RCC) & (hserdy | pll1rdy) == hserdy | pll1rdy
    assert chip.read_word(RCC + 0x10) >> 3 & 7 == 3
    assert chip.read_word(PWR + 0x08) & brrdy


@pytest.mark.parametrize(
    ("cause", "flags", "keeps_backup"),
    [("pin", 0x00420000, True), ("software", 0x01420000, True), ("power", 0x00FA0000, False)],
)
def test_a_reset_leaves_its_flags_and_spares_the_backup_domain(chip, cause, flags, keeps_backup):
    chip.write(BACKUP_SRAM, b"journal")
    write(chip, 0, (BACKUP_REGISTERS, 1234), (RSR, RMVF))
    if cause == "software":
        chip.write_word(AIRCR, 0x05FA0004)
        chip.run(0.001)
    else:
        chip.reset(cause)
    assert chip.read_word(RSR) == flags
    assert (chip.read(BACKUP_SRAM, 7) == b"journal") == keeps_backup
    assert chip.read_word(BACKUP_REGISTERS) == (1234 if keeps_backup else 0)


def test_the_watchdog_lets_go_of_the_pins_and_resets_the_chip_when_it_is_not_fed(chip):
    write(chip, GPIOE, (0x18, 1 << 13), (0x00, 1 << 26))
    chip.write_word(RSR, RMVF)
    # 32 kHz over 8, for 400 counts, is 100 ms. The last write has no key before it, so it is ignored.
    write(chip, IWDG, (0, 0x5555), (0x04, 1), (0x08, 399), (0, 0xCCCC), (0, 0xAAAA), (0x08, 0xFFF))
    resets = chip.resets
    for _ in range(3):
        chip.run(0.099)
        chip.write_word(IWDG, 0xAAAA)
    fed_us = chip.now_us
    assert chip.resets == resets
    chip.run(0.5)
    assert chip.resets == resets + 1
    assert chip.read_word(RSR) == 0x04420000
    assert chip.take_changes()[-1] == (fed_us + 100_000, "PE13", None)


def test_flash_erases_one_sector_and_only_when_it_is_unlocked(chip):
    sector = 0x08100000 + 5 * 0x20000
    chip.write(sector - 1, bytes(0x20002))
    erases, erase_sector_5 = chip.erases, (0x10C, 5 << 8 | 1 << 7 | 1 << 2)
    write(chip, FLASH, erase_sector_5)
    assert chip.erases == erases
    write(chip, FLASH, (0x104, 0x45670123), (0x104, 0xCDEF89AB), erase_sector_5)
    assert chip.erases == erases + 1
    assert chip.read(sector - 1, 0x20002) == b"\0" + b"\xff" * 0x20000 + b"\0"


def test_an_input_reads_what_drives_it_or_else_its_pull(chip):
    chip.drive("PE0", True)
    chip.drive("PE1", False)
    assert chip.read_word(GPIOE + 0x10) == 0  # analogue, from the reset
    write(chip, GPIOE, (0x00, 0xFFFFFF00), (0x0C, 0b10_01_01_10))  # pulled down, up, up, down
    assert chip.read_word(GPIOE + 0x10) == 0b0101
    chip.drive("PE0", None)
    chip.drive("PE1", None)
    assert chip.read_word(GPIOE + 0x10) == 0b0110


def test_only_an_output_drives_its_pin(chip):
    write(chip, GPIOE, (0x18, 0b1101), (0x04, 0b1000), (0x00, 0b01_00_01_01))  # PE3 is open-drain
    assert chip.levels(["PE0", "PE1", "PE2", "PE3"]) == [True, False, None, None]
    assert [chip.mode(pin) for pin in ("PE0", "PE2")] == ["output", "input"]
    chip.run(0.002)
    chip.write_word(GPIOE + 0x18, 1 << 16)
    assert chip.take_changes()[-1] == (chip.now_us, "PE0", False)


def test_the_adc_converts_the_chosen_channel_as_it_is_at_that_moment(chip):
    def convert(channel):
        write(chip, ADC1, (0x30, channel << 6), (0x08, 1 << 2))
        assert chip.read_word(ADC1) & 1 << 2  # EOC, which the read clears
        counts = chip.read_word(ADC1 + 0x40)
        assert not chip.read_word(ADC1) & 1 << 2
        return counts

    write(chip, ADC1, (0x0C, 0b110 << 2), (0x08, 1))  # 12 bits; enabled
    chip.play("PA3", [100, 200, 300])
    chip.play("PC0", [4095])
    chip.run(0.0015)
    assert (convert(15), convert(10)) == (200, 4095)
    chip.run(0.01)
    chip.write_word(ADC1 + 0x0C, 0)  # 16 bits
    assert convert(15) == 300 * 16


def test_a_timer_interrupts_at_its_period(chip):
    write(chip, TIM7, (0x28, 199), (0x2C, 999), (0x0C, 1), (0x00, 1))  # 200 MHz over 200, over 1000
    chip.run(0.00099)
    assert chip.read_word(TIM7 + 0x24) == 990
    assert not is_pending(chip, 55)
    chip.run(0.00002)
    assert is_pending(chip, 55)
    chip.write_word(TIM7 + 0x10, 0)
    chip.run(0.00098)
    assert chip.read_word(TIM7 + 0x10) == 0
    chip.run(0.00002)
    assert chip.read_word(TIM7 + 0x10) == 1


def test_the_encoder_counts_both_ways_from_when_it_is_enabled(chip):
    chip.turn(4, 500)
    write(chip, TIM4, (0x08, 3), (0x00, 1))
    chip.turn(4, 500.5, edges_per_s=1000)
    chip.run(0.1)
    assert chip.read_word(TIM4 + 0x24) == 100
    chip.turn(4, 490)
    assert chip.read_word(TIM4 + 0x24) == 0x10000 - 10


def start_usart(chip):
    """At 1 Mbaud from 100 MHz, with its FIFOs and the interrupt for a received byte."""
    write(chip, USART2, (0x0C, 100), (0x00, 1 << 29 | 1 << 5 | 0b1101))


def received(chip):
    data = bytearray()
    while chip.read_word(USART2 + 0x1C) & 1 << 5:
        data.append(chip.read_word(USART2 + 0x24))
    return data


def test_a_uart_receives_at_the_lines_pace_and_overruns_after_16_bytes(chip):
    start_usart(chip)
    uart = chip.uart(2, 1_000_000)
    overruns = uart.overruns
    uart.send(bytes(range(30)))
    chip.run(0.000035)
    assert is_pending(chip, 38)
    assert received(chip) == bytes(range(3))
    chip.run(0.001)
    assert received(chip) == bytes(range(3, 19))
    assert chip.read_word(USART2 + 0x1C) & 1 << 3
    assert uart.overruns == overruns + 11


def test_a_uart_at_the_wrong_speed_has_framing_errors_and_no_bytes(chip):
    start_usart(chip)
    chip.uart(2, 921_600).send(b"abc")
    chip.run(0.001)
    assert received(chip) == b""
    assert chip.read_word(USART2 + 0x1C) & 1 << 1


def test_a_uart_sends_at_the_lines_pace(chip):
    start_usart(chip)
    write(chip, USART2, *((0x28, byte) for byte in b"AT\r"))
    chip.run(0.000025)
    assert chip.uart(2, 1_000_000).take() == b"AT"
    assert not chip.read_word(USART2 + 0x1C) & 1 << 6
    chip.run(0.00001)
    assert chip.read_word(USART2 + 0x1C) & 1 << 6


@pytest.mark.parametrize(("select", "heard", "answered"), [(0, b"ping", b"pon\xff"), (1, b"", b"\xff" * 4)])
def test_spi_exchanges_by_dma_with_a_device_that_is_selected(chip, select, heard, answered):
    device = chip.spi(3, "PA4")
    device.answer(b"pon")
    write(chip, GPIOA, (0x14, select << 4), (0x00, 1 << 8))
    chip.write(RAM, b"ping" + bytes(4))
    write(chip, DMA1 + 0x18 * 7, (0x18, SPI3 + 0x20), (0x1C, RAM), (0x10, 0x11))
    write(chip, DMA1 + 0x18 * 2, (0x18, SPI3 + 0x30), (0x1C, RAM + 4), (0x10, 0x11))
    write(chip, SPI3, (0x04, 4), (0x08, 5 << 28 | 3 << 14), (0x10, 1 << 3), (0x00, 1), (0x00, 1 | 1 << 9))
    chip.run(0.00002)  # 32 bits at 100 MHz over 64 take 20.48 µs
    assert not any(is_pending(chip, irq) for irq in (13, 47, 51))
    chip.run(0.000001)
    assert all(is_pending(chip, irq) for irq in (13, 47, 51))
    assert (device.take(), chip.read(RAM + 4, 4)) == (heard, answered)


def test_usb_resets_a_device_that_connects_and_gives_it_an_address(chip):
    usbrst, enumdne, rxflvl = 1 << 12, 1 << 13, 1 << 4
    chip.run(0.2)
    assert chip.read_word(OTG + 0x14) == 0
    write(chip, OTG, (0x08, 1), (0x18, usbrst), (0x804, 0))
    chip.run(0.2)
    assert chip.read_word(OTG + 0x14) & (usbrst | enumdne | rxflvl) == usbrst | enumdne | rxflvl
    assert is_pending(chip, 101)
    assert chip.read_word(OTG + 0x20) == 6 << 17 | 8 << 4  # a SETUP packet of 8 bytes, for endpoint 0
    assert chip.read_word(OTG + 0x1000) == 0x00010500  # SET_ADDRESS 1
    assert not chip.usb.is_enumerated


def test_a_call_that_a_model_refuses_is_an_error_and_the_chip_goes_on(chip):
    with pytest.raises(EmulatorError, match="uart9"):
        chip.uart(9, 9600).take()
    with pytest.raises(ValueError, match="PZ1"):
        chip.level("PZ1")
    assert chip.read_word(0x08000000) == 0x24080000
