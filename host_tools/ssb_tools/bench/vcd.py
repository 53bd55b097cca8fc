"""The unit's digital inputs and outputs as a value change dump, for GTKWave or PulseView."""

from typing import TextIO

from vcd import VCDWriter

from ssb import pins
from ssb_tools.bench.unit import Sample


class PinDump:
    def __init__(self, file: TextIO) -> None:
        self._writer = VCDWriter(file, timescale="1 ms", date="")
        self._inputs = [self._writer.register_var("ssb.inputs", name, "wire", 1) for name in pins.INPUTS]
        self._outputs = [self._writer.register_var("ssb.outputs", name, "wire", 1) for name in pins.OUTPUTS]
        self._levels: tuple[int, int] | None = None
        self._t_ms = 0

    def add(self, sample: Sample) -> None:
        self._t_ms = max(self._t_ms, round(sample.t * 1000))
        levels = (sample.input_pins, sample.output.pins)
        if levels != self._levels:
            self._levels = levels
            for wires, bits in zip((self._inputs, self._outputs), levels, strict=True):
                for bit, wire in enumerate(wires):
                    self._writer.change(wire, self._t_ms, bits >> bit & 1)

    def close(self) -> None:
        self._writer.close(self._t_ms)
