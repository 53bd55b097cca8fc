"""Leaves out what only a type checker or the host reads, and the names that are then left unused."""

import ast
from collections.abc import Collection, Mapping

from ssb_tools.optimiser import syntax

_ROW_MARKS = {"meaning", "when"}  # a function with one of these parameters declares a row
_SENTENCES = {*_ROW_MARKS, "event", "title", "subtitle"}  # a row's arguments that only the host reads


def drop_sentences(trees: Collection[ast.Module]) -> None:
    """A module keeps all its constants on the heap, even those that it passes to a row and never uses."""
    public = {
        name: places
        for tree in trees
        for name, places in _sentence_places(tree).items()
        if not syntax.is_private(name)
    }
    for tree in trees:
        imported = {alias.name for alias in ast.walk(tree) if isinstance(alias, ast.alias)}
        places = {name: public[name] for name in imported & public.keys()} | _sentence_places(tree)
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in places:
                arguments = [call.args[at] for at in places[call.func.id] if at < len(call.args)]
                arguments += [keyword.value for keyword in call.keywords if keyword.arg in _SENTENCES]
                for argument in arguments:
                    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                        argument.value = ""


def _sentence_places(tree: ast.Module) -> dict[str, list[int]]:
    """The functions that declare a row, and which of their positional arguments are sentences."""
    return {
        function.name: [at for at, each in enumerate(function.args.args) if each.arg in _SENTENCES]
        for function in tree.body
        if isinstance(function, ast.FunctionDef)
        and any(each.arg in _ROW_MARKS for each in function.args.args + function.args.kwonlyargs)
    }


def drop_typing(tree: ast.Module) -> None:
    """Annotations, except viper's, which it needs; and all that stands under `if TYPE_CHECKING`."""
    _Untyper().visit(tree)


class _Untyper(syntax.Rewriter):
    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt] | None:
        match node:
            case ast.If(ast.Name("TYPE_CHECKING"), _, []) | ast.Assign([ast.Name("TYPE_CHECKING")]):
                return None
            case ast.AnnAssign(target, _, ast.expr() as value):
                node = ast.Assign([target], value)
            case ast.FunctionDef() if syntax.is_viper(node):
                return node
            case ast.FunctionDef():
                node.returns = None
            case ast.arg():
                node.annotation = None
        return self.generic_visit(node)


def drop_unused_names(trees: Mapping[str, ast.Module]) -> None:
    """Each `from` import, and each private name at a module's top, that nothing reads."""
    reached_from_outside = syntax.attributes_of_others(trees.values())
    imported = {
        f"{node.module}.{alias.name}"
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    for module, tree in trees.items():
        bound = syntax.bindings(tree)
        if "__all__" in bound:  # it imports for others
            continue
        wanted = syntax.names_read(tree) | {name for name in bound if f"{module}.{name}" in imported}
        wanted |= {name for name in reached_from_outside if name.isupper() or syntax.is_private(name)}
        tree.body = [kept for statement in tree.body if (kept := _pruned(statement, wanted))]


def _pruned(statement: ast.stmt, wanted: set[str]) -> ast.stmt | None:
    match statement:
        case ast.ImportFrom():
            statement.names = [
                alias for alias in statement.names if alias.name == "*" or syntax.imported_as(alias) in wanted
            ]
            return statement if statement.names else None
        case ast.Assign([ast.Name(name)], value) if syntax.is_private(name) and name not in wanted:
            return None if ast.unparse(value).startswith("const(") else ast.Expr(value)
    return statement
