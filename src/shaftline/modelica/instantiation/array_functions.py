"""Modelica's built-in functions of numbers and arrays, which need nothing but the values of their arguments."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from . import terms, values
from .limits import MAX_DIMENSIONS, Fault
from .terms import INTEGER, ONE, REAL, ZERO, Term, applied
from .values import Array, Datum

_LARGEST = 1.7976931348623157e308
"""The minimum of no numbers."""


def _floor(x: Term, type: terms.Type = REAL) -> Term:
    whole = x if x.type is INTEGER else applied("floor", x, type=type)
    return Term(type, whole.number if type is REAL else whole.data, min(x.variability, terms.DISCRETE))


def _ceil(x: Term) -> Term:
    return terms.negative(_floor(terms.negative(x)))


def _div(x: Term, y: Term) -> Term:
    quotient, type = terms.divide(x, y), terms.common_type(x.type, y.type)
    below_zero = terms.compared("<", quotient, ZERO)
    return terms.chosen(below_zero, terms.negative(_floor(terms.negative(quotient), type)), _floor(quotient, type))


def _mod(x: Term, y: Term) -> Term:
    return terms.subtract(x, terms.multiply(_floor(terms.divide(x, y), terms.common_type(x.type, y.type)), y))


def _sign(x: Term) -> Term:
    below = terms.chosen(terms.compared("<", x, ZERO), terms.constant(-1), ZERO)
    return terms.without_events(terms.chosen(terms.compared(">", x, ZERO), ONE, below))


def _semi_linear(x: Term, positive_slope: Term, negative_slope: Term) -> Term:
    slope = terms.chosen(terms.compared(">=", x, ZERO), positive_slope, negative_slope)
    return terms.converted(terms.multiply(slope, x), REAL)


def _ordinal(x: Term) -> Term:
    if not x.type.literals:
        raise Fault(f"Integer() takes an enumeration's value, not a {x.type}. To round down, write integer()")
    return Term(INTEGER, x.data, x.variability)


SCALAR_FUNCTIONS: dict[str, tuple[int, Callable[..., Term]]] = {
    **{name: (1, partial(applied, name, type=REAL)) for name in terms.ELEMENTARY},
    "atan2": (2, partial(applied, "atan2", type=REAL)),
    "log10": (1, lambda x: _log10(x)),
    "abs": (1, partial(applied, "fabs")),
    "sign": (1, _sign),
    "floor": (1, _floor),
    "ceil": (1, _ceil),
    "integer": (1, partial(_floor, type=INTEGER)),
    "Integer": (1, _ordinal),
    "div": (2, _div),
    "mod": (2, _mod),
    "rem": (2, lambda x, y: terms.subtract(x, terms.multiply(_div(x, y), y))),
    "semiLinear": (3, _semi_linear),
}
"""Each with its number of arguments. They apply to each element of arrays."""


def _log10(x: Term) -> Term:
    if x.is_numeric and x.is_known and x.data > 0:
        return terms.constant(math.log10(x.data))
    return terms.divide(applied("log", x, type=REAL), terms.constant(math.log(10)))


def _extreme(operation: str, a: Term, b: Term) -> Term:
    if a.is_numeric:
        return applied(operation, a, b)
    if a.type is terms.STRING:
        raise Fault("strings have no minimum or maximum")
    return terms.chosen(terms.compared("<" if operation == "fmin" else ">", a, b), a, b)


def reduced(name: str, items: list[Datum]) -> Datum:
    """The `sum`, `product`, `min` or `max` of some values."""
    if name == "sum":
        if any(isinstance(item, Term) and not item.is_numeric for item in items):
            raise Fault("only numbers can be summed")
        return reduce(partial(values.elementwise, terms.add, spreads=False), items) if items else ZERO
    scalars = [values.scalar(item) for item in items]
    if name == "product":
        return reduce(terms.multiply, scalars, ONE)
    if not scalars:
        return terms.constant(_LARGEST if name == "min" else -_LARGEST)
    return reduce(partial(_extreme, f"f{name}"), scalars)


REDUCTIONS = ("sum", "product", "min", "max")


def _array(value: Datum, *ranks: int) -> Array:
    if not isinstance(value, np.ndarray) or value.ndim not in ranks:
        wanted = "a vector" if ranks == (1,) else "a matrix"
        raise Fault(f"{wanted} is needed here, not {values.worded(values.shape_of(value))}")
    return value


def _scalar(value: Datum) -> Any:
    if any(size != 1 for size in values.shape_of(value)):
        raise Fault(f"{values.worded(values.shape_of(value))} has more than one element")
    return values.items_of(value)[0]


def _vector(value: Datum) -> Any:
    if sum(size > 1 for size in values.shape_of(value)) > 1:
        raise Fault(f"{values.worded(values.shape_of(value))} cannot be taken as a vector")
    items = values.items_of(value)
    return values.array_of(items, (len(items),))


def _matrix(value: Datum) -> Datum:
    array = values.promoted(value, 2)
    if any(size != 1 for size in array.shape[2:]):
        raise Fault(f"{values.worded(array.shape)} cannot be taken as a matrix")
    return array.reshape(array.shape[:2])


def _square(size: int, cell: Callable[[int, int], Any]) -> Datum:
    values.check_shape((size, size))
    return values.uniform(values.array_of([cell(*index) for index in np.ndindex(size, size)], (size, size)))


def _diagonal(value: Datum) -> Datum:
    vector = _array(value, 1)
    return _square(len(vector), lambda row, column: vector[row] if row == column else ZERO)


def _symmetric(value: Datum) -> Datum:
    matrix = _array(value, 2)
    if matrix.shape[0] != matrix.shape[1]:
        raise Fault("a square matrix is needed here")
    return _square(len(matrix), lambda row, column: matrix[min(row, column), max(row, column)])


def _outer_product(a: Datum, b: Datum) -> Any:
    left, right = _array(a, 1), _array(b, 1)
    values.check_shape((len(left), len(right)))
    cells = [terms.multiply(values.scalar(x), values.scalar(y)) for x in left for y in right]
    return values.array_of(cells, (len(left), len(right)))


def _triple(value: Datum) -> list[Term]:
    if values.shape_of(value) != (3,):
        raise Fault(f"a vector of three is needed here, not {values.worded(values.shape_of(value))}")
    return [values.scalar(item) for item in values.items_of(value)]


def _cross(a: Datum, b: Datum) -> Any:
    x, y = _triple(a), _triple(b)
    pairs = ((1, 2), (2, 0), (0, 1))
    return values.array_of(
        [terms.subtract(terms.multiply(x[i], y[j]), terms.multiply(x[j], y[i])) for i, j in pairs], (3,)
    )


def _skew(value: Datum) -> Datum:
    x, y, z = _triple(value)
    minus = terms.negative
    return values.uniform(values.array_of([ZERO, minus(z), y, z, ZERO, minus(x), minus(y), x, ZERO], (3, 3)))


ARRAY_FUNCTIONS: dict[str, tuple[int, Callable[..., Datum]]] = {
    "scalar": (1, _scalar),
    "vector": (1, _vector),
    "matrix": (1, _matrix),
    "transpose": (1, lambda value: _array(value, *range(2, MAX_DIMENSIONS + 1)).swapaxes(0, 1)),
    "diagonal": (1, _diagonal),
    "symmetric": (1, _symmetric),
    "outerProduct": (2, _outer_product),
    "cross": (2, _cross),
    "skew": (1, _skew),
    "ndims": (1, lambda value: terms.constant(len(values.shape_of(value)))),
}
"""Each with its number of arguments."""
