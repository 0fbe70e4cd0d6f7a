"""Lowers many trees of plain arithmetic together, with one call of CasADi for all like operations at one depth.

A call for one operation takes ten times as long as one more entry in a call for a vector.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from shaftline.model.expr import Node, Symbol

from .graph import SX, ZERO, column, entries, neg, pick, stacked
from .lowering import BINARY, CODES, Lowering

_FEWEST_TREES = 200
"""Fewer trees than this take no longer one by one."""
_TREES_AT_ONCE = 1000
"""So many trees are lowered together. They fit into the cache of the processor, which all would not."""
_DEEPEST = 40
"""A tree with more levels is left out, as few others would share its calls."""
_PLAIN = ("add", "sub", "mul", "div", "neg", "pow", "sqrt", "sin", "cos", "tan", "atan", "tanh", "log")
"""The operations that bring no latch, guard or corner. A power counts only if its exponent is a number."""


class _Vector(NamedTuple):
    """The values of some trees, and whether each is plain arithmetic. The value of any other means nothing."""

    values: SX
    is_plain: NDArray[np.bool_]


def lower_in_bulk(lower: Lowering, trees: list[Node | float]) -> list[SX | None]:
    """Lower those of some trees that are plain arithmetic, and give None for the others."""
    if len(trees) < _FEWEST_TREES or lower.unknowns.flat.iterates:
        return [None] * len(trees)
    bulk, found = _Bulk(lower), []
    for first in range(0, len(trees), _TREES_AT_ONCE):
        values, is_plain = bulk.lowered(trees[first : first + _TREES_AT_ONCE], 0)
        found += [value if counts else None for value, counts in zip(entries(values), is_plain.tolist(), strict=True)]
    return found


class _Bulk:
    """Lowers lists of trees to vectors."""

    def __init__(self, lower: Lowering) -> None:
        self._lower, self._unknowns = lower, lower.unknowns
        parameters, zeros = lower.unknowns.parameters, lower.unknowns.zeros
        self._parameters = {symbol: place for place, symbol in enumerate(parameters) if symbol not in zeros}

    def lowered(self, trees: list[Node | float], depth: int) -> _Vector:
        """Lower some trees that stand at one depth. All their operands are lowered together, at the next."""
        by_kind: dict[str, list[Any]] = defaultdict(list)
        for tree in dict.fromkeys(trees):
            by_kind[tree.op if isinstance(tree, Node) else "number"].append(tree)
        operations = {op: by_kind.pop(op) for op in _PLAIN if op in by_kind and depth < _DEEPEST}
        leaves, leaf_values = self._leaves(by_kind)
        others = [node for nodes in by_kind.values() for node in nodes]
        parts = [
            _Vector(stacked(leaf_values), np.ones(len(leaves), bool)),
            _Vector(casadi.SX.zeros(len(others)), np.zeros(len(others), bool)),
            *self._operations(operations, depth),
        ]
        place_of = dict(zip(itertools.chain(leaves, others, *operations.values()), itertools.count()))
        places = list(map(place_of.__getitem__, trees))
        values, is_plain = zip(*parts, strict=True)
        return _Vector(pick(stacked(values), places), np.concatenate(is_plain)[places])

    def _operations(self, operations: dict[str, list[Node]], depth: int) -> Iterator[_Vector]:
        """Lower the nodes of each operation."""
        if not operations:
            return
        below = self.lowered([arg for nodes in operations.values() for node in nodes for arg in node.args], depth + 1)
        start = 0
        for op, nodes in operations.items():
            apply, count = (casadi.SX.binary, 2) if op in BINARY else (casadi.SX.unary, 1)
            operands = np.arange(start, start + count * len(nodes)).reshape(-1, count).T
            start += operands.size
            is_plain = below.is_plain[operands[0]] & below.is_plain[operands[-1]]
            if op == "pow":
                is_plain &= [not isinstance(node.args[1], Node) for node in nodes]
            yield _Vector(apply(CODES[op], *(pick(below.values, places) for places in operands)), is_plain)

    def _leaves(self, by_kind: dict[str, list[Any]]) -> tuple[list[Node | float], list[SX]]:
        """Take out the numbers, the model's symbols and its variables' derivatives. Return them, and their values."""
        unknowns, flat, aliases = self._unknowns, self._unknowns.flat, self._unknowns.aliases
        numbers, symbols, rates = (by_kind.pop(kind, []) for kind in ("number", "symbol", "der"))
        variables = list(filter(aliases.__contains__, symbols))
        parameters = list(filter(self._parameters.__contains__, symbols))
        rest = []
        if len(variables) + len(parameters) < len(symbols):
            rest = [symbol for symbol in symbols if symbol not in aliases and symbol not in self._parameters]
        known = [symbol for symbol in rest if symbol in flat.names]
        of_variables = [rate for rate in rates if rate.args[0] in aliases]
        by_kind["symbol"] = [symbol for symbol in rest if symbol not in flat.names]
        by_kind["der"] = [rate for rate in rates if rate.args[0] not in aliases]
        return [*numbers, *parameters, *known, *variables, *of_variables], [
            casadi.SX(casadi.DM(numbers)),
            pick(unknowns.parameter_vector, list(map(self._parameters.__getitem__, parameters))),
            column([self._lower(symbol, flat.names[symbol]) for symbol in known]),
            self._variables(variables, 0),
            self._variables([rate.args[0] for rate in of_variables], 1),
        ]

    def _variables(self, symbols: list[Symbol], derivative: int) -> SX:
        """Return some variables, or a derivative of each, as the unknowns that they equal."""
        aliases = list(map(self._unknowns.aliases.__getitem__, symbols))
        values = self._unknowns.vector([(base, order + derivative) for base, order, sign in aliases if sign])
        signs = np.array([alias.sign for alias in aliases], np.int64)
        if not signs.all():
            values = pick(stacked([ZERO, values]), np.cumsum(signs != 0) * (signs != 0))
        if negative := np.flatnonzero(signs < 0).tolist():
            values.nz[negative] = neg(pick(values, negative))
        return values
