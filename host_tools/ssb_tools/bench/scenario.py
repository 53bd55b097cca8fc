"""Reads a scenario file, as people really save them, and refuses a bad one by file, place and cause."""

import itertools
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ssb import terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects
from ssb.settings import Settings
from ssb_tools.bench.schema import Point, Scenario, Table
from ssb_tools.bench.toml_hints import hint
from ssb_tools.bench.trackside import point_bits, scmt_bits, shift_from_start_m
from ssb_tools.errors import UserError
from ssb_tools.radio.bench import RadioBench
from ssb_tools.text import decode

AnyTable = TypeVar("AnyTable", bound=Table)

MAX_BYTES = 8_000_000
_CHARGED_TAG_VERSION = 2  # its top bit is the top bit of ID


def load(path: Path | str) -> Scenario:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise UserError(f"{path}: a scenario may hold at most {MAX_BYTES // 1_000_000} MB")
    return parse(decode(data), str(path))


def parse(text: str, name: str = "scenario") -> Scenario:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        tables = _lower_keys(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        advice = isinstance(error, tomllib.TOMLDecodeError) and hint(text, str(error))
        raise UserError(f"{name}: not valid TOML: {error}" + (f"; {advice}" if advice else "")) from error
    return build(tables, name)


def build(tables: dict[str, Any], name: str = "scenario") -> Scenario:
    """A scenario from what its file would hold."""
    try:
        scenario = Scenario.model_validate(tables)
        _name_points(scenario.pi)
        _check_equipment(scenario)
    except ValidationError as error:
        raise UserError(f"{name}: {_explain(error)}") from error
    except ValueError as error:
        raise UserError(f"{name}: {error}") from error
    return scenario


def entry(table: type[AnyTable], keys: dict[str, Any]) -> AnyTable:
    """One entry of a scenario, such as an action, checked as one in a file is."""
    try:
        return table.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(": ".join((*map(str, problem["loc"]), _cause(problem)))) from error


def warnings(scenario: Scenario) -> Iterator[str]:
    """What is allowed, but is seldom meant."""
    if not scenario.model_fields_set:
        yield "it is empty, so a default train runs on a line with nothing on it"
    if scenario.train.speed_kmh == 0 and scenario.run.until_s is None:
        yield "the train starts at rest and there is no until_s, so the run ends at once"
    for number, fault in enumerate(scenario.fault, 1):
        if fault.kind is None:
            yield f"[[fault]] {number} has no kind, so it does nothing"
    for number, point in enumerate(scenario.pi, 1):
        place = f"[[pi]] {number} at {point.at_m:g} m"
        if moved_m := shift_from_start_m(point, scenario):
            yield f"{place} would be only partly heard, so it is laid {moved_m:g} m further on"
        if (
            "aspect" in point.model_fields_set
            and point.tip == terms.TAG
            and "tip" not in point.model_fields_set
        ):
            yield f"{place} has an aspect but no tip, so it is a TAG and its aspect means nothing"
        if terms.is_signal(point.tip) and aspects.TABLE_1[point.aspect].target_kmh != terms.NO_LIMIT:
            telegram = SscTelegram()
            vars(telegram).update(point.fields())
            if aspects.d_app_m(telegram, aspects.d_ob_m(telegram)) == 0:
                diverging = aspects.route(telegram, 0, 0) == terms.ROUTE_DIVERGING
                yield (
                    f"{place} shows {terms.ASPECT_NAMES[point.aspect]} with no distance "
                    f"({'ddev_m' if diverging else 'dect_m'}), so it sets no target (note 7 of Table 1)"
                )


def scenery(scenario: Scenario) -> dict[str, Any]:
    """What lies along the line, as a report draws it and a recording keeps it."""
    return {
        "points": [
            {"at_m": p.at_m, "nid_pi": p.nid_pi, "tip": p.tip, "aspect": p.aspect, "becomes": p.becomes}
            for p in scenario.pi
        ],
        "balises": [{"at_m": b.at_m, "kind": b.kind, "m_contatore": b.m_contatore} for b in scenario.scmt],
    }


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, item in value.items():
        name, item = key.lower(), _lower_keys(item)
        if name not in lowered:
            lowered[name] = item
        elif _are_tables(item) and _are_tables(lowered[name]):
            lowered[name] += item  # [[PI]] beside [[pi]]
        else:
            raise ValueError(f"{key} is given twice, in different letter case")
    return lowered


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    table, *rest = problem["loc"] or ("",)
    if rest and isinstance(rest[0], int):
        place = f"[[{table}]] {int(rest.pop(0)) + 1}"
    else:
        place = f"[{table}]" if table else ""
    place = " ".join((place, *(part for part in rest[:1] if isinstance(part, str)))).strip()
    not_a_table = problem["type"] in ("model_type", "dict_type")
    cause = f"must be one table, written {place}" if not_a_table else _cause(problem)
    return f"{place}: {cause}" if place else cause


def _cause(problem: ErrorDetails) -> str:
    if problem["type"] == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return "is needed"
    return f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"


def _name_points(points: list[Point]) -> None:
    """Gives a point with no NID_PI one that no other has, and a TAG a charged battery."""
    taken = {point.nid_pi for point in points}
    free = itertools.cycle([number for number in range(1, 1024) if number not in taken] or [1])
    for point in sorted(points, key=lambda point: point.at_m):
        if point.nid_pi is None:
            point.nid_pi = next(free)
        if point.version is None:
            point.version = _CHARGED_TAG_VERSION if point.tip == terms.TAG else 0


def _check_equipment(scenario: Scenario) -> None:
    settings = Settings(scenario.settings())
    place = "[radio]"
    try:
        RadioBench(scenario.run.start, scenario.radio.engine_number, scenario.radio.numbers)
        for number, point in enumerate(scenario.pi, 1):
            place = f"[[pi]] {number}"
            point_bits(point, point.aspect, settings)
        for number, balise in enumerate(scenario.scmt, 1):
            place = f"[[scmt]] {number}"
            scmt_bits(balise, settings)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error
