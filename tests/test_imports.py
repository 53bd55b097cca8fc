"""Imports point down the floors of the architecture, and never in a circle."""

import ast
import graphlib
from importlib.util import resolve_name

import pytest

from ssb_tools import ROOT

# From the ground up. A part imports from its own floor and those below. One not named is on the ground.
FLOORS = {
    ROOT / "firmware" / "ssb": [
        {"airgap"},
        {"drivers", "control"},
        {"diagnostics"},
        {"unit", "loop", "telemetry", "journal"},
        {"harness"},
        {"platform"},
    ],
    ROOT / "host_tools" / "ssb_tools": [
        {"board", "emulator"},
        {"runtime"},
        {"rsc", "balise", "radio"},
        {"line", "bench", "conformance"},
        {"report", "budget", "api"},
        {"cab"},
        {"cli"},
    ],
}


def imported(path, package=None):
    """The dotted names that a file imports when it runs, in functions too."""
    nodes = [ast.parse(path.read_text("utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)


def modules(package):
    """By module, the package's other modules that it imports."""

    def dotted(path):
        return ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")

    paths = {dotted(path): path for path in package.rglob("*.py")}
    return {
        name: {
            other if other in paths else other.rpartition(".")[0]
            for other in imported(path, dotted(path.parent))
        }
        & paths.keys() - {name, package.name}
        for name, path in paths.items()
    }


def parts(package):
    graph = {}
    for name, others in modules(package).items():
        if "." in name:
            part = name.split(".")[1]
            graph.setdefault(part, set()).update({other.split(".")[1] for other in others} - {part})
    return graph


@pytest.mark.parametrize("package", FLOORS, ids=lambda path: path.name)
def test_no_part_imports_from_a_floor_above(package):
    floor = {part: number for number, named in enumerate(FLOORS[package], 1) for part in named}
    upwards = [
        f"{part} imports {other}"
        for part, others in parts(package).items()
        for other in others
        if floor.get(other, 0) > floor.get(part, 0)
    ]
    assert upwards == []


@pytest.mark.parametrize("graph", [parts, modules])
@pytest.mark.parametrize("package", FLOORS, ids=lambda path: path.name)
def test_there_is_no_circle(package, graph):
    assert list(graphlib.TopologicalSorter(graph(package)).static_order())  # or CycleError names it


def test_only_the_platform_touches_the_hardware():
    touching = [
        path.relative_to(ROOT).as_posix()
        for folder in ("firmware/ssb", "boards")
        for path in (ROOT / folder).rglob("*.py")
        if {name.split(".")[0] for name in imported(path)} & {"machine", "pyb", "stm"}
    ]
    assert {name.rpartition("/")[0] for name in touching} == {"firmware/ssb/platform"}


def test_no_firmware_function_is_longer_than_a_page():
    long = [
        f"{path.name}: {node.name}"
        for path in (ROOT / "firmware").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef) and node.end_lineno - node.lineno >= 60
    ]
    assert long == []
