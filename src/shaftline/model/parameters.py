"""Parameters: numbers and tables, which stay run-time values, and options, which shape the equations."""

from __future__ import annotations

import itertools
import math
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Final

from . import units
from .declarations import Declaration
from .derived_tables import DerivedRows
from .errors import ModelError, nearest
from .expr import Expr, Symbol, Value, nodes_under, operand

if TYPE_CHECKING:
    from .component import Component


class _Required:
    """Stands for a default where there is none. A copy or a pickle gives the same object again."""

    def __repr__(self) -> str:
        return "required"

    def __reduce__(self) -> str:
        return "REQUIRED"


REQUIRED: Final[Any] = _Required()

symbolic: ContextVar[bool] = ContextVar("symbolic", default=False)
"""True inside `equations` and `build`, where a parameter reads as a symbol and not as its value."""

Points = tuple[tuple[float, float], ...]
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".mat", ".mf4", ".mdf", ".tdms")


def refuse_file(value: object, reader: str) -> None:
    """Refuse a file's name as a table, and name the function that reads it. A scenario has read its files already."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.lower().endswith(_DATA_SUFFIXES)):
        raise ModelError(f"'{value}' is the name of a file. In Python, give its rows, from shaftline.bench.{reader}")


class DoubtfulRows(list[Any]):
    """A table's rows, with what every result that rests on them has to say."""

    caveat = ""


class Setting(Declaration):
    """A member that is given a value when the component is made."""

    def __init__(self, unit: str, description: str, default: Any) -> None:
        super().__init__(unit, description)
        self.default = default

    def __get__(self, component: Any, owner: type) -> Any:
        if component is None:
            return self
        return self.symbol(component) if symbolic.get() else component._values[self.name]

    def __set__(self, component: Any, value: Any) -> None:
        component.set(self.name, value)

    def symbol(self, component: Component) -> Any:
        """Return what equations see."""
        raise NotImplementedError

    def accept(self, value: Any) -> Any:
        """Check a value, and return it in the form that the component stores."""
        raise NotImplementedError


class Parameter(Setting):
    """A number, with its SI unit, meaning and bounds. Changing it never recompiles a model.

    Args:
        unit: The SI unit, such as "N*m". In "[u]/s", a name in square brackets stands for the unit of that signal of
            the component, which is taken from whatever the signal is connected to.
        description: What it is, in a few words. Messages use it, as in "the stiffness must be above 0".
        default: A value, or a function that derives one from the component's other parameters. Without a default, a
            value is required.
        above: What the value has to be greater than.
        at_least: The least value allowed.
        below: What the value has to be less than.
        at_most: The greatest value allowed.
        nonzero: Whether zero is refused.
        infinite: Whether infinity is accepted.
        difference: Whether it is a difference, for which a unit with a zero of its own, such as degC, is refused.

    Example:
        >>> import shaftline as sl
        >>> class Spring(sl.Component):
        ...     c = sl.Parameter("N/m", "stiffness", above=0)
        >>> Spring(c="20 N/mm").c
        20000.0
    """

    def __init__(
        self,
        unit: str,
        description: str,
        default: float | str | Sequence[Any] | Callable[[Any], Value | Sequence[Any]] = REQUIRED,
        *,
        above: float | None = None,
        at_least: float | None = None,
        below: float | None = None,
        at_most: float | None = None,
        nonzero: bool = False,
        infinite: bool = False,
        difference: bool = False,
    ) -> None:
        super().__init__(unit, description, default)
        tests: list[tuple[str, Callable[[Any, float], Any], float | None]]
        tests = [("above", operator.gt, above), ("at least", operator.ge, at_least)]
        tests += [("below", operator.lt, below), ("at most", operator.le, at_most)]
        self.bounds = [(f"{words} {limit:g}", test, limit) for words, test, limit in tests if limit is not None]
        if nonzero:
            self.bounds.append(("other than 0", lambda value, limit: abs(value) > limit, 0.0))
        self.positive = (above is not None and above >= 0) or (at_least is not None and at_least > 0)
        self.nonzero = nonzero or self.positive
        self.infinite = infinite
        self.difference = difference

    def symbol(self, component: Component) -> Symbol:
        """Return the parameter as equations see it."""
        if self.name not in component._symbols:
            component._symbols[self.name] = Symbol(component, self.name, self)
        return component._symbols[self.name]

    def accept(self, value: Any) -> Any:
        """Return a value in SI. One whose unit depends on the connections stays as it is until they are known."""
        if isinstance(value, Expr) or ("[" in self.unit and units.unit_of(value)):
            return value  # converted once the connections are known
        return self.convert(value, None if "[" in self.unit else self.unit)

    def convert(self, value: Any, unit: str | None) -> float:
        """Convert a value to SI, and check it against the unit and the bounds."""
        number = units.to_si(value, unit or None)
        if self.difference and (given := units.unit_of(value)) and units.scale(given, unit or "")[0]:
            raise ModelError(f"the {self.description} is a difference of temperatures, so give it in K, not {given}")
        if math.isnan(number) or (math.isinf(number) and not self.infinite):
            raise ModelError(f"the {self.description} must be a finite number, not {value}")
        for words, test, limit in self.bounds:
            if not test(number, limit):
                raise ModelError(f"the {self.description} must be {words}, not {value}")
        return number


