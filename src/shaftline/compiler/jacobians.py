"""Sparse Jacobians, whose entries have a value at an arbitrary point beside their expression."""

import functools
from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from .graph import SAMPLE_RANGE, SX, column, entries, nonzeros_of, sample, sample_all_branches

_LONG_ROW = 100
"""A row of a Jacobian with more entries than this is differentiated apart from the short ones."""
_LEAST_GENERIC = 1e-100
"""A sampled entry below this has vanished by chance, and is drawn again."""
_MOST_GENERIC = 1e100
"""A sampled entry above this could overflow in an elimination, and is drawn again."""


class Entry(NamedTuple):
    """A matrix entry, with its value at an arbitrary point. Ranks and pivots are chosen by that value."""

    value: SX
    generic: float


class SparseJacobian:
    """The entries of a Jacobian that are not zero: their `values` as one vector, and their `rows` and `cols`.

    `sparsity` is their pattern. `incidence` also has the places where a symbol is read, but its slope is zero.
    """

    def __init__(self, residuals: SX, symbols: SX) -> None:
        whole = jacobian_of(residuals, symbols)
        matrix = casadi.sparsify(whole)
        self.incidence, self.sparsity = whole.sparsity(), matrix.sparsity()
        self.values = nonzeros_of(matrix)
        self.rows, self.cols = places_in(self.sparsity)

    def row(self, number: int) -> dict[int, Entry]:
        """Return the entries of one row, by column."""
        starts, cols, values, generics = self._by_rows
        return {cols[i]: Entry(values[i], generics[i]) for i in range(starts[number], starts[number + 1])}

    def columns_of(self, row: int) -> list[int]:
        """Return the columns in which a row has entries."""
        starts, cols = self._compressed_rows
        return cols[starts[row] : starts[row + 1]]

    @functools.cached_property
    def _compressed_rows(self) -> tuple[list[int], list[int]]:
        """Where each row starts, and the column of each entry, if the entries are listed row by row."""
        starts, cols = self.sparsity.get_crs()
        return starts, cols

    @functools.cached_property
    def _by_rows(self) -> tuple[list[int], list[int], list[SX], list[float]]:
        """The same, and then the entries' expressions and their values at an arbitrary point."""
        generics = np.array(sample(self.values))
        # An entry that merely happens to vanish here, as on the flat part of a limiter, is still an entry.
        is_unusable = ~((np.abs(generics) > _LEAST_GENERIC) & (np.abs(generics) < _MOST_GENERIC))
        generics[is_unusable] = np.random.default_rng(1).uniform(*SAMPLE_RANGE, np.count_nonzero(is_unusable))
        order, values = np.argsort(self.rows, kind="stable"), entries(self.values)
        return *self._compressed_rows, [values[i] for i in order.tolist()], generics[order].tolist()


def places_in(sparsity: casadi.Sparsity) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the row and the column of each entry of a pattern."""
    rows, cols = sparsity.get_triplet()
    return np.array(rows, np.int64), np.array(cols, np.int64)


def sparse_jacobian(residuals: SX, symbols: SX) -> list[dict[int, Entry]]:
    """Return the Jacobian, as one dictionary by column for each row."""
    return list(map(SparseJacobian(residuals, symbols).row, range(residuals.numel())))


def in_all_branches(rows: list[dict[int, Entry]]) -> list[dict[int, Entry]]:
    """Return a matrix with its entries' values drawn again, so that every branch of a choice counts."""
    drawn = iter(sample_all_branches(column([entry.value for row in rows for entry in row.values()])))

    def redrawn(entry: Entry) -> Entry:
        generic = next(drawn)
        return Entry(entry.value, generic) if _LEAST_GENERIC < abs(generic) < _MOST_GENERIC else entry

    return [{col: redrawn(entry) for col, entry in row.items()} for row in rows]


def jacobian_of(residuals: SX, symbols: SX) -> SX:
    """Do as `casadi.jacobian`, which would take a sweep for each column if there were long rows and long columns."""
    if residuals.numel() <= _LONG_ROW or not symbols.numel():
        return casadi.jacobian(residuals, symbols)
    lengths = np.bincount(casadi.jacobian_sparsity(residuals, symbols).row(), minlength=residuals.numel())
    long, short = np.flatnonzero(lengths > _LONG_ROW).tolist(), np.flatnonzero(lengths <= _LONG_ROW).tolist()
    if not long or not short:
        return casadi.jacobian(residuals, symbols)
    stacked = casadi.vertcat(*(casadi.jacobian(residuals[rows], symbols) for rows in (long, short)))
    return stacked[np.argsort(long + short).tolist(), :]
