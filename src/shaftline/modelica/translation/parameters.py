"""Which parameters stay run-time values, and which are fixed when the model is made."""

import math
from collections.abc import Callable
from typing import Any

from shaftline.model.expr import Node, Value
from shaftline.model.rewriting import rewritten

from ..instances import Instance, Reference, Scalar
from ..places import refusal
from .trees import instances_under, name_of, scalars_in


def binding_of(scalar: Scalar) -> Value | str:
    """Return a parameter's value as the text gives it."""
    if scalar.value is None:
        raise refusal(scalar.place, "this parameter has no value", name_of(scalar))
    return scalar.value


class Parameters:
    """The parameters of one model.

    A parameter is fixed if it shaped the model, or is no Real, or is final, and so is each that those follow from. Its
    number then stands in the equations.
    """

    def __init__(self, root: Instance, is_held: Callable[[Scalar], bool]) -> None:
        self.fixed: set[Scalar] = set()
        self._numbers: dict[Scalar, Any] = {}
        self._done: dict[int, tuple[Node, Any]] = {}
        self._is_held = is_held
        scalars = (scalar for instance in instances_under(root) for scalar in instance.scalars.values())
        self._ordered = _in_order([scalar for scalar in scalars if self.is_parameter(scalar)])
        for scalar in self._ordered:
            self._numbers[scalar] = self._evaluated(binding_of(scalar))
            if scalar.is_structural:
                self.fix(Reference(scalar))
            self._check_bounds(scalar)
        self.settle()

    def _check_bounds(self, scalar: Scalar) -> None:
        """Refuse a value beyond a `min` or a `max` that is a number. Any other is checked when a run starts."""
        value = self._numbers[scalar]
        for words, limit, sign in (("at least", scalar.minimum, -1), ("at most", scalar.maximum, 1)):
            if isinstance(value, int | float) and isinstance(limit, int | float) and sign * value > sign * limit:
                cause = f"the value must be {words} {limit:.15g}, not {value:.15g}"
                raise refusal(scalar.value_place or scalar.place, cause, name_of(scalar))

    def is_parameter(self, scalar: Scalar) -> bool:
        """Tell whether a scalar is a parameter that is known before a run."""
        return scalar.variability == "parameter" and not self._is_held(scalar)

    def fix(self, *trees: Any) -> None:
        """Fix all parameters that some expressions follow from."""
        waiting = scalars_in(*trees)
        while waiting:
            scalar = waiting.pop()
            if scalar not in self.fixed:
                if isinstance(self._numbers.get(scalar, Reference(scalar)), Node):
                    cause = "its value shapes the model, but is not a number that is known before a run"
                    raise refusal(scalar.place, cause, name_of(scalar))
                self.fixed.add(scalar)
                waiting += scalars_in(binding_of(scalar))

    def settle(self) -> None:
        """Fix the parameters that are final, protected or no Reals, and that follow from nothing that can change."""
        for scalar in self._ordered:
            is_wanted = scalar.is_final or scalar.is_protected or scalar.type != "Real"
            is_known = not isinstance(self._numbers[scalar], Node)
            if is_wanted and is_known and self.fixed.issuperset(scalars_in(binding_of(scalar))):
                self.fixed.add(scalar)

    def number(self, tree: Any) -> float:
        """Return the value that an expression has with the parameters as they are, or NaN if that is not known."""
        value = self._evaluated(tree)
        return math.nan if isinstance(value, Node | str) else float(value)

    def shown(self, scalar: Scalar) -> Any:
        """Return a parameter's value as a user would give it: True, 3, the name of an enumeration's value, or 0.5."""
        value = self._numbers[scalar]
        if isinstance(value, str | Node) or scalar.type == "Real":
            return value
        if scalar.type == "enumeration":
            return scalar.literals[round(value) - 1]
        return bool(value) if scalar.type == "Boolean" else round(value)

    def _evaluated(self, tree: Any) -> Any:
        def number(node: Node, _: list[Any]) -> Any:
            return self._numbers.get(node.scalar) if isinstance(node, Reference) else None

        return rewritten(tree, number, self._done)


def _in_order(parameters: list[Scalar]) -> list[Scalar]:
    """Sort parameters so that each comes after those that it follows from."""
    wanted = set(parameters)
    ordered: dict[Scalar, None] = {}
    begun: set[Scalar] = set()
    stack = parameters[::-1]
    while stack:
        scalar = stack[-1]
        sources = [] if scalar in ordered else scalars_in(binding_of(scalar))
        waiting = [source for source in sources if source in wanted and source not in ordered]
        if not waiting:
            ordered[stack.pop()] = None
            continue
        begun.add(scalar)
        if begun.intersection(waiting):
            raise refusal(scalar.place, "this parameter follows from itself", name_of(scalar))
        stack += waiting
    return list(ordered)
