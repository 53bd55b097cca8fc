"""What a scenario file may hold. `docs/scenarios.md` describes each key."""

import math
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from ssb import codes, pins, settings, terms
from ssb_tools import events, names
from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.line.layout import Line
from ssb_tools.line.rows import (
    ContactLength,
    Digits,
    Dir,
    Gradient,
    LineSpeed,
    Number,
    Place,
    Point,
    Probability,
    SignalChange,
    Slowdown,
    Stop,
    Table,
    Time,
    Whole,
    one_of,
)
from ssb_tools.radio.bench import DEFAULT_NUMBERS
from ssb_tools.radio.network import Sms, checked_number, deliver_pdu

_LISTS = ("speed", "gradient", "slowdown", "stop", "signal", "pi", "rsc", "scmt", "action", "fault", "expect")
_DATES_IN_DIGITS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

BUTTONS = tuple(pins.BUTTONS)
_TRAIN_DATA = ("length_m", "max_speed_kmh", "braked_weight_percent", "brake_position")
_KEYS_OF_ACTIONS = {
    "pedal_down": (),
    "pedal_up": (),
    "train_data": _TRAIN_DATA,
    "drive": ("speed_kmh",),
    "roll_back": (),
    "handle": ("percent",),
    "service_driver": (),
    "sms": ("sender", "text"),
}
ACTIONS = (*BUTTONS, *_KEYS_OF_ACTIONS)
Entered = Annotated[Whole, Field(ge=0, le=0xFFFF)]  # whatever the display can send: the unit checks the range


def _digits_as_a_date(value: Any) -> Any:
    """20250304 is a date, although a number is otherwise a count of seconds since 1970."""
    digits = str(value).strip()
    if form := digits.isdigit() and _DATES_IN_DIGITS.get(len(digits)):
        with suppress(ValueError):
            return datetime.strptime(digits, form)
    if re.fullmatch(r"[1-9]\d{0,7}(\.\d+)?", digits):
        raise ValueError(f"write a date and a time, such as 2025-03-04T08:00:00, not {value}")
    return value


def _one_sms(text: str) -> str:
    try:
        deliver_pdu(Sms(DEFAULT_NUMBERS[0], text), datetime(2025, 1, 1))
    except ValueError as error:
        limits = "160 characters, or 70 if any is outside the GSM alphabet, such as a curly quote"
        raise ValueError(f"{error}, which holds {limits}") from error
    return text


def _in_the_calendar(start: datetime) -> datetime:
    if not 1900 <= start.year <= 9000:
        raise ValueError(f"the year must be 1900 to 9000, not {start.year}")
    return start


Speed = Annotated[Number, Field(ge=0, le=350)]
Date = Annotated[datetime, BeforeValidator(_digits_as_a_date), AfterValidator(_in_the_calendar)]
Leg = Annotated[Whole, Field(ge=1, le=1000)]


class LineFile(Table):
    file: str
    sheet: Digits | None = None


class Run(Table):
    until_m: Annotated[Place, Field(gt=0)] | None = None
    until_s: Annotated[Time, Field(gt=0)] | None = None
    start: Date = datetime(2025, 1, 1, 8)
    seed: Annotated[Whole, Field(ge=0)] = 0
    circuit_m: Annotated[Place, Field(ge=10)] | None = None


class Train(Table):
    at_m: Place = 0
    dir: Dir = 0
    speed_kmh: Speed = 100
    length_m: Annotated[Number, Field(ge=10, le=2000)] = 200
    max_speed_kmh: Annotated[Number, Field(ge=10, le=300)] = 160
    braked_weight_percent: Annotated[Number, Field(ge=30, le=250)] = 105
    brake_position: Annotated[str, one_of(terms.BRAKE_POSITIONS, "a brake position")] = "P"
    driver: Annotated[str, one_of(("ignores", "obeys", "service"), "a driver")] = "ignores"
    legs: Leg = 1
    brake_delay_s: Annotated[Number, Field(ge=0, le=60)] = 3
    deceleration_ms2: Annotated[Number, Field(gt=0, le=5)] | None = None

    @model_validator(mode="after")
    def _a_service(self) -> Self:
        if self.legs > 1 and self.driver != "service":
            raise ValueError('legs goes with driver = "service"; another driver changes cab by an action')
        if self.driver == "service" and "speed_kmh" not in self.model_fields_set:
            self.speed_kmh = 0
        return self

    @property
    def heading(self) -> int:
        """At the start."""
        return -1 if self.dir else 1


class Radio(Table):
    supplier: Annotated[str, one_of(settings.SUPPLIERS, "a supplier")] | None = None
    engine_number: Digits = "00000001"
    numbers: list[str] = list(DEFAULT_NUMBERS)


class Code(Table):
    at_m: Place = 0
    code: Annotated[str, one_of(codes.NAMES, "a code", {"120_+_infill": "120+infill"})] = "AC"
    after_s: Time = 0


class ScmtBalise(Table):
    at_m: Place = 0
    kind: Annotated[str, one_of(("eurobalise", "ask"), "a kind of balise")] = "eurobalise"
    m_contatore: Whole = 0
    nid_pi: Whole = 0
    d_controllo_diametri_m: Whole = 0
    dir: Dir | None = None
    long: bool = True
    telegram: Digits | None = None  # in hex; sent in place of a CD packet
    contact_m: ContactLength = 0.5
    bit_error_rate: Probability = 0

    @model_validator(mode="after")
    def _one_content(self) -> Self:
        if self.telegram and (
            self.m_contatore or self.nid_pi or self.d_controllo_diametri_m or self.dir is not None
        ):
            raise ValueError("give a telegram or the fields of a CD packet, not both")
        return self


