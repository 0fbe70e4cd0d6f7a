"""Writes a friction contact, by a brake of the Modelica Standard Library that is driven by its slip and its limit."""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from shaftline.model import clip, where
from shaftline.model.expr import Condition, Equation, Expr, Node, Symbol, Value, nodes_under
from shaftline.model.statements import BACKWARD, FORWARD, OPEN, Contact

from .expressions import Text, UnsayableError, is_fixed, simplified, substituted, symbols_under
from .scopes import Scope

_YIELD = 1e-6
"""Seconds. In the file, a controller that slides along its limit passes it by what it integrates in this time."""
YIELD_TOLERANCE = 1e-9
"""A solver needs this to resolve so little yield. At 1e-6, OpenModelica's results can be off by 1 %."""


def contact_equations(contact: Contact, scope: Scope, definitions: Mapping[int, Value]) -> tuple[list[Equation], Value]:
    """Return the equations that stand for a contact, and the value of its mode.

    `definitions` has the right side of each equation whose left side is one variable, by the id of that.
    """
    low, high = contact.limits[:2]
    if contact.creep is not None:
        if scope.document.facts.yields(contact):  # it does so here too
            force = clip((low + high) / 2 + contact.slip / contact.creep, low, high)
        else:
            force = clip(contact.slip / _YIELD, low, high)
            scope.note(
                "These controllers do not slide exactly along their limits. Before it is limited, the output passes a "
                f"limit by as much as the integrator would add in {_YIELD:g} s"
            )
        return [Equation(contact.force, force)], where(Condition("gt", contact.slip, 0.0), FORWARD, BACKWARD)
    if any(_may_be_infinite(limit, scope) for limit in contact.limits):
        raise UnsayableError("it has a rigid stop or rigid teeth, which act by impulses, and Modelica has none")

    is_symmetric = all(_are_opposite(*pair, scope) for pair in (contact.limits[:2], contact.limits[2:]))
    peak = _peak(contact, is_symmetric, scope, definitions)
    if not is_symmetric and scope.document.facts.follows_load(contact):
        raise UnsayableError(
            "its friction follows both the load and the direction, and the brake that stands for it cannot"
        )
    if scope.document.facts.lacks_inertia(contact):
        raise UnsayableError("its friction has no inertia on one side, which the brake that stands for it needs")
    modifiers = f"(peak = {scope.text(peak)})" if isinstance(peak, Node) or peak != 1 else ""
    name = scope.declare(scope.function("DryFriction"), contact.name or "friction", modifiers=modifiers)
    is_always = not nodes_under(contact.engaged)[:-1] and scope.text(contact.engaged) == "true"

    def while_engaged(value: Value) -> Value:
        return value if is_always else where(contact.engaged, value, 0)

    force = Text(f"{name}.force")
    equations = [
        Equation(Text(f"{name}.slip"), contact.slip),
        Equation(Text(f"{name}.limit"), while_engaged(high if is_symmetric else (high - low) / 2)),
        Equation(contact.force, force if is_symmetric else force + while_engaged((high + low) / 2)),
    ]
    # The brake is also open while its limit is zero.
    mode, slip = Text(f"{name}.brake.mode"), Text(f"{name}.slip")
    closed = where(mode < OPEN, mode, where(slip > 0, FORWARD, where(slip < 0, BACKWARD, 0)))
    return equations, closed if is_always else where(contact.engaged, closed, OPEN)


def _may_be_infinite(limit: Node | float, scope: Scope) -> bool:
    """Tell whether a limit is infinite, in any of its branches."""
    value = scope.document.resolved(limit)
    if not isinstance(value, Node):
        return isinstance(value, float) and math.isinf(value)
    operands = {"where": value.args[1:], "neg": value.args, "mul": value.args, "fmax": value.args}.get(value.op, ())
    return any(_may_be_infinite(operand, scope) for operand in operands)


def _are_opposite(low: Value, high: Value, scope: Scope) -> bool:
    return scope.text(low) == scope.text(-high) or (isinstance(low, Node) and low.op == "neg" and low.args[0] is high)


def _peak(contact: Contact, is_symmetric: bool, scope: Scope, definitions: Mapping[int, Value]) -> Value:
    """Return the holding limit over the sliding limit at zero slip, which has to follow from parameters."""
    if _holds_as_it_slides(contact.limits, scope):
        return 1.0
    limits = _given(list(contact.limits), {id(contact.slip): 0.0})
    for sliding, holding in (limits[1::2], simplified(*(definitions.get(id(each), each) for each in limits[1::2]))):
        if is_symmetric and (ratio := _ratio(holding, sliding, scope)) is not None:
            return ratio
    # The limits may still be the same, as long as a factor such as `peak` is 1.
    in_sliding = set(symbols_under(*limits[:2]))
    ones = [s for s in symbols_under(*limits[2:]) if s not in in_sliding and _is_one(scope.document.resolved(s))]
    if not _holds_as_it_slides(_given(limits, dict.fromkeys(map(id, ones), 1.0)), scope):
        raise UnsayableError(
            "its friction at rest is no fixed multiple of its sliding friction, as that of the Modelica Standard "
            "Library is. With peak = 1, the two are the same"
        )
    for name in map(scope.text, ones):
        scope.equations.append(f'assert({name} >= 1 and {name} <= 1, "This class is written for {name} = 1");')
    return 1.0


def _holds_as_it_slides(limits: Sequence[Value], scope: Scope) -> bool:
    return all(scope.text(limits[side]) == scope.text(limits[side + 2]) for side in (0, 1))


def _is_one(value: Any) -> bool:
    return isinstance(value, float) and value == 1


def _given(limits: list[Any], values: Mapping[int, Value]) -> list[Any]:
    """Put some values into the limits."""
    return simplified(*substituted(limits, values))


def _ratio(top: Value, bottom: Value, scope: Scope) -> Value | None:
    """Divide one product by another. Return None unless all that varies cancels."""
    if isinstance(bottom, Node) and bottom.op == "fmax" and not isinstance(bottom.args[1], Node) and not bottom.args[1]:
        bottom = bottom.args[0]  # type: ignore[assignment]  # a limit below zero opens the brake anyway
    above, below = _factors(top), []
    for factor in _factors(bottom):
        texts = [scope.text(each) for each in above]
        if scope.text(factor) in texts:
            del above[texts.index(scope.text(factor))]
        else:
            below.append(factor)
    if not all(map(is_fixed, above + below)) or any(_is_zero(scope.document.resolved(each)) for each in below):
        return None
    product: Value = functools.reduce(operator.mul, above) if above else 1.0
    return functools.reduce(operator.truediv, below, product)


def _is_zero(value: Any) -> bool:
    return isinstance(value, float) and value == 0


def _factors(value: Any) -> list[Any]:
    if isinstance(value, Expr) and not isinstance(value, Symbol) and value.op == "mul":
        return [factor for operand in value.args for factor in _factors(operand)]
    return [value]
