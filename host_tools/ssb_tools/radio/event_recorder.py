"""The emulated event recorder (RCEC): it gives the date and time, and keeps what the unit tells it."""

import csv
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple, TextIO

from ssb import codes, pins, terms
from ssb.diagnostics import ports
from ssb_tools.radio.mvb import Bus
from ssb_tools.radio.nodes import Node, name_of, names_of_bits, read


class Entry(NamedTuple):
    t: float
    time: datetime
    speed_kmh: int
    mode: str
    rsc_inserted: bool
    code: str
    aspect: str | None
    brake: str
    cause: str
    inputs: frozenset[str]
    v_infill_kmh: int | None  # while the icon is lit; 999 is no constraint


class EventRecorder(Node):
    def __init__(self, bus: Bus, start: datetime) -> None:
        super().__init__(bus, ports.RCEC_PORT, ports.DS063)
        #: One for each record that differs from the one before.
        self.entries: list[Entry] = []
        self._start = start
        self._second = -1
        self._last_record = b""

    def request_vigilance_alarm(self, on: bool) -> None:
        """As a separate vigilance device would."""
        self._set(ports.VIGILANCE, on)

    def listen(self, t_s: float) -> None:
        """After each transfer."""
        data, _ = self._bus.get(t_s, ports.RECORD_PORT[0])
        at, size = ports.RECORD_LIFE
        record = data[:at] + data[at + size :]
        if record != self._last_record and not self.frozen:
            self._last_record = record
            self.entries.append(self._entry(t_s, data))

    def _entry(self, t_s: float, data: bytes) -> Entry:
        aspect = read(data, ports.RECORD_ASPECT)
        return Entry(
            round(t_s, 2),
            self._start + timedelta(seconds=round(t_s, 2)),
            read(data, ports.RECORD_SPEED),
            name_of(read(data, ports.RECORD_MODE), terms.MODE_NAMES),
            bool(read(data, ports.RECORD_RSC)),
            name_of(read(data, ports.RECORD_CODE), codes.NAMES),
            None if aspect == ports.NO_ASPECT else name_of(aspect, terms.ASPECT_NAMES),
            name_of(read(data, ports.RECORD_BRAKE), terms.COMMAND_NAMES),
            name_of(read(data, ports.RECORD_CAUSE), terms.CAUSE_NAMES),
            names_of_bits(read(data, ports.RECORD_INPUTS), pins.INPUTS),
            read(data, ports.RECORD_V_INFILL) or None,
        )

    def _update(self, t_s: float) -> None:
        second = int(t_s + self._start.microsecond / 1e6 + 1e-6)
        if second != self._second:
            self._second = second
            now = self._start + timedelta(seconds=second)
            for variable, value in zip(ports.DATE_AND_TIME, now.timetuple()[:6], strict=True):
                self._set(variable, value)


def write_csv(entries: Iterable[Entry], output: TextIO) -> None:
    writer = csv.DictWriter(output, Entry._fields, lineterminator="\n")
    writer.writeheader()
    for entry in entries:
        time = entry.time.isoformat(" ", "milliseconds")
        writer.writerow(entry._asdict() | {"time": time, "inputs": " ".join(sorted(entry.inputs))})
