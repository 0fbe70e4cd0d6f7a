"""The values of expressions: scalars, records, and arrays of either, which are NumPy arrays of objects."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import terms
from .limits import MAX_ARRAY_SIZE, MAX_DIMENSIONS, Budget, Fault
from .terms import Term

Array: TypeAlias = NDArray[np.object_]
Shape: TypeAlias = tuple[int, ...]


@dataclass(eq=False)
class Record:
    """The value of a record or of a connector."""

    class_name: str
    fields: dict[str, Datum]


Datum: TypeAlias = Term | Record | Array


def shape_of(value: object) -> Shape:
    """The sizes of an array. A scalar has none."""
    return value.shape if isinstance(value, np.ndarray) else ()


def worded(shape: Shape) -> str:
    """A shape as messages name it."""
    return f"an array of size [{', '.join(map(str, shape))}]" if shape else "a scalar"


def check_shape(shape: Shape) -> None:
    """Refuse an array that is too large, before it is made."""
    if len(shape) > MAX_DIMENSIONS:
        raise Fault(f"an array may have at most {MAX_DIMENSIONS} dimensions")
    if min(shape, default=0) < 0:
        raise Fault(f"an array cannot have the size {min(shape)}")
    if math.prod(size or 1 for size in shape) > MAX_ARRAY_SIZE:
        raise Fault(f"{worded(shape)} is too large. The limit is {MAX_ARRAY_SIZE:,} elements")


def array_of(items: Sequence[Any], shape: Shape) -> Any:
    """Arrange items of equal shape in an array, row by row. With no shape, give the one item."""
    if not shape:
        return items[0]
    inner = shape_of(items[0]) if items else ()
    check_shape(shape + inner)
    array = np.empty((len(items), *inner), dtype=object)
    for index, item in enumerate(items):
        if shape_of(item) != inner:
            raise Fault(f"the elements of an array must be alike, not {worded(inner)} and {worded(shape_of(item))}")
        array[index] = item
    return array.reshape(shape + inner)


def items_of(value: Any) -> list[Any]:
    """The elements of an array, row by row, or the scalar alone."""
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def mapped(function: Callable[[Any], Any], value: Any) -> Any:
    """Apply a function to each element."""
    if not isinstance(value, np.ndarray):
        return function(value)
    return array_of([function(item) for item in value.flat], value.shape)


def scalar(value: object) -> Term:
    """A value that must be a scalar of a predefined type."""
    if isinstance(value, Term):
        return value
    raise Fault(f"a scalar is needed here, not {'a record' if isinstance(value, Record) else worded(shape_of(value))}")


def uniform(value: Datum) -> Datum:
    """An array whose elements all have one type, which is Real if Integers and Reals are mixed."""
    items = items_of(value)
    types = list(dict.fromkeys(item.type if isinstance(item, Term) else None for item in items))
    if len(types) <= 1:
        return value
    if None in types:
        raise Fault("an array cannot hold both records and other values")
    type = reduce(terms.common_type, filter(None, types))
    return array_of([terms.converted(item, type) for item in items], shape_of(value))  # type: ignore[no-any-return]


def elementwise(function: Callable[..., Term], *operands: Datum, spreads: bool = True) -> Datum:
    """Apply a function of scalars to arrays of one shape. If it spreads, a scalar goes with each element."""
    shapes = [shape_of(operand) for operand in operands]
    shape = max(shapes, key=len)
    if not shape:
        return function(*map(scalar, operands))
    for other in shapes:
        if other != shape and (other or not spreads):
            raise Fault(f"the sizes do not match: {worded(shapes[0])} and {worded(shapes[-1])}")
    columns = [items_of(operand) if shape_of(operand) else [operand] * math.prod(shape) for operand in operands]
    result: Datum = array_of([function(*map(scalar, row)) for row in zip(*columns, strict=True)], shape)
    return result


def paired(a: Any, b: Any) -> Iterator[tuple[Any, Any]]:
    """The matching scalars of two values of the same structure."""
    if shape_of(a) != shape_of(b):
        raise Fault(f"the sizes do not match: {worded(shape_of(a))} and {worded(shape_of(b))}")
    for x, y in zip(items_of(a), items_of(b), strict=True):
        if isinstance(x, Record) and isinstance(y, Record):
            if x.fields.keys() != y.fields.keys():
                raise Fault(f"the records {x.class_name} and {y.class_name} have different fields")
            for name, value in x.fields.items():
                yield from paired(value, y.fields[name])
        elif isinstance(x, Record) or isinstance(y, Record):
            raise Fault("a record does not match a value that is no record")
        else:
            yield x, y


def with_leaves(function: Callable[[Any], Any], value: Any) -> Any:
    """Apply a function to each scalar of a value, also within records."""
    if isinstance(value, Record):
        return Record(value.class_name, {name: with_leaves(function, item) for name, item in value.fields.items()})
    if isinstance(value, np.ndarray):
        return mapped(lambda item: with_leaves(function, item), value)
    return function(value)


def chosen(test: Term, a: Datum, b: Datum) -> Datum:
    """`if test then a else b`, for values of any structure."""
    results = iter([terms.chosen(test, x, y) for x, y in paired(a, b)])
    result: Datum = with_leaves(lambda _: next(results), a)
    return result


def total(items: Sequence[Term]) -> Term:
    """The sum of some numbers."""
    return reduce(terms.add, items, terms.ZERO)


def product(a: Datum, b: Datum, budget: Budget) -> Datum:
    """`a * b`, which is the matrix product if both are arrays."""
    if not isinstance(a, np.ndarray) or not isinstance(b, np.ndarray):
        return elementwise(terms.multiply, a, b)
    if a.ndim > 2 or b.ndim > 2 or a.shape[-1] != b.shape[0]:
        raise Fault(f"{worded(a.shape)} cannot be multiplied by {worded(b.shape)}")
    shape = a.shape[:-1] + b.shape[1:]
    check_shape(shape)
    budget.spend(math.prod(shape) * b.shape[0])
    rows, columns = list(a) if a.ndim == 2 else [a], list(b.T) if b.ndim == 2 else [b]
    cells = [
        total([terms.multiply(scalar(x), scalar(y)) for x, y in zip(row, column, strict=True)])
        for row in rows
        for column in columns
    ]
    result: Datum = array_of(cells, shape)
    return result


def identity(size: int) -> Datum:
    """The identity matrix."""
    check_shape((size, size))
    cells = [terms.ONE if row == column else terms.ZERO for row in range(size) for column in range(size)]
    result: Datum = array_of(cells, (size, size))
    return result


def promoted(value: Datum, dimensions: int) -> Array:
    """A value with trailing dimensions of size 1, so that it has at least that many."""
    shape = shape_of(value)
    check_shape((1,) * min(dimensions, MAX_DIMENSIONS + 1))
    result: Array = array_of(items_of(value), shape + (1,) * (dimensions - len(shape)))
    return result


def joined(axis: int, arrays: Sequence[Datum]) -> Datum:
    """Concatenate arrays along an axis, which is counted from 0."""
    shapes = [shape_of(array) for array in arrays]
    for shape in shapes:
        if not 0 <= axis < len(shape):
            raise Fault(f"{worded(shape)} has no dimension {axis + 1} to be joined along")
        if shape[:axis] + shape[axis + 1 :] != shapes[0][:axis] + shapes[0][axis + 1 :]:
            raise Fault(f"{worded(shapes[0])} and {worded(shape)} cannot be joined along dimension {axis + 1}")
    check_shape((*shapes[0][:axis], sum(shape[axis] for shape in shapes), *shapes[0][axis + 1 :]))
    return uniform(np.concatenate([np.asarray(array) for array in arrays], axis))