def checked_si(value: Any, unit: str | None, description: str, **bounds: Any) -> float:
    """Convert one value to SI, and check it as a `Parameter` would.

    Args:
        value: A number in SI, a text such as "2000 rpm", or a pint quantity.
        unit: The SI unit that it has to convert to. With "" or None, any unit is accepted.
        description: What the value is, for the message of an error.
        **bounds: The keyword arguments of `Parameter`, such as `above=0`.

    Raises:
        ModelError: It has the wrong dimension, is not finite, or is out of bounds.
    """
    return Parameter(unit or "", description, **bounds).convert(value, unit)


class Inertial(Parameter):
    """A body's mass or moment of inertia. A model is built either for a value above zero, or for exactly zero."""

    def __init__(self, unit: str, description: str) -> None:
        super().__init__(unit, description, at_least=0)
        self.positive = self.nonzero = True


class Curve(Symbol):
    """A table as equations see it: call it to interpolate linearly."""

    __slots__ = ()

    def __call__(self, x: Value, *, events: bool = False, extrapolate: bool = False) -> Expr:
        """Interpolate linearly.

        Args:
            x: The argument, in SI.
            events: Whether the solver stops at every row, so that it misses no feature however narrow, and the table
                may jump. A table of `time` always does so.
            extrapolate: Whether the table goes on with its last slope beyond its ends. By default it holds its last
                value.

        Returns:
            The table's value there.
        """
        if rows := derived_rows(self):
            may_jump = isinstance(self.declaration, Table) and self.declaration.jumps
            has_events = events or may_jump or any(node.op == "time" for node in nodes_under(operand(x)))
            return rows.interpolated(x, has_events=has_events, extrapolate=extrapolate)
        return Expr("lookup", self, operand(x), float(events), float(extrapolate))

    def integral(self, x: Value, *, extrapolate: bool = False) -> Expr:
        """Integrate the table exactly, as for a stored energy.

        Args:
            x: The upper limit, in SI. The lower one is 0.
            extrapolate: Whether the table goes on with its last slope beyond its ends.

        Returns:
            The area under the table, in the product of its two units.
        """
        if rows := derived_rows(self):
            return rows.area(x, extrapolate=extrapolate) - rows.area(0.0, extrapolate=extrapolate)
        upper, lower = (Expr("area", self, operand(end), self(end, extrapolate=extrapolate)) for end in (x, 0.0))
        return upper - lower


def derived_rows(table: object) -> DerivedRows | None:
    """Return the rows of a table whose cells follow from parameters, or of the table that it was handed."""
    passed: set[int] = set()
    while isinstance(table, Curve) and id(table) not in passed:
        passed.add(id(table))
        table = table.owner._values.get(table.name)
    return table if isinstance(table, DerivedRows) else None


