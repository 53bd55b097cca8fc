"""What the passes ask of a syntax tree."""

import ast
from collections import Counter
from collections.abc import Iterable

#: Expressions and statements whose variables are their own.
SCOPES = (
    ast.FunctionDef,
    ast.ClassDef,
    ast.Lambda,
    ast.GeneratorExp,
    ast.ListComp,
    ast.SetComp,
    ast.DictComp,
)


def is_viper(node: ast.AST) -> bool:
    """Viper gives each value a type by the form of its expression, so no pass rewrites its body."""
    return isinstance(node, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, node.decorator_list)


def bindings(root: ast.AST) -> Counter[str]:
    """How often each name is given a value, in any scope under `root`."""
    names: Counter[str] = Counter()
    for node in ast.walk(root):
        match node:
            case (
                ast.Name(name, ast.Store() | ast.Del())
                | ast.arg(name)
                | ast.FunctionDef(name)
                | ast.ClassDef(name)
                | ast.ExceptHandler(name=str(name))
            ):
                names[name] += 1
            case ast.alias():
                names[imported_as(node)] += 1
    return names


def imported_as(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def names_read(root: ast.AST) -> set[str]:
    return {
        node.id for node in ast.walk(root) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    }


def attributes_of_others(trees: Iterable[ast.Module]) -> set[str]:
    """The names that follow a dot anywhere, after anything but `self`."""
    return {
        node.attr
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and not (isinstance(node.value, ast.Name) and node.value.id == "self")
    }


def methods(owner: ast.ClassDef) -> list[ast.FunctionDef]:
    """Those that are bytecode, and take `self`."""
    return [node for node in owner.body if isinstance(node, ast.FunctionDef) and not node.decorator_list]


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def text_of(tree: ast.Module) -> str:
    """`ast.unparse` would write `a, b = (b, a)`. With those brackets MicroPython allocates a tuple."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(ast.fix_missing_locations(tree))


class Rewriter(ast.NodeTransformer):
    """Leaves no block empty, whatever statements a pass removes."""

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node
