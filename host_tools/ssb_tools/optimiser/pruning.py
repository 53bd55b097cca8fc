"""Leaves out what only a type checker reads, and the names that the other passes have left unused."""

import ast
from collections.abc import Collection, Mapping

from ssb_tools.optimiser import rows, syntax

_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)


def drop_typing(tree: ast.Module) -> None:
    """Annotations, except viper's, which it needs; and all that stands under `if TYPE_CHECKING`."""
    _Untyper().visit(tree)


class _Untyper(syntax.Rewriter):
    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt] | None:
        match node:
            case ast.Assign([ast.Name("TYPE_CHECKING")]):
                return None
            case ast.If(ast.Name("TYPE_CHECKING"), _, otherwise):
                block = ast.Module(otherwise, [])
                self.generic_visit(block)
                return block.body
            case ast.AnnAssign(target, _, ast.expr() as value):
                node = ast.Assign([target], value)
            case ast.FunctionDef() if syntax.is_viper(node):
                return node
            case ast.FunctionDef():
                node.returns = None
            case ast.arg():
                node.annotation = None
        return self.generic_visit(node)


def drop_unused_names(trees: Mapping[str, ast.Module], once_read: Mapping[str, set[str]]) -> None:
    """Each `from` import, and each private constant, that nothing reads any more.

    `once_read` has what each module read as it was written. An import that it never read is there for its
    effect, or for other modules.
    """
    from_outside = {name for tree in trees.values() for name in _imported_by(tree)}
    for module, tree in trees.items():
        wanted = syntax.names_read(tree)
        wanted |= syntax.origins(tree).keys() - once_read[module]
        wanted |= {name for name in syntax.bindings(tree) if f"{module}.{name}" in from_outside}
        declarers = rows.declarers(module, tree)
        tree.body = [kept for statement in tree.body if (kept := _pruned(statement, wanted, declarers))]


def _imported_by(tree: ast.Module) -> set[str]:
    """The full name of all that it takes from other modules, by an import or as an attribute."""
    origins = syntax.origins(tree)
    names = set()
    for node in ast.walk(tree):
        match node:
            case ast.ImportFrom(module, aliases):
                names |= {f"{module}.{alias.name}" for alias in aliases}
            case ast.Attribute():
                first, _, rest = ast.unparse(node).partition(".")
                names.add(f"{origins.get(first)}.{rest}")
    return names


def _pruned(statement: ast.stmt, wanted: set[str], declarers: Collection[str]) -> ast.stmt | None:
    match statement:
        case ast.ImportFrom(level=0):
            statement.names = [alias for alias in statement.names if syntax.imported_as(alias) in wanted]
            return statement if statement.names else None
        case ast.Assign([ast.Name(name)], value) if syntax.is_private(name) and name not in wanted:
            match value:
                case ast.Call(ast.Name(function)) if function in declarers:
                    return ast.Expr(value)
                case ast.Call(ast.Name("const")):
                    return None
                case _ if all(isinstance(node, _ARITHMETIC) for node in ast.walk(value)):
                    return None
    return statement  # any other object may be there only to be kept alive
