"""Sorts equations into blocks and solves each: linear ones directly, nonlinear ones by tearing and Newton's method.

The blocks are those of the block lower triangular form, by Dulmage and Mendelsohn's decomposition of the incidence
matrix. Tearing guesses a few unknowns of a block, so that the others follow one by one.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi
import numpy as np

from shaftline.model.errors import listing

from . import graph
from .graph import SX, ZERO, column, entries, fabs, pick, rows_with, stacked
from .index import Residual, dependent, origins_of, residual_vector
from .jacobians import Entry, SparseJacobian, in_all_branches, sparse_jacobian
from .linear import Elimination, SingularError, diagonal_rows
from .linear_parts import Blocks, LinearParts, linear_parts
from .unknowns import Key, Unknowns

_COUPLED_RATES = 20
"""A linear block that gives this many rates would make their Jacobian dense, and so is left unsolved there."""
_CANCELLED = 1e-12
"""A pivot below this share of its terms is rounding, and counts as zero."""
_TEARING_WEIGHT = 3
"""In choosing what to guess, an equation that cannot be solved for an unknown counts this many times."""


class Implicit(NamedTuple):
    """Some values, in terms of further unknowns; and the residuals that determine those, one for each in order."""

    values: SX
    unknowns: SX
    residuals: SX


@dataclass
class Loop:
    """Equations that the runtime solves for `guesses` by Newton's method."""

    keys: list[Key]
    guesses: SX
    residual: SX
    jacobian: SX
    origins: list[str]


