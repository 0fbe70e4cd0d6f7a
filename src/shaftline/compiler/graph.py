"""Scalar CasADi expressions, with the few helpers that the compiler shares."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import casadi
import numpy as np
from numpy.typing import NDArray

SX: TypeAlias = Any

ZERO: SX = casadi.SX(0.0)
ONE: SX = casadi.SX(1.0)
INFINITY: SX = casadi.SX(float("inf"))
_LONG_VECTOR = 50
"""From this mean length on, vectors are joined faster by copying each into its place."""
SAMPLE_RANGE = (0.8, 1.25)
"""Arbitrary values are drawn from this range. They lie about 1, so that long products stay in scale."""
_CANCELLED = 1e-10
"""A difference this small beside its terms is rounding."""


def _binary(code: int) -> Callable[[SX, SX], SX]:
    """Make the function of one of CasADi's binary operations.

    It is five times faster than the overloaded operator, which would dominate the build time of a large model.
    """
    return functools.partial(casadi.SX.binary, code)


add, sub, mul, div = map(_binary, (casadi.OP_ADD, casadi.OP_SUB, casadi.OP_MUL, casadi.OP_DIV))
less, at_most, equal = map(_binary, (casadi.OP_LT, casadi.OP_LE, casadi.OP_EQ))
both, _if_else_zero = map(_binary, (casadi.OP_AND, casadi.OP_IF_ELSE_ZERO))
neg, fabs, negation = (functools.partial(casadi.SX.unary, op) for op in (casadi.OP_NEG, casadi.OP_FABS, casadi.OP_NOT))


def choose(condition: SX, if_true: SX, if_false: SX) -> SX:
    """Return one of two values; a NaN in the other does no harm."""
    return add(_if_else_zero(condition, if_true), _if_else_zero(negation(condition), if_false))


def switch_mark(gap: SX) -> SX:
    """Return a zero that depends on `gap`, and not linearly. It is added to a value that switches with no event.

    A comparison has no slope. Without the mark, the equations would be sorted as if it did not read its operands.
    """
    return _if_else_zero(less(gap, neg(INFINITY)), gap)


def is_switch_mark(node: SX) -> bool:
    """Tell whether a node was made by `switch_mark`."""
    if node.op() != casadi.OP_IF_ELSE_ZERO or node.dep(0).op() != casadi.OP_LT:
        return False
    bound = node.dep(0).dep(1)
    return bool(bound.is_constant() and float(bound) == -np.inf)


# Tables need operations that CasADi lacks, all with a zero derivative. Equations cannot use ceil, fmod or remainder,
# so those stand in for them, and the C writer knows what they mean.
def load(address: SX) -> SX:
    """Return the entry of the parameter array at `address`."""
    return casadi.ceil(address)


def search(table: SX, x: SX) -> SX:
    """Return how many points of the table at address `table` lie at or below `x`."""
    return casadi.ceil(casadi.fmod(table, x))


def area(table: SX, row: SX) -> SX:
    """Return the area under the table at address `table`, from its first row to the row with that index."""
    return casadi.ceil(casadi.remainder(table, row))


def column(items: Sequence[SX]) -> SX:
    """Return the items as one dense vector, which may be empty."""
    if not len(items):
        return casadi.SX(0, 1)
    vector = casadi.vcat(list(items))
    return _dense(vector if isinstance(vector, casadi.SX) else casadi.SX(vector))


def stacked(vectors: Sequence[SX]) -> SX:
    """Do as `column` for a few dense vectors. If they are long, this takes a third of the time."""
    ends = list(itertools.accumulate(vector.numel() for vector in vectors))
    if not ends or ends[-1] < _LONG_VECTOR * len(vectors):
        return column(vectors)
    whole = casadi.SX.zeros(ends[-1])
    for vector, start, end in zip(vectors, [0, *ends], ends, strict=False):
        if end > start:
            whole.nz[start:end] = vector
    return whole


def _dense(vector: SX) -> SX:
    """Do as `casadi.densify`. Each call of such an overloaded function costs as much as twenty of a method."""
    return vector if vector.is_dense() else casadi.densify(vector)


def entries(vector: SX) -> list[SX]:
    """Return the scalars of a vector."""
    return list(_dense(vector).nonzeros())


def nonzeros_of(matrix: SX) -> SX:
    """Return the entries that a sparse matrix stores, as one vector."""
    return casadi.vec(matrix.nz[:])


def pick(vector: SX, indices: list[int] | NDArray[np.int64]) -> SX:
    """Return some entries of a dense vector, as a vector. For each, that takes a tenth of the time of `column`."""
    picked = vector.nz[indices if isinstance(indices, list) else indices.tolist()]
    return picked if picked.is_column() else casadi.vec(picked)


def identities(expression: SX) -> set[int]:
    """Return the hashes of the symbols that an expression depends on."""
    return {symbol.element_hash() for symbol in casadi.symvar(expression)}


def depends(expression: SX, symbols: SX) -> bool:
    """Tell whether any entry of `expression` depends on any of `symbols`."""
    return bool(expression.nnz() and symbols.nnz() and casadi.depends_on(expression, symbols))


def rows_with(expression: SX, symbols: SX) -> list[bool]:
    """Tell whether each entry depends on any of `symbols`, in one sweep where a Jacobian's pattern may take many."""
    if not expression.nnz() or not symbols.nnz():
        return [False] * int(expression.numel())
    return list(casadi.which_depends(_dense(expression), symbols, 1, True))


def sample(expressions: SX, symbols: SX | None = None) -> list[float]:
    """Return the nonzeros' values at an arbitrary but repeatable point. `symbols` spares the search for those."""
    if not expressions.nnz():
        return []
    symbols = column(casadi.symvar(expressions)) if symbols is None else symbols
    point = np.random.default_rng(0).uniform(*SAMPLE_RANGE, symbols.numel())
    return list(casadi.Function("sample", [symbols], [expressions]).call([point])[0].nonzeros())


_SWITCHING = {getattr(casadi, f"OP_{name}") for name in ("LT", "LE", "EQ", "NOT", "AND", "OR", "SIGN", "FLOOR", "CEIL")}


def sample_all_branches(expressions: SX) -> list[float]:
    """Do as `sample`, but draw each truth and each table entry arbitrarily too, so that every branch counts."""
    symbols, random = casadi.symvar(expressions), np.random.default_rng(0)
    function = casadi.Function("sample", [column(symbols)], [expressions])
    work, results = [0.0] * function.sz_w(), [0.0] * expressions.nnz()
    drawn: dict[tuple[float, ...], float] = {}
    for i in range(function.n_instructions()):
        op, reads, writes = function.instruction_id(i), function.instruction_input(i), function.instruction_output(i)
        if op == casadi.OP_OUTPUT:
            results[writes[1]] = work[reads[0]]
            continue
        args = reads if op == casadi.OP_INPUT else [work[read] for read in reads]
        if op == casadi.OP_CONST:
            value = function.instruction_constant(i)
        elif op == casadi.OP_INPUT or op in _SWITCHING:
            value = drawn.setdefault((op, *args), random.uniform(*SAMPLE_RANGE))
        elif op == casadi.OP_IF_ELSE_ZERO:
            value = args[0] * args[1]
        else:
            value = float((casadi.SX.unary if len(args) == 1 else casadi.SX.binary)(op, *map(casadi.SX, args)))
        work[writes[0]] = value
    return results


def cancelled(a: float, b: float) -> float:
    """Return `a - b`, or exactly zero where the difference is only rounding."""
    return a - b if abs(a - b) > _CANCELLED * (abs(a) + abs(b)) else 0.0
