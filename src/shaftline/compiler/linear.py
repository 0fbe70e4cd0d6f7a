"""Sparse Gaussian elimination on symbolic entries.

The pivots are fixed at build time, while the parameters are not. So a pivot is a number, or is proven nonzero by the
parameters' bounds, or is picked by comparing magnitudes at run time. Work that depends on parameters alone is later
hoisted out of the time loop.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from .graph import SX, ZERO, cancelled, choose, div, equal, fabs, less, mul, sub
from .jacobians import Entry

_RIGHT = -1
"""The column that holds the right-hand side."""
_NOTHING = Entry(ZERO, 0.0)
_PIVOT_THRESHOLD = 0.05
"""A fixed pivot must exceed this share of its column's largest entry, which bounds the growth of rounding errors."""
_MANY_COLUMNS = 32
"""Up to this many columns are left to run-time pivots however long the rows are."""
_NO_GAIN = 3
"""Adding a pivot's row of this length, with the right-hand side, makes no row longer: one entry replaces another."""
_SHORT_ROW = 8
"""The entries in a row that is short, with its right-hand side."""
_COST_PER_HALVING = 100
"""In matching rows to columns, an entry of half the size costs this much more. The costs are whole numbers."""
_COST_OF_ONE = 1e5
"""The cost of an entry of 1. It keeps all costs above zero, which would stand for no entry."""


class SingularError(Exception):
    """The equations do not have one solution, whatever the parameters."""


def diagonal_rows(rows: Mapping[int, Mapping[int, Entry]]) -> dict[int, int]:
    """Match each column to a row, for the largest product on the diagonal. Elimination along that is stable."""
    from scipy.sparse import csgraph, csr_matrix

    numbers, cols = list(rows), sorted({col for row in rows.values() for col in row})
    places = {col: j for j, col in enumerate(cols)}
    cells = [(i, places[col], entry.generic) for i, row in enumerate(rows.values()) for col, entry in row.items()]
    down, across, values = zip(*cells, strict=True)
    weights = [round(_COST_OF_ONE - _COST_PER_HALVING * math.log2(abs(value))) for value in values]
    costs = csr_matrix((weights, (down, across)))
    return {cols[j]: numbers[i] for i, j in zip(*csgraph.min_weight_full_bipartite_matching(costs), strict=True)}


