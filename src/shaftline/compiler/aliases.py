"""Removes the equations `a = ±b`, `a = ±der(b)` and `a = 0`, which are most of a connected model's."""

from typing import NamedTuple

from shaftline.model.expr import Equation, Node, Symbol

from .flat import FlatModel


class Alias(NamedTuple):
    """`sign` times the derivative of order `order` of the variable with index `base`. Sign 0 means zero."""

    base: int
    order: int
    sign: int


_ZERO = Alias(-1, 0, 0)
_PASSES = 3
"""The passes over the equations. A sum of three becomes an alias only once one of its terms is known to be zero."""
_MOST_TERMS = 8
"""A longer sum is not examined, since so many of its terms are unlikely to be zero."""


def remove_aliases(flat: FlatModel) -> tuple[dict[Symbol, Alias], list[tuple[Equation, str]]]:
    """Return what each variable equals, and the equations that remain.

    The aliases form a union-find structure, whose links carry a sign and an order of derivative.
    """
    index = {symbol: i for i, symbol in enumerate(flat.variables)}
    links: dict[int, Alias] = {}

    def resolve(variable: int) -> Alias:
        """Follow a variable's links to their end, and make each of them point straight there."""
        if (link := links.get(variable)) and link.base >= 0 and link.base not in links:  # as most do already
            return link
        chain = []
        while variable in links:
            chain.append(variable)
            variable = links[variable].base
        found = _ZERO if variable < 0 else Alias(variable, 0, 1)
        for step in reversed(chain):
            found = Alias(found.base, found.order + links[step].order, found.sign * links[step].sign)
            links[step] = found
        return found

    def absorb(terms: list[Alias]) -> bool:
        """Link the variables of an equation, if it is an alias. Return whether the equation is then needless."""
        resolved = [(resolve(term.base), term) for term in terms]
        live = [Alias(root.base, root.order + t.order, root.sign * t.sign) for root, t in resolved if root.sign]
        live.sort(key=lambda term: (term.order, -term.base))
        if not 1 <= len(live) <= 2 or live[0].order:
            return False
        if len(live) == 1:
            links[live[0].base] = _ZERO
        elif live[0].base != live[1].base:
            links[live[0].base] = live[1]._replace(sign=-live[0].sign * live[1].sign)
        return live[0].base in links

    pending = [(_terms(equation, index), equation, origin) for equation, origin in flat.equations]
    for _ in range(_PASSES):
        pending = [entry for entry in pending if entry[0] is None or not absorb(entry[0])]
    return {symbol: resolve(i) for symbol, i in index.items()}, [entry[1:] for entry in pending]


def _terms(equation: Equation, index: dict[Symbol, int]) -> list[Alias] | None:
    """Write the equation as a sum of variables and derivatives with signs, if that is all it is."""
    terms: list[Alias] = []
    stack: list[tuple[Node | float, int, int]] = [(equation.left, 0, 1), (equation.right, 0, -1)]
    while stack and len(terms) < _MOST_TERMS:
        node, order, sign = stack.pop()
        if not isinstance(node, Node):
            if node != 0:
                return None
        elif isinstance(node, Symbol) and node in index:
            terms.append(Alias(index[node], order, sign))
        elif node.op in ("add", "sub"):
            stack += [(node.args[0], order, sign), (node.args[1], order, sign if node.op == "add" else -sign)]
        elif node.op == "neg":
            stack.append((node.args[0], order, -sign))
        elif node.op == "der":
            stack.append((node.args[0], order + 1, sign))
        else:
            return None
    return None if stack else terms
