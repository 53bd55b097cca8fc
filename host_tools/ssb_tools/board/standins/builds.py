"""What MicroPython 1.29's stock builds offer on each board. `make check-port` compares with its source."""


def _ports(letters: str) -> str:
    return " ".join(f"P{letter}{number}" for letter in letters for number in range(16))


class Build:
    """Lists of pins are names with spaces between them."""

    machine = ""  # as `os.uname` gives it
    pins = ""
    taken = ""  # by the board itself or by the build
    bootloader = ""  # which ST's bootloader sets up while MicroPython is flashed over USB (AN2606)
    adc = ""  # on ADC 1, the only one that `pyb.ADC` drives
    uarts: dict[int, str] = {}  # TX, RX
    spis: dict[int, str] = {}  # SCK, MISO, MOSI
    spi_clock_hz = 0
    taken_timers: tuple[int, ...] = ()
    heap_bytes = 0
    filesystem_bytes = 0

    # timer: its alternate function, the pins of its channel 1, and those of its channel 2
    encoders = {
        1: (1, "PA8 PE9", "PA9 PE11"),
        2: (1, "PA0 PA5 PA15", "PA1 PB3"),
        3: (2, "PA6 PB4 PC6", "PA7 PB5 PC7"),
        4: (2, "PB6 PD12", "PB7 PD13"),
        8: (3, "PC6", "PC7"),
    }


class NucleoH743zi(Build):
    machine = "NUCLEO_H743ZI with STM32H743"
    pins = (
        "PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PA9 PA10 PA11 PA12 PA15 "
        + _ports("BC").replace(" PC14 PC15", "")
        + " "
        "PD0 PD1 PD2 PD3 PD4 PD5 PD6 PD7 PD8 PD9 PD11 PD12 PD13 PD14 PD15 " + _ports("E") + " "
        "PF0 PF1 PF2 PF3 PF4 PF5 PF6 PF7 PF8 PF9 PF10 PF14 PF15 PG0 PG1 PG2 PG3 PG6 PG7 PG11 PG12 PG13 PG14"
    )
    taken = (
        "PA1 PA2 PA7 PB13 PC1 PC4 PC5 PG11 PG13 "  # Ethernet
        "PA9 PA10 PA11 PA12 PG6 PG7 "  # USB
        "PC8 PC9 PC10 PC11 PC12 PD2 PG2 "  # SD
        "PD8 PD9 PB0 PB7 PE1 PB14 PC13"  # the REPL's UART, the LEDs of both revisions, the button
    )
    bootloader = (
        "PA9 PA10 PB14 PB15 PA2 PA3 PB10 PB11 "  # USART 1 to 3
        "PB6 PB9 PF0 PF1 PA8 PC9 "  # I2C 1 to 3
        "PA4 PA5 PA6 PA7 PI0 PI1 PI2 PI3 PA15 PC10 PC11 PC12 PE11 PE12 PE13 PE14 "  # SPI 1 to 4
        "PA11 PA12 PH13 PH14"  # USB, FDCAN
    )
    adc = "PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PB0 PB1 PC0 PC1 PC2 PC3 PC4 PC5"
    uarts = {1: "PB6 PB15", 2: "PD5 PD6", 3: "PD8 PD9", 6: "PC6 PC7", 7: "PF7 PF6", 8: "PE1 PE0"}
    spis = {3: "PB3 PB4 PB5"}
    spi_clock_hz = 100_000_000
    heap_bytes = 400 * 1024  # 496K, less an allowance for the build's own variables
    filesystem_bytes = 512 * 1024


class PybdSf6(Build):
    machine = "PYBD-SF6W with STM32F767IIK"
    pins = (
        _ports("ABDEFG")
        + " "
        + _ports("C").replace(" PC15", "")
        + " "
        + _ports("H").replace("PH0 PH1 ", "")
        + " "
        "PI0 PI1 PI2 PI3 PI4 PI5 PI6 PI7 PI8 PI9 PI10 PI11"
    )
    taken = (
        "PE7 PE8 PE9 PE10 PE11 PE13 PB2 PB6 PD11 PD12 PD13 PE2 "  # the two QSPI flashes
        "PD6 PD7 PG9 PG10 PG11 PG12 PA14 "  # SD
        "PC8 PC9 PC10 PC11 PC12 PD2 PD4 PI7 PI8 PI9 PI11 "  # Wi-Fi
        "PC7 PD5 PD10 PE3 PE4 PE5 PE6 PG8 PG13 PG14 PG15 PI4 PI5 PI6 PI10 "  # Bluetooth
        "PA11 PA12 PB14 PB15 PF3 PF4 PF5 PA13"  # USB, the LEDs, the button
    )
    bootloader = (
        "PA9 PA10 PB10 PB11 PC10 PC11 "  # USART 1 and 3
        "PB6 PB9 PF0 PF1 PA8 PC9 "  # I2C 1 to 3
        "PA4 PA5 PA6 PA7 PI0 PI1 PI2 PI3 PE11 PE12 PE13 PE14 "  # SPI 1, 2 and 4
        "PA11 PA12 PB5 PB13"  # USB, CAN
    )
    adc = "PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PB0 PB1 PC0 PC1 PC2 PC3 PC4 PC5"
    uarts = {1: "PA9 PA10", 2: "PA2 PA3", 3: "PB10 PB11", 4: "PA0 PA1", 6: "PG14 PC7", 7: "PA15 PF6"}
    spis = {1: "PA5 PA6 PA7", 2: "PB13 PC2 PC3", 3: "PB3 PB4 PB5"}
    spi_clock_hz = 72_000_000
    taken_timers = (5,)  # servos
    heap_bytes = 400 * 1024  # 488K, less the same allowance
    filesystem_bytes = 2 * 1024 * 1024


BUILDS = {"NUCLEO_H743ZI": NucleoH743zi, "PYBD_SF6": PybdSf6}
