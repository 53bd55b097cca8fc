"""Puts each integer constant's value in place of its name. `const()` does so only within one module."""

import ast
from collections.abc import Mapping

from ssb_tools.optimiser import syntax

Values = Mapping[str, Mapping[str, object]]  # by module, its globals

_SMALL_INT = range(-(1 << 30), 1 << 30)  # a greater one is an object, which each module would hold again


def fold(trees: Mapping[str, ast.Module], values: Values) -> None:
    assigned_from_outside = {
        node.attr
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
    }
    constants = {}
    for module, tree in trees.items():
        bindings = syntax.bindings(tree)
        constants[module] = {
            name: value
            for name, value in values.get(module, {}).items()
            if name.isupper() and bindings[name] == 1 and name not in assigned_from_outside
            if type(value) is int and value in _SMALL_INT
        }
    for module, tree in trees.items():
        _Folder(_visible(tree, constants[module], constants)).visit(tree)


def _visible(
    tree: ast.Module, own: dict[str, int], constants: Mapping[str, dict[str, int]]
) -> dict[str, int]:
    """The constants that a module can use, as it writes them: `NO_LIMIT`, or `terms.NO_LIMIT`."""
    visible = dict(own)
    bindings = syntax.bindings(tree)
    for statement in tree.body:
        if not isinstance(statement, ast.ImportFrom) or statement.level:
            continue
        for alias in statement.names:
            written = syntax.imported_as(alias)
            if bindings[written] > 1:  # somewhere it means something else
                continue
            if alias.name in constants.get(statement.module or "", {}):
                visible[written] = constants[statement.module or ""][alias.name]
            for name, value in constants.get(f"{statement.module}.{alias.name}", {}).items():
                visible[f"{written}.{name}"] = value
    return visible


class _Folder(ast.NodeTransformer):
    def __init__(self, visible: Mapping[str, int]) -> None:
        self._visible = visible

    def visit(self, node: ast.AST) -> ast.AST:
        match node:
            case ast.Name(name, ast.Load()) if name in self._visible:
                return _literal(self._visible[name])
            case ast.Attribute(ast.Name(module), name, ast.Load()) if f"{module}.{name}" in self._visible:
                return _literal(self._visible[f"{module}.{name}"])
        return node if syntax.is_viper(node) else self.generic_visit(node)


def _literal(value: int) -> ast.expr:
    """A negative one is an operation, so that it gets the brackets that it needs."""
    return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))