class Solution:
    """Explicit expressions for `keys`, in terms of whatever else the equations hold.

    An unknown of a loop is written as Newton steps from the runtime's converged guess. That leaves its value alone, and
    makes its derivatives those of the implicit function: one step for the first derivative, two for the second.
    """

    def __init__(self, residuals: list[Residual], keys: list[Key], unknowns: Unknowns, newton_steps: int = 1) -> None:
        self.loops: list[Loop] = []
        self.conditions: list[tuple[SX, str, str]] = []
        """What the parameters must meet for the solution to exist: truth, origin and message."""
        self.order: list[Key] = []
        self._residuals = residuals
        self._keys = keys
        self._unknowns = unknowns
        self._newton_steps = newton_steps
        self.varying_pivots: list[tuple[Key, SX, list[str]]] = []
        """Divisors that may become zero during a run, with the unknown that each gives and the equations' origins."""
        self.fragile: set[Key] = set()
        """The unknowns whose divisor is zero for some values of the parameters."""
        self._large_blocks: list[dict[int, dict[int, Entry]]] = []
        self._expressions = self._solve_blocks() if residuals else column([])
        """Each unknown of `order` in terms of those before it."""
        self._places = dict(zip(self.order, itertools.count()))
        self._known = unknowns.vector(self.order)
        self._substitute()
        self._gather_deflections()
        for loop in self.loops:
            loop.residual, loop.jacobian = self(loop.residual), self(loop.jacobian)

    def __contains__(self, key: Key) -> bool:
        """Tell whether an unknown is among those that are solved for."""
        return key in self._places

    def of(self, keys: Sequence[Key]) -> SX:
        """Return the expressions of some unknowns. One that is not solved for stands for itself."""
        given = [key for key in keys if key not in self._places]
        if not given:
            return pick(self._values, list(map(self._places.__getitem__, keys)))
        others = itertools.count(len(self.order))
        places = [self._places[key] if key in self._places else next(others) for key in keys]
        return pick(stacked([self._values, self._unknowns.vector(given)]), places)

    def _substitute(self) -> None:
        """Put each unknown's expression into those after it, so that `_values` holds no unknowns."""
        self._values = self._expressions
        if self.order:
            (self._values,), _ = casadi.substitute_inplace([self._known], [self._expressions], [], False)

    def _gather_deflections(self) -> None:
        """Write a twist that follows from the states as a sum over them, so that what cancels does so exactly.

        In one of two parallel paths it is otherwise the difference of two angles, which grow until their rounding is
        more than the twist can bear.
        """
        unknowns = self._unknowns
        given = [key for key in unknowns.lower() if key not in self]
        angles = unknowns.vector(key for key in given if not unknowns.is_deflection(key))
        twists = list(filter(unknowns.is_deflection, self.order))
        twists = list(itertools.compress(twists, rows_with(self.of(twists), angles)))
        if not twists:
            return
        values, states = self.of(twists), unknowns.vector(given)
        rests, symbols = entries(casadi.substitute(values, states, casadi.SX.zeros(len(given)))), entries(states)
        expressions = entries(self._expressions)
        for key, row, rest in zip(twists, sparse_jacobian(values, states), rests, strict=True):
            if all(unknowns.which_fixed([rest, *(entry.value for entry in row.values())])):
                expressions[self._places[key]] = sum((e.value * symbols[col] for col, e in row.items()), rest)
        self._expressions = column(expressions)
        self._substitute()

    def __call__(self, expression: SX) -> SX:
        """Return the expression with the unknowns replaced."""
        if not self.order or expression.is_constant():
            return expression
        return casadi.substitute(expression, self._known, self._values)

    def resolve(self, symbols: list[SX], values: list[SX]) -> None:
        """Give some symbols their values. Each may follow from unknowns that only earlier symbols act on."""
        for symbol, value in zip(symbols, values, strict=True):
            explicit = self(value)
            self._values = casadi.substitute(self._values, symbol, explicit)
            for loop in self.loops:
                loop.residual = casadi.substitute(loop.residual, symbol, explicit)
                loop.jacobian = casadi.substitute(loop.jacobian, symbol, explicit)

    def sparse_form(self, rates: list[Key]) -> Implicit:
        """Return the rates, with the blocks left unsolved that tie many together, as a shaft's mass matrix does."""
        wanted = set(rates)
        diagonal: dict[int, int] = {}
        for block in self._large_blocks:
            if len({self._keys[col] for row in block.values() for col in row} & wanted) >= _COUPLED_RATES:
                diagonal |= diagonal_rows(block)
        if not diagonal:
            return Implicit(self.of(rates), column([]), column([]))
        left = {self._keys[col] for col in diagonal}
        solved = [place for place, key in enumerate(self.order) if key not in left]
        symbols, values = ([pick(vector, solved)] for vector in (self._known, self._expressions))
        results = [self._unknowns.vector(rates), residual_vector([self._residuals[row] for row in diagonal.values()])]
        vector, residuals = casadi.substitute_inplace(symbols, values, results, False)[1] if solved else results
        return Implicit(vector, self._unknowns.vector(self._keys[col] for col in diagonal), residuals)

    def needed_for(self, keys: Iterable[Key]) -> set[Key]:
        """Return the given unknowns and all that they are computed from."""
        found = set(keys)
        stack = list(found)
        visited: set[int] = set()  # all unknowns of a block have the same needs
        while stack:
            block = self._block_of.get(stack.pop())
            if block is None or block in visited:
                continue
            visited.add(block)
            cols = (col for row in self._blocks.rows(block) for col in self._jacobian.columns_of(row))
            new = {self._keys[col] for col in cols} - found
            found |= new
            stack += new
        return found

    @functools.cached_property
    def _block_of(self) -> dict[Key, int]:
        """The number of each unknown's block."""
        return dict(zip(self._keys, self._blocks.of_col.tolist(), strict=True)) if self._residuals else {}

    def _solve_blocks(self) -> SX:
        """Put the unknowns in order, and return each in terms of those before it."""
        residuals, symbols = residual_vector(self._residuals), self._unknowns.vector(self._keys)
        self._jacobian = SparseJacobian(residuals, symbols)
        self._blocks = blocks = Blocks(self._jacobian)
        parts = linear_parts(residuals, symbols, self._jacobian, blocks)
        cols, quotients = self._solve_single_equations(parts)
        is_left = np.ones(blocks.count, bool)
        is_left[blocks.of_col[cols]] = False
        others: list[SX] = []
        for number in np.flatnonzero(is_left).tolist():
            rows = blocks.rows(number)
            rest = entries(pick(parts.rests, rows)) if parts.is_linear[number] else None
            values = self._solve_block(rows, blocks.cols(number), rest)
            cols += values
            others += values.values()
        in_order = np.argsort(blocks.of_col[cols], kind="stable").tolist()
        self.order = [self._keys[cols[i]] for i in in_order]
        return pick(stacked([quotients, column(others)]), in_order)

    def _solve_single_equations(self, parts: LinearParts) -> tuple[list[int], SX]:
        """Solve at once all blocks that need only a division by what is never zero, as most do.

        Returns:
            The columns of their unknowns, and the expressions for those.
        """
        jacobian, blocks = self._jacobian, self._blocks
        is_single = parts.is_linear & (blocks.heights == 1)
        pivots = blocks.inner[is_single[blocks.of_row[jacobian.rows[blocks.inner]]]]
        slopes = entries(pick(jacobian.values, pivots))
        pivots = pivots[np.array([slope.is_constant() or self._unknowns.is_nonzero(slope) for slope in slopes], bool)]
        rests = pick(parts.rests, jacobian.rows[pivots])
        return jacobian.cols[pivots].tolist(), graph.div(graph.neg(rests), pick(jacobian.values, pivots))

    def _solve_block(self, rows: list[int], cols: list[int], rest: list[SX] | None) -> dict[int, SX]:
        """Solve one block, and return its unknowns' expressions by column, in the order of solution.

        `rest` has the residuals without the block's unknowns, if it is linear in those.
        """
        inside = set(cols)
        matrix = [{col: entry for col, entry in self._jacobian.row(row).items() if col in inside} for row in rows]
        try:
            if len(rows) != len(cols):
                raise SingularError
            return self._solve_nonlinear(rows, cols, matrix) if rest is None else self._solve_linear(rows, matrix, rest)
        except SingularError:
            involved = [self._residuals[row] for row in rows] or self._residuals
            raise dependent(involved, [self._keys[col] for col in cols], self._unknowns) from None

    def _solve_linear(self, rows: list[int], matrix: list[dict[int, Entry]], rest: list[SX]) -> dict[int, SX]:
        """Solve a block that is linear in its own unknowns, and return their expressions by column."""
        right = [graph.neg(value) for value in rest]
        try:
            elimination = Elimination(matrix, right, self._unknowns.is_nonzero)
        except SingularError:
            if not self._unknowns.flat.is_from_modelica:
                raise
            # The arbitrary point takes every condition as true. Modelica text may have some that exclude each other.
            elimination = Elimination(in_all_branches(matrix), right, self._unknowns.is_nonzero)
        if elimination.doubtful:
            self._note_pivots(elimination.doubtful, origins_of(self._residuals[row] for row in rows))
        if len(rows) >= _COUPLED_RATES:
            self._large_blocks.append(dict(zip(rows, matrix, strict=True)))
        return elimination.solution()

    def _note_pivots(self, doubtful: list[tuple[int, SX]], origins: list[str]) -> None:
        """Note the divisors that may be zero: as conditions on the parameters, or else as varying during a run."""
        cause = f"with these parameter values, the equations of {listing(origins)} do not determine"
        fixed = self._unknowns.which_fixed([pivot for _, pivot in doubtful])
        for (col, pivot), is_fixed in zip(doubtful, fixed, strict=True):
            key = self._keys[col]
            if is_fixed:
                self.fragile.add(key)
                message = f"{cause} {self._unknowns.name(key)}. Look for a parameter that is zero, or a rigid loop"
                self.conditions.append((_CANCELLED * _size_of_terms(pivot) < fabs(pivot), origins[0], message))
            else:
                self.varying_pivots.append((key, pivot, origins))

    def _solve_nonlinear(self, rows: list[int], cols: list[int], matrix: list[dict[int, Entry]]) -> dict[int, SX]:
        """Tear a nonlinear block into a loop for the runtime, and return its unknowns' expressions by column."""
        torn, chain, left = self._tear(rows, cols, matrix)
        guesses = casadi.SX.sym("z", len(torn))
        residual = residual_vector([self._residuals[row] for row in left])
        symbols = [self._unknowns[self._keys[col]] for col in (*torn, *chain)]
        _, (residual,) = casadi.substitute_inplace(symbols, [*entries(guesses), *chain.values()], [residual], False)
        origins = [self._residuals[row].origin for row in rows]
        keys = [self._keys[col] for col in torn]
        self.loops.append(Loop(keys, guesses, residual, casadi.jacobian(residual, guesses), origins))
        steps = Elimination(sparse_jacobian(residual, guesses), entries(residual), lambda _: False)
        step = steps.solution(forgiving=True)
        newton = guesses - column([step[i] for i in range(len(torn))])
        improved = newton
        for _ in range(self._newton_steps - 1):
            improved = casadi.substitute(newton, guesses, improved)
        return dict(zip(torn, entries(improved), strict=True)) | chain

    def _tear(
        self, rows: list[int], cols: list[int], matrix: list[dict[int, Entry]]
    ) -> tuple[list[int], dict[int, SX], list[int]]:
        """Solve each equation that has only one unknown left, and guess the most used unknown whenever none has.

        Returns:
            The unknowns to iterate on, the others in order as explicit expressions, and the equations left over.
        """
        waiting = dict(zip(rows, matrix, strict=True))
        unsolved = set(cols)
        safe = {(row, col) for row in rows for col, e in waiting[row].items() if self._unknowns.is_nonzero(e.value)}
        torn: list[int] = []
        chain: dict[int, SX] = {}
        while unsolved:
            before = len(unsolved)
            for row, line in list(waiting.items()):
                unknown = unsolved.intersection(line)
                if len(unknown) == 1 and (row, col := min(unknown)) in safe:
                    rest = casadi.substitute(self._residuals[row].value, self._unknowns[self._keys[col]], ZERO)
                    chain[col] = graph.div(graph.neg(rest), line[col].value)
                    unsolved.remove(col)
                    del waiting[row]
            if len(unsolved) == before:
                uses: Counter[int] = Counter()
                for row, line in waiting.items():
                    uses.update(
                        {col: 1 if (row, col) in safe else _TEARING_WEIGHT for col in unsolved.intersection(line)}
                    )
                torn.append(max(sorted(unsolved), key=lambda col: uses[col]))
                unsolved.remove(torn[-1])
        return torn, chain, list(waiting)


def _size_of_terms(value: SX) -> SX:
    """Return the magnitude that a value would have if nothing in it cancelled."""
    if value.op() in (casadi.OP_ADD, casadi.OP_SUB):
        return fabs(value.dep(0)) + fabs(value.dep(1))
    return _size_of_terms(value.dep(0)) if value.op() == casadi.OP_NEG else fabs(value)
