"""Leaves out accelerations that are only there to be recorded, where a model cannot give them.

A damper of the Modelica Standard Library has `a_rel = der(w_rel)`, which nothing needs. With that equation, it could
not take its speed from outside.
"""

from collections.abc import Iterator
from typing import Any

from shaftline.model.expr import Equation, Symbol, nodes_under
from shaftline.model.internal import is_dispensable

from .flat import FlatModel


def drop_unused_rates(flat: FlatModel) -> bool:
    """Take such variables out of a model, with their equations. Tell whether there were any."""
    offered = {
        equation.left: equation
        for equation, _ in flat.equations
        if isinstance(equation.left, Symbol) and is_dispensable(equation.left.owner, equation.left.name)
    }
    rates: dict[Symbol, Equation] = {}
    while further := {s: each for s, each in offered.items() if s not in rates and _needs_rate(each, rates)}:
        rates |= further
    while rates and (used := [node for node in nodes_under(*_uses(flat, rates)) if _is_among(node, rates)]):
        rates = {symbol: rates[symbol] for symbol in rates.keys() - set(used)}
    dropped = set(map(id, rates.values()))
    flat.equations = [each for each in flat.equations if id(each[0]) not in dropped]
    flat.variables = [symbol for symbol in flat.variables if symbol not in rates]
    flat.bounds = [bound for bound in flat.bounds if bound.variable not in rates]
    flat.names = {symbol: name for symbol, name in flat.names.items() if symbol not in rates}
    flat.places = {symbol: place for symbol, place in flat.places.items() if symbol not in rates}
    flat.guesses = {symbol: guess for symbol, guess in flat.guesses.items() if symbol not in rates}
    return bool(rates)


def _is_among(node: Any, symbols: dict[Symbol, Equation]) -> bool:
    return isinstance(node, Symbol) and node in symbols


def _needs_rate(equation: Equation, rates: dict[Symbol, Equation]) -> bool:
    """Tell whether an equation gives its variable from a derivative, or from one of the `rates`."""
    return any(node.op == "der" or _is_among(node, rates) for node in nodes_under(equation.right))


def _uses(flat: FlatModel, rates: dict[Symbol, Equation]) -> Iterator[Any]:
    """Yield all expressions of a model, but for the equations of the `rates`."""
    own = set(map(id, rates.values()))
    yield from (side for each, _ in flat.equations if id(each) not in own for side in (each.left, each.right))
    yield from (side for each, _ in flat.initial_equations for side in (each.left, each.right))
    for contact, _ in flat.contacts:
        yield from (contact.slip, contact.force, contact.engaged, *contact.limits)
    for clause, _ in flat.clauses:
        yield clause.trigger
        yield from (node for each in clause.assignments for node in (each.target, each.value))
    yield from (requirement.condition for requirement, _ in flat.requirements)
    yield from (*flat.energy.values(), *flat.starts, *flat.default_starts, *flat.default_starts.values())