class Timed(Table):
    at_s: Time | None = None
    at_m: Place | None = None
    leg: Leg | None = None

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if self.at_s is not None and self.at_m is not None:
            raise ValueError("give at_s or at_m, not both")
        return self


class Action(Timed):
    do: Annotated[str, one_of(ACTIONS, "an action", {"re_arm": "rearm"})] = "acknowledge"
    speed_kmh: Speed | None = None
    percent: Annotated[Whole, Field(ge=-100, le=100)] | None = None
    length_m: Entered | None = None
    max_speed_kmh: Entered | None = None
    braked_weight_percent: Entered | None = None
    brake_position: Annotated[str, one_of(terms.BRAKE_POSITIONS, "a brake position")] | None = None
    sender: Annotated[str, AfterValidator(checked_number)] | None = None
    text: Annotated[str, Field(max_length=160), AfterValidator(_one_sms)] = ""

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        for owner, keys in _KEYS_OF_ACTIONS.items():
            for key in keys:
                if key in self.model_fields_set and self.do != owner:
                    raise ValueError(f'{key} goes with do = "{owner}"')
        if self.do == "drive" and self.speed_kmh is None:
            raise ValueError('do = "drive" needs speed_kmh')
        if self.do == "handle" and self.percent is None:
            raise ValueError('do = "handle" needs percent')
        return self


class Fault(Timed):
    kind: Annotated[str, one_of(FAULT_KINDS, "a kind of fault")] | None = None
    for_s: Time | None = None
    stage: Annotated[str, one_of(events.STAGES, "a stage")] = "decide"


class Expectation(Table):
    """Its further keys are fields of the event: a value, or `[lowest, highest]`."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    event: Annotated[str, one_of(events.FIELDS, "an event")]
    never: bool = False
    times: Annotated[Whole, Field(ge=1)] | None = None
    after_m: Place | None = None
    by_m: Place | None = None
    after_s: Time | None = None
    by_s: Time | None = None

    @model_validator(mode="after")
    def _known_fields(self) -> Self:
        fields = self.model_extra or {}
        known = (*events.FIELDS[self.event], "kmh", "m", "t")
        for key, value in fields.items():
            if key not in known:
                hint = names.suggestion(key, (*known, *type(self).model_fields))
                raise ValueError(f"the event {self.event} has no field {key}; {hint}")
            fields[key] = events.field_value(self.event, key, value)
        if self.never and self.times:
            raise ValueError("give never or times, not both")
        for unit, after, by in (("m", self.after_m, self.by_m), ("s", self.after_s, self.by_s)):
            if after is not None and by is not None and after > by:
                raise ValueError(f"after_{unit} is above by_{unit}, so no event could count")
        return self


class Scenario(Table):
    title: str = ""
    run: Run = Run()
    train: Train = Train()
    line: LineFile | None = None  # None again once its rows are among the scenario's own
    speed: list[LineSpeed] = []
    gradient: list[Gradient] = []
    slowdown: list[Slowdown] = []
    stop: list[Stop] = []
    signal: list[SignalChange] = []
    ssb: dict[str, Any] = {}
    radio: Radio = Radio()
    pi: list[Point] = []
    rsc: list[Code] = []
    scmt: list[ScmtBalise] = []
    action: list[Action] = []
    fault: list[Fault] = []
    expect: list[Expectation] = []

    _table: Path | None = PrivateAttr(None)
    _table_warnings: list[str] = PrivateAttr([])

    @field_validator(*_LISTS, mode="before")
    @classmethod
    def _lone_table(cls, value: Any) -> Any:
        """`[pi]` for `[[pi]]` can only mean one entry."""
        return [value] if isinstance(value, dict) else value

    @field_validator("ssb")
    @classmethod
    def _good_settings(cls, values: dict[str, Any]) -> dict[str, Any]:
        known = settings.RULES
        for name, value in values.items():
            if name not in known:
                raise ValueError(f"unknown setting {name}; {names.suggestion(name, known)}")
            if known[name].choices:
                values[name] = names.choose(value, known[name].choices, f"a value of {name}")
            elif isinstance(value, float) and value.is_integer():
                values[name] = int(value)
        settings.Settings(values)
        return values

    @property
    def table(self) -> Path | None:
        """The line table that was read into it."""
        return self._table

    def layout(self) -> Line:
        rows = (self.pi, self.speed, self.gradient, self.slowdown, self.stop, self.signal)
        return Line(*rows, forward_dir=self._forward_dir())

    def _forward_dir(self) -> int:
        """The DIR of the points for trains towards greater `at_m`.

        Where points face one way it is normal. Otherwise it is what the scenario's train finds.
        """
        if self.train.dir or any(point.back_contact_m is not None for point in self.pi):
            return 0
        if self.ssb.get("direction") in terms.DIRECTION_NAMES:
            return terms.DIRECTION_NAMES.index(self.ssb["direction"])
        ahead = [point for point in self.pi if point.at_m >= self.train.at_m]
        return min(ahead, key=lambda point: point.at_m).dir if ahead else 0

    def settings(self) -> dict[str, Any]:
        """The firmware's settings: the train data, rounded to the safe side, unless `[ssb]` enters others."""
        values: dict[str, Any] = {
            "train_length_m": math.ceil(self.train.length_m),
            "train_max_speed_kmh": math.floor(self.train.max_speed_kmh),
            "braked_weight_percent": math.floor(self.train.braked_weight_percent),
            "train_data_confirmed": True,
        }
        if "brake_position" in self.train.model_fields_set:
            values["brake_position"] = self.train.brake_position
        if self.radio.supplier:
            values["supplier"] = self.radio.supplier
        return values | self.ssb
