"""Puts `_0`, `_1` and so on in place of private names, so that a few names serve the whole program.

Functions and methods keep theirs, which a traceback shows.
"""

import ast
from collections.abc import Collection

from ssb_tools.optimiser import syntax


def number_attributes(trees: Collection[ast.Module]) -> None:
    shared = syntax.reached_from_outside(trees)
    for owner in syntax.closed_classes(trees):
        _number_in(owner, shared | syntax.bindings(owner).keys())


def _number_in(owner: ast.ClassDef, kept: set[str]) -> None:
    numbers: dict[str, int] = {}
    for node in ast.walk(owner):
        if isinstance(node, ast.Attribute) and syntax.is_private(node.attr) and node.attr not in kept:
            node.attr = f"_{numbers.setdefault(node.attr, len(numbers))}"


def number_parameters(trees: Collection[ast.Module]) -> None:
    """Of private functions. MicroPython keeps each parameter's name, in case a call should give it."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    kept = {"self"} | {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for function in nodes:
        if isinstance(function, ast.FunctionDef) and syntax.is_private(function.name):
            body = [node for statement in function.body for node in ast.walk(statement)]
            if any(isinstance(node, syntax.SCOPES) for node in body):
                continue
            parameters = [each for each in function.args.args if each.arg not in kept]
            numbers = {each.arg: f"_{number}" for number, each in enumerate(parameters)}
            for each in parameters:
                each.arg = numbers[each.arg]
            for node in body:
                if isinstance(node, ast.Name):
                    node.id = numbers.get(node.id, node.id)
