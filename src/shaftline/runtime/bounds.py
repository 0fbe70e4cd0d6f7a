"""Checks the rows of a result against the `min` and `max` that Modelica text gives to variables."""

import functools
from collections.abc import Mapping
from typing import Any

from shaftline.model.expr import Node, Symbol
from shaftline.model.rewriting import rewritten

from .compiled_model import CompiledModel
from .doubts import BEYOND_BOUND
from .result import Result

_SLACK_PER_TOLERANCE = 10
"""The errors of single steps add up, so a variable may pass its bound by this many tolerances of its own size."""


def bound_warnings(model: CompiledModel, changes: Mapping[str, Any], result: Result, tolerance: float) -> list[str]:
    """Word a warning for each declaration whose variables pass a bound, about the one that does so first."""
    flat = model.flat
    parameters = functools.cache(lambda: model.values.changed(changes))
    done: dict[int, tuple[Node, Any]] = {}

    def number(node: Node, _: list[Any]) -> Any:
        if not isinstance(node, Symbol):
            return None
        if node in flat.derived:
            return rewritten(flat.derived[node], number, done)
        value = parameters().get(flat.names[node])
        return value if isinstance(value, float) else None

    first: dict[tuple[str, str], tuple[float, str]] = {}
    for bound in flat.bounds:
        name, limit = flat.names.get(bound.variable, ""), rewritten(bound.value, number, done)
        if name not in result or isinstance(limit, Node):
            continue
        values, sign = result[name], 1 if bound.attribute == "max" else -1
        if not sign * ((values.max() if sign > 0 else values.min()) - limit) > 0:
            continue
        excess = sign * (values - limit)
        size = max(abs(values).max(), getattr(bound.variable.declaration, "nominal", 0.0))
        is_beyond = excess > _SLACK_PER_TOLERANCE * tolerance * size
        if is_beyond.any():
            time, key = result.time[is_beyond.argmax()], (bound.place, bound.attribute)
            facts = {"attribute": bound.attribute, "limit": limit, "worst": values[excess.argmax()]}
            found = time, BEYOND_BOUND.format(name=name, time=time, place=bound.place, **facts)
            first[key] = min(first.get(key, found), found)
    return [words for _, words in sorted(first.values())]
