"""The things on the ground. Each is a row of a line table, or an entry of a scenario."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator
from pydantic_core import ErrorDetails

from ssb import terms
from ssb_tools import names
from ssb_tools.balise.ssc import FIELD_NAMES

MAX_DISTANCE_M = 20_000_000
MAX_DURATION_S = 7 * 24 * 3600

#: What a signal is set to: an aspect, or to follow the next signal by the main or the diverging route.
Setting = int | Literal["auto", "R/auto"]
AUTO: Setting = "auto"
AUTO_DIVERGING: Setting = "R/auto"


def setting_of(value: object) -> Setting:
    words = "".join(str(value).lower().split())
    if words in ("auto", "automatico"):
        return AUTO
    return AUTO_DIVERGING if words in ("r/auto", "rosso/auto") else names.aspect_number(value)


def one_of(known: Iterable[str], what: str, synonyms: Mapping[str, str] | None = None) -> BeforeValidator:
    return BeforeValidator(lambda value: names.choose(value, known, what, synonyms))


def cause_of(problem: ErrorDetails) -> str:
    """Why a value was refused, in a user's words."""
    if problem["type"] == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return "is needed"
    return f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"a number is needed, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Digits = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Place = Annotated[Number, Field(ge=-MAX_DISTANCE_M, le=MAX_DISTANCE_M)]
Time = Annotated[Number, Field(ge=0, le=MAX_DURATION_S)]
SpeedLimit = Annotated[Number, Field(ge=5, le=350)]
ContactLength = Annotated[Number, Field(gt=0, le=200)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Aspect = Annotated[Setting, BeforeValidator(setting_of)]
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


class Point(Table):
    name: Digits = ""
    at_m: Place = 0
    contact_m: ContactLength = 4
    back_contact_m: Annotated[Number, Field(ge=0, le=200)] | None = None  # None: the same from both sides
    bit_error_rate: Probability = 0
    long: bool = False
    scr: Annotated[Whole, Field(ge=0, le=3)] | None = None
    becomes: Aspect | None = None
    becomes_at_s: Time = 0
    early_warning: bool = False
    coded: bool | None = None  # None: only if it follows the next signal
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

    _row: int | None = PrivateAttr(None)

    @property
    def row(self) -> int | None:
        """Its row, if it comes from a line table."""
        return self._row

    def fields(self, aspect: int | None = None) -> dict[str, int]:
        """Its telegram's fields, when it shows this aspect."""
        values = {name: value for name in FIELD_NAMES if (value := getattr(self, name)) is not None}
        if aspect is None:
            aspect = self.aspect if isinstance(self.aspect, int) else terms.DARK
        return values | {"aspect": aspect}


class Feature(Table):
    """What holds in both directions, unless `dir` says one."""

    name: Digits = ""
    at_m: Place = 0
    dir: Dir | None = None


class Gradient(Feature):
    permille: Annotated[Number, Field(ge=-100, le=100)] = 0


class LineSpeed(Feature):
    kmh: SpeedLimit


class Slowdown(Feature):
    kmh: SpeedLimit
    length_m: Annotated[Number, Field(gt=0, le=1_000_000)]


class Stop(Feature):
    dwell_s: Time = 30


class SignalChange(Table):
    name: Digits
    dir: Dir | None = None  # where a signal of each direction has this name
    at_s: Time = 0
    aspect: Aspect
