"""The functions that declare a row of the firmware's tables. A row's number is the same on every runtime."""

import ast
from collections.abc import Mapping

from ssb_tools.optimiser import syntax

#: By function: its parameters that only the host reads, which a board's build leaves empty.
HOST_ONLY: Mapping[str, tuple[str, ...]] = {
    "ssb.diagnostics.display._icon": (),
    "ssb.diagnostics.ports._port": ("meaning",),
    "ssb.diagnostics.ports._variable": ("meaning",),
    "ssb.errors._error": ("name", "sub", "meaning"),
    "ssb.events._event": ("event", "when"),
    "ssb.pins._button": (),
    "ssb.pins._level": (),
    "ssb.pins._output": (),
    "ssb.setting_rules.choice": ("meaning",),
    "ssb.setting_rules.number": ("meaning",),
    "ssb.setting_rules.optional_number": ("meaning",),
    "ssb.setting_rules.switch": ("meaning",),
    "ssb.terms._cause": ("name", "meaning"),
    "ssb.terms._limit": ("name", "meaning"),
    "ssb.terms._refusal": ("name", "meaning"),
    "ssb.terms.named": (),
}


def declarers(module: str, tree: ast.Module) -> dict[str, str]:
    """Those functions, by the names that a module calls them."""
    own = {name: f"{module}.{name}" for name in syntax.bindings(tree)}
    return {name: full for name, full in (own | syntax.origins(tree)).items() if full in HOST_ONLY}


def empty_host_only(trees: Mapping[str, ast.Module]) -> None:
    """A module keeps all its strings on the heap, even those that it passes to a row and never uses."""
    parameters = {
        f"{module}.{function.name}": [each.arg for each in function.args.args]
        for module, tree in trees.items()
        for function in tree.body
        if isinstance(function, ast.FunctionDef)
    }
    for module, tree in trees.items():
        functions = declarers(module, tree)
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and (function := functions.get(ast.unparse(call.func))):
                given = dict(zip(parameters[function], call.args, strict=False))
                given |= {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}
                for argument in map(given.get, HOST_ONLY[function]):
                    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                        argument.value = ""
