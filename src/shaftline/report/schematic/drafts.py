"""Judges finished drawings, and tries others while they have flaws. Placing knows the wires only by an estimate."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shaftline.compiler.flat import Net
from shaftline.model.outline import Position

from .drawing import Part, Symbol, Wire
from .estimates import hits
from .placing import flip_cost, place
from .routing import route
from .untangling import uncrossed, untangled

# Costs are given as the length of wire, in pixels, that is as bad.
_BEND, _CROSSING, _BACKWARD_BLOCK = 25, 300, 500
_ATTEMPTS, _EXCHANGES = 3, 8
"""How many placings are tried, and how many exchanges of ports in the best of them."""
_MOST_NETS_TO_PLACE_AGAIN, _MOST_NETS_TO_EXCHANGE = 14, 60
"""In a larger system that would take too long."""


class _Draft(NamedTuple):
    parts: dict[str, Part]
    wires: list[Wire]
    crossed: list[tuple[int, int]]
    """The numbers of the two wires at each crossing."""
    cost: float


def best_draft(
    symbols: Mapping[str, Symbol], nets: Sequence[Net], given: Mapping[str, Position]
) -> tuple[dict[str, Part], list[Wire]]:
    """Return the parts in their places, and their wires."""
    best = _draft(untangled(place(symbols, nets, given), nets), nets)
    for attempt in range(1, _ATTEMPTS if len(nets) <= _MOST_NETS_TO_PLACE_AGAIN else 1):
        has_flaws = best.crossed or any(_is_backward(part.symbol) for part in best.parts.values())
        if has_flaws and (parts := untangled(place(symbols, nets, given, attempt), nets)) != best.parts:
            best = min(best, _draft(parts, nets), key=lambda draft: draft.cost)
    if len(nets) <= _MOST_NETS_TO_EXCHANGE:
        best = _with_ports_exchanged(best, nets)
    return best.parts, best.wires


def _with_ports_exchanged(best: _Draft, nets: Sequence[Net]) -> _Draft:
    tried: set[tuple[int, int]] = set()
    for _ in range(_EXCHANGES):
        for pair in best.crossed:
            if pair not in tried and (parts := uncrossed(best.parts, *(best.wires[number] for number in pair))):
                tried.add(pair)
                best = min(best, _draft(parts, nets), key=lambda draft: draft.cost)
                break
    return best


def _draft(parts: dict[str, Part], nets: Sequence[Net]) -> _Draft:
    wires = route(parts, nets)
    pieces = [(i, a, b) for i, wire in enumerate(wires) for path in wire.paths for a, b in itertools.pairwise(path)]
    runs = np.array([(*map(min, a, b), *map(max, a, b)) for _, a, b in pieces], dtype=float).reshape(-1, 4)
    pairs = ((pieces[i][0], pieces[j][0]) for i, j in np.argwhere(hits(runs, runs)))
    crossed = [(one, other) for one, other in pairs if one < other]
    cost = (runs[:, 2:] - runs[:, :2]).sum() + _BEND * len(runs) + _CROSSING * len(crossed)
    cost += sum(flip_cost(part.symbol) + _BACKWARD_BLOCK * _is_backward(part.symbol) for part in parts.values())
    return _Draft(parts, wires, crossed, cost)


def _is_backward(symbol: Symbol) -> bool:
    """Tell whether a part is a large block, such as a controller, that has to be read from right to left."""
    return symbol.flip and symbol.look.names_ports
