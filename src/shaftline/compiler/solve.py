"""Sorts equations into blocks and solves each: linear ones directly, nonlinear ones by tearing and Newton's method.

The blocks are those of the block lower triangular form, by Dulmage and Mendelsohn's decomposition of the incidence
matrix. Tearing guesses a few unknowns of a block, so that the others follow one by one.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import casadi

from shaftline.model.errors import listing

from . import graph
from .graph import SX, ZERO, Entry, column, entries, fabs, rows_with, sparse_jacobian
from .index import Residual, dependent, origins_of, residual_vector
from .linear import Elimination, SingularError, diagonal_rows
from .linear_parts import linear_parts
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
        self._symbols = [unknowns[key] for key in keys]
        values, symbols = residual_vector(residuals), column(self._symbols)
        self._rows = sparse_jacobian(values, symbols)
        self._needs: dict[Key, frozenset[Key]] = {}
        self._expressions: list[SX] = []
        """Each unknown in terms of those before it."""
        self.varying_pivots: list[tuple[Key, SX, list[str]]] = []
        """Divisors that may become zero during a run, with the unknown that each gives and the equations' origins."""
        self.fragile: set[Key] = set()
        """The unknowns whose divisor is zero for some values of the parameters."""
        self._large_blocks: list[dict[int, dict[int, Entry]]] = []
        blocks = self._blocks()
        parts = linear_parts(values, symbols, self._rows, blocks)
        for (rows, cols), rest in zip(blocks, parts, strict=True):
            self._solve_block(rows, cols, rest)
        self._known = unknowns.vector(self.order)
        self._substitute()
        self._gather_deflections()
        for loop in self.loops:
            loop.residual, loop.jacobian = self(loop.residual), self(loop.jacobian)

    def _substitute(self) -> None:
        """Put each unknown's expression into those after it, so that `values` holds no unknowns."""
        values = casadi.substitute_inplace(entries(self._known), self._expressions, [], False)[0] if self.order else []
        self.values = dict(zip(self.order, values, strict=True))
        self._values = column(values)

    def _gather_deflections(self) -> None:
        """Write a twist that follows from the states as a sum over them, so that what cancels does so exactly.

        In one of two parallel paths it is otherwise the difference of two angles, which grow until their rounding is
        more than the twist can bear.
        """
        unknowns = self._unknowns
        given = [key for key in unknowns.lower() if key not in self.values]
        angles = unknowns.vector(key for key in given if not unknowns.is_deflection(key))
        twists = [key for key in self.order if unknowns.is_deflection(key)]
        twists = list(compress(twists, rows_with(column([self.values[key] for key in twists]), angles)))
        if not twists:
            return
        values, states = column([self.values[key] for key in twists]), unknowns.vector(given)
        rests, symbols = entries(casadi.substitute(values, states, casadi.SX.zeros(len(given)))), entries(states)
        places = {key: place for place, key in enumerate(self.order)}
        for key, row, rest in zip(twists, sparse_jacobian(values, states), rests, strict=True):
            if all(unknowns.which_fixed([rest, *(entry.value for entry in row.values())])):
                self._expressions[places[key]] = sum((e.value * symbols[col] for col, e in row.items()), rest)
        self._substitute()

    def __call__(self, expression: SX) -> SX:
        """Return the expression with the unknowns replaced."""
        if not expression.nnz() or not self.order:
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
        self.values = dict(zip(self.order, entries(self._values), strict=True))

    def sparse_form(self, rates: list[Key]) -> Implicit:
        """Return the rates, with the blocks left unsolved that tie many together, as a shaft's mass matrix does."""
        wanted = set(rates)
        diagonal: dict[int, int] = {}
        for block in self._large_blocks:
            if len({self._keys[col] for row in block.values() for col in row} & wanted) >= _COUPLED_RATES:
                diagonal |= diagonal_rows(block)
        vector = self._unknowns.vector(rates)
        if not diagonal:
            return Implicit(self(vector), column([]), column([]))
        left = {self._keys[col] for col in diagonal}
        solved = [key not in left for key in self.order]
        symbols, values = (list(compress(items, solved)) for items in (entries(self._known), self._expressions))
        results = [vector, residual_vector([self._residuals[row] for row in diagonal.values()])]
        vector, residuals = casadi.substitute_inplace(symbols, values, results, False)[1] if symbols else results
        return Implicit(vector, column([self._symbols[col] for col in diagonal]), residuals)

    def needed_for(self, keys: Iterable[Key]) -> set[Key]:
        """Return the given unknowns and all that they are computed from."""
        found = set(keys)
        stack = list(found)
        visited: set[frozenset[Key]] = set()  # all unknowns of a block have the same needs
        while stack:
            needs = self._needs.get(stack.pop(), frozenset())
            if needs in visited:
                continue
            visited.add(needs)
            new = needs - found
            found |= new
            stack += new
        return found

    def _blocks(self) -> list[tuple[list[int], list[int]]]:
        """Return the rows and the columns of each block, in an order in which they can be solved."""
        if not self._rows:
            return []
        count, rows, cols, row_blocks, col_blocks, _, _ = graph.pattern(self._rows, len(self._keys)).btf()
        return [
            (sorted(rows[row_blocks[i] : row_blocks[i + 1]]), sorted(cols[col_blocks[i] : col_blocks[i + 1]]))
            for i in range(count)
        ]

    def _solve_block(self, rows: list[int], cols: list[int], rest: list[SX] | None) -> None:
        """Solve one block, and add its unknowns to the order. `rest` is as `linear_parts` gives it."""
        inside = set(cols)
        matrix = [{col: entry for col, entry in self._rows[row].items() if col in inside} for row in rows]
        keys = [self._keys[col] for col in cols]
        self._needs.update(dict.fromkeys(keys, frozenset(self._keys[col] for row in rows for col in self._rows[row])))
        try:
            if len(rows) != len(cols):
                raise SingularError
            values = (
                self._solve_nonlinear(rows, cols, matrix) if rest is None else self._solve_linear(rows, matrix, rest)
            )
        except SingularError:
            involved = [self._residuals[row] for row in rows] or self._residuals
            raise dependent(involved, keys, self._unknowns) from None
        self.order += [self._keys[col] for col in values]
        self._expressions += values.values()

    def _solve_linear(self, rows: list[int], matrix: list[dict[int, Entry]], rest: list[SX]) -> dict[int, SX]:
        """Solve a block that is linear in its own unknowns, and return their expressions by column."""
        if len(rows) == 1:
            for col, entry in matrix[0].items():
                if self._unknowns.is_nonzero(entry.value):  # as in most blocks, which need no elimination
                    return {col: graph.div(graph.neg(rest[0]), entry.value)}
        right = [graph.neg(value) for value in rest]
        try:
            elimination = Elimination(matrix, right, self._unknowns.is_nonzero)
        except SingularError:
            if not self._unknowns.flat.is_from_modelica:
                raise
            # The arbitrary point takes every condition as true. Modelica text may have some that exclude each other.
            elimination = Elimination(graph.in_all_branches(matrix), right, self._unknowns.is_nonzero)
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
        symbols = [self._symbols[col] for col in (*torn, *chain)]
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
                    rest = casadi.substitute(self._residuals[row].value, self._symbols[col], ZERO)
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
