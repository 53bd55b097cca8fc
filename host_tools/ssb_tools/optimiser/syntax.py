"""What the passes ask of a syntax tree."""

import ast
from collections import Counter
from collections.abc import Collection, Iterable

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
    """Viper gives each value a type by the form of its expression, so no pass changes that form."""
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


def origins(tree: ast.Module) -> dict[str, str]:
    """The full name of each thing that a module imports at its top, by the name that it has there."""
    found: dict[str, str] = {}
    for statement in tree.body:
        match statement:
            case ast.ImportFrom(module, aliases, 0):
                found |= {imported_as(alias): f"{module}.{alias.name}" for alias in aliases}
            case ast.Import(aliases):
                found |= {
                    imported_as(alias): alias.name if alias.asname else imported_as(alias)
                    for alias in aliases
                }
    return found


def closed_classes(trees: Collection[ast.Module]) -> list[ast.ClassDef]:
    """Those whose private names are theirs alone: with no base, subclass, inner class or computed name."""
    bases = set()
    for tree in trees:
        imported = origins(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                bases |= {
                    imported.get(base, base).rpartition(".")[2] for base in map(ast.unparse, node.bases)
                }
    return [
        owner
        for tree in trees
        for owner in tree.body
        if isinstance(owner, ast.ClassDef) and not owner.bases and owner.name not in bases
        if not names_read(owner) & {"getattr", "setattr", "hasattr"}
        if sum(isinstance(node, ast.ClassDef) for node in ast.walk(owner)) == 1
    ]


def names_read(root: ast.AST) -> set[str]:
    """Also by `+=` and `del`, which need the name to be there."""
    names = set()
    for node in ast.walk(root):
        match node:
            case ast.Name(name, ast.Load() | ast.Del()) | ast.AugAssign(ast.Name(name)):
                names.add(name)
    return names


def reached_from_outside(trees: Iterable[ast.Module]) -> set[str]:
    """The attributes of anything but `self`; and every string, since `getattr` may be given it."""
    names = set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(_, name) | ast.Constant(str(name)):
                names.add(name)
    return names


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
