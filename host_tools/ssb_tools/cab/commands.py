"""What the page may send. The journey then checks each value as it would one in a scenario's file."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ssb_tools.errors import UserError

RATES = (1, 2, 4, 8, 16)  # times real time


class Message(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    id: int | None = None  # comes back in the answer


class _Command(Message):
    model_config = ConfigDict(extra="forbid")


class Press(_Command):
    do: Literal["press"]
    button: str


class Handle(_Command):
    do: Literal["handle"]
    percent: int


class Pedal(_Command):
    do: Literal["pedal"]
    down: bool


class TrainData(_Command):
    do: Literal["train_data"]
    length_m: int
    max_speed_kmh: int
    braked_weight_percent: int
    brake_position: str


class Signal(_Command):
    do: Literal["signal"]
    signal: Annotated[int, Field(ge=0)]  # its place in the view's list
    aspect: str


class Inject(_Command):
    do: Literal["inject"]
    kind: str
    for_s: float | None = None
    stage: str | None = None


class EndFault(_Command):
    do: Literal["end_fault"]
    kind: str


class Service(_Command):
    do: Literal["service"]


class Pause(_Command):
    do: Literal["pause"]
    on: bool


class Rate(_Command):
    do: Literal["rate"]
    times: Annotated[int, Field(ge=RATES[0], le=RATES[-1])]


class Step(_Command):
    do: Literal["step"]
    seconds: Annotated[float, Field(gt=0, le=60)] = 0.02


class Restart(_Command):
    do: Literal["restart"]


ForTheDrive = Press | Handle | Pedal | TrainData | Signal | Inject | EndFault | Service
Command = ForTheDrive | Pause | Rate | Step | Restart

_COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="do")])


def parse(text: str | bytes) -> Command:
    try:
        return _COMMAND.validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(": ".join((*map(str, problem["loc"]), problem["msg"]))) from error


def id_of(text: str | bytes) -> int | None:
    """Even a command that is refused is answered under its own number, if it has one."""
    try:
        return Message.model_validate_json(text).id
    except ValidationError:
        return None
