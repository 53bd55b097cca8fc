"""Puts each integer constant's value in place of its name. `const()` does so only within one module.

A constant has a name in capitals, and is assigned once, at its module's top. Its value is worked out from
literals, rows and other constants alone, so it is the same on a board as on the host.
"""

import ast
from collections.abc import Collection, Iterator, Mapping

from ssb_tools.optimiser import rows, syntax

Values = Mapping[str, Mapping[str, object]]  # by module, its globals

_SMALL_INT = range(-(1 << 30), 1 << 30)  # a greater one is an object, which each module would hold again


def fold(trees: Mapping[str, ast.Module], values: Values) -> None:
    assigned_from_outside = {
        node.attr
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
    }
    modules = [_Module(name, tree) for name, tree in trees.items()]
    constants: dict[str, int] = {}  # by full name
    while found := {  # until no constant leads to another
        f"{module.name}.{name}": value
        for module in modules
        for name in module.fixed_by(constants)
        if name not in assigned_from_outside and f"{module.name}.{name}" not in constants
        if type(value := values.get(module.name, {}).get(name)) is int and value in _SMALL_INT
    }:
        constants |= found
    for module in modules:
        _Folder(module, constants).visit(trees[module.name])


class _Module:
    def __init__(self, name: str, tree: ast.Module) -> None:
        self.name = name
        self._bindings = syntax.bindings(tree)
        self._origins = syntax.origins(tree)
        self._declarers = rows.declarers(name, tree)
        self._assignments = {
            target.id: statement.value
            for statement in tree.body
            if isinstance(statement, ast.Assign)
            for target in statement.targets
            if isinstance(target, ast.Name) and target.id.isupper() and self._bindings[target.id] == 1
        }

    def full_name(self, node: ast.AST) -> str | None:
        """Of `NO_LIMIT` or `terms.NO_LIMIT`, unless somewhere in the module it means something else."""
        match node:
            case ast.Name(name, ast.Load()) if self._bindings[name] == 1:
                return self._origins.get(name, f"{self.name}.{name}")
            case ast.Attribute(ast.Name() as module, name, ast.Load()) if module.id in self._origins:
                return f"{self.full_name(module)}.{name}"
        return None

    def fixed_by(self, constants: Collection[str]) -> Iterator[str]:
        """The names whose values follow from these constants."""
        return (name for name, value in self._assignments.items() if self._is_fixed(value, constants))

    def _is_fixed(self, node: ast.expr, constants: Collection[str]) -> bool:
        match node:
            case ast.Constant():
                return True
            case ast.BinOp(left, _, right):
                return self._is_fixed(left, constants) and self._is_fixed(right, constants)
            case ast.UnaryOp(_, operand) | ast.Call(ast.Name("const"), [operand]):
                return self._is_fixed(operand, constants)
            case ast.Call(ast.Name(function)):
                return function in self._declarers
        return self.full_name(node) in constants


class _Folder(ast.NodeTransformer):
    def __init__(self, module: _Module, constants: Mapping[str, int]) -> None:
        self._module = module
        self._constants = constants

    def visit(self, node: ast.AST) -> ast.AST:
        value = self._constants.get(self._module.full_name(node) or "")
        if value is not None:
            return _literal(value)
        return node if syntax.is_viper(node) else self.generic_visit(node)


def _literal(value: int) -> ast.expr:
    """A negative one is an operation, so that it gets the brackets that it needs."""
    return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))
