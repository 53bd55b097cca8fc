"""Puts the body of a private method in place of its only call.

The call must be the first thing that its statement evaluates. A body that returns early becomes a loop that
runs once, with `break` for `return`. Anything less plain stays a call.
"""

import ast
from collections import Counter
from collections.abc import Collection

from ssb_tools.optimiser import syntax

_NOT_PLAIN = (
    *syntax.SCOPES,
    ast.Try,
    ast.With,
    ast.Global,
    ast.Nonlocal,
    ast.Yield,
    ast.YieldFrom,
    ast.alias,
)


def inline(trees: Collection[ast.Module]) -> None:
    shared = syntax.reached_from_outside(trees)  # some other code may call or replace such a method
    for owner in syntax.closed_classes(trees):
        mentions = _mentions(owner)
        kept = shared | syntax.names_read(owner)
        for method in syntax.methods(owner):
            if syntax.is_private(method.name) and mentions[method.name] == 1 and method.name not in kept:
                _inline_in_its_caller(method, owner)


def _mentions(root: ast.AST) -> Counter[str]:
    return Counter(node.attr for node in ast.walk(root) if isinstance(node, ast.Attribute))


def _inline_in_its_caller(method: ast.FunctionDef, owner: ast.ClassDef) -> None:
    if not _is_plain(method):
        return
    globals_read = syntax.names_read(method) - syntax.bindings(method).keys()
    for caller in syntax.methods(owner):
        if caller is not method and method.name in _mentions(caller):
            bindings = syntax.bindings(caller)
            if bindings["self"] == 1 and not globals_read & bindings.keys():
                inliner = _Inliner(method)
                inliner.generic_visit(caller)
                if inliner.is_done:
                    owner.body.remove(method)
            return


def _is_plain(method: ast.FunctionDef) -> bool:
    arguments = method.args
    if arguments.vararg or arguments.kwarg or arguments.kwonlyargs or arguments.posonlyargs:
        return False
    nodes = [node for statement in method.body for node in ast.walk(statement)]
    loops = [node for node in nodes if isinstance(node, ast.For | ast.While)]
    return (
        syntax.bindings(method)["self"] == 1
        and "super" not in syntax.names_read(method)
        and not any(isinstance(node, _NOT_PLAIN) for node in nodes)
        and not any(isinstance(node, ast.Return) for loop in loops for node in ast.walk(loop))
    )


def _first_evaluated(statement: ast.AST) -> tuple[ast.AST, str] | None:
    """The node and the field of the expression that a statement evaluates once, and before all else."""
    match statement:
        case ast.If(test=ast.UnaryOp(ast.Not()) as negation):
            return negation, "operand"
        case ast.If():
            return statement, "test"
        case ast.Expr() | ast.Assign() | ast.Return():
            return statement, "value"
    return None


class _Inliner(ast.NodeTransformer):
    def __init__(self, method: ast.FunctionDef) -> None:
        self.is_done = False
        self._method = method

    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt]:
        if place := _first_evaluated(node):
            match getattr(*place):
                case ast.Call(ast.Attribute(ast.Name("self"), self._method.name), arguments, []) if len(
                    arguments
                ) == len(self._method.args.args) - 1 and not any(
                    isinstance(argument, ast.Starred) for argument in arguments
                ):
                    self.is_done = True
                    if isinstance(node, ast.Expr):
                        return self._body(arguments, None)
                    result = f"{self._method.name}__result__"
                    setattr(*place, ast.Name(result, ast.Load()))
                    assert isinstance(node, ast.stmt)
                    return [*self._body(arguments, result), node]
        return node if isinstance(node, syntax.SCOPES) else self.generic_visit(node)

    def _body(self, arguments: list[ast.expr], result: str | None) -> list[ast.stmt]:
        """The method's statements, with new names for its variables. They leave its value in `result`."""
        method = self._method
        renamed = {name: f"{method.name}__{name}" for name in syntax.bindings(method) if name != "self"}
        for node in ast.walk(method):
            if isinstance(node, ast.Name):
                node.id = renamed.get(node.id, node.id)
        passing = [
            _assignment(renamed[parameter.arg], argument)
            for parameter, argument in zip(method.args.args[1:], arguments, strict=True)
        ]
        body = method.body if isinstance(method.body[-1], ast.Return) else [*method.body, ast.Return(None)]
        once = ast.While(ast.Constant(True), body, [])
        returns = sum(isinstance(node, ast.Return) for node in ast.walk(once))
        _ReturnToBreak(result).visit(once)
        return passing + ([once] if returns > 1 else once.body[:-1] or [ast.Pass()])


class _ReturnToBreak(ast.NodeTransformer):
    def __init__(self, result: str | None) -> None:
        self._result = result

    def visit_Return(self, node: ast.Return) -> list[ast.stmt]:
        if self._result:
            return [_assignment(self._result, node.value or ast.Constant(None)), ast.Break()]
        return [ast.Expr(node.value), ast.Break()] if node.value else [ast.Break()]


def _assignment(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)
