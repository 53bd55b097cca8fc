"""What a scenario file may hold. `docs/scenarios.md` describes each key."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from ssb import codes, pins, settings, terms
from ssb_tools import events, names
from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.radio.bench import DEFAULT_NUMBERS
from ssb_tools.radio.network import Sms, checked_number, deliver_pdu

MAX_DISTANCE_M = 20_000_000
MAX_DURATION_S = 7 * 24 * 3600

_DATES_IN_DIGITS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

BUTTONS = tuple(pins.BUTTONS)
ACTIONS = (*BUTTONS, "drive", "roll_back", "sms")


def _one_of(known: Iterable[str], what: str, synonyms: Mapping[str, str] | None = None) -> BeforeValidator:
    return BeforeValidator(lambda value: names.choose(value, known, what, synonyms))


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"a number is needed, not {str(value).lower()}")
    return value


def _digits(value: Any) -> Any:
    return str(value) if type(value) is int else value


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


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Place = Annotated[Number, Field(ge=-MAX_DISTANCE_M, le=MAX_DISTANCE_M)]
Time = Annotated[Number, Field(ge=0, le=MAX_DURATION_S)]
Speed = Annotated[Number, Field(ge=0, le=350)]
ContactLength = Annotated[Number, Field(gt=0, le=200)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Date = Annotated[datetime, BeforeValidator(_digits_as_a_date), AfterValidator(_in_the_calendar)]
Aspect = Annotated[int, BeforeValidator(names.aspect_number)]
Dir = Annotated[int, BeforeValidator(names.dir_number)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key}; {names.suggestion(key, cls.model_fields)}")
        return data


class Run(Table):
    until_m: Annotated[Place, Field(gt=0)] | None = None
    until_s: Annotated[Time, Field(gt=0)] | None = None
    start: Annotated[datetime, BeforeValidator(_digits_as_a_date), AfterValidator(_in_the_calendar)] = (
        datetime(2025, 1, 1, 8)
    )
    seed: Annotated[Whole, Field(ge=0)] = 0


class Train(Table):
    speed_kmh: Speed = 100
    length_m: Annotated[Number, Field(ge=10, le=2000)] = 200
    max_speed_kmh: Annotated[Number, Field(ge=10, le=300)] = 160
    braked_weight_percent: Annotated[Number, Field(ge=30, le=250)] = 105
    driver: Annotated[str, _one_of(("ignores", "obeys"), "a driver")] = "ignores"
    brake_position: Annotated[str, _one_of(terms.BRAKE_POSITIONS, "a brake position")] = "P"
    brake_delay_s: Annotated[Number, Field(ge=0, le=60)] = 3
    deceleration_ms2: Annotated[Number, Field(gt=0, le=5)] | None = None


class Gradient(Table):
    at_m: Place = 0
    permille: Annotated[Number, Field(ge=-100, le=100)] = 0


class Radio(Table):
    supplier: Annotated[str, _one_of(settings.SUPPLIERS, "a supplier")] | None = None
    engine_number: Annotated[str, BeforeValidator(_digits)] = "00000001"
    numbers: list[str] = list(DEFAULT_NUMBERS)


class Point(Table):
    at_m: Place = 0
    contact_m: ContactLength = 4
    bit_error_rate: Probability = 0
    long: bool = False
    scr: Annotated[Whole, Field(ge=0, le=3)] | None = None
    becomes: Aspect | None = None
    becomes_at_s: Time = 0
    # The telegram's fields. The encoder refuses what does not fit.
    tip: Annotated[int, BeforeValidator(names.tip_number)] = 0
    aspect: Aspect = 0
    version: Whole | None = None
    area: Whole = 0
    nid_pi: Whole | None = None
    dir: Dir = 0
    dect_m: Whole = 0
    ddev_m: Whole = 0
    vdev_kmh: Whole = 0
    dldev_m: Whole = 0
    fr: Whole = 0
    vlin_kmh: Whole = 0
    vvlin1_kmh: Whole = 0
    dvvlin1_m: Whole = 0
    vvlin2_kmh: Whole = 0
    dvvlin2_m: Whole = 0
    vrall_kmh: Whole = 0
    drall_m: Whole = 0
    lrall_m: Whole = 0

    def fields(self) -> dict[str, int]:
        bench_keys = {"at_m", "contact_m", "bit_error_rate", "long", "scr", "becomes", "becomes_at_s"}
        return self.model_dump(exclude=bench_keys, exclude_none=True)


class Code(Table):
    at_m: Place = 0
    code: Annotated[str, _one_of(codes.NAMES, "a code", {"120_+_infill": "120+infill"})] = "AC"
    after_s: Time = 0


class ScmtBalise(Table):
    at_m: Place = 0
    kind: Annotated[str, _one_of(("eurobalise", "ask"), "a kind of balise")] = "eurobalise"
    m_contatore: Whole = 0
    nid_pi: Whole = 0
    d_controllo_diametri_m: Whole = 0
    dir: Dir | None = None
    long: bool = True
    contact_m: ContactLength = 0.5
    bit_error_rate: Probability = 0


class Timed(Table):
    at_s: Time | None = None
    at_m: Place | None = None

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if self.at_s is not None and self.at_m is not None:
            raise ValueError("give at_s or at_m, not both")
        return self


class Action(Timed):
    do: Annotated[str, _one_of(ACTIONS, "an action", {"re_arm": "rearm"})] = "acknowledge"
    speed_kmh: Speed | None = None
    sender: Annotated[str, AfterValidator(checked_number)] | None = None
    text: Annotated[str, Field(max_length=160), AfterValidator(_one_sms)] = ""

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        for key, owner in (("speed_kmh", "drive"), ("sender", "sms"), ("text", "sms")):
            if key in self.model_fields_set and self.do != owner:
                raise ValueError(f'{key} goes with do = "{owner}"')
        if self.do == "drive" and self.speed_kmh is None:
            raise ValueError('do = "drive" needs speed_kmh')
        return self


class Fault(Timed):
    kind: Annotated[str, _one_of(FAULT_KINDS, "a kind of fault")] | None = None
    for_s: Time | None = None
    stage: Annotated[str, _one_of(events.STAGES, "a stage")] = "decide"


class Expectation(Table):
    """Its further keys are fields of the event: a value, or `[lowest, highest]`."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    event: Annotated[str, _one_of(events.FIELDS, "an event")]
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
    gradient: list[Gradient] = []
    ssb: dict[str, Any] = {}
    radio: Radio = Radio()
    pi: list[Point] = []
    rsc: list[Code] = []
    scmt: list[ScmtBalise] = []
    action: list[Action] = []
    fault: list[Fault] = []
    expect: list[Expectation] = []

    @field_validator("gradient", "pi", "rsc", "scmt", "action", "fault", "expect", mode="before")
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
