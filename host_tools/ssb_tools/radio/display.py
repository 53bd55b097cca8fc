"""The emulated driver's display. It knows only what is on MVB, as `docs/display.md` describes it."""

import random
from datetime import datetime
from typing import NamedTuple

from ssb import codes, terms
from ssb.diagnostics import ports
from ssb.errors import CATALOGUE
from ssb_tools.events import error_title
from ssb_tools.radio.mvb import FRESH_MS, Bus
from ssb_tools.radio.nodes import Node, Port, name_of, names_of_bits, read

FAULTS = {
    "display_dead": "The display is dark, and its port no longer reaches the MVB",
    "display_frozen": "The display's picture and port stay as they are",
    "display_babbling": "The display's port is fresh, and holds random bytes",
    "display_damaged": "One bit of the display's port is wrong, another each time, under a right MVB check",
}

_LOST_S = 1.0  # with no change of the unit's life sign
_ENTRY_S = 2.0  # an entry that the unit has not answered by then is dropped, so that it cannot come late
_SERIALS = 255
_SHOWN_PORTS = (ports.DISPLAY_PORT, ports.TRAIN_DATA_PORT, ports.RCEC_PORT)


class TrainData(NamedTuple):
    length_m: int
    max_speed_kmh: int
    braked_weight_percent: int
    brake_position: str


class ShownError(NamedTuple):
    ct: str  # the last point: macro-area, area and NID_PI
    pc: int  # metres from it
    ce: str  # the error's number and sub-code
    title: str


class DisplayState(NamedTuple):
    """The default is a display that does not hear the unit, and so shows nothing of it."""

    live: bool = False
    clock: datetime | None = None  # the event recorder's
    speed_kmh: int = 0
    mode: str = ""
    code: str | None = None  # None while RSC is not inserted
    brake: str = ""
    cause: str = ""
    icons: frozenset[str] = frozenset()
    errors: tuple[ShownError, ...] = ()
    train_data: TrainData | None = None  # those in use, or those that are shown back while `offered`
    data_status: str = "none"  # the unit's verdict on the last entry, or `sending` or `unanswered`


