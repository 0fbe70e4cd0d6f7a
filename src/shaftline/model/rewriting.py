"""Rebuilds a tree with other leaves, and works out what has become constant."""

import math
import operator
from collections.abc import Callable
from typing import Any

from .expr import Condition, Node, Value, condition

_MEANINGS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "gt", "ge", "eq")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "pow", "fabs")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "exp", "log", "sqrt", "floor")},
    **{"div": operator.truediv, "fmin": min, "fmax": max, "round": round, "not": operator.not_},
    **{"and": lambda first, second: first and second, "or": lambda first, second: first or second},
    "no_event": lambda value: value,
}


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
