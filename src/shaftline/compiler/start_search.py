"""The conditions of a Modelica model's start that reach through friction, play or limits.

Those have other equations in each mode, and the modes are not known beforehand. So they are left out when the start is
solved symbolically. The unknowns that this leaves open take *trial values*, which `runtime/c/start_search.c` varies
until the conditions hold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import casadi

from shaftline.model.errors import listing
from shaftline.model.statements import WARNING

from .clauses import Clause
from .contacts import Declared
from .graph import SX, add, column, entries, fabs, rows_with
from .index import Residual, independent, residual_vector
from .initial_problem import StatedEquality, at_start
from .jacobians import in_all_branches, sparse_jacobian
from .lowering import Lowering, Memory
from .solve import Solution
from .unknowns import Key, Unknowns


@dataclass
class Motion:
    """The model as it runs: its states, all else in terms of those, and its contacts."""

    states: list[Key]
    solution: Solution
    contacts: list[Declared]
    point_speeds: list[Key]
    """The speeds of the points with no inertia. The runtime sets those, and may move the points too."""

    def set_by_runtime(self, unknowns: Unknowns) -> SX:
        """Return the symbols of the contacts' forces, and of the speeds and positions of the points with no inertia."""
        speeds = unknowns.vector(self.point_speeds)
        rates = self.solution(unknowns.vector((base, order + 1) for base, order in self.states))
        moved = (key for key in compress(self.states, rows_with(rates, speeds)) if not unknowns.is_speed(key))
        return column([*(contact.force for contact in self.contacts), speeds, unknowns.vector(moved)])


class Search:
    """Some conditions, and the trial values of the unknowns that may meet them.

    The unknowns are those that are `needed`, which nothing else determines, and then others that have only a guess.
    Their trial values are memories. So is a flag for each needed one, by which the runtime says that it is not unique.
    """

    def __init__(self, conditions: list[StatedEquality], guesses: dict[Key, SX], needed: int, lower: Lowering) -> None:
        self.conditions = conditions
        self.needed = list(guesses)[:needed]
        self.names = [lower.unknowns.name(key) for key in self.needed]
        self._first_memory = len(lower.memories)
        self.trials = {key: _add_memory(guess, lower) for key, guess in guesses.items()}
        self._flags = [_add_memory(0.0, lower) for _ in range(needed)]

    def warnings(self) -> list[Clause]:
        """Make the clauses that log each unknown for which the conditions have no single solution."""
        places = listing(dict.fromkeys(condition.place for condition in self.conditions))
        words = (
            f"{WARNING}the start has no single solution, as other values of this meet its conditions too ({places}). "
            "Stuck friction, open play or a limit hides it from them. Give it a start value with fixed=true"
        )
        flags = zip(self.names, self._flags, strict=True)
        return [Clause(name, words, flag, [], column([]), [], []) for name, flag in flags]

    def failures(self) -> list[str]:
        """Say for each condition that it could not be met."""
        return [
            f"{condition.place}: no start was found that meets this condition, by any value of {listing(self.names)}"
            for condition in self.conditions
        ]

    def fields(self) -> dict[str, int]:
        """Return the members of the model's C structure that describe the search."""
        counts = {"start_conditions": len(self.conditions), "sought": len(self.trials), "needed": len(self.names)}
        return counts | {"first_sought": self._first_memory}

    def stage(self, solution: Solution, knowns: SX) -> SX:
        """Return for each condition its two sides, and the size of its terms in the `knowns`, to judge rounding by."""
        left, right = (solution(column([each[side] for each in self.conditions])) for side in (0, 1))
        sizes = casadi.mtimes(casadi.fabs(casadi.jacobian(left - right, knowns)), casadi.fabs(knowns))
        rows = zip(entries(left), entries(right), entries(sizes), strict=True)
        return column([each for a, b, size in rows for each in (a, b, add(size, add(fabs(a), fabs(b))))])


def _add_memory(first: SX, lower: Lowering) -> SX:
    """Add a value that keeps what the runtime gives it, and return its symbol."""
    symbol = casadi.SX.sym("trial")
    lower.memories.append(Memory(symbol, symbol, "the start", first=first))
    return symbol


def which_sought(conditions: list[StatedEquality], motion: Motion, lower: Lowering) -> list[bool]:
    """Tell which conditions are left to the search.

    It is needed if one reads what the runtime sets, or has slopes that a comparison switches. It then takes all that
    are not linear, since any may be flat where another is not. One with a homotopy stays with that if it can.
    """
    unknowns = lower.unknowns
    compared = column([guard.comparison.latch.symbol for guard in lower.guards if guard.comparison])
    if not (conditions and unknowns.flat.is_from_modelica and (motion.contacts or compared.numel())):
        return [False] * len(conditions)
    residuals = motion.solution(residual_vector([condition.residual for condition in conditions]))
    varied = column([unknowns.vector(motion.states), *(lower.discretes[symbol] for symbol in unknowns.flat.solved)])
    slopes = casadi.sum2(casadi.jacobian(residuals, varied)) if varied.numel() else 0 * residuals
    share = column([] if lower.homotopy is None else [lower.memories[lower.homotopy].symbol])
    rubs, blends = rows_with(residuals, motion.set_by_runtime(unknowns)), rows_with(residuals, share)
    switches = [a and not b for a, b in zip(_reading(slopes, compared), blends, strict=True)]
    if not any(rubs) and not any(switches):
        return [False] * len(conditions)
    bends = _reading(slopes, column([compared, varied, *(loop.guesses for loop in motion.solution.loops)]))
    return [rub or (bend and not blend) for rub, bend, blend in zip(rubs, bends, blends, strict=True)]


def _reading(values: SX, symbols: SX) -> list[bool]:
    """Tell whether each value holds any of the symbols, even if only in a condition, which has no slope."""
    wanted = {symbol.element_hash() for symbol in entries(symbols)}
    return [any(symbol.element_hash() in wanted for symbol in casadi.symvar(value)) for value in entries(values)]


def free_in_all_modes(
    equations: list[Residual],
    stated: list[StatedEquality],
    keys: list[Key],
    preference: Callable[[int], tuple[Any, ...]],
    motion: Motion,
    lower: Lowering,
) -> set[Key]:
    """Return the unknowns that take their start values, with the contacts' forces solved for too.

    The speeds of points with no inertia are among them, though the runtime then corrects those.
    """
    laws = [Residual(_any_law(contact, motion, lower), contact.name) for contact in motion.contacts]
    everything = at_start([*equations, *laws, *(each.residual for each in stated)], lower)
    symbols = column([lower.unknowns.vector(keys), *(c.force for c in motion.contacts if c.net_force is None)])
    rows = in_all_branches(sparse_jacobian(residual_vector(everything), symbols))
    columns = independent(
        rows, equations, symbols.numel(), lambda col: preference(col) if col < len(keys) else (), lower.unknowns, []
    )
    return {keys[col] for col in columns if col < len(keys)}.union(motion.point_speeds)


def _any_law(contact: Declared, motion: Motion, lower: Lowering) -> SX:
    """Return an arbitrary mix of all that determines a contact's force in any mode; or a point's balance."""
    if contact.net_force is not None:
        return contact.net_force
    rates = lower.unknowns.vector((base, order + 1) for base, order in motion.states)
    slopes = casadi.jacobian(motion.solution(contact.slip), lower.unknowns.vector(motion.states))
    terms = [contact.force, contact.slip, casadi.mtimes(slopes, rates), *contact.limits[:2]]
    return casadi.dot(casadi.SX.sym("weight", len(terms)), column(terms))
