"""Removes the equations `a = ±b`, `a = ±der(b)` and `a = 0`, which are most of a connected model's."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from shaftline.model.expr import Equation, Node, Symbol

from .flat import FlatModel


class Alias(NamedTuple):
    """`sign` times the derivative of order `order` of the variable with index `base`. Sign 0 means zero."""

    base: int
    order: int
    sign: int


_Term: TypeAlias = tuple[int, int, int]
"""The base, order and sign of an `Alias` as a plain tuple, which is quicker to make."""
_ZERO = Alias(-1, 0, 0)
_PASSES = 3
"""The passes over the equations. A sum of three becomes an alias only once one of its terms is known to be zero."""
_MOST_TERMS = 8
"""A longer sum is not examined, since so many of its terms are unlikely to be zero."""
_MOST_NODES = 100
"""That bounds the search of a sum, in which a subtree may stand many times."""


def remove_aliases(flat: FlatModel) -> tuple[dict[Symbol, Alias], list[tuple[Equation, str]]]:
    """Return what each variable equals, and the equations that remain.

    The aliases form a union-find structure, whose links carry a sign and an order of derivative.
    """
    index = {symbol: i for i, symbol in enumerate(flat.variables)}
    links: dict[int, _Term] = {}

    def resolve(variable: int) -> _Term:
        """Follow the links of a variable that has one to their end, and make each of them point straight there."""
        link = links[variable]
        if link[0] not in links:  # as most do already
            return link
        chain = []
        while variable in links:
            chain.append(variable)
            variable = links[variable][0]
        order, sign = 0, 1
        for step in reversed(chain):
            order, sign = order + links[step][1], sign * links[step][2]
            links[step] = link = (variable, order, sign) if sign else _ZERO
        return link

    def absorb(terms: list[_Term]) -> bool:
        """Link the variables of an equation, if it is an alias. Return whether the equation is then needless."""
        live = []
        for term in terms:
            if term[0] in links:
                base, order, sign = resolve(term[0])
                if sign:
                    live.append((base, order + term[1], sign * term[2]))
            else:
                live.append(term)
        if len(live) == 1 and not live[0][1]:
            links[live[0][0]] = _ZERO
            return True
        if len(live) != 2:
            return False
        # The lower derivative is given by the higher one, and of two alike, the later variable by the earlier one.
        (first, first_order, _), (second, second_order, _) = live
        if (first_order, second) >= (second_order, first):
            live.reverse()
        (given, given_order, given_sign), (base, order, sign) = live
        if given_order or given == base:
            return False
        links[given] = base, order, -given_sign * sign
        return True

    pending: Iterable[tuple[list[_Term] | None, tuple[Equation, str]]]
    pending = ((_terms(stated[0], index), stated) for stated in flat.equations)
    for _ in range(_PASSES):
        pending = [entry for entry in pending if entry[0] is None or not absorb(entry[0])]
    found = (resolve(i) if i in links else (i, 0, 1) for i in range(len(flat.variables)))
    aliases = dict(zip(flat.variables, map(Alias._make, found), strict=True))
    return aliases, [stated for _, stated in pending]


def _terms(equation: Equation, index: dict[Symbol, int]) -> list[_Term] | None:
    """Write the equation as a sum of variables and derivatives with signs, if that is all it is."""
    terms: list[_Term] = []
    stack: list[tuple[Node | float, int, int]] = [(equation.left, 0, 1), (equation.right, 0, -1)]
    for node, order, sign in stack:  # it grows while it is read
        if not isinstance(node, Node):
            if node != 0:
                return None
        elif isinstance(node, Symbol):
            if (variable := index.get(node)) is None:
                return None
            terms.append((variable, order, sign))
        elif node.op == "der":
            stack.append((node.args[0], order + 1, sign))
        elif node.op == "neg":
            stack.append((node.args[0], order, -sign))
        elif node.op in ("add", "sub") and len(stack) < _MOST_NODES:
            stack += (node.args[0], order, sign), (node.args[1], order, sign if node.op == "add" else -sign)
        else:
            return None
    return terms if len(terms) <= _MOST_TERMS else None