class Elimination:
    """Solves `rows * x = right`. `doubtful` lists the pivots that may be zero at run time, with their columns."""

    def __init__(self, rows: list[dict[int, Entry]], right: list[SX], is_nonzero: Callable[[SX], bool]) -> None:
        self.doubtful: list[tuple[int, SX]] = []
        self._take_all_static_pivots(rows, right, is_nonzero, math.inf)
        if len(self._holders) > _MANY_COLUMNS and max(map(len, self._rows.values())) > _MANY_COLUMNS:
            # A pivot that is picked at run time mixes whole rows. One long row, such as the sum of the twists of
            # springs in series, would so be worked through again for each column. Short rows keep the work linear.
            self._take_all_static_pivots(rows, right, is_nonzero, _SHORT_ROW)
        self._take_largest_pivots()

    def solution(self, *, forgiving: bool = False) -> dict[int, SX]:
        """Return the unknowns by column, by back substitution. With `forgiving`, a zero pivot gives zero."""
        values: dict[int, SX] = {}
        for col, row in reversed(self._pivots):
            rest = row[_RIGHT].value
            for other, entry in row.items():
                if other not in (col, _RIGHT):
                    rest = sub(rest, mul(entry.value, values[other]))
            values[col] = div(rest, row[col].value)
            if forgiving:
                values[col] = choose(equal(row[col].value, ZERO), ZERO, values[col])
        return values

    def _take_all_static_pivots(
        self, rows: list[dict[int, Entry]], right: list[SX], is_nonzero: Callable[[SX], bool], longest: float
    ) -> None:
        """Begin anew, and eliminate first on numbers, then on entries that are proven not to be zero."""
        self._rows = {i: {**row, _RIGHT: Entry(right[i], 0.0)} for i, row in enumerate(rows)}
        self._holders: dict[int, set[int]] = defaultdict(set)
        """For each column that is left, the rows that have an entry in it."""
        for i, row in enumerate(rows):
            for col in row:
                self._holders[col].add(i)
        self._pivots: list[tuple[int, dict[int, Entry]]] = []
        if len(self._holders) != len(rows):
            raise SingularError
        self._take_static_pivots(lambda value: value.is_constant(), longest)
        self._take_static_pivots(is_nonzero, longest)

    def _take_static_pivots(self, is_safe: Callable[[SX], bool], longest: float) -> None:
        """Eliminate on entries that are known not to be zero: short rows and columns first, which keeps fill-in low.

        A pivot is passed over if it could make a row grow to more entries than `longest`.
        """
        queue = [(len(row), i) for i, row in self._rows.items()]
        heapq.heapify(queue)
        while queue:
            length, i = heapq.heappop(queue)
            row = self._rows.get(i)
            if row is None or len(row) != length:
                continue
            for col in sorted(row.keys() - {_RIGHT}, key=lambda col: (len(self._holders[col]), col)):
                if not is_safe(row[col].value):
                    continue
                gain = length - _NO_GAIN
                if gain > 0 and any(len(self._rows[other]) + gain > longest for other in self._holders[col] - {i}):
                    continue
                largest = max(abs(self._rows[other][col].generic) for other in self._holders[col])
                if abs(row[col].generic) > _PIVOT_THRESHOLD * largest:
                    for changed in self._eliminate(i, col):
                        heapq.heappush(queue, (len(self._rows[changed]), changed))
                    break

    def _take_largest_pivots(self) -> None:
        """Eliminate all columns that are left, each time the first of those with the fewest entries."""
        rank = {col: place for place, col in enumerate(self._holders)}
        queue = [(len(rows), rank[col], col) for col, rows in self._holders.items()]
        heapq.heapify(queue)
        while queue:
            count, _, col = heapq.heappop(queue)
            if col in self._holders and len(self._holders[col]) == count:
                self._take_largest_pivot(col)
                for changed in self._pivots[-1][1].keys() - {col, _RIGHT}:
                    heapq.heappush(queue, (len(self._holders[changed]), rank[changed], changed))

    def _take_largest_pivot(self, col: int) -> None:
        """Eliminate a column by partial pivoting, with the comparisons and the swaps of rows left to run time."""
        if not any(self._rows[i][col].generic for i in self._holders[col]):
            raise SingularError
        first, *others = sorted(self._holders[col])
        for i in others:
            upper, lower = self._rows[first], self._rows[i]
            swap = less(fabs(upper[col].value), fabs(lower[col].value))
            swaps_generic = abs(upper[col].generic) < abs(lower[col].generic)
            for place in sorted(upper.keys() | lower.keys()):
                above, below = upper.get(place, _NOTHING), lower.get(place, _NOTHING)
                goes_up, goes_down = (below, above) if swaps_generic else (above, below)
                upper[place] = Entry(choose(swap, below.value, above.value), goes_up.generic)
                lower[place] = Entry(choose(swap, above.value, below.value), goes_down.generic)
                if place != _RIGHT:
                    self._holders[place] |= {first, i}
        self.doubtful.append((col, self._rows[first][col].value))
        self._eliminate(first, col)

    def _eliminate(self, pivot_row: int, col: int) -> list[int]:
        """Take a column out of all rows but its pivot's, and return the rows that changed."""
        row = self._rows.pop(pivot_row)
        for place in row.keys() - {_RIGHT}:
            self._holders[place].discard(pivot_row)
        changed = sorted(self._holders.pop(col))
        for i in changed:
            target = self._rows[i]
            lead = target.pop(col)
            factor, generic = div(lead.value, row[col].value), lead.generic / row[col].generic
            for place, entry in row.items():
                if place == col:
                    continue
                old = target.get(place, _NOTHING)
                value = sub(old.value, mul(factor, entry.value))
                target[place] = Entry(value, cancelled(old.generic, generic * entry.generic))
                if place != _RIGHT and value.is_zero():
                    del target[place]
                    self._holders[place].discard(i)
                elif place != _RIGHT:
                    self._holders[place].add(i)
        self._pivots.append((col, row))
        return changed