class Display(Node):
    def __init__(self, bus: Bus, chance: random.Random) -> None:
        super().__init__(bus, ports.ENTRY_PORT, ports.ENTRY_LIFE)
        self.faults: frozenset[str] = frozenset()
        self._chance = chance
        self._now_s = 0.0
        self._heard: dict[Port, bytes] = {}
        self._heard_s = -_LOST_S
        self._errors: dict[int, bytes] = {}  # by index
        self._serial = 0
        self._entered: dict[str, int | str] | None = None  # until the unit has answered
        self._entered_s = 0.0
        self._unanswered = False

    @property
    def state(self) -> DisplayState:
        if not self._live or "display_dead" in self.faults:
            return DisplayState()
        data = self._heard[ports.DISPLAY_PORT]
        code = read(data, ports.DISPLAY_CODE)
        verdict = read(self._heard[ports.TRAIN_DATA_PORT], ports.DATA_VERDICT)
        status = "unanswered" if self._unanswered else name_of(verdict, terms.DATA_VERDICT_NAMES)
        return DisplayState(
            True,
            _clock(self._heard[ports.RCEC_PORT]),
            read(data, ports.DISPLAY_SPEED),
            name_of(read(data, ports.DISPLAY_MODE), terms.MODE_NAMES),
            None if code == ports.NO_CODE else name_of(code, codes.NAMES),
            name_of(read(data, ports.DISPLAY_BRAKE), terms.COMMAND_NAMES),
            name_of(read(data, ports.DISPLAY_CAUSE), terms.CAUSE_NAMES),
            names_of_bits(read(data, ports.DISPLAY_ICONS), ports.ICONS),
            tuple(dict.fromkeys(_error(port) for _, port in sorted(self._errors.items()))),
            self._train_data(),
            status if self._entered is None else "sending",
        )

    def send_train_data(
        self,
        length_m: int | None = None,
        max_speed_kmh: int | None = None,
        braked_weight_percent: int | None = None,
        brake_position: str | None = None,
    ) -> None:
        """A value that is left out stays as it is shown. The unit checks the ranges; this raises ValueError
        only for what the port cannot carry.
        """
        numbers = dict(zip(TrainData._fields, (length_m, max_speed_kmh, braked_weight_percent), strict=False))
        for name, value in numbers.items():
            if value is not None and not (isinstance(value, int) and 0 <= value <= 0xFFFF):
                raise ValueError(f"{name} must be a whole number from 0 to 65535, not {value!r}")
        if brake_position not in (None, *terms.BRAKE_POSITIONS):
            raise ValueError(f'brake_position is "P" or "G", not {brake_position!r}')
        given = {**numbers, "brake_position": brake_position}
        self._entered = (self._entered or {}) | {name: v for name, v in given.items() if v is not None}
        self._entered_s = self._now_s
        self._unanswered = False
        self._serial = self._serial % _SERIALS + 1

    def listen(self, t_s: float) -> None:
        """After each transfer."""
        if self.faults & {"display_dead", "display_frozen"}:
            return
        life = read(self._heard.get(ports.DISPLAY_PORT, b""), ports.DISPLAY_LIFE)
        for port in _SHOWN_PORTS:
            data, age_ms = self._bus.get(t_s, port[0])
            self._heard[port] = data if age_ms <= FRESH_MS or port != ports.RCEC_PORT else b""
        if read(self._heard[ports.DISPLAY_PORT], ports.DISPLAY_LIFE) != life:
            self._heard_s = t_s
        error, _ = self._bus.get(t_s, ports.SHOWN_ERROR_PORT[0])
        self._errors[read(error, ports.SHOWN_INDEX)] = error
        count = read(error, ports.SHOWN_COUNT)
        self._errors = {index: port for index, port in self._errors.items() if index < count}
        if read(self._heard[ports.TRAIN_DATA_PORT], ports.DATA_ANSWERS) == self._serial:
            self._entered = None

    def publish(self, t_s: float) -> None:
        self.frozen = "display_frozen" in self.faults
        if not self.frozen:
            self._now_s = t_s
        if "display_dead" not in self.faults:
            super().publish(t_s)
        if self.faults & {"display_babbling", "display_damaged"}:
            self._bus.put(t_s, ports.ENTRY_PORT[0], self._spoilt())

    @property
    def _live(self) -> bool:
        return self._now_s - self._heard_s < _LOST_S

    def _train_data(self) -> TrainData:
        data = self._heard[ports.TRAIN_DATA_PORT]
        numbers = [read(data, number) for number in (ports.DATA_LENGTH, ports.DATA_SPEED, ports.DATA_WEIGHT)]
        position = name_of(read(data, ports.DATA_POSITION), terms.BRAKE_POSITIONS)
        return TrainData(numbers[0], numbers[1], numbers[2], position)

    def _update(self, t_s: float) -> None:
        if self._entered is not None and t_s - self._entered_s > _ENTRY_S:
            self._entered = None
            self._unanswered = True
        self._set(ports.ENTRY_SERIAL, 0)
        self._set(ports.ENTRY_SHOWS, 0)
        if self._live and self._entered is not None:
            entry = self._train_data()._replace(**self._entered)  # type: ignore[arg-type]
            self._set(ports.ENTRY_SERIAL, self._serial)
            self._set(ports.ENTRY_LENGTH, entry.length_m)
            self._set(ports.ENTRY_SPEED, entry.max_speed_kmh)
            self._set(ports.ENTRY_WEIGHT, entry.braked_weight_percent)
            self._set(ports.ENTRY_POSITION, terms.BRAKE_POSITIONS.index(entry.brake_position))
        elif self._live:
            self._set(ports.ENTRY_SHOWS, read(self._heard[ports.TRAIN_DATA_PORT], ports.DATA_OFFER))
        at, size = ports.ENTRY_INVERSE
        self._data[at : at + size] = bytes(byte ^ 0xFF for byte in self._data[:size])

    def _spoilt(self) -> bytes:
        size = len(self._data)
        if "display_babbling" in self.faults:
            return self._chance.randbytes(size)
        return (int.from_bytes(self._data) ^ 1 << self._chance.randrange(8 * size)).to_bytes(size)


def _clock(data: bytes) -> datetime | None:
    year, month, day, hour, minute, second = (read(data, variable) for variable in ports.DATE_AND_TIME)
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def _error(data: bytes) -> ShownError:
    macro_area, area, nid_pi = (
        read(data, v) for v in (ports.SHOWN_NIDMA, ports.SHOWN_NIDA, ports.SHOWN_NIDPI)
    )
    number, sub_code = read(data, ports.SHOWN_C_E), read(data, ports.SHOWN_CSE)
    error = number * 100 + sub_code
    return ShownError(
        f"{macro_area:02}-{area:03}-{nid_pi:04}",
        read(data, ports.SHOWN_PC),
        f"{number:03}.{sub_code:02}",
        error_title(error) if error in CATALOGUE else "unknown",
    )