class Table(Setting):
    """A parameter of [x, y] rows, or one number for a constant. Changing it, or its length, never recompiles.

    In equations, call it with x to interpolate.

    Args:
        x_unit: The SI unit of x, which has to rise from row to row.
        unit: The SI unit of y.
        description: What it is, in a few words.
        default: Its rows where none are given. Without a default, they are required.
        above: What each y has to be greater than.
        at_least: The least y allowed.
        at_most: The greatest y allowed.
        jumps: Whether two rows may share an x.
        rising: Whether y has to rise too.

    Example:
        >>> import shaftline as sl
        >>> class Cushion(sl.Component):
        ...     force = sl.Table("m", "N", "force over travel")
        >>> Cushion(force=[[0, 0], ["2 mm", "1 kN"]]).force
        ((0.0, 0.0), (0.002, 1000.0))
    """

    _curve_type = Curve

    def __init__(
        self,
        x_unit: str,
        unit: str,
        description: str,
        default: Any = REQUIRED,
        *,
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        jumps: bool = False,
        rising: bool = False,
    ) -> None:
        super().__init__(unit, description, default)
        self.x = Parameter(x_unit, "first column")
        self.y = Parameter(unit, description, above=above, at_least=at_least, at_most=at_most)
        self.jumps = jumps
        self.rising = rising

    def symbol(self, component: Component) -> Symbol:
        """Return the table as equations see it."""
        if self.name not in component._symbols:
            component._symbols[self.name] = self._curve_type(component, self.name, self)
        return component._symbols[self.name]

    def accept(self, value: Any) -> Any:
        """Return the rows in SI. Those whose units depend on the connections stay as they are until those are known."""
        if isinstance(value, Expr | DerivedRows):
            return value
        if "[" in self.x.unit + self.unit:
            rows = self._rows(value)
            if any(units.unit_of(cell) for row in rows for cell in row):
                return rows  # converted once the connections are known
        return self.convert(value, *(None if "[" in unit else unit for unit in (self.x.unit, self.unit)))

    def convert(self, value: Any, x_unit: str | None, unit: str | None) -> Points:
        """The rows in SI, checked against the units and the bounds."""
        points = []
        rows = self._rows(value)
        for number, (x, y) in enumerate(rows, 1):
            try:
                points.append((self.x.convert(x, x_unit), self.y.convert(y, unit)))
            except ModelError as error:
                raise ModelError(f"row {number}: {error}" if len(rows) > 1 else str(error)) from None
        for number, (before, after) in enumerate(itertools.pairwise(points), 2):
            if after[0] < before[0] or (after[0] == before[0] and not self.jumps):
                raise ModelError(f"row {number}: the first column must rise, but {after[0]:g} follows {before[0]:g}")
            if self.rising and after[1] <= before[1]:
                raise ModelError(f"row {number}: the second column must rise, but {after[1]:g} follows {before[1]:g}")
        return tuple(points)

    @staticmethod
    def _rows(value: Any) -> tuple[tuple[Any, Any], ...]:
        rows = value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value
        refuse_file(rows, "read_curve")
        if not isinstance(rows, list | tuple):
            return ((0.0, rows),)
        pairs = [row.tolist() if hasattr(row, "tolist") else row for row in rows]
        if not pairs or not all(isinstance(row, list | tuple) and len(row) == 2 for row in pairs):
            raise ModelError("a table is one number, or a list of [x, y] rows such as [[0, 0.4], [100, 0.3]]")
        return tuple((row[0], row[1]) for row in pairs)


class Option(Setting):
    """A plain Python value that selects equations, so that changing it builds a new model.

    Args:
        description: What it chooses, in a few words.
        default: Its value where none is given. Any other has to be of the same type.
        choices: The values allowed, if not all of that type are.

    Example:
        >>> import shaftline as sl
        >>> class Drag(sl.Component):
        ...     law = sl.Option("how it grows with speed", "linear", choices=("linear", "quadratic"))
        >>> Drag(law="quadratic").law
        'quadratic'
    """

    def __init__(self, description: str, default: bool | int | str, *, choices: Sequence[Any] = ()) -> None:
        super().__init__("", description, default)
        self.choices = tuple(choices)

    def symbol(self, component: Component) -> Any:
        """Return the plain value, since equations may test it with `if`."""
        return component._values[self.name]

    def accept(self, value: Any) -> Any:
        """Check that a value has the right type, and is one of the choices."""
        if self.choices and value not in self.choices:
            raise ModelError(f"{value!r} is not one of the choices. {nearest(value, map(str, self.choices))}")
        if type(value) is not type(self.default):
            expected = {bool: "true or false", int: "a whole number", str: "text"}.get(type(self.default))
            raise ModelError(f"expected {expected or type(self.default).__name__}, but got {value!r}")
        return value


class Structure(Option):
    """An option that is a list, a table or a name. Its component reads and checks it."""

    def __init__(self, description: str, default: Any = REQUIRED) -> None:
        super().__init__(description, default)

    def accept(self, value: Any) -> Any:
        """Return a copy of the lists and tables, so that the caller's later changes do not reach the component."""
        if isinstance(value, Mapping):
            return {key: self.accept(entry) for key, entry in value.items()}
        return [self.accept(entry) for entry in value] if isinstance(value, list | tuple) else value
