"""Walks over the tree of parts, and over the expressions in it."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

from shaftline.model.errors import join
from shaftline.model.expr import Condition, Node, Value, condition, nodes_under

from ..instances import Instance, Reference, Scalar, Setting

_MEANINGS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "gt", "ge", "eq")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "pow", "fabs")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "exp", "log", "sqrt", "floor")},
    **{"div": operator.truediv, "fmin": min, "fmax": max, "round": round, "not": operator.not_},
    **{"and": lambda first, second: first and second, "or": lambda first, second: first or second},
    "no_event": lambda value: value,
}


def instances_under(instance: Instance) -> Iterator[Instance]:
    """Yield a part, and then its parts at any depth."""
    yield instance
    for part in instance.parts.values():
        yield from instances_under(part)


def path_of(instance: Instance) -> str:
    """Return a part's dotted name. That of the model itself is empty."""
    return join(path_of(instance.parent), instance.name) if instance.parent else ""


def name_of(scalar: Scalar) -> str:
    """Return a scalar's dotted name."""
    return join(path_of(scalar.owner), scalar.name)


def scalars_in(*trees: Any) -> list[Scalar]:
    """Return the scalars that some expressions refer to."""
    return [node.scalar for node in nodes_under(*trees) if isinstance(node, Reference)]


def cells_of(setting: Setting) -> list[Any]:
    """Return the single values of nested lists, row by row."""
    return [cell for entry in setting for cell in cells_of(entry)] if isinstance(setting, list) else [setting]


def expressions_of(instance: Instance) -> list[Node]:
    """Return all of a part's own expressions, but for the settings of its library part."""
    found: list[Any] = [each for s in instance.scalars.values() for each in (s.value, s.start, s.minimum, s.maximum)]
    branches = [branch for clause in instance.clauses for branch in clause]
    equalities = [*instance.equations, *instance.initial_equations]
    equalities += [each for branch in branches for each in (*branch.equations, *branch.reinits)]
    found += [side for each in equalities for side in (each.left, each.right)]
    found += [each for branch in branches for each in branch.conditions]
    assertions = [*instance.assertions, *(each for branch in branches for each in branch.assertions)]
    found += [each.condition for each in assertions]
    return [each for each in found if isinstance(each, Node)]


def rewritten(tree: Any, replace: Callable[[Node, list[Any]], Any], done: dict[int, tuple[Node, Any]]) -> Any:
    """Rebuild a tree from its leaves, and work out what has become constant on the way.

    Args:
        tree: An expression, a condition or a number.
        replace: Given a node and its new operands, it returns what is to stand for it, or None to keep it.
        done: The nodes that have been rebuilt by their ids, each with its result, so that shared ones stay shared.
    """
    if not isinstance(tree, Node):
        return tree
    stack = [tree]
    while stack:
        node = stack[-1]
        if id(node) in done:
            stack.pop()
        elif waiting := [arg for arg in node.args if isinstance(arg, Node) and id(arg) not in done]:
            stack += waiting
        else:
            operands = [done[id(arg)][1] if isinstance(arg, Node) else arg for arg in node.args]
            new = replace(node, operands)
            done[id(node)] = node, _folded(node, operands) if new is None else new
    return done[id(tree)][1]


def _folded(node: Node, operands: list[Any]) -> Node | Value:
    """Make a node anew with other operands, or its value if that is known."""
    if not operands:
        return node
    known = [_constant(operand) for operand in operands]
    if node.op == "where" and known[0] is not None:
        chosen: Value = operands[1] if known[0] else operands[2]
        return chosen
    if node.op in _MEANINGS and None not in known:
        try:
            value = _MEANINGS[node.op](*known)
            return condition(bool(value)) if isinstance(node, Condition) else float(value)
        except (ArithmeticError, ValueError):  # It may stand in a branch that is never taken.
            pass
    return type(node)(node.op, *operands)


def _constant(operand: Any) -> float | None:
    """Return a number, or the truth of a comparison of two numbers. Anything else gives None."""
    if not isinstance(operand, Node):
        return float(operand)
    if operand.op in ("gt", "ge") and not any(isinstance(arg, Node) for arg in operand.args):
        return float(_MEANINGS[operand.op](*operand.args))
    return None
