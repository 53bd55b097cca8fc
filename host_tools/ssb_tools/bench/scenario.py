"""Reads a scenario file, as people really save them, and refuses a bad one by file, place and cause."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from ssb import terms
from ssb.control import aspects
from ssb.settings import Settings
from ssb_tools.balise import scmt
from ssb_tools.bench.itinerary import AT_A_STOP_M
from ssb_tools.bench.schema import Scenario
from ssb_tools.bench.toml_hints import hint
from ssb_tools.bench.trackside import cd_fields, given_bits, shift_from_start_m
from ssb_tools.errors import UserError
from ssb_tools.line import check
from ssb_tools.line import table as line_table
from ssb_tools.line.derive import fill_in, give_identities
from ssb_tools.line.drawing import drawing
from ssb_tools.line.fields import distances_of, misfits
from ssb_tools.line.layout import HEADINGS, Line
from ssb_tools.line.rows import Point, Table, cause_of
from ssb_tools.line.signalling import has_target, is_coded
from ssb_tools.radio.bench import RadioBench
from ssb_tools.text import decode

AnyTable = TypeVar("AnyTable", bound=Table)

MAX_BYTES = 8_000_000
_RUN_IN_M = 100


class Reading(NamedTuple):
    """How a scenario is read."""

    folder: Path = Path()  # where its line table is looked for
    strict: bool = True  # a telegram's value that does not fit is refused, and not left to the line's check
    settings: Mapping[str, Any] = {}  # these overrule its own


_PLAINLY = Reading()


def load(
    path: Path | str,
    *,
    sheet: str | None = None,
    strict: bool = True,
    settings: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario, or a service over a line table."""
    path = Path(path)
    reading = Reading(path.parent, strict, settings or {})
    if line_table.is_table(path):
        return _service(path, sheet, reading)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise UserError(f"{path}: a scenario may hold at most {MAX_BYTES // 1_000_000} MB")
    if sheet:
        raise UserError(f"{path}: a scenario names its sheet itself, in [line]")
    return parse(decode(data), str(path), reading)


