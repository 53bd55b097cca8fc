"""Makes comparisons of `min`, `max` and `abs` on numbers. Finding and calling one costs as much as ten."""

import ast
import itertools

from ssb_tools.optimiser import syntax


def expand(tree: ast.Module) -> None:
    rebound = syntax.bindings(tree).keys()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and not syntax.is_viper(node):
            _Expander({"min", "max", "abs"} - rebound).generic_visit(node)


class _Expander(ast.NodeTransformer):
    """For one function, without the scopes inside it."""

    def __init__(self, built_in: set[str]) -> None:
        self._built_in = built_in
        self._numbers = itertools.count()

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, (*syntax.SCOPES, ast.arguments, ast.JoinedStr)):
            return node
        match self.generic_visit(node):
            case ast.Call(ast.Name(name), arguments, []) if name in self._built_in:
                if not any(isinstance(argument, ast.Starred) for argument in arguments):
                    return self._comparison(name, arguments) or node
        return node

    def _comparison(self, name: str, arguments: list[ast.expr]) -> ast.expr | None:
        if name == "abs" and len(arguments) == 1:
            first_use, value = self._evaluated_once(arguments[0])
            is_negative = ast.Compare(first_use, [ast.Lt()], [ast.Constant(0)])
            return ast.IfExp(is_negative, ast.UnaryOp(ast.USub(), value), value)
        if name != "abs" and len(arguments) == 2:
            (left, first), (right, second) = map(self._evaluated_once, arguments)
            second_wins = ast.Compare(left, [ast.Gt() if name == "min" else ast.Lt()], [right])
            return ast.IfExp(second_wins, second, first)
        return None

    def _evaluated_once(self, value: ast.expr) -> tuple[ast.expr, ast.expr]:
        """Its first use, which keeps it in a new variable, and any later one."""
        if isinstance(value, ast.Constant):
            return value, value
        name = f"operand__{next(self._numbers)}"
        return ast.NamedExpr(ast.Name(name, ast.Store()), value), ast.Name(name, ast.Load())
