"""Tables over two arguments."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

from . import units
from .errors import ModelError
from .expr import Expr, Symbol, Value, operand
from .parameters import REQUIRED, Parameter, Setting, derived_rows, refuse_file

if TYPE_CHECKING:
    from .component import Component


class Grid(tuple[tuple[float, ...], ...]):
    """A map's value in SI, as it is written: rows of (x, values...), under a header if there are several columns."""

    __slots__ = ()

    @property
    def header(self) -> tuple[float, ...]:
        """The second argument's value for each column."""
        return self[0][1:] if len(self[0]) > 2 else (0.0,)

    @property
    def body(self) -> tuple[tuple[float, ...], ...]:
        """The rows below the header."""
        return self[len(self[0]) > 2 :]

    def packed(self) -> list[float]:
        """As the generated code reads it: each axis laid out like a table, then the values by rows."""
        axes = ([row[0] for row in self.body], self.header)
        numbers = [number for axis in axes for number in (len(axis), *(n for x in axis for n in (x, 0.0)))]
        return numbers + [value for row in self.body for value in row[1:]]


def grid_of(value: Any) -> Grid | None:
    """The rows that a parameter has been given, following it to its source; None if it is derived as a number."""
    while isinstance(value, Symbol) and isinstance(value.declaration, Setting):
        value = value.owner._values[value.name]
    return Grid(value) if isinstance(value, tuple) else None


def row_count(table: Symbol) -> Expr:
    """The number of rows of a table or a map."""
    rows = derived_rows(table)
    return rows.row_count() if rows else Expr("row_count", table)


def row_start(table: Symbol, row: Value) -> Expr:
    """The first cell in a row of a table or a map, counted from 0."""
    rows = derived_rows(table)
    return rows.row_start(row) if rows else Expr("row_start", table, operand(row))


def last_row_start(table: Symbol) -> Expr:
    """Where a table or a map ends."""
    return row_start(table, row_count(table) - 1)


def first_column(table: Symbol) -> Expr:
    """The second argument at which a map begins. It is 0 if the map does not depend on that argument."""
    return Expr("column_start", table, 0.0)


def last_column(table: Symbol) -> Expr:
    """The second argument at which a map ends. It is 0 if the map does not depend on that argument."""
    return Expr("column_start", table, math.inf)


def mean_with_events(table: Symbol, x: Expr, width: float) -> Expr:
    """Average a table over a width around x, with an event as either end of that width passes a row."""
    ends = (x + width / 2, x - width / 2)
    upper, lower = (Expr("area", table, end, Expr("lookup", table, end, 1.0, 0.0)) for end in ends)
    return (upper - lower) / width


class Surface(Symbol):
    """A map as equations see it: call it to interpolate."""

    __slots__ = ()

    def __call__(self, x: Value, y: Value) -> Expr:
        """Interpolate bilinearly. Beyond its edges, the map holds its last values.

        Args:
            x: The argument that runs down the rows, in SI.
            y: The argument that runs along the columns, in SI.

        Returns:
            The map's value there.
        """
        return Expr("lookup2", self, operand(x), operand(y))


def lookup_with_events(table: Symbol, x: Value, y: Value, *, extrapolate: bool) -> Expr:
    """Interpolate in a map, with an event at each line of its grid. It may go on with its slopes beyond its edges."""
    return Expr("lookup2", table, operand(x), operand(y), float(extrapolate))