def parse(text: str, name: str = "scenario", reading: Reading = _PLAINLY) -> Scenario:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        tables = _lower_keys(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        advice = isinstance(error, tomllib.TOMLDecodeError) and hint(text, str(error))
        raise UserError(f"{name}: not valid TOML: {error}" + (f"; {advice}" if advice else "")) from error
    return build(tables, name, reading)


def build(tables: dict[str, Any], name: str = "scenario", reading: Reading = _PLAINLY) -> Scenario:
    """A scenario from what its file would hold."""
    try:
        scenario = Scenario.model_validate(tables)
        scenario.ssb.update(reading.settings)
        if scenario.line:
            _add_table(scenario, reading.folder / scenario.line.file.replace("\\", "/"), scenario.line.sheet)
        give_identities(scenario.pi)
        line = scenario.layout()
        _check_changes(line)
        if scenario.table:
            fill_in(line, Settings(scenario.settings()))
        _face_the_line(scenario, line)
        _check_equipment(scenario, reading.strict)
    except ValidationError as error:
        raise UserError(f"{name}: {_explain(error)}") from error
    except ValueError as error:
        raise UserError(f"{name}: {error}") from error
    return scenario


def _service(path: Path, sheet: str | None, reading: Reading) -> Scenario:
    """A train that runs the whole line, and comes back if the line is laid for that."""
    tables = {"line": {"file": path.name, "sheet": sheet}, "train": {"driver": "service"}}
    scenario = build(tables, str(path), reading)
    routes = scenario.layout().routes
    route = routes[-1] if routes[-1].chain and not routes[1].chain else routes[1]
    stops_m = [stop.at_m * route.heading for stop in route.ground.stops]
    points_m = [post.along_m for post in route.posts]
    # The first stop is a terminus if a TAG or a starting signal comes next. Otherwise the train runs in.
    ahead = [post for post in route.posts if stops_m and post.along_m > stops_m[0]]
    departs = ahead and (ahead[0].point.tip == terms.TAG or aspects.is_partenza(ahead[0].point.tip))
    at_terminus = len(stops_m) > 1 and (departs or not points_m or stops_m[0] < points_m[0])
    start_m = stops_m[0] if at_terminus else min([*points_m, *stops_m], default=_RUN_IN_M) - _RUN_IN_M
    scenario.train.at_m, scenario.train.dir = start_m * route.heading, HEADINGS.index(route.heading)
    if at_terminus and all(both.chain for both in routes.values()):
        scenario.train.legs = 2
    if any(map(is_coded, (*routes[1].signals, *routes[-1].signals))):
        scenario.ssb.setdefault("rsc", True)
    return scenario


def _add_table(scenario: Scenario, path: Path, sheet: str | None) -> None:
    table = line_table.read(path, sheet)
    for kind, rows in table.rows.items():
        setattr(scenario, kind, [*getattr(scenario, kind), *rows])
    scenario.line, scenario._table, scenario._table_warnings = None, path, table.warnings


def _face_the_line(scenario: Scenario, line: Line) -> None:
    """A train that could only be meant to run towards smaller `at_m` need not say so."""
    train = scenario.train
    if "dir" in train.model_fields_set or any(action.do == "reverse" for action in scenario.action):
        return
    stop_ahead = any(stop.at_m > train.at_m + AT_A_STOP_M for stop in line.routes[1].ground.stops)
    stop_behind = any(stop.at_m < train.at_m - AT_A_STOP_M for stop in line.routes[-1].ground.stops)
    serves_behind = train.driver == "service" and stop_behind and not stop_ahead
    if serves_behind or (scenario.table and scenario.ssb.get("direction") == "reverse"):
        train.dir = 1


def _check_changes(line: Line) -> None:
    for number, change in enumerate(line.changes, 1):
        try:
            line.signal(change.name, change.dir)
        except ValueError as error:
            raise ValueError(f"[[signal]] {number}: {error}") from error


def entry(table: type[AnyTable], keys: dict[str, Any]) -> AnyTable:
    """One entry of a scenario, such as an action, checked as one in a file is."""
    try:
        return table.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(": ".join((*map(str, problem["loc"]), cause_of(problem)))) from error


def warnings(scenario: Scenario) -> Iterator[str]:
    """What is allowed, but is seldom meant."""
    train = scenario.train
    yield from table_warnings(scenario)
    if scenario.table and (errors := [found for found in findings(scenario) if found.severity == "error"]):
        more = f" `ssb line check` lists {len(errors) - 1} more." if errors[1:] else ""
        yield f"{errors[0].point}: {errors[0].text}{more}"
    if not scenario.model_fields_set:
        yield "it is empty, so a default train runs on a line with nothing on it"
    if train.speed_kmh == 0 and scenario.run.until_s is None and train.driver != "service":
        yield "the train starts at rest and there is no until_s, so the run ends at once"
    if scenario.run.until_m and (scenario.run.until_m - train.at_m) * train.heading <= 0:
        yield "the train starts beyond until_m, so the run ends at once"
    if train.legs > 1 and not scenario.stop:
        yield "the line has no stop at which to change cab, so there is only one leg"
    legs = train.legs + sum(action.do == "reverse" for action in scenario.action)
    for number, action in enumerate(scenario.action, 1):
        if (action.leg or 1) > legs:
            yield f"[[action]] {number} waits for leg {action.leg}, but the journey ends with leg {legs}"
    for number, fault in enumerate(scenario.fault, 1):
        if fault.kind is None:
            yield f"[[fault]] {number} has no kind, so it does nothing"
    for number, point in enumerate(scenario.pi, 1):
        place = f"{_place(number, point, scenario)} at {point.at_m:g} m"
        if moved_m := shift_from_start_m(point, scenario):
            yield f"{place} would be only partly heard, so it is laid {abs(moved_m):g} m further on"
        if point.tip == terms.TAG and point.model_fields_set & {"aspect", "tip"} == {"aspect"}:
            yield f"{place} has an aspect but no tip, so it is a TAG and its aspect means nothing"
        if terms.is_signal(point.tip) and isinstance(point.aspect, int) and has_target(point.aspect):
            distances = distances_of(point, point.aspect)
            if distances.d_app_m == 0:
                yield (
                    f"{place} shows {terms.ASPECT_NAMES[point.aspect]} with no distance "
                    f"({distances.d_ob_field}), so it sets no target (note 7 of Table 1)"
                )


def findings(scenario: Scenario, from_its_start: bool = True) -> list[check.Finding]:
    """What the check finds in its line, for its train."""
    train = scenario.train
    start = check.Start(train.heading, train.at_m, train.speed_kmh) if from_its_start else None
    return check.findings(scenario.layout(), Settings(scenario.settings()), start)


def table_warnings(scenario: Scenario) -> list[str]:
    """What was left out of its line table, or read by a guess."""
    return scenario._table_warnings


def scenery(scenario: Scenario) -> dict[str, Any]:
    """What lies along the line, as a report draws it and a recording keeps it."""
    balises = [{"at_m": b.at_m, "kind": b.kind, "m_contatore": b.m_contatore} for b in scenario.scmt]
    return drawing(scenario.layout()) | {"balises": balises, "heading": scenario.train.heading}


def _place(number: int, point: Point, scenario: Scenario) -> str:
    if scenario.table and point.row:
        return f"row {point.row} of {scenario.table.name}"
    return f"[[pi]] {number}"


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
    cause = f"must be one table, written {place}" if not_a_table else cause_of(problem)
    return f"{place}: {cause}" if place else cause


def _check_equipment(scenario: Scenario, strict: bool) -> None:
    place = "[radio]"
    try:
        RadioBench(scenario.run.start, scenario.radio.engine_number, scenario.radio.numbers)
        for number, point in enumerate(scenario.pi if strict else (), 1):
            place = _place(number, point, scenario)
            for misfit in misfits(point):
                raise ValueError(misfit)
        for number, balise in enumerate(scenario.scmt, 1):
            place = f"[[scmt]] {number}"
            if balise.telegram:
                given_bits(balise)
            else:
                scmt.user_bits(balise.kind, cd_fields(balise), long=balise.long)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error
