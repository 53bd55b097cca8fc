"""ST NUCLEO-H743ZI and NUCLEO-H743ZI2. A pin is its name on the processor, then on the Zio connectors.

Every pin here is at the same place on both revisions. Several others are not, such as D4 and D38.

Left alone, because the board or the stock build uses them: Ethernet (PA1, PA2, PA7, PB13, PC1, PC4, PC5,
PG11, PG13), USB (PA9 to PA12, PD10, PG6, PG7), the SD slot (PC8 to PC12, PD2, PG2) and UART 3 (the REPL).
"""

BUILD = "NUCLEO_H743ZI"  # MicroPython's name for it
POWER = ()  # pins that switch on the connectors' supply

SAMPLING_TIMER = 7
CAPTORS = (("PA3", "A0"), ("PC0", "A1"))  # left, right: channels 15 and 10 of ADC 1

WHEEL_TIMER = 4
WHEEL_ALT = 2
WHEEL = (("PD12", "D29"), ("PD13", "D28"))  # A, B: the timer's channels 1 and 2

# The stock build fixes the pins of each bus.
DEMODULATOR_UART = 2
DEMODULATOR = (("PD5", "D53"), ("PD6", "D52"))  # TX, RX
MODEM_UART = 6
MODEM = (("PC6", "D16"), ("PC7", "D21"))  # TX, RX
GATEWAY_SPI = 3
GATEWAY = (("PB3", "D23"), ("PB4", "D25"), ("PB5", "D22"))  # SCK, MISO, MOSI
GATEWAY_SELECT = ("PA4", "D24")

INPUTS = {
    "rearm": ("PE4", "D57"),
    "supero_rosso": ("PE5", "D58"),
    "acknowledge": ("PE6", "D59"),
    "reverse": ("PE3", "D60"),
    "rsc_on": ("PF8", "D61"),
    "rsc_off": ("PF7", "D62"),
    "confirm_data": ("PF9", "D63"),
    "activate": ("PG1", "D64"),
    "deactivate": ("PG0", "D65"),
    "vigilance_alarm": ("PF2", "D70"),
    "pedal": ("PD7", "D51"),
}

# The first two are vital, so they are on pins that ST's bootloader leaves alone (AN2606).
OUTPUTS = {
    "brake_release": ("PD15", "D9"),
    "traction_enable": ("PD14", "D10"),
    "alert": ("PE11", "D5"),
    "Supero_Rosso": ("PE9", "D6"),
    "RSC": ("PE15", "D37"),
    "Errore": ("PE12", "D39"),
    "Ico_infill_60": ("PE10", "D40"),
    "Ico_infill_100": ("PE7", "D41"),
    "Ico_infill_nessun_vincolo": ("PE8", "D42"),
    "vigilance_request": ("PD4", "D54"),
}

LED_RUNNING = 1  # green
LED_ERROR = 2  # blue, or yellow on the ZI2
LED_BRAKE = 3  # red
