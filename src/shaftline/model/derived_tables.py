"""Tables whose cells follow from parameters. They have no place in memory, so a look-up is written out as a formula."""

import itertools

from .expr import Condition, Expr, Value, operand
from .functions import maximum, minimum, where


class DerivedRows(tuple[tuple[Value, Value], ...]):
    """A table's [x, y] rows, of which at least one cell is an expression of parameters."""

    __slots__ = ()

    def interpolated(self, x: Value, *, has_events: bool, extrapolate: bool) -> Expr:
        """Interpolate linearly. With events, each row is one, and two rows may share an x."""
        x = _symbolic(x)
        value = _symbolic(self[0][1])
        pieces = list(itertools.pairwise(self))
        for number, ((x0, y0), (x1, y1)) in enumerate(pieces):
            width = _symbolic(x1) - x0
            slope = where(width > 0, (_symbolic(y1) - y0) / width, 0)
            goes_left, goes_right = extrapolate and number == 0, extrapolate and number == len(pieces) - 1
            if has_events:
                line = y0 + slope * (x - x0)
                value = line if goes_left else where(x >= x0, line, value)
            else:
                within = x if goes_left else maximum(x, x0)
                value += slope * ((within if goes_right else minimum(within, x1)) - x0)
        return where(x >= self[-1][0], self[-1][1], value) if has_events and pieces and not extrapolate else value

    def area(self, x: Value, *, extrapolate: bool) -> Expr:
        """Return the area under the table from its first row to x, which may lie beyond either end."""
        x = _symbolic(x)
        y = self.interpolated(x, has_events=False, extrapolate=extrapolate)
        (first_x, first_y), (last_x, last_y) = self[0], self[-1]
        total = (minimum(x, first_x) - first_x) * (y + first_y) / 2 + (maximum(x, last_x) - last_x) * (y + last_y) / 2
        for (x0, y0), (x1, y1) in itertools.pairwise(self):
            width, covered = _symbolic(x1) - x0, minimum(maximum(x, x0), x1) - x0
            total += covered * (y0 + where(width > 0, (_symbolic(y1) - y0) / width, 0) * covered / 2)
        return total

    def row_count(self) -> Expr:
        """Return the number of rows."""
        return _symbolic(len(self))

    def row_start(self, row: Value) -> Expr:
        """Return the first cell of a row, counted from 0, or of the nearest row that there is."""
        start = _symbolic(self[0][0])
        for number, (x, _) in enumerate(self[1:], 1):
            start = where(_symbolic(row) >= number, x, start)
        return start

    def order(self, column: int, *, may_repeat: bool = False) -> list[Condition]:
        """Return the conditions under which a column rises from row to row."""
        pairs = itertools.pairwise(row[column] for row in self)
        return [Condition("ge" if may_repeat else "gt", after, before) for before, after in pairs]


def _symbolic(value: Value) -> Expr:
    """Make an expression even of a number, so that dividing by zero is left to the model."""
    return value if isinstance(value, Expr) else Expr("add", operand(value), 0.0)
