"""The derivatives that a parameter of zero takes out of the equations, as a capacitance of zero does.

Such a variable is no state, so the model has another shape. The parameters behind the zero are therefore fixed.
"""

from typing import Any

from shaftline.model.expr import Node, nodes_under

from ..instances import Instance, Reference, Scalar
from .parameters import Parameters

_DAMPING_UNITS = ("N.m.s/rad", "N.s/m")
"""The compiler itself deals with a damper of zero, which can then still be changed for a run."""
_Causes = frozenset[Scalar]
"""The parameters of zero that make a value zero."""


def vanishing_terms(instances: list[Instance], parameters: Parameters) -> list[Node]:
    """Return the products of a derivative and a factor of zero, and fix the parameters that make the factors so."""
    equations = [equality for instance in instances for equality in instance.equations]
    nodes = nodes_under(*(side for equality in equations for side in (equality.left, equality.right)))
    products = [node for node in nodes if node.op == "mul" and any(map(_has_rate, node.args))]
    if not products:
        return []
    scalars = {node.scalar for node in nodes if isinstance(node, Reference)}
    zeros = {scalar: frozenset([scalar]) for scalar in scalars if _is_zero_parameter(scalar, parameters)}
    sides = [pair for each in equations for pair in ((each.left, each.right), (each.right, each.left))]
    definitions = [(left.scalar, right) for left, right in sides if isinstance(left, Reference)]
    found: dict[int, _Causes] = {}
    count = 0
    while len(zeros) > count:  # A variable that is zero may make others so.
        count = len(zeros)
        for node in nodes:
            if (causes := _causes(node, zeros, found)) is not None:
                found[id(node)] = causes
        for scalar, value in definitions:
            if scalar.variability != "parameter" and id(value) in found:
                zeros.setdefault(scalar, found[id(value)])
    terms = [product for product in products if id(product) in found]
    parameters.fix(*(Reference(scalar) for term in terms for scalar in found[id(term)]))
    return terms


def _has_rate(factor: Any) -> bool:
    """Tell whether a factor is a derivative, with either sign."""
    while isinstance(factor, Node) and factor.op == "neg":
        factor = factor.args[0]
    return isinstance(factor, Node) and factor.op == "der"


def _is_zero_parameter(scalar: Scalar, parameters: Parameters) -> bool:
    is_free = parameters.is_parameter(scalar) and scalar.type == "Real" and scalar.unit not in _DAMPING_UNITS
    return is_free and parameters.number(Reference(scalar)) == 0


def _causes(node: Node, zeros: dict[Scalar, _Causes], found: dict[int, _Causes]) -> _Causes | None:
    """Return why a node is zero, or None if it is not known to be. Its operands have been looked at."""
    if isinstance(node, Reference):
        return zeros.get(node.scalar)
    operands = [found.get(id(arg)) if isinstance(arg, Node) else (None if arg else frozenset()) for arg in node.args]
    match node.op:
        case "mul":
            return next((causes for causes in operands if causes is not None), None)
        case "div" | "neg" | "no_event":
            return operands[0]
        case "add" | "sub" | "where":
            first, second = operands[-2:]
            return None if first is None or second is None else first | second
    return None
