"""Scalar CasADi expressions, with the few helpers that the compiler shares."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import casadi
import numpy as np

SX: TypeAlias = Any

ZERO: SX = casadi.SX(0.0)
ONE: SX = casadi.SX(1.0)
INFINITY: SX = casadi.SX(float("inf"))
_LONG_ROW = 100
"""A row of a Jacobian with more entries than this is differentiated apart from the short ones."""
_SAMPLE_RANGE = (0.8, 1.25)
"""Arbitrary values are drawn from this range. They lie about 1, so that long products stay in scale."""
_LEAST_GENERIC = 1e-100
"""A sampled entry below this has vanished by chance, and is drawn again."""
_MOST_GENERIC = 1e100
"""A sampled entry above this could overflow in an elimination, and is drawn again."""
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


def _dense(vector: SX) -> SX:
    """Do as `casadi.densify`. Each call of such an overloaded function costs as much as twenty of a method."""
    return vector if vector.is_dense() else casadi.densify(vector)


def entries(vector: SX) -> list[SX]:
    """Return the scalars of a vector."""
    return list(_dense(vector).nonzeros())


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


def sample(expressions: SX) -> list[float]:
    """Return the nonzeros' values at an arbitrary but repeatable point."""
    if not expressions.nnz():
        return []
    symbols = casadi.symvar(expressions)
    point = np.random.default_rng(0).uniform(*_SAMPLE_RANGE, len(symbols))
    return list(casadi.Function("sample", [column(symbols)], [expressions]).call([point])[0].nonzeros())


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
            value = drawn.setdefault((op, *args), random.uniform(*_SAMPLE_RANGE))
        elif op == casadi.OP_IF_ELSE_ZERO:
            value = args[0] * args[1]
        else:
            value = float((casadi.SX.unary if len(args) == 1 else casadi.SX.binary)(op, *map(casadi.SX, args)))
        work[writes[0]] = value
    return results


class Entry(NamedTuple):
    """A matrix entry, with its value at an arbitrary point. Ranks and pivots are chosen by that value."""

    value: SX
    generic: float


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


def sparse_jacobian(residuals: SX, symbols: SX) -> list[dict[int, Entry]]:
    """Return the Jacobian, as one dictionary by column for each row."""
    rows: list[dict[int, Entry]] = [{} for _ in range(residuals.numel())]
    jacobian = jacobian_of(residuals, symbols)
    spare = np.random.default_rng(1)
    places = zip(*jacobian.sparsity().get_triplet(), jacobian.nonzeros(), sample(jacobian), strict=True)
    for row, col, value, generic in places:
        if generic == 0 and value.is_zero():
            continue
        # An entry that merely happens to vanish here, as on the flat part of a limiter, is still an entry.
        is_usable = _LEAST_GENERIC < abs(generic) < _MOST_GENERIC
        rows[row][col] = Entry(value, generic if is_usable else spare.uniform(*_SAMPLE_RANGE))
    return rows


def pattern(rows: Sequence[Any], width: int) -> Any:
    """Return the CasADi sparsity with, in each row, the columns that the row holds."""
    row_numbers = [i for i, row in enumerate(rows) for _ in row]
    columns = [col for row in rows for col in row]
    return casadi.Sparsity.triplet(len(rows), width, row_numbers, columns)


def cancelled(a: float, b: float) -> float:
    """Return `a - b`, or exactly zero where the difference is only rounding."""
    return a - b if abs(a - b) > _CANCELLED * (abs(a) + abs(b)) else 0.0
