"""Sorts equations into blocks, and finds those that are linear in their own unknowns, and the terms free of those.

A large model has tens of thousands of blocks, and a call of CasADi costs far more than the work for one. So the blocks
are put into a few groups, within which none reads another's unknowns, and each group is dealt with at once.
"""

from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from .graph import SX, pick, rows_with, stacked
from .jacobians import SparseJacobian, places_in

_NO_GROUP = -1


class Blocks:
    """The sets of equations that are solved together, numbered in an order in which they can be solved.

    `of_row` and `of_col` give the block of each equation and each unknown, and `heights` and `widths` count those.
    `inner` lists the entries of the Jacobian that lie within a block.
    """

    def __init__(self, jacobian: SparseJacobian) -> None:
        self.count, self._rows, self._cols, self._row_starts, self._col_starts, _, _ = jacobian.sparsity.btf()
        self.heights, self.widths = np.diff(self._row_starts), np.diff(self._col_starts)
        self.of_row = np.repeat(np.arange(self.count), self.heights)[np.argsort(self._rows)]
        self.of_col = np.repeat(np.arange(self.count), self.widths)[np.argsort(self._cols)]
        self.inner = np.flatnonzero(self.of_row[jacobian.rows] == self.of_col[jacobian.cols])

    def rows(self, number: int) -> list[int]:
        """Return the equations of a block."""
        return sorted(self._rows[self._row_starts[number] : self._row_starts[number + 1]])

    def cols(self, number: int) -> list[int]:
        """Return the unknowns of a block."""
        return sorted(self._cols[self._col_starts[number] : self._col_starts[number + 1]])


class LinearParts(NamedTuple):
    """Whether each block is linear in its own unknowns; and each residual of such a block, with those set to zero."""

    is_linear: NDArray[np.bool_]
    rests: SX


def linear_parts(residuals: SX, symbols: SX, jacobian: SparseJacobian, blocks: Blocks) -> LinearParts:
    """Find the linear blocks, and what their residuals are without their own unknowns."""
    groups = _independent_groups(jacobian, blocks)
    is_linear = groups != _NO_GROUP
    of_entry = blocks.of_row[jacobian.rows[blocks.inner]]
    rests, places, count = [residuals], np.arange(residuals.numel()), residuals.numel()
    for group in range(groups.max() + 1):
        own = pick(symbols, np.flatnonzero(groups[blocks.of_col] == group))
        belongs = groups[of_entry] == group
        slopes = pick(jacobian.values, blocks.inner[belongs])
        if not slopes.is_constant():
            is_linear[of_entry[belongs][rows_with(slopes, own)]] = False
        rows = np.flatnonzero((is_linear & (groups == group))[blocks.of_row])
        if len(rows):
            rests.append(casadi.substitute(pick(residuals, rows), own, casadi.SX.zeros(own.numel())))
            places[rows] = count + np.arange(len(rows))
            count += len(rows)
    return LinearParts(is_linear, pick(stacked(rests), places))


def _independent_groups(jacobian: SparseJacobian, blocks: Blocks) -> NDArray[np.int64]:
    """Give each square block a group by greedy colouring, so that none reads the unknowns of its fellows."""
    rows, cols = places_in(jacobian.incidence)
    reader, read = blocks.of_row[rows], blocks.of_col[cols]
    later, earlier = (bound(reader, read)[reader != read] for bound in (np.maximum, np.minimum))
    neighbours = earlier[np.argsort(later)].tolist()
    ends = np.cumsum(np.bincount(later, minlength=blocks.count)).tolist()
    groups: list[int] = []
    start = 0
    for end, is_square in zip(ends, (blocks.heights == blocks.widths).tolist(), strict=True):
        taken, group = set(map(groups.__getitem__, neighbours[start:end])), 0
        while group in taken:
            group += 1
        groups.append(group if is_square else _NO_GROUP)
        start = end
    return np.array(groups)
