"""The count of a whole model's equations, where some of its components need not balance by themselves."""

from collections import Counter
from typing import Any

import numpy as np

from shaftline.model import Input, ModelError
from shaftline.model.declarations import Quantity
from shaftline.model.errors import listing
from shaftline.model.expr import Equation, PlacedEquation, Symbol, nodes_under
from shaftline.model.internal import places_of, stated_ports_of

from .flat import FlatModel

_MOST_NAMED = 5
"""A message names no more variables or equations than this."""


def check_count(flat: FlatModel) -> None:
    """Refuse a model that has not one equation for each unknown, and say where the fault may lie."""
    if all(places_of(kind) is None for kind in flat.classes):
        return
    known = {*flat.inputs, *(flat.probes.inputs if flat.probes else ()), *(each.force for each, _ in flat.contacts)}
    unknowns = [symbol for symbol in flat.variables if symbol not in known]
    excess = len(flat.equations) - len(unknowns)
    if not excess:
        return
    surplus, lacking = _unmatched([equation for equation, _ in flat.equations], unknowns)
    count = f"{abs(excess)} equation{'s' if abs(excess) > 1 else ''}"
    if excess > 0:
        raise ModelError(f"the model has {count} too many. {_about_equations(surplus, flat)}")
    loose = [each for each in lacking if isinstance(each.declaration, Input) and _is_stated(each)]
    if len(loose) == -excess:
        cause = "this input is not connected, and no equation gives it"
        raise ModelError(f"{_place_of(loose[0])}: {flat.names[loose[0]]}: {cause}")
    # What fewest equations mention is the likeliest to have been forgotten.
    mentions = Counter(node for equation, _ in flat.equations for node in _symbols_of(equation))
    lacking.sort(key=lambda symbol: (symbol not in loose, symbol in flat.ports, mentions[symbol]))
    names = (flat.names[each] + (f" ({_place_of(each)})" if _place_of(each) else "") for each in lacking)
    raise ModelError(f"the model has {count} too few, so it cannot determine {listing(names, _MOST_NAMED)}")


def _symbols_of(equation: Equation) -> list[Symbol]:
    return [node for node in nodes_under(equation.left, equation.right) if isinstance(node, Symbol)]


def _unmatched(equations: list[Equation], unknowns: list[Symbol]) -> tuple[list[int], list[Symbol]]:
    """Find the equations that over-determine their unknowns, and the unknowns that are under-determined.

    A variable and its derivatives count as one.
    """
    import casadi  # It is slow to load, and flattening has no other use for it.

    columns = {symbol: column for column, symbol in enumerate(unknowns)}
    entries = [(row, columns[s]) for row, each in enumerate(equations) for s in _symbols_of(each) if s in columns]
    incidence = casadi.Sparsity.triplet(
        len(equations), len(unknowns), [row for row, _ in entries], [column for _, column in entries]
    )
    surplus, lacking = mismatch(incidence)
    return surplus, [unknowns[column] for column in lacking]


def mismatch(incidence: Any) -> tuple[list[int], list[int]]:
    """Return the over-determined rows and the under-determined columns, by Dulmage and Mendelsohn's decomposition."""
    _, rows, cols, row_blocks, col_blocks, _, _ = incidence.btf()
    surplus, lacking = [], []
    heights, widths = np.diff(row_blocks), np.diff(col_blocks)
    for block in np.flatnonzero(heights > widths):
        surplus += rows[row_blocks[block] : row_blocks[block + 1]]
    for block in np.flatnonzero(heights < widths):
        lacking += cols[col_blocks[block] : col_blocks[block + 1]]
    return sorted(surplus), sorted(lacking)


def _about_equations(rows: list[int], flat: FlatModel) -> str:
    """Say which equations may be the surplus.

    Those that give the same variable come first, and then those of the outermost parts, as the user wrote those.
    """
    found = [flat.equations[row] for row in rows]
    givers = Counter(id(equation.left) for equation, _ in found if isinstance(equation.left, Symbol))
    found.sort(key=lambda each: (givers[id(each[0].left)] < 2, each[1].count(".")))
    places = list(dict.fromkeys(equation.place for equation, _ in found if isinstance(equation, PlacedEquation)))
    if places:
        symbols = (symbol for equation, _ in found for symbol in _symbols_of(equation))
        names = listing((flat.names[each] for each in symbols if isinstance(each.declaration, Quantity)), _MOST_NAMED)
        return f"Look at {'; '.join(places[:_MOST_NAMED])}" + (f", for {names}" if names else "")
    return f"Look at {listing((origin for _, origin in found), _MOST_NAMED)}"


def _is_stated(symbol: Symbol) -> bool:
    return symbol.name in stated_ports_of(symbol.owner)


def _place_of(symbol: Symbol) -> str:
    """Return where a variable is declared, or an input's part. It is empty for one that was not read from text."""
    places = places_of(symbol.owner) or {}
    return places.get("" if isinstance(symbol.declaration, Input) else symbol.name, "")
