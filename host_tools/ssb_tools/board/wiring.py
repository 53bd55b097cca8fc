"""A board's wiring table, from the data that its code uses."""

import ssb_boards as boards
from ssb import pins
from ssb.drivers import at, demodulator, gateway
from ssb.drivers.captors import ADC_BITS, SAMPLE_RATE_HZ


def rows(board: str) -> list[tuple[str, str, str, str]]:
    """Signal, connector, processor's pin, function."""
    wiring = boards.wiring(board)
    groups = [
        (("captor left", "captor right"), wiring.CAPTORS, f"ADC 1, {ADC_BITS} bits, {SAMPLE_RATE_HZ} Hz"),
        (("wheel A", "wheel B"), wiring.WHEEL, f"timer {wiring.WHEEL_TIMER} as encoder, pulled up"),
        (
            ("to demodulator (unused)", "from demodulator"),
            wiring.DEMODULATOR,
            f"UART {wiring.DEMODULATOR_UART}, {demodulator.UART_BAUD} baud",
        ),
        (("to modem", "from modem"), wiring.MODEM, f"UART {wiring.MODEM_UART}, {at.UART_BAUD} baud"),
        (
            ("gateway SCK", "gateway MISO", "gateway MOSI"),
            wiring.GATEWAY,
            f"SPI {wiring.GATEWAY_SPI}, up to {gateway.SPI_BAUD // 1000} kHz",
        ),
        (("gateway select",), (wiring.GATEWAY_SELECT,), "output, low to select"),
        (pins.OUTPUTS, [wiring.OUTPUTS[name] for name in pins.OUTPUTS], "output, high is on"),
        (pins.INPUTS, [wiring.INPUTS[name] for name in pins.INPUTS], "input, high is on, pulled down"),
    ]
    return [
        (signal, connector, pin, function)
        for signals, places, function in groups
        for signal, (pin, connector) in zip(signals, places, strict=True)
    ]


def markdown(board: str) -> str:
    table = [("Signal", "Connector", "Pin", "Function"), ("---",) * 4, *rows(board)]
    return "".join(f"| {' | '.join(row)} |\n" for row in table)
