"""Finds the blocks of equations that are linear in their own unknowns, and the terms that are free of those.

A large model has tens of thousands of blocks, and a call of CasADi costs far more than the work for one. So the blocks
are put into a few groups, within which none reads another's unknowns, and each group is dealt with at once.
"""

import itertools
from collections import defaultdict
from typing import TypeAlias

import casadi

from .graph import SX, Entry, column, entries, rows_with

Block: TypeAlias = tuple[list[int], list[int]]
"""The rows and the columns of some equations that are solved together."""


def linear_parts(
    residuals: SX, symbols: SX, jacobian: list[dict[int, Entry]], blocks: list[Block]
) -> list[list[SX] | None]:
    """Return each block's residuals with its own unknowns set to zero, or None if it is not linear in those."""
    parts: list[list[SX] | None] = [None] * len(blocks)
    for group in _independent_groups(residuals, symbols, blocks):
        cols = [col for number in group for col in blocks[number][1]]
        own, inside = symbols[cols, 0], set(cols)
        slopes = [
            (number, entry.value)
            for number in group
            for row in blocks[number][0]
            for col, entry in jacobian[row].items()
            if col in inside
        ]
        varies = rows_with(column([slope for _, slope in slopes]), own)
        nonlinear = {number for number, _ in itertools.compress(slopes, varies)}
        linear = [number for number in group if number not in nonlinear]
        if rows := [row for number in linear for row in blocks[number][0]]:
            rests = iter(entries(casadi.substitute(residuals[rows, 0], own, casadi.SX.zeros(len(cols)))))
            for number in linear:
                parts[number] = [next(rests) for _ in blocks[number][0]]
    return parts


def _independent_groups(residuals: SX, symbols: SX, blocks: list[Block]) -> list[list[int]]:
    """Group the numbers of the square blocks by greedy colouring, so that none reads the unknowns of its fellows."""
    if not blocks:
        return []
    of_row = {row: number for number, (rows, _) in enumerate(blocks) for row in rows}
    of_col = {col: number for number, (_, cols) in enumerate(blocks) for col in cols}
    earlier: dict[int, list[int]] = defaultdict(list)
    for row, col in zip(*casadi.jacobian_sparsity(residuals, symbols).get_triplet(), strict=True):
        first, second = of_row[row], of_col[col]
        if first != second:
            earlier[max(first, second)].append(min(first, second))
    colours: dict[int, int] = {}
    groups: dict[int, list[int]] = defaultdict(list)
    for number, (rows, cols) in enumerate(blocks):
        if len(rows) == len(cols):
            taken = {colours.get(other) for other in earlier.get(number, ())}
            colour = 0
            while colour in taken:
                colour += 1
            colours[number] = colour
            groups[colour].append(number)
    return list(groups.values())
