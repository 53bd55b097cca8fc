"""Pyboard D SF6W. A pin is its name on the processor, then on the board: W pins are on the WBUS connectors.

Left alone, because the board or the stock build uses them: the pins of both QSPI flashes, the SD slot,
Wi-Fi, Bluetooth (UART 6) and USB, and timer 5 (servos). The pins of the optional Ethernet adapter are used.
"""

BUILD = "PYBD_SF6"  # MicroPython's name for it
POWER = ("PF2",)  # EN_3V3: the connectors' 3V3 is off after a reset

SAMPLING_TIMER = 7
CAPTORS = (("PC4", "X11"), ("PC5", "X12"))  # left, right: channels 14 and 15 of ADC 1

WHEEL_TIMER = 3
WHEEL_ALT = 2
WHEEL = (("PB4", "Y3"), ("PB5", "Y4"))  # A, B: the timer's channels 1 and 2

# The stock build fixes the pins of each bus.
DEMODULATOR_UART = 1
DEMODULATOR = (("PA9", "Y1"), ("PA10", "Y2"))  # TX, RX
MODEM_UART = 3
MODEM = (("PB10", "Y9"), ("PB11", "Y10"))  # TX, RX
GATEWAY_SPI = 1
GATEWAY = (("PA5", "X6"), ("PA6", "X7"), ("PA7", "X8"))  # SCK, MISO, MOSI
GATEWAY_SELECT = ("PA4", "X5")

INPUTS = {
    "rearm": ("PB1", "Y12"),
    "supero_rosso": ("PD3", "W18"),
    "acknowledge": ("PD0", "W20"),
    "reverse": ("PE1", "W23"),
    "rsc_on": ("PC1", "W24"),
    "rsc_off": ("PE0", "W25"),
    "confirm_data": ("PA8", "W27"),
    "activate": ("PE15", "W71"),
    "deactivate": ("PH6", "W73"),
    "vigilance_alarm": ("PH7", "W74"),
    "pedal": ("PD8", "W65"),
}

OUTPUTS = {
    "brake_release": ("PA0", "X1"),
    "traction_enable": ("PA1", "X2"),
    "alert": ("PA2", "X3"),
    "Supero_Rosso": ("PA3", "X4"),
    "RSC": ("PB12", "Y5"),
    "Errore": ("PB13", "Y6"),
    "Ico_infill_60": ("PC2", "Y7"),
    "Ico_infill_100": ("PC3", "Y8"),
    "Ico_infill_nessun_vincolo": ("PB0", "Y11"),
    "vigilance_request": ("PH2", "W33"),
}

LED_RUNNING = 2  # green
LED_ERROR = 3  # blue
LED_BRAKE = 1  # red