class Map(Setting):
    """A parameter that is a table over two arguments. Changing it, or its size, never recompiles.

    As in the Modelica Standard Library, the first row is [0, y1, y2, ...], and each further one [x, z1, z2, ...]. Rows
    of [x, z] with no such header do not depend on y, and one number is a constant. In equations, call it with x and y.

    Args:
        x_unit: The SI unit of the first column.
        y_unit: The SI unit of the first row.
        unit: The SI unit of the values.
        description: What it is, in a few words.
        default: Its rows where none are given. Without a default, they are required.
        above: What each value has to be greater than.
        at_least: The least value allowed.

    Example:
        >>> import shaftline as sl
        >>> class Motor(sl.Component):
        ...     loss = sl.Map("rad/s", "N*m", "W", "power lost", at_least=0)
        >>> Motor(loss=[[0, 0, 50], [0, 0, 100], [300, 40, "0.2 kW"]]).loss[-1]
        (300.0, 40.0, 200.0)
    """

    def __init__(
        self,
        x_unit: str,
        y_unit: str,
        unit: str,
        description: str,
        default: Any = REQUIRED,
        *,
        above: float | None = None,
        at_least: float | None = None,
    ) -> None:
        super().__init__(unit, description, default)
        self.x = Parameter(x_unit, "first column")
        self.y = Parameter(y_unit, "first row")
        self.z = Parameter(unit, description, above=above, at_least=at_least)

    def symbol(self, component: Component) -> Symbol:
        """Return the map as equations see it."""
        if self.name not in component._symbols:
            component._symbols[self.name] = Surface(component, self.name, self)
        return component._symbols[self.name]

    def accept(self, value: Any) -> Any:
        """Return the rows in SI. Those whose units depend on the connections stay as they are until those are known."""
        if isinstance(value, Expr):
            return value
        declared = (self.x.unit, self.y.unit, self.unit)
        if "[" in "".join(declared) and any(units.unit_of(cell) for _, cell in self.cells(value)):
            return _rows(value)
        return self.convert(value, *(None if "[" in unit else unit for unit in declared))

    def cells(self, value: Any) -> list[tuple[str, Any]]:
        """List what was given for each cell, with the unit that is declared for it."""
        rows = _rows(value)
        header, body = (rows[0][1:], rows[1:]) if len(rows[0]) > 2 else ((), rows)
        axes = [(self.y.unit, cell) for cell in header] + [(self.x.unit, row[0]) for row in body]
        return axes + [(self.unit, cell) for row in body for cell in row[1:]]

    def convert(self, value: Any, x_unit: str | None, y_unit: str | None, unit: str | None) -> Grid:
        """The rows in SI, checked against the units and the bounds."""
        rows = _rows(value)
        headed = len(rows[0]) > 2
        converted = []
        for number, row in enumerate(rows, 1):
            is_header = headed and number == 1
            rest, rest_unit = (self.y, y_unit) if is_header else (self.z, unit)
            try:
                if len(row) != len(rows[0]):
                    raise ModelError(f"it has {len(row)} cells, but the first row has {len(rows[0])}")
                if is_header and (isinstance(row[0], bool) or row[0] != 0):
                    raise ModelError("the first row lists the columns, as in [0, y1, y2], so it must begin with 0")
                x = 0.0 if is_header else self.x.convert(row[0], x_unit)
                converted.append((x, *(rest.convert(cell, rest_unit) for cell in row[1:])))
            except ModelError as error:
                raise ModelError(f"row {number}: {error}" if len(rows) > 1 else str(error)) from None
        grid = Grid(converted)
        if not grid.body:
            raise ModelError("the map has no rows below its first, which lists the columns")
        for name, axis in (("column", [row[0] for row in grid.body]), ("row", grid.header)):
            for before, after in itertools.pairwise(axis):
                if after <= before:
                    raise ModelError(f"the first {name} must rise, but {after:g} follows {before:g}")
        return grid


def _rows(value: Any) -> tuple[tuple[Any, ...], ...]:
    """Return what was given for a map as rows, whose cells are not yet converted or checked."""
    refuse_file(value, "read_map")
    rows = _listed(value)
    rows = [_listed(row) for row in rows] if isinstance(rows, list | tuple) else [(0.0, rows)]
    if not rows or not all(isinstance(row, list | tuple) and len(row) > 1 for row in rows):
        raise ModelError("a map is one number, rows of [x, z], or [0, y1, y2, ...] above rows of [x, z1, z2, ...]")
    return tuple(map(tuple, rows))


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value
