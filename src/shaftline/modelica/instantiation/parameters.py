"""Works out the values of parameter expressions, where the shape of the model depends on them."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

from shaftline.model.expr import Node, Value
from shaftline.modelica.instances import Reference, Scalar

from .limits import Budget, Fault
from .terms import computed


class ParameterValues:
    """Evaluates trees of parameters, and marks each parameter whose value it gives away as structural."""

    def __init__(self, binding_of: Callable[[Scalar], Value], budget: Budget) -> None:
        self._binding_of = cache(binding_of)
        self._budget = budget
        self._values: dict[Node, Any] = {}

    def value_of(self, root: Node) -> float:
        """The value of a tree. Of a choice, only the branch that is taken is evaluated."""
        values: dict[Node, Any] = {}
        opened: set[Node] = set()

        def value(operand: Node | float) -> Any:
            return self._values.get(operand, values.get(operand)) if isinstance(operand, Node) else operand

        stack = [root]
        while stack:
            self._budget.spend(1)
            node = stack[-1]
            if value(node) is not None:
                stack.pop()
                continue
            operands = node.args
            if isinstance(node, Reference):
                operands = (self._binding_of(node.scalar),)
            elif node.op == "where":
                test = value(operands[0])
                operands = operands[:1] if test is None else (operands[1 if test else 2],)
            if waiting := [each for each in operands if isinstance(each, Node) and value(each) is None]:
                if isinstance(node, Reference) and node in opened:
                    raise Fault(f"the value of {node.scalar.name} depends on itself")
                opened.add(node)
                stack += waiting
            elif node.op in ("reference", "where"):
                values[node] = value(operands[0])
            elif node.op == "table":
                values[node] = _interpolated(*map(value, operands))
            else:
                values[node] = computed(node.op, *map(value, operands))
        for node in values:
            if isinstance(node, Reference):
                node.scalar.is_structural = True
        self._values |= values
        return float(value(root))

    def is_adjustable(self, root: Node) -> bool:
        """Whether a tree depends on a Real parameter that can still be changed without a new instance."""
        seen: set[Node] = set()
        stack: list[Node | float] = [root]
        while stack:
            node = stack.pop()
            if not isinstance(node, Node) or node in seen or node in self._values:
                continue
            self._budget.spend(1)
            seen.add(node)
            if not isinstance(node, Reference):
                stack += node.args
            elif node.scalar.type == "Real":
                return True
            else:
                try:
                    stack.append(self._binding_of(node.scalar))
                except Fault:
                    return True
        return False


def _interpolated(x: float, extrapolates: float, *cells: float) -> float:
    """The value of a "table" node."""
    rows = list(zip(cells[::2], cells[1::2], strict=True))
    segments = [(low, high) for low, high in pairwise(rows) if high[0] > low[0]]
    if not segments or (not extrapolates and not rows[0][0] <= x < rows[-1][0]):
        return rows[0][1] if x < rows[0][0] else rows[-1][1]
    low, high = next((segment for segment in segments if x < segment[1][0]), segments[-1])
    return low[1] + (high[1] - low[1]) * (x - low[0]) / (high[0] - low[0])
