"""Runs remote diagnostics against the emulators, with no train."""

import struct
from datetime import datetime

from ssb import CYCLES_PER_S, events
from ssb.diagnostics import ports
from ssb_tools.radio.bench import RadioBench
from ssb_tools.runtime.session import InProcessSession

SERVICE = "tests.diagnostics.rig_service"
START = datetime(2007, 6, 4, 19, 21, 15)
FIRST, SECOND = NUMBERS = ("+390000000001", "+390000000002")
HEADER = "ALS 0000000012345678 "
POINT = 4 << 10 | 17


def _value(word):
    return bytes.fromhex(word[1:]).decode("latin-1") if word[0] == "x" else None if word == "-" else int(word)


class Rig:
    def __init__(self, session=None, numbers=NUMBERS, engine="12345678", start=START, **settings):
        self.settings = {"supplier": "ALS", **settings}
        self.bench = RadioBench(start, engine, numbers, settings.get("role", "both"))
        self.session = session or InProcessSession(SERVICE, self.settings)
        self.cycle = 0
        self.inputs = 0
        self.radio_down = False
        self.sms = []  # time, number, text
        self.events = []  # time, kind, values
        self.modem_sent = bytearray()
        self._faults = frozenset()
        self._errors = []

    @property
    def remote(self):
        return self.session.service.remote

    def power_cycle(self):
        self.session = InProcessSession(SERVICE, self.settings)

    def report(self, error, point=POINT, direction=0, distance_m=250):
        """Raises the error in the next cycle that has none."""
        self._errors.append((error, 0 if point is None else point + 1, direction, distance_m))

    def run_to(self, t_s, *faults):
        faults = frozenset(faults)
        while self.cycle < round(t_s * CYCLES_PER_S):
            self._step(self.cycle / CYCLES_PER_S, faults)
            self.cycle += 1
        return self

    def _step(self, t_s, faults):
        spi, modem, inputs = self.bench.before(t_s, faults)
        error = self._errors.pop(0) if self._errors else (0, 0, 0, 0)
        header = struct.pack(">4HI2H", inputs | self.inputs, *error, len(spi), len(modem))
        reply = self.session.exchange(header + spi + modem)
        self.radio_down = bool(reply[0])
        modem_at = 3 + reply[1]
        events_at = modem_at + reply[2]
        assert reply[2] <= 23, "more than 2 ms of bytes at 115200 baud"
        self.modem_sent += reply[modem_at:events_at]
        for event in self.bench.after(t_s, reply[3:modem_at], reply[modem_at:events_at]):
            self.sms.append((t_s, event["to"], event["text"]))
        for line in reply[events_at:].decode().splitlines():
            _, kind, *values = line.split()
            self.events.append((t_s, int(kind), [_value(value) for value in values]))

    def texts(self, number=FIRST):
        return [text for _, to, text in self.sms if to == number]

    def times(self, number=FIRST):
        return [t_s for t_s, to, _ in self.sms if to == number]

    def words(self, number=FIRST):
        """The event of each 46-character message."""
        return [text[38:] for text in self.texts(number) if len(text) == 46]

    def blocks(self, number=FIRST):
        texts = [text for text in self.texts(number) if len(text) != 46]
        return [text[at : at + 43] for text in texts for at in range(21, len(text), 43)]

    def distances(self, number=FIRST):
        """Tests tell errors apart by their PC."""
        return [int(block[27:33]) for block in self.blocks(number)]

    def logged(self, kind):
        return [values for _, logged, values in self.events if logged == kind]

    def errors(self):
        return [values[0] for values in self.logged(events.ERROR)]

    def on_bus(self, port, *variables):
        data, _ = self.bench.bus.get(self.cycle / CYCLES_PER_S, port[0])
        values = [ports.get(data, variable) for variable in variables]
        return data if not values else values[0] if len(values) == 1 else values
